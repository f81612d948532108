package dml

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types/vec"
)

// upsert is INSERT ... ON CONFLICT, for rows that have passed admit. Resolved holds the values of c.Resolved.
func (t *table) upsert(c *plan.OnConflict, rows, resolved *vec.Batch) (*exec.Written, error) {
	var arbiters [][]int
	for _, index := range t.rel.Indexes {
		if index.Deferrable && c.Index == 0 {
			return nil, pgerr.New(pgerr.ObjectNotInPrerequisiteState,
				"ON CONFLICT does not support deferrable unique constraints/exclusion constraints as arbiters")
		}
		if index.Unique && (c.Index == 0 || c.Index == index.OID) {
			arbiters = append(arbiters, t.positions(index.Columns))
		}
	}
	m, err := t.findConflicts(c, arbiters, rows)
	if err != nil {
		return nil, err
	}
	if len(m.keys) > 0 && c.Set == nil { // Skipping a row is a read, which SERIALIZABLE must know of.
		if _, err := t.Txn.Table(t.rel.OID); err != nil {
			return nil, err
		}
	}
	absent := m.missing(rows.N)
	fresh, err := t.firstOfEach(arbiters, choose(rows, absent))
	if err != nil {
		return nil, err
	}
	if c.Set != nil && len(fresh) < len(absent) {
		return nil, affectedTwice()
	}
	from := at(absent, fresh)
	inserted := choose(rows, from)
	if c.Set == nil || len(m.keys) == 0 {
		return &exec.Written{Rows: inserted, From: from}, t.insert(inserted)
	}
	resolved = choose(resolved, m.keys)
	if c.Resolved != nil {
		if err := t.checkResolved(m, resolved.Cols[0]); err != nil {
			return nil, err
		}
	}
	updated, causes, err := t.resolve(c, m, choose(rows, m.keys), resolved)
	if err != nil {
		return nil, err
	}
	return interleave([]*vec.Batch{updated, inserted}, append(causes, from...)), t.insert(inserted)
}

// findConflicts finds a row that is in the way of each proposed one. It locks the
// rows that will be updated, and the keys that have no row.
func (t *table) findConflicts(c *plan.OnConflict, arbiters [][]int, rows *vec.Batch) (matches, error) {
	finders := make([]finder, len(arbiters))
	for i, cols := range arbiters {
		finders[i] = t.byIndex(cols, project(rows, cols))
	}
	find := func(v *storage.View) (matches, error) {
		holders := slices.Repeat([]int32{-1}, rows.N)
		for _, find := range finders {
			m, err := find(v)
			if err != nil {
				return m, err
			}
			for i, key := range m.keys {
				holders[key] = m.slots[i]
			}
		}
		m := matches{view: v}
		for key, slot := range holders {
			if slot >= 0 {
				m.keys, m.slots = append(m.keys, int32(key)), append(m.slots, slot)
			}
		}
		return m, nil
	}
	mode := storage.ForKeyShare
	if c.Set != nil {
		mode = updateLock(t, c.Set)
	}
	return t.settle(find, mode, func(m matches) error {
		absent := m.missing(rows.N)
		for _, cols := range arbiters {
			if err := t.handle.LockKeys(t.ctx,
				m.view.Probe(cols, false, choose(project(rows, cols), absent).Cols)); err != nil {
				return err
			}
		}
		if c.Set == nil {
			return t.handle.AwaitRows(t.ctx, m.view, m.slots, mode)
		}
		return t.handle.LockRows(t.ctx, m.view, m.slots, mode, false)
	})
}

