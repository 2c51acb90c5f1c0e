package blob

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"testing"
)

// askLibrary is set if the tests are built with the tag ribbon_reference.
var askLibrary func(t testing.TB, filter []byte, distinct int, bitsPerKey float64, hashes []uint64)

// A run that cannot link the library shows by this digest that it wrote the same filters as one that can.
var (
	digestFile = flag.String("digest", "", "write a digest of all the filters that were built to this file")
	allFilters = sha256.New()
)

func TestMain(m *testing.M) {
	m.Run()
	if *digestFile != "" {
		if err := os.WriteFile(*digestFile, fmt.Appendf(nil, "%x\n", allFilters.Sum(nil)), 0o666); err != nil {
			log.Fatal(err)
		}
	}
}

func rateOf(bitsPerKey float64) float64 {
	whole, share := math.Modf(bitsPerKey)
	return math.Exp2(-whole) * (1 - share/2)
}

func randomHashes(seed uint64, count int) []uint64 {
	random, hashes := rand.New(rand.NewPCG(seed, uint64(count))), make([]uint64, count)
	for i := range hashes {
		hashes[i] = random.Uint64()
	}
	return hashes
}

func finish(t testing.TB, b *Builder, hashes []uint64, bitsPerKey float64) []byte {
	for _, x := range hashes {
		b.Add(x)
	}
	filter, err := b.Finish(nil, bitsPerKey)
	if err != nil {
		t.Fatal(err)
	}
	return filter
}

// build returns a filter of the hashes, after the checks that every filter must pass.
func build(t testing.TB, b *Builder, hashes []uint64, bitsPerKey float64) ([]byte, header) {
	t.Helper()
	filter := finish(t, b, hashes, bitsPerKey)
	allFilters.Write(filter)
	distinct := slices.Compact(slices.Sorted(slices.Values(hashes)))
	var h header
	if !h.parse(filter) || h.keys != uint64(len(distinct)) || h.slots > h.keys+h.keys/50+800 {
		t.Fatalf("%d keys at %v bits gave the header %+v", len(distinct), bitsPerKey, h)
	}
	for _, x := range distinct {
		if !MayContain(filter, x) {
			t.Fatalf("%d keys at %v bits: hash %#x is lost", len(distinct), bitsPerKey, x)
		}
	}
	if askLibrary != nil {
		askLibrary(t, filter, len(distinct), bitsPerKey, append(distinct, randomHashes(0, 300)...))
	}
	return filter, h
}

func TestEverySizeAndWidthHoldsItsKeys(t *testing.T) {
	var b Builder
	random := rand.New(rand.NewPCG(1, 1))
	for count := range 1100 {
		build(t, &b, randomHashes(1, count), 1+float64(random.IntN(31*64+1))/64)
	}
	for bits := 1.0; bits <= 32; bits += 0.5 {
		for _, count := range []int{1, 40, 1100 + random.IntN(20_000)} {
			build(t, &b, randomHashes(2, count), bits)
		}
	}
	// These lie around the end of a block, the end of the short form, and the first shards.
	for _, count := range []int{blockLen, blockLen + 1, 65_535, 65_536, 69_291, 69_292} {
		build(t, &b, randomHashes(3, count), 6.8)
	}
}

func TestLargeFiltersAreCloseToTheBound(t *testing.T) {
	var b Builder
	// The second layer of the last has shards too.
	for _, c := range [][2]int{{100_000, 4}, {100_000, 7}, {140_000, 16}, {270_000, 10}, {1_300_000, 7}} {
		filter, h := build(t, &b, randomHashes(4, c[0]), float64(c[1]))
		above := 8*float64(len(filter))/float64(c[0]*c[1]) - 1
		t.Logf("%d keys at %d bits are %.3f%% above the bound", c[0], c[1], 100*above)
		if above > 0.001+0.016/float64(c[1]) || h.seed != 0 {
			t.Fail()
		}
	}
	if b.layers[1].shardBits() == 0 {
		t.Error("no second layer had shards")
	}
}

func TestAbsentKeysPassAtTheRateOfTheBits(t *testing.T) {
	var b Builder
	absent := randomHashes(5, 200_000)
	for _, count := range []int{3000, 80_000} {
		for _, bits := range []float64{1, 1.5, 3.05, 3.97, 6.75} {
			filter, _ := build(t, &b, randomHashes(6, count), bits)
			passed := 0
			for _, x := range absent {
				if MayContain(filter, x) {
					passed++
				}
			}
			if mean := rateOf(bits) * float64(len(absent)); math.Abs(float64(passed)-mean) > 4*math.Sqrt(mean)+mean/200 {
				t.Errorf("%d keys at %v bits pass %d others, not about %.0f", count, bits, passed, mean)
			}
		}
	}
}

func TestSmallSetsSpreadOverAllAttempts(t *testing.T) {
	var b Builder
	var seen [attempts]int
	for seed := range uint64(30 * attempts) {
		_, h := build(t, &b, randomHashes(seed, 2), 7)
		seen[h.attempt]++
	}
	if slices.Min(seen[:]) < 10 || slices.Max(seen[:]) > 60 {
		t.Errorf("the attempts were used %v times", seen)
	}
}

