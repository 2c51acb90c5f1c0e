package ribbon

import (
	"math"
	"slices"
)

// These formulas are the library's, so that a setting means the same in every adapter.

// A filter has from 1 to mostBits fingerprint bits per key.
const mostBits = 32

// bitsForRate returns the fingerprint bits per key that give a false-positive rate. The fraction is
// the share of the keys that get one more bit.
func bitsForRate(rate float64) float64 {
	// The rate is fraction × 2^exponent, with a fraction from 0.5 to below 1.
	fraction, exponent := math.Frexp(rate)
	return min(max(float64(-exponent)+2*(1-fraction), 1), mostBits)
}

// bloomRate returns the false-positive rate of RocksDB's Bloom filter, which keeps each key in one
// line of 512 bits. It is the mean for a line that is one standard deviation fuller than average and
// a line that is as much emptier.
func bloomRate(bitsPerKey float64) float64 {
	// RocksDB reads larger settings as 100.
	bitsPerKey = min(bitsPerKey, 100)
	// These are the most bits per key for which RocksDB makes 1, 2, 3, … probes.
	steps := []float64{2.08, 3.58, 5.1, 6.64, 8.3, 10.07, 11.72, 14.001, 16.05, 18.3, 22.001, 25.501}
	step, _ := slices.BinarySearch(steps, bitsPerKey)
	probes := float64(step + 1)
	if step == len(steps) {
		probes = min(math.Ceil(bitsPerKey/2)-2, 24)
	}
	lineRate := func(keys float64) float64 { return math.Pow(1-math.Exp(-probes*keys/512), probes) }
	keys := 512 / bitsPerKey
	return (lineRate(keys+math.Sqrt(keys)) + lineRate(keys-math.Sqrt(keys))) / 2
}

// allotBits shares an average of bits per key, from 1 to 32, among sorted runs of the given sizes.
// No size may be 0. A run of half the size gets one more bit. The largest runs get 0, which means no
// filter, if their bits save more reads in the other runs.
func allotBits(runs []uint64, average float64) []float64 {
	var budget float64
	for _, keys := range runs {
		budget += float64(keys) * average
	}
	// share gives bits to the runs of up to mostKeys. A run of one key would get topBits.
	share := func(mostKeys uint64, topBits float64) (bits []float64, cost, wastedReads float64) {
		bits = make([]float64, len(runs))
		for i, keys := range runs {
			if keys <= mostKeys {
				bits[i] = min(max(topBits-math.Log2(float64(keys)), 1), mostBits)
			}
			cost += float64(keys) * bits[i]
			wastedReads += math.Exp2(-bits[i])
		}
		return bits, cost, wastedReads
	}
	best, _, leastWasted := share(0, 0)
	for _, mostKeys := range slices.Backward(slices.Compact(slices.Sorted(slices.Values(runs)))) {
		// Find the most bits that the budget pays for.
		var topBits float64
		for step := 64.0; step > 1e-12; step /= 2 {
			if _, cost, _ := share(mostKeys, topBits+step); cost <= budget {
				topBits += step
			}
		}
		bits, _, wasted := share(mostKeys, topBits)
		if wasted >= leastWasted {
			break
		}
		best, leastWasted = bits, wasted
	}
	return best
}
