package schema

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// Privilege is a set of privileges.
type Privilege uint16

// The privileges, in the order of their letters in an aclitem: arwdDxtXUCTc.
const (
	Insert Privilege = 1 << iota
	Select
	Update
	Delete
	Truncate
	References
	Trigger
	Execute
	Usage
	Create
	Temporary
	Connect
)

// What ALL PRIVILEGES means for each kind of object.
const (
	AllOnTable    = Insert | Select | Update | Delete | Truncate | References | Trigger
	AllOnColumn   = Insert | Select | Update | References
	AllOnSequence = Select | Update | Usage
	AllOnSchema   = Usage | Create
	AllOnDatabase = Create | Temporary | Connect
	AllOnServer   = Usage
)

// PrivilegeNames returns the keywords of the privileges, by bit.
func PrivilegeNames() []string {
	return []string{"INSERT", "SELECT", "UPDATE", "DELETE", "TRUNCATE", "REFERENCES", "TRIGGER",
		"EXECUTE", "USAGE", "CREATE", "TEMPORARY", "CONNECT"}
}

// PrivilegeNamed returns the privilege with an upper-case keyword, or 0.
func PrivilegeNamed(keyword string) Privilege {
	if keyword == "TEMP" {
		return Temporary
	}
	if bit := slices.Index(PrivilegeNames(), keyword); bit >= 0 {
		return 1 << bit
	}
	return 0
}

// Grant is one entry of an ACL.
type Grant struct {
	Grantee, Grantor types.OID
	Privileges       Privilege
	Grantable        Privilege // Those of Privileges held WITH GRANT OPTION.
}

// ACL lists who may do what with an object. Nil, unlike empty, stands for the
// defaults of the object's kind.
type ACL []Grant

// Access describes an object that privileges are granted on.
type Access struct {
	Noun, Name string // For messages.
	Owner      types.OID
	ACL        ACL       // With the defaults filled in.
	All        Privilege // Every privilege that applies to the object.
}

// AccessOf describes a relation, type, namespace, database or server.
func AccessOf(o Object) Access {
	var a Access
	var public Privilege
	switch o := o.(type) {
	case *Relation:
		a = Access{o.Noun(), o.Name, o.Owner, o.ACL, AllOnTable}
		if o.Kind == Sequence {
			a.All = AllOnSequence
		}
	case *Namespace:
		a = Access{"schema", o.Name, o.Owner, o.ACL, AllOnSchema}
	case *Database:
		a, public = Access{"database", o.Name, o.Owner, o.ACL, AllOnDatabase}, Temporary|Connect
	case *Type:
		a, public = Access{"type", o.Name, o.Owner, o.ACL, Usage}, Usage
	case *Server:
		a = Access{"foreign server", o.Name, o.Owner, o.ACL, AllOnServer}
	}
	if a.ACL == nil {
		a.ACL = InitialACL(a.Owner, a.All, public)
	}
	return a
}

// InitialACL returns the ACL that gives an owner, and everyone, these privileges.
func InitialACL(owner types.OID, forOwner, forPublic Privilege) ACL {
	var acl ACL
	if forPublic != 0 {
		acl = ACL{{Grantee: Public, Grantor: owner, Privileges: forPublic}}
	}
	return append(acl, Grant{Grantee: owner, Grantor: owner, Privileges: forOwner})
}

// RoleName returns a role's name, or PostgreSQL's words for a dropped one.
func (c *Catalog) RoleName(oid types.OID) string {
	if r := c.Role(oid); r != nil {
		return r.Name
	}
	return fmt.Sprintf("unknown (OID=%d)", oid)
}

// latest returns the snapshot that decides what roles may do.
func (c *Catalog) latest() *Catalog { return cmp.Or(c.rights, c) }

// Attributes returns a role as privilege checks see it, or nil if it has been dropped.
func (c *Catalog) Attributes(role types.OID) *Role { return c.latest().Role(role) }

// secured returns an object as privilege checks see it. A relation that has been dropped since the snapshot is
// left to its owner.
func (c *Catalog) secured(o Object) Object {
	if c.rights == nil || c.Object(o.ID()) == nil {
		return o
	}
	if latest := c.rights.Object(o.ID()); latest != nil {
		return latest
	}
	if rel, ok := o.(*Relation); ok {
		return &Relation{Kind: rel.Kind, Owner: rel.Owner}
	}
	return o
}

// IsSuperuser reports whether the role passes every check.
func (c *Catalog) IsSuperuser(role types.OID) bool {
	r := c.latest().Role(role)
	return r != nil && r.Superuser
}

// Memberships lists the role and those that it belongs to, directly or not.
// With inherited, it follows only the memberships of roles that have INHERIT.
func (c *Catalog) Memberships(role types.OID, inherited bool) []types.OID {
	found := []types.OID{role}
	db := c.latest().Current()
	for i := 0; i < len(found); i++ {
		r := c.Attributes(found[i])
		if r == nil || inherited && !r.Inherit {
			continue
		}
		for _, m := range r.MemberOf {
			if !slices.Contains(found, m.Role) {
				found = append(found, m.Role)
			}
		}
		if db != nil && db.Owner == r.OID {
			found = append(found, RoleDatabaseOwner)
		}
	}
	return found
}

