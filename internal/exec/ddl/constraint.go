package ddl

import (
	"cmp"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
)

// addConstraints adds checks, the primary key, unique keys and foreign keys, in
// that order, and leaves out an unnamed key that repeats another.
func (t *tableEdit) addConstraints(defs []*stmt.ConstraintDef) error {
	rank := func(def *stmt.ConstraintDef) int { return strings.IndexByte("cpuf", def.Kind) }
	defs = slices.SortedStableFunc(slices.Values(defs), func(a, b *stmt.ConstraintDef) int { return rank(a) - rank(b) })
	for i, def := range defs {
		repeats := def.Kind == 'u' && def.Name == "" &&
			slices.ContainsFunc(defs[:i], func(earlier *stmt.ConstraintDef) bool {
				return slices.Equal(earlier.Columns, def.Columns) && slices.Equal(earlier.Include, def.Include) &&
					earlier.Deferrable == def.Deferrable && earlier.Deferred == def.Deferred
			})
		if repeats {
			continue
		}
		if err := t.addConstraint(def); err != nil {
			return err
		}
	}
	return nil
}

func (t *tableEdit) addConstraint(def *stmt.ConstraintDef) error {
	if t.rel.Kind == schema.Foreign && def.Kind != 'c' {
		return pgerr.Unsupported("a key constraint on a foreign table")
	}
	con := schema.Constraint{Name: def.Name, Kind: def.Kind, NotValid: def.NotValid && !t.fresh,
		Deferrable: def.Deferrable, Deferred: def.Deferred}
	var err error
	switch def.Kind {
	case 'c':
		err = t.defineCheck(&con, def.Check)
	case 'f':
		err = t.defineForeignKey(&con, def)
	default:
		err = t.defineKey(&con, def)
	}
	if err != nil {
		return err
	}
	if t.rel.Constraint(con.Name) != nil {
		return t.duplicateConstraint(con.Name)
	}
	con.OID = t.Txn.NewOID()
	t.rel.Constraints = append(t.rel.Constraints, con)
	if con.NotValid {
		return nil
	}
	return t.validateConstraint(con.Name)
}

func (t *tableEdit) duplicateConstraint(name string) error {
	return pgerr.New(pgerr.DuplicateObject, `constraint "%s" for relation "%s" already exists`, name, t.rel.Name)
}

func (t *tableEdit) missingConstraint(name string) *pgerr.Error {
	return pgerr.New(pgerr.UndefinedObject, `constraint "%s" of relation "%s" does not exist`, name, t.rel.Name)
}

func (t *tableEdit) validateConstraint(name string) error {
	return t.validate(func(env dml.Env, table *schema.Relation) error {
		return dml.ValidateConstraint(env, table, table.Constraint(name))
	})
}

func (t *tableEdit) defineCheck(con *schema.Constraint, sql stmt.Expr) error {
	stored, err := sqlplan.StoreExpr(t.binding(), sqlplan.TableExpr{Kind: sqlplan.CheckExpr, Table: t.rel, SQL: sql})
	if err != nil {
		return err
	}
	con.Check, con.Uses = stored.SQL, stored.Depends
	con.Columns, _ = reads(stored.Depends, t.rel.OID)
	if con.Name == "" {
		var column []string
		if len(con.Columns) == 1 {
			column = t.rel.ColumnNames(con.Columns)
		}
		con.Name = chooseName(t.rel.Name, column, "check", t.constraintTaken)
	}
	return nil
}

// defineKey gives a primary key or unique constraint its index.
func (t *tableEdit) defineKey(con *schema.Constraint, def *stmt.ConstraintDef) error {
	if def.Kind == 'p' && t.rel.PrimaryKey() != nil {
		return pgerr.New(pgerr.InvalidTableDefinition, `multiple primary keys for table "%s" are not allowed`,
			t.rel.Name)
	}
	makeIndex := t.newKeyIndex
	if def.Index != "" {
		makeIndex = t.adoptIndex
	}
	index, err := makeIndex(def)
	if err != nil {
		return err
	}
	index.Unique, index.Deferrable = !def.Deferrable, def.Deferrable
	con.Name, con.Columns, con.Index = index.Name, index.Columns, index.OID
	if def.Kind == 'p' {
		if err := each(index.Columns, func(num int16) error { return t.setNotNull(t.rel.Position(num)) }); err != nil {
			return err
		}
	}
	if def.Index == "" {
		t.rel.Indexes = append(t.rel.Indexes, *index)
	}
	return nil
}

