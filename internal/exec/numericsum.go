package exec

import (
	"context"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/vec"
)

// numericSum is sum or avg of numerics. A group adds in 128 bits the values that
// have the scale of its first, and any others as decimals.
type numericSum struct {
	mean   bool
	groups []numericTotal
	packed vec.Vector
}

type numericTotal struct {
	units  intTotal
	scale  int8
	others int64 // The number of values in rest.
	rest   *decimal.Decimal
}

func (t *numericTotal) addUnits(u intTotal, scale int8) {
	if t.units.count > 0 && t.scale != scale {
		t.addDecimal(u.atScale(scale), u.count)
		return
	}
	t.units, t.scale = t.units.plus(u), scale
}

func (t *numericTotal) addDecimal(d *decimal.Decimal, count int64) {
	if t.rest == nil {
		t.rest = decimal.FromInt(0)
	}
	decimal.Accumulate(t.rest, d)
	t.others += count
}

func (t intTotal) atScale(scale int8) *decimal.Decimal {
	d := t.decimal()
	d.Exponent = -int32(scale)
	return d
}

func (s *numericSum) grow(n int) { s.groups = padded(s.groups, n, numericTotal{}) }

func (s *numericSum) add(args []*vec.Vector, ids []int32) error {
	v, ok := args[0].Units(&s.packed)
	if !ok {
		s.addBoxed(args[0].Boxed, ids)
		return nil
	}
	for i, x := range v.Ints {
		t, u := &s.groups[ids[i]], intTotal{uint64(x), x >> 63, 1}
		if t.scale == v.Scale {
			t.units = t.units.plus(u)
		} else {
			t.addUnits(u, v.Scale)
		}
	}
	return nil
}

func (s *numericSum) addBoxed(values []types.Value, ids []int32) {
	for i, value := range values {
		d, t := value.(*decimal.Decimal), &s.groups[ids[i]]
		x, scale, ok := decimal.Units(d)
		if ok && (t.units.count == 0 || int(t.scale) == scale) {
			t.addUnits(intTotal{uint64(x), x >> 63, 1}, int8(scale))
		} else {
			t.addDecimal(d, 1)
		}
	}
}

func (s *numericSum) merge(later aggregator, from, into []int32) error {
	theirs := later.(*numericSum).groups
	for i, id := range into {
		t := &theirs[from[i]]
		if t.units.count > 0 {
			s.groups[id].addUnits(t.units, t.scale)
		}
		if t.rest != nil {
			s.groups[id].addDecimal(t.rest, t.others)
		}
	}
	return nil
}

// commonScale returns the scale at which every sum fits 64 bits, if there is one.
func (s *numericSum) commonScale() (scale int, ok bool) {
	scale = -1
	for i := range s.groups {
		t := &s.groups[i]
		if t.rest != nil || !t.units.fits() || t.units.count > 0 && scale >= 0 && int(t.scale) != scale {
			return 0, false
		}
		if t.units.count > 0 {
			scale = int(t.scale)
		}
	}
	return max(scale, 0), true
}

func (s *numericSum) result(ctx context.Context) (out *vec.Vector, err error) {
	out = vec.New(types.Numeric)
	scale, ok := s.commonScale()
	if ok && !s.mean {
		out.ResetScaled(len(s.groups), scale)
	} else {
		out.Reset(len(s.groups))
	}
	for i := 0; i < len(s.groups) && err == nil; i++ {
		switch t := &s.groups[i]; {
		case t.units.count+t.others == 0:
			out.SetNull(i)
		case out.Scaled:
			out.Ints[i] = int64(t.units.low)
		default:
			out.Boxed[i], err = s.value(t)
		}
		if i%vec.BatchSize == 0 && err == nil {
			err = pgerr.Interrupted(ctx)
		}
	}
	return out, err
}

func (s *numericSum) value(t *numericTotal) (*decimal.Decimal, error) {
	sum := t.units.atScale(t.scale)
	if t.rest != nil {
		sum = decimal.Add(sum, t.rest)
	}
	if s.mean {
		return fn.Mean(sum, t.units.count+t.others)
	}
	return decimal.Checked(sum)
}
