package par

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/probdb/probdb/internal/base/pgerr"
)

func TestEachTaskRunsOnce(t *testing.T) {
	for _, workers := range []int{1, 4} {
		runs := make([]int, 1000)
		err := ForUpTo(t.Context(), workers, len(runs), func(_, i int) error { runs[i]++; return nil })
		if err != nil || slices.Min(runs) != 1 || slices.Max(runs) != 1 {
			t.Errorf("%d workers ran tasks %d to %d times, error %v", workers, slices.Min(runs), slices.Max(runs), err)
		}
	}
}

func TestFailuresStopAnEndlessLoop(t *testing.T) {
	failure := errors.New("failed")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	loop := func(stop func() error) error {
		return ForUpTo(ctx, 3, 1<<60, func(_, i int) error {
			if i == 100 {
				return stop()
			}
			return nil
		})
	}
	if err := loop(func() error { return failure }); !errors.Is(err, failure) {
		t.Errorf("after an error: %v", err)
	}
	if err := loop(func() error { panic("a bug") }); !pgerr.Is(err, pgerr.InternalError) {
		t.Errorf("after a panic: %v", err)
	}
	if err := loop(func() error { cancel(); return nil }); !pgerr.Is(err, pgerr.QueryCanceled) {
		t.Errorf("after cancellation: %v", err)
	}
}

func TestStepsCoverTheRangeUntilCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	done := 0
	err := Steps(ctx, 2*step+5, func(from, to int) {
		if from != done {
			t.Errorf("a stretch starts at %d, want %d", from, done)
		}
		done = to
	})
	if err != nil || done != 2*step+5 {
		t.Errorf("stopped at %d with %v", done, err)
	}
	if err := Steps(ctx, 1<<60, func(int, int) { cancel() }); !pgerr.Is(err, pgerr.QueryCanceled) {
		t.Errorf("after cancellation: %v", err)
	}
}
