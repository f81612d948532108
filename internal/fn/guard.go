package fn

import (
	"context"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// The guard keeps a call on large arguments within the statement's limits, whatever the function's body does. It
// charges the body's working memory beforehand, as a multiple of the arguments' size, and runs the body on a goroutine
// of its own, which a cancelled statement leaves behind to finish. Small arguments go straight to the body.

// largeArguments is the working memory from which a call is guarded.
const largeArguments = 1 << 20

// workFactors says how many bytes of working memory a body needs for a byte of each argument. The last factor
// stands for all further arguments.
type workFactors []int64

var (
	copying   = workFactors{6} // A few copies, in buffers that grow by appending.
	splitting = workFactors{listFactor}
)

// listFactor is for JSON or an array's text, which may have an element in every two bytes. It is the worst case: what
// is charged is that of copying, and elementBytes for each comma.
const listFactor = 6 + elementBytes/2

// factorsOf returns nil for a function that allocates nothing and takes linear time at most.
func factorsOf(f *Function) workFactors {
	switch f.Name {
	case "=", "<>", "<", "<=", ">", ">=", "length", "char_length", "character_length", "octet_length", "bit_length",
		"substr", "left", "right", "ascii", "starts_with", "^@", "get_byte", "strpos", "position", "split_part",
		"cardinality", "array_length", "array_lower", "array_upper", "array_ndims", "array_dims", "unnest",
		"generate_subscripts", "num_nulls", "num_nonnulls", "pg_typeof":
		return nil
	case "~~", "!~~", "~~*", "!~~*", "like":
		return workFactors{3, 128}
	case "to_char", "to_date", "to_timestamp", "to_number", "parse_ident":
		return workFactors{128}
	case "->", "->>", "#>", "#>>", "md5", "textcat", "btrim", "ltrim", "rtrim":
		return workFactors{2}
	}
	switch _, action, _ := strings.Cut(f.Name, "_"); action { // These JSON functions only read.
	case "typeof", "array_length", "array_elements", "each", "object_keys", "extract_path", "extract_path_text":
		return workFactors{2}
	}
	switch {
	case !slices.ContainsFunc(f.Args, canBeLarge):
		return nil
	case slices.Contains(f.Args, types.JSONB) || f.Result == types.JSONB || strings.Contains(f.Name, "json"):
		return splitting
	case f.Name == "||":
		return workFactors{2}
	}
	return copying
}

func castFactors(to types.Type) workFactors {
	if to.OID == types.JSONB.OID || to.IsArray() {
		return splitting
	}
	return copying
}

func canBeLarge(t types.Type) bool {
	return t.Kind() >= types.KindString && t.OID != types.Numeric.OID && t.OID != types.IntervalType.OID ||
		t.Category() == 'P'
}

func (w workFactors) of(argument int) int64 { return w[min(argument, len(w)-1)] }

func (w workFactors) ofText(argument int, text string) int64 {
	most := w.of(argument) * int64(len(text))
	if w.of(argument) != listFactor || most < largeArguments {
		return most
	}
	return min(most, copying[0]*int64(len(text))+elementBytes*int64(strings.Count(text, ",")))
}

// need returns the working memory of one call.
func (w workFactors) need(args []types.Value) (bytes int64) {
	for i, v := range args {
		switch v := v.(type) {
		case string:
			bytes += w.ofText(i, v)
		case array, *types.Record:
			bytes += min(w.of(i), copying[0]) * types.Bytes(v)
		}
	}
	return bytes
}

// mostNeeded returns no less than the working memory of any one row's call.
func (w workFactors) mostNeeded(args []*vec.Vector) (bytes int64) {
	for i, arg := range args {
		var largest int64
		for _, s := range arg.Strs {
			largest = max(largest, int64(len(s)))
		}
		for _, v := range arg.Boxed {
			largest = max(largest, types.Bytes(v))
		}
		bytes += w.of(i) * largest
	}
	return bytes
}

// guard puts the guard around a built-in function's bodies.
func guard(f *Function) {
	factors := factorsOf(f)
	switch {
	case f.Rows != nil && f.Result == types.Numeric:
		f.Rows = chargingBatches(f.Rows)
	case factors == nil:
	case f.Scalar != nil:
		b := factors.guarded(body{f.Scalar, f.Kernel})
		f.Scalar, f.Kernel = b.scalar, b.kernel
	case f.Rows != nil:
		rows := f.Rows
		f.Rows = func(c *Call, args []types.Value, emit emitter) error {
			// The rows' consumer checks for cancellation.
			if err := c.reserve(factors.need(args)); err != nil {
				return err
			}
			return rows(c, args, emit)
		}
	}
}

// chargingBatches charges a set-returning function for a batch of its largest value, which is no part of an argument.
func chargingBatches(rows func(*Call, []types.Value, emitter) error) func(*Call, []types.Value, emitter) error {
	return func(c *Call, args []types.Value, emit emitter) error {
		var count int64
		return rows(c, args, func(row ...types.Value) error {
			count = min(count+1, vec.BatchSize)
			if err := c.reserve(count * types.Bytes(row[0])); err != nil {
				return err
			}
			return emit(row...)
		})
	}
}

func (w workFactors) guarded(b body) body {
	scalar := func(c *Call, args []types.Value) (types.Value, error) {
		need := w.need(args)
		if need < largeArguments || c.Env == nil || c.Env.Ctx == nil {
			return b.scalar(c, args)
		}
		return c.apart(b.scalar, args, need)
	}
	if b.kernel == nil {
		return boxedBody(scalar)
	}
	return body{scalar, func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
		if w.mostNeeded(args) < largeArguments {
			return b.kernel(c, args, n, out)
		}
		values := make([]types.Value, len(args))
		return fillResults(c, args, n, out, func(row int) (types.Value, error) {
			for i, arg := range args {
				values[i] = arg.Get(row & maskFor(arg, n))
			}
			return scalar(c, values)
		})
	}}
}

// apart runs a body on its own goroutine, with its own copy of all that it may change. Its memory stays charged
// until it returns, even if the statement has ended by then.
func (c *Call) apart(scalar scalarFunc, args []types.Value, need int64) (types.Value, error) {
	env := *c.Env
	env.Memory = c.Env.Memory.Independent()
	if err := env.Memory.Grow(need); err != nil {
		return nil, err
	}
	if env.Format != nil {
		env.Format = new(*env.Format)
	}
	call := &Call{Env: &env, Args: c.Args, Result: c.Result, Columns: c.Columns, State: c.State}
	call.asciiLetters, c.State = c.asciiLetters, nil
	args = slices.Clone(args)

	var result types.Value
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer env.Memory.Close()
		defer pgerr.Recover(&err)
		result, err = scalar(call, args)
	}()
	select {
	case <-done:
	case <-c.abandoned():
		return nil, c.interrupted()
	}
	if err != nil {
		return nil, err
	}
	c.State = call.State
	return result, c.reserve(max(call.reserved, types.Bytes(result)))
}

// abandoned returns a channel that is closed once the statement need not wait for a body any longer. A body that
// looks names up reads the transaction's catalog, and so must end before the transaction does.
func (c *Call) abandoned() <-chan struct{} {
	namesObjects := func(t types.Type) bool { return t.IsReg() || t.Enum() != 0 || t.IsArray() && t.Elem().IsReg() }
	if namesObjects(c.Result) || slices.ContainsFunc(c.Args, namesObjects) {
		return context.Background().Done()
	}
	return c.Env.Ctx.Done()
}
