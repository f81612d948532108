package dml

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
)

// Lock locks rows for SELECT ... FOR UPDATE and its kin. A row that has changed
// since the statement began is a conflict, as it is for UPDATE.
func (w *Writer) Lock(l plan.RowLock, ids []int64) error {
	t, err := w.s.open(l.Table.OID, storage.RowShare)
	if err != nil {
		return err
	}
	mode := [...]storage.LockMode{
		storage.ForKeyShare, storage.ForShare, storage.ForNoKeyUpdate, storage.ForUpdate,
	}[l.Strength]
	v := t.handle.View()
	slots := slices.DeleteFunc(v.Locate(ids), func(slot int32) bool { return slot < 0 })
	slices.Sort(slots)
	slots = slices.Compact(slots)
	if err := t.handle.LockRows(t.ctx, v, slots, mode, l.Wait != plan.WaitForLock); err != nil {
		return err
	}
	if t.handle.Changed(v, slots) {
		return t.Txn.Conflict()
	}
	return nil
}
