package ddl

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

func (r *runner) alterTable(s *stmt.AlterTable) error {
	c, err := r.ownedClass(s.Object)
	if c.rel == nil {
		return err
	}
	if err := r.checkSettled(c.rel, "ALTER TABLE"); err != nil {
		return err
	}
	changes := slices.SortedStableFunc(slices.Values(s.Changes), func(a, b stmt.Change) int {
		return pass(a) - pass(b)
	})
	t := r.edit(c.rel)
	return each(changes, func(change stmt.Change) error {
		if c.index != nil && change.Action == stmt.AttachPartition {
			return r.attachIndex(c, change.Partition.Table)
		}
		if !applies(change.Action, c.kind()) {
			return pgerr.New(pgerr.WrongObjectType, `ALTER action %s cannot be performed on relation "%s"`,
				change.Action, c.name())
		}
		if err := t.checkPartitionChange(change); err != nil {
			return err
		}
		return t.changeTree(change, s.Only)
	})
}

// pass orders the changes of one statement as PostgreSQL does: removals, new
// types, new columns, keys, and then the rest.
func pass(c stmt.Change) int {
	switch c.Action {
	case stmt.DropColumn, stmt.DropConstraint, stmt.DropNotNull, stmt.DropIdentity, stmt.DropExpression,
		stmt.ResetParameters:
		return 0
	case stmt.SetDefault:
		if c.Expr == "" {
			return 0
		}
	case stmt.SetType:
		return 1
	case stmt.AddColumn:
		return 2
	case stmt.SetNotNull:
		return 3
	case stmt.AddConstraint:
		if c.Constraint.Kind != 'f' {
			return 4
		}
	}
	return 5
}

// applies reports whether an action makes sense for a kind of relation.
func applies(action stmt.Action, kind stmt.ObjectKind) bool {
	switch action {
	case stmt.ChangeOwner:
		return kind != stmt.KindIndex
	case stmt.SetOptions, stmt.SetColumnOptions:
		return kind == stmt.KindForeignTable
	case stmt.SetParameters, stmt.ResetParameters:
		return kind == stmt.KindTable || kind == stmt.KindView || kind == stmt.KindMaterializedView ||
			kind == stmt.KindForeignTable
	case stmt.SetDefault:
		return kind == stmt.KindTable || kind == stmt.KindForeignTable || kind == stmt.KindView
	case stmt.SetLogged, stmt.SetUnlogged:
		return kind == stmt.KindTable
	}
	return kind == stmt.KindTable || kind == stmt.KindForeignTable
}

func (t *tableEdit) change(c stmt.Change) (err error) {
	switch c.Action {
	case stmt.AddColumn:
		return t.addColumn(c)
	case stmt.DropColumn:
		at := t.rel.Find(c.Name)
		if at < 0 {
			return t.skipIf(c.Lenient, t.missingColumn(c.Name))
		}
		return t.dropPart(target{object: t.rel.OID, part: columnPart, column: t.rel.Columns[at].Num}, c.Cascade)
	case stmt.AddConstraint:
		return t.addConstraint(c.Constraint)
	case stmt.DropConstraint:
		con := t.rel.Constraint(c.Name)
		if con == nil {
			return t.skipIf(c.Lenient, t.missingConstraint(c.Name))
		}
		return t.dropPart(target{object: t.rel.OID, part: constraintPart, member: con.OID}, c.Cascade)
	case stmt.AttachPartition, stmt.DetachPartition:
		table, err := t.relation(c.Partition.Table)
		if err != nil {
			return err
		}
		if c.Action == stmt.DetachPartition {
			return t.detach(table)
		}
		return t.attach(table, c.Partition, false)
	case stmt.AlterConstraint:
		return t.alterConstraint(c.Name, c.Constraint)
	case stmt.ValidateConstraint:
		con := t.rel.Constraint(c.Name)
		if con == nil {
			return t.missingConstraint(c.Name)
		}
		con.NotValid = false
		return t.validateConstraint(c.Name)
	case stmt.SetParameters:
		return t.setParameters(c.Options)
	case stmt.ResetParameters:
		return t.resetParameters(c.Options)
	case stmt.SetOptions:
		return t.setForeignOptions(c.Options)
	case stmt.SetLogged, stmt.SetUnlogged:
		if t.rel.Temporary {
			return pgerr.New(pgerr.InvalidTableDefinition,
				`cannot change logged status of table "%s" because it is temporary`, t.rel.Name)
		}
		t.rel.Unlogged = c.Action == stmt.SetUnlogged
		return nil
	case stmt.ChangeOwner:
		defer t.reload()
		return t.setRelationOwner(t.rel, c.Owner)
	}
	column, err := t.column(c.Name)
	if err != nil {
		return err
	}
	return t.changeColumn(column, c)
}

