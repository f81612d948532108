package sqlplan

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
)

// roleStatement reads the statements about roles and privileges.
func (r *ddlReader) roleStatement(node *pg.Node) stmt.DDL {
	switch n := unwrap(node).(type) {
	case *pg.CreateRoleStmt:
		return &stmt.CreateRole{
			Name:    n.Role,
			Login:   n.StmtType == pg.RoleStmtType_ROLESTMT_USER,
			RoleDef: r.roleDef(n.Options),
		}
	case *pg.AlterRoleStmt:
		return &stmt.AlterRole{Role: roleSpec(n.Role), RoleDef: r.roleDef(n.Options), DropMembers: n.Action < 0}
	case *pg.AlterRoleSetStmt:
		r.refuse(n.Role == nil, "ALTER ROLE ALL")
		r.refuse(n.Database != "", "ALTER ROLE ... IN DATABASE")
		return r.alterDefaults(optionalRole(n.Role), "", n.Setstmt)
	case *pg.DropRoleStmt:
		return &stmt.DropRole{Roles: roleSpecs(n.Roles), MissingOK: n.MissingOk}
	case *pg.GrantRoleStmt:
		return r.grantRole(n)
	case *pg.GrantStmt:
		return r.grant(n)
	case *pg.AlterDefaultPrivilegesStmt:
		s := &stmt.AlterDefaultPrivileges{Grant: r.grant(n.Action)}
		for _, option := range n.Options {
			if d := option.GetDefElem(); d.Defname == "schemas" {
				s.Schemas = nameList(d.Arg.GetList().GetItems())
			} else {
				s.Roles = roleSpecs(d.Arg.GetList().GetItems())
			}
		}
		return s
	case *pg.DropOwnedStmt:
		return &stmt.DropOwned{Roles: roleSpecs(n.Roles), Cascade: cascades(n.Behavior)}
	case *pg.ReassignOwnedStmt:
		return &stmt.ReassignOwned{Roles: roleSpecs(n.Roles), To: roleSpec(n.Newrole)}
	}
	return nil
}

func roleSpec(n *pg.RoleSpec) stmt.RoleSpec {
	switch n.Roletype {
	case pg.RoleSpecType_ROLESPEC_CURRENT_ROLE, pg.RoleSpecType_ROLESPEC_CURRENT_USER:
		return stmt.RoleSpec{Keyword: stmt.CurrentUser}
	case pg.RoleSpecType_ROLESPEC_SESSION_USER:
		return stmt.RoleSpec{Keyword: stmt.SessionUser}
	case pg.RoleSpecType_ROLESPEC_PUBLIC:
		return stmt.RoleSpec{Name: "public", Keyword: stmt.PublicRole}
	}
	return stmt.RoleSpec{Name: n.Rolename}
}

func optionalRole(n *pg.RoleSpec) *stmt.RoleSpec {
	if n == nil {
		return nil
	}
	return new(roleSpec(n))
}

func roleSpecs(nodes []*pg.Node) []stmt.RoleSpec {
	specs := make([]stmt.RoleSpec, len(nodes))
	for i, n := range nodes {
		specs[i] = roleSpec(n.GetRoleSpec())
	}
	return specs
}

func (r *ddlReader) roleDef(nodes []*pg.Node) stmt.RoleDef {
	var def stmt.RoleDef
	for _, d := range r.distinctOptions(nodes) {
		switch roles := d.Arg.GetList().GetItems(); d.Defname {
		case "addroleto":
			def.InRoles = roleSpecs(roles)
		case "rolemembers":
			def.Members = roleSpecs(roles)
		case "adminmembers":
			def.Admin = roleSpecs(roles)
		default:
			def.Options = append(def.Options, r.option(d))
		}
	}
	return def
}

func (r *ddlReader) grantRole(n *pg.GrantRoleStmt) stmt.DDL {
	s := &stmt.GrantRole{Revoke: !n.IsGrant, Members: roleSpecs(n.GranteeRoles), Grantor: optionalRole(n.Grantor)}
	for _, role := range n.GrantedRoles {
		if len(role.GetAccessPriv().Cols) > 0 {
			r.fail(pgerr.New(pgerr.InvalidGrantOperation, "column names cannot be included in GRANT/REVOKE ROLE"))
		}
		s.Roles = append(s.Roles, role.GetAccessPriv().PrivName)
	}
	for _, o := range r.options(n.Opt) {
		r.refuse(o.Name != "admin", "the "+strings.ToUpper(o.Name)+" option of a membership")
		s.Admin = s.Revoke || o.Value == "true"
	}
	return s
}

func (r *ddlReader) grant(n *pg.GrantStmt) *stmt.Grant {
	s := &stmt.Grant{Revoke: !n.IsGrant, Kind: r.kind("a privilege on a", n.Objtype), Grantees: roleSpecs(n.Grantees),
		InSchemas:   n.Targtype == pg.GrantTargetType_ACL_TARGET_ALL_IN_SCHEMA,
		GrantOption: n.GrantOption, Grantor: optionalRole(n.Grantor), Cascade: cascades(n.Behavior)}
	for _, object := range n.Objects {
		if rv := object.GetRangeVar(); rv != nil {
			s.Objects = append(s.Objects, rangeName(rv))
		} else {
			s.Objects = append(s.Objects, r.qualified(dottedName(object)))
		}
	}
	for _, node := range n.Privileges {
		p := node.GetAccessPriv()
		privilege := schema.PrivilegeNamed(strings.ToUpper(p.PrivName))
		if privilege == 0 && p.PrivName != "" {
			r.fail(pgerr.New(pgerr.SyntaxError, `unrecognized privilege type "%s"`, p.PrivName))
		}
		if len(p.Cols) == 0 {
			s.Privileges |= privilege
		}
		for _, name := range nameList(p.Cols) {
			s.OnColumns = append(s.OnColumns, stmt.ColumnPrivilege{Column: name, Privileges: privilege})
		}
	}
	switch {
	case s.OnColumns == nil:
	case n.Targtype == pg.GrantTargetType_ACL_TARGET_DEFAULTS:
		r.fail(pgerr.New(pgerr.InvalidGrantOperation, "default privileges cannot be set for columns"))
	case s.Kind != stmt.KindTable:
		r.fail(pgerr.New(pgerr.InvalidGrantOperation, "column privileges are only valid for relations"))
	}
	return s
}
