package ddl

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// grantOnColumns changes the privileges on single columns. Revoking one on the relation revokes it on each column.
func (r *runner) grantOnColumns(rel *schema.Relation, s *stmt.Grant, grantees []types.OID) error {
	t := r.edit(rel)
	if s.Revoke && (s.Privileges != 0 || s.OnColumns == nil) {
		wanted := cmp.Or(s.Privileges, schema.AllOnColumn) & schema.AllOnColumn
		for i := range t.rel.Columns {
			if _, err := t.changeColumnACL(&t.rel.Columns[i], wanted, s, grantees); err != nil {
				return err
			}
		}
	}
	for _, p := range s.OnColumns {
		if err := t.grantOnColumn(p, s, grantees); err != nil {
			return err
		}
	}
	return t.save()
}

func (t *tableEdit) grantOnColumn(p stmt.ColumnPrivilege, s *stmt.Grant, grantees []types.OID) error {
	if t.rel.Kind == schema.Virtual {
		return pgerr.Unsupported(`changing the privileges on system table "%s"`, t.rel.Name)
	}
	if err := checkPrivileges(p.Privileges, schema.AllOnColumn, "column"); err != nil {
		return err
	}
	column, err := t.column(p.Column)
	if err != nil {
		return err
	}
	wanted := cmp.Or(p.Privileges, schema.AllOnColumn)
	grantable, err := t.changeColumnACL(column, wanted, s, grantees)
	if err != nil {
		return err
	}
	held, _ := t.catalog().ColumnPrivileges(t.user(), t.rel, column.Num)
	if held&schema.AllOnColumn == 0 && grantable == 0 {
		return denied(`permission denied for column "%s" of relation "%s"`, column.Name, t.rel.Name)
	}
	t.warnOfShortfall(&stmt.Grant{Revoke: s.Revoke, Privileges: p.Privileges}, column.Name, wanted, grantable)
	return nil
}

// changeColumnACL grants or revokes as much of wanted as the user may, and returns that much.
func (t *tableEdit) changeColumnACL(
	column *schema.Column, wanted schema.Privilege, s *stmt.Grant, grantees []types.OID,
) (schema.Privilege, error) {
	table := schema.AccessOf(t.rel)
	both := schema.Access{Owner: table.Owner, ACL: slices.Concat(table.ACL, column.ACL)}
	grantor, grantable := t.bestGrantor(both, wanted)
	acl, err := changeACL(schema.Access{Owner: table.Owner, ACL: column.ACL}, table.ACL, s,
		schema.Grant{Grantor: grantor, Privileges: grantable}, grantees)
	column.ACL = append(schema.ACL(nil), acl...) // A column without grants has no list.
	return grantable, err
}

// mapColumnACLs replaces each column's ACL in the caller's own copy of an object, if that is a relation.
func mapColumnACLs(o schema.Object, f func(schema.ACL) schema.ACL) {
	rel, ok := o.(*schema.Relation)
	if !ok {
		return
	}
	rel.Columns = slices.Clone(rel.Columns)
	for i := range rel.Columns {
		rel.Columns[i].ACL = append(schema.ACL(nil), f(rel.Columns[i].ACL)...)
	}
}
