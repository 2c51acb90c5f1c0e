package blob

// This file chooses each bucket's threshold by counting, before any row is solved.
//
// Rows wait for slots in a queue: each group adds its keys and takes 16 away. Slots stay empty when
// the queue runs out, and rows become dependent when it gets too long. A higher threshold shortens
// the queue. The planner goes through the buckets backwards, and finds what each length of the queue
// will cost from there on. The builder then goes forwards, and takes the cheapest threshold.

const (
	bucketGroups = 32
	bumpAll      = len(thresholds) - 1
	// The queue that a group leaves must fit in the rest of a row.
	queueLimit = rowSlots - groupSlots
	slotCost   = 16 // the cost of one empty slot
	mostCost   = 512 * slotCost
	// A group with more keys than this shows that the hashes are not random.
	mostGroupKeys = 127
)

// firstBumping gives, for each priority, the first code that bumps it.
var firstBumping = func() (codes [256]uint8) {
	for priority := range codes {
		for uint16(priority) >= thresholds[codes[priority]] {
			codes[priority]++
		}
	}
	return codes
}()

// course says how the queue's length changes within a bucket, if the queue never runs out.
type course struct {
	end, highest, lowest int16 // These count from the length at the start.
	rise                 int16 // This is the highest point of a queue that starts empty.
}

// plan is what the choice of one bucket's code depends on.
type plan struct {
	courses [bumpAll]course
	later   [queueLimit]int16 // the cost of all later buckets, by the queue that this one leaves
}

// trace finds the bucket's course under each code.
func (p *plan) trace(hashes []uint64, groups []span) {
	var change [bucketGroups]int16
	var bumped [len(thresholds)][bucketGroups]uint8
	for g, keys := range groups {
		change[g] = int16(keys.to-keys.from) - groupSlots
		for _, x := range hashes[keys.from:keys.to] {
			bumped[firstBumping[priority(x)]&15][g%bucketGroups]++
		}
	}
	for code := range p.courses {
		end, highest, lowest, rise := 0, -groupSlots, 0, 0
		for g := range change[:len(groups)] {
			change[g] -= int16(bumped[code][g])
			end += int(change[g])
			highest, lowest = max(highest, end), min(lowest, end)
			rise = max(rise, end-lowest)
		}
		p.courses[code] = course{int16(end), int16(highest), int16(lowest), int16(rise)}
	}
}

// choose returns the cheapest code from least on, and its cost, if so many rows are waiting.
func (p *plan) choose(waiting, least int) (best, bestCost int) {
	best, bestCost = bumpAll, mostCost
	for code := least; code < bumpAll; code++ {
		c := &p.courses[code]
		room, lowest := queueLimit-max(waiting+int(c.highest), int(c.rise)), waiting+int(c.lowest)
		if room <= 0 {
			continue
		}
		// Random rows fall short of full rank, so coming near either limit has a cost too.
		empty := max(-lowest, 0)
		cost := slotCost*empty + 2*slotCost>>(max(lowest, 0)&63)
		if cost >= bestCost {
			break // Higher codes leave even more slots empty.
		}
		cost += 16*slotCost>>(room&63) + int(p.later[waiting+int(c.end)+empty])
		if cost < bestCost {
			best, bestCost = code, cost
		}
	}
	return best, bestCost
}

// lookAhead makes the plans for all buckets of a shard.
func lookAhead(plans []plan, hashes []uint64, groups []span) {
	// The next layer starts best with a queue of middle length.
	var later [queueLimit]int16
	for waiting := range later {
		later[waiting] = int16((waiting - queueLimit/2) * (waiting - queueLimit/2) / 2)
	}
	for bucket := len(plans) - 1; ; bucket-- {
		p := &plans[bucket]
		p.trace(hashes, bucketOf(groups, bucket))
		if p.later = later; bucket == 0 {
			return
		}
		// Working out every third length is about as good as working out all.
		least := mostCost
		for waiting := 1; waiting < queueLimit; waiting += 3 {
			_, cost := p.choose(waiting, 0)
			later[waiting-1], later[waiting], later[waiting+1] = int16(cost), int16(cost), int16(cost)
			least = min(least, cost)
		}
		for waiting := range later {
			later[waiting] -= int16(least)
		}
	}
}

func bucketOf(groups []span, bucket int) []span {
	return groups[bucket*bucketGroups : min((bucket+1)*bucketGroups, len(groups))]
}
