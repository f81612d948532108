package readonce

import (
	"cmp"
	"math/bits"
	"slices"
)

// grouping numbers the distinct values that a relation has on some variables,
// in order of first appearance, and can look up another relation's.
type grouping struct {
	ids   []int32 // Of each row; -1 where a code is negative.
	first []int32 // The first row of each id.
	vars  []Var
	// levels[0] numbers the first variable or two, and each later level the
	// pairs of an earlier id and the next variable.
	levels []*codeTable
}

func (s *solver) group(r *relation, vars []Var) *grouping {
	g := &grouping{vars: slices.Clone(vars)}
	if len(vars) == 0 {
		g.ids, g.first = zeros[int32](s.arena, r.n), make([]int32, min(r.n, 1))
		return g
	}
	// The widest variable comes first, as it often determines the others.
	slices.SortStableFunc(g.vars, func(a, b Var) int { return cmp.Compare(s.domains[b], s.domains[a]) })
	ids, domain := r.col(g.vars[0]), s.domains[g.vars[0]]
	for level := range max(1, len(vars)-1) {
		t := s.newCodeTable(r.n, domain, len(vars) > 1)
		a, b := ids, g.second(r, level)
		ids = s.arena.int32s(r.n)
		s.each(r.n, func(lo, hi int) { t.insert(a, b, ids, lo, hi) })
		g.levels, g.first, domain = append(g.levels, t), t.first, len(t.first)
	}
	g.ids = ids
	return g
}

// second returns the column that a level pairs its ids with, or nil.
func (g *grouping) second(r *relation, level int) []int32 {
	if len(g.vars) == 1 {
		return nil
	}
	return r.col(g.vars[level+1])
}

// find returns the id in g of each of r's rows, or -1.
func (s *solver) find(g *grouping, r *relation) []int32 {
	if len(g.vars) == 0 {
		return filled(s.arena, r.n, int32(len(g.first))-1)
	}
	ids := s.arena.int32s(r.n)
	s.spread(r.n, func(lo, hi int) {
		a := r.col(g.vars[0])
		for level, t := range g.levels {
			t.find(a, g.second(r, level), ids, lo, hi)
			a = ids
		}
	})
	return ids
}

// codeTable numbers codes a, or pairs (a, b). Where a's domain is dense enough
// it is an array indexed by a, and only the second and later b's of one a are
// hashed.
type codeTable struct {
	arena  *arena
	first  []int32
	single []int32  // By a+1: id+2.
	paired []uint64 // By a: b<<32 | id+1.
	// The hash table: open addressing, at most half full.
	keys   []uint64 // a<<32 | b
	values []int32  // id+1
	used   int
	shift  uint
}

func (s *solver) newCodeTable(rows, domain int, pairs bool) *codeTable {
	t := &codeTable{arena: s.arena}
	if pairs {
		t.first = s.arena.int32s(rows + 1)[:0]
	} else {
		t.first = s.arena.int32s(min(rows, domain) + 1)[:0]
	}
	switch {
	case domain > 16*rows+64:
	case !pairs:
		t.single = zeros[int32](s.arena, domain+1)
		t.single[0] = 1
	case rows <= 2*domain: // With more rows, most would miss the array.
		t.paired = zeros[uint64](s.arena, domain)
	}
	return t
}

// insert numbers the rows [lo, hi). Whether a code is new cannot be predicted,
// so the loops over arrays compute with that and do not branch on it.
func (t *codeTable) insert(as, bs, ids []int32, lo, hi int) {
	first, n := t.first[:cap(t.first)], int32(len(t.first))
	switch as, ids := as[lo:hi], ids[lo:hi]; {
	case t.single != nil:
		single := t.single
		for i, a := range as {
			entry := single[a+1]
			fresh := bit(entry == 0)
			entry |= (n + 2) & -fresh
			single[a+1], ids[i], first[n] = entry, entry-2, int32(lo+i)
			n += fresh
		}
	case t.paired != nil:
		paired, bs := t.paired, bs[lo:hi]
		for i, a := range as {
			b := bs[i]
			ids[i], first[n] = -1, int32(lo+i)
			if a|b < 0 {
				continue
			}
			entry := paired[a]
			fresh := bit(entry == 0)
			entry |= pack(b, n+1) & -uint64(fresh)
			paired[a], ids[i] = entry, int32(entry)-1
			if int32(entry>>32) != b {
				ids[i] = t.hash(pack(a, b), n)
				fresh = bit(ids[i] == n)
			}
			n += fresh
		}
	default:
		for i, a := range as {
			b := at(bs, lo+i)
			ids[i] = -1
			if a|b < 0 {
				continue
			}
			if t.used > 0 {
				ids[i] = t.values[t.slot(pack(a, b))] - 1
				if ids[i] >= 0 {
					continue
				}
			}
			ids[i], first[n] = t.hash(pack(a, b), n), int32(lo+i)
			n++
		}
	}
	t.first = first[:n]
}

// hash returns a key's id, which is next if the key is new.
func (t *codeTable) hash(key uint64, next int32) int32 {
	if 2*t.used >= len(t.keys) {
		t.grow()
	}
	slot := t.slot(key)
	if t.values[slot] == 0 {
		t.keys[slot], t.values[slot] = key, next+1
		t.used++
	}
	return t.values[slot] - 1
}

func bit(b bool) int32 {
	if b {
		return 1
	}
	return 0
}

func (t *codeTable) find(as, bs, ids []int32, lo, hi int) {
	if single := t.single; single != nil {
		for i := lo; i < hi; i++ {
			ids[i] = max(single[as[i]+1], 1) - 2
		}
		return
	}
	for i := lo; i < hi; i++ {
		a, b := as[i], at(bs, i)
		ids[i] = -1
		if a < 0 {
			continue
		}
		if t.paired != nil {
			if entry := t.paired[a]; entry == 0 || int32(entry>>32) == b {
				ids[i] = int32(entry) - 1
				continue
			}
		}
		if t.used > 0 {
			ids[i] = t.values[t.slot(pack(a, b))] - 1
		}
	}
}

// slot returns where key is, or else the empty slot where it belongs.
func (t *codeTable) slot(key uint64) int {
	slot := int(key * 0x9e3779b97f4a7c15 >> t.shift)
	for t.values[slot] != 0 && t.keys[slot] != key {
		slot = (slot + 1) & (len(t.keys) - 1)
	}
	return slot
}

func (t *codeTable) grow() {
	keys, values := t.keys, t.values
	size := max(min(cap(t.first), 1<<12), 4*len(keys), 16)
	size = 1 << (bits.Len(uint(size)) - 1)
	t.keys, t.values = alloc[uint64](t.arena, size), zeros[int32](t.arena, size)
	t.shift = uint(bits.LeadingZeros64(uint64(size - 1)))
	for i, value := range values {
		if value != 0 {
			slot := t.slot(keys[i])
			t.keys[slot], t.values[slot] = keys[i], value
		}
	}
}

func pack(high, low int32) uint64 { return uint64(high)<<32 | uint64(low) }

func at(codes []int32, i int) int32 {
	if codes == nil {
		return 0
	}
	return codes[i]
}
