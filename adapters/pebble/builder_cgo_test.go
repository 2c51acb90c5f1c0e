//go:build ribbon_cgo && ribbon_reference

package ribbon

import (
	"bytes"
	"runtime"
	"testing"

	"github.com/cockroachdb/pebble/v2"

	"libribbon/pebble/internal/reference"
)

func TestTheTagGivesTheLibrarysOwnBlob(t *testing.T) {
	const batch = 1 << 16
	writer := withBits(7).NewWriter(pebble.TableFilter)
	for round, count := range []int{0, 1, 300, batch - 1, batch, batch + 1, 2*batch + 5, 0, 7} {
		keys := make([][]byte, count)
		for i := range keys {
			keys[i] = []byte(key(round + i))
		}
		wanted, err := reference.Build(keys, reference.Options{Bits: 7})
		if err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(add(writer, round, count).Finish(nil), wanted) {
			t.Fatalf("the filter of %d keys is not the library's", count)
		}
	}
}

func TestATableTakesFewCallsIntoC(t *testing.T) {
	policy := withBits(7)
	start := runtime.NumCgoCall()
	filter := add(policy.NewWriter(pebble.TableFilter), 0, 100_000).Finish(nil)
	built := runtime.NumCgoCall()
	for i := range 100_000 {
		policy.MayContain(pebble.TableFilter, filter, []byte(key(i)))
	}
	// Finalizers of earlier builders may add a few at any time.
	if queried := runtime.NumCgoCall(); built-start > 30 || queried-built > 20 {
		t.Errorf("%d calls to build, and %d to query", built-start, queried-built)
	}
}
