package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// maxTop is the most rows for which a Sort under a Limit drops rows as it goes.
const maxTop = 1 << 17

func sortExprs(keys []plan.SortKey) []plan.Expr {
	exprs := make([]plan.Expr, len(keys))
	for i, k := range keys {
		exprs[i] = k.Expr
	}
	return exprs
}

func (r *run) openSort(n *plan.Sort, want need) (stream, error) {
	in, err := r.openKeyed(n.Input, sortExprs(n.Keys), need{cols: want.cols}, []*lookup{leadingLookup(n, want.rows)})
	if err != nil {
		return stream{}, err
	}
	cols, places := want.among(in.cols)
	return stream{cols: cols, run: func(drive driver) error {
		memory := r.memory.Child()
		defer memory.Close()
		rows, err := r.sortInput(n, in, want.rows, memory)
		if err != nil {
			return err
		}
		order, err := r.order(rows, n.Keys, memory)
		if err != nil {
			return err
		}
		return drive(r.readInOrder(cols, pick(rows, places), order))
	}}, nil
}

// sortInput collects in's rows or, if limit is positive, at least that many of
// those that sort first.
func (r *run) sortInput(n *plan.Sort, in stream, limit int64, memory *mem.Account) (*vec.Batch, error) {
	if limit <= 0 || limit > maxTop || len(n.Keys) == 0 {
		return r.collectOne(in, memory)
	}
	r.note(n, "Sort Method: top-N")
	newTop := func() *top {
		return &top{
			statement: r.statement,
			keys:      n.Keys,
			cols:      in.cols,
			limit:     int(limit),
			account:   memory.Child(),
			rows:      emptyBatch(in.cols),
		}
	}
	t := newTop()
	err := fold(r.statement, in, t, newTop)
	return t.rows, err
}

// readInOrder returns the pipeline that reads the given rows of a batch.
func (s *statement) readInOrder(cols []*plan.Column, rows *vec.Batch, order []int32) pipeline {
	var buffers perWorker[vec.Batch]
	return pipeline{morsels: ceilDiv(len(order), morselRows), read: func(w worker, m int, out consumer) error {
		b, _ := buffers.get(s, w, func() (*vec.Batch, error) { return emptyBatch(cols), nil })
		for part := range slices.Chunk(order[m*morselRows:min((m+1)*morselRows, len(order))], vec.BatchSize) {
			if err := w.interrupted(); err != nil {
				return err
			}
			if err := out(gather(b, rows, part)); err != nil {
				return err
			}
		}
		return nil
	}}
}

// top keeps the rows that may be among the first `limit` in sorted order.
// Rows that tie stay in their order of arrival.
type top struct {
	*statement
	keys    []plan.SortKey
	cols    []*plan.Column
	limit   int
	account *mem.Account
	rows    *vec.Batch
	trimmed bool // The first `limit` rows are sorted, so the last of them is the one to beat.
	chosen  []int32
	entries []sortEntry
}

func (t *top) add(b *vec.Batch) error {
	before := t.rows.N
	t.chooseCandidates(b)
	if len(t.chosen) == 0 {
		return nil
	}
	for i, c := range t.rows.Cols {
		c.Reserve(len(t.chosen))
		c.AppendRows(b.Cols[i], t.chosen)
	}
	t.rows.N += len(t.chosen)
	if t.rows.N < 2*t.limit+vec.BatchSize/2 {
		return t.account.Grow(t.rows.Slice(before, t.rows.N).Bytes())
	}
	order, err := t.order(t.rows, t.keys, t.account)
	if err != nil {
		return err
	}
	t.rows, t.trimmed = gather(emptyBatch(t.cols), t.rows, order[:t.limit]), true
	t.account.Close()
	return t.account.Grow(t.rows.Bytes())
}

// chooseCandidates drops the rows whose first key alone rules them out.
func (t *top) chooseCandidates(b *vec.Batch) {
	key, kept := sortColumn{b.Cols[0], t.keys[0]}, sortColumn{t.rows.Cols[0], t.keys[0]}
	t.chosen = sequence(t.chosen, b.N)
	if !t.trimmed || !key.hasWords() || kept.values.IsNull(t.limit-1) {
		return
	}
	last := []sortEntry{{row: int32(t.limit - 1)}}
	kept.fillWords(last, 0)
	t.entries = sized(t.entries, b.N)
	for i := range t.entries {
		t.entries[i].row = int32(i)
	}
	key.fillWords(t.entries, 0)
	n := 0
	for i, e := range t.entries {
		t.chosen[n] = e.row
		if key.values.IsNull(i) {
			n += bit(key.NullsFirst)
		} else {
			n += bit(e.word <= last[0].word)
		}
	}
	t.chosen = t.chosen[:n]
}

func (t *top) absorb(later *top) error {
	defer later.account.Close()
	return eachSlice(worker{ctx: t.ctx}, later.rows, 0, later.rows.N, t.add)
}
