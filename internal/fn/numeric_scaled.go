package fn

import (
	"math/bits"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file holds the kernels for numerics that a vector has as units. Each gives
// way to the general kernel where its operands or results do not fit.

// unitBuffers is room for a call's operands as units.
type unitBuffers struct{ packed, rescaled [2]vec.Vector }

func (c *Call) unitBuffers() *unitBuffers {
	if c.units == nil {
		c.units = &unitBuffers{}
	}
	return c.units
}

// unitOperands returns both arguments as scaled vectors.
func unitOperands(c *Call, args []*vec.Vector) (x, y *vec.Vector, ok bool) {
	buffers := c.unitBuffers()
	x, ok = args[0].Units(&buffers.packed[0])
	if !ok {
		return nil, nil, false
	}
	y, ok = args[1].Units(&buffers.packed[1])
	return x, y, ok
}

// alignedOperands returns both arguments' units at the larger of their scales.
func alignedOperands(c *Call, args []*vec.Vector) (x, y []int64, scale int, ok bool) {
	a, b, ok := unitOperands(c, args)
	if !ok {
		return nil, nil, 0, false
	}
	scale = int(max(a.Scale, b.Scale))
	x, xFits := rescaled(a, scale, &c.units.rescaled[0])
	y, yFits := rescaled(b, scale, &c.units.rescaled[1])
	return x, y, scale, xFits && yFits
}

func rescaled(v *vec.Vector, scale int, buf *vec.Vector) ([]int64, bool) {
	if int(v.Scale) == scale {
		return v.Ints, true
	}
	factor := decimal.PowerOfTen(scale - int(v.Scale))
	buf.ResetScaled(len(v.Ints), scale)
	for i, units := range v.Ints {
		buf.Ints[i] = units * factor
	}
	return buf.Ints, widthOf(v.Ints)+bits.Len64(uint64(factor)) < 64
}

// widthOf returns a number of bits that the magnitude of every value fits.
func widthOf(units []int64) int {
	var all uint64
	for _, x := range units {
		all |= uint64((x ^ x>>63) - x>>63)
	}
	return bits.Len64(all)
}

// withUnits gives b a kernel that is tried first. It reports whether it gave the results.
func withUnits(b body, try func(c *Call, args []*vec.Vector, n int, out *vec.Vector) bool) body {
	general := b.kernel
	b.kernel = func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
		if !try(c, args, n, out) {
			return general(c, args, n, out)
		}
		inheritNulls(args, n, out)
		return nil
	}
	return b
}

// addUnits returns the kernel of + for a sign of 1, and of - for a sign of -1.
func addUnits(sign int64) func(*Call, []*vec.Vector, int, *vec.Vector) bool {
	return func(c *Call, args []*vec.Vector, n int, out *vec.Vector) bool {
		x, y, scale, ok := alignedOperands(c, args)
		if !ok || max(widthOf(x), widthOf(y)) > 62 {
			return false
		}
		out.ResetScaled(n, scale)
		xMask, yMask := maskFor(args[0], n), maskFor(args[1], n)
		for i := range out.Ints {
			out.Ints[i] = x[i&xMask] + sign*y[i&yMask]
		}
		return true
	}
}

func multiplyUnits(c *Call, args []*vec.Vector, n int, out *vec.Vector) bool {
	a, b, ok := unitOperands(c, args)
	if !ok || a.Scale+b.Scale > decimal.MaxUnitScale || widthOf(a.Ints)+widthOf(b.Ints) > 63 {
		return false
	}
	out.ResetScaled(n, int(a.Scale+b.Scale))
	x, y, xMask, yMask := a.Ints, b.Ints, maskFor(a, n), maskFor(b, n)
	for i := range out.Ints {
		out.Ints[i] = x[i&xMask] * y[i&yMask]
	}
	return true
}

func (op comparison) compareUnits(c *Call, args []*vec.Vector, _ int, out *vec.Vector) bool {
	x, y, _, ok := alignedOperands(c, args)
	if !ok {
		return false
	}
	if op.swap {
		x, y = y, x
	}
	comparePlain(op, x, y, out.Ints)
	return true
}

func integersToUnits(_ *Call, args []*vec.Vector, n int, out *vec.Vector) bool {
	if args[0].Len() != n {
		return false
	}
	out.ResetScaled(n, 0)
	copy(out.Ints, args[0].Ints)
	return true
}

func unitsToFloats(c *Call, args []*vec.Vector, n int, out *vec.Vector) bool {
	v := args[0]
	if !v.Scaled || v.Len() != n || c.Result.OID == types.Float4.OID {
		return false
	}
	for i, units := range v.Ints {
		out.Floats[i] = decimal.UnitsToFloat(units, int(v.Scale))
	}
	return true
}
