// Package sampling runs a plan in many drawn worlds at once.
//
// The method is that of MCDB's tuple bundles (Jampani et al., SIGMOD 2008). A
// relation holds the rows that a plan can have in any world. Those of its columns
// that are the same in every world are fixed, and are joined, grouped and sorted
// once. Which worlds hold a row, and the values of its varying columns, are read
// on demand, as bitsets of 64 worlds to a word. So a row is drawn only if a join
// or a group still needs it.
//
// Worlds are taken in slabs, one for each worker at a time, so memory does not grow
// with their number. An operator whose rows depend on the worlds drawn, such as a
// recursion or a grouping by a varying column, is built again for each slab. All
// others are built once.
package sampling

import (
	"cmp"
	"errors"
	"math"
	"runtime"
	"sync/atomic"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// Host is the ordinary executor.
type Host interface {
	// Collect evaluates exprs over all of n's rows, which it charges to memory.
	Collect(n plan.Node, exprs []plan.Expr, memory *mem.Account) (*vec.Batch, error)
	// Bind returns a host in which a source has the given rows.
	Bind(source *plan.Source, cols []*plan.Column, rows *vec.Batch) Host
	// Apply runs a plan whose only input is ref, on the caller's goroutine. Any
	// goroutine may call it, and Aggregator too.
	Apply(env eval.Env, n plan.Node, exprs []plan.Expr, ref *plan.Ref, rows *vec.Batch) (*vec.Batch, error)
	// Aggregator prepares a call, without its FILTER, for so many groups.
	Aggregator(env eval.Env, a *plan.Agg, groups int) Aggregator
}

// Aggregator computes one aggregate call for many groups.
type Aggregator interface {
	// Add takes row i of the call's arguments and sort keys into the group ids[i].
	Add(args []*vec.Vector, ids []int32) error
	// Result returns each group's value, and ends the aggregator.
	Result() (*vec.Vector, error)
}

// Progress is how far a statement's sampling has come. Other sessions read it.
type Progress struct {
	Done, Total atomic.Int64 // Worlds. Total is 0 where a tolerance decides.
	Running     atomic.Bool
}

const (
	// maxWords is the widest slab, in words of 64 worlds.
	maxWords = 16
	// volatileWords is the widest slab of a plan that calls a volatile function. The
	// width decides which world gets which random number, so it cannot depend on the cores.
	volatileWords = 4
	// slabBytes is about what the operators of one slab may hold.
	slabBytes = 256 << 20
)

// Runner runs one Sample or Frequency.
type Runner struct {
	State    *provenance.State
	Host     Host
	Progress *Progress // Optional.
}

// run is what the slabs of one plan share.
type run struct {
	*provenance.State
	node     plan.Node
	worlds   plan.Worlds
	progress *Progress
	memory   *mem.Account
	seed     uint64

	// The first pass, which has no slab, sets these. Slabs only read them.
	prepared  map[plan.Node]*relation
	undrawn   map[*plan.Draw]bool // Regions that failed when run at once.
	posterior *posterior          // Nil unless there is evidence, and it compiles.
	held      int64               // The bytes that a slab holds for each word.
	volatile  bool                // Some world draws random numbers.
	serial    bool                // Some world calls a function that changes the session.
	drawOnce  bool                // Volatile functions give one value for all worlds.
}

// start prepares a run, which the caller ends, and returns the builder of its first pass.
func (r Runner) start(n plan.Node, worlds plan.Worlds) *builder {
	progress := cmp.Or(r.Progress, new(Progress))
	progress.Done.Store(0)
	progress.Running.Store(true)
	shared := &run{
		State: r.State, node: n, progress: progress, memory: r.State.Env.Fn.Memory.Child(), seed: r.State.WorldSeed(),
		worlds: worlds, drawOnce: worlds.Count == nil,
		prepared: map[plan.Node]*relation{}, undrawn: map[*plan.Draw]bool{},
	}
	return &builder{run: shared, host: r.Host, env: r.State.Env, memory: shared.memory}
}

func (r *run) end() {
	r.progress.Running.Store(false)
	r.memory.Close()
}

func (r *run) interrupted() error { return pgerr.Interrupted(r.Context()) }

// count evaluates the number of worlds.
func (r *run) count(e plan.Expr) (int64, error) {
	v, err := eval.Value(r.Env, e)
	if err != nil {
		return 0, err
	}
	n, _ := v.(int64)
	if n < 1 {
		return 0, pgerr.New(pgerr.InvalidParameterValue, "the number of worlds must be at least 1").
			WithHint("With 10000 worlds, a probability has a standard error of at most 0.005.")
	}
	r.progress.Total.Store(n)
	return n, nil
}

// width returns the number of workers, and the words in each one's slab.
func (r *run) width(worlds int64) (workers, words int) {
	workers = runtime.GOMAXPROCS(0)
	if r.serial {
		workers = 1
	}
	needed := int(min((worlds-1)/64+1, math.MaxInt32))
	words = min(maxWords, (needed+workers-1)/workers)
	budget := int64(slabBytes)
	if r.worlds.Evidence != nil && r.posterior == nil {
		words = maxWords // Many will be rejected.
	}
	if r.volatile {
		words = min(volatileWords, needed)
	} else if limit := r.memory.Limit(); limit > 0 {
		budget = min(budget, limit/int64(8*workers))
	}
	words = int(max(1, min(int64(words), budget/max(1, r.held))))
	return workers, words
}

// errEnough is how a consumer of slabs asks for no more.
var errEnough = errors.New("enough worlds")

// eachSlab computes slabs in parallel until they have had so many worlds, and consumes their
// results in order on the caller's goroutine. A result may be read until consume returns.
func eachSlab[T any](b *builder, worlds int64, compute func(*builder) (T, error), consume func(*slab, T) error) error {
	workers, words := b.width(worlds)
	b.Exec.Note(b.node, "Slabs: %d worlds each, on %d workers", 64*words, workers)
	var drawn, accepted int64
	for accepted < worlds {
		slabs := make([]*slab, min(int64(workers), (worlds-accepted-1)/int64(64*words)+1))
		for i := range slabs {
			slabs[i] = b.newSlab(drawn, words)
			drawn += int64(64 * words)
		}
		err := runSlabs(b, slabs, &accepted, worlds, compute, consume)
		for _, s := range slabs {
			s.memory.Close()
		}
		if err == nil && accepted < worlds {
			err = b.checkRejection(drawn, accepted)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func runSlabs[T any](
	b *builder, slabs []*slab, accepted *int64, worlds int64,
	compute func(*builder) (T, error), consume func(*slab, T) error,
) error {
	builders, results := make([]*builder, len(slabs)), make([]T, len(slabs))
	err := b.inParallel(len(slabs), func(i int) (err error) {
		if b.worlds.Evidence == nil || b.posterior != nil { // No world beyond the last may raise an error.
			slabs[i].number(slabs[i].first, worlds)
		}
		builders[i], err = b.within(slabs[i]).enter(b.worlds)
		return err
	})
	if err != nil {
		return err
	}
	for _, s := range slabs {
		*accepted = s.number(*accepted, worlds)
	}
	err = b.inParallel(len(slabs), func(i int) (err error) {
		if !isEmpty(slabs[i].all) {
			results[i], err = compute(builders[i])
		}
		return err
	})
	for i := 0; i < len(slabs) && err == nil; i++ {
		if !isEmpty(slabs[i].all) {
			err = consume(slabs[i], results[i])
		}
	}
	b.progress.Done.Store(*accepted)
	return err
}

func (r *run) inParallel(n int, task func(i int) error) error {
	return par.ForUpTo(r.Context(), n, n, func(_, i int) (err error) {
		defer pgerr.Recover(&err)
		return task(i)
	})
}

// prepare is the first pass. It builds all that does not depend on the worlds
// drawn, and reports whether that is all there is.
func prepare[T any](b *builder, build func(*builder) (T, error)) (result T, complete bool, err error) {
	if b.worlds.Event.Input != nil {
		if err := b.compileEvidence(b.worlds.Event); err != nil {
			return result, false, err
		}
	}
	inner, err := b.enter(b.worlds)
	if err != nil {
		return result, false, err
	}
	result, err = build(inner)
	return result, err == nil, unlessPending(err)
}

// unlessPending returns an error of the first pass, unless it only leaves work to the slabs.
func unlessPending(err error) error {
	if errors.Is(err, errNeedsSlab) {
		return nil
	}
	return err
}
