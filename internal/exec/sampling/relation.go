package sampling

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// relation is the rows that a plan can have. A world has those whose masks hold
// it, in this order. A relation is never changed, so slabs can share it.
type relation struct {
	cols []*plan.Column // The fixed columns: each row has one value in all worlds.
	rows *vec.Batch
	worldly
}

// worldly is the part of a relation that differs between worlds. Its zero value
// says that nothing does.
type worldly struct {
	varying []*plan.Column
	// open returns a reader with buffers of its own. It is nil if nothing differs.
	open func(*slab) reader
	// uncertain says that a row may be missing from some world.
	uncertain bool
	// costly says that a row which is read several times should be cached.
	costly bool
	// fallible says that reading a row can raise an error.
	fallible bool
}

// reader narrows the mask of each of some rows, at most a block, to the worlds that
// hold the row. It returns the varying columns' values in the cells that remain,
// which are valid until its next call. Rows may repeat, and masks may be empty.
type reader func(rows []int32, mask []uint64) ([]*vec.Vector, error)

func (w worldly) reader(s *slab) reader {
	if w.open == nil {
		return func([]int32, []uint64) ([]*vec.Vector, error) { return nil, nil }
	}
	return w.open(s)
}

// oneRow returns the relation of one row and no columns.
func oneRow() *relation { return &relation{rows: &vec.Batch{N: 1}} }

func (r *relation) len() int { return r.rows.N }

// fixed returns the values of a fixed column, or nil for any other.
func (r *relation) fixed(col *plan.Column) *vec.Vector {
	if at := slices.Index(r.cols, col); at >= 0 {
		return r.rows.Cols[at]
	}
	return nil
}

// batch returns some fixed columns.
func (r *relation) batch(cols []*plan.Column) *vec.Batch {
	b := &vec.Batch{N: r.len()}
	for _, col := range cols {
		b.Cols = append(b.Cols, r.fixed(col))
	}
	return b
}

func (r *relation) varies(col *plan.Column) bool { return slices.Contains(r.varying, col) }

// columns returns the fixed columns and then the varying ones.
func (r *relation) columns() []*plan.Column { return slices.Concat(r.cols, r.varying) }

// withFixed returns r with more fixed columns.
func (r *relation) withFixed(cols []*plan.Column, values ...*vec.Vector) *relation {
	rows := &vec.Batch{Cols: slices.Concat(r.rows.Cols, values), N: r.len()}
	return &relation{slices.Concat(r.cols, cols), rows, r.worldly}
}

// onlyFixed returns r with no fixed columns but those that are among the wanted.
func (r *relation) onlyFixed(wanted []*plan.Column) *relation {
	cols := slices.DeleteFunc(slices.Clone(r.cols), func(c *plan.Column) bool { return !slices.Contains(wanted, c) })
	return &relation{cols, r.batch(cols), r.worldly}
}

// with returns r's fixed columns with another worldly part.
func (r *relation) with(w worldly) *relation { return &relation{r.cols, r.rows, w} }

// at returns the worldly part of the relation whose row i is w's row places[i].
func (w worldly) at(places []int32) worldly {
	if w.open == nil {
		return w
	}
	open := w.open
	w.open = func(s *slab) reader {
		read := open(s)
		var own []int32
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			own = mapRows(own, rows, places)
			return read(own, mask)
		}
	}
	return w
}

// both returns the worldly part of rows that must be in a and in b, and have the columns of each.
func both(a, b worldly) worldly {
	switch {
	case a.open == nil:
		return b
	case b.open == nil:
		return a
	}
	out := worldly{
		varying:   slices.Concat(a.varying, b.varying),
		uncertain: a.uncertain || b.uncertain, costly: a.costly || b.costly, fallible: a.fallible || b.fallible,
	}
	out.open = func(s *slab) reader {
		readA, readB := a.open(s), b.open(s)
		var before []uint64
		var survivors picker
		var values []*vec.Vector
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			first, err := readA(rows, mask)
			if err != nil {
				return nil, err
			}
			before = append(before[:0], mask...)
			second, err := readB(rows, mask)
			if err != nil {
				return nil, err
			}
			values = append(append(values[:0], survivors.narrow(first, before, mask)...), second...)
			return values, nil
		}
	}
	return out
}

// only returns w with no varying columns but those that are among the wanted.
func (w worldly) only(wanted []*plan.Column) worldly {
	var kept []*plan.Column
	var places []int
	for i, col := range w.varying {
		if slices.Contains(wanted, col) {
			kept, places = append(kept, col), append(places, i)
		}
	}
	if len(kept) == len(w.varying) {
		return w
	}
	open := w.open
	w.varying = kept
	w.open = func(s *slab) reader {
		read, out := open(s), make([]*vec.Vector, len(places))
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			values, err := read(rows, mask)
			for i := 0; i < len(places) && err == nil; i++ {
				out[i] = values[places[i]]
			}
			return out, err
		}
	}
	return w
}

// take returns the given rows of r, which may repeat.
func (b *builder) take(r *relation, rows []int32) (*relation, error) {
	if err := b.memory.Grow(int64(len(rows)) * int64(4+12*len(r.cols))); err != nil {
		return nil, err
	}
	return &relation{r.cols, r.rows.Take(rows), r.at(rows)}, b.interrupted()
}

// keep is take for distinct rows in ascending order.
func (b *builder) keep(r *relation, rows []int32) (*relation, error) {
	if len(rows) == r.len() {
		return r, nil
	}
	return b.take(r, rows)
}

// newColumn returns a column for the engine's own use.
func newColumn(t types.Type) *plan.Column { return &plan.Column{Name: "sampled", T: t} }

// numbers returns row numbers as a column's values.
func numbers(rows []int32) *vec.Vector {
	v := &vec.Vector{Kind: types.KindInt, Ints: make([]int64, len(rows))}
	for i, row := range rows {
		v.Ints[i] = int64(row)
	}
	return v
}

// rowNumbers is the inverse of numbers.
func rowNumbers(v *vec.Vector) []int32 {
	rows := make([]int32, len(v.Ints))
	for i, row := range v.Ints {
		rows[i] = int32(row)
	}
	return rows
}

func emptyVectors(cols []*plan.Column) []*vec.Vector { return vec.NewBatch(plan.TypesOf(cols)...).Cols }
