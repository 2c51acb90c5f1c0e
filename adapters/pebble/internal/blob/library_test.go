//go:build ribbon_reference

package blob

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"syscall"
	"testing"

	"libribbon/pebble/internal/reference"
)

func init() { askLibrary = libraryAgrees }

// libraryAgrees requires that the library verifies a filter from the Go builder, finds the rate that
// was asked for, and gives the Go reader's answer for each hash.
func libraryAgrees(t testing.TB, filter []byte, distinct int, bitsPerKey float64, hashes []uint64) {
	t.Helper()
	keys, rate := reference.Inspect(filter)
	// A key also passes if it shares its hash with one that was added.
	most := rateOf(bitsPerKey)*(1+1e-9) + float64(distinct)/(1<<64)
	if !reference.Verify(filter) || keys != uint64(distinct) || rate > most || distinct >= 20_000 && rate < 0.995*most {
		t.Fatalf("%d keys at %v bits: the library finds %d keys, a rate of %g, and intact=%v",
			distinct, bitsPerKey, keys, rate, reference.Verify(filter))
	}
	for _, x := range hashes {
		if maybe := reference.QueryHash(filter, CallersHash(x)); maybe != MayContain(filter, x) {
			t.Fatalf("%d keys at %v bits: the library says maybe=%v of hash %#x", distinct, bitsPerKey, maybe, x)
		}
	}
}

// fence is memory between two pages that cannot be read, so that a load outside a blob faults.
type fence []byte

