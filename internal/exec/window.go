package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// window is a Window's input, sorted. Its columns start with the partition
// and order keys.
type window struct {
	*statement
	node    *plan.Window
	account *mem.Account
	rows    *vec.Batch
	// The first row of each partition and of each group of peers, and then rows.N.
	partitions, peers []int32
}

// position is a row and the ranges around it.
type position struct {
	row                   int
	partition, peers      span
	group                 int // Among all groups of peers.
	firstGroup, lastGroup int // Of the partition.
}

// span is the rows [from, to).
type span struct{ from, to int }

func (s span) len() int { return s.to - s.from }

func (r *run) openWindow(n *plan.Window, want need) (stream, error) {
	var keys []plan.SortKey
	for _, e := range n.Partition {
		keys = append(keys, plan.SortKey{Expr: e})
	}
	keys = append(keys, n.Order...)
	leading := sortExprs(keys)
	var aggs []*plan.Agg
	var frames []frame
	for i := range n.Calls {
		if c := &n.Calls[i]; want.has(c.Col) {
			f := frame{Frame: c.Frame}
			for end, offset := range []plan.Expr{c.Frame.Start.Offset, c.Frame.End.Offset} {
				f.offsets[end] = len(leading)
				if offset != nil {
					leading = append(leading, offset)
				}
			}
			aggs, frames = append(aggs, &c.Agg), append(frames, f)
		}
	}
	in, calls, err := r.openCalls(n.Input, leading, aggs, need{cols: want.cols})
	if err != nil {
		return stream{}, err
	}
	cols := slices.Clone(in.cols)
	for _, c := range calls {
		cols = append(cols, c.Col)
	}
	return r.materialized(cols, func(memory *mem.Account) (*vec.Batch, error) {
		w := &window{statement: r.statement, node: n, account: memory}
		if err := w.load(in, keys); err != nil {
			return nil, err
		}
		return w.compute(calls, frames)
	}), nil
}

func (w *window) load(in stream, keys []plan.SortKey) (err error) {
	w.rows, err = w.collectOne(in, w.account)
	if err != nil {
		return err
	}
	if len(keys) > 0 {
		if err := w.sort(in.cols, keys); err != nil {
			return err
		}
	}
	for i := range w.rows.N {
		same := 0
		for i > 0 && same < len(keys) && (sortColumn{w.rows.Cols[same], keys[same]}).compare(i, w.rows.Cols[same],
			i-1) == 0 {
			same++
		}
		if i == 0 || same < len(w.node.Partition) {
			w.partitions = append(w.partitions, int32(i))
		}
		if i == 0 || same < len(keys) {
			w.peers = append(w.peers, int32(i))
		}
		if i%vec.BatchSize == 0 && w.ctx.Err() != nil {
			return w.interrupted()
		}
	}
	w.partitions, w.peers = append(w.partitions, int32(w.rows.N)), append(w.peers, int32(w.rows.N))
	return nil
}

func (w *window) sort(cols []*plan.Column, keys []plan.SortKey) error {
	order, err := w.order(w.rows, keys, w.account)
	if err != nil {
		return err
	}
	if err := w.account.Grow(flatBytes(w.rows)); err != nil {
		return err
	}
	unsorted := w.rows
	w.rows = emptyBatch(cols)
	w.rows.N = unsorted.N
	return w.parallel(w.workersFor(unsorted.N), len(cols), func(worker worker, c int) error {
		w.rows.Cols[c].Reserve(len(order))
		for part := range slices.Chunk(order, morselRows) {
			if err := worker.interrupted(); err != nil {
				return err
			}
			w.rows.Cols[c].AppendRows(unsorted.Cols[c], part)
		}
		return nil
	})
}

// compute returns the sorted rows, with a column added for each call.
func (w *window) compute(calls []aggCall, frames []frame) (*vec.Batch, error) {
	out := &vec.Batch{Cols: slices.Clone(w.rows.Cols), N: w.rows.N}
	for i, c := range calls {
		if err := w.account.Grow(16 * int64(w.rows.N)); err != nil {
			return nil, err
		}
		compute := w.aggregate
		if c.Fn.Window {
			compute = w.function
		}
		v, err := compute(c, &frames[i])
		if err != nil {
			return nil, err
		}
		out.Cols = append(out.Cols, v)
	}
	return out, nil
}

// eachRow visits the rows in order.
func (w *window) eachRow(visit func(p *position) error) error {
	p := &position{lastGroup: -1}
	for i := range len(w.partitions) - 1 {
		p.partition = span{int(w.partitions[i]), int(w.partitions[i+1])}
		p.firstGroup = p.lastGroup + 1
		for int(w.peers[p.lastGroup+1]) < p.partition.to {
			p.lastGroup++
		}
		for p.group = p.firstGroup; p.group <= p.lastGroup; p.group++ {
			p.peers = span{int(w.peers[p.group]), int(w.peers[p.group+1])}
			for p.row = p.peers.from; p.row < p.peers.to; p.row++ {
				if err := w.interrupted(); err != nil {
					return err
				}
				if err := visit(p); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
