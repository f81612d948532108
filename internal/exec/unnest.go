package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

func (r *run) openUnnest(n *plan.Unnest, want need) (stream, error) {
	// The input is the calls' arguments, followed by the columns to pass on.
	var exprs []plan.Expr
	volatile := false
	for _, c := range n.Calls {
		exprs, volatile = append(exprs, c.Args...), volatile || c.Fn.Volatility == fn.Volatile
	}
	in, err := r.open(n.Input, need{cols: want.cols}.reading(exprs...))
	if err != nil {
		return stream{}, err
	}
	cols, _ := want.among(in.cols)
	passed := len(cols)
	in = r.project(in, append(exprs, plan.AsExprs(cols)...))
	for _, c := range n.Calls {
		cols = append(cols, c.Cols...)
	}
	if n.Ordinality != nil {
		cols = append(cols, n.Ordinality)
	}
	var states perWorker[expander]
	return in.through(cols, volatile, func(w worker, b *vec.Batch, out consumer) error {
		e, _ := states.get(r.statement, w, func() (*expander, error) { return r.newExpander(n, cols, passed), nil })
		return e.expand(w, b, out)
	}), nil
}

// expander calls an Unnest's functions for one worker. The first streams its
// rows; the others are run before it, and their rows wait to be matched up.
type expander struct {
	*statement
	calls      []rowsCall
	ordinality *vec.Vector
	passed     int
	result     *vec.Batch
	sources    []int32 // The input row of each row of the result.
	emitFirst  func(row ...types.Value) error

	// The input in hand, and the rows so far of its current row.
	worker worker
	in     *vec.Batch
	out    consumer
	row    int
	count  int
}

type rowsCall struct {
	fn      *fn.Function
	call    fn.Call
	first   int // The place of its first argument in the input.
	args    []types.Value
	out     []*vec.Vector
	waiting [][]types.Value
}

func (s *statement) newExpander(n *plan.Unnest, cols []*plan.Column, passed int) *expander {
	e := &expander{statement: s, passed: passed, result: emptyBatch(cols)}
	e.emitFirst = e.add
	first, out := 0, e.result.Cols[passed:]
	for _, c := range n.Calls {
		call := eval.NewCall(s.eval, c.Args, types.RecordType)
		if len(c.Cols) == 1 && c.Fn.Result != types.RecordType {
			call.Result = c.Cols[0].T
		}
		for _, col := range c.Cols {
			call.Columns = append(call.Columns, types.Field{Name: col.Name, Type: col.T})
		}
		for i, name := range c.Names {
			call.Columns[i].Name = name
		}
		e.calls = append(e.calls, rowsCall{
			fn:    c.Fn,
			call:  call,
			first: first,
			args:  make([]types.Value, len(c.Args)),
			out:   out[:len(c.Cols)],
		})
		first, out = first+len(c.Args), out[len(c.Cols):]
	}
	if n.Ordinality != nil {
		e.ordinality = out[0]
	}
	return e
}

func (e *expander) expand(w worker, in *vec.Batch, out consumer) error {
	e.worker, e.in, e.out = w, in, out
	for e.row = 0; e.row < in.N; e.row++ {
		if err := w.interrupted(); err != nil {
			return err
		}
		if err := e.expandRow(); err != nil {
			return err
		}
	}
	return e.flush()
}

func (e *expander) expandRow() error {
	longest, charged := 0, int64(0)
	defer func() { e.memory.Shrink(charged) }()
	for i := 1; i < len(e.calls); i++ {
		c := &e.calls[i]
		c.waiting = c.waiting[:0]
		err := c.run(e.in, e.row, func(row ...types.Value) error {
			c.waiting = append(c.waiting, slices.Clone(row))
			if len(c.waiting)%vec.BatchSize > 0 {
				return nil
			}
			bytes := int64(vec.BatchSize * (48 + 32*len(row)))
			if err := e.memory.Grow(bytes); err != nil {
				return err
			}
			charged += bytes
			return e.worker.interrupted()
		})
		if err != nil {
			return err
		}
		longest = max(longest, len(c.waiting))
	}
	e.count = 0
	err := e.calls[0].run(e.in, e.row, e.emitFirst)
	for err == nil && e.count < longest {
		err = e.add()
	}
	return err
}

// add outputs a row of the first function, which is empty once that has ended.
func (e *expander) add(first ...types.Value) error {
	e.calls[0].append(first)
	for i := 1; i < len(e.calls); i++ {
		var row []types.Value
		if e.count < len(e.calls[i].waiting) {
			row = e.calls[i].waiting[e.count]
		}
		e.calls[i].append(row)
	}
	e.count++
	if e.ordinality != nil {
		e.ordinality.Ints = append(e.ordinality.Ints, int64(e.count))
	}
	e.sources = append(e.sources, int32(e.row))
	if len(e.sources) < vec.BatchSize {
		return nil
	}
	return e.flush()
}

func (e *expander) flush() error {
	if len(e.sources) == 0 {
		return nil
	}
	for i, v := range e.in.Cols[len(e.in.Cols)-e.passed:] {
		e.result.Cols[i].Gather(v, e.sources)
	}
	e.result.N = len(e.sources)
	err := e.out(e.result)
	e.sources = e.sources[:0]
	gather(e.result, e.result, nil)
	if err != nil {
		return err
	}
	return e.worker.interrupted()
}

// append adds a row to the call's columns, padded with NULLs.
func (c *rowsCall) append(row []types.Value) {
	for i, v := range c.out {
		if i < len(row) {
			v.Append(row[i])
		} else {
			v.Append(nil)
		}
	}
}

// run calls the function on one input row.
func (c *rowsCall) run(in *vec.Batch, row int, emit func(row ...types.Value) error) error {
	skipped := false
	for i := range c.args {
		c.args[i] = in.Cols[c.first+i].Get(row)
		skipped = skipped || c.args[i] == nil && !c.fn.TakesNulls
	}
	switch {
	case c.fn.Rows != nil && skipped:
		return nil
	case c.fn.Rows != nil:
		return c.fn.Rows(&c.call, c.args, emit)
	case skipped:
		return emit()
	}
	v, err := c.fn.Scalar(&c.call, c.args)
	if err != nil {
		return err
	}
	if record, ok := v.(*types.Record); ok && (len(c.out) > 1 || c.call.Columns[0].Type.OID != types.RecordType.OID) {
		return emit(record.Values...)
	}
	return emit(v)
}
