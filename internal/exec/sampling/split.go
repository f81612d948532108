package sampling

import (
	"math"
	"slices"

	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// splitBytes is a guess at what the rows that one row splits into hold for 64 worlds.
const splitBytes = 400

// split makes some columns of r fixed. A row becomes one row for each value that
// they have in the slab's worlds.
func (b *builder) split(r *relation, cols []*plan.Column) (*relation, error) {
	var chosen, others []*plan.Column
	for _, col := range r.varying {
		if slices.Contains(cols, col) {
			chosen = append(chosen, col)
		} else {
			others = append(others, col)
		}
	}
	if chosen == nil {
		return r, nil
	}
	if err := b.needSlab(r.len(), splitBytes+r.only(others).bytesPerWord()); err != nil {
		return nil, err
	}
	if others != nil {
		r = b.cached(r, r.len())
	}
	sp := &splitter{store: b.slab.newStore(b.memory, nil), cols: chosen, fixed: emptyVectors(chosen)}
	read := r.only(chosen).reader(b.slab)
	err := b.slab.eachBlock(r.len(), func(rows []int32, mask []uint64) error {
		values, err := read(rows, mask)
		if err != nil {
			return err
		}
		return sp.add(rows, mask, values)
	})
	if err != nil {
		return nil, err
	}
	out, err := b.restricted(r.with(r.only(others)), sp.origins, sp.worldly(nil))
	if err != nil {
		return nil, err
	}
	return out.withFixed(chosen, sp.fixed...), nil
}

// splitter collects the rows of a split.
type splitter struct {
	*store
	cols    []*plan.Column
	fixed   []*vec.Vector
	origins []int32 // The row that each comes from.

	ids, firsts []int32
	newRowOf    []int32 // For each different value in a block, the last new row that has it, plus one.
	newMasks    []uint64
}

func (sp *splitter) add(rows []int32, mask []uint64, values []*vec.Vector) error {
	different, err := sp.number(values, cellsIn(mask))
	if err != nil {
		return err
	}
	sp.newRowOf = zeroed(sp.newRowOf, different)
	sp.firsts, sp.newMasks = sp.firsts[:0], sp.newMasks[:0]
	cell := 0
	for i, row := range rows {
		before := int32(len(sp.firsts))
		for world := range worldsIn(sp.of(mask, i)) {
			newRow := &sp.newRowOf[sp.ids[cell]]
			if *newRow <= before {
				sp.firsts, sp.origins = append(sp.firsts, int32(cell)), append(sp.origins, row)
				sp.newMasks = append(sp.newMasks, make([]uint64, sp.words)...)
				*newRow = int32(len(sp.firsts))
			}
			setBit(sp.of(sp.newMasks, int(*newRow-1)), world)
			cell++
		}
	}
	for i, v := range values {
		added := v.Take(sp.firsts)
		if err := sp.account.Grow(2 * added.Bytes()); err != nil {
			return err
		}
		sp.fixed[i].AppendVector(added)
	}
	return sp.store.add(sp.newMasks, nil)
}

// number sets ids so that two cells have the same one if their values are
// identical, and returns a bound on the ids.
func (sp *splitter) number(values []*vec.Vector, cells int) (int, error) {
	sp.ids = sized(sp.ids, cells)
	if v := values[0]; len(values) == 1 && len(v.Ints) > 0 && !v.HasNulls() {
		low, high := slices.Min(v.Ints), slices.Max(v.Ints)
		if uint64(high-low) < uint64(cells) {
			for i, x := range v.Ints {
				sp.ids[i] = int32(x - low)
			}
			return int(high-low) + 1, nil
		}
	}
	keys, ts := make([]*vec.Vector, len(values)), make([]types.Type, len(values))
	for i, v := range values {
		keys[i], ts[i] = identities(v, sp.cols[i].T)
	}
	table := hashtable.New(sp.account, ts...).Transient()
	defer table.Release()
	err := table.Insert(keys, sp.ids)
	return table.Len(), err
}

// identities returns keys that are equal only for values that nothing tells apart.
// Equal numerics, for one, can differ in scale.
func identities(v *vec.Vector, t types.Type) (*vec.Vector, types.Type) {
	switch {
	case v.Scaled, v.Kind == types.KindInt, v.Kind == types.KindBool:
		return &vec.Vector{Kind: types.KindInt, Ints: v.Ints, Nulls: v.Nulls}, types.Int8
	case v.Kind == types.KindString:
		return v, types.Bytea
	case v.Kind == types.KindFloat:
		keys := &vec.Vector{Kind: types.KindInt, Ints: make([]int64, len(v.Floats)), Nulls: v.Nulls}
		for i, x := range v.Floats {
			keys.Ints[i] = int64(math.Float64bits(x))
		}
		return keys, types.Int8
	}
	keys := &vec.Vector{Kind: types.KindString, Strs: make([]string, v.Len()), Nulls: v.Nulls}
	for i := range keys.Strs {
		if !v.IsNull(i) {
			keys.Strs[i] = string(types.AppendBinary(nil, t, v.Get(i)))
		}
	}
	return keys, types.Bytea
}
