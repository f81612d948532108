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
	single []int32  // By a: id+1.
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
		t.first = s.arena.int32s(rows)[:0]
	} else {
		t.first = s.arena.int32s(min(rows, domain))[:0]
	}
	switch {
	case domain > 16*rows+64:
	case !pairs:
		t.single = zeros[int32](s.arena, domain)
	case rows <= 2*domain: // With more rows, most would miss the array.
		t.paired = zeros[uint64](s.arena, domain)
	}
	return t
}

func (t *codeTable) add(row int) int32 {
	t.first = append(t.first, int32(row))
	return int32(len(t.first))
}

func (t *codeTable) insert(as, bs, ids []int32, lo, hi int) {
	if single := t.single; single != nil {
		for i := lo; i < hi; i++ {
			a, id := as[i], int32(0)
			if a >= 0 {
				if id = single[a]; id == 0 {
					id = t.add(i)
					single[a] = id
				}
			}
			ids[i] = id - 1
		}
		return
	}
	for i := lo; i < hi; i++ {
		a, b := as[i], at(bs, i)
		if a|b < 0 {
			ids[i] = -1
			continue
		}
		if t.paired != nil {
			if t.paired[a] == 0 {
				t.paired[a] = pack(b, t.add(i))
			}
			if entry := t.paired[a]; int32(entry>>32) == b {
				ids[i] = int32(entry) - 1
				continue
			}
		}
		if 2*t.used >= len(t.keys) {
			t.grow()
		}
		slot := t.slot(pack(a, b))
		if t.values[slot] == 0 {
			t.keys[slot], t.values[slot] = pack(a, b), t.add(i)
			t.used++
		}
		ids[i] = t.values[slot] - 1
	}
}

func (t *codeTable) find(as, bs, ids []int32, lo, hi int) {
	if single := t.single; single != nil {
		for i := lo; i < hi; i++ {
			ids[i] = single[as[i]] - 1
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
	size := max(16, 4*len(keys))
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
