//go:build ribbon_reference

package ribbon

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2"

	"libribbon/pebble/internal/reference"
)

func init() {
	audited = func(policy *FilterPolicy) pebble.FilterPolicy { return auditedPolicy{policy} }
}

// auditedPolicy panics if the library refuses one of its filters, or gives another answer.
type auditedPolicy struct{ *FilterPolicy }

func (p auditedPolicy) MayContain(kind pebble.FilterType, filter, key []byte) bool {
	_, maybe := reference.Query(filter, key)
	if p.FilterPolicy.MayContain(kind, filter, key) != maybe {
		panic(fmt.Sprintf("the library says maybe=%v of key %x in %x", maybe, key, filter))
	}
	return maybe
}

func (p auditedPolicy) NewWriter(kind pebble.FilterType) pebble.FilterWriter {
	return auditedWriter{p.FilterPolicy.NewWriter(kind)}
}

type auditedWriter struct{ pebble.FilterWriter }

func (w auditedWriter) Finish(dst []byte) []byte {
	all := w.FilterWriter.Finish(dst)
	if filter := all[len(dst):]; !slices.Equal(filter, []byte{passAll}) && !reference.Verify(filter) {
		panic(fmt.Sprintf("the library refuses %x", filter))
	}
	return all
}

func TestABloomSettingMeansWhatItDoesInTheLibrary(t *testing.T) {
	for setting := 1.0; setting < 120; setting += 0.125 {
		whole, share := math.Modf(bitsForRate(bloomRate(setting)))
		ours, wanted := math.Exp2(-whole)*(1-share/2), reference.BloomRate(setting)
		if math.Abs(ours/wanted-1) > 0.001 {
			t.Errorf("a setting of %v gives a rate of %g, not %g", setting, ours, wanted)
		}
	}
}

func TestBitsAreAllottedAsInTheLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	for range 2000 {
		runs := make([]uint64, 1+random.IntN(8))
		for i := range runs {
			runs[i] = uint64(math.Exp2(32 * random.Float64()))
		}
		runs = append(runs, runs[:random.IntN(2)]...)
		average := min(max(40*math.Pow(random.Float64(), 3), 1), 32)
		ours, wanted := allotBits(runs, average), reference.AllotBits(runs, average)
		if !slices.EqualFunc(ours, wanted, func(a, b float64) bool { return math.Abs(a-b) < 0.001 }) {
			t.Fatalf("runs %v at %v bits get %v, not %v", runs, average, ours, wanted)
		}
	}
}
