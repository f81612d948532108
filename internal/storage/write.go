package storage

import (
	"context"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// maxSlots leaves room below the largest int32 for concurrent insertions.
const maxSlots = 1 << 30

// Handle is a table that a transaction has locked, so that its definition
// stays. It is valid until the statement ends.
type Handle struct {
	txn *Txn
	oid types.OID
}

// Open locks a table: in mode RowExclusive to write it, or RowShare to lock its rows.
func (t *Txn) Open(ctx context.Context, oid types.OID, mode LockMode) (*Handle, error) {
	if err := t.LockTable(ctx, oid, mode, false); err != nil {
		return nil, err
	}
	if t.now.work.tables.get(oid) == nil && t.now.base.tables.get(oid) == nil {
		return nil, missing(oid)
	}
	return &Handle{t, oid}, nil
}

// View returns the table as the statement's snapshot has it, with the
// transaction's writes so far.
func (h *Handle) View() *View { return h.txn.now.view(h.oid, h.txn.now.base) }

// Latest is View with everything that has been committed by now.
func (h *Handle) Latest() *View { return h.txn.now.view(h.oid, h.txn.store.published.Load()) }

// Current reports whether nothing has been committed to the table since v was taken.
func (h *Handle) Current(v *View) bool {
	if c := h.txn.now.work.tables.get(h.oid); c != nil && c.owned {
		return true
	}
	return v.committed == h.txn.store.published.Load().tables.get(h.oid)
}

// LockRows locks the rows in v's slots. The rows may have changed since v was
// taken: see Changed.
func (h *Handle) LockRows(ctx context.Context, v *View, slots []int32, mode LockMode, noWait bool) error {
	if c := h.txn.now.work.tables.get(h.oid); c != nil && c.owned {
		return nil
	}
	keys := make([]uint64, 0, len(slots))
	for _, slot := range slots {
		if c, row := v.locate(slot); c.origin(row) < firstPrivateID {
			keys = append(keys, uint64(c.origin(row)))
		}
	}
	return h.txn.lock(ctx, spaceID{table: h.oid}, keys, mode, noWait)
}

// AwaitRows waits until the rows could be locked, and leaves them unlocked.
func (h *Handle) AwaitRows(ctx context.Context, v *View, slots []int32, mode LockMode) error {
	defer h.txn.store.locks.release(&h.txn.locker, len(h.txn.locker.grants))
	return h.LockRows(ctx, v, slots, mode, false)
}

// Available reports whether a row could be locked without waiting.
func (h *Handle) Available(v *View, slot int32, mode LockMode) bool {
	c, row := v.locate(slot)
	return c.origin(row) >= firstPrivateID ||
		h.txn.store.locks.available(holder{&h.txn.locker, mode}, spaceID{table: h.oid}, uint64(c.origin(row)))
}

// Changed reports whether a transaction that has committed since v was taken has
// updated or deleted a row in one of v's slots.
func (h *Handle) Changed(v *View, slots []int32) bool {
	if h.Current(v) {
		return false
	}
	before := locator{chunks: v.committed.chunks}
	after := locator{chunks: h.txn.store.published.Load().tables.get(h.oid).chunks}
	for _, slot := range slots {
		id := v.RowID(slot)
		if id >= firstPrivateID || !before.seek(id) {
			continue
		}
		if !after.seek(id) {
			return true
		}
		a, b := before.chunks[before.chunk], after.chunks[after.chunk]
		if a != b && a.prob >= 0 &&
			math.Float64bits(a.probability(before.at)) != math.Float64bits(b.probability(after.at)) {
			return true
		}
	}
	return false
}

// LockKeys locks the probe's keys against other transactions that lock them,
// whether or not any row has them.
func (h *Handle) LockKeys(ctx context.Context, p *Probe) error {
	if c := h.txn.now.work.tables.get(h.oid); c != nil && c.owned {
		return nil
	}
	keys := p.hashes
	if !p.view.base.layout.keys[p.key].nulls && slices.ContainsFunc(p.values, (*vec.Vector).HasNulls) {
		keys = nil
		for i, hash := range p.hashes {
			if !anyNull(p.values, i) {
				keys = append(keys, hash)
			}
		}
	}
	return h.txn.lock(ctx, spaceID{h.oid, p.key + 1}, keys, AccessExclusive, false)
}

// edit changes a copy of the transaction's change to the table.
func (h *Handle) edit(f func(*change)) error {
	t := h.txn
	c, committed := t.now.work.tables.get(h.oid), t.store.published.Load().tables.get(h.oid)
	if c == nil {
		c = newChange(committed)
	} else {
		c = c.on(committed)
	}
	f(c)
	if c.edited.live+c.added.live > maxSlots {
		return pgerr.New(pgerr.ProgramLimitExceeded, "a table can hold at most %d rows", maxSlots)
	}
	return t.setChange(h.oid, c)
}

// Insert adds rows, which take the last slots of any view.
func (h *Handle) Insert(b *vec.Batch) error {
	if b.N == 0 {
		return nil
	}
	rows := &block{cols: b.Cols, n: b.N}
	if err := rows.checkSize(); err != nil {
		return err
	}
	return h.edit(func(c *change) { c.insert(rows) })
}

// The remaining writes need the rows to be locked and not Changed.

// Delete removes the rows in v's slots.
func (h *Handle) Delete(v *View, slots []int32) error {
	if len(slots) == 0 {
		return nil
	}
	return h.edit(func(c *change) { c.delete(v.RowIDs(slots)) })
}

// Replace deletes the rows in v's slots, and inserts b's as their new versions.
func (h *Handle) Replace(v *View, slots []int32, b *vec.Batch) error {
	if b.N == 0 {
		return nil
	}
	origins := v.Origins(slots)
	for i, origin := range origins {
		if origin >= firstPrivateID {
			origins[i] = 0
		}
	}
	rows := &block{cols: b.Cols, n: b.N, origins: origins}
	if err := rows.checkSize(); err != nil {
		return err
	}
	return h.edit(func(c *change) {
		c.delete(v.RowIDs(slots))
		c.insert(rows)
	})
}

// SetProbabilities changes the probability of the rows in v's slots, in place.
// The view must allow it: see InPlace.
func (h *Handle) SetProbabilities(v *View, slots []int32, ps []float64) error {
	if len(slots) == 0 {
		return nil
	}
	return h.edit(func(c *change) { c.setProbabilities(v.RowIDs(slots), ps) })
}

// InPlace reports whether the table has a probability column that is part of no
// key, so that SetProbabilities may change it.
func (v *View) InPlace() bool {
	l := v.base.layout
	return l.prob >= 0 && !slices.ContainsFunc(l.keys, func(k key) bool { return slices.Contains(k.cols, l.prob) })
}
