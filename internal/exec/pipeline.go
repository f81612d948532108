package exec

import (
	"context"
	"sync"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// morselRows is the number of source rows that a worker takes at a time.
const morselRows = 4 * vec.BatchSize

// stream is an operator's output, not yet computed.
type stream struct {
	cols []*plan.Column
	// run does what must precede the first row, such as building a hash table,
	// hands drive the pipelines that yield the rows, in order, and cleans up. It
	// may be called again once it has returned.
	run func(drive driver) error
	// stored, if set, returns the rows without a copy when they already lie in
	// memory that outlasts the operator.
	stored func() (batches []*vec.Batch, ok bool)
}

// driver consumes a pipeline's rows.
type driver func(pipeline) error

// consumer receives a batch, which is not empty and is valid until it returns.
type consumer = func(*vec.Batch) error

// pipeline is a source and the stages that its rows pass through.
type pipeline struct {
	morsels int
	serial  bool // The morsels must be read in order, on the driver's goroutine.
	costly  bool // Some stage does more work than a copy of its output would.
	read    func(w worker, morsel int, out consumer) error
}

// worker is a goroutine's identity in a pipeline.
type worker struct {
	id  int
	ctx context.Context // Also ends when the pipeline needs no more rows.
}

func (w worker) interrupted() error { return pgerr.Interrupted(w.ctx) }

// stage turns one batch into any number of batches.
type stage func(w worker, in *vec.Batch, out consumer) error

// then returns p with one more stage.
func (p pipeline) then(next stage) pipeline {
	read := p.read
	p.read = func(w worker, morsel int, out consumer) error {
		return read(w, morsel, func(b *vec.Batch) error { return next(w, b, out) })
	}
	return p
}

// computing returns p with one more stage that does real work.
func (p pipeline) computing(volatile bool, next stage) pipeline {
	p.costly, p.serial = true, p.serial || volatile
	return p.then(next)
}

// through returns s with a stage added to each of its pipelines.
func (s stream) through(cols []*plan.Column, volatile bool, next stage) stream {
	return stream{cols: cols, run: func(drive driver) error {
		return s.run(func(p pipeline) error { return drive(p.computing(volatile, next)) })
	}}
}

// sequential returns a stream whose rows one goroutine produces.
func sequential(cols []*plan.Column, produce func(out consumer) error) stream {
	read := func(_ worker, _ int, out consumer) error { return produce(out) }
	return stream{cols: cols, run: func(drive driver) error { return drive(pipeline{morsels: 1, read: read}) }}
}

// perWorker holds a stage's state for each worker, made on first use.
type perWorker[T any] struct {
	first  *T
	once   sync.Once
	others []*T
}

func (p *perWorker[T]) get(s *statement, w worker, create func() (*T, error)) (*T, error) {
	slot := &p.first
	if w.id > 0 {
		p.once.Do(func() { p.others = make([]*T, s.workers) })
		slot = &p.others[w.id]
	}
	if *slot != nil {
		return *slot, nil
	}
	state, err := create()
	if err == nil {
		*slot = state
	}
	return state, err
}

// width returns the number of workers that share p.
func (s *statement) width(p pipeline) int {
	if p.serial {
		return 1
	}
	return max(1, min(s.workers, p.morsels))
}

// parallel runs task for each i in [0, n) on the given number of workers. The
// first to fail stops the others.
func (s *statement) parallel(workers, n int, task func(w worker, i int) error) error {
	if workers <= 1 {
		w := worker{ctx: s.ctx}
		for i := range n {
			if err := w.interrupted(); err != nil {
				return err
			}
			if err := task(w, i); err != nil {
				return err
			}
		}
		return nil
	}
	ctx, cancel := context.WithCancelCause(s.ctx)
	defer cancel(nil)
	return par.ForUpTo(ctx, workers, n, func(id, i int) (err error) {
		defer func() {
			if err != nil {
				cancel(err)
			}
		}()
		defer pgerr.Recover(&err)
		return task(worker{id, ctx}, i)
	})
}

// lane accumulates consecutive rows of a stream.
type lane[T any] interface {
	add(b *vec.Batch) error
	// absorb takes in the rows of a lane that follow its own.
	absorb(later T) error
}

// fold adds the rows of in to main. Each worker takes a fixed stretch of a
// pipeline into a lane of its own, so the outcome does not depend on timing.
func fold[T lane[T]](s *statement, in stream, main T, newLane func() T) error {
	return in.run(func(p pipeline) error {
		n := s.width(p)
		lanes := append(make([]T, 0, n), main)
		for len(lanes) < n {
			lanes = append(lanes, newLane())
		}
		err := s.parallel(n, n, func(w worker, i int) (err error) {
			for m := i * p.morsels / n; m < (i+1)*p.morsels/n && err == nil; m++ {
				err = p.read(w, m, lanes[i].add)
			}
			return err
		})
		for i := 1; i < n && err == nil; i++ {
			err = main.absorb(lanes[i])
		}
		return err
	})
}

// workersFor returns the number of workers worth starting to copy so many rows.
func (s *statement) workersFor(rows int) int { return min(s.workers, ceilDiv(rows, 4*morselRows)) }
