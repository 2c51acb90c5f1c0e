package blob

// loneLead is how many extra positions the first group has in a filter where no layer bumps.
const loneLead = 24

// thresholds holds what each code means: a key of lower priority is bumped.
var thresholds = [16]uint16{0, 3, 6, 9, 12, 15, 18, 21, 25, 29, 34, 40, 48, 60, 84, 256}

// MayContain reports whether a filter may hold the key whose [Hash] is x. It is true for every key if
// the bytes are anything but a readable filter, such as an index. It does not verify checksums.
func MayContain(blob []byte, x uint64) bool {
	var h header
	if !h.parse(blob) {
		return true
	}
	if h.keys == 0 {
		return false
	}
	if h.seed != 0 {
		x = stir(x, h.seed)
	}
	// The first layer keeps about 19 keys in 20.
	group := h.first.start(h.rows, x)
	if h.first == 0 || h.bumps(blob, h.rows.bucketOf(group), x) {
		group, x = h.locateBumped(blob, x)
	}
	return h.matches(blob, group, x)
}

// bumps reports whether a bucket passes a hash on to the next layer.
func (h *header) bumps(blob []byte, bucket, x uint64) bool {
	// The band and the checksum follow the thresholds, so a second byte is always there.
	code := load16(blob, h.thresholdsAt+bucket/2) >> (bucket % 2 * 4) & 15
	return uint16(priority(x)) < thresholds[code]
}

func priority(x uint64) uint8 { return uint8(x >> 24) }

// locateBumped follows a hash that the first layer, if there is one, has bumped. It returns the
// row's start group, and the hash in the layer that keeps it.
func (h *header) locateBumped(blob []byte, x uint64) (uint64, uint64) {
	if h.first == 0 {
		x = h.attempted(x)
		return excess(high(x, 16*uint64(h.lastStarts)+loneLead), loneLead) / 16, x
	}
	var firstGroup, firstBucket uint64
	for l, at := h.first, uint64(h.layersAt); ; {
		groups := l.groups(h.rows)
		firstGroup += groups
		firstBucket += h.rows.buckets(groups)
		x = stir(x, golden)
		if l, at = h.layerAfter(blob, at); l == 0 {
			x = h.attempted(x)
			return firstGroup + high(x, 16*uint64(h.lastStarts))/16, x
		}
		if start := l.start(h.rows, x); !h.bumps(blob, firstBucket+h.rows.bucketOf(start), x) {
			return firstGroup + start, x
		}
	}
}

// layerAfter returns the layer that follows the one at an offset, or 0, and its own offset.
func (h *header) layerAfter(blob []byte, at uint64) (layer, uint64) {
	switch {
	case h.layersAt == longFixed && at+8 < h.thresholdsAt:
		return layer(load64(blob, at+8)), at + 8
	case h.layersAt != longFixed && at+2 < h.thresholdsAt:
		return layer(load16(blob, at+2) << 8), at + 2
	}
	return 0, 0
}

// attempted returns the hash within the last layer.
func (h *header) attempted(x uint64) uint64 {
	return stir(x, golden*(uint64(h.attempt)+2))
}

// excess returns max(0, a-b), for numbers below 2^63. Go compiles max to a branch where an address
// depends on it, and a hash would make that branch unpredictable.
func excess(a, b uint64) uint64 {
	return (a - b) &^ uint64(int64(a-b)>>63)
}
