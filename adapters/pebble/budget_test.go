package ribbon

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
)

// bitsPerKey returns the filters' size over all tables of the levels, or 0 if they have no keys.
func (s *store) bitsPerKey(levels ...int) float64 {
	var bytes, keys uint64
	tables := s.tables()
	for _, level := range levels {
		for _, table := range tables[level] {
			bytes += table.Properties.FilterSize
			keys += table.Properties.NumEntries
		}
	}
	return 8 * float64(bytes) / float64(max(keys, 1))
}

// settle waits for the compactions that are due, so that the tree's shape does not depend on speed.
func (s *store) settle() {
	for s.db.Metrics().Compact.NumInProgress != 0 {
		time.Sleep(time.Millisecond)
	}
}

const loadFlushes, flushKeys, loadRange = 160, 2000, 10_000_000

// loads are ways to fill a database. Each is called once for each flush.
var loads = map[string]func(s *store, random *rand.Rand, flush int){
	"random": randomLoad,
	"sorted": sortedLoad,
	"ingested": func(s *store, _ *rand.Rand, flush int) {
		s.ingest(loadRange+flush*flushKeys, flushKeys)
	},
}

func randomLoad(s *store, random *rand.Rand, _ int) { s.flushRandom(random, flushKeys, loadRange) }

func sortedLoad(s *store, random *rand.Rand, flush int) {
	for i := range flushKeys {
		s.put(key(loadRange+flush*flushKeys+i), fmt.Sprint(random.Uint32()))
	}
	s.check(s.db.Flush())
}

// load fills a database, in one way for the first half and in another for the rest.
func load(t *testing.T, with setUp, first, then string) *store {
	s, random := newStore(t, with), rand.New(rand.NewPCG(5, 5))
	for flush := range loadFlushes {
		name := first
		if flush >= loadFlushes/2 {
			name = then
		}
		loads[name](s, random, flush)
		s.settle()
	}
	for level, tables := range s.tables() {
		if len(tables) != 0 {
			t.Logf("level %d: %d tables, %.2f bits per key", level, len(tables), s.bitsPerKey(level))
		}
	}
	return s
}

func TestABudgetHoldsUnderEveryLoad(t *testing.T) {
	for _, order := range [][2]string{
		{"random", "random"}, {"sorted", "sorted"}, {"ingested", "ingested"}, {"random", "sorted"}, {"random", "ingested"},
	} {
		t.Run(order[0]+" then "+order[1], func(t *testing.T) {
			s := load(t, withBudget(Budget{BitsPerKey: 7}), order[0], order[1])
			bits := s.bitsPerKey(0, 1, 2, 3, 4, 5, 6)
			t.Logf("%.2f bits per key", bits)
			if bits < 6 || bits > 7.6 {
				t.Errorf("the filters take %.2f bits per key", bits)
			}
		})
	}
}

func TestABudgetWastesFewerReadsThanOneRate(t *testing.T) {
	with := withBudget(Budget{BitsPerKey: 7})
	s := load(t, with, "random", "random")
	s.reopen(byHand(with))
	skipped, wasted := s.probe(30_000, loadRange)
	// No filters of one rate and this size could do better on the same tree.
	bits := s.bitsPerKey(0, 1, 2, 3, 4, 5, 6)
	even := float64(skipped+wasted) * math.Exp2(-bits)
	t.Logf("%.2f bits per key waste %d reads, where one rate would waste %.0f", bits, wasted, even)
	if wasted == 0 || float64(wasted) > 0.85*even {
		t.Fail()
	}
}

func TestSkipL6SpendsTheBudgetOnTheOtherLevels(t *testing.T) {
	s := load(t, withBudget(Budget{BitsPerKey: 7, SkipL6: true}), "random", "random")
	// A few tables reach level 6 by a move, with their filters.
	if above, bottom := s.bitsPerKey(0, 1, 2, 3, 4, 5), s.bitsPerKey(6); above < 6 || above > 7.6 || bottom > 1 {
		t.Errorf("level 6 has %.2f bits per key, and the others %.2f", bottom, above)
	}
}

// The shapes here are those of databases too large for a test to write.
func TestEveryBaseLevelStaysWithinTheBudget(t *testing.T) {
	for _, average := range []float64{1, 4, 10, 32} {
		for base := 1; base < bottomLevel; base++ {
			tr := newTree(&pebble.Options{}, Budget{BitsPerKey: average})
			tr.base = base
			tr.arrive(1<<20, false)
			steps := float64(bottomLevel - base)
			for _, growth := range []float64{1, 3, 10} {
				ratio := math.Pow(growth*math.Pow(10, steps-1), 1/steps)
				size := 2 * 4.0 / 64 // two flushes, in units of the base level
				spent := size * tr.bits(0)
				for level := base; level <= bottomLevel; level++ {
					size += math.Pow(ratio, float64(level-base))
					spent += math.Pow(ratio, float64(level-base)) * tr.bits(level)
				}
				if mean := spent / size; mean > average+1e-6 || mean < average-1 {
					t.Errorf("base level %d, growth %v: %.2f bits of %v", base, growth, mean, average)
				}
			}
			if average > 1 && average < 32 && tr.bits(0) < tr.bits(bottomLevel)+2 {
				t.Errorf("base level %d: level 0 has %.2f bits of %v", base, tr.bits(0), average)
			}
		}
	}
}

func TestTheUsersListenerAndFiltersAreKept(t *testing.T) {
	compactions, own := 0, &counting{FilterPolicy: new(FilterPolicy)}
	listener := &pebble.EventListener{CompactionEnd: func(pebble.CompactionInfo) { compactions++ }}
	filters := map[string]pebble.FilterPolicy{ribbonName: own}
	opts := &pebble.Options{EventListener: listener, Filters: filters}
	if err := UseBudget(opts, Budget{BitsPerKey: 7}); err != nil {
		t.Fatal(err)
	}
	opts.EventListener.CompactionEnd(pebble.CompactionInfo{})
	if compactions != 1 || listener.TableIngested != nil || opts.EventListener.BackgroundError != nil {
		t.Error("the listener, or a default that it left to Pebble, was replaced")
	}
	if len(filters) != 1 || opts.Filters[ribbonName] != own || opts.Filters[bloomName] == nil {
		t.Errorf("the user's map is now %v, and the options have %v", filters, opts.Filters)
	}
}
