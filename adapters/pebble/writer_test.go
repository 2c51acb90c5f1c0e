package ribbon

import (
	"bytes"
	"math"
	"runtime"
	"testing"

	"github.com/cockroachdb/pebble/v2"
)

// manyKeys is more than either builder takes in one piece.
const manyKeys = 1<<16 + 10

// failingPolicy asks for bits that no setting gives. The library refuses them, and the Go builder panics.
func failingPolicy(log *logger) *FilterPolicy {
	return &FilterPolicy{Logger: log, bits: func() float64 { return -1 }}
}

func withFailingBuilds(log *logger) setUp {
	return func(opts *pebble.Options) error {
		opts.Levels[0].FilterPolicy = failingPolicy(log)
		return nil
	}
}

func onePercent(t *testing.T) pebble.FilterPolicy {
	policy, err := NewFilterPolicyWithRate(0.01)
	if err != nil {
		t.Fatal(err)
	}
	return audited(policy)
}

func add(writer pebble.FilterWriter, first, count int) pebble.FilterWriter {
	for i := range count {
		writer.AddKey([]byte(key(first + i)))
	}
	return writer
}

func passing(filter []byte, first, count int) (passed int) {
	for i := range count {
		if audited(new(FilterPolicy)).MayContain(pebble.TableFilter, filter, []byte(key(first+i))) {
			passed++
		}
	}
	return passed
}

func TestAWriterAppendsItsFilterAndStartsAfresh(t *testing.T) {
	writer := onePercent(t).NewWriter(pebble.TableFilter)
	for round, count := range []int{0, 1, 300, manyKeys, 2 * manyKeys, 0, 7} {
		// The spare capacity is dirty, and too small for the larger filters.
		got := add(writer, round, count).Finish(bytes.Repeat([]byte("x"), 1000)[:3])
		if wanted := add(onePercent(t).NewWriter(pebble.TableFilter), round, count).Finish(nil); string(got) != "xxx"+string(wanted) {
			t.Fatalf("the filter of %d keys is not that of a new writer", count)
		}
		if passed, others := passing(got[3:], round, count), passing(got[3:], 1<<20, 1000); passed != count || others > 40 {
			t.Fatalf("%d of %d keys pass, and %d of 1000 others", passed, count, others)
		}
	}
}

func TestTheRateIsWhatWasAskedFor(t *testing.T) {
	filter := add(onePercent(t).NewWriter(pebble.TableFilter), 0, 20_000).Finish(nil)
	if passed := passing(filter, 20_000, 100_000); passed < 850 || passed > 1150 {
		t.Errorf("%d of 100,000 absent keys pass", passed)
	}
}

func TestAFailedBuildPassesEveryKeyAndIsLogged(t *testing.T) {
	var log logger
	for i, policy := range []*FilterPolicy{failingPolicy(&log), {Logger: &log}} {
		filter := add(policy.NewWriter(pebble.TableFilter), 0, manyKeys).Finish([]byte("xxx"))
		if string(filter) != "xxx\x00" || passing(filter[3:], 1<<20, 100) != 100 || len(log.errors) != i+1 {
			t.Fatalf("policy %d wrote %q and logged %q", i, filter, log.errors)
		}
		// The next writer must get nothing of the failed one's keys.
		filter = add(onePercent(t).NewWriter(pebble.TableFilter), 0, 100).Finish(nil)
		if passing(filter, 0, 100) != 100 || passing(filter, 100, 1000) > 40 {
			t.Fatalf("the filter after policy %d is wrong", i)
		}
	}
}

func TestAnUnwantedFilterPassesEveryKeyInSilence(t *testing.T) {
	var log logger
	policy := &FilterPolicy{Logger: &log, bits: func() float64 { return 0 }}
	filter := add(policy.NewWriter(pebble.TableFilter), 0, 100).Finish(nil)
	if len(filter) != 1 || passing(filter, 0, 200) != 200 || len(log.errors) != 0 {
		t.Errorf("the policy wrote %q and logged %q", filter, log.errors)
	}
}

func TestWritersAreIndependentOfEachOtherAndOfTheCollector(t *testing.T) {
	policy := onePercent(t)
	kept := add(policy.NewWriter(pebble.TableFilter), 0, manyKeys)
	for range 3 {
		add(policy.NewWriter(pebble.TableFilter), 1<<20, manyKeys) // dropped, as after a failed flush
		add(policy.NewWriter(pebble.TableFilter), 1<<20, 10).Finish(nil)
		runtime.GC()
	}
	filter := kept.Finish(nil)
	if passing(filter, 0, manyKeys) != manyKeys || passing(filter, 1<<20, 1000) > 40 {
		t.Error("the filter is wrong")
	}
}

func TestSettingsOutOfRangeAreErrorsAndChangeNothing(t *testing.T) {
	var opts pebble.Options
	for _, value := range []float64{0, 0.5, -1, math.NaN(), math.Inf(1)} {
		if Use(&opts, value) == nil || UseBudget(&opts, Budget{BitsPerKey: value}) == nil {
			t.Errorf("%v bits were accepted", value)
		}
	}
	for _, rate := range []float64{0, 1, 1e-10, math.NaN()} {
		if _, err := NewFilterPolicyWithRate(rate); err == nil {
			t.Errorf("a rate of %v was accepted", rate)
		}
	}
	if opts.Filters != nil || opts.EventListener != nil || opts.Levels[0].FilterPolicy != nil {
		t.Error("the options changed")
	}
}
