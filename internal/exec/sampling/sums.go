package sampling

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file adds up fixed values in all of a slab's worlds, by the method of Four
// Russians. Eight rows have 256 subsets, whose sums fill a table. A world's eight
// bits then pick its sum, so a world costs one addition for each eight rows.

// sums is the counts, sums and averages of some groups.
type sums struct {
	members *grouped
	keyed   bool // A group is only in the worlds that hold one of its rows.
	terms   []*term
	results []sumResult
}

// sumResult is one call. A count has no total, and a sum no count.
type sumResult struct {
	col          *plan.Column
	total, count int // Places among the terms, or -1.
}

// term is what each row adds to one total.
type term struct {
	source *vec.Vector
	counts bool // It adds 1 for each value.
	// The values are units at a scale if they fit, and otherwise floats. With neither, all are 1.
	units  []int64
	scale  int
	floats []float64
	// scaleOf is each row's own scale, or -1 for NULL. It is nil if they all have the same.
	scaleOf []int8
}

// add appends a call over the given values. It declines those that it cannot add up exactly.
func (ss *sums) add(memory *mem.Account, a plan.Agg, values *vec.Vector) (bool, error) {
	result := sumResult{col: a.Col, total: -1, count: -1}
	if a.Fn.Name != "count" {
		result.total = ss.find(values, false, func() *term { return newTerm(values, a.Args[0].Type()) })
		if result.total < 0 {
			return false, nil
		}
	}
	if a.Fn.Name != "sum" {
		counted := values
		if !values.HasNulls() {
			counted = nil
		}
		result.count = ss.find(counted, true, func() *term { return newCountTerm(counted) })
	}
	ss.results = append(ss.results, result)
	return true, memory.Grow(9 * int64(values.Len()))
}

// find returns the place of a term, which create makes if it is new. It is -1 if create cannot.
func (ss *sums) find(source *vec.Vector, counts bool, create func() *term) int {
	at := slices.IndexFunc(ss.terms, func(t *term) bool { return t.source == source && t.counts == counts })
	if at >= 0 {
		return at
	}
	t := create()
	if t == nil {
		return -1
	}
	t.source, t.counts, ss.terms = source, counts, append(ss.terms, t)
	return len(ss.terms) - 1
}

func newCountTerm(v *vec.Vector) *term {
	t := &term{}
	if v != nil {
		t.units = make([]int64, v.Len())
		for row, null := range v.Nulls {
			if !null {
				t.units[row] = 1
			}
		}
	}
	return t
}

// newTerm returns v's values as units, or else as floats, or nil if no sum of them is sure to fit.
func newTerm(v *vec.Vector, t types.Type) *term {
	var unitsAt func(row int) (int64, int, bool)
	switch t.OID {
	case types.Int2.OID, types.Int4.OID, types.Int8.OID, types.Numeric.OID:
		unitsAt = func(row int) (int64, int, bool) {
			if len(v.Ints) > 0 {
				return v.Ints[row], int(v.Scale), true
			}
			return decimal.Units(v.Boxed[row].(*decimal.Decimal))
		}
	case types.Float4.OID:
		unitsAt = func(row int) (int64, int, bool) { return decimal.Short(v.Floats[row], 32) }
	case types.Float8.OID, types.Probability.OID:
		unitsAt = func(row int) (int64, int, bool) { return decimal.Short(v.Floats[row], 64) }
	default:
		return nil
	}
	exact := unitTerm(v, unitsAt)
	if exact != nil || v.Kind != types.KindFloat {
		return exact
	}
	return floatTerm(v)
}

func unitTerm(v *vec.Vector, unitsAt func(row int) (int64, int, bool)) *term {
	t := &term{units: make([]int64, v.Len()), scaleOf: make([]int8, v.Len())}
	for row := range t.units {
		t.scaleOf[row] = -1
		if v.IsNull(row) {
			continue
		}
		units, scale, ok := unitsAt(row)
		if !ok {
			return nil
		}
		t.units[row], t.scaleOf[row], t.scale = units, int8(scale), max(t.scale, scale)
	}
	size, mixed := 0.0, false
	for row, scale := range t.scaleOf {
		units, ok := decimal.Rescale(t.units[row], t.scale-int(max(0, scale)))
		if !ok {
			return nil
		}
		if scale >= 0 && v.Kind == types.KindFloat { // Only a numeric shows its scale.
			t.scaleOf[row] = int8(t.scale)
		}
		t.units[row], size = units, size+math.Abs(float64(units))
		mixed = mixed || int(t.scaleOf[row]) != t.scale
	}
	if !mixed {
		t.scaleOf = nil
	}
	if size >= 1<<62 {
		return nil
	}
	return t
}

func floatTerm(v *vec.Vector) *term {
	t, size := &term{floats: slices.Clone(v.Floats)}, 0.0
	if v.HasNulls() {
		t.scaleOf = make([]int8, v.Len())
	}
	for row := range t.floats {
		if v.IsNull(row) {
			t.floats[row], t.scaleOf[row] = 0, -1
		}
		size += math.Abs(t.floats[row])
	}
	if !(size <= math.MaxFloat32) {
		return nil
	}
	return t
}

func (ss *sums) worldly() worldly {
	w := worldly{uncertain: ss.keyed && ss.members.uncertain, costly: true, fallible: ss.members.fallible}
	for _, r := range ss.results {
		w.varying = append(w.varying, r.col)
	}
	w.open = func(s *slab) reader {
		walker := s.newWalker(ss.members.only(nil), ss.members.groups)
		a := &adder{sums: ss, walker: walker, totals: make([]totals, len(ss.terms)), out: emptyVectors(w.varying)}
		return a.read
	}
	return w
}

