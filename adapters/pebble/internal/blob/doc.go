// Package blob builds and queries libribbon's filters in pure Go. It follows docs/format.md and uses
// its terms, and docs/design.md explains the method. It does not import Pebble.
//
// A build goes through these files:
//
//	hashes.go  keeps the keys' hashes
//	build.go   takes them through the layers, and starts again if keys repeat or crowd together
//	shard.go   sorts one shard or layer by start group, and solves it bucket by bucket
//	plan.go    chooses each bucket's threshold
//	solve.go   solves the rows' equations
//	write.go   writes the blob
//
// A query goes through header.go, query.go and band.go.
package blob
