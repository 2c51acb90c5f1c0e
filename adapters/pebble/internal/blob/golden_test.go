package blob

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// goldenKeys gives the number of keys in each golden filter.
var goldenKeys = map[string]int{
	"filter-empty": 0, "filter-one-key": 1, "filter-tiny": 36, "filter-small": 200, "filter-short": 700,
	"filter-layers": 4200, "filter-32-bits": 300, "filter-budget": 2000, "filter-seeded": 1500,
	"filter-compact": 3000, "filter-blocks": 3000, "filter-shards": 75_000, "filter-compact-shards": 290_000,
}

// goldenKey returns key i of every golden blob, as tests/suite/golden.rs defines it.
func goldenKey(i int) []byte {
	if i >= 300 {
		return binary.BigEndian.AppendUint64(nil, ^uint64(i))
	}
	key := make([]byte, i)
	for at := range key {
		key[at] = ^byte(at * i)
	}
	return key
}

// goldenBlobs returns the blobs of tests/golden by name.
func goldenBlobs(t testing.TB) map[string][]byte {
	paths, _ := filepath.Glob("../../../../tests/golden/*.rbn")
	blobs := map[string][]byte{}
	for _, path := range paths {
		blob, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		blobs[strings.TrimSuffix(filepath.Base(path), ".rbn")] = blob
	}
	for name := range goldenKeys {
		if blobs[name] == nil {
			t.Fatalf("the golden blob %s is missing", name)
		}
	}
	return blobs
}

func mayContainKey(blob, key []byte) bool { return MayContain(blob, Hash(key)) }

// passing counts the golden keys from first on that a blob passes.
func passing(blob []byte, first, count int) (passed int) {
	for i := range count {
		if mayContainKey(blob, goldenKey(first+i)) {
			passed++
		}
	}
	return passed
}

func TestGoldenFiltersHoldTheirKeysAndFewOthers(t *testing.T) {
	blobs := goldenBlobs(t)
	for name, keys := range goldenKeys {
		blob := blobs[name]
		if passed := passing(blob, 0, keys); passed != keys {
			t.Errorf("%s holds %d of its %d keys", name, passed, keys)
		}
		var h header
		if !h.parse(blob) {
			t.Fatalf("%s is unreadable", name)
		}
		const others = 20_000
		mean := math.Ldexp(others, -int(h.checkBits))
		if passed := passing(blob, keys, others); float64(passed) > mean+5*math.Sqrt(mean) {
			t.Errorf("%s passes %d other keys, not about %.0f", name, passed, mean)
		}
	}
}

func TestOtherGoldenBlobsPassEveryKey(t *testing.T) {
	for name, blob := range goldenBlobs(t) {
		if _, isFilter := goldenKeys[name]; isFilter {
			continue
		}
		// Only a checksum shows what is wrong with these, and Pebble checks its own.
		if name == "rejected-flipped-bit" || name == "rejected-swapped-blocks-resealed" {
			continue
		}
		if passed := passing(blob, 0, 1000); passed != 1000 {
			t.Errorf("%s passes %d of 1000 keys", name, passed)
		}
	}
}

func TestEveryOtherLengthPassesEveryKey(t *testing.T) {
	for name, blob := range goldenBlobs(t) {
		if !strings.HasPrefix(name, "filter-") {
			continue
		}
		extended := append(blob, make([]byte, 300)...)
		for length := range len(extended) {
			if length != len(blob) && passing(extended[:length], 1<<20, 4) != 4 {
				t.Fatalf("%s denies a key at %d bytes of %d", name, length, len(blob))
			}
		}
	}
}

func TestQueriesDoNotAllocate(t *testing.T) {
	keys := [][]byte{goldenKey(0), goldenKey(16), goldenKey(100), goldenKey(200), goldenKey(299)}
	for name, blob := range goldenBlobs(t) {
		allocations := testing.AllocsPerRun(10, func() {
			for _, key := range keys {
				mayContainKey(blob, key)
			}
		})
		if allocations != 0 {
			t.Errorf("%s: %v allocations", name, allocations)
		}
	}
}
