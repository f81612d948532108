package vec

import (
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
)

// A vector of numerics that share one scale may be scaled: it holds their units
// in Ints, and nothing in Boxed. That spares an allocation for each value, and
// lets arithmetic run on integers. Every method takes either form, and a vector
// that is given a value which does not fit its scale goes back to boxes.

// held returns the kind of slice that v's values lie in.
func (v *Vector) held() types.Kind {
	if v.Scaled {
		return types.KindInt
	}
	return v.Kind
}

// ResetScaled gives v, a vector of numerics, n unspecified units at a scale.
func (v *Vector) ResetScaled(n, scale int) {
	v.Scaled, v.Scale = true, int8(scale)
	v.Ints, v.Boxed, v.Nulls = resize(v.Ints[:0], n), v.Boxed[:0], v.Nulls[:0]
}

// Box makes v hold its values in Boxed.
func (v *Vector) Box() {
	if !v.Scaled {
		return
	}
	v.Boxed = resize(v.Boxed[:0], len(v.Ints))
	for i := range v.Boxed {
		v.Boxed[i] = v.Get(i)
	}
	v.Scaled, v.Scale, v.Ints = false, 0, nil
}

// Units returns v as a scaled vector, if it is one or its values are numerics
// that fit one. The result is v itself or buf.
func (v *Vector) Units(buf *Vector) (*Vector, bool) {
	if v.Scaled {
		return v, true
	}
	common := -1
	for i, x := range v.Boxed {
		if v.IsNull(i) {
			continue
		}
		units, scale, ok := unitsOf(x)
		if !ok || common >= 0 && scale != common {
			return nil, false
		}
		if common < 0 {
			common, buf.Kind = scale, types.KindBoxed
			buf.ResetScaled(len(v.Boxed), scale)
			clear(buf.Ints)
		}
		buf.Ints[i] = units
	}
	if common < 0 {
		return nil, false
	}
	buf.Nulls = append(buf.Nulls, v.Nulls...)
	return buf, true
}

func unitsOf(x types.Value) (units int64, scale int, ok bool) {
	d, ok := x.(*decimal.Decimal)
	if !ok {
		return 0, 0, false
	}
	return decimal.Units(d)
}

// setNumeric stores x in a scaled vector.
func (v *Vector) setNumeric(i int, x types.Value) {
	units, scale, ok := unitsOf(x)
	if ok && scale == int(v.Scale) {
		v.Ints[i] = units
		return
	}
	v.Box()
	v.Boxed[i] = x
}

// SameForm reports whether two vectors of one kind hold their values alike.
func (v *Vector) SameForm(w *Vector) bool { return v.Scaled == w.Scaled && v.Scale == w.Scale }

// admit prepares v to take values from src. It returns false if they must be
// boxed one by one.
func (v *Vector) admit(src *Vector) bool {
	switch {
	case v.SameForm(src):
	case v.Len() == 0:
		v.Scaled, v.Scale = src.Scaled, src.Scale
	default:
		v.Box()
		return !src.Scaled
	}
	return true
}
