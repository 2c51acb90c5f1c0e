//go:build ribbon_cgo && cgo

// Package library builds filters with libribbon, through cgo.
package library

// With --static the flags suit both the shared library and the archive.

// #cgo pkg-config: --static ribbon
// #include <ribbon.h>
import "C"

import (
	"errors"
	"runtime"
	"slices"
	"unsafe"

	"libribbon/pebble/internal/blob"
)

// batchKeys is how many hashes go to the library in one call. Most tables need only a few calls,
// and the batch takes 512 KiB.
const batchKeys = 1 << 16

// Builder has the methods of [blob.Builder]. The zero value is ready for use.
type Builder struct {
	c     *C.rbn_builder
	batch []uint64
	err   error // the first failure of this filter
}

// Add adds a key by its [blob.Hash].
func (b *Builder) Add(hash uint64) {
	if len(b.batch) == cap(b.batch) {
		b.flush()
	}
	b.batch = append(b.batch, hash)
}

// flush empties the batch into the library's builder, which it makes at the first call.
func (b *Builder) flush() {
	defer runtime.KeepAlive(b)
	if b.c == nil && b.err == nil {
		b.batch = make([]uint64, 0, batchKeys)
		options := C.rbn_options{struct_size: C.sizeof_rbn_options, block_size: 1}
		var c *C.rbn_builder
		if b.err = check(C.rbn_builder_new(&options, &c)); b.err == nil {
			// Pebble drops a writer without notice when a flush or a compaction fails.
			b.c = c
			runtime.SetFinalizer(b, func(b *Builder) { C.rbn_builder_free(b.c) })
		}
	}
	if b.err == nil {
		for i, hash := range b.batch {
			b.batch[i] = blob.CallersHash(hash)
		}
		b.err = check(C.rbn_builder_add_hashes(b.c, (*C.uint64_t)(unsafe.SliceData(b.batch)), C.size_t(len(b.batch))))
	}
	b.batch = b.batch[:0]
}

// Finish appends a filter to dst, with 1 to 32 fingerprint bits per key, and empties the builder.
// After an error it returns dst as it was, and the builder must not be used again.
func (b *Builder) Finish(dst []byte, bitsPerKey float64) ([]byte, error) {
	defer runtime.KeepAlive(b)
	if b.flush(); b.err != nil {
		return dst, b.err
	}
	if err := check(C.rbn_builder_set_accuracy(b.c, C.RBN_ACCURACY_BITS, C.double(bitsPerKey))); err != nil {
		return dst, err
	}
	// The first call solves and gives the length, and the second only writes.
	var length C.size_t
	if status := C.rbn_builder_finish_into(b.c, nil, 0, &length); status != C.RBN_ERR_BUFFER_TOO_SMALL {
		return dst, describe(status)
	}
	grown := slices.Grow(dst, int(length))[:len(dst)+int(length)]
	if err := check(C.rbn_builder_finish_into(b.c, (*C.uint8_t)(&grown[len(dst)]), length, &length)); err != nil {
		return dst, err
	}
	C.rbn_builder_reset(b.c)
	return grown, nil
}

func check(status C.rbn_status) error {
	if status == C.RBN_OK {
		return nil
	}
	return describe(status)
}

func describe(status C.rbn_status) error {
	return errors.New("ribbon: " + C.GoString(C.rbn_status_message(status)))
}
