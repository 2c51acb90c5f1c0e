package blob

import (
	"errors"
	"math"
	"math/bits"
	"sort"
)

const (
	// A layer that bumps gets this many keys for 1,000 slots, and extraKeys on top to fill its queue.
	// More keys leave fewer slots empty, but a query for a bumped key is slower.
	load      = 1057
	extraKeys = 20
	// The last layer takes up to this many keys.
	lastLayerKeys = 255
	// A shard has at least this many groups. Each shard wastes about 25 slots at its ends, but the
	// solver needs memory for only one shard.
	leastShardGroups = 2048
	// A seed fails far less than once in 100 times, whatever the keys. This limit only makes sure of an end.
	mostSeeds = 16
)

// Builder builds filters, one after another, and keeps its memory for the next. The zero value is
// ready for use.
type Builder struct {
	keys hashList
	last uint64 // the hash that was added last

	// The filter so far.
	header  header
	layers  []layer
	codes   []uint8  // a threshold code for each bucket
	band    []uint16 // `columns` words for each group of the layers that have shards
	columns int

	// Scratch.
	solver solver
	parts  [][]uint64  // the current layer's hashes, in pieces of at most blockLen
	shard  [][]uint64  // the current shard's hashes, in a piece from each part
	bumped [2][]uint64 // Each layer reads one of these and writes the other.
	groups []span
	plans  []plan
	// The queue moves along this array in each bucket.
	rows [bucketGroups*groupSlots + queueLimit + mostGroupKeys]row
}

// Add adds a key by its [Hash]. It may be called with the same hash any number of times.
func (b *Builder) Add(hash uint64) {
	if hash != b.last || b.keys.n == 0 {
		b.keys.add(hash)
		b.last = hash
	}
}

// Finish appends a filter to dst, with 1 to 32 fingerprint bits per key, and empties the builder.
// After an error it returns dst as it was.
func (b *Builder) Finish(dst []byte, bitsPerKey float64) ([]byte, error) {
	defer func() { b.keys.n = 0 }()
	b.columns = int(math.Ceil(bitsPerKey))
	solved := b.solve(0)
	if !solved {
		// Equal hashes give dependent rows, so no solution has any. Pebble sends repeats one after
		// another, which Add drops, so it is not worth looking for others before this point.
		b.keys.removeRepeats()
		solved = b.solve(0)
	}
	// The keys crowd together, by bad luck or by design. A seed moves them all.
	for try := uint64(0); !solved; try++ {
		if try == mostSeeds {
			return dst, errors.New("ribbon: no seed spreads these keys out")
		}
		seed := stir(b.keys.digest(), try) | 1
		b.keys.replace(func(x uint64) uint64 { return stir(x, seed) })
		if solved = b.solve(seed); !solved {
			b.keys.replace(func(x uint64) uint64 { return unstir(x, seed) })
		}
	}
	return b.write(dst, bitsPerKey), nil
}

// solve takes the keys through the layers. It leaves the last stretch in the solver. It fails if keys
// repeat or crowd together.
func (b *Builder) solve(seed uint64) bool {
	b.header = header{seed: seed, keys: uint64(b.keys.n), rows: shortRows()}
	b.layers, b.codes, b.band = b.layers[:0], b.codes[:0], b.band[:0]
	b.solver.group, b.solver.waiting = 0, 0
	b.parts = b.keys.appendParts(b.parts[:0])
	for keys := b.keys.n; keys > lastLayerKeys; {
		l, bumped := layerFor(keys), &b.bumped[len(b.layers)%2]
		*bumped = reserve((*bumped)[:0], keys/14+mostGroupKeys)
		if len(b.layers) == maxLayers || !b.solveLayer(l, bumped) {
			return false
		}
		b.layers, b.parts, keys = append(b.layers, l), b.parts[:0], len(*bumped)
		for i, x := range *bumped {
			(*bumped)[i] = stir(x, golden)
		}
		for at := 0; at < keys; at += blockLen {
			b.parts = append(b.parts, (*bumped)[at:min(at+blockLen, keys)])
		}
	}
	if len(b.parts) == 0 {
		return b.solveLast(nil)
	}
	return b.solveLast(b.parts[0])
}