// firstOfEach lists the rows that share no key with an earlier one that is listed.
func (t *table) firstOfEach(arbiters [][]int, rows *vec.Batch) ([]int32, error) {
	if rows.N < 2 {
		return count[int32](rows.N), nil
	}
	ids, taken := make([][]int32, len(arbiters)), make([][]bool, len(arbiters))
	for i, cols := range arbiters {
		set := hashtable.New(t.Eval.Fn.Memory, t.typesOf(cols)...)
		ids[i] = make([]int32, rows.N)
		if err := t.steps(project(rows, cols), func(from int, part *vec.Batch) error {
			numbers := ids[i][from : from+part.N]
			err := set.Insert(part.Cols, numbers)
			for row := range numbers {
				if nulls(part, row) > 0 {
					numbers[row] = hashtable.Miss
				}
			}
			return err
		}); err != nil {
			return nil, err
		}
		taken[i] = make([]bool, set.Len())
		set.Release()
	}
	var first []int32
	for row := range int32(rows.N) {
		free := true
		for i := range arbiters {
			free = free && (ids[i][row] == hashtable.Miss || !taken[i][ids[i][row]])
		}
		if !free {
			continue
		}
		first = append(first, row)
		for i := range arbiters {
			if id := ids[i][row]; id != hashtable.Miss {
				taken[i][id] = true
			}
		}
	}
	return first, nil
}

// checkResolved makes sure that the rows in the way are those for which the input has computed values.
func (t *table) checkResolved(m matches, ids *vec.Vector) error {
	v := t.handle.View()
	same := !slices.Contains(ids.Nulls, true) && slices.Equal(ids.Ints, m.view.RowIDs(m.slots))
	switch {
	case same && !t.handle.Changed(v, v.Locate(ids.Ints)):
		return nil
	case t.handle.Current(v): // Only this statement can have written them.
		return affectedTwice()
	}
	return t.Txn.Conflict()
}

// resolve is DO UPDATE, for the proposed rows that have met a conflict. It returns the updated rows, and the
// place in the input of the proposed row behind each.
func (t *table) resolve(c *plan.OnConflict, m matches, proposed, resolved *vec.Batch) (*vec.Batch, []int32, error) {
	existing, err := t.fetch(m.view, m.slots, count[int](len(c.Existing)))
	if err != nil {
		return nil, nil, err
	}
	cols := slices.Concat(c.Existing, c.Excluded, c.Resolved)
	excluded := proposed.Cols[:len(c.Excluded)]
	pairs := &vec.Batch{Cols: slices.Concat(existing.Cols, excluded, resolved.Cols), N: existing.N}
	chosen := count[int32](pairs.N)
	if c.Where != nil {
		where, err := eval.Compile(t.Eval, c.Where, cols)
		if err != nil {
			return nil, nil, err
		}
		chosen, err = where.Select(pairs)
		if err != nil {
			return nil, nil, err
		}
	}
	updated := make(map[int32]bool, len(chosen))
	for pair, rest := 0, chosen; pair < pairs.N; pair++ {
		if updated[m.slots[pair]] {
			return nil, nil, affectedTwice()
		}
		if len(rest) > 0 && int(rest[0]) == pair {
			updated[m.slots[pair]], rest = true, rest[1:]
		}
	}
	set, err := t.compileAll(c.Set, cols)
	if err != nil {
		return nil, nil, err
	}
	pairs = choose(pairs, chosen)
	values := make([]*vec.Vector, len(set))
	for col, e := range set {
		if e != nil {
			values[col], err = t.evaluate(e, pairs)
			if err != nil {
				return nil, nil, err
			}
		}
	}
	out, err := t.update(m.view, at(m.slots, chosen), values)
	return out, at(m.keys, chosen), err
}

func affectedTwice() error {
	return pgerr.New(pgerr.CardinalityViolation, "ON CONFLICT DO UPDATE command cannot affect row a second time").
		WithHint("Ensure that no rows proposed for insertion within the same command have duplicate " +
			"constrained values.")
}

// interleave returns the rows of several batches in the order of the input rows that they came from.
func interleave(parts []*vec.Batch, from []int32) *exec.Written {
	all := parts[0].Clone()
	for _, part := range parts[1:] {
		all.AppendBatch(part)
	}
	order := count[int32](all.N)
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(from[a], from[b]) })
	return &exec.Written{Rows: gather(all, order), From: at(from, order)}
}
