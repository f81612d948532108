package ddl

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

func (r *runner) grantRole(s *stmt.GrantRole) error {
	return each(s.Roles, func(name string) error { return r.changeMembers(stmt.RoleSpec{Name: name}, s) })
}

// changeMembers grants one role to, or revokes it from, the members of s.
func (r *runner) changeMembers(spec stmt.RoleSpec, s *stmt.GrantRole) error {
	group, err := r.role(spec)
	switch {
	case err != nil || len(s.Members) == 0:
		return err
	case group.Superuser && !r.superuser():
		return denied("must be superuser to alter superusers")
	case !r.mayCreateRole() && !r.catalog().IsAdmin(r.user(), group.OID):
		return denied(`must have admin option on role "%s"`, group.Name)
	case group.OID == schema.RoleDatabaseOwner:
		return pgerr.New(pgerr.InvalidGrantOperation, `role "%s" cannot have explicit members`, group.Name)
	}
	grant := schema.Membership{Role: group.OID, Grantor: r.user(), Admin: s.Admin}
	if s.Grantor != nil {
		grantor, err := r.role(*s.Grantor)
		if err != nil {
			return err
		}
		grant.Grantor = grantor.OID
		if grantor.OID != r.user() && !r.superuser() {
			return denied("must be superuser to set grantor")
		}
	}
	return each(s.Members, func(spec stmt.RoleSpec) error {
		return r.editRole(spec, func(member *schema.Role) error {
			member.MemberOf = slices.Clone(member.MemberOf)
			if s.Revoke {
				r.leave(member, group, s.Admin)
				return nil
			}
			return r.join(member, group, grant)
		})
	})
}

func (r *runner) join(member, group *schema.Role, grant schema.Membership) error {
	switch at := membership(member, group.OID); {
	case slices.Contains(r.catalog().Memberships(group.OID, false), member.OID):
		return pgerr.New(pgerr.InvalidGrantOperation, `role "%s" is a member of role "%s"`, group.Name, member.Name)
	case at < 0:
		member.MemberOf = append(member.MemberOf, grant)
	case grant.Admin && !member.MemberOf[at].Admin:
		member.MemberOf[at] = grant
	default:
		r.notice(`role "%s" is already a member of role "%s"`, member.Name, group.Name)
	}
	return nil
}

func (r *runner) leave(member, group *schema.Role, adminOnly bool) {
	switch at := membership(member, group.OID); {
	case at < 0:
		r.warn(pgerr.Warning, `role "%s" is not a member of role "%s"`, member.Name, group.Name)
	case adminOnly:
		member.MemberOf[at].Admin = false
	default:
		*member = *withoutMembership(member, at)
	}
}

// membership returns the place in member.MemberOf of a role, or -1.
func membership(member *schema.Role, role types.OID) int {
	return slices.IndexFunc(member.MemberOf, func(m schema.Membership) bool { return m.Role == role })
}

func withoutMembership(member *schema.Role, at int) *schema.Role {
	c := *member
	c.MemberOf = slices.Delete(slices.Clone(member.MemberOf), at, at+1)
	return &c
}
