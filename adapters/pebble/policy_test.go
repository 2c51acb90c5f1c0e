package ribbon

import (
	"math/rand/v2"
	"testing"

	"github.com/cockroachdb/pebble/v2"
)

// thenParse sets the options up, and then parses saved options with a hook that looks policies up by name.
func thenParse(setUps ...setUp) setUp {
	return func(opts *pebble.Options) error {
		for _, s := range setUps {
			if err := s(opts); err != nil {
				return err
			}
		}
		return opts.Parse("[Level \"0\"]\n  filter_policy=bumpedribbon\n", &pebble.ParseHooks{
			NewFilterPolicy: func(name string) (pebble.FilterPolicy, error) { return opts.Filters[name], nil },
		})
	}
}

func TestAPolicyThatParseFindsByNameWritesFilters(t *testing.T) {
	with16 := func(opts *pebble.Options) error { return Use(opts, 16) }
	for name, c := range map[string]struct {
		setUp setUp
		bits  float64
	}{
		"Use":                {thenParse(with16), 10.4},
		"UseBudget":          {thenParse(withBudget(Budget{BitsPerKey: 9})), 9},
		"UseForReading":      {thenParse(withBloomAndReading), 6.8},
		"Use twice":          {thenParse(withRibbon, with16), 10.4},
		"UseForReading, Use": {thenParse(withBloomAndReading, with16), 10.4},
		"Use, UseForReading": {thenParse(with16, withBloomAndReading), 10.4},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStore(t, byHand(func(opts *pebble.Options) error {
				err := c.setUp(opts)
				if opts.Levels[0].FilterPolicy.(*FilterPolicy).Logger != opts.Logger {
					t.Error("the policy does not have the options' logger")
				}
				return err
			}))
			s.flushRandom(rand.New(rand.NewPCG(7, 7)), 2000, 100_000)
			s.expectAll()
			skipped, _ := s.probe(1000, 100_000)
			if bits := s.bitsPerKey(0); skipped < 1900 || bits < c.bits-0.1 || bits > c.bits+0.5 {
				t.Errorf("filters of %.2f bits per key skipped %d reads of 2000", bits, skipped)
			}
		})
	}
}

func TestWritingWithTheZeroPolicyLosesNoKey(t *testing.T) {
	var log logger
	s := newStore(t, byHand(func(opts *pebble.Options) error {
		opts.Levels[0].FilterPolicy = &FilterPolicy{Logger: &log}
		return nil
	}))
	s.flushRandom(rand.New(rand.NewPCG(1, 1)), 2000, 100_000)
	s.expectPolicies(ribbonName)
	s.expectAll()
	if len(log.errors) == 0 {
		t.Error("nothing was logged")
	}
}

func TestRatesBecomeBits(t *testing.T) {
	for rate, bits := range map[float64]float64{0.9: 1, 0.5: 1, 0.375: 1.5, 1.0 / 128: 7, 7.0 / 1024: 7.25, 1.0 / (1 << 32): 32} {
		if got := bitsForRate(rate); got != bits {
			t.Errorf("a rate of %v gives %v bits, not %v", rate, got, bits)
		}
	}
}
