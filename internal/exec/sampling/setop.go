package sampling

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

func (b *builder) setOp(n *plan.SetOp, inputs []*relation) (_ *relation, err error) {
	for i, branch := range n.Branches {
		cols := n.Cols
		if n.Kind != plan.UnionAll && i > 0 {
			cols = make([]*plan.Column, len(n.Cols))
			for c := range cols {
				cols[c] = newColumn(n.Cols[c].T)
			}
		}
		inputs[i], err = b.branch(inputs[i], branch.Exprs, cols)
		if err != nil {
			return nil, err
		}
		if n.Kind == plan.UnionAll {
			continue
		}
		inputs[i], err = b.copies(inputs[i], cols, n.Kind == plan.IntersectAll || n.Kind == plan.ExceptAll)
		if err != nil {
			return nil, err
		}
	}
	if n.Kind == plan.UnionAll {
		return b.concat(n.Cols, inputs...)
	}
	join, left, right := &plan.Join{Kind: plan.Semi}, inputs[0].columns(), inputs[1].columns()
	if n.Kind == plan.Except || n.Kind == plan.ExceptAll {
		join.Kind = plan.Anti
	}
	for i := range left {
		join.Keys = append(join.Keys, plan.JoinKey{Left: left[i], Right: right[i], NullsEqual: true})
	}
	return b.join(join, inputs[0], inputs[1])
}

// copies returns r's different rows, with cols fixed and in that order. With all,
// each copy of a row stays, and a last column numbers the copies in each world.
func (b *builder) copies(r *relation, cols []*plan.Column, all bool) (*relation, error) {
	if !all {
		return b.distinct(r, cols)
	}
	number := rank{col: newColumn(types.Int8), function: plan.RowNumber}
	r, err := b.ranks(r, ranking{partition: plan.AsExprs(cols), ranks: []rank{number}})
	if err != nil {
		return nil, err
	}
	return b.project(r, plan.Pass(append(slices.Clip(cols), number.col)))
}

// concat puts the rows of some relations end to end. Each has the given columns,
// and a column that varies in one of them varies in the result.
func (b *builder) concat(cols []*plan.Column, parts ...*relation) (*relation, error) {
	parts = slices.DeleteFunc(slices.Clone(parts), func(r *relation) bool { return r.len() == 0 })
	if len(parts) == 1 {
		return parts[0], nil
	}
	out, u := &relation{}, &union{parts: parts}
	for _, col := range cols {
		if slices.ContainsFunc(parts, func(r *relation) bool { return r.varies(col) }) {
			out.varying = append(out.varying, col)
		} else {
			out.cols = append(out.cols, col)
		}
	}
	out.rows = vec.NewBatch(plan.TypesOf(out.cols)...)
	for _, part := range parts {
		rows := part.batch(out.cols)
		if err := b.memory.Grow(2 * rows.Bytes()); err != nil {
			return nil, err
		}
		out.rows.AppendBatch(rows)
		u.ends = append(u.ends, out.len())
		out.uncertain = out.uncertain || part.uncertain
		out.costly = out.costly || part.costly
		out.fallible = out.fallible || part.fallible
		if part.open != nil {
			out.open = u.open
		}
	}
	u.varying = out.varying
	return out, nil
}

// union is the worldly part of relations that lie end to end.
type union struct {
	parts   []*relation
	ends    []int
	varying []*plan.Column
}

// unionReader reads each part's rows together, and then puts the cells back in order.
type unionReader struct {
	*union
	*slab
	readers []reader
	cells   []*cellBatch

	partOf, rows, starts []int32
	mask                 []uint64
	values               []*vec.Vector // The cells, part by part.
	ordered              picker
}

func (u *union) open(s *slab) reader {
	r := &unionReader{
		union: u, slab: s, readers: make([]reader, len(u.parts)), cells: make([]*cellBatch, len(u.parts)),
		values: emptyVectors(u.varying),
	}
	return r.read
}

func (r *unionReader) read(rows []int32, mask []uint64) ([]*vec.Vector, error) {
	r.partOf, r.starts = sized(r.partOf, len(rows)), sized(r.starts, len(rows))
	for i, row := range rows {
		part, _ := slices.BinarySearch(r.ends, int(row)+1)
		r.partOf[i] = int32(part)
	}
	for _, v := range r.values {
		v.Reset(0)
	}
	for _, part := range r.partOf {
		if part < 0 {
			continue
		}
		if err := r.readPart(part, rows, mask); err != nil {
			return nil, err
		}
	}
	if len(r.varying) == 0 || slices.IsSorted(r.starts) {
		return r.values, nil
	}
	places := r.ordered.places[:0]
	for i, start := range r.starts {
		for cell := range int32(cellsIn(r.of(mask, i))) {
			places = append(places, start+cell)
		}
	}
	r.ordered.places = places
	return r.ordered.pick(r.values, places), nil
}

// readPart reads those of the rows that are in one part, and marks them as done.
func (r *unionReader) readPart(part int32, rows []int32, mask []uint64) error {
	rel := r.parts[part]
	if r.readers[part] == nil {
		r.readers[part], r.cells[part] = rel.reader(r.slab), r.newCellBatch(rel, r.varying)
	}
	r.rows, r.mask = r.rows[:0], r.mask[:0]
	for i, row := range rows {
		if r.partOf[i] == part {
			r.rows, r.mask = append(r.rows, row-int32(r.ends[part]-rel.len())), append(r.mask, r.of(mask, i)...)
		}
	}
	values, err := r.readers[part](r.rows, r.mask)
	if err != nil {
		return err
	}
	start, read := 0, r.mask
	if len(r.varying) > 0 {
		start = r.values[0].Len()
	}
	for i := range rows {
		if r.partOf[i] == part {
			read = read[copy(r.of(mask, i), read):]
			r.partOf[i], r.starts[i] = -1, int32(start)
			start += cellsIn(r.of(mask, i))
		}
	}
	for i, v := range r.cells[part].load(r.rows, r.mask, values).Cols {
		r.values[i].AppendVector(v)
	}
	return nil
}
