package ddl

import (
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
)

func (r *runner) comment(s *stmt.Comment) error {
	switch {
	case s.Kind == stmt.KindRole:
		return r.editRole(stmt.RoleSpec{Name: s.Name.Name}, func(role *schema.Role) error {
			role.Comment = s.Text
			return r.checkMayAlter(role)
		})
	case s.Kind.IsClass() || s.Part != "" && !s.Kind.IsType():
		return r.commentOnRelation(s)
	}
	found, err := r.ownedObject(s.Object)
	if err != nil {
		return err
	}
	changed := copyOf(found)
	if domain, ok := changed.Object.(*schema.Type); ok && s.Part != "" {
		con, err := domainConstraint(domain, s.Part)
		if err != nil {
			return err
		}
		changed.comment = &con.Comment
	}
	*changed.comment = s.Text
	return r.put(changed.Object)
}

func (r *runner) commentOnRelation(s *stmt.Comment) error {
	c, err := r.ownedClass(stmt.Object{Kind: stmt.KindTable, Name: s.Name})
	if err != nil {
		return err
	}
	t := r.edit(c.rel)
	switch {
	case s.Part != "" && c.index != nil:
		return wrongKind(c, stmt.KindTable)
	case s.Kind == stmt.KindColumn:
		column, err := t.column(s.Part)
		if err != nil {
			return err
		}
		column.Comment = s.Text
	case s.Kind == stmt.KindConstraint:
		con := t.rel.Constraint(s.Part)
		if con == nil {
			return t.unknownConstraint(s.Part)
		}
		con.Comment = s.Text
	case s.Kind != c.kind():
		return wrongKind(c, s.Kind)
	case c.index != nil:
		t.rel.Index(c.index.OID).Comment = s.Text
	default:
		t.rel.Comment = s.Text
	}
	return t.save()
}
