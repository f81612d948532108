package dml

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types/vec"
)

// Writer applies one statement's writes. It implements exec.Writer.
type Writer struct{ s *statement }

// NewWriter returns a writer for one run of one statement.
func NewWriter(env Env) *Writer { return &Writer{newStatement(env)} }

// Write applies a plan.Modify.
func (w *Writer) Write(in *exec.Write) (*exec.Written, error) {
	n := in.Node
	removes := n.Kind != plan.Insert || n.Conflict != nil && n.Conflict.Set != nil
	if n.Table.Kind == schema.Partitioned {
		p, err := w.s.openPartitioned(n.Table, removes)
		if err != nil {
			return nil, err
		}
		return p.write(in)
	}
	t, err := w.s.openForWrite(n.Table.OID, removes)
	if err != nil {
		return nil, err
	}
	return t.write(in)
}

// widened returns rows with NULLs for the columns that they lack, which include the hidden keys.
func (t *table) widened(cols []*vec.Vector, n int) (_ *vec.Batch, err error) {
	rows := &vec.Batch{Cols: make([]*vec.Vector, len(t.rel.Columns)), N: n}
	copy(rows.Cols, cols)
	for col := 0; col < len(rows.Cols) && err == nil; col++ {
		if rows.Cols[col] == nil {
			rows.Cols[col], err = t.fill(col, nil, n)
		}
	}
	return rows, err
}

func (t *table) write(in *exec.Write) (*exec.Written, error) {
	n := in.Node
	if n.Kind == plan.Delete && !in.Returning {
		return t.deleteInPieces(in)
	}
	if n.Kind != plan.Insert {
		return t.change(in)
	}
	width := len(n.Table.Columns)
	rows, err := t.widened(in.Row[:width], in.N)
	if err != nil {
		return nil, err
	}
	if err := t.admit(rows, rows.Cols); err != nil {
		return nil, err
	}
	if n.Conflict != nil && rows.N > 0 {
		return t.upsert(n.Conflict, rows, &vec.Batch{Cols: in.Row[width:], N: in.N})
	}
	return &exec.Written{Rows: rows}, t.insert(rows)
}

// Finish runs referential actions, and checks foreign keys and exclusive blocks.
// Call it after exec.Run.
func (w *Writer) Finish() error { return w.s.finish() }

// targetBytes is the memory that it takes to find, lock and write one row.
const targetBytes = 32

// deleteInPieces is a DELETE that needs little memory, since it is how a server that has none left gets some back.
func (t *table) deleteInPieces(in *exec.Write) (*exec.Written, error) {
	const pieceRows = 1 << 16
	deleted := &vec.Batch{}
	for ids := range slices.Chunk(in.RowIDs, pieceRows) {
		written, err := t.change(&exec.Write{Node: in.Node, N: len(ids), RowIDs: ids})
		if err != nil {
			return nil, err
		}
		t.Eval.Fn.Memory.Shrink(targetBytes * int64(len(ids)))
		deleted.N += written.Rows.N
	}
	return &exec.Written{Rows: deleted}, nil
}

// change is UPDATE or DELETE.
func (t *table) change(in *exec.Write) (*exec.Written, error) {
	mode := storage.ForUpdate
	if in.Node.Kind == plan.Update {
		mode = updateLock(t, in.Row)
	}
	v, slots, from, err := t.lockTargets(in, mode)
	if err != nil {
		return nil, err
	}
	out := &exec.Written{From: from}
	if in.Node.Kind == plan.Delete {
		out.Rows, err = t.delete(v, slots, in.Returning)
	} else {
		out.Rows, err = t.update(v, slots, choose(&vec.Batch{Cols: in.Row, N: in.N}, from).Cols)
	}
	return out, err
}

// lockTargets locks the rows that targets finds, and makes sure that they are still as the statement saw them.
func (t *table) lockTargets(in *exec.Write, mode storage.LockMode) (v *storage.View, slots, from []int32, err error) {
	v = t.handle.View()
	slots, from, err = t.targets(v, in.RowIDs)
	if err == nil && in.Node.Once && len(slots) < in.N {
		err = pgerr.New(pgerr.CardinalityViolation, "MERGE command cannot affect row a second time").
			WithHint("Ensure that not more than one source row matches any one target row.")
	}
	if err == nil {
		err = t.handle.LockRows(t.ctx, v, slots, mode, false)
	}
	if err == nil && t.handle.Changed(v, slots) {
		err = t.Txn.Conflict()
	}
	return v, slots, from, err
}

// targets returns the slots of the rows that the statement has not written yet,
// each once, and the place in ids where each is first named.
func (t *table) targets(v *storage.View, ids []int64) (slots, from []int32, err error) {
	if err := t.charge(targetBytes * int64(len(ids))); err != nil {
		return nil, nil, err
	}
	slots, from = make([]int32, 0, len(ids)), make([]int32, 0, len(ids))
	var written []uint64 // A bitmap of slots, unless none can repeat.
	if len(ids) > 1 || len(t.patched) > 0 {
		written = make([]uint64, v.Slots()/64+1)
	}
	for _, slot := range v.Locate(t.patched) {
		if slot >= 0 {
			written[slot>>6] |= 1 << (slot & 63)
		}
	}
	err = t.steps(&vec.Batch{N: len(ids)}, func(start int, part *vec.Batch) error {
		for i, slot := range v.Locate(ids[start : start+part.N]) {
			if slot < 0 || written != nil && written[slot>>6]>>(slot&63)&1 != 0 {
				continue
			}
			if written != nil {
				written[slot>>6] |= 1 << (slot & 63)
			}
			slots, from = append(slots, slot), append(from, int32(start+i))
		}
		return nil
	})
	return slots, from, err
}
