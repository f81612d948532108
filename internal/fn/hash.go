package fn

import "math/bits"

// declareHashes declares PostgreSQL's own hash functions, which tools use to sample and to spread rows. They are
// Bob Jenkins's lookup3, started and seeded in PostgreSQL's way.
func declareHashes(l *library) {
	l.scalar("hashtext(text) int4", pure1(func(s string) int64 { return int64(int32(hashBytes(s, 0))) }))
	l.scalar("hashtextextended(text, int8) int8", pure2(hashBytes))
	l.scalar("hashint4(int4) int4; hashint8(int8) int4", pure1(func(n int64) int64 {
		return int64(int32(hashInteger(n, 0)))
	}))
	l.scalar("hashint4extended(int4, int8) int8; hashint8extended(int8, int8) int8", pure2(hashInteger))
}

// lookup3 is the hash's three words of state.
type lookup3 [3]uint32

func newLookup3(length int, seed int64) lookup3 {
	start := 0x9e3779b9 + uint32(length) + 3923095
	h := lookup3{start, start, start}
	if seed != 0 {
		h[0] += uint32(seed >> 32)
		h[1] += uint32(seed)
		h.mix()
	}
	return h
}

func (h *lookup3) mix() {
	for round, turn := range [...]int{4, 6, 8, 16, 19, 4} {
		own, next, previous := round%3, (round+1)%3, (round+2)%3
		h[own] -= h[previous]
		h[own] ^= bits.RotateLeft32(h[previous], turn)
		h[previous] += h[next]
	}
}

func (h *lookup3) finish() int64 {
	for round, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
		own, previous := (round+2)%3, (round+1)%3
		h[own] ^= h[previous]
		h[own] -= bits.RotateLeft32(h[previous], turn)
	}
	return int64(h[1])<<32 | int64(h[2])
}

func hashBytes(s string, seed int64) int64 {
	const block = 12
	h := newLookup3(len(s), seed)
	for ; len(s) >= block; s = s[block:] {
		for i := range block {
			h[i/4] += uint32(s[i]) << (i % 4 * 8)
		}
		h.mix()
	}
	for i := range len(s) {
		at := i
		if i >= 8 { // The lowest byte of the last word stays free.
			at++
		}
		h[at/4] += uint32(s[i]) << (at % 4 * 8)
	}
	return h.finish()
}

// hashInteger folds a bigint so that it hashes as an equal integer does.
func hashInteger(n, seed int64) int64 {
	high := uint32(n >> 32)
	if n < 0 {
		high = ^high
	}
	h := newLookup3(4, seed)
	h[0] += uint32(n) ^ high
	return h.finish()
}
