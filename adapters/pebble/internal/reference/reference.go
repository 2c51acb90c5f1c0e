//go:build ribbon_reference

// Package reference gives tests the library's own answers. A test file cannot use cgo itself.
package reference

/*
#cgo pkg-config: --static ribbon
#include <ribbon.h>

// The reader borrows Go's memory, so it must not outlive the call.
static int open_and_query(const uint8_t *blob, size_t blob_len, uint64_t hash) {
  rbn_reader reader;
  rbn_status status = rbn_reader_open(&reader, blob, blob_len, RBN_UNVERIFIED);
  if (status != RBN_OK) return status;
  // Only a filter answers for a 64-bit hash.
  return rbn_reader_query_hash(&reader, hash);
}

static rbn_info inspect(const uint8_t *blob, size_t blob_len) {
  rbn_reader reader;
  rbn_info info = {.struct_size = sizeof info};
  if (rbn_reader_open(&reader, blob, blob_len, RBN_UNVERIFIED) == RBN_OK) rbn_reader_info(&reader, &info);
  return info;
}
*/
import "C"

import (
	"fmt"
	"unsafe"
)

func pointer(bytes []byte) *C.uint8_t { return (*C.uint8_t)(unsafe.SliceData(bytes)) }

// Query opens a blob unverified. It returns whether that gave a filter, and the answer for the key.
func Query(blob, key []byte) (readable, maybe bool) {
	answer := C.open_and_query(pointer(blob), C.size_t(len(blob)), C.uint64_t(Hash(key)))
	return answer >= 0, answer != 0
}

// Verify reports whether a blob is intact, checksums included.
func Verify(blob []byte) bool {
	return C.rbn_verify(pointer(blob), C.size_t(len(blob))) == C.RBN_OK
}

// Inspect returns a blob's number of keys and its false-positive rate, or zeros if it is unreadable.
func Inspect(blob []byte) (keys uint64, rate float64) {
	info := C.inspect(pointer(blob), C.size_t(len(blob)))
	return uint64(info.keys), float64(info.expected_rate)
}

// QueryHash returns a filter's answer for an rbn_hash.
func QueryHash(blob []byte, hash uint64) bool {
	return C.open_and_query(pointer(blob), C.size_t(len(blob)), C.uint64_t(hash)) != 0
}

// BloomRate returns the rate that the library gives a very large filter for a Bloom filter's setting.
func BloomRate(bloomBits float64) float64 {
	options := C.rbn_options{struct_size: C.sizeof_rbn_options, accuracy_kind: C.RBN_ACCURACY_BLOOM_BITS, accuracy: C.double(bloomBits)}
	var rate C.double
	C.rbn_estimate_rate(&options, 0, 1<<20, &rate)
	return float64(rate)
}

// AllotBits is rbn_allot_bits.
func AllotBits(runs []uint64, average float64) []float64 {
	bits := make([]float64, len(runs))
	C.rbn_allot_bits((*C.uint64_t)(&runs[0]), C.size_t(len(runs)), C.double(average), (*C.double)(&bits[0]))
	return bits
}

// Hash is rbn_hash.
func Hash(key []byte) uint64 {
	return uint64(C.rbn_hash(pointer(key), C.size_t(len(key))))
}

// Options are the settings that change a filter's layout.
type Options struct {
	Bits           float64
	Seed           uint64
	Compact        bool
	BlockChecksums bool
}

// Build returns a filter of the keys, which the library hashes itself.
func Build(keys [][]byte, o Options) ([]byte, error) {
	options := C.rbn_options{
		struct_size:   C.sizeof_rbn_options,
		accuracy_kind: C.RBN_ACCURACY_BITS,
		accuracy:      C.double(o.Bits),
		seed:          C.uint64_t(o.Seed),
		block_size:    1,
	}
	if o.Compact {
		options.preset = C.RBN_PRESET_COMPACT
	}
	if o.BlockChecksums {
		options.flags, options.block_size = C.RBN_BUILD_BLOCK_CHECKSUMS, 512
	}
	var builder *C.rbn_builder
	if status := C.rbn_builder_new(&options, &builder); status != C.RBN_OK {
		return nil, fmt.Errorf("rbn_builder_new returned %d", status)
	}
	defer C.rbn_builder_free(builder)
	for _, key := range keys {
		C.rbn_builder_add(builder, pointer(key), C.size_t(len(key))) // The finish repeats any error.
	}
	var blob *C.uint8_t
	var length C.size_t
	if status := C.rbn_builder_finish(builder, &blob, &length); status != C.RBN_OK {
		return nil, fmt.Errorf("rbn_builder_finish returned %d", status)
	}
	defer C.rbn_free(blob)
	return C.GoBytes(unsafe.Pointer(blob), C.int(length)), nil
}
