package fn

import (
	"math"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

type (
	scalarFunc = func(c *Call, args []types.Value) (types.Value, error)
	kernelFunc = func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error
)

// body is a scalar function in both its forms. The constructors in this file
// derive them from one typed Go function, so that the kernel boxes no value
// that a vector holds flat. Such a body is strict, and may give NULL if its
// result is a types.Value.
type body struct {
	scalar scalarFunc
	kernel kernelFunc
}

// boxedBody is a body without a kernel.
func boxedBody(f scalarFunc) body { return body{scalar: f} }

// flat returns v's values if it holds them as a []T.
func flat[T any](v *vec.Vector) (values []T) {
	switch p := any(&values).(type) {
	case *[]int64:
		*p = v.Ints
	case *[]float64:
		*p = v.Floats
	case *[]string:
		*p = v.Strs
	}
	return values
}

// maskFor returns what to AND a row's number with to find its value in v: all
// ones, or 0 if one value stands for all n.
func maskFor(v *vec.Vector, n int) int {
	if v.Len() == n {
		return -1
	}
	return 0
}

// operand reads a kernel's argument.
type operand[T any] struct {
	values []T
	vector *vec.Vector
	mask   int
}

func operandOf[T any](v *vec.Vector, n int) operand[T] {
	return operand[T]{flat[T](v), v, maskFor(v, n)}
}

func (o *operand[T]) at(i int) T {
	if o.values != nil {
		return o.values[i&o.mask]
	}
	return o.vector.Get(i & o.mask).(T)
}

// inheritNulls makes NULL each result that has a NULL argument.
func inheritNulls(args []*vec.Vector, n int, out *vec.Vector) {
	for _, arg := range args {
		switch {
		case !arg.HasNulls() || n == 0:
		case arg.Len() != n:
			if arg.IsNull(0) {
				out.ResetNull(n)
			}
		case !out.HasNulls():
			out.Nulls = append(out.Nulls, arg.Nulls...)
		default:
			for i, null := range arg.Nulls {
				out.Nulls[i] = out.Nulls[i] || null
			}
		}
	}
}

// fillResults computes the result of each row that has no NULL argument.
func fillResults[R any](c *Call, args []*vec.Vector, n int, out *vec.Vector, row func(i int) (R, error)) error {
	inheritNulls(args, n, out)
	sized := out.Kind >= types.KindString // Only values of varying size can be large or slow.
	for _, arg := range args {
		sized = sized || arg.Kind >= types.KindString
	}
	results := flat[R](out)
	var bytes int64
	for i := range n {
		if out.IsNull(i) {
			continue
		}
		r, err := row(i)
		if err != nil {
			return err
		}
		if results != nil {
			results[i] = r
		} else {
			out.Set(i, r)
		}
		if sized {
			bytes += resultBytes(out, i)
			if bytes > c.reserved+reserveStep {
				err = c.reserve(bytes)
			} else {
				err = c.interrupted()
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func resultBytes(out *vec.Vector, i int) int64 {
	switch out.Kind {
	case types.KindString:
		return int64(len(out.Strs[i]))
	case types.KindBoxed:
		return types.Bytes(out.Boxed[i])
	}
	return 0
}

func call1[A, R any](f func(*Call, A) (R, error)) body {
	return body{
		func(c *Call, args []types.Value) (types.Value, error) { return f(c, args[0].(A)) },
		func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
			a := operandOf[A](args[0], n)
			return fillResults(c, args, n, out, func(i int) (R, error) { return f(c, a.at(i)) })
		},
	}
}

func call2[A, B, R any](f func(*Call, A, B) (R, error)) body {
	return body{
		func(c *Call, args []types.Value) (types.Value, error) { return f(c, args[0].(A), args[1].(B)) },
		func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
			a, b := operandOf[A](args[0], n), operandOf[B](args[1], n)
			return fillResults(c, args, n, out, func(i int) (R, error) { return f(c, a.at(i), b.at(i)) })
		},
	}
}

func call3[A, B, C, R any](f func(*Call, A, B, C) (R, error)) body {
	return body{
		func(c *Call, args []types.Value) (types.Value, error) {
			return f(c, args[0].(A), args[1].(B), args[2].(C))
		},
		func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
			x, y, z := operandOf[A](args[0], n), operandOf[B](args[1], n), operandOf[C](args[2], n)
			return fillResults(c, args, n, out, func(i int) (R, error) { return f(c, x.at(i), y.at(i), z.at(i)) })
		},
	}
}

func try1[A, R any](f func(A) (R, error)) body {
	return call1(func(_ *Call, a A) (R, error) { return f(a) })
}

func try2[A, B, R any](f func(A, B) (R, error)) body {
	return call2(func(_ *Call, a A, b B) (R, error) { return f(a, b) })
}

func try3[A, B, C, R any](f func(A, B, C) (R, error)) body {
	return call3(func(_ *Call, a A, b B, c C) (R, error) { return f(a, b, c) })
}

func pure1[A, R any](f func(A) R) body {
	return call1(func(_ *Call, a A) (R, error) { return f(a), nil })
}

func pure2[A, B, R any](f func(A, B) R) body {
	return call2(func(_ *Call, a A, b B) (R, error) { return f(a, b), nil })
}

// call0 is the body of a function without arguments.
func call0[R any](f func(*Call) R) body {
	return boxedBody(func(c *Call, _ []types.Value) (types.Value, error) { return f(c), nil })
}

// identity gives its first argument back.
func identity() body {
	return body{
		func(_ *Call, args []types.Value) (types.Value, error) { return args[0], nil },
		func(_ *Call, args []*vec.Vector, n int, out *vec.Vector) error {
			if args[0].Len() != n {
				out.Repeat(args[0], 0, n)
				return nil
			}
			out.Reset(0)
			out.AppendVector(args[0])
			return nil
		},
	}
}

// swapped returns b with its two arguments in the other order. B must not read their types.
func swapped(b body) body {
	return body{
		func(c *Call, args []types.Value) (types.Value, error) {
			return b.scalar(c, []types.Value{args[1], args[0]})
		},
		func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
			return b.kernel(c, []*vec.Vector{args[1], args[0]}, n, out)
		},
	}
}

// nanAsNull lets a body that gives floats say NULL without boxing them.
func nanAsNull(b body) body {
	return body{
		func(c *Call, args []types.Value) (types.Value, error) {
			v, err := b.scalar(c, args)
			if err != nil || math.IsNaN(v.(float64)) {
				return nil, err
			}
			return v, nil
		},
		func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
			err := b.kernel(c, args, n, out)
			for i, x := range out.Floats {
				if math.IsNaN(x) {
					out.SetNull(i)
				}
			}
			return err
		},
	}
}

// withFastPath gives b a loop that ignores NULLs and errors. The loop returns
// false if any of its results is in doubt, and b's own kernel then decides.
func withFastPath[T any](b body, loop func(x, y, out []T, xMask, yMask int) bool) body {
	careful := b.kernel
	b.kernel = func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
		if !loop(flat[T](args[0]), flat[T](args[1]), flat[T](out), maskFor(args[0], n), maskFor(args[1], n)) {
			return careful(c, args, n, out)
		}
		inheritNulls(args, n, out)
		return nil
	}
	return b
}

func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}
