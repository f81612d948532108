package dml

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types/vec"
)

// inspect opens a table whose rows are to be checked against a new rule.
func inspect(env Env, rel *schema.Relation) (*table, error) {
	return newStatement(env).open(rel.OID, storage.RowShare)
}

// each passes some columns of all rows to f, also of those that are newer than the snapshot.
func (t *table) each(cols []int, f func(*vec.Batch) error) error {
	return t.scan(t.handle.Latest(), cols, func(_ []int32, b *vec.Batch) error { return f(b) })
}

// ValidateNotNull checks the rows of a table, which has been Put with the new rule already.
func ValidateNotNull(env Env, table *schema.Relation, column int) error {
	t, err := inspect(env, table)
	if err != nil {
		return err
	}
	return t.each([]int{column}, func(b *vec.Batch) error {
		if !slices.Contains(b.Cols[0].Nulls, true) {
			return nil
		}
		name := table.Columns[column].Name
		e := t.violation(pgerr.NotNullViolation, "", `column "%s" of relation "%s" contains null values`, name,
			table.Name)
		e.Column = name
		return e
	})
}

// ValidateConstraint does so for a check, foreign key, primary key or unique constraint.
func ValidateConstraint(env Env, table *schema.Relation, con *schema.Constraint) error {
	if con.Kind == 'p' || con.Kind == 'u' {
		return ValidateUnique(env, table, table.Index(con.Index))
	}
	t, err := inspect(env, table)
	if err != nil {
		return err
	}
	if con.Kind == 'c' {
		return t.validateCheck(con.Name)
	}
	r, err := t.reference(table.OID, con)
	if err != nil {
		return err
	}
	return t.each(r.childCols, func(b *vec.Batch) error {
		if err := r.note(b); err != nil {
			return err
		}
		return r.checkPending()
	})
}

func (t *table) validateCheck(name string) error {
	r, err := t.compileRules()
	if err != nil {
		return err
	}
	cond := r.checks[slices.IndexFunc(r.checks, func(c check) bool { return c.Domain == "" && c.Name == name })].cond
	return t.each(t.columns(), func(b *vec.Batch) error {
		row, err := firstFalse(cond, b)
		if row >= 0 {
			return t.violation(pgerr.CheckViolation, name,
				`check constraint "%s" of relation "%s" is violated by some row`, name, t.rel.Name)
		}
		return err
	})
}

// ValidateDomain does so for one check of a column's domain. NOT NULL has no name.
func ValidateDomain(env Env, table *schema.Relation, column int, name string) error {
	t, err := inspect(env, table)
	if err != nil {
		return err
	}
	r, err := t.compileRules()
	if err != nil {
		return err
	}
	return t.each(t.columns(), func(b *vec.Batch) error {
		for _, c := range r.checks {
			if c.Domain == "" || c.Name != name {
				continue
			}
			row, err := firstFalse(c.cond, b)
			if row >= 0 {
				return t.violation(c.DomainError().Code, name,
					`column "%s" of table "%s" contains values that violate the new constraint`,
					table.Columns[column].Name, table.Name)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// ValidateUnique does so for a unique index.
func ValidateUnique(env Env, table *schema.Relation, index *schema.Index) error {
	t, err := inspect(env, table)
	if err != nil {
		return err
	}
	cols := t.positions(t.rel.Index(index.OID).Columns)
	seen, ids := hashtable.New(env.Eval.Fn.Memory, t.typesOf(cols)...), make([]int32, vec.BatchSize)
	defer seen.Release()
	return t.each(cols, func(b *vec.Batch) error {
		next := int32(seen.Len())
		if err := seen.Insert(b.Cols, ids[:b.N]); err != nil {
			return err
		}
		for row, id := range ids[:b.N] {
			if id == next {
				next++
			} else if nulls(b, row) == 0 {
				e := t.violation(pgerr.UniqueViolation, index.Name, `could not create unique index "%s"`, index.Name)
				return t.quoting(e, cols, "Key %s is duplicated.", t.keyText(cols, b, row))
			}
		}
		return nil
	})
}

// ValidateExclusive does so for the table's exclusive blocks.
func ValidateExclusive(env Env, table *schema.Relation) error {
	t, err := inspect(env, table)
	if err != nil || !t.hasBlocks() {
		return err
	}
	s := t.newBlockSet()
	defer s.keys.Release()
	return t.each(append(slices.Clone(s.cols), table.Probability()), func(b *vec.Batch) error {
		keys := &vec.Batch{Cols: b.Cols[:len(s.cols)], N: b.N}
		ids, err := s.number(keys)
		if err != nil {
			return err
		}
		s.sums = append(s.sums, make([]float64, s.keys.Len()-len(s.sums))...)
		return t.addToBlocks(s, ids, keys, b.Cols[len(s.cols)].Floats)
	})
}
