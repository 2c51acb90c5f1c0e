package main

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	ribbon "libribbon/pebble"
)

const flushes, flushKeys, misses = 225, 2000, 200_000

// printReads prints how many tables a look-up of a missing key reads, under each way to set up filters.
func printReads() {
	withBloom := func(opts *pebble.Options) error {
		opts.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
		return nil
	}
	use := func(bits float64) func(*pebble.Options) error {
		return func(opts *pebble.Options) error { return ribbon.Use(opts, bits) }
	}
	budget := func(budget ribbon.Budget) func(*pebble.Options) error {
		return func(opts *pebble.Options) error { return ribbon.UseBudget(opts, budget) }
	}
	fmt.Println("| filters | bits per key | `Get`: false positives | `Get`: all reads | `SeekPrefixGE`: all reads |")
	fmt.Println("|---|--:|--:|--:|--:|")
	for _, c := range []struct {
		name   string
		setUp  func(*pebble.Options) error
		skipL6 bool
	}{
		{"Bloom 10", withBloom, false},
		{"`Use` 15", use(15), false},
		{"budget 10", budget(ribbon.Budget{BitsPerKey: 10}), false},
		{"Bloom 10, none on level 6", withBloom, true},
		{"`Use` 15, none on level 6", use(15), true},
		{"budget 10, `SkipL6`", budget(ribbon.Budget{BitsPerKey: 10, SkipL6: true}), false},
	} {
		// The sizes are small, so that a few megabytes fill several levels.
		opts := &pebble.Options{FS: vfs.NewMem(), Logger: quiet{pebble.DefaultLogger}, MemTableSize: 256 << 10, LBaseMaxBytes: 256 << 10}
		opts.TargetFileSizes[0] = 64 << 10
		check(c.setUp(opts))
		if c.skipL6 {
			opts.Levels[6].FilterPolicy = pebble.NoFilterPolicy
		}
		db := must(pebble.Open("db", opts))
		fill(db)
		fmt.Printf("| %s | %s |\n", c.name, countReads(db))
		check(db.Close())
	}
}

// fill writes random keys. It lets the compactions finish after each flush, so that the tree's shape
// does not depend on speed.
func fill(db *pebble.DB) {
	all := randomKeys(flushes*flushKeys, 16, 5)
	for i := range flushes * flushKeys {
		check(db.Set(all.at(i), all.at(i)[:8], pebble.NoSync))
		if (i+1)%flushKeys == 0 {
			check(db.Flush())
			for db.Metrics().Compact.NumInProgress != 0 {
				time.Sleep(time.Millisecond)
			}
		}
	}
}

// countReads returns the figures of one line of the table, per 100 missing keys.
func countReads(db *pebble.DB) string {
	absent := randomKeys(misses, 16, 6)
	// Pebble counts the reads that a filter let through. The reads for which no filter is asked are
	// counted here, from the tables' key ranges.
	var filterBytes, getsUnasked, seeksUnasked float64
	for level, tables := range must(db.SSTables(pebble.WithProperties())) {
		for _, table := range tables {
			filterBytes += float64(table.Properties.FilterSize)
			for i := range misses {
				if bytes.Compare(table.Smallest.UserKey, absent.at(i)) > 0 || bytes.Compare(absent.at(i), table.Largest.UserKey) > 0 {
					continue
				}
				if table.Properties.FilterSize == 0 {
					seeksUnasked++
				}
				if table.Properties.FilterSize == 0 || level == 6 {
					getsUnasked++
				}
			}
		}
	}
	falsePositives := func(finds func(key []byte) bool) float64 {
		before := db.Metrics().Filter.Misses
		for i := range misses {
			if finds(absent.at(i)) {
				log.Fatal("a missing key was found")
			}
		}
		return float64(db.Metrics().Filter.Misses - before)
	}
	gets := falsePositives(func(key []byte) bool {
		_, _, err := db.Get(key)
		return !errors.Is(err, pebble.ErrNotFound)
	})
	seeks := falsePositives(func(key []byte) bool {
		iterator := must(db.NewIter(&pebble.IterOptions{UseL6Filters: true}))
		defer func() { check(iterator.Close()) }()
		return iterator.SeekPrefixGE(key)
	})
	const per100 = 100.0 / misses
	return fmt.Sprintf("%.2f | %.2f | %.1f | %.2f", 8*filterBytes/(flushes*flushKeys),
		per100*gets, per100*(gets+getsUnasked), per100*(seeks+seeksUnasked))
}