func TestRepeatsTakeNoSpace(t *testing.T) {
	var b Builder
	some, many := randomHashes(7, 100), randomHashes(7, 80_000)
	for i, hashes := range [][]uint64{
		{0, 0, 0},
		slices.Repeat(some[:1], 1_000_000),
		slices.Repeat(some[:2], 500_000),
		slices.Repeat(some, 2),
		slices.Repeat(some, 1000),
		slices.Repeat(many, 2),
		slices.Concat(many, many[:1]),
		slices.Concat(many, slices.Repeat(some[:2], 60)),
	} {
		if _, h := build(t, &b, hashes, 7); h.slots > h.keys+h.keys/500+20 || h.seed != 0 {
			t.Errorf("set %d has %d slots for %d keys, and the seed %d", i, h.slots, h.keys, h.seed)
		}
	}
}

func TestVersionsOfAKeyTakeNoMemory(t *testing.T) {
	var b Builder
	for range 1_000_000 {
		b.Add(1)
	}
	if b.keys.n != 1 {
		t.Errorf("the builder holds %d hashes", b.keys.n)
	}
}

// crowds are ways to make a hash that is far from random out of one that is.
var crowds = []func(i int, x uint64) uint64{
	func(i int, _ uint64) uint64 { return uint64(i) },           // all in the first group
	func(_ int, x uint64) uint64 { return x | 0xFFFF<<48 },      // all at the end
	func(_ int, x uint64) uint64 { return x >> 1 },              // half the band is empty
	func(_ int, x uint64) uint64 { return x &^ (0xFF << 24) },   // every threshold bumps them
	func(_ int, x uint64) uint64 { return x | 0xFF<<24 },        // only the last threshold does
	func(_ int, x uint64) uint64 { return x &^ (0xFFFF << 40) }, // 256 heaps
	func(_ int, x uint64) uint64 { // random in the first layer, but not once they are bumped
		return unstir(x>>8, golden)
	},
}

func TestCrowdedKeysGetASeedAndTheUsualSize(t *testing.T) {
	var b Builder
	for kind, crowd := range crowds {
		for _, count := range []int{200, 5000, 80_000} {
			hashes := randomHashes(8, count)
			for i, x := range hashes {
				hashes[i] = crowd(i, x)
			}
			if _, h := build(t, &b, hashes, 7.5); count == 80_000 && (h.seed == 0 || h.slots > h.keys*1005/1000) {
				t.Errorf("crowd %d has %d slots for %d keys, and the seed %d", kind, h.slots, h.keys, h.seed)
			}
		}
	}
}

func TestKeysCraftedAgainstASeedGetAnother(t *testing.T) {
	var b Builder
	var hashes []uint64
	var seed uint64
	for range 5 {
		for i := range uint64(2000) {
			hashes = append(hashes, i, unstir(i, seed))
		}
		_, h := build(t, &b, hashes, 7)
		if h.seed == 0 || h.seed == seed {
			t.Fatalf("the seed is %d after %d", h.seed, seed)
		}
		seed = h.seed
	}
}

func TestAUsedBuilderWritesWhatANewOneDoes(t *testing.T) {
	var used Builder
	for i, count := range []int{80_000, 10, 5000, 0, 70_000, 300} {
		hashes, bits := randomHashes(9, count), 32-5.5*float64(i)
		if filter, _ := build(t, &used, hashes, bits); !bytes.Equal(filter, finish(t, new(Builder), hashes, bits)) {
			t.Errorf("the filters of %d keys differ", count)
		}
	}
}

func TestMemoryIsSmallAndReused(t *testing.T) {
	for _, c := range [][2]int{{20_000, 24}, {69_000, 24}, {200_000, 16}, {1_000_000, 12}} {
		b, hashes := new(Builder), randomHashes(10, c[0])
		// This counts all that a build allocates, garbage included, but not the filter.
		allocated := func() float64 {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			filter := finish(t, b, hashes, 7)
			runtime.ReadMemStats(&after)
			return float64(int(after.TotalAlloc-before.TotalAlloc)-cap(filter)) / float64(c[0])
		}
		first, second := allocated(), allocated()
		t.Logf("%d keys take %.2f bytes each, and %.2f in the next build", c[0], first, second)
		// The race detector makes the filter's bytes twice.
		if first > float64(c[1]) || second > 1 {
			t.Fail()
		}
		build(t, b, hashes, 7)
	}
}

// FuzzBuilder builds a filter of random hashes, some of them crowded or repeated, and of given ones.
func FuzzBuilder(f *testing.F) {
	for kind := range uint8(len(crowds)) {
		f.Add(uint64(kind), 3000*uint32(kind), kind, 40*kind, uint16(kind)<<13, []byte("12345678abcdefgh12345678"))
	}
	var b Builder
	f.Fuzz(func(t *testing.T, seed uint64, count uint32, kind, share uint8, bits uint16, given []byte) {
		// Small sets are the most varied, and the quickest.
		hashes := randomHashes(seed, int(count%150_000>>(seed%10)))
		for i := range len(hashes) * int(share) / 255 {
			if k := int(kind) % (len(crowds) + 1); k < len(crowds) {
				hashes[i] = crowds[k](i, hashes[i])
			} else {
				hashes[i] = hashes[len(hashes)-1-i/2]
			}
		}
		for ; len(given) >= 8; given = given[8:] {
			hashes = append(hashes, binary.LittleEndian.Uint64(given))
		}
		build(t, &b, hashes, 1+31*float64(bits)/math.MaxUint16)
	})
}