// layerFor returns the layer that bumps some of this many keys.
func layerFor(keys int) layer {
	groups := uint64(keys-extraKeys) * 1000 / load / groupSlots
	shardBits := min(bits.Len64(groups/(2*leastShardGroups)), maxShardBits)
	if shardBits > 0 {
		// A shard is whole buckets, and no row starts in its last groups.
		gap := uint64(shortRows().gap)
		groups = ((groups>>shardBits+gap)/bucketGroups*bucketGroups - gap) << shardBits
	}
	return layer(groups<<8 | uint64(shardBits))
}

// solveLayer solves the hashes in b.parts, and appends those that it bumps to bumped.
func (b *Builder) solveLayer(l layer, bumped *[]uint64) bool {
	if l.shardBits() == 0 {
		return b.solveShard(l, 0, b.parts, bumped)
	}
	// This has room for the later layers too, so the band is not copied as it grows.
	b.band = reserve(b.band, b.columns*(b.keys.n/groupSlots*65/64+rowSlots))
	// This is enough for the fullest shard, unless the keys crowd together.
	b.solver.reserve(blockLen*len(b.parts)>>l.shardBits()*33/32 + hashesAhead)
	for _, part := range b.parts {
		sortByShard(part, b.solver.coefficients, l.shardBits())
	}
	for index := range uint64(1) << l.shardBits() {
		b.shard = b.shard[:0]
		for i, part := range b.parts {
			end := sort.Search(len(part), func(i int) bool { return part[i]>>(64-l.shardBits()) > index })
			b.shard, b.parts[i] = append(b.shard, part[:end]), part[end:]
		}
		if !b.solveShard(l, index, b.shard, bumped) {
			return false
		}
		b.endShard()
	}
	return true
}

// endShard moves the solution of a shard from the solver to the band.
func (b *Builder) endShard() {
	b.solver.substitute()
	for group := range b.solver.group {
		b.band = resize(b.band, len(b.band)+b.columns)
		b.solver.columns(b.band[len(b.band)-b.columns:], group)
	}
	b.solver.group, b.solver.waiting = 0, 0
}

// solveLast solves the last layer, which bumps nothing. It hashes the keys again until they fit.
func (b *Builder) solveLast(hashes []uint64) bool {
	h, s := &b.header, &b.solver
	saved := s.queue
	count := s.waiting + len(hashes)
	leastSlots := groupSlots*s.group + count
	// Rows start about half their length before the slots that they take.
	h.lastStarts = uint8(max(count-rowSlots/2+groupSlots-1, groupSlots) / groupSlots)
	lead, sum := b.lead(), uint64(0)
	groups, positions := int(h.lastStarts+h.rows.gap), groupSlots*uint64(h.lastStarts)+lead
	for _, x := range hashes {
		sum += x
	}
	attempted := make([]uint64, len(hashes), lastLayerKeys)
	for try := range attempts {
		// The format asks that small sets do not all start with the same attempt.
		h.attempt = uint8((sum + uint64(try)) % attempts)
		for i, x := range hashes {
			attempted[i] = h.attempted(x)
		}
		_, ok := b.sortByGroup([][]uint64{attempted}, groups, positions, lead)
		// A few empty slots are not worth another attempt. Each attempt allows more, so that they do not run out.
		if ok && b.addBucket(b.groups, 0, &b.bumped[len(b.layers)%2]) && s.usedSlots() <= leastSlots+8+2*try {
			h.slots = max(uint64(groupSlots*(len(b.band)/b.columns)+s.usedSlots()), h.keys)
			return true
		}
		s.queue = saved
	}
	return false
}

// lead returns how many extra positions the first group of the last layer has.
func (b *Builder) lead() uint64 {
	if len(b.layers) == 0 {
		return loneLead
	}
	return 0
}

// reserve returns the slice with room for at least n elements. Unlike append, it adds little to that.
func reserve[T any](slice []T, n int) []T {
	if n <= cap(slice) {
		return slice
	}
	return append(make([]T, 0, n+n/128), slice...)
}

// resize returns the slice with n elements. Those that it adds may have any value.
func resize[T any](slice []T, n int) []T { return reserve(slice, n)[:n] }
