package sampling

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/vec"
)

// finish turns the totals into one call's value in each cell of a mask.
func (a *adder) finish(r sumResult, mask []uint64, out *vec.Vector) error {
	out.Reset(len(a.places))
	if r.total < 0 {
		gather(out.Ints, a.totals[r.count].units, a.places)
		return nil
	}
	t, own := a.terms[r.total], &a.totals[r.total]
	switch {
	case t.floats != nil:
		gather(out.Floats, own.floats, a.places)
	case out.Kind == types.KindFloat:
		for cell, at := range a.places {
			out.Floats[cell] = decimal.UnitsToFloat(own.units[at], t.scale)
		}
	case out.Kind == types.KindBoxed:
		out.ResetScaled(len(a.places), t.scale)
		fallthrough
	default:
		gather(out.Ints, own.units, a.places)
	}
	a.showScales(t, own, mask, out)
	if r.col.T.OID == types.Float4.OID {
		for cell, x := range out.Floats {
			out.Floats[cell] = float64(float32(x))
		}
	}
	if r.count < 0 {
		return nil
	}
	return a.divide(out, a.totals[r.count].units)
}

// showScales makes a sum NULL in the cells that have no value, and gives a numeric
// one the largest scale among the values that it has.
func (a *adder) showScales(t *term, own *totals, mask []uint64, out *vec.Vector) {
	open := slices.Clone(mask)
	if t.scaleOf == nil {
		subtract(open, a.present)
	}
	for scale := t.scale; t.scaleOf != nil && scale >= 0; scale-- {
		reached := slices.Clone(open)
		intersect(reached, own.seen[scale])
		subtract(open, reached)
		if scale == t.scale {
			continue
		}
		for _, cell := range appendSurvivors(nil, 0, mask, reached) {
			out.Set(int(cell), decimal.New(own.units[a.places[cell]]/decimal.PowerOfTen(t.scale-scale), scale))
		}
	}
	for _, cell := range appendSurvivors(nil, 0, mask, open) {
		out.SetNull(int(cell))
	}
}

// divide turns sums into averages.
func (a *adder) divide(out *vec.Vector, counts []int64) (err error) {
	out.Box()
	for cell := 0; cell < len(a.places) && err == nil; cell++ {
		switch count := counts[a.places[cell]]; {
		case count == 0:
		case out.Kind == types.KindFloat:
			out.Floats[cell] /= float64(count)
		default:
			out.Boxed[cell], err = fn.Mean(out.Boxed[cell].(*decimal.Decimal), count)
		}
	}
	return err
}

func gather[T any](out, values []T, places []int32) {
	for i, at := range places {
		out[i] = values[at]
	}
}
