package ribbon

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/objstorage/objstorageprovider"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	ribbonName = "bumpedribbon"
	bloomName  = "rocksdb.BuiltinBloomFilter"
)

// setUp is what a program does to its options before it opens the database.
type setUp func(*pebble.Options) error

func withRibbon(opts *pebble.Options) error { return Use(opts, 10) }

func withStockBloom(opts *pebble.Options) error {
	opts.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	return nil
}

func withBloomAndReading(opts *pebble.Options) error {
	UseForReading(opts)
	return withStockBloom(opts)
}

// byHand stops compactions, so that tables stay as they were flushed.
func byHand(s setUp) setUp {
	return func(opts *pebble.Options) error {
		opts.DisableAutomaticCompactions = true
		return s(opts)
	}
}

// audited returns a policy whose filters and answers the library checks, if the tests are built with
// the tag ribbon_reference.
var audited = func(policy *FilterPolicy) pebble.FilterPolicy { return policy }

// auditAll applies audited to every ribbon policy of the options.
func auditAll(opts *pebble.Options) {
	for level := range opts.Levels {
		if policy, ours := opts.Levels[level].FilterPolicy.(*FilterPolicy); ours {
			opts.Levels[level].FilterPolicy = audited(policy)
		}
	}
	if policy, ours := opts.Filters[ribbonName].(*FilterPolicy); ours {
		opts.Filters[ribbonName] = audited(policy)
	}
}

// logger keeps the errors that are logged.
type logger struct {
	sync.Mutex
	errors []string
}

func (*logger) Infof(string, ...any)              {}
func (*logger) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }

func (l *logger) Errorf(format string, args ...any) {
	l.Lock()
	defer l.Unlock()
	l.errors = append(l.errors, fmt.Sprintf(format, args...))
}

// store is a database, and a plain map of what it should hold.
type store struct {
	*testing.T
	db    *pebble.DB
	opts  *pebble.Options
	fs    vfs.FS
	log   logger
	model map[string]string
}

func newStore(t *testing.T, s setUp) *store {
	st := &store{T: t, fs: vfs.NewMem(), model: map[string]string{}}
	st.reopen(s)
	t.Cleanup(func() {
		st.check(st.db.Close())
		if len(st.log.errors) != 0 {
			t.Errorf("errors were logged: %q", st.log.errors)
		}
	})
	return st
}

func (s *store) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// reopen opens the database with small sizes, so that a few megabytes fill several levels.
func (s *store) reopen(with setUp) {
	if s.db != nil {
		s.check(s.db.Close())
	}
	s.opts = &pebble.Options{FS: s.fs, Logger: &s.log, MemTableSize: 256 << 10, LBaseMaxBytes: 256 << 10}
	s.opts.TargetFileSizes[0], s.opts.L0CompactionFileThreshold = 64<<10, 8
	s.check(with(s.opts))
	s.opts.EnsureDefaults()
	auditAll(s.opts)
	db, err := pebble.Open("db", s.opts)
	s.check(err)
	s.db = db
}

// key returns one of the keys that tests write. They sort by number, and have 9 to 300 bytes.
func key(number int) string {
	padding := number % 7
	if number%97 == 0 {
		padding = number % 292
	}
	return fmt.Sprintf("%09d%*s", number, padding, "")
}

// absentKey returns a key that no test writes, and that sorts next to key(number).
func absentKey(number int) string { return key(number) + "?" }

func (s *store) put(key, value string) {
	s.check(s.db.Set([]byte(key), []byte(value), pebble.NoSync))
	s.model[key] = value
}

func (s *store) delete(key string) {
	s.check(s.db.Delete([]byte(key), pebble.NoSync))
	delete(s.model, key)
}

// flushRandom writes one flush's worth of keys from a range.
func (s *store) flushRandom(random *rand.Rand, count, keyRange int) {
	for range count {
		s.put(key(random.IntN(keyRange)), fmt.Sprint(random.Uint32()))
	}
	s.check(s.db.Flush())
}

// ingest adds a table of consecutive keys, written with the options of level 0.
func (s *store) ingest(first, count int) {
	file, err := s.fs.Create("table", vfs.WriteCategoryUnspecified)
	s.check(err)
	writer := sstable.NewWriter(objstorageprovider.NewFileWritable(file), s.opts.MakeWriterOptions(0, s.db.TableFormat()))
	for number := first; number < first+count; number++ {
		s.check(writer.Set([]byte(key(number)), []byte("ingested")))
		s.model[key(number)] = "ingested"
	}
	s.check(writer.Close())
	s.check(s.db.Ingest(context.Background(), []string{"table"}))
}

func (s *store) compact(from, to string) {
	s.check(s.db.Compact(context.Background(), []byte(from), []byte(to), false))
}

// expect reads keys with Get, and with a prefix seek, which also asks the filters of level 6.
func (s *store) expect(keys ...string) {
	s.Helper()
	iterator, err := s.db.NewIter(&pebble.IterOptions{UseL6Filters: true})
	s.check(err)
	defer func() { s.check(iterator.Close()) }()
	for _, key := range keys {
		wanted, exists := s.model[key]
		if found := iterator.SeekPrefixGE([]byte(key)); found != exists || found && string(iterator.Value()) != wanted {
			s.Fatalf("a seek of %q found=%v, but it should have %q", key, found, wanted)
		}
		value, closer, err := s.db.Get([]byte(key))
		got := string(value)
		if !errors.Is(err, pebble.ErrNotFound) {
			s.check(err)
			s.check(closer.Close())
		}
		if (err == nil) != exists || got != wanted {
			s.Fatalf("Get(%q) gave %q, %v, but it should have %q", key, got, err, wanted)
		}
	}
}

func (s *store) expectAll() {
	s.Helper()
	s.expect(slices.Sorted(maps.Keys(s.model))...)
}

// probe looks for absent keys from a range. It returns Pebble's own counts of the table reads that
// filters skipped, and of those that they let through.
func (s *store) probe(count, keyRange int) (skipped, wasted int64) {
	before := s.db.Metrics().Filter
	keys := make([]string, count)
	for i := range keys {
		keys[i] = absentKey(i * keyRange / count)
	}
	s.expect(keys...)
	after := s.db.Metrics().Filter
	return after.Hits - before.Hits, after.Misses - before.Misses
}

// tables returns the properties of each level's tables.
func (s *store) tables() [][]pebble.SSTableInfo {
	levels, err := s.db.SSTables(pebble.WithProperties())
	s.check(err)
	return levels
}

func (s *store) expectPolicies(wanted ...string) {
	s.Helper()
	names := map[string]bool{}
	for _, table := range slices.Concat(s.tables()...) {
		names[table.Properties.FilterPolicyName] = true
	}
	if got := slices.Sorted(maps.Keys(names)); !slices.Equal(got, wanted) {
		s.Fatalf("the tables have the policies %q, not %q", got, wanted)
	}
}
