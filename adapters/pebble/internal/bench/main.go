// Bench measures the ribbon policy against Pebble's Bloom filter, and prints the tables of
// docs/pebble.md. The two take turns, and each ratio is the median over the turns.
//
// Its arguments name the tables to print: sizes, space, builds, queries and reads.
package main

import (
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"

	ribbon "libribbon/pebble"
)

var (
	tableSizes = []int{100, 1_000, 20_000, 200_000, 1_000_000}
	keyLengths = []int{16, 40, 100}
	bloomBits  = []int{6, 10, 16}

	verbose = flag.Bool("v", false, "also print each setting's nanoseconds, ribbon / Bloom")
)

func main() {
	flag.Parse()
	tables := map[string]func(){
		"sizes": printSizes, "space": printSpace, "builds": printBuilds, "queries": printQueries, "reads": printReads,
	}
	for _, name := range flag.Args() {
		if tables[name] == nil {
			log.Fatalf("there is no table %q", name)
		}
		tables[name]()
		fmt.Println()
	}
}

func printBuilds() {
	fmt.Println("| keys per table | bytes | build |")
	fmt.Println("|--:|--:|--:|")
	printRatios(2, workload.compareBuilds)
}

func printQueries() {
	fmt.Println("| keys per table | query, absent | query, present | `Get`, absent | `Get`, present |")
	fmt.Println("|--:|--:|--:|--:|--:|")
	printRatios(4, func(w workload, ours, peer pebble.FilterPolicy) []result {
		if w.size > mostGetKeys {
			return w.compareQueries(ours, peer)
		}
		return append(w.compareQueries(ours, peer), compareGets(w.size, w.present.length, ours, peer)...)
	})
}

// printRatios prints a line for each size of table. The ribbon policy gets the rate that Bloom is
// measured to have.
func printRatios(count int, compare func(w workload, ours, peer pebble.FilterPolicy) []result) {
	for _, size := range tableSizes {
		columns := make([][]float64, count)
		for _, length := range keyLengths {
			w := newWorkload(size, length)
			for _, bits := range bloomBits {
				peer := bloom.FilterPolicy(bits)
				results := compare(w, must(ribbon.NewFilterPolicyWithRate(w.rate(peer, w.build(peer)))), peer)
				for i, result := range results {
					columns[i] = append(columns[i], result.ratio)
				}
				if *verbose {
					log.Printf("%d keys of %d bytes, %d bits: %v", size, length, bits, results)
				}
			}
		}
		fmt.Printf("| %s |", withCommas(size))
		for _, ratios := range columns {
			fmt.Printf(" %s |", meanAndWorst(ratios))
		}
		fmt.Println()
	}
}

// printSpace prints how far filters are above the least possible size, and the bytes per key that a
// first build takes from Go's heap, garbage included, apart from the filter itself.
func printSpace() {
	fmt.Println("| keys per table | % above the bound, 4 bits | 7 bits | 16 bits | build memory | Bloom's |")
	fmt.Println("|--:|--:|--:|--:|--:|--:|")
	for _, size := range []int{1_000, 20_000, 100_000, 200_000, 1_000_000} {
		fmt.Printf("| %s |", withCommas(size))
		w := workload{tables: 4_000_000 / size, size: size, present: randomKeys(4_000_000, 16, 1)}
		for _, bits := range []int{4, 7, 16} {
			var above []float64
			for _, filter := range w.build(must(ribbon.NewFilterPolicyWithRate(1 / float64(int(1)<<bits)))) {
				above = append(above, 100*(8*float64(len(filter))/float64(size*bits)-1))
			}
			fmt.Printf(" %s |", meanAndWorst(above))
		}
		w.tables = 1
		for _, policy := range []pebble.FilterPolicy{must(ribbon.NewFilterPolicy(10)), bloom.FilterPolicy(10)} {
			// Two collections empty the pools.
			runtime.GC()
			runtime.GC()
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			filter := w.build(policy)[0]
			runtime.ReadMemStats(&after)
			fmt.Printf(" %.1f |", float64(int(after.TotalAlloc-before.TotalAlloc)-cap(filter))/float64(size))
		}
		fmt.Println()
	}
}

// printSizes prints what each setting of the two policies gives.
func printSizes() {
	fmt.Println("| setting | Bloom: bits per key | false positives | ribbon: bits per key | false positives |")
	fmt.Println("|--:|--:|--:|--:|--:|")
	w := newWorkload(200_000, 16)
	for _, bits := range bloomBits {
		fmt.Printf("| %d |", bits)
		for _, policy := range []pebble.FilterPolicy{bloom.FilterPolicy(bits), must(ribbon.NewFilterPolicy(float64(bits)))} {
			filters := w.build(policy)
			fmt.Printf(" %.2f | %.3f%% |", w.bitsPerKey(filters), 100*w.rate(policy, filters))
		}
		fmt.Println()
	}
}

// result is one cost of the ribbon policy and of Bloom.
type result struct{ ours, peer, ratio float64 }

func (r result) String() string { return fmt.Sprintf("%.1f/%.1f=%.2f", r.ours, r.peer, r.ratio) }

// alternate times two functions of the turn's number, each of which does so many operations.
func alternate(turns, operations int, ours, peer func(turn int)) result {
	var times [2][]float64
	var ratios []float64
	for turn := range turns {
		for _, side := range []int{turn % 2, 1 - turn%2} {
			start := time.Now()
			[]func(int){ours, peer}[side](turn)
			times[side] = append(times[side], float64(time.Since(start))/float64(operations))
		}
		ratios = append(ratios, times[0][turn]/times[1][turn])
	}
	return result{median(times[0]), median(times[1]), median(ratios)}
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

func meanAndWorst(ratios []float64) string {
	if len(ratios) == 0 {
		return "–"
	}
	var sum float64
	for _, ratio := range ratios {
		sum += ratio
	}
	return fmt.Sprintf("%.2f (%.2f)", sum/float64(len(ratios)), slices.Max(ratios))
}

func withCommas(n int) string {
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", withCommas(n/1000), n%1000)
}

// keys is keys of one length, end to end.
type keys struct {
	bytes  []byte
	length int
}

func randomKeys(count, length int, seed byte) keys {
	k := keys{make([]byte, count*length), length}
	rand.NewChaCha8([32]byte{seed}).Read(k.bytes)
	return k
}

func (k keys) at(i int) []byte { return k.bytes[i*k.length:][:k.length] }

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
