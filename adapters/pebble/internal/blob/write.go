package blob

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
)

var little = binary.LittleEndian

// write finishes the solved filter and appends it to dst.
func (b *Builder) write(dst []byte, bitsPerKey float64) []byte {
	h := &b.header
	whole, share := math.Modf(bitsPerKey)
	h.checkBits, h.firstWide = uint64(whole), noWide
	if share > 0 {
		h.firstWide = b.narrowGroups(1 - share)
	}
	thresholdBytes := uint64(len(b.codes)+1) / 2
	bandBytes := (h.slots*h.checkBits + excess(h.slots, groupSlots*h.firstWide) + 7) / 8

	// The tiny and small forms are not written. They would save at most 6 bytes.
	appendHeader, headerBytes := b.appendShortHeader, uint64(shortFixed+2*len(b.layers))
	rest := thresholdBytes + bandBytes + checksumBytes
	short := len(b.band) == 0 && len(b.layers) <= 3 && h.seed == 0 && h.slots-h.keys <= math.MaxUint8 &&
		max(h.keys, headerBytes+rest) <= math.MaxUint16
	if !short {
		appendHeader, headerBytes = b.appendLongHeader, uint64(longFixed+8*len(b.layers))
	}
	h.bandAt = headerBytes + thresholdBytes
	length := headerBytes + rest
	if short {
		// This form does not state the widths. A reader takes every spare bit as a fingerprint bit.
		h.fill(length)
	}
	b.solver.substitute()

	start := len(dst)
	dst = appendHeader(slices.Grow(dst, int(length)), length)
	for pair := range slices.Chunk(b.codes, 2) {
		dst = append(dst, pair[0])
		if len(pair) == 2 {
			dst[len(dst)-1] |= pair[1] << 4
		}
	}
	dst = b.appendBand(dst)
	for len(dst) < start+int(length)-checksumBytes {
		dst = append(dst, 0)
	}
	return little.AppendUint32(dst, crc32.ChecksumIEEE(dst[start:]))
}

// narrowGroups returns how many groups, from the first on, get at most this share of all look-ups.
func (b *Builder) narrowGroups(share float64) uint64 {
	var first uint64
	codes, arriving := b.codes, 1.0
	for _, l := range b.layers {
		shardStarts, shardGroups := l.starts()>>l.shardBits(), l.groups(shortRows())>>l.shardBits()
		perGroup := arriving / float64(l.starts())
		for range 1 << l.shardBits() {
			for at := uint64(0); at < shardStarts; at += bucketGroups {
				keptPerGroup := perGroup * float64(256-thresholds[codes[0]]) / 256
				// The conversion keeps a compiler from fusing operations, which would round differently.
				kept := float64(keptPerGroup * float64(min(bucketGroups, shardStarts-at)))
				if kept > share {
					return first + at + uint64(share/keptPerGroup)
				}
				codes, arriving, share = codes[1:], arriving-kept, share-kept
			}
			first += shardGroups
		}
	}
	lead := b.lead()
	positions := groupSlots*uint64(b.header.lastStarts) + lead
	if share < arriving {
		positions = uint64(share / arriving * float64(positions))
	}
	return first + excess(positions, lead)/groupSlots
}

func (b *Builder) appendShortHeader(dst []byte, length uint64) []byte {
	h := &b.header
	dst = append(dst, versionTag, flagChecked|byte(len(b.layers))<<5)
	dst = little.AppendUint16(dst, uint16(length))
	dst = little.AppendUint16(dst, uint16(h.keys))
	dst = append(dst, byte(h.slots-h.keys), h.lastStarts, h.attempt)
	for _, l := range b.layers {
		dst = little.AppendUint16(dst, uint16(l.starts()))
	}
	return dst
}

func (b *Builder) appendLongHeader(dst []byte, length uint64) []byte {
	h := &b.header
	dst = append(dst, versionTag, flagLong, 0, byte(h.checkBits), byte(len(b.layers)), h.lastStarts, h.attempt, 0)
	for _, field := range []uint64{length, h.keys, h.slots, h.firstWide, h.seed, h.bandAt} {
		dst = little.AppendUint64(dst, field)
	}
	for _, l := range b.layers {
		dst = little.AppendUint64(dst, uint64(l))
	}
	return dst
}

// appendBand appends the columns that each group has.
func (b *Builder) appendBand(dst []byte) []byte {
	h := &b.header
	// The shards' groups are in b.band, and the others are still in the solver.
	var buffer [maxCheckBits]uint16
	inShards := len(b.band) / b.columns
	words := func(group uint64) []uint16 {
		if int(group) < inShards {
			return b.band[int(group)*b.columns:][:h.columns(group)]
		}
		b.solver.columns(buffer[:h.columns(group)], int(group)-inShards)
		return buffer[:h.columns(group)]
	}
	for group := range h.slots / groupSlots {
		for _, word := range words(group) {
			dst = little.AppendUint16(dst, word)
		}
	}
	// The last group's columns have only the slots that are left.
	if slots := h.slots % groupSlots; slots != 0 {
		var pending, count uint64
		for _, word := range words(h.slots / groupSlots) {
			for pending, count = pending|uint64(word)<<count, count+slots; count >= 8; count -= 8 {
				dst, pending = append(dst, byte(pending)), pending>>8
			}
		}
		if count > 0 {
			dst = append(dst, byte(pending))
		}
	}
	return dst
}
