package ribbon

import (
	"fmt"
	"io"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/metamorphic"
)

// counting is a policy that counts the reads that it skips.
type counting struct {
	pebble.FilterPolicy
	skipped atomic.Int64
}

func (c *counting) MayContain(kind pebble.FilterType, filter, key []byte) bool {
	maybe := c.FilterPolicy.MayContain(kind, filter, key)
	if !maybe {
		c.skipped.Add(1)
	}
	return maybe
}

// history runs Pebble's random operations under its random options, and returns what each one gave.
func history(t *testing.T, seed uint64, with setUp) (results []string) {
	random, format := rand.New(rand.NewPCG(seed, seed)), metamorphic.TestkeysKeyFormat
	// Point reads get more weight than Pebble gives them, since they are what asks a filter.
	config := metamorphic.DefaultOpConfig().
		WithOpWeight(metamorphic.OpReaderGet, 400).WithOpWeight(metamorphic.OpIterSeekPrefixGE, 400)
	operations := metamorphic.GenerateOps(random, 4000, format, config)
	options := metamorphic.RandomOptions(random, format, metamorphic.RandomOptionsCfg{})
	// Pebble's check of its own levels takes a share of the time, and involves no filter.
	options.Opts.DebugCheck = nil
	if err := with(options.Opts); err != nil {
		t.Fatal(err)
	}
	test, err := metamorphic.New(operations, options, "", io.Discard)
	for more := true; more && err == nil; {
		var result string
		more, result, err = test.Step()
		results = append(results, result)
	}
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func TestPebblesMetamorphicTestGivesTheSameResultsWithoutFilters(t *testing.T) {
	setUps := []setUp{withRibbon, withBudget(Budget{BitsPerKey: 3.5}), withBudget(Budget{BitsPerKey: 32})}
	seeds := uint64(6)
	if testing.Short() {
		seeds = 2
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			wanted := history(t, seed, func(opts *pebble.Options) error {
				for level := range opts.Levels {
					opts.Levels[level].FilterPolicy = pebble.NoFilterPolicy
				}
				return nil
			})
			var log logger
			var reader counting
			got := history(t, seed, func(opts *pebble.Options) error {
				opts.Logger = &log
				err := setUps[int(seed)%len(setUps)](opts)
				auditAll(opts)
				reader.FilterPolicy, opts.Filters[ribbonName] = opts.Filters[ribbonName], &reader
				return err
			})
			for i := range wanted {
				if got[i] != wanted[i] {
					t.Fatalf("operation %d gave\n%s\nbut without filters\n%s", i, got[i], wanted[i])
				}
			}
			t.Logf("filters skipped %d reads", reader.skipped.Load())
			if reader.skipped.Load() == 0 || len(log.errors) != 0 {
				t.Errorf("no read was skipped, or errors were logged: %q", log.errors)
			}
		})
	}
}
