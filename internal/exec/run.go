package exec

import (
	"context"
	"runtime"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/kept"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Run executes root and hands its rows to emit, in order and on the caller's
// goroutine. A batch is never empty, has root's columns and is valid until emit
// returns. An error from emit ends the run and is returned unchanged.
//
// A write outputs one row for each row written. Put a Project without columns
// above it when only their number matters.
func Run(env *Env, root plan.Node, emit func(*vec.Batch) error) (err error) {
	defer pgerr.Recover(&err)
	r := &run{statement: newStatement(env)}
	r.ctx, r.abort = context.WithCancelCause(r.ctx)
	r.fn.Ctx = r.ctx
	defer r.abort(nil)
	defer r.memory.Close()
	s, err := r.openExprs(root, plan.AsExprs(root.Columns()), need{})
	if err != nil {
		return err
	}
	return r.each(s, emit)
}

// statement is the state of one call of Run. Outside a pipeline's stages, only
// one goroutine uses it at a time.
type statement struct {
	env     *Env
	fn      fn.Env // A copy of env.Fn that functions see, with this run's account.
	eval    eval.Env
	ctx     context.Context
	abort   context.CancelCauseFunc // Cancels ctx.
	memory  *mem.Account
	workers int
	tables  []openTable
	// slot is a column that any stored scan has when asked: its rows' slots.
	slot plan.Column
	// deferred holds the nodes whose inputs are opened only when they run.
	deferred []plan.Node
	// writes and recursions count the Modify and Recursive nodes opened so far.
	writes, recursions int
	provenance         *provenance.State
	importers          map[importKey]*kept.Importer
}

func newStatement(env *Env) *statement {
	s := &statement{env: env, fn: *env.Fn, workers: runtime.GOMAXPROCS(0), slot: plan.Column{T: types.Int8}}
	s.ctx, s.memory = s.fn.Ctx, s.fn.Memory.Child()
	s.fn.Memory = s.memory
	s.fn.Lineage = func() fn.Lineage { return s.lineage() }
	s.eval = eval.Env{Fn: &s.fn, Params: env.Params}
	return s
}

// run is a statement as one part of its plan sees it.
type run struct {
	*statement
	sources *binding // The innermost.
	loop    *loop    // The innermost, if this part is run once a round.
}

// need is what a parent wants of a node. Only cols is binding.
type need struct {
	cols    []*plan.Column // May include columns of other nodes.
	lookups []*lookup      // Keys outside which the parent has no use for rows.
	rows    int64          // If positive, the parent reads no more than this many.
}

// reading returns what a node that also reads exprs wants of its input.
func (w need) reading(exprs ...plan.Expr) need {
	cols := append(make([]*plan.Column, 0, len(w.cols)+4), w.cols...)
	for _, e := range exprs {
		eval.Visit(e, func(e plan.Expr) {
			if c, ok := e.(*plan.Column); ok && !slices.Contains(cols, c) {
				cols = append(cols, c)
			}
		})
	}
	return need{cols: cols, lookups: w.lookups}
}

func (w need) has(c *plan.Column) bool { return c != nil && slices.Contains(w.cols, c) }

// among returns the wanted columns of cols, and their places in it.
func (w need) among(cols []*plan.Column) ([]*plan.Column, []int) {
	size := min(len(cols), len(w.cols))
	kept, places := make([]*plan.Column, 0, size), make([]int, 0, size)
	for i, c := range cols {
		if w.has(c) {
			kept, places = append(kept, c), append(places, i)
		}
	}
	return kept, places
}

// open prepares a node's operator without running it. The stream has at least
// those of the node's columns that are wanted, in any order.
func (r *run) open(n plan.Node, want need) (stream, error) {
	want.lookups = lookupsThrough(n, want.lookups)
	s, err := r.openNode(n, want)
	if err != nil || r.env.Profile == nil {
		return s, err
	}
	return r.profiled(n, s), nil
}

func (r *run) openNode(n plan.Node, want need) (stream, error) {
	switch n := n.(type) {
	case *plan.Scan:
		return r.openScan(n, want)
	case *plan.Remote:
		return r.openRemote(n, want)
	case *plan.Values:
		return r.openValues(n), nil
	case *plan.Filter:
		return r.openFilter(n, want)
	case *plan.Project:
		return r.openProject(n, want)
	case *plan.Unnest:
		return r.openUnnest(n, want)
	case *plan.Join:
		return r.openJoin(n, want)
	case *plan.Aggregate:
		return r.openAggregate(n, want)
	case *plan.Window:
		return r.openWindow(n, want)
	case *plan.Sort:
		return r.openSort(n, want)
	case *plan.Limit:
		return r.openLimit(n, want)
	case *plan.SetOp:
		return r.openSetOp(n, want)
	case *plan.With:
		return r.openWith(n, want)
	case *plan.Recursive:
		return r.openRecursive(n)
	case *plan.Ref:
		return r.openRef(n, want)
	case *plan.Modify:
		return r.openModify(n, want)
	case *plan.Kept:
		return r.openKept(n, want)
	case *plan.Recall:
		return r.openRecall(n, want)
	case *plan.Sample:
		return r.openSample(n, want), nil
	case *plan.Lock:
		return r.openLock(n, want)
	default:
		return r.openDeferred(n, want), nil
	}
}

// openExprs opens the values of exprs over n's rows, by position.
func (r *run) openExprs(n plan.Node, exprs []plan.Expr, hints need) (stream, error) {
	want := need{lookups: hints.lookups}.reading(exprs...)
	want.rows = hints.rows
	in, err := r.open(n, want)
	if err != nil {
		return stream{}, err
	}
	return r.project(in, exprs), nil
}

// openDeferred opens a probabilistic operator, which opens its inputs as it runs.
func (r *run) openDeferred(n plan.Node, want need) stream {
	r.deferred = append(r.deferred, n)
	return r.openEvents(n, want)
}

func (s *statement) interrupted() error { return pgerr.Interrupted(s.ctx) }

// note adds a line to n's entry in the profile, if there is one.
func (s *statement) note(n plan.Node, format string, args ...any) {
	s.env.Profile.note(n, format, args...)
}
