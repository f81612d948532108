package ddl

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

func (r *runner) rename(s *stmt.Rename) error {
	if s.Kind == stmt.KindRole {
		return r.renameRole(s.Name.Name, s.To)
	}
	if s.Kind.IsType() {
		return r.renameType(s)
	}
	if !s.Kind.IsClass() {
		return r.renameObject(s)
	}
	c, err := r.ownedClass(s.Object)
	if c.rel == nil {
		return err
	}
	t := r.edit(c.rel)
	switch {
	case c.index != nil && s.PartKind != "":
		return wrongKind(c, stmt.KindTable)
	case s.PartKind == stmt.KindColumn:
		err = t.renameColumn(s.Part, s.To)
	case s.PartKind == stmt.KindConstraint:
		err = t.renameConstraint(s.Part, s.To)
	case c.index != nil:
		err = t.renameIndex(c.index.OID, s.To)
	case t.classTaken(s.To):
		err = duplicateRelation(s.To)
	default:
		t.rel.Name, err = s.To, r.checkNoUserType(t.rel.Namespace, s.To)
	}
	if err != nil {
		return err
	}
	partitions, err := r.renameInPartitions(c.rel, s)
	if err != nil {
		return err
	}
	return r.putRenamed(append(partitions, t.rel)...)
}

func (t *tableEdit) renameColumn(from, to string) error {
	at := t.rel.Find(from)
	switch {
	case t.rel.Kind == schema.Sequence:
		return pgerr.New(pgerr.WrongObjectType, `cannot rename columns of relation "%s"`, t.rel.Name)
	case at < 0:
		return pgerr.New(pgerr.UndefinedColumn, `column "%s" does not exist`, from)
	case t.rel.Find(to) >= 0:
		return t.duplicateColumn(to)
	}
	t.rel.Columns[at].Name = to
	return t.checkColumnName(to)
}

func (t *tableEdit) renameConstraint(from, to string) error {
	con := t.rel.Constraint(from)
	switch {
	case con == nil:
		return t.unknownConstraint(from)
	case con.Kind == 'p' || con.Kind == 'u':
		return t.renameIndex(con.Index, to)
	case t.rel.Constraint(to) != nil:
		return t.duplicateConstraint(to)
	}
	con.Name = to
	return nil
}

func (t *tableEdit) unknownConstraint(name string) error {
	return pgerr.New(pgerr.UndefinedObject, `constraint "%s" for table "%s" does not exist`, name, t.rel.Name)
}

// renameIndex renames an index together with the constraint that it enforces.
func (t *tableEdit) renameIndex(oid types.OID, to string) error {
	if t.classTaken(to) {
		return duplicateRelation(to)
	}
	if con := constraintOfIndex(t.rel, oid); con != nil {
		if t.rel.Constraint(to) != nil {
			return t.duplicateConstraint(to)
		}
		con.Name = to
	}
	t.rel.Index(oid).Name = to
	return nil
}

func (r *runner) renameObject(s *stmt.Rename) error {
	found, err := r.ownedObject(s.Object)
	if err != nil {
		return err
	}
	switch o := found.(type) {
	case *schema.Database:
		return r.renameDatabase(o, s.To)
	case *schema.Namespace:
		if err := r.checkNewSchema(s.To); err != nil {
			return err
		}
		renamed := *o
		renamed.Name = s.To
		return r.putRenamed(&renamed)
	case *schema.Server:
		if r.catalog().ServerNamed(s.To) != nil {
			return duplicateServer(s.To)
		}
		renamed := *o
		renamed.Name = s.To
		return r.put(&renamed)
	}
	return pgerr.Unsupported("renaming this %s", s.Kind)
}

