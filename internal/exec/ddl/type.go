package ddl

import (
	"cmp"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// newType decides where a new enum or domain goes and returns it, not yet stored.
func (r *runner) newType(name schema.Name, domain bool) (*schema.Type, error) {
	n, err := r.creationSchema(stmt.NewRelation{Name: name})
	if err != nil {
		return nil, err
	}
	if n.Temporary {
		return nil, pgerr.Unsupported("a type in a temporary schema")
	}
	t := &schema.Type{OID: r.Txn.NewTypeOID(domain), Database: n.Database, Namespace: n.OID, Name: name.Name,
		Owner: r.user()}
	return t, r.checkTypeName(n.OID, name.Name)
}

// checkTypeName refuses the name of another type. A relation's rows count as one.
func (r *runner) checkTypeName(namespace types.OID, name string) error {
	rel := r.catalog().RelationIn(namespace, name)
	if rel != nil && rel.RowType != 0 {
		return duplicateType(name)
	}
	return r.checkNoUserType(namespace, name)
}

func (r *runner) checkNoUserType(namespace types.OID, name string) error {
	if r.catalog().TypeIn(namespace, name) != nil {
		return duplicateType(name)
	}
	return nil
}

func duplicateType(name string) error {
	return pgerr.New(pgerr.DuplicateObject, `type "%s" already exists`, name)
}

// findType is findObject for an enum or a domain.
func (r *runner) findType(o stmt.Object) (schema.Object, error) {
	t, err := r.catalog().LookupType(r.Scope, o.Name)
	switch {
	case pgerr.Is(err, pgerr.InvalidSchemaName):
		return nil, r.skipIf(o.MissingOK, pgerr.From(err))
	case err != nil:
		return nil, err
	case t == nil:
		return nil, r.skipIf(o.MissingOK, pgerr.New(pgerr.UndefinedObject, `type "%s" does not exist`, o.Name))
	case o.Kind == stmt.KindDomain && !t.IsDomain():
		return nil, pgerr.New(pgerr.WrongObjectType, `"%s" is not a domain`, o.Name)
	}
	return t, nil
}

// editType returns a copy of a type that the user owns.
func (r *runner) editType(kind stmt.ObjectKind, name schema.Name) (*schema.Type, error) {
	found, err := r.ownedObject(stmt.Object{Kind: kind, Name: name})
	if err != nil {
		return nil, err
	}
	return found.(*schema.Type).Clone(), nil
}

func (r *runner) renameType(s *stmt.Rename) error {
	t, err := r.editType(s.Kind, s.Name)
	if err != nil {
		return err
	}
	if s.PartKind == stmt.KindConstraint {
		con, err := domainConstraint(t, s.Part)
		if err := cmp.Or(err, checkDomainConstraintName(t, s.To)); err != nil {
			return err
		}
		con.Name = s.To
		return r.put(t)
	}
	if err := r.checkTypeName(t.Namespace, s.To); err != nil {
		return err
	}
	t.Name = s.To
	return r.putRenamed(t)
}

func (r *runner) setTypeSchema(s *stmt.SetSchema) error {
	t, err := r.editType(s.Kind, s.Name)
	if err != nil {
		return err
	}
	n, err := r.writableSchema(s.To)
	if err != nil || n.OID == t.Namespace {
		return err
	}
	if err := r.checkTypeName(n.OID, t.Name); err != nil {
		return err
	}
	t.Namespace = n.OID
	return r.putRenamed(t)
}

// onType adds what mentions an enum or a domain.
func (d dependencies) onType(oid types.OID, add func(target, bool)) {
	d.typesOn(oid, add)
	for _, rel := range d.relations {
		onColumn(&schema.Relation{OID: oid}, 0, rel, add)
		for _, c := range rel.Columns {
			if c.UserType() == oid && rel.HasQuery() {
				add(target{object: rel.OID}, false)
			} else if c.UserType() == oid {
				add(target{object: rel.OID, part: columnPart, column: c.Num}, false)
			}
		}
		for _, index := range rel.AllIndexes() {
			if readsColumn(index.Uses, oid, 0) {
				add(target{object: rel.OID, part: indexPart, member: index.OID}, false)
			}
		}
	}
}

// typesOn adds the domains that mention a type or a relation.
func (d dependencies) typesOn(oid types.OID, add func(target, bool)) {
	for _, t := range d.types {
		if readsColumn(t.AllUses(), oid, 0) {
			add(target{object: t.OID}, false)
		}
	}
}