func newFence(t testing.TB) fence {
	const size = 2 << 20
	page := os.Getpagesize()
	memory, err := syscall.Mmap(-1, 0, size+2*page, syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { syscall.Munmap(memory) })
	inside := memory[page : page+size : page+size]
	if err := syscall.Mprotect(inside, syscall.PROT_READ|syscall.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	return inside
}

// compare requires the library's verdict on a blob, and its answer for each key. It returns whether
// the blob is readable.
func (f fence) compare(t testing.TB, blob []byte, keys [][]byte) bool {
	first, last := f[:len(blob)], f[len(f)-len(blob):]
	copy(first, blob)
	copy(last, blob)
	describe := func() string { return fmt.Sprintf("%d bytes that start %x", len(blob), blob[:min(len(blob), 96)]) }
	readable, _ := reference.Query(blob, nil)
	if new(header).parse(last) != readable {
		t.Fatalf("the library says readable=%v of %s", readable, describe())
	}
	for _, key := range keys {
		if _, maybe := reference.Query(blob, key); mayContainKey(first, key) != maybe || mayContainKey(last, key) != maybe {
			t.Fatalf("the library says maybe=%v of key %x in %s", maybe, key, describe())
		}
	}
	return readable
}

func keyRange(first, count int) (keys [][]byte) {
	for i := range count {
		keys = append(keys, goldenKey(first+i))
	}
	return keys
}

func TestHashIsTheLibrarys(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for length := range 5000 {
		key := make([]byte, length)
		random.Read(key)
		if CallersHash(Hash(key)) != reference.Hash(key) {
			t.Fatalf("the hashes of %d bytes differ", length)
		}
	}
}

func TestGoldenBlobsAnswerAsInTheLibrary(t *testing.T) {
	f, keys := newFence(t), append(keyRange(0, 5000), keyRange(1<<20, 5000)...)
	for _, blob := range goldenBlobs(t) {
		f.compare(t, blob, keys)
	}
}

func TestEverySizeAndWidthAnswersAsInTheLibrary(t *testing.T) {
	f, random := newFence(t), rand.New(rand.NewPCG(1, 1))
	all, absent := keyRange(0, 80_000), keyRange(1<<20, 300)
	check := func(count int, options reference.Options) {
		blob, err := reference.Build(all[:count], options)
		if err != nil {
			t.Fatal(err)
		}
		if passed := passing(blob, 0, count); passed != count {
			t.Fatalf("%d of %d keys pass with %+v", passed, count, options)
		}
		if !f.compare(t, blob, absent) {
			t.Fatalf("%d keys with %+v are unreadable", count, options)
		}
		// An added key fails on one flipped bit in any column, so no column may go unread.
		for range 1 + count/20 {
			blob[len(blob)-1-random.IntN(len(blob)*3/4)] ^= 1 << random.IntN(8)
		}
		f.compare(t, blob, all[:min(count, 2000)])
	}
	for count := range 1100 {
		check(count, reference.Options{Bits: 1 + 31*random.Float64()*random.Float64()})
	}
	for bits := 1.0; bits <= 32; bits += 0.5 {
		for _, count := range []int{40, 1100 + random.IntN(5000), 20_000 + random.IntN(60_000)} {
			check(count, reference.Options{
				Bits:           bits,
				Seed:           random.Uint64() * uint64(random.IntN(3)/2),
				Compact:        random.IntN(3) == 0,
				BlockChecksums: random.IntN(3) == 0,
			})
		}
	}
}

func TestEveryValueOfEachHeaderByteAnswersAsInTheLibrary(t *testing.T) {
	f, keys := newFence(t), keyRange(290, 20)
	blobs := goldenBlobs(t)
	for name := range goldenKeys {
		blob := blobs[name]
		for at := range min(len(blob), longFixed+3*8) {
			changed := slices.Clone(blob)
			for value := range 256 {
				changed[at] = byte(value)
				f.compare(t, changed, keys)
			}
		}
	}
}

// repair makes a blob's length and the long form's band_at agree with the rest, where it can.
// Random changes seldom get past those two.
func repair(blob []byte) {
	switch {
	case len(blob) < 4:
	case blob[0] != versionTag:
		blob[2] = byte(len(blob))
	case blob[1]&flagLong == 0:
		binary.LittleEndian.PutUint16(blob[2:], uint16(len(blob)))
	case len(blob) >= longFixed && len(blob) >= longFixed+8*int(blob[4]):
		binary.LittleEndian.PutUint64(blob[8:], uint64(len(blob)))
		gap, bucketGroups := uint64(3), uint64(32)
		if blob[1]&flagLongRows != 0 {
			gap, bucketGroups = 5, 64
		}
		var buckets uint64
		for i := range int(blob[4]) {
			word := binary.LittleEndian.Uint64(blob[longFixed+8*i:])
			groups := word >> 8
			if byte(word) != 0 {
				groups += gap << byte(word)
			}
			buckets += (groups + bucketGroups - 1) / bucketGroups
		}
		bandAt := longFixed + 8*uint64(blob[4]) + (buckets+1)/2
		if blob[7] != 0 {
			bandAt += 4 * (uint64(len(blob))>>blob[7] + 1)
		}
		binary.LittleEndian.PutUint64(blob[48:], bandAt)
	}
}

// forge returns random bytes under a header whose fields lie about their limits. No builder would
// write it: rows may start past the band, and the band may end at the blob's last byte but four.
func forge(random *rand.Rand) []byte {
	blob := make([]byte, 7+random.IntN(250))
	if random.IntN(4) == 0 {
		blob = make([]byte, 512<<random.IntN(2))
	}
	for i := range blob {
		blob[i] = byte(random.Uint32())
	}
	pick := func(values ...uint64) uint64 { return values[random.IntN(len(values))] }
	upTo := func(most uint64) uint64 { return random.Uint64N(most + 1) }
	switch form := random.IntN(4); {
	case form == 0 || len(blob) < 24:
		blob[0] = byte(pick(tinyTag, smallTag) | upTo(15))
		blob[1] &= byte(pick(0xFF, 0xC0))
	case form == 1 || len(blob) < longFixed+8*(maxLayers+1):
		blob[0], blob[1] = versionTag, flagChecked|blob[1]&(flagLongRows|flagSeeded|layerCounts)
		blob[5], blob[7], blob[8] = byte(upTo(1)), byte(upTo(20)), byte(upTo(attempts))
		for at := shortFixed; at < 23; at += 2 {
			binary.LittleEndian.PutUint16(blob[at:], uint16(pick(upTo(1), upTo(40), upTo(300))))
		}
	default:
		layers, checkBits := pick(upTo(2), upTo(maxLayers+1)), upTo(maxCheckBits+1)
		copy(blob, []byte{versionTag, byte(pick(1, 3)), 0, byte(checkBits), byte(layers), byte(upTo(20)),
			byte(upTo(attempts)), byte(pick(0, 0, 0, 8, 9, 10))})
		for i := range layers {
			shardBits := pick(0, 0, 1, 2, upTo(maxShardBits+1))
			starts := upTo(40)
			if shardBits != 0 {
				starts = pick(32-3, 64-3, 64-5) << shardBits
			}
			binary.LittleEndian.PutUint64(blob[longFixed+8*i:], starts<<8|shardBits)
		}
		repair(blob)
		room := 8 * (uint64(len(blob)) - min(binary.LittleEndian.Uint64(blob[48:])+4, uint64(len(blob))))
		slots := pick(room/max(checkBits, 1)+upTo(1), room/(checkBits+1)+upTo(1), upTo(100))
		firstWide := pick(noWide, noWide+upTo(1), upTo(slots/16+2), 0)
		for i, field := range []uint64{pick(upTo(slots), slots+upTo(1)), slots, firstWide, pick(0, random.Uint64())} {
			binary.LittleEndian.PutUint64(blob[16+8*i:], field)
		}
	}
	repair(blob)
	return blob
}

func TestForgedBlobsAnswerAsInTheLibrary(t *testing.T) {
	f, random, keys := newFence(t), rand.New(rand.NewPCG(2, 2)), keyRange(300, 64)
	const rounds = 50_000
	readable := 0
	for range rounds {
		if f.compare(t, forge(random), keys) {
			readable++
		}
	}
	if readable < rounds/4 || readable > rounds*3/4 {
		t.Errorf("%d of %d forged blobs are readable, so one side is hardly tested", readable, rounds)
	}
}

func FuzzReader(f *testing.F) {
	for _, blob := range goldenBlobs(f) {
		f.Add(blob, []byte("key"))
	}
	random := rand.New(rand.NewPCG(3, 3))
	for range 50 {
		f.Add(forge(random), []byte{})
	}
	memory, keys := newFence(f), keyRange(290, 30)
	f.Fuzz(func(t *testing.T, blob, key []byte) {
		blob = slices.Clone(blob[:min(len(blob), len(memory)/2)])
		memory.compare(t, blob, [][]byte{key})
		repair(blob)
		memory.compare(t, blob, append(keys, key))
	})
}