// dropPart drops a part of the table, with what depends on it.
func (t *tableEdit) dropPart(part target, cascade bool) error {
	if err := t.save(); err != nil {
		return err
	}
	defer t.reload()
	return t.dropTargets([]target{part}, cascade)
}

func (t *tableEdit) addColumn(c stmt.Change) error {
	def := c.Column
	if t.rel.Find(def.Name) >= 0 {
		return t.skipIf(c.Lenient, t.duplicateColumn(def.Name))
	}
	before := t.rel.Clone()
	if err := t.declareColumn(def); err != nil {
		return err
	}
	if err := t.defineValue(def); err != nil {
		return err
	}
	at := len(t.rel.Columns) - 1
	var err error
	if column := t.rel.Columns[at]; column.Default != "" || column.Identity != 0 || column.Domain != 0 {
		err = t.rewrite(before, nil)
	} else if column.NotNull {
		err = t.validateNotNull(at)
	}
	if err != nil {
		return err
	}
	return t.addConstraints(def.Constraints)
}

func (t *tableEdit) duplicateColumn(name string) *pgerr.Error {
	return pgerr.New(pgerr.DuplicateColumn, `column "%s" of relation "%s" already exists`, name, t.rel.Name)
}

// columnIs is the error for a column that is, or is not, of the sort that an action needs.
func (t *tableEdit) columnIs(code string, c *schema.Column, predicate string) *pgerr.Error {
	return pgerr.New(code, `column "%s" of relation "%s" %s`, c.Name, t.rel.Name, predicate)
}

func (t *tableEdit) changeColumn(column *schema.Column, c stmt.Change) (err error) {
	switch c.Action {
	case stmt.SetType:
		return t.setType(column, c)
	case stmt.SetDefault:
		if column.Identity != 0 {
			return t.columnIs(pgerr.SyntaxError, column, "is an identity column")
		}
		if column.Generated {
			return t.columnIs(pgerr.SyntaxError, column, "is a generated column")
		}
		return t.storeDefault(t.binding(), column, c.Expr)
	case stmt.SetNotNull:
		return t.setNotNull(t.rel.Position(column.Num))
	case stmt.DropNotNull:
		return t.dropNotNull(column)
	case stmt.DropExpression:
		if !column.Generated {
			return t.skipIf(c.Lenient,
				t.columnIs(pgerr.ObjectNotInPrerequisiteState, column, "is not a stored generated column"))
		}
		column.Generated, column.Default, column.Uses = false, "", nil
		return nil
	case stmt.SetColumnOptions:
		column.Options, err = changeOptions(column.Options, c.Options, "column_name")
		return err
	}
	return t.changeIdentity(column, c)
}

func (t *tableEdit) dropNotNull(c *schema.Column) error {
	switch key := t.rel.PrimaryKey(); {
	case c.Identity != 0:
		return t.columnIs(pgerr.SyntaxError, c, "is an identity column")
	case key != nil && slices.Contains(key.Columns, c.Num):
		return pgerr.New(pgerr.InvalidTableDefinition, `column "%s" is in a primary key`, c.Name)
	case c.Type.OID == types.Probability.OID:
		return t.columnIs(pgerr.InvalidTableDefinition, c, "is a probability, which is never NULL")
	}
	c.NotNull = false
	return nil
}

func (t *tableEdit) changeIdentity(column *schema.Column, c stmt.Change) error {
	const code = pgerr.ObjectNotInPrerequisiteState
	switch adding := c.Action == stmt.AddIdentity; {
	case adding && !column.NotNull:
		return t.columnIs(code, column, "must be declared NOT NULL before identity can be added")
	case adding && column.Identity != 0:
		return t.columnIs(code, column, "is already an identity column")
	case adding && column.Default != "":
		return t.columnIs(code, column, "already has a default value")
	case adding:
		return t.addIdentity(column, c.Identity)
	case column.Identity == 0:
		return t.skipIf(c.Lenient, t.columnIs(code, column, "is not an identity column"))
	case c.Action == stmt.DropIdentity:
		seq := column.Sequence
		column.Identity, column.Sequence = 0, 0
		return t.dropPart(target{object: seq}, false)
	}
	if c.Identity.When != 0 {
		column.Identity = c.Identity.When
	}
	return t.changeSequence(t.catalog().Relation(column.Sequence).Clone(), c.Identity.SequenceDef, false)
}
