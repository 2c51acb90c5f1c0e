//go:build !(ribbon_cgo && cgo)

package ribbon

import "libribbon/pebble/internal/blob"

// builder is the pure-Go builder, which is the default.
type builder = blob.Builder
