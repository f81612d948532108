package dml

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types/vec"
)

// The referential actions, by pg_constraint's letters. Any other is NO ACTION.
const (
	restrict   = 'r'
	cascade    = 'c'
	setNull    = 'n'
	setDefault = 'd'
)

// writes reports whether an action changes the referencing rows.
func writes(action byte) bool { return action == cascade || action == setNull || action == setDefault }

// orphaning is keys that a referenced table has lost.
type orphaning struct {
	*reference
	action   byte
	old, new *vec.Batch // New is nil after a deletion.
}

// orphan notes that old rows have been replaced or, if rows is nil, deleted.
func (t *table) orphan(r *reference, old, rows *vec.Batch) {
	o := orphaning{reference: r, action: r.con.OnDelete, old: project(old, r.parentCols)}
	if rows != nil {
		moved := t.changed(old, rows, r.parentCols)
		o.action, o.old, o.new = r.con.OnUpdate, choose(o.old, moved), gather(project(rows, r.parentCols), moved)
	}
	if o.old.N > 0 {
		t.orphans = append(t.orphans, o)
	}
}

// runActions runs the referential actions, and those that they cause in turn.
// Then it checks that no row is left without its parent.
func (s *statement) runActions() error {
	var unsettled []orphaning
	for len(s.orphans) > 0 {
		o := s.orphans[0]
		s.orphans = s.orphans[1:]
		var err error
		switch {
		case o.action == restrict:
			err = o.refuse(o.old)
		case writes(o.action):
			err = o.apply()
		}
		if err != nil {
			return err
		}
		if o.action == setDefault || o.action != restrict && !writes(o.action) { // The default may be the lost key.
			unsettled = append(unsettled, o)
		}
	}
	for _, o := range unsettled {
		var err error
		if o.action != setDefault && s.Deferred.waits(o.con) {
			err = s.Deferred.add(laterCheck{lostKeys, o.child.rel.OID, o.con.OID, o.old})
		} else {
			err = o.checkChildren(o.old)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// checkChildren fails if a row references one of the parent's lost keys, unless the parent has it again.
func (r *reference) checkChildren(lost *vec.Batch) error {
	restored, err := r.findParents(lost)
	if err != nil {
		return err
	}
	return r.refuse(choose(lost, restored.missing(lost.N)))
}

// refuse fails if any row references one of the keys.
func (r *reference) refuse(keys *vec.Batch) error {
	find, err := r.children(keys)
	if err != nil {
		return err
	}
	m, err := r.child.lockMatches(find, storage.ForShare)
	if err != nil || len(m.keys) == 0 {
		return err
	}
	e := r.child.violation(pgerr.ForeignKeyViolation, r.con.Name,
		`update or delete on table "%s" violates foreign key constraint "%s" on table "%s"`, r.parent.rel.Name,
		r.con.Name, r.child.rel.Name)
	return r.parent.quoting(e, r.parentCols, `Key %s is still referenced from table "%s".`,
		r.parent.keyText(r.parentCols, keys, int(m.keys[0])), r.child.rel.Name)
}

// apply deletes or updates the rows that reference the lost keys.
func (o orphaning) apply() error {
	child, deletes := o.child, o.action == cascade && o.new == nil
	assigned := make([]bool, len(child.rel.Columns))
	for _, col := range o.childCols {
		assigned[col] = true
	}
	mode := updateLock(child, assigned)
	if deletes {
		mode = storage.ForUpdate
	}
	find, err := o.children(o.old)
	if err != nil {
		return err
	}
	m, err := child.lockMatches(find, mode)
	if err != nil || len(m.slots) == 0 {
		return err
	}
	if deletes {
		_, err = child.delete(m.view, m.slots, false)
		return err
	}
	keys, err := o.replacements(m.keys)
	if err != nil {
		return err
	}
	values := make([]*vec.Vector, len(assigned))
	for i, col := range o.childCols {
		values[col] = keys.Cols[i]
	}
	_, err = child.update(m.view, m.slots, values)
	return err
}

// replacements returns the child's new key for each of the given lost keys.
func (o orphaning) replacements(lost []int32) (*vec.Batch, error) {
	child := o.child
	if o.action == cascade {
		return child.convert(gather(o.new, lost), o.parent.typesOf(o.parentCols), child.typesOf(o.childCols))
	}
	keys := &vec.Batch{Cols: make([]*vec.Vector, len(o.childCols)), N: len(lost)}
	for i, col := range o.childCols {
		value, err := child.defaultOf(col)
		if err != nil {
			return nil, err
		}
		if o.action == setNull {
			value = nil
		}
		keys.Cols[i], err = child.fill(col, value, keys.N)
		if err != nil {
			return nil, err
		}
	}
	return keys, nil
}
