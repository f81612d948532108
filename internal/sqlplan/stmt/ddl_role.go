package stmt

import "github.com/probdb/probdb/internal/catalog/schema"

// RoleSpec names a role, or stands for one by a keyword.
type RoleSpec struct {
	Name    string
	Keyword RoleKeyword
}

// RoleKeyword is a keyword that stands for a role.
type RoleKeyword uint8

// The keywords.
const (
	NamedRole RoleKeyword = iota
	CurrentUser
	SessionUser
	PublicRole
)

// RoleDef holds the options of CREATE ROLE and ALTER ROLE.
type RoleDef struct {
	Options                 []Option // PASSWORD NULL is Bare.
	InRoles, Members, Admin []RoleSpec
}

// CreateRole is CREATE ROLE, USER or GROUP.
type CreateRole struct {
	Name  string
	Login bool // The default, which differs for CREATE USER.
	RoleDef
}

// AlterRole is ALTER ROLE with options, or ALTER GROUP.
type AlterRole struct {
	Role RoleSpec
	RoleDef
	DropMembers bool
}

// DropRole is DROP ROLE.
type DropRole struct {
	Roles     []RoleSpec
	MissingOK bool
}

// GrantRole grants or revokes membership.
type GrantRole struct {
	Revoke  bool
	Roles   []string
	Members []RoleSpec
	Admin   bool // WITH ADMIN OPTION, or ADMIN OPTION FOR
	Grantor *RoleSpec
}

// Grant grants or revokes privileges.
type Grant struct {
	Revoke      bool
	Privileges  schema.Privilege // 0 for ALL, unless there are OnColumns.
	OnColumns   []ColumnPrivilege
	Kind        ObjectKind
	Objects     []schema.Name
	InSchemas   bool // Objects names schemas, and all of Kind in them are meant.
	Grantees    []RoleSpec
	GrantOption bool // WITH GRANT OPTION, or GRANT OPTION FOR
	Grantor     *RoleSpec
	Cascade     bool
}

// ColumnPrivilege is a privilege on one column.
type ColumnPrivilege struct {
	Column     string
	Privileges schema.Privilege // 0 for ALL.
}

// AlterDefaultPrivileges is ALTER DEFAULT PRIVILEGES.
type AlterDefaultPrivileges struct {
	Roles   []RoleSpec
	Schemas []string
	Grant   *Grant
}

// DropOwned is DROP OWNED.
type DropOwned struct {
	Roles   []RoleSpec
	Cascade bool
}

// ReassignOwned is REASSIGN OWNED.
type ReassignOwned struct {
	Roles []RoleSpec
	To    RoleSpec
}

func grantVerb(revoke bool) string {
	if revoke {
		return "REVOKE"
	}
	return "GRANT"
}

// Tag implements DDL.
func (*CreateRole) Tag() string { return "CREATE ROLE" }

// Tag implements DDL.
func (*AlterRole) Tag() string { return "ALTER ROLE" }

// Tag implements DDL.
func (*DropRole) Tag() string { return "DROP ROLE" }

// Tag implements DDL.
func (s *GrantRole) Tag() string { return grantVerb(s.Revoke) + " ROLE" }

// Tag implements DDL.
func (s *Grant) Tag() string { return grantVerb(s.Revoke) }

// Tag implements DDL.
func (*AlterDefaultPrivileges) Tag() string { return "ALTER DEFAULT PRIVILEGES" }

// Tag implements DDL.
func (*DropOwned) Tag() string { return "DROP OWNED" }

// Tag implements DDL.
func (*ReassignOwned) Tag() string { return "REASSIGN OWNED" }
