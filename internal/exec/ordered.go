package exec

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types/vec"
)

// each hands the rows of in to out, in order and on the calling goroutine.
func (s *statement) each(in stream, out consumer) error {
	return in.run(func(p pipeline) error {
		// The first morsel runs alone, since it is often all that a LIMIT needs.
		alone := p.morsels
		if p.costly && p.morsels > 2 && s.width(p) > 1 {
			alone = 1
		}
		for m := range alone {
			if err := p.read(worker{ctx: s.ctx}, m, out); err != nil {
				return err
			}
		}
		if alone == p.morsels {
			return nil
		}
		return s.exchange(p, alone, out)
	})
}

// delivery carries one morsel's output from a worker to the consumer.
type delivery struct {
	batches  chan *vec.Batch
	err      error         // Set before batches is closed.
	consumed chan struct{} // Closed when the consumer has moved on.
}

// exchange has workers compute p's morsels from `first` on, a few ahead of the
// consumer. An error surfaces only when the rows before it have been consumed.
func (s *statement) exchange(p pipeline, first int, out consumer) error {
	deliveries := make([]delivery, p.morsels-first)
	for i := range deliveries {
		deliveries[i] = delivery{
			batches:  make(chan *vec.Batch, morselRows/vec.BatchSize),
			consumed: make(chan struct{}),
		}
	}
	ctx, cancel := context.WithCancel(s.ctx)
	var wg sync.WaitGroup
	defer wg.Wait()
	defer cancel()
	var next atomic.Int64
	workers := s.width(p)
	for id := range workers {
		wg.Go(func() {
			for i := int(next.Add(1)) - 1; i < len(deliveries) && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				if behind := i - 2*workers; behind >= 0 {
					select {
					case <-deliveries[behind].consumed:
					case <-ctx.Done():
						return
					}
				}
				deliveries[i].fill(p, worker{id, ctx}, first+i)
			}
		})
	}
	for i := range deliveries {
		if err := deliveries[i].drain(s.ctx, out); err != nil {
			return err
		}
	}
	return nil
}

func (d *delivery) fill(p pipeline, w worker, morsel int) {
	defer close(d.batches)
	defer pgerr.Recover(&d.err)
	d.err = p.read(w, morsel, func(b *vec.Batch) error {
		select {
		case d.batches <- clone(b):
			return nil
		case <-w.ctx.Done():
			return w.interrupted()
		}
	})
}

func (d *delivery) drain(ctx context.Context, out consumer) error {
	defer close(d.consumed)
	for {
		select {
		case b, ok := <-d.batches:
			if !ok {
				return d.err
			}
			if err := out(b); err != nil {
				return err
			}
		case <-ctx.Done():
			return pgerr.Interrupted(ctx)
		}
	}
}
