package exec

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// treeFrom is the rows added for each row of output from which a segment tree
// beats adding up frames.
const treeFrom = 24

// aggregate computes an aggregate over each row's frame.
func (w *window) aggregate(c aggCall, f *frame) (*vec.Vector, error) {
	if c.Distinct || len(c.Order) > 0 {
		return nil, pgerr.Unsupported("DISTINCT or ORDER BY in a window function's arguments")
	}
	tree, ok := w.newPlainAggregator(c.Agg, w.account).(merger)
	if !ok {
		return w.accumulate(c, f)
	}
	work, previous := 0, frameRows{}
	err := w.eachRow(func(p *position) error {
		rows, err := w.frameAt(f, p)
		todo, _ := rows.after(previous)
		work, previous = work+todo.len(), rows
		return err
	})
	if err != nil {
		return nil, err
	}
	if work <= treeFrom*w.rows.N+vec.BatchSize {
		return w.accumulate(c, f)
	}
	return w.aggregateByTree(c, f, tree)
}

// after returns the rows that follow those of an earlier frame and true, if f
// starts with all of them, and otherwise f itself.
func (f frameRows) after(earlier frameRows) (frameRows, bool) {
	switch {
	case f == earlier:
		return frameRows{}, true
	case earlier.len() == earlier[0].len() && f[0].from == earlier[0].from && f[0].to >= earlier[0].to:
		f[0].from = earlier[0].to
		return f, true
	}
	return f, false
}

// accumulate adds up each frame in order, carrying on from the one before when
// it can, so that running and whole-partition frames take linear time.
func (w *window) accumulate(c aggCall, f *frame) (*vec.Vector, error) {
	out, call := vec.New(c.Col.T), eval.NewCall(w.eval, c.Args, c.Col.T)
	out.Reset(w.rows.N)
	var previous frameRows
	var state fn.Accumulator
	value, args := c.Fn.Empty, make([]types.Value, len(c.Args))
	return out, w.eachRow(func(p *position) error {
		rows, err := w.frameAt(f, p)
		todo, continues := rows.after(previous)
		previous = rows
		if !continues {
			state, value = nil, c.Fn.Empty
		}
		changed := false
		for _, s := range todo {
			for row := s.from; row < s.to && err == nil; row++ {
				err = w.interrupted()
				if err != nil || !c.takes(w.rows, row) {
					continue
				}
				changed = true
				if state == nil {
					state = c.Fn.Aggregate(&call)
				}
				for i := range args {
					args[i] = w.rows.Cols[c.from+i].Get(row)
				}
				err = state.Add(args)
			}
		}
		if changed && err == nil {
			value, err = state.Result()
		}
		if err != nil {
			return err
		}
		out.Set(p.row, value)
		if changed && out.Kind >= types.KindString {
			// The values of a running array_agg grow with the square of the rows.
			one := out.Slice(p.row, p.row+1)
			return w.account.Grow(one.Bytes())
		}
		return nil
	})
}

// aggregateByTree answers each frame from a segment tree in logarithmic time.
// Node i covers nodes 2i and 2i+1, and node n+i is row i.
func (w *window) aggregateByTree(c aggCall, f *frame, tree merger) (*vec.Vector, error) {
	n := w.rows.N
	if err := w.account.Grow(3 * groupBytes * int64(n)); err != nil {
		return nil, err
	}
	if err := w.fillTree(c, tree); err != nil {
		return nil, err
	}
	out := w.newPlainAggregator(c.Agg, w.account).(merger)
	out.grow(n)
	var links pairs
	err := w.eachRow(func(p *position) error {
		rows, err := w.frameAt(f, p)
		for _, s := range rows {
			cover(&links, s.from+n, s.to+n, int32(p.row))
		}
		if err != nil || len(links.left) < vec.BatchSize && p.row < n-1 {
			return err
		}
		defer links.clear()
		return out.merge(tree, links.left, links.right)
	})
	if err != nil {
		return nil, err
	}
	return out.result(w.ctx)
}

// cover links to a row the fewest nodes that make up the nodes [from, to), from left to right.
func cover(links *pairs, from, to int, row int32) {
	if from >= to {
		return
	}
	if from%2 == 1 {
		links.add(int32(from), row)
	}
	cover(links, (from+1)/2, to/2, row)
	if to%2 == 1 {
		links.add(int32(to-1), row)
	}
}

func (w *window) fillTree(c aggCall, tree merger) error {
	n := w.rows.N
	tree.grow(2 * n)
	var filtered rowFilter
	var links pairs
	leaf := int32(n)
	err := eachSlice(worker{ctx: w.ctx}, w.rows, 0, n, func(b *vec.Batch) error {
		links.clear()
		for range b.N {
			links.left = append(links.left, leaf)
			leaf++
		}
		return tree.add(filtered.apply(c, b, links.left))
	})
	// A node is complete before it is merged, since its children come after it.
	for node := int32(n - 1); node > 0 && err == nil; {
		for links.clear(); node > 0 && len(links.left) < vec.BatchSize; node-- {
			links.add(2*node, node)
			links.add(2*node+1, node)
		}
		err = w.interrupted()
		if err == nil {
			err = tree.merge(tree, links.left, links.right)
		}
	}
	return err
}
