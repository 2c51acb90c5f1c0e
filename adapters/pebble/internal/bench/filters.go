package main

import (
	"log"

	"github.com/cockroachdb/pebble/v2"
)

const (
	// Small tables come in sets of this many keys, so that no branch predictor learns one filter.
	leastKeys  = 100_000
	absentKeys = 1_000_000
	// The queries of one turn.
	turnQueries = 20_000
)

// workload is the keys of some tables of one size, and keys that are in none of them.
type workload struct {
	tables, size    int
	present, absent keys
}

func newWorkload(size, length int) workload {
	tables := max(leastKeys/size, 1)
	return workload{tables, size, randomKeys(tables*size, length, 1), randomKeys(absentKeys, length, 2)}
}

// build writes each table's filter as Pebble does, with a new writer and no buffer.
func (w workload) build(policy pebble.FilterPolicy) [][]byte {
	filters := make([][]byte, w.tables)
	for table := range filters {
		writer := policy.NewWriter(pebble.TableFilter)
		for i := range w.size {
			writer.AddKey(w.present.at(table*w.size + i))
		}
		filters[table] = writer.Finish(nil)
	}
	return filters
}

// query counts the keys that pass, of a range that starts with a table's first.
func (w workload) query(policy pebble.FilterPolicy, filters [][]byte, k keys, first, count int) (passed int) {
	for i, end := first, first+count; i < end; {
		filter := filters[i/w.size%w.tables]
		for tableEnd := min(i+w.size, end); i < tableEnd; i++ {
			if policy.MayContain(pebble.TableFilter, filter, k.at(i)) {
				passed++
			}
		}
	}
	return passed
}

func (w workload) rate(policy pebble.FilterPolicy, filters [][]byte) float64 {
	return float64(w.query(policy, filters, w.absent, 0, absentKeys)) / absentKeys
}

func (w workload) bitsPerKey(filters [][]byte) float64 {
	bytes := 0
	for _, filter := range filters {
		bytes += len(filter)
	}
	return 8 * float64(bytes) / float64(w.tables*w.size)
}

// compareBuilds returns the size and the build time.
func (w workload) compareBuilds(ours, peer pebble.FilterPolicy) []result {
	var ourFilters, peerFilters [][]byte
	total := w.tables * w.size
	build := alternate(5+800_000/total, total,
		func(int) { ourFilters = w.build(ours) }, func(int) { peerFilters = w.build(peer) })
	// The margin is for chance: the lowest rate lets about a thousand keys pass.
	if ourRate, peerRate := w.rate(ours, ourFilters), w.rate(peer, peerFilters); ourRate > 1.2*peerRate {
		log.Fatalf("the rates differ: %g and Bloom's %g", ourRate, peerRate)
	}
	ourBits, peerBits := w.bitsPerKey(ourFilters), w.bitsPerKey(peerFilters)
	return []result{{ourBits, peerBits, ourBits / peerBits}, build}
}

// compareQueries returns the time of a query for an absent and for a present key.
func (w workload) compareQueries(ours, peer pebble.FilterPolicy) []result {
	ourFilters, peerFilters, total := w.build(ours), w.build(peer), w.tables*w.size
	absent := func(policy pebble.FilterPolicy, filters [][]byte) func(int) {
		return func(turn int) { w.query(policy, filters, w.absent, turn*turnQueries%absentKeys, turnQueries) }
	}
	present := func(policy pebble.FilterPolicy, filters [][]byte) func(int) {
		return func(turn int) {
			if w.query(policy, filters, w.present, turn*turnQueries%total, turnQueries) != turnQueries {
				log.Fatalf("%s lost a key", policy.Name())
			}
		}
	}
	return []result{
		alternate(41, turnQueries, absent(ours, ourFilters), absent(peer, peerFilters)),
		alternate(41, turnQueries, present(ours, ourFilters), present(peer, peerFilters)),
	}
}