// adder computes sums in one slab.
type adder struct {
	*sums
	*walker
	totals  []totals // By term.
	present []uint64 // The worlds in which each group has a row.
	subsets []uint8  // For each world, which of the eight rows in hand it holds.
	places  []int32  // Of each cell of the result, among the totals.
	out     []*vec.Vector
}

// totals is one term's sum for each group and world. Within a word, worlds lie as transpose leaves them.
type totals struct {
	units  []int64
	floats []float64
	// seen is, for each scale, the worlds in which each group has a value of it.
	seen [decimal.MaxUnitScale + 1][]uint64
}

func (a *adder) read(groups []int32, mask []uint64) ([]*vec.Vector, error) {
	a.present = zeroed(a.present, len(mask))
	for i, t := range a.terms {
		own := &a.totals[i]
		if t.floats != nil {
			own.floats = zeroed(own.floats, 64*len(mask))
		} else {
			own.units = zeroed(own.units, 64*len(mask))
		}
		for scale := 0; t.scaleOf != nil && scale <= t.scale; scale++ {
			own.seen[scale] = zeroed(own.seen[scale], len(mask))
		}
	}
	if err := a.walk(groups, mask, a.addBlock); err != nil {
		return nil, err
	}
	if a.keyed {
		intersect(mask, a.present)
	}
	a.places = a.places[:0]
	for cell := range worldsIn(mask) {
		a.places = append(a.places, int32(cell&^63|cell&7<<3|cell>>3&7))
	}
	for i, r := range a.results {
		if err := a.finish(r, mask, a.out[i]); err != nil {
			return nil, err
		}
	}
	return a.out, nil
}

func (a *adder) addBlock([]*vec.Vector) error {
	var eight []int // Places in the block.
	for i, owner := range a.owners {
		worlds := a.of(a.mask, i)
		if !isEmpty(worlds) {
			eight = append(eight, i)
			a.note(int(owner), a.rows[i], worlds)
		}
		if len(eight) == 8 || len(eight) > 0 && (i+1 == len(a.owners) || a.owners[i+1] != owner) {
			a.addEight(int(owner), eight)
			eight = eight[:0]
		}
	}
	return nil
}

// note records that a group has a row in some worlds.
func (a *adder) note(group int, row int32, worlds []uint64) {
	unite(a.of(a.present, group), worlds)
	for i, t := range a.terms {
		if t.scaleOf != nil && t.scaleOf[row] >= 0 {
			unite(a.of(a.totals[i].seen[t.scaleOf[row]], group), worlds)
		}
	}
}

// addEight adds up to eight of the block's rows to a group's totals.
func (a *adder) addEight(group int, places []int) {
	a.subsets = sized(a.subsets, 64*a.words)
	var rows [8]int32
	for i, at := range places {
		rows[i] = a.rows[at]
	}
	for w := range a.words {
		var words [8]uint64
		for i, at := range places {
			words[i] = a.mask[at*a.words+w]
		}
		transpose(&words)
		for i, word := range words {
			binary.LittleEndian.PutUint64(a.subsets[64*w+8*i:], word)
		}
	}
	from := 64 * a.words * group
	for i, t := range a.terms {
		switch own := &a.totals[i]; {
		case t.floats != nil:
			addSubsets(own.floats[from:], a.subsets, t.floats, rows[:len(places)])
		case t.units != nil:
			addSubsets(own.units[from:], a.subsets, t.units, rows[:len(places)])
		default:
			counts := own.units[from:][:len(a.subsets)]
			for world, subset := range a.subsets {
				counts[world] += int64(bits.OnesCount8(subset))
			}
		}
	}
}

// addSubsets adds to each total the values of the rows that its subset names.
func addSubsets[T int64 | float64](totals []T, subsets []uint8, values []T, rows []int32) {
	var table [256]T
	for i, row := range rows {
		value, with := values[row], table[1<<i:2<<i]
		for subset, sum := range table[:len(with)] {
			with[subset] = sum + value
		}
	}
	for len(subsets) >= 4 {
		four, sums := (*[4]uint8)(subsets), (*[4]T)(totals)
		sums[0] += table[four[0]]
		sums[1] += table[four[1]]
		sums[2] += table[four[2]]
		sums[3] += table[four[3]]
		subsets, totals = subsets[4:], totals[4:]
	}
}

// transpose turns eight rows' words into bytes: byte b of word k gets the rows' bits for world 8b+k.
func transpose(x *[8]uint64) {
	swap := func(i, j int, shift uint, mask uint64) {
		t := (x[i]>>shift ^ x[j]) & mask
		x[i], x[j] = x[i]^t<<shift, x[j]^t
	}
	const nibbles, pairs, singles = 0x0F0F0F0F0F0F0F0F, 0x3333333333333333, 0x5555555555555555
	swap(0, 4, 4, nibbles)
	swap(1, 5, 4, nibbles)
	swap(2, 6, 4, nibbles)
	swap(3, 7, 4, nibbles)
	swap(0, 2, 2, pairs)
	swap(1, 3, 2, pairs)
	swap(4, 6, 2, pairs)
	swap(5, 7, 2, pairs)
	swap(0, 1, 1, singles)
	swap(2, 3, 1, singles)
	swap(4, 5, 1, singles)
	swap(6, 7, 1, singles)
}
