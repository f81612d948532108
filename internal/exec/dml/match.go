package dml

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types/vec"
)

// matches pairs keys, by their place in a batch, with the rows that have them.
type matches struct {
	view  *storage.View
	keys  []int32
	slots []int32
}

// finder looks keys up in a view of a table.
type finder func(*storage.View) (matches, error)

// byIndex returns a finder of all rows that have the keys, in order of key.
func (t *table) byIndex(cols []int, keys *vec.Batch) finder {
	probe := t.handle.Latest().Probe(cols, false, keys.Cols)
	return func(v *storage.View) (matches, error) {
		m, p := matches{view: v}, probe.In(v)
		for i := range keys.N {
			if i%stepRows == 0 {
				if err := pgerr.Interrupted(t.ctx); err != nil {
					return m, err
				}
			}
			for m.slots = p.Find(i, m.slots); len(m.keys) < len(m.slots); {
				m.keys = append(m.keys, int32(i))
			}
		}
		return m, nil
	}
}

// same reports whether two lookups found versions of the same rows.
func (m matches) same(other matches) bool {
	return slices.Equal(m.keys, other.keys) && slices.Equal(m.view.Origins(m.slots), other.view.Origins(other.slots))
}

// missing lists which of n keys have no row. The matches must be in order of key.
func (m matches) missing(n int) (keys []int32) {
	found := m.keys
	for i := range int32(n) {
		if len(found) == 0 || found[0] != i {
			keys = append(keys, i)
		}
		for len(found) > 0 && found[0] == i {
			found = found[1:]
		}
	}
	return keys
}

// lockMatches finds rows among the latest, and locks them.
func (t *table) lockMatches(find finder, mode storage.LockMode) (matches, error) {
	return t.settle(find, mode, func(m matches) error { return t.handle.LockRows(t.ctx, m.view, m.slots, mode, false) })
}

// settle repeats a lookup among the latest rows until taking the locks that its
// result calls for leaves that result as it is.
func (t *table) settle(find finder, mode storage.LockMode, lock func(matches) error) (matches, error) {
	m, err := find(t.handle.Latest())
	for settled := false; err == nil && !settled; {
		err = lock(m)
		if err != nil || t.handle.Current(m.view) {
			break
		}
		before := m
		m, err = find(t.handle.Latest())
		settled = err == nil && m.same(before)
	}
	if err != nil {
		return m, err
	}
	snapshot := t.staleSnapshot()
	if snapshot == nil {
		return m, nil
	}
	seen, err := find(snapshot)
	if err == nil && (!seen.same(m) || mode != storage.ForKeyShare && t.handle.Changed(snapshot, seen.slots)) {
		err = t.Txn.Conflict()
	}
	return m, err
}

// staleSnapshot returns the transaction's lasting view of the table if that has
// been overtaken, else nil.
func (t *table) staleSnapshot() *storage.View {
	if t.pinned() {
		if v := t.handle.View(); !t.handle.Current(v) {
			return v
		}
	}
	return nil
}
