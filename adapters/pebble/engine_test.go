package ribbon

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2"
)

func withBudget(budget Budget) setUp {
	return func(opts *pebble.Options) error { return UseBudget(opts, budget) }
}

func TestASeededMixAgreesWithAMap(t *testing.T) {
	for name, setUps := range map[string][]setUp{
		"one rate":   {withRibbon},
		"a budget":   {withBudget(Budget{BitsPerKey: 7})},
		"switchings": {withRibbon, withStockBloom, withBudget(Budget{BitsPerKey: 1}), withBloomAndReading},
	} {
		t.Run(name, func(t *testing.T) {
			const keyRange = 30_000
			s, random, reopenings := newStore(t, setUps[0]), rand.New(rand.NewPCG(1, uint64(len(name)))), 0
			for step := range 60_000 {
				number := random.IntN(keyRange)
				switch choice := random.IntN(10_000); {
				case choice < 6500:
					s.put(key(number), fmt.Sprint(step, random.Uint64(), random.Uint64()))
				case choice < 8500:
					s.delete(key(number))
				case choice < 9980:
					s.expect(key(number))
				case choice < 9992:
					s.check(s.db.Flush())
				case choice < 9995:
					s.compact(key(number), key(number+keyRange/10))
				case choice < 9997:
					s.ingest(number, 1+random.IntN(500))
				default:
					reopenings++
					s.reopen(setUps[reopenings%len(setUps)])
				}
			}
			s.reopen(setUps[0])
			for number := range keyRange {
				s.expect(key(number))
			}
			if skipped, _ := s.probe(1000, keyRange); skipped < 500 || reopenings < len(setUps) {
				t.Errorf("%d reads were skipped, after %d reopenings", skipped, reopenings)
			}
		})
	}
}

func TestPebblesCountersShowSkippedReads(t *testing.T) {
	const flushes, probes, keyRange = 4, 5000, 1_000_000
	// The blocks that were asked of the cache, whether or not it had them.
	blocksRead := func(with setUp) (skipped, wasted, blocks int64) {
		s, random := newStore(t, byHand(with)), rand.New(rand.NewPCG(2, 2))
		for range flushes {
			s.flushRandom(random, 2000, keyRange)
		}
		before := s.db.Metrics().BlockCache
		skipped, wasted = s.probe(probes, keyRange)
		after := s.db.Metrics().BlockCache
		return skipped, wasted, after.Hits + after.Misses - before.Hits - before.Misses
	}
	skipped, wasted, blocks := blocksRead(withRibbon)
	// Each probe is a Get and a seek, and asks a table of every flush.
	if skipped < 2*flushes*probes*95/100 || wasted*1000 > skipped*13 {
		t.Errorf("filters skipped %d reads, and let %d through", skipped, wasted)
	}
	skipped, _, unfilteredBlocks := blocksRead(withFailingBuilds(new(logger)))
	if skipped != 0 || unfilteredBlocks-blocks < flushes*probes*9/10 {
		t.Errorf("%d blocks were read, but %d with filters that skip %d", blocks, unfilteredBlocks, skipped)
	}
}

func TestSwitchingFromBloomAndBack(t *testing.T) {
	const probes, keyRange = 1000, 100_000
	s, random := newStore(t, byHand(withStockBloom)), rand.New(rand.NewPCG(3, 3))
	// expectFiltered requires every key, and that so many flushes are filtered in a Get and a seek.
	expectFiltered := func(flushes int64) {
		t.Helper()
		s.expectAll()
		if skipped, _ := s.probe(probes, keyRange); skipped < 2*flushes*probes*95/100 || skipped > 2*flushes*probes {
			t.Fatalf("%d reads were skipped, not those of %d flushes", skipped, flushes)
		}
	}
	s.flushRandom(random, 2000, keyRange)
	expectFiltered(1)

	s.reopen(byHand(withRibbon))
	expectFiltered(1)
	s.flushRandom(random, 2000, keyRange)
	s.expectPolicies(ribbonName, bloomName)
	expectFiltered(2)

	s.reopen(byHand(withStockBloom))
	expectFiltered(1)
	s.reopen(byHand(withBloomAndReading))
	expectFiltered(2)

	s.reopen(byHand(withRibbon))
	s.compact("0", "9")
	s.expectPolicies(ribbonName)
	s.expectAll()

	s.reopen(byHand(withStockBloom))
	expectFiltered(0)
	s.flushRandom(random, 2000, keyRange)
	s.compact("0", "9")
	s.expectPolicies(bloomName)
	s.expectAll()
}