func (t *tableEdit) newKeyIndex(def *stmt.ConstraintDef) (_ *schema.Index, err error) {
	index := &schema.Index{OID: t.Txn.NewOID(), Name: def.Name, Unique: true}
	index.Columns, err = t.columnNums(def.Columns, " named in key")
	if err != nil {
		return nil, err
	}
	index.Include, err = t.columnNums(def.Include, " named in key")
	if err != nil {
		return nil, err
	}
	words, label, parts := "unique", "key", slices.Concat(def.Columns, def.Include)
	if def.Kind == 'p' {
		words, label, parts = "primary key", "pkey", nil
	}
	for i, name := range def.Columns {
		if slices.Contains(def.Columns[:i], name) {
			return nil, pgerr.New(pgerr.DuplicateColumn, `column "%s" appears twice in %s constraint`, name, words)
		}
	}
	if index.Name == "" {
		index.Name = chooseName(t.rel.Name, parts, label, func(name string) bool {
			return t.classTaken(name) || t.constraintTaken(name)
		})
	} else if t.classTaken(index.Name) {
		return nil, duplicateRelation(index.Name)
	}
	return index, t.checkIndexable(index)
}

// adoptIndex is ADD CONSTRAINT ... USING INDEX.
func (t *tableEdit) adoptIndex(def *stmt.ConstraintDef) (*schema.Index, error) {
	index := t.rel.Index(t.catalog().ClassIn(t.rel.Namespace, def.Index))
	switch {
	case index == nil:
		return nil, pgerr.New(pgerr.UndefinedObject, `index "%s" does not exist`, def.Index)
	case constraintOfIndex(t.rel, index.OID) != nil:
		return nil, pgerr.New(pgerr.ObjectNotInPrerequisiteState, `index "%s" is already associated with a constraint`,
			def.Index)
	case !index.Unique:
		return nil, pgerr.New(pgerr.WrongObjectType, `"%s" is not a unique index`, def.Index)
	case index.Where != "" || slices.Contains(index.Columns, 0):
		return nil, pgerr.New(pgerr.WrongObjectType, `"%s" is a partial index or contains expressions`, def.Index).
			WithDetail("Cannot create a primary key or unique constraint using such an index.")
	case def.Deferrable && slices.ContainsFunc(t.catalog().ReferencesTo(t.rel.OID),
		func(fk schema.ForeignKey) bool { return fk.Constraint.Index == index.OID }):
		return nil, deferrableKey(t.rel)
	}
	if name := cmp.Or(def.Name, index.Name); name != index.Name {
		if t.classTaken(name) {
			return nil, duplicateRelation(name)
		}
		t.notice(`ALTER TABLE / ADD CONSTRAINT USING INDEX will rename index "%s" to "%s"`, index.Name, name)
		index.Name = name
	}
	return index, nil
}

func (t *tableEdit) setNotNull(at int) error {
	if t.rel.Columns[at].NotNull {
		return nil
	}
	t.rel.Columns[at].NotNull = true
	return t.validateNotNull(at)
}

func (t *tableEdit) validateNotNull(at int) error {
	return t.validate(func(env dml.Env, table *schema.Relation) error { return dml.ValidateNotNull(env, table, at) })
}

func (t *tableEdit) defineForeignKey(con *schema.Constraint, def *stmt.ConstraintDef) error {
	parent, err := t.referencedTable(def.References)
	if err != nil {
		return err
	}
	con.Columns, err = t.columnNums(def.Columns, " referenced in foreign key constraint")
	if err != nil {
		return err
	}
	if err := findReferencedKey(con, parent, def.ReferencedColumns); err != nil {
		return err
	}
	if parent != t.rel {
		if err := t.catalog().CheckColumns(t.user(), parent, schema.References, con.ReferencedColumns...); err != nil {
			return err
		}
	}
	if len(con.Columns) != len(con.ReferencedColumns) {
		return pgerr.New(pgerr.InvalidForeignKey,
			"number of referencing and referenced columns for foreign key disagree")
	}
	if con.Name == "" {
		con.Name = chooseName(t.rel.Name, def.Columns, "fkey", t.constraintTaken)
	}
	con.References, con.OnDelete, con.OnUpdate, con.MatchFull = parent.OID, def.OnDelete, def.OnUpdate, def.MatchFull
	writes := strings.IndexByte("cnd", con.OnUpdate) >= 0 || strings.IndexByte("nd", con.OnDelete) >= 0
	if writes &&
		slices.ContainsFunc(con.Columns, func(num int16) bool { return t.rel.Columns[t.rel.Position(num)].Generated }) {
		return pgerr.New(pgerr.SyntaxError, "invalid action for foreign key constraint containing generated column")
	}
	return t.checkKeyTypes(t.rel, con, parent)
}

