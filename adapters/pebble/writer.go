package ribbon

import (
	"errors"
	"fmt"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"libribbon/pebble/internal/blob"
)

// passAll is the whole of a filter that passes every key. No blob starts with this byte.
const passAll = 0

var errReadOnly = errors.New("ribbon: the zero FilterPolicy only reads: make one with NewFilterPolicy")

// builders passes a builder's memory from one table to the next, since Pebble makes a new writer for
// each table. The garbage collector frees the builders that stay idle.
var builders = sync.Pool{New: func() any { return new(builder) }}

// writer hashes a table's keys and hands the hashes to a builder.
type writer struct {
	policy  *FilterPolicy
	builder *builder // This is nil between filters.
	bits    float64  // This is 0 if the current filter is to pass every key.
}

// start begins a filter, and settles its bits per key.
func (w *writer) start() {
	w.builder = builders.Get().(*builder)
	if w.policy.bits != nil {
		w.bits = w.policy.bits()
	}
}

// AddKey adds a key to the current filter.
func (w *writer) AddKey(key []byte) {
	if w.builder == nil {
		w.start()
	}
	if w.bits != 0 {
		w.builder.Add(blob.Hash(key))
	}
}

// Finish appends the filter to dst and resets the writer. Pebble takes no error here, so a failed
// build is logged, and gives a filter that passes every key.
func (w *writer) Finish(dst []byte) []byte {
	if w.builder == nil {
		w.start()
	}
	filter, err := w.build(dst)
	if err == nil {
		builders.Put(w.builder)
	} else {
		filter = append(dst, passAll)
		logger := w.policy.Logger
		if logger == nil {
			logger = pebble.DefaultLogger
		}
		logger.Errorf("%v; this table's filter passes every key", err)
	}
	*w = writer{policy: w.policy}
	return filter
}

func (w *writer) build(dst []byte) (_ []byte, err error) {
	if w.policy.bits == nil {
		return nil, errReadOnly
	}
	if w.bits == 0 {
		return append(dst, passAll), nil
	}
	// A defect in the builder must not stop the database.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("ribbon: the builder panicked: %v", cause)
		}
	}()
	return w.builder.Finish(dst, w.bits)
}
