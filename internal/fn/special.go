package fn

import (
	"slices"
	"strconv"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

func special(name string, takesNulls bool, b body) *Function {
	return &Function{Name: name, Syntax: Special, TakesNulls: takesNulls, Scalar: b.scalar, Kernel: b.kernel}
}

var (
	not = special("NOT", false, body{func(_ *Call, args []types.Value) (types.Value, error) {
		return !args[0].(bool), nil
	}, notKernel})
	isNull        = special("IS NULL", true, nullTest(true))
	isNotNull     = special("IS NOT NULL", true, nullTest(false))
	isTrue        = special("IS TRUE", true, truthTest(true, true))
	isNotTrue     = special("IS NOT TRUE", true, truthTest(true, false))
	isFalse       = special("IS FALSE", true, truthTest(false, true))
	isNotFalse    = special("IS NOT FALSE", true, truthTest(false, false))
	isNotDistinct = special("IS NOT DISTINCT FROM", true, body{notDistinct, notDistinctKernel})
	nullIf        = special("NULLIF", true, boxedBody(nullIfEqual))
	greatest      = special("GREATEST", true, boxedBody(outermost(1)))
	least         = special("LEAST", true, boxedBody(outermost(-1)))
	makeArray     = special("ARRAY", true, boxedBody(buildArray))
	makeRow       = special("ROW", true, boxedBody(buildRow(nil)))
	subscript     = special("subscript", false, boxedBody(elementAt))
	slice         = special("slice", false, boxedBody(sliceOf))
	setElement    = special("set element", true, boxedBody(withElement))
	field         = special("field", false, call2(fieldAt))
)

// Not is NOT x. Like the other constructors without parameters, it always returns the same pointer.
func Not() *Function { return not }

// IsNull is x IS NULL, which for a record means that all its fields are.
func IsNull() *Function { return isNull }

// IsNotNull is x IS NOT NULL, which for a record means that none of its fields is NULL.
func IsNotNull() *Function { return isNotNull }

// IsTrue is x IS TRUE.
func IsTrue() *Function { return isTrue }

// IsNotTrue is x IS NOT TRUE.
func IsNotTrue() *Function { return isNotTrue }

// IsFalse is x IS FALSE.
func IsFalse() *Function { return isFalse }

// IsNotFalse is x IS NOT FALSE.
func IsNotFalse() *Function { return isNotFalse }

// IsNotDistinct is a IS NOT DISTINCT FROM b, for arguments cast as "=" resolves them.
func IsNotDistinct() *Function { return isNotDistinct }

// NullIf is NULLIF(a, b), for arguments cast as "=" resolves them.
func NullIf() *Function { return nullIf }

// Greatest is GREATEST over arguments of one type.
func Greatest() *Function { return greatest }

// Least is LEAST over arguments of one type.
func Least() *Function { return least }

// MakeArray is ARRAY[...] over elements, or sub-arrays, of one type.
func MakeArray() *Function { return makeArray }

// MakeRow is ROW(...). The fields have the given names, or else f1, f2 and so
// on. With names, which are its ArgNames, each call returns a new Function.
func MakeRow(names ...string) *Function {
	if len(names) == 0 {
		return makeRow
	}
	f := special(makeRow.Name, true, boxedBody(buildRow(names)))
	f.ArgNames = names
	return f
}

// Subscript is x[i]... for an array or a name with int4 subscripts, or jsonb with int4 or text ones.
func Subscript() *Function { return subscript }

// Slice is array[lower:upper]..., with two int4 arguments for each dimension. A
// bound that is left out is passed as math.MinInt32 or math.MaxInt32.
func Slice() *Function { return slice }

// SetElement takes an array, a value and int4 subscripts, and is UPDATE's SET array[i]... = value.
func SetElement() *Function { return setElement }

// Field takes a record and a zero-based int4 position, and is (record).field.
func Field() *Function { return field }

func notKernel(_ *Call, args []*vec.Vector, n int, out *vec.Vector) error {
	values, mask := args[0].Ints, maskFor(args[0], n)
	for i := range out.Ints {
		out.Ints[i] = bit(values[i&mask] == 0)
	}
	inheritNulls(args, n, out)
	return nil
}

func nullTest(null bool) body {
	holds := func(v types.Value) bool {
		if r, ok := v.(*types.Record); ok {
			return !slices.ContainsFunc(r.Values, func(part types.Value) bool { return part == nil != null })
		}
		return v == nil == null
	}
	return body{
		func(_ *Call, args []types.Value) (types.Value, error) { return holds(args[0]), nil },
		func(_ *Call, args []*vec.Vector, n int, out *vec.Vector) error {
			v, mask := args[0], maskFor(args[0], n)
			for i := range out.Ints {
				if v.Kind == types.KindBoxed && !v.Scaled {
					out.Ints[i] = bit(holds(v.Get(i & mask)))
				} else {
					out.Ints[i] = bit(v.IsNull(i&mask) == null)
				}
			}
			return nil
		},
	}
}

// truthTest gives result for an argument that is truth, and the opposite for any other.
func truthTest(truth, result bool) body {
	return body{
		func(_ *Call, args []types.Value) (types.Value, error) { return args[0] == truth == result, nil },
		func(_ *Call, args []*vec.Vector, n int, out *vec.Vector) error {
			v, mask := args[0], maskFor(args[0], n)
			for i := range out.Ints {
				out.Ints[i] = bit((!v.IsNull(i&mask) && v.Ints[i&mask] != 0 == truth) == result)
			}
			return nil
		},
	}
}

func notDistinct(c *Call, args []types.Value) (types.Value, error) {
	return types.Compare(c.Args[0], args[0], args[1]) == 0, nil
}

func notDistinctKernel(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
	if err := (comparison{}).kernel(c, args, n, out); err != nil {
		return err
	}
	xMask, yMask := maskFor(args[0], n), maskFor(args[1], n)
	for i, null := range out.Nulls {
		if null {
			out.Ints[i] = bit(args[0].IsNull(i&xMask) && args[1].IsNull(i&yMask))
		}
	}
	out.Nulls = out.Nulls[:0]
	return nil
}

func nullIfEqual(c *Call, args []types.Value) (types.Value, error) {
	if types.Compare(c.Args[0], args[0], args[1]) == 0 {
		return nil, nil
	}
	return args[0], nil
}

func outermost(direction int) scalarFunc {
	return func(c *Call, args []types.Value) (best types.Value, _ error) {
		if !c.Result.Comparable() {
			return nil, pgerr.New(pgerr.UndefinedFunction, "could not identify a comparison function for type %s",
				c.Result)
		}
		for _, v := range args {
			if best == nil || v != nil && types.Compare(c.Result, v, best)*direction > 0 {
				best = v
			}
		}
		return best, nil
	}
}

func buildRow(names []string) scalarFunc {
	return func(c *Call, args []types.Value) (types.Value, error) {
		if c.State == nil {
			fields := make([]types.Field, len(args))
			for i := range fields {
				fields[i] = (types.Field{Name: "f" + strconv.Itoa(i+1), Type: c.Args[i].Wire()})
				if i < len(names) {
					fields[i].Name = names[i]
				}
			}
			c.State = fields
		}
		return &types.Record{Fields: c.State.([]types.Field), Values: slices.Clone(args)}, c.allowValues(args)
	}
}

func fieldAt(c *Call, r *types.Record, i int64) (types.Value, error) {
	if int(i) >= len(r.Values) || r.Values[i] != nil && r.Fields[i].Type.Kind() != c.Result.Kind() {
		return nil, pgerr.New(pgerr.DatatypeMismatch, "record has no field %d of type %s", i+1, c.Result)
	}
	return r.Values[i], nil
}
