// Package par spreads a loop over the machine's cores.
package par

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// Workers returns how many workers For uses for n tasks.
func Workers(n int) int { return max(1, min(n, runtime.GOMAXPROCS(0))) }

// For runs task for each i in [0, n), handing them out in order to workers
// numbered from 0 to Workers(n)-1. It stops at the first error, panic or
// cancellation, and returns only when every worker has. Worker 0 is the caller.
func For(ctx context.Context, n int, task func(worker, i int) error) error {
	return ForUpTo(ctx, Workers(n), n, task)
}

// step is how many elements of a light loop pass between checks for cancellation.
const step = 1 << 15

// Steps runs a light loop over [0, n) on the caller's goroutine, a stretch at a
// time, so that cancellation stops it however long it is.
func Steps(ctx context.Context, n int, do func(from, to int)) error {
	for from := 0; from < n; from += step {
		if err := pgerr.Interrupted(ctx); err != nil {
			return err
		}
		do(from, min(from+step, n))
	}
	return nil
}

// ForUpTo is For on a given number of workers.
func ForUpTo(ctx context.Context, workers, n int, task func(worker, i int) error) error {
	var next atomic.Int64
	work := func(worker int) (err error) {
		defer next.Store(int64(n))
		defer pgerr.Recover(&err)
		for i := int(next.Add(1)) - 1; i < n && err == nil; i = int(next.Add(1)) - 1 {
			err = pgerr.Interrupted(ctx)
			if err == nil {
				err = task(worker, i)
			}
		}
		return err
	}
	if workers <= 1 {
		return work(0)
	}
	errs := make([]error, workers)
	var wg sync.WaitGroup
	for w := 1; w < workers; w++ {
		wg.Go(func() { errs[w] = work(w) })
	}
	errs[0] = work(0)
	wg.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}
