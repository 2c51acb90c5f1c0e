package ribbon

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2"
)

const bottomLevel = len(pebble.Options{}.Levels) - 1

// Budget is the space that a database's filters may take.
type Budget struct {
	// BitsPerKey is the average over the levels that get filters, from 1 to 32. These are real bits:
	// 10 takes the space of bloom.FilterPolicy(10).
	BitsPerKey float64

	// SkipL6 gives level 6 no filters. Get never reads them; only an iterator with UseL6Filters does.
	// Set it unless you use such iterators, or most of the space goes to filters that are never read.
	SkipL6 bool
}

// UseBudget gives every level a policy, such that small levels get more bits per key and the
// largest gets fewer. If look-ups ask all those levels, that wastes fewer reads than one rate for all
// in the same space: see [Budget.SkipL6]. Tables with Bloom filters stay filtered.
// After an error the options are unchanged.
//
// Call it last before [pebble.Open], and once for each database. It reads the options' sizes, and
// adds to their EventListener to follow the tree's shape. Until it has seen compactions, every level
// gets the average.
func UseBudget(opts *pebble.Options, budget Budget) error {
	if !(budget.BitsPerKey >= 1 && budget.BitsPerKey <= 32) {
		return fmt.Errorf("ribbon: a budget has 1 to 32 bits per key, not %v", budget.BitsPerKey)
	}
	t := newTree(opts, budget)
	for level := range opts.Levels {
		opts.Levels[level].FilterPolicy = pebble.NoFilterPolicy
		if level <= t.last {
			bits := func() float64 { return t.bits(level) }
			opts.Levels[level].FilterPolicy = &FilterPolicy{Logger: loggerOf(opts), bits: bits}
		}
	}
	opts.EventListener = t.listen(opts.EventListener)
	// A policy that is found by name does not know its level, so it gets the average.
	average := withBits(budget.BitsPerKey)
	average.Logger = loggerOf(opts)
	register(opts, average)
	return nil
}

// tree is what a budget knows of a database's levels. Sizes are in bytes, which stand in for keys.
type tree struct {
	average    float64
	last       int // the last level with filters
	baseSize   float64
	multiplier float64
	flushSize  float64
	sublevels  int

	mu   sync.Mutex
	base int // the level that level 0 compacts into
	// What has lately arrived in the last level, and how much of that kept the filter it came with.
	arrived, moved float64
}

func newTree(opts *pebble.Options, budget Budget) *tree {
	defaults := pebble.DefaultOptions()
	t := &tree{
		average:    budget.BitsPerKey,
		last:       bottomLevel,
		baseSize:   float64(cmp.Or(max(opts.LBaseMaxBytes, 0), defaults.LBaseMaxBytes)),
		multiplier: float64(cmp.Or(max(opts.Experimental.LevelMultiplier, 0), defaults.Experimental.LevelMultiplier)),
		flushSize:  float64(cmp.Or(opts.MemTableSize, defaults.MemTableSize)),
		// Level 0 is due for compaction at half its threshold, which may be set huge to mean never.
		sublevels: (min(cmp.Or(max(opts.L0CompactionThreshold, 0), defaults.L0CompactionThreshold), 64) + 1) / 2,
		base:      bottomLevel,
	}
	if budget.SkipL6 {
		t.last--
	}
	return t
}

// bits returns the bits per key for a table that is written for a level now, or 0 for no filter.
func (t *tree) bits(level int) float64 {
	t.mu.Lock()
	base, arrived, moved := t.base, t.arrived, t.moved
	t.mu.Unlock()
	if base == bottomLevel || arrived == 0 {
		return t.average
	}

	// Pebble spaces its levels evenly from the base level's size to the bottom's. Take the smallest
	// bottom that has this base level: a larger one then spends less than the budget, not more.
	steps := float64(bottomLevel - base)
	ratio := math.Pow(t.multiplier, (steps-1)/steps)
	lastSize := t.baseSize * math.Pow(ratio, float64(t.last-base))

	// Sorted loads and ingests put tables in the last level with the filters of higher ones. So each
	// run counts as at least that share of the last level.
	run := func(size float64) uint64 {
		const lastRun = 1 << 32
		return uint64(lastRun * min(max(size/lastSize, moved/arrived, 1.0/lastRun), 1))
	}
	var runs []uint64
	for range t.sublevels {
		runs = append(runs, run(t.flushSize))
	}
	for l := base; l <= t.last; l++ {
		runs = append(runs, run(t.baseSize*math.Pow(ratio, float64(l-base))))
	}
	bits := allotBits(runs, t.average)
	if level == 0 {
		return bits[0]
	}
	return bits[t.sublevels+max(level-base, 0)]
}

// listen returns a listener that informs the tree and then does what the given one does.
// Options.AddEventListener would not do: it silences the default handlers that the given one leaves
// to Pebble, such as that of background errors.
func (t *tree) listen(given *pebble.EventListener) *pebble.EventListener {
	var listener pebble.EventListener
	if given != nil {
		listener = *given
	}
	listener.CompactionEnd = both(t.compacted, listener.CompactionEnd)
	listener.TableIngested = both(t.ingested, listener.TableIngested)
	return &listener
}

func both[Info any](first, second func(Info)) func(Info) {
	if second == nil {
		return first
	}
	return func(info Info) {
		first(info)
		second(info)
	}
}

func (t *tree) compacted(info pebble.CompactionInfo) {
	// A compaction that only deletes has no true output level.
	if info.Err != nil || len(info.Input) < 2 || strings.HasSuffix(info.Reason, "delete-only") {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if info.Input[0].Level == 0 && info.Input[1].Level != 0 {
		t.base = info.Input[1].Level
	}
	if info.Output.Level != t.last {
		return
	}
	moved := strings.HasSuffix(info.Reason, "move") || strings.HasSuffix(info.Reason, "copy")
	for _, input := range info.Input {
		if input.Level < t.last {
			for _, table := range input.Tables {
				t.arrive(table.Size, moved)
			}
		}
	}
}

func (t *tree) ingested(info pebble.TableIngestInfo) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, table := range info.Tables {
		if info.Err == nil && table.Level == t.last {
			t.arrive(table.Size, true)
		}
	}
}

// arrive counts a table into the last level. Earlier ones fade over about a base level's worth.
func (t *tree) arrive(bytes uint64, moved bool) {
	size := float64(bytes)
	fade := math.Exp(-size / t.baseSize)
	t.arrived, t.moved = t.arrived*fade+size, t.moved*fade
	if moved {
		t.moved += size
	}
}