func TestGetIgnoresTheFiltersOfLevel6(t *testing.T) {
	s := newStore(t, withRibbon)
	s.ingest(0, 5000)
	if len(s.tables()[bottomLevel]) != 1 {
		t.Fatal("the table is not in level 6")
	}
	// Of each probe's Get and seek, only the seek counts.
	if skipped, wasted := s.probe(1000, 4999); skipped+wasted != 1000 || wasted > 30 {
		t.Errorf("filters skipped %d reads, and let %d through", skipped, wasted)
	}
}

func TestVersionsOfAKeyAreFoundByTheirPrefix(t *testing.T) {
	comparer := *pebble.DefaultComparer
	comparer.Name = "versioned"
	comparer.Split = func(key []byte) int {
		if at := bytes.IndexByte(key, '@'); at >= 0 {
			return at
		}
		return len(key)
	}
	s := newStore(t, byHand(func(opts *pebble.Options) error {
		opts.Comparer, opts.MemTableSize, opts.TargetFileSizes[0] = &comparer, 8<<20, 8<<20
		return withRibbon(opts)
	}))
	const prefixes, versions = 2000, 5
	for i := range prefixes * versions {
		s.put(fmt.Sprintf("%05d@%d", 2*(i/versions), i%versions), "")
	}
	s.check(s.db.Flush())
	iterator, err := s.db.NewIter(nil)
	s.check(err)
	for i := range 2 * prefixes {
		if found := iterator.SeekPrefixGE(fmt.Appendf(nil, "%05d", i)); found != (i%2 == 0) {
			t.Fatalf("prefix %d: found=%v", i, found)
		}
	}
	s.check(iterator.Close())
	if skipped := s.db.Metrics().Filter.Hits; skipped < prefixes*97/100 {
		t.Errorf("%d seeks were skipped", skipped)
	}
	if bits := s.bitsPerKey(0) * versions; bits > 7.2 {
		t.Errorf("a prefix takes %.2f bits", bits)
	}
}

func TestFailedBuildsLoseNoKey(t *testing.T) {
	var log logger
	s := newStore(t, byHand(withFailingBuilds(&log)))
	s.flushRandom(rand.New(rand.NewPCG(4, 4)), 2000, 100_000)
	s.expectAll()
	if len(log.errors) == 0 || !strings.Contains(log.errors[0], "passes every key") {
		t.Errorf("the log has %q", log.errors)
	}
}

func TestReadsRunBesideConcurrentCompactions(t *testing.T) {
	s := newStore(t, func(opts *pebble.Options) error {
		opts.CompactionConcurrencyRange = func() (int, int) { return 3, 3 }
		return UseBudget(opts, Budget{BitsPerKey: 7})
	})
	const workers, each = 4, 10_000
	var group sync.WaitGroup
	for worker := range workers {
		group.Add(1)
		go func() {
			defer group.Done()
			nth := func(i int) []byte { return []byte(key(i*7919%each*workers + worker)) }
			for i := range each {
				if err := s.db.Set(nth(i), nth(i), pebble.NoSync); err != nil {
					t.Error(err)
				}
				_, closer, err := s.db.Get(nth(i / 2))
				if err != nil {
					t.Errorf("Get(%q): %v", nth(i/2), err)
					return
				}
				closer.Close()
			}
		}()
	}
	group.Wait()
	if metrics := s.db.Metrics(); metrics.Filter.Hits == 0 || metrics.Compact.Count == 0 {
		t.Errorf("%d reads were skipped, beside %d compactions", metrics.Filter.Hits, metrics.Compact.Count)
	}
}
