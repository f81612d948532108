package exec

import (
	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/sampling"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// This file lends the ordinary executor to package sampling.

func (r *run) sampler() sampling.Runner {
	return sampling.Runner{State: r.lineage(), Host: samplingHost{r}, Progress: r.env.Progress}
}

// openSample streams the rows of drawn worlds.
func (r *run) openSample(n *plan.Sample, want need) stream {
	r.deferred = append(r.deferred, n)
	cols, _ := want.among(n.Columns())
	return sequential(cols, func(out consumer) error { return r.sampler().Sample(n, cols, out) })
}

// fallback computes the first branch or, if that fails as foreseen, the second.
func (r *run) fallback(n *plan.Fallback, memory *mem.Account) (*vec.Batch, error) {
	rows, err := samplingHost{r}.Collect(n.First.Input, n.First.Exprs, memory)
	// A limit of inference is no fault of a guess, and would only be met again.
	if err == nil || r.interrupted() != nil || pgerr.Is(err, pgerr.ProgramLimitExceeded) == n.OnAnyError {
		return rows, err
	}
	r.note(n, "First Plan Given Up: %s", pgerr.From(err).Message)
	return samplingHost{r}.Collect(n.Second.Input, n.Second.Exprs, memory)
}

// samplingHost implements sampling.Host.
type samplingHost struct{ *run }

func (h samplingHost) Collect(n plan.Node, exprs []plan.Expr, memory *mem.Account) (*vec.Batch, error) {
	in, err := h.openExprs(n, exprs, need{})
	if err != nil {
		return nil, err
	}
	return h.collectOne(in, memory)
}

func (h samplingHost) Bind(source *plan.Source, cols []*plan.Column, rows *vec.Batch) sampling.Host {
	return samplingHost{h.bind(source, finished(cols, rows))}
}

// alone returns a statement for one goroutine, which reads no table. The caller closes its account.
func alone(env eval.Env) *statement {
	s := newStatement(&Env{Fn: env.Fn, Params: env.Params})
	s.workers = 1
	return s
}

func (samplingHost) Apply(
	env eval.Env, n plan.Node, exprs []plan.Expr, ref *plan.Ref, rows *vec.Batch,
) (*vec.Batch, error) {
	r := &run{statement: alone(env)}
	defer r.memory.Close()
	return samplingHost{r}.Bind(ref.Source, ref.Cols, rows).Collect(n, exprs, r.memory)
}

func (samplingHost) Aggregator(env eval.Env, a *plan.Agg, groups int) sampling.Aggregator {
	s := alone(env)
	inner := s.newAggregator(a, s.memory)
	inner.grow(groups)
	return &loneAggregator{statement: s, inner: inner, call: a}
}

// loneAggregator implements sampling.Aggregator.
type loneAggregator struct {
	*statement
	inner    aggregator
	call     *plan.Agg
	filtered rowFilter
}

func (a *loneAggregator) Add(args []*vec.Vector, ids []int32) error {
	call := aggCall{Agg: a.call, filter: -1, to: len(args)}
	return a.inner.add(a.filtered.apply(call, &vec.Batch{Cols: args, N: len(ids)}, ids))
}

func (a *loneAggregator) Result() (*vec.Vector, error) {
	defer a.memory.Close()
	return a.inner.result(a.ctx)
}