// IsMember reports whether user may SET ROLE to role.
func (c *Catalog) IsMember(user, role types.OID) bool {
	return user == role || c.IsSuperuser(user) || slices.Contains(c.Memberships(user, false), role)
}

// ActsAs reports whether user has the privileges of role without SET ROLE.
func (c *Catalog) ActsAs(user, role types.OID) bool {
	return user == role || c.IsSuperuser(user) || slices.Contains(c.Memberships(user, true), role)
}

// IsAdmin reports whether user holds role WITH ADMIN OPTION.
func (c *Catalog) IsAdmin(user, role types.OID) bool {
	return c.IsSuperuser(user) || slices.ContainsFunc(c.Memberships(user, false), func(oid types.OID) bool {
		r := c.Attributes(oid)
		return r != nil && slices.ContainsFunc(r.MemberOf, func(m Membership) bool { return m.Role == role && m.Admin })
	})
}

// Privileges returns what a role may do with a relation, namespace, database or
// server, and which of that it may grant.
func (c *Catalog) Privileges(role types.OID, o Object) (held, grantable Privilege) {
	a := AccessOf(c.secured(o))
	if c.IsSuperuser(role) {
		return a.All, a.All
	}
	roles := c.Memberships(role, true)
	held, grantable = a.ACL.of(roles)
	if slices.Contains(roles, a.Owner) {
		grantable = a.All
	}
	return (held | implied(roles, o)) & a.All, grantable
}

// of returns what the ACL gives to any of some roles, or to everyone.
func (acl ACL) of(roles []types.OID) (held, grantable Privilege) {
	for _, g := range acl {
		if g.Grantee == Public || slices.Contains(roles, g.Grantee) {
			held, grantable = held|g.Privileges, grantable|g.Grantable
		}
	}
	return held, grantable
}

// AnyColumn stands for whichever columns give the most, where a column's number is asked for.
const AnyColumn int16 = 0

// ColumnPrivileges is Privileges for one column, which has the relation's and its own.
func (c *Catalog) ColumnPrivileges(role types.OID, rel *Relation, num int16) (held, grantable Privilege) {
	held, grantable = c.Privileges(role, rel)
	for _, column := range c.secured(rel).(*Relation).Columns {
		if len(column.ACL) > 0 && (num == AnyColumn || column.Num == num) {
			own, options := column.ACL.of(c.Memberships(role, true))
			held, grantable = held|own, grantable|options
		}
	}
	return held, grantable
}

// AllowedColumns reports whether the role holds a privilege on each of some columns or, if none is given, on
// at least one.
func (c *Catalog) AllowedColumns(role types.OID, rel *Relation, want Privilege, nums ...int16) bool {
	if c.Allowed(role, rel, want) {
		return true
	}
	if len(nums) == 0 {
		nums = []int16{AnyColumn}
	}
	return !slices.ContainsFunc(nums, func(num int16) bool {
		held, _ := c.ColumnPrivileges(role, rel, num)
		return held&want != want
	})
}

// CheckColumns is AllowedColumns, with error 42501 for a no.
func (c *Catalog) CheckColumns(role types.OID, rel *Relation, want Privilege, nums ...int16) error {
	if !c.AllowedColumns(role, rel, want, nums...) {
		return Denied(rel)
	}
	return nil
}

// ColumnGrants lists the grants on single columns of an object, if it is a relation.
func ColumnGrants(o Object) (grants ACL) {
	if rel, ok := o.(*Relation); ok {
		for _, column := range rel.Columns {
			grants = append(grants, column.ACL...)
		}
	}
	return grants
}

// implied returns what pg_read_all_data and pg_write_all_data give. They give
// nothing on system relations, some of which hold passwords.
func implied(roles []types.OID, o Object) (p Privilege) {
	reads, writes := slices.Contains(roles, RoleReadAllData), slices.Contains(roles, RoleWriteAllData)
	switch o := o.(type) {
	case *Namespace:
		if reads || writes {
			p = Usage
		}
	case *Relation:
		if reads && o.Kind != Virtual {
			p |= Select
		}
		if writes && o.Kind != Virtual {
			p |= Insert | Update | Delete
		}
	}
	return p
}

// Allowed reports whether the role holds all of the privileges on the object.
func (c *Catalog) Allowed(role types.OID, o Object, want Privilege) bool {
	if c.IsSuperuser(role) {
		return true
	}
	held, _ := c.Privileges(role, o)
	return held&want == want
}

// Check is Allowed, with error 42501 for a no.
func (c *Catalog) Check(role types.OID, o Object, want Privilege) error {
	if !c.Allowed(role, o, want) {
		return Denied(o)
	}
	return nil
}

// Denied is the error for a missing privilege on the object.
func Denied(o Object) *pgerr.Error {
	a := AccessOf(o)
	return pgerr.New(pgerr.InsufficientPrivilege, "permission denied for %s %s", a.Noun, a.Name)
}

// CheckOwner returns error 42501 unless the role acts as the object's owner.
func (c *Catalog) CheckOwner(role types.OID, o Object) error {
	if a := AccessOf(c.secured(o)); !c.ActsAs(role, a.Owner) {
		return pgerr.New(pgerr.InsufficientPrivilege, "must be owner of %s %s", a.Noun, a.Name)
	}
	return nil
}