func (t *tableEdit) referencedTable(name schema.Name) (*schema.Relation, error) {
	parent, err := t.relation(name)
	switch {
	case err != nil:
		return nil, err
	case parent.Kind == schema.Partitioned:
		return nil, pgerr.Unsupported("a foreign key that references a partitioned table")
	case parent.OID == t.rel.OID:
		return t.rel, nil
	case !parent.Writable():
		return nil, cmp.Or[error](checkNotSystem(parent),
			pgerr.New(pgerr.WrongObjectType, `referenced relation "%s" is not a table`, parent.Name))
	case parent.Temporary && !t.rel.Temporary:
		return nil, pgerr.New(pgerr.InvalidTableDefinition,
			"constraints on permanent tables may reference only permanent tables")
	case !parent.Temporary && t.rel.Temporary:
		return nil, pgerr.New(pgerr.InvalidTableDefinition,
			"constraints on temporary tables may reference only temporary tables")
	}
	return parent, nil
}

// findReferencedKey sets the columns and the unique index that a foreign key references.
func findReferencedKey(con *schema.Constraint, parent *schema.Relation, names []string) (err error) {
	if len(names) == 0 {
		key := parent.PrimaryKey()
		if key == nil {
			return pgerr.New(pgerr.UndefinedObject, `there is no primary key for referenced table "%s"`, parent.Name)
		}
		if key.Deferrable {
			return deferrableKey(parent)
		}
		con.ReferencedColumns, con.Index = key.Columns, key.Index
		return nil
	}
	con.ReferencedColumns, err = columnNums(parent, names, " referenced in foreign key constraint")
	if err != nil {
		return err
	}
	wanted := slices.Sorted(slices.Values(con.ReferencedColumns))
	err = pgerr.New(pgerr.InvalidForeignKey,
		`there is no unique constraint matching given keys for referenced table "%s"`, parent.Name)
	for _, index := range parent.Indexes {
		switch {
		case !slices.Equal(wanted, slices.Sorted(slices.Values(index.Columns))):
		case index.Unique:
			con.Index = index.OID
			return nil
		case index.Deferrable:
			err = deferrableKey(parent)
		}
	}
	return err
}

func deferrableKey(parent *schema.Relation) error {
	return pgerr.New(pgerr.ObjectNotInPrerequisiteState,
		`cannot use a deferrable unique constraint for referenced table "%s"`, parent.Name)
}

// alterConstraint changes when a foreign key is checked.
func (t *tableEdit) alterConstraint(name string, def *stmt.ConstraintDef) error {
	con := t.rel.Constraint(name)
	if con == nil {
		return t.missingConstraint(name)
	}
	if con.Kind != 'f' {
		return pgerr.New(pgerr.WrongObjectType, `constraint "%s" of relation "%s" is not a foreign key constraint`,
			name, t.rel.Name)
	}
	con.Deferrable, con.Deferred = def.Deferrable, def.Deferred
	return nil
}

// checkSettled refuses to change a table while checks of its rows are deferred.
func (r *runner) checkSettled(table *schema.Relation, command string) error {
	pending := func(leaf *schema.Relation) bool { return r.Deferred.PendingOn(r.catalog(), leaf.OID) }
	if slices.ContainsFunc(r.catalog().Leaves(table), pending) {
		return pgerr.New(pgerr.ObjectInUse, `cannot %s "%s" because it has pending trigger events`, command,
			table.Name).WithHint("First run SET CONSTRAINTS ALL IMMEDIATE.")
	}
	return nil
}

// checkKeyTypes checks that a foreign key's values compare with those it references.
func (r *runner) checkKeyTypes(child *schema.Relation, con *schema.Constraint, parent *schema.Relation) error {
	for i, num := range con.Columns {
		from, to := child.Columns[child.Position(num)], parent.Columns[parent.Position(con.ReferencedColumns[i])]
		_, _, fromInteger := integerRange(from.Type)
		_, _, toInteger := integerRange(to.Type)
		if from.Type.OID == to.Type.OID || fromInteger && toInteger {
			continue
		}
		if _, ok := r.Registry.Cast(from.Type.Wire(), to.Type.Wire().Bare(), fn.Implicit); !ok {
			return pgerr.New(pgerr.DatatypeMismatch, `foreign key constraint "%s" cannot be implemented`, con.Name).
				WithDetail(`Key columns "%s" and "%s" are of incompatible types: %s and %s.`, from.Name, to.Name,
					from.Type.Bare(), to.Type.Bare())
		}
	}
	return nil
}
