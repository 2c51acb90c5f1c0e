//go:build ribbon_cgo && cgo

package ribbon

import "libribbon/pebble/internal/library"

// builder is libribbon's builder, which the build tag ribbon_cgo selects.
type builder = library.Builder
