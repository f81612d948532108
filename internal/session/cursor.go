package session

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"math"
	"sort"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// rowBuffer holds a window of a result's rows, which are numbered from 0.
type rowBuffer struct {
	memory  *mem.Account
	batches []heldBatch
	end     int64 // The number of rows ever added.
}

type heldBatch struct {
	*vec.Batch
	first, size int64
}

func (r *rowBuffer) add(b *vec.Batch) error {
	size := b.Bytes() + 64*int64(1+len(b.Cols))
	if err := r.memory.Grow(size); err != nil {
		return err
	}
	r.batches = append(r.batches, heldBatch{b.Clone(), r.end, size})
	r.end += int64(b.N)
	return nil
}

// emit sends rows [from, to), which must be in the window.
func (r *rowBuffer) emit(from, to int64, out sink) error {
	i := sort.Search(len(r.batches), func(i int) bool { return r.batches[i].first > from }) - 1
	for ; from < to; i++ {
		b := r.batches[i]
		stop := min(to, b.first+int64(b.N))
		if err := out(b.Slice(int(from-b.first), int(stop-b.first))); err != nil {
			return err
		}
		from = stop
	}
	return nil
}

// forget drops the batches that lie wholly before a row.
func (r *rowBuffer) forget(before int64) {
	for len(r.batches) > 0 && r.batches[0].first+int64(r.batches[0].N) <= before {
		r.memory.Shrink(r.batches[0].size)
		r.batches[0] = heldBatch{}
		r.batches = r.batches[1:]
	}
}

// cursor is a position in a result that is computed only as far as it is read.
type cursor struct {
	rowBuffer
	// position is 0 before the first row, n on row n, and end+1 after the last.
	position int64
	// history is how many bytes of passed rows it keeps, so that it can go back.
	history int64

	next    func() (*vec.Batch, bool) // Nil once every row has been added.
	stop    func()
	cancel  context.CancelCauseFunc
	failure error // Of the plan.
}

var errCursorClosed = errors.New("the cursor was closed")

// stream suspends a run of a plan in a coroutine, which c resumes for each batch.
func (c *cursor) stream(x *execution, root plan.Node) {
	next, stop := iter.Pull(func(yield func(*vec.Batch) bool) {
		defer pgerr.Recover(&c.failure)
		_, c.failure = x.run(root, func(b *vec.Batch) error {
			if !yield(b) {
				return errCursorClosed
			}
			return nil
		})
	})
	c.next, c.stop = next, func() {
		c.cancel(errCursorClosed)
		stop()
		x.close()
	}
}

func (c *cursor) close() {
	if c.stop != nil {
		c.stop()
	}
	c.memory.Close()
}

// pull adds one more batch, if there is one. The plan has a context of its own,
// which ends with that of whichever statement is waiting for it.
func (c *cursor) pull(ctx context.Context) error {
	if err := pgerr.Interrupted(ctx); err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { c.cancel(context.Cause(ctx)) })()
	b, ok := c.next()
	var err error
	if ok {
		err = c.add(b)
	}
	if !ok || err != nil {
		c.stop()
		c.next, c.failure = nil, cmp.Or(err, c.failure)
	}
	return c.failure
}

// drain computes all the rows that are left.
func (c *cursor) drain(ctx context.Context) (err error) {
	for err = c.broken(); err == nil && c.next != nil; {
		err = c.pull(ctx)
	}
	return err
}

func (c *cursor) broken() error {
	if c.failure != nil {
		return pgerr.New(pgerr.ObjectNotInPrerequisiteState, "the cursor has failed and cannot be run")
	}
	return nil
}

// forward sends the next n rows, or as many as there are.
func (c *cursor) forward(ctx context.Context, n int64, out sink) (sent int64, err error) {
	for err = c.broken(); err == nil && sent < n; {
		switch step := min(n-sent, c.end-c.position); {
		case step > 0:
			err = c.emit(c.position, c.position+step, out)
			c.position, sent = c.position+step, sent+step
			if c.memory.Used() > c.history {
				c.history = 0
				c.forget(c.position)
			}
		case c.next != nil:
			err = c.pull(ctx)
		default:
			c.position = c.end + 1
			return sent, nil
		}
	}
	return sent, err
}

// backward sends the previous n rows, nearest first, or as many as there are.
func (c *cursor) backward(n int64, out sink) (sent int64, err error) {
	if c.history == 0 {
		return 0, pgerr.New(pgerr.ObjectNotInPrerequisiteState, "cursor can only scan forward").
			WithHint("Declare it with SCROLL option to enable backward scan.")
	}
	sent = min(n, max(c.position-1, 0))
	for i := int64(1); out != nil && i <= sent && err == nil; i++ {
		err = c.emit(c.position-1-i, c.position-i, out)
	}
	c.position = max(c.position-n, 0)
	return sent, err
}

// relative moves by n rows, which may be 0, and sends the row that it lands on.
func (c *cursor) relative(ctx context.Context, n int64, out sink) (int64, error) {
	switch {
	case n > 0:
		if _, err := c.forward(ctx, n-1, discard); err != nil {
			return 0, err
		}
		return c.forward(ctx, 1, out)
	case n < 0:
		if _, err := c.backward(-(n + 1), nil); err != nil {
			return 0, err
		}
		return c.backward(1, out)
	case !c.onRow():
		return 0, nil
	}
	if _, err := c.backward(1, nil); err != nil {
		return 0, err
	}
	return c.forward(ctx, 1, out)
}

func (c *cursor) onRow() bool { return c.position > 0 && c.position <= c.end }

// absolute sends row n, counting from the end if n is negative.
func (c *cursor) absolute(ctx context.Context, n int64, out sink) (int64, error) {
	if n >= 0 {
		return c.relative(ctx, n-c.position, out)
	}
	if _, err := c.forward(ctx, math.MaxInt64, discard); err != nil {
		return 0, err
	}
	return c.relative(ctx, n, out)
}