func (r *runner) setSchema(s *stmt.SetSchema) error {
	if s.Kind.IsType() {
		return r.setTypeSchema(s)
	}
	if !s.Kind.IsClass() {
		return pgerr.Unsupported("%s ... SET SCHEMA", s.Tag())
	}
	c, err := r.ownedClass(s.Object)
	switch {
	case c.rel == nil:
		return err
	case c.index != nil:
		return pgerr.New(pgerr.WrongObjectType, `cannot change schema of index "%s"`, c.name())
	case c.rel.Sequence != nil && c.rel.Sequence.OwnedBy != 0:
		return pgerr.New(pgerr.FeatureNotSupported, "cannot move an owned sequence into another schema")
	case c.rel.Temporary || s.To == "pg_temp" || s.To == r.Scope.TempSchema:
		return pgerr.New(pgerr.FeatureNotSupported, "cannot move objects into or out of temporary schemas")
	}
	n, err := r.writableSchema(s.To)
	if err != nil {
		return err
	}
	moved, err := mapErr(append(ownedSequences(r.catalog(), c.rel.OID), c.rel),
		func(rel *schema.Relation) (schema.Object, error) {
			rel = rel.Clone()
			rel.Namespace = n.OID
			if r.catalog().Conflict(rel) != nil {
				return nil, pgerr.New(pgerr.DuplicateTable, `relation "%s" already exists in schema "%s"`, rel.Name,
					n.Name)
			}
			return rel, r.checkNoUserType(n.OID, rel.Name)
		})
	if err != nil {
		return err
	}
	return r.putRenamed(moved...)
}

// putRenamed stores relations, a type or a schema under new names, and rewrites the
// stored SQL that mentions the old ones.
func (r *runner) putRenamed(renamed ...schema.Object) error {
	before := r.catalog()
	after := before.With(renamed...)
	affected := func(oid types.OID) bool {
		return slices.ContainsFunc(renamed, func(o schema.Object) bool {
			return o.ID() == oid || contains(o, before.Object(oid))
		})
	}
	mentions := func(uses []schema.Dependency) bool {
		return slices.ContainsFunc(uses, func(d schema.Dependency) bool { return affected(d.Relation) })
	}
	changed := slices.DeleteFunc(slices.Clone(renamed), func(o schema.Object) bool {
		return before.Relation(o.ID()) != nil
	})
	all := newDependencies(before)
	for _, old := range all.types {
		if mentions(old.AllUses()) {
			domain, err := r.renameInDomain(before, after, old)
			if err != nil {
				return err
			}
			changed = append(changed, domain)
		}
	}
	for _, old := range all.relations {
		if !affected(old.OID) && !mentions(old.AllUses()) {
			continue
		}
		env, rel := r.rebinding(before, old), after.Relation(old.OID).Clone()
		err := mapExprs(old, rel, func(e sqlplan.TableExpr) (string, error) {
			return sqlplan.RenameInExpr(env, after, e)
		})
		if err == nil && rel.HasQuery() {
			names := make([]string, len(rel.Columns))
			for i, c := range rel.Columns {
				names[i] = c.Name
			}
			rel.ViewSQL, err = sqlplan.RenameInView(env, after, old.ViewSQL, names...)
		}
		if err != nil {
			return err
		}
		changed = append(changed, rel)
	}
	return r.put(changed...)
}

// renameInDomain returns a domain with the names of a later catalog in its default and its checks.
func (r *runner) renameInDomain(before, after *schema.Catalog, old *schema.Type) (*schema.Type, error) {
	domain, row := after.Type(old.OID).Clone(), old.Row()
	row.Columns[0].Default, row.Constraints = old.Default, domain.Constraints
	env := r.rebinding(before, row)
	err := mapExprs(row, row, func(e sqlplan.TableExpr) (string, error) { return sqlplan.RenameInExpr(env, after, e) })
	domain.Default = row.Columns[0].Default
	return domain, err
}

// mapExprs replaces each expression stored in into, the caller's own copy of a
// table, by what f makes of it as an expression over from, which has the same parts.
func mapExprs(from, into *schema.Relation, f func(sqlplan.TableExpr) (string, error)) (err error) {
	replace := func(sql *string, e sqlplan.TableExpr) {
		e.Table, e.SQL = from, *sql
		if err == nil && *sql != "" {
			*sql, err = f(e)
		}
	}
	for i := range into.Columns {
		replace(&into.Columns[i].Default, defaultOf(from, &from.Columns[i]))
	}
	for i := range into.Constraints {
		replace(&into.Constraints[i].Check, sqlplan.TableExpr{Kind: sqlplan.CheckExpr})
	}
	for _, indexes := range [][]schema.Index{into.Indexes, into.ExprIndexes} {
		for i := range indexes {
			index := &indexes[i]
			replace(&index.Where, sqlplan.TableExpr{Kind: sqlplan.CheckExpr})
			index.Keys = slices.Clone(index.Keys)
			for k := range index.Keys {
				replace(&index.Keys[k].Expr, sqlplan.TableExpr{Kind: sqlplan.IndexExpr})
			}
		}
	}
	return err
}
