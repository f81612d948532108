package sampling

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file evaluates expressions whose values differ between worlds: on the cells
// of a block, as if each were a row.

// cellBatch lays some columns of a relation out cell by cell.
type cellBatch struct {
	*slab
	from   *relation
	cols   []*plan.Column
	batch  vec.Batch
	rowsOf []int32
}

func (s *slab) newCellBatch(r *relation, cols []*plan.Column) *cellBatch {
	return &cellBatch{slab: s, from: r, cols: cols, batch: vec.Batch{Cols: emptyVectors(cols)}}
}

// load returns the cells of some rows, given what the relation's reader returned.
func (c *cellBatch) load(rows []int32, mask []uint64, values []*vec.Vector) *vec.Batch {
	c.batch.N, c.rowsOf = cellsIn(mask), c.rowsOf[:0]
	for i, col := range c.cols {
		if at := slices.Index(c.from.varying, col); at >= 0 {
			c.batch.Cols[i] = values[at]
			continue
		}
		if len(c.rowsOf) == 0 {
			c.rowsOf = c.rowOfEachCell(c.rowsOf, rows, mask)
		}
		c.batch.Cols[i].Gather(c.from.fixed(col), c.rowsOf)
	}
	return &c.batch
}

// failing returns a reader that only reports an error.
func failing(err error) reader {
	return func([]int32, []uint64) ([]*vec.Vector, error) { return nil, err }
}

// computed returns out, whose worldly part evaluates exprs in each cell. A volatile
// function must give a cell one value, however often the cell is read.
func (b *builder) computed(out *relation, exprs ...plan.Expr) (*relation, error) {
	out.costly = true
	out.fallible = out.fallible || slices.ContainsFunc(exprs, mayFail)
	switch {
	case eval.VolatileCalls(exprs...) == 0:
		return out, nil
	case b.drawOnce:
		return nil, pgerr.New(pgerr.ProgramLimitExceeded,
			"prob_approx() cannot draw a volatile function once for rows that differ between worlds").
			WithHint("Use prob_sampled(10000), which draws it anew in each world.")
	}
	return b.remembered(out, out.len()), nil
}

// mayFail reports whether e calls anything but comparisons and tests.
func mayFail(e plan.Expr) (fails bool) {
	eval.Visit(e, func(e plan.Expr) {
		if call, ok := e.(*plan.Call); ok && (call.T.OID != types.Bool.OID || call.Fn.Syntax == fn.Conversion) {
			fails = true
		}
	})
	return fails
}

// projectCells gives out, which has r's rows, the varying columns that defs define over r.
func (b *builder) projectCells(r, out *relation, defs []plan.Def) (*relation, error) {
	out.worldly = r.worldly
	if len(defs) == 0 {
		out.worldly = r.only(nil)
		return out, nil
	}
	exprs := make([]plan.Expr, len(defs))
	for i, d := range defs {
		exprs[i] = d.Expr
	}
	reads := plan.Reads(exprs...)
	out.varying = plan.Defined(defs)
	out.open = func(s *slab) reader {
		read, cells := r.reader(s), s.newCellBatch(r, reads)
		compiled, results := make([]*eval.Expr, len(defs)), make([]*vec.Vector, len(defs))
		for i, e := range exprs {
			var err error
			compiled[i], err = eval.Compile(s.env, e, reads)
			if err != nil {
				return failing(err)
			}
		}
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			values, err := read(rows, mask)
			if err != nil {
				return nil, err
			}
			batch := cells.load(rows, mask, values)
			for i := 0; i < len(compiled) && err == nil; i++ {
				results[i], err = compiled[i].Eval(batch)
			}
			return results, err
		}
	}
	if !slices.ContainsFunc(exprs, func(e plan.Expr) bool { _, plain := e.(*plan.Column); return !plain }) {
		return out, nil
	}
	return b.computed(out, exprs...)
}

// filterCells evaluates an optional condition in each cell.
func (b *builder) filterCells(r *relation, cond plan.Expr) (*relation, error) {
	if cond == nil {
		return r, nil
	}
	reads := plan.Reads(cond)
	out := r.with(r.worldly)
	out.uncertain = true
	out.open = func(s *slab) reader {
		read, cells := r.reader(s), s.newCellBatch(r, reads)
		compiled, err := eval.Compile(s.env, cond, reads)
		if err != nil {
			return failing(err)
		}
		var survivors picker
		return func(rows []int32, mask []uint64) ([]*vec.Vector, error) {
			values, err := read(rows, mask)
			if err != nil {
				return nil, err
			}
			batch := cells.load(rows, mask, values)
			selected, err := compiled.Select(batch)
			if err != nil || len(selected) == batch.N {
				return values, err
			}
			keepCells(mask, selected)
			return survivors.pick(values, selected), nil
		}
	}
	return b.computed(out, cond)
}
