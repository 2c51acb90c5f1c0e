// Package ribbon gives Pebble bumped-ribbon filters, which take about a third less space than its
// Bloom filters at the same false-positive rate.
//
// [Use] or [UseBudget] sets up a database's options. The package is pure Go. With the build tag
// ribbon_cgo it builds its filters with libribbon, which is faster and is found through pkg-config.
package ribbon

import (
	"errors"
	"fmt"
	"maps"
	"math"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"

	"libribbon/pebble/internal/blob"
)

// ErrNoCgo is never returned, because writing filters does not need cgo. It exists so that programs
// that test for it still compile.
var ErrNoCgo = errors.New("ribbon: this program can read filters but not write them")

const policyName = "bumpedribbon"

// defaultBloomBits is the setting that Pebble recommends for its Bloom filter.
const defaultBloomBits = 10

// Use gives every level the policy NewFilterPolicy(bloomBits), and keeps tables with Bloom filters
// filtered. After an error the options are unchanged.
func Use(opts *pebble.Options, bloomBits float64) error {
	policy, err := NewFilterPolicy(bloomBits)
	if err != nil {
		return err
	}
	policy.Logger = loggerOf(opts)
	for level := range opts.Levels {
		opts.Levels[level].FilterPolicy = policy
	}
	register(opts, policy)
	return nil
}

// loggerOf returns the logger that the database will use, or nil for the default.
func loggerOf(opts *pebble.Options) pebble.Logger {
	if opts.LoggerAndTracer != nil {
		return opts.LoggerAndTracer
	}
	return opts.Logger
}

// UseForReading keeps tables with ribbon filters and tables with Bloom filters filtered, whatever
// policies the levels write. It adds the policies that opts.Filters lacks, both at a setting of 10.
func UseForReading(opts *pebble.Options) {
	policy, exists := opts.Filters[policyName].(*FilterPolicy)
	if !exists {
		policy = withBits(bitsForRate(bloomRate(defaultBloomBits)))
		policy.Logger = loggerOf(opts)
	}
	register(opts, policy)
}

// register puts a ribbon policy and a Bloom policy in opts.Filters, where Pebble finds them by name.
// The policy must be able to write, because a hook of opts.Parse may give it to the levels.
func register(opts *pebble.Options, policy *FilterPolicy) {
	// This is a new map, since clones of the options share the old one.
	bloomPolicy := bloom.FilterPolicy(defaultBloomBits)
	filters := map[string]pebble.FilterPolicy{policyName: policy, bloomPolicy.Name(): bloomPolicy}
	maps.Copy(filters, opts.Filters)
	// The user's own policies stay, but the entry of an earlier call is out of date.
	if _, ours := filters[policyName].(*FilterPolicy); ours {
		filters[policyName] = policy
	}
	opts.Filters = filters
}

// FilterPolicy is a [pebble.FilterPolicy]. Any value reads every ribbon filter, whatever its
// accuracy. The zero value is for reading: the filters that it writes pass every key.
type FilterPolicy struct {
	// Logger is told of each filter that could not be built, and so passes every key. If it is nil,
	// Pebble's default logger is. Set it before the policy is in use.
	Logger pebble.Logger

	// bits returns the next filter's fingerprint bits per key, or 0 if it should pass every key.
	bits func() float64
}

var _ pebble.FilterPolicy = (*FilterPolicy)(nil)

// NewFilterPolicy returns a policy to take the place of bloom.FilterPolicy(bloomBits). It has the
// false-positive rate of a cache-local Bloom filter with that many bits per key, from 1 up.
func NewFilterPolicy(bloomBits float64) (*FilterPolicy, error) {
	if !(bloomBits >= 1) || math.IsInf(bloomBits, 1) {
		return nil, fmt.Errorf("ribbon: a Bloom filter's bits per key are a number from 1 up, not %v", bloomBits)
	}
	return withBits(bitsForRate(bloomRate(bloomBits))), nil
}

// NewFilterPolicyWithRate returns a policy with a false-positive rate of at most rate, from 2^-32
// to below 1.
func NewFilterPolicyWithRate(rate float64) (*FilterPolicy, error) {
	if !(rate >= 1.0/(1<<mostBits) && rate < 1) {
		return nil, fmt.Errorf("ribbon: a false-positive rate is from 2^-32 to below 1, not %v", rate)
	}
	return withBits(bitsForRate(rate)), nil
}

func withBits(bits float64) *FilterPolicy {
	return &FilterPolicy{bits: func() float64 { return bits }}
}

// Name returns "bumpedribbon", under which tables store the filter.
func (*FilterPolicy) Name() string { return policyName }

// MayContain reports whether the filter may hold the key, which an unreadable filter always may.
// It does not allocate.
func (*FilterPolicy) MayContain(_ pebble.FilterType, filter, key []byte) bool {
	return blob.MayContain(filter, blob.Hash(key))
}

// NewWriter returns a writer of filters, for one goroutine at a time.
func (p *FilterPolicy) NewWriter(pebble.FilterType) pebble.FilterWriter {
	return &writer{policy: p}
}
