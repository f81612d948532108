package fn

import (
	"cmp"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

var comparisonNames = [...]string{"=", "<>", "<", ">=", ">", "<="}

// comparison is one of the six, as equality or "less", perhaps swapped, perhaps negated.
type comparison struct {
	ordered, swap bool
	negate        int64
}

func declareComparisons(l *library) {
	const alone = "bool bytea char bpchar oid oidvector date time timetz timestamp timestamptz interval " +
		"bit varbit uuid jsonb anyarray anyenum record"
	for i, name := range comparisonNames {
		op := comparison{ordered: i >= 2, swap: i >= 4, negate: int64(i & 1)}
		b := body{op.scalar, op.kernel}
		l.scalar(forEach(alone, infix(name, "$", "$", "bool")), b)
		l.scalar(infix(name, "numeric", "numeric", "bool"), withUnits(b, op.compareUnits))
		for _, family := range [][]string{{"int2", "int4", "int8"}, {"float4", "float8"}, {"text", "name"}} {
			for _, left := range family {
				for _, right := range family {
					l.scalar(infix(name, left, right, "bool"), b)
				}
			}
		}
		if !op.ordered {
			l.scalar(forEach("xid int4", infix(name, "xid", "$", "bool"))+";"+infix(name, "aclitem", "aclitem", "bool"),
				b)
		}
	}
	l.scalar("num_nulls(any...) int4", boxedBody(countNulls(true))).takesNulls()
	l.scalar("num_nonnulls(any...) int4", boxedBody(countNulls(false))).takesNulls()
}

func countNulls(null bool) scalarFunc {
	return func(_ *Call, args []types.Value) (types.Value, error) {
		var n int64
		for _, v := range args {
			n += bit(v == nil == null)
		}
		return n, nil
	}
}

func (op comparison) holds(order int) bool {
	if op.swap {
		order = -order
	}
	return (op.ordered && order < 0 || !op.ordered && order == 0) != (op.negate == 1)
}

func (op comparison) scalar(c *Call, args []types.Value) (types.Value, error) {
	return op.values(c, args[0], args[1])
}

func (op comparison) values(c *Call, a, b types.Value) (bool, error) {
	if r, ok := a.(*types.Record); ok {
		if err := checkAlike(r, b.(*types.Record)); err != nil {
			return false, err
		}
	}
	return op.holds(types.Compare(c.Args[0], a, b)), nil
}

func checkAlike(a, b *types.Record) error {
	if len(a.Fields) != len(b.Fields) {
		return pgerr.New(pgerr.DatatypeMismatch, "cannot compare record types with different numbers of columns")
	}
	for i, field := range a.Fields {
		switch s, t := field.Type.Wire().Bare(), b.Fields[i].Type.Wire().Bare(); {
		case s != t:
			return pgerr.New(pgerr.DatatypeMismatch,
				"cannot compare dissimilar column types %s and %s at record column %d", s, t, i+1)
		case !s.Comparable():
			return pgerr.New(pgerr.UndefinedFunction, "could not identify a comparison function for type %s", s)
		}
	}
	return nil
}

func (op comparison) kernel(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
	x, y := args[0], args[1]
	if x.Kind != types.KindFloat && !c.Args[0].Plain() {
		a, b := operandOf[types.Value](x, n), operandOf[types.Value](y, n)
		return fillResults(c, args, n, out, func(i int) (bool, error) { return op.values(c, a.at(i), b.at(i)) })
	}
	if op.swap {
		x, y = y, x
	}
	switch x.Kind {
	case types.KindFloat:
		op.floats(x.Floats, y.Floats, out.Ints, maskFor(x, n), maskFor(y, n))
	case types.KindString:
		comparePlain(op, x.Strs, y.Strs, out.Ints)
	default:
		comparePlain(op, x.Ints, y.Ints, out.Ints)
	}
	inheritNulls(args, n, out)
	return nil
}

func (op comparison) floats(x, y []float64, out []int64, xMask, yMask int) {
	if op.ordered {
		for i := range out {
			a, b := x[i&xMask], y[i&yMask]
			out[i] = bit(!(a >= b))&bit(a == a) ^ op.negate // Any number is less than NaN.
		}
		return
	}
	for i := range out {
		a, b := x[i&xMask], y[i&yMask]
		out[i] = (bit(a == b) | bit(a != a)&bit(b != b)) ^ op.negate
	}
}

// comparePlain has a loop for each shape of operands, without a branch or a bounds check.
func comparePlain[T cmp.Ordered](op comparison, x, y []T, out []int64) {
	n, negate := len(out), op.negate
	if !op.ordered && len(x) != n {
		x, y = y, x
	}
	switch {
	case len(x) != n && len(y) != n:
		for i := range out {
			out[i] = bit(op.ordered && x[0] < y[0] || !op.ordered && x[0] == y[0]) ^ negate
		}
	case len(x) != n:
		for i, b := range y[:n] {
			out[i] = bit(x[0] < b) ^ negate
		}
	case len(y) != n && op.ordered:
		b := y[0]
		for i, a := range x[:n] {
			out[i] = bit(a < b) ^ negate
		}
	case len(y) != n:
		b := y[0]
		for i, a := range x[:n] {
			out[i] = bit(a == b) ^ negate
		}
	case op.ordered:
		for i, a := range x[:n] {
			out[i] = bit(a < y[i]) ^ negate
		}
	default:
		for i, a := range x[:n] {
			out[i] = bit(a == y[i]) ^ negate
		}
	}
}
