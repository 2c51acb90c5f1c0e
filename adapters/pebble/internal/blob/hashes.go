package blob

import (
	"crypto/sha256"
	"encoding/binary"
	"sort"
)

const blockLen = 1024

// hashList is a list of hashes. It is kept in blocks, so that it grows without being copied.
type hashList struct {
	blocks []*[blockLen]uint64 // These stay allocated when the list is emptied.
	n      int
}

func (l *hashList) add(x uint64) {
	if l.n == blockLen*len(l.blocks) {
		l.blocks = append(l.blocks, new([blockLen]uint64))
	}
	*l.at(l.n) = x
	l.n++
}

func (l *hashList) at(i int) *uint64 { return &l.blocks[uint(i)/blockLen][uint(i)%blockLen] }

// Len, Less and Swap let package sort sort the list in place.
func (l *hashList) Len() int           { return l.n }
func (l *hashList) Less(i, j int) bool { return *l.at(i) < *l.at(j) }
func (l *hashList) Swap(i, j int)      { *l.at(i), *l.at(j) = *l.at(j), *l.at(i) }

// appendParts appends the used part of each block to parts.
func (l *hashList) appendParts(parts [][]uint64) [][]uint64 {
	for at := 0; at < l.n; at += blockLen {
		parts = append(parts, l.blocks[at/blockLen][:min(l.n-at, blockLen)])
	}
	return parts
}

// replace puts f(x) in the place of each hash x.
func (l *hashList) replace(f func(x uint64) uint64) {
	for i := range l.n {
		*l.at(i) = f(*l.at(i))
	}
}

// removeRepeats sorts the list and keeps one copy of each hash.
func (l *hashList) removeRepeats() {
	sort.Sort(l)
	kept := min(l.n, 1)
	for i := 1; i < l.n; i++ {
		if *l.at(i) != *l.at(kept - 1) {
			*l.at(kept) = *l.at(i)
			kept++
		}
	}
	l.n = kept
}

// digest returns a number that depends on every hash, and that nobody can steer by choosing keys.
func (l *hashList) digest() uint64 {
	sum := sha256.New()
	var word [8]byte
	for i := range l.n {
		binary.LittleEndian.PutUint64(word[:], *l.at(i))
		sum.Write(word[:])
	}
	return binary.LittleEndian.Uint64(sum.Sum(nil))
}

// sortByShard sorts the hashes of one block by their top shardBits bits. It overwrites scratch.
func sortByShard(block, scratch []uint64, shardBits uint8) {
	shift := (64 - shardBits) & 63
	var next [1 << maxShardBits]uint16
	scratch = scratch[:len(block)]
	for i, x := range block {
		scratch[i] = x
		next[uint8(x>>shift)]++
	}
	var at uint16
	for shard, count := range next[:1<<shardBits] {
		next[shard], at = at, at+count
	}
	for _, x := range scratch {
		at := &next[uint8(x>>shift)]
		block[*at] = x
		*at++
	}
}
