package dml

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types/vec"
)

// checkUnique checks that no other row has the key of one that has just been
// stored. If last is set, the keys are those of the table's last rows.
func (t *table) checkUnique(index *schema.Index, keys *vec.Batch, last bool) error {
	if keys.N == 0 {
		return nil
	}
	cols := t.positions(index.Columns)
	probe := t.handle.Latest().Probe(cols, false, keys.Cols)
	if err := t.handle.LockKeys(t.ctx, probe); err != nil {
		return err
	}
	for {
		v := t.handle.Latest()
		row, holder := firstDuplicate(v, probe, last)
		if row < 0 {
			break
		}
		// Another transaction may be about to remove the row that is in the way.
		if err := t.handle.AwaitRows(t.ctx, v, []int32{holder}, storage.ForKeyShare); err != nil {
			return err
		}
		if !t.handle.Changed(v, []int32{holder}) {
			e := t.violation(pgerr.UniqueViolation, index.Name, `duplicate key value violates unique constraint "%s"`,
				index.Name)
			return &RowError{row, t.quoting(e, cols, "Key %s already exists.", t.keyText(cols, keys, row))}
		}
	}
	if v := t.staleSnapshot(); v != nil {
		if row, _ := firstDuplicate(v, probe, last); row >= 0 {
			return t.Txn.Conflict()
		}
	}
	return nil
}

// firstDuplicate returns the first of the probe's keys that is also an earlier
// row's, and that row's slot; or -1.
func firstDuplicate(v *storage.View, probe *storage.Probe, last bool) (row int, holder int32) {
	p, first := probe.In(v), v.Slots()-probe.Len()
	var slots []int32
	row = -1
	for i := 0; i < p.Len() && (row < 0 || i < row); i++ {
		slots = p.Find(i, slots[:0])
		if len(slots) < 2 {
			continue
		}
		second := i
		if last {
			second = max(i, int(slots[1])-first)
		}
		if row < 0 || second < row {
			row, holder = second, slots[0]
		}
	}
	return row, holder
}
