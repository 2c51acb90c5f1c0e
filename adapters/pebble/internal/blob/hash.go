package blob

import (
	"math/bits"

	"github.com/zeebo/xxh3"
)

const (
	golden     = 0x9E3779B97F4A7C15
	mix        = 0xD6E8FEB86659FD93
	mixInverse = 0xCFEE444D8B59A89B // mix * mixInverse is 1, modulo 2^64

	// The multipliers for a row's first 64 coefficients, and for the rest of a long row.
	firstCoefficients = 0xA0761D6478BD642F
	laterCoefficients = 0xE7037ED1A0B428DB
)

// Hash returns a key's own hash.
func Hash(key []byte) uint64 { return xxh3.Hash(key) }

// CallersHash turns a key's own hash into what rbn_hash returns, which the library stirs back.
func CallersHash(hash uint64) uint64 { return unstir(hash, golden) }

// unstir returns the hash that stirring with the salt turns into x.
func unstir(x, salt uint64) uint64 {
	return scramble(x, mixInverse) ^ salt
}

func stir(x, salt uint64) uint64 {
	return scramble(x^salt, mix)
}

// scramble is a bijection, which the multiplier's inverse undoes.
func scramble(x, multiplier uint64) uint64 {
	x = (x ^ x>>32) * multiplier
	x = (x ^ x>>32) * multiplier
	return x ^ x>>32
}

func high(a, b uint64) uint64 {
	upper, _ := bits.Mul64(a, b)
	return upper
}

func fold(a, b uint64) uint64 {
	upper, lower := bits.Mul64(a, b)
	return upper ^ lower
}
