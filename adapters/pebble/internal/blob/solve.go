package blob

import "math/bits"

// This file solves the rows' equations by Gaussian elimination, four slots at a time. It calls four
// slots a quad. Four rows from the queue take the quad's slots. A table of their 16 sums then clears
// those four coefficients of every other row in one look-up. This is the "method of four Russians".

const (
	groupSlots = 16
	rowSlots   = 64
	rowQuads   = rowSlots / 4
)

// row is one equation. Its coefficients begin at the first slot that is not yet taken.
type row struct {
	coefficients uint64
	fingerprint  uint64
}

func (r row) plus(other row) row {
	return row{r.coefficients ^ other.coefficients, r.fingerprint ^ other.fingerprint}
}

// queue is the solver's state between two buckets.
type queue struct {
	group   int // The next rows start in this group.
	waiting int // So many rows have started and have no slot yet.
	rows    [queueLimit]row
}

// solver solves one stretch of the band: a shard, or all the layers that have no shards.
type solver struct {
	queue
	// For each slot before the queue's group, these give the equation that sets it from later quads.
	coefficients []uint64
	fingerprints []uint32
}

// reserve makes room for at least this many slots.
func (s *solver) reserve(slots int) {
	if slots > len(s.coefficients) {
		slots += rowSlots // A following layer usually needs a few more.
		s.coefficients, s.fingerprints = resize(s.coefficients, slots), resize(s.fingerprints, slots)
	}
}

// eliminate gives a group's slots to some of the rows, and returns the rows that still wait.
func eliminate(rows []row, coefficients *[groupSlots]uint64, fingerprints *[groupSlots]uint32) []row {
	var t table
	for slot := 0; slot < groupSlots; slot += 4 {
		count, remains := pick(rows)
		if count == 4 {
			t.fill((*[4]row)(rows))
		} else {
			t.fillPartly(rows[:count], remains)
		}
		// The sums with a single coefficient in the quad are the equations of its slots.
		c, f := (*[4]uint64)(coefficients[slot:]), (*[4]uint32)(fingerprints[slot:])
		c[0], c[1], c[2], c[3] = t.coefficients[1]>>4, t.coefficients[2]>>4, t.coefficients[4]>>4, t.coefficients[8]>>4
		f[0], f[1] = uint32(t.fingerprints[1]), uint32(t.fingerprints[2])
		f[2], f[3] = uint32(t.fingerprints[4]), uint32(t.fingerprints[8])
		rows = rows[count:]
		t.clear(rows)
	}
	return rows
}

// table holds the 16 sums of a quad's rows, by their first four coefficients.
type table struct {
	coefficients, fingerprints [16]uint64
}

// fill makes the table of four independent rows.
func (t *table) fill(rows *[4]row) {
	a, b := rows[0], rows[1]
	var sum row
	// Each step changes one term of the sum, as in a Gray code.
	for i := range 4 {
		sum = t.put(t.put(t.put(t.put(sum.plus(rows[2+i%2])).plus(a)).plus(b)).plus(a))
	}
}

func (t *table) put(r row) row {
	t.coefficients[r.coefficients&15], t.fingerprints[r.coefficients&15] = r.coefficients, r.fingerprint
	return r
}

// fillPartly makes the table of fewer than four rows. Each slot that they do not take is set to zero.
func (t *table) fillPartly(rows []row, remains uint64) {
	var all [4]row
	count := copy(all[:], rows)
	for slot := uint64(1); slot < 16; slot *= 2 {
		if remains>>(4*slot)&15 == slot {
			all[count].coefficients = slot
			count++
		}
	}
	t.fill(&all)
}

// clear removes each row's first four coefficients, which moves it on to the next quad.
func (t *table) clear(rows []row) {
	for i := range rows {
		r := &rows[i]
		sum := r.coefficients & 15
		r.coefficients = (r.coefficients ^ t.coefficients[sum]) >> 4
		r.fingerprint ^= t.fingerprints[sum]
	}
}

