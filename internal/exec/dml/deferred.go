package dml

import (
	"maps"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Deferred is a transaction's checks of deferrable constraints that have yet to be made, and what SET CONSTRAINTS
// has said. A copy is a savepoint: assigning it back undoes all that came later.
type Deferred struct {
	Memory *mem.Account // Holds the keys until the transaction ends.
	all    *bool        // Whether SET CONSTRAINTS ALL has deferred them, if it has spoken.
	named  map[types.OID]bool
	checks []laterCheck
}

// laterCheck is keys that a constraint has yet to be checked for.
type laterCheck struct {
	kind              checkKind
	table, constraint types.OID // For a foreign key, the table is the one that declares it.
	keys              *vec.Batch
}

type checkKind uint8

const (
	gainedKeys checkKind = iota // Of the table that references.
	lostKeys                    // Of the table that is referenced.
	uniqueKeys
)

// waits reports whether a constraint is checked at the end of the transaction.
func (d *Deferred) waits(con *schema.Constraint) bool {
	if d == nil || !con.Deferrable {
		return false
	}
	if deferred, set := d.named[con.OID]; set {
		return deferred
	}
	if d.all != nil {
		return *d.all
	}
	return con.Deferred
}

func (d *Deferred) add(c laterCheck) error {
	const overhead = 256
	if c.keys.N == 0 {
		return nil
	}
	c.keys = c.keys.Clone()
	d.checks = append(d.checks, c)
	return d.Memory.Grow(overhead + c.keys.Bytes())
}

// Pending reports whether any check is left.
func (d *Deferred) Pending() bool { return len(d.checks) > 0 }

// PendingOn reports whether a check is left that a write to the table has caused.
func (d *Deferred) PendingOn(cat *schema.Catalog, table types.OID) bool {
	return slices.ContainsFunc(d.checks, func(c laterCheck) bool {
		con := c.constraintIn(cat)
		return con != nil && (c.kind == lostKeys && con.References == table || c.kind != lostKeys && c.table == table)
	})
}

// constraintIn returns the check's constraint, or nil if that has been dropped.
func (c laterCheck) constraintIn(cat *schema.Catalog) *schema.Constraint {
	if rel := cat.Relation(c.table); rel != nil {
		for i := range rel.Constraints {
			if rel.Constraints[i].OID == c.constraint {
				return &rel.Constraints[i]
			}
		}
	}
	return nil
}

// Set is SET CONSTRAINTS, for some constraints or, without any, for all. Call CheckDeferred after it.
func (d *Deferred) Set(deferred bool, constraints ...types.OID) {
	if len(constraints) == 0 {
		d.all, d.named = &deferred, nil
		return
	}
	named := map[types.OID]bool{}
	maps.Copy(named, d.named)
	for _, oid := range constraints {
		named[oid] = deferred
	}
	d.named = named
}

// CheckDeferred makes the checks whose constraints are no longer deferred.
func CheckDeferred(env Env) error {
	s := newStatement(env)
	var left []laterCheck
	for _, c := range env.Deferred.checks {
		switch con := c.constraintIn(env.Txn.Catalog()); {
		case con == nil:
		case env.Deferred.waits(con):
			left = append(left, c)
		default:
			if err := s.check(c, con); err != nil {
				return err
			}
		}
	}
	env.Deferred.checks = left
	return nil
}

func (s *statement) check(c laterCheck, con *schema.Constraint) error {
	if c.kind == uniqueKeys {
		t, err := s.open(c.table, storage.RowExclusive)
		if err != nil {
			return err
		}
		return t.checkUnique(t.rel.Index(con.Index), c.keys, false)
	}
	r, err := s.reference(c.table, con)
	switch {
	case err != nil:
		return err
	case c.kind == gainedKeys:
		return r.checkParents(c.keys)
	}
	return r.checkChildren(c.keys)
}

// noteDeferrableKeys leaves the new keys of deferrable unique constraints to the end of the statement.
func (t *table) noteDeferrableKeys(old, rows *vec.Batch) error {
	for _, con := range t.rel.Constraints {
		if con.Deferrable && con.Kind != 'f' {
			keys := t.changedKeys(old, rows, t.positions(con.Columns)).Clone()
			t.uniques = append(t.uniques, laterCheck{uniqueKeys, t.rel.OID, con.OID, keys})
			if err := t.charge(keys.Bytes()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *table) checkOrDefer(c laterCheck) error {
	con := c.constraintIn(t.Txn.Catalog())
	if t.Deferred.waits(con) {
		return t.Deferred.add(c)
	}
	return t.check(c, con)
}
