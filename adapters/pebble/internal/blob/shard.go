package blob

import "slices"

// hashesAhead is two buckets of slots: see sortByGroup.
const hashesAhead = 2 * bucketGroups * groupSlots

// span says where a group's hashes are.
type span struct{ from, to uint32 }

// solveShard solves a shard, or a whole layer that has none, one bucket after another.
func (b *Builder) solveShard(l layer, index uint64, parts [][]uint64, bumped *[]uint64) bool {
	s := &b.solver
	groups := int(l.groups(shortRows()) >> l.shardBits())
	keys, ok := b.sortByGroup(parts, groups, groupSlots*l.starts(), groupSlots*index*(l.starts()>>l.shardBits()))
	if !ok {
		return false
	}
	b.plans = resize(b.plans[:0], (groups+bucketGroups-1)/bucketGroups)
	lookAhead(b.plans, s.coefficients, b.groups)

	// Random hashes leave far fewer slots empty than this allows.
	mostBumped := len(*bumped) + keys - groups*groupSlots + groups/4 + 128
	// The states in which this bucket and the one before it started.
	var marks [2]struct {
		queue  queue
		bumped int
	}
	for bucket, least, reconsidered := 0, 0, 0; bucket < len(b.plans); {
		marks[bucket%2].queue, marks[bucket%2].bumped = s.queue, len(*bumped)
		code, _ := b.plans[bucket].choose(s.waiting, least)
		if code == bumpAll && bucket > reconsidered && int(b.codes[len(b.codes)-1]) < bumpAll-1 {
			// That would waste all the bucket's slots. The usual cause is a queue that came in a
			// little too long, so go back once and bump more keys in the bucket before.
			bucket, reconsidered = bucket-1, bucket
			code, b.codes = int(b.codes[len(b.codes)-1]), b.codes[:len(b.codes)-1]
		} else if b.addBucket(bucketOf(b.groups, bucket), thresholds[code], bumped) {
			bucket, least, b.codes = bucket+1, 0, append(b.codes, uint8(code))
			continue
		}
		// Try again with fewer rows. This ends, because a bucket that bumps all its keys cannot fail.
		s.queue, *bumped, least = marks[bucket%2].queue, (*bumped)[:marks[bucket%2].bumped], code+1
	}
	return len(*bumped) <= mostBumped
}

// sortByGroup puts the hashes in the order of their start groups, and notes each group's place in
// b.groups. It returns how many hashes there are, and false if a group has too many. A hash
// picks one of the layer's positions, and group 0 has those below first+16.
//
// To save memory, the hashes go into the solver's array of coefficients. Each lies at least two buckets
// ahead of its group's slots, so the solver overwrites only hashes that it cannot go back to.
func (b *Builder) sortByGroup(parts [][]uint64, count int, positions, first uint64) (keys int, ok bool) {
	b.groups = resize(b.groups[:0], count)
	s, groups := &b.solver, b.groups
	clear(groups)
	for _, part := range parts {
		keys += len(part)
		for _, x := range part {
			groups[excess(high(x, positions), first)/groupSlots].to++
		}
	}
	var at uint32
	for g, group := range groups {
		if group.to > mostGroupKeys {
			return 0, false
		}
		at = max(at, uint32(s.group+g)*groupSlots+hashesAhead)
		groups[g], at = span{at, at}, at+group.to
	}
	s.reserve(int(at))
	sorted := s.coefficients
	for _, part := range parts {
		for _, x := range part {
			group := &groups[excess(high(x, positions), first)/groupSlots]
			sorted[group.to] = x
			group.to++
		}
	}
	return keys, true
}

// addBucket solves the rows that a threshold keeps, and appends the other hashes to bumped. It returns
// false if the rows are dependent. The caller must then restore the queue.
func (b *Builder) addBucket(groups []span, threshold uint16, bumped *[]uint64) bool {
	s := &b.solver
	rows := append(b.rows[:0], s.rows[:s.waiting]...)
	for _, group := range groups {
		rows, *bumped = split(s.coefficients[group.from:group.to], threshold, rows, *bumped)
		at := s.group * groupSlots
		rows = eliminate(rows, (*[groupSlots]uint64)(s.coefficients[at:]), (*[groupSlots]uint32)(s.fingerprints[at:]))
		if len(rows) > queueLimit {
			return false
		}
		s.group++
	}
	s.waiting = copy(s.rows[:], rows)
	return s.independent()
}

// split appends a row for each hash that a threshold keeps, and appends the other hashes to bumped.
func split(hashes []uint64, threshold uint16, rows []row, bumped []uint64) ([]row, []uint64) {
	bumped = slices.Grow(bumped, len(hashes))
	newRows, newBumped, kept := rows[len(rows):cap(rows)], bumped[len(bumped):cap(bumped)], 0
	// Each hash is written to both places, since a branch would be unpredictable.
	for i, x := range hashes {
		newRows[kept], newBumped[i-kept] = row{fold(x, firstCoefficients), x}, x
		kept += int((uint32(threshold) - 1 - uint32(priority(x))) >> 31)
	}
	return rows[:len(rows)+kept], bumped[:len(bumped)+len(hashes)-kept]
}