// pick finds up to four rows whose first four coefficients are independent, and moves them to the
// front. It returns their number. Hex digit i of remains is what is left of the coefficients i after
// elimination by those rows.
func pick(rows []row) (count int, remains uint64) {
	remains = 0xFEDCBA9876543210
	// The loop has no branch on whether a row is picked, since that would be unpredictable.
	for i := 0; i < len(rows) && remains != 0; i++ {
		r := rows[i]
		rest := remains >> (r.coefficients & 15 * 4) & 15
		// This adds rest to each digit that has its lowest bit.
		remains ^= remains >> (bits.TrailingZeros64(rest|16) & 3) & 0x1111111111111111 * rest
		rows[i], rows[count] = rows[count], r
		count += int(rest+15) >> 4
	}
	return count, remains
}

// independent reports whether every waiting row will find a slot.
func (q queue) independent() bool {
	var coefficients [groupSlots]uint64
	var fingerprints [groupSlots]uint32
	rows := q.rows[:q.waiting]
	for at := 0; at < queueLimit && len(rows) > 0; at += groupSlots {
		rows = eliminate(rows, &coefficients, &fingerprints)
	}
	return len(rows) == 0
}

// usedSlots returns how many slots before the queue's group must be stored. The slots after those are zero.
func (s *solver) usedSlots() int {
	slots := s.group * groupSlots
	for slots > 0 && s.coefficients[slots-1] == 0 && s.fingerprints[slots-1] == 0 {
		slots--
	}
	return slots
}

// substitute computes every slot before the queue's group, last slot first. Each slot's value takes
// the place of its fingerprint.
func (s *solver) substitute() {
	// For each of the last 16 quads, this has the 16 sums of its slots' values. It has them twice, so
	// that the quads that a row reaches are always in order.
	var sums [2 * rowQuads][16]uint32
	for group := s.group - 1; group >= 0; group-- {
		coefficients := (*[groupSlots]uint64)(s.coefficients[groupSlots*group:])
		values := (*[groupSlots]uint32)(s.fingerprints[groupSlots*group:])
		for slot := groupSlots - 4; slot >= 0; slot -= 4 {
			quad := uint(group*groupSlots+slot) / 4 % rowQuads
			later, v := (*[rowQuads][16]uint32)(sums[quad+1:]), (*[4]uint32)(values[slot:])
			for i, c := range coefficients[slot:][:4] {
				v[i] ^= later[14][c>>56&15] ^ later[13][c>>52&15] ^ later[12][c>>48&15] ^
					later[11][c>>44&15] ^ later[10][c>>40&15] ^ later[9][c>>36&15] ^ later[8][c>>32&15] ^
					later[7][c>>28&15] ^ later[6][c>>24&15] ^ later[5][c>>20&15] ^ later[4][c>>16&15] ^
					later[3][c>>12&15] ^ later[2][c>>8&15] ^ later[1][c>>4&15] ^ later[0][c&15]
			}
			a, b, c, d := v[0], v[1], v[2], v[3]
			sums[quad] = [16]uint32{0, a, b, a ^ b, c, a ^ c, b ^ c, a ^ b ^ c,
				d, a ^ d, b ^ d, a ^ b ^ d, c ^ d, a ^ c ^ d, b ^ c ^ d, a ^ b ^ c ^ d}
			sums[quad+rowQuads] = sums[quad]
		}
	}
}

// columns fills words with a group's first columns, after substitute.
func (s *solver) columns(words []uint16, group int) {
	values := (*[groupSlots]uint32)(s.fingerprints[groupSlots*group:])
	// This gathers the lowest bit of each of eight bytes.
	gather := func(bytes uint64) uint16 { return uint16(bytes & 0x0101010101010101 * 0x0102040810204080 >> 56) }
	var lower, upper uint64
	for column := range words {
		if column%8 == 0 {
			for i := 7; i >= 0; i-- {
				lower = lower<<8 | uint64(uint8(values[i]>>(column&31)))
				upper = upper<<8 | uint64(uint8(values[8+i]>>(column&31)))
			}
		}
		words[column] = gather(lower) | gather(upper)<<8
		lower, upper = lower>>1, upper>>1
	}
}
