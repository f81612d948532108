package readonce

// bitset is a set of codes. It fits the cache where an array by code would not.
type bitset []uint64

func (s *solver) newBitset(domain int) bitset { return zeros[uint64](s.arena, domain/64+1) }

func (b bitset) add(code int32) { b[code>>6] |= 1 << (code & 63) }

// bit returns 1 for a member and 0 for any other code.
func (b bitset) bit(code int32) int32 { return int32(b[code>>6] >> (code & 63) & 1) }

// repeated returns the codes that occur more than once.
func (s *solver) repeated(codes []int32, domain int) bitset {
	seen, again := s.newBitset(domain), s.newBitset(domain)
	s.each(len(codes), func(lo, hi int) {
		for _, code := range codes[lo:hi] {
			if code >= 0 {
				again[code>>6] |= seen[code>>6] & (1 << (code & 63))
				seen.add(code)
			}
		}
	})
	return again
}
