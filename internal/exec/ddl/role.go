package ddl

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

func (r *runner) mayCreateRole() bool {
	role := r.catalog().Attributes(r.user())
	return role != nil && (role.Superuser || role.CreateRole)
}

// checkMayAlter checks that the user may administer a role that has these attributes.
func (r *runner) checkMayAlter(role *schema.Role) error {
	switch {
	case r.superuser():
		return nil
	case role.Superuser || role.Replication || role.BypassRLS:
		return denied("must be superuser to create, alter or drop a role with SUPERUSER, REPLICATION or BYPASSRLS")
	case !r.mayCreateRole():
		return denied("permission denied").WithHint("Administering roles needs the CREATEROLE attribute.")
	}
	return nil
}

func checkRoleName(name string) error {
	if strings.HasPrefix(name, "pg_") {
		return pgerr.New(pgerr.ReservedName, `role name "%s" is reserved`, name).
			WithDetail(`Role names starting with "pg_" are reserved.`)
	}
	return nil
}

func (r *runner) checkNewRole(name string) error {
	if err := checkRoleName(name); err != nil {
		return err
	}
	if r.catalog().RoleNamed(name) != nil {
		return pgerr.New(pgerr.DuplicateObject, `role "%s" already exists`, name)
	}
	return nil
}

// editRole stores what change makes of a copy of a role that is not built in.
func (r *runner) editRole(spec stmt.RoleSpec, change func(*schema.Role) error) error {
	found, err := r.role(spec)
	if err != nil {
		return err
	}
	if err := checkRoleName(found.Name); err != nil {
		return err
	}
	role := *found
	if err := change(&role); err != nil {
		return err
	}
	return r.put(&role)
}

func (r *runner) createRole(s *stmt.CreateRole) error {
	if !r.mayCreateRole() {
		return denied("permission denied to create role")
	}
	role := &schema.Role{OID: r.Txn.NewOID(), Name: s.Name, Login: s.Login, Inherit: true, ConnLimit: -1}
	if err := r.applyRoleOptions(role, s.Options); err != nil {
		return err
	}
	if err := r.checkNewRole(s.Name); err != nil {
		return err
	}
	if err := r.put(role); err != nil {
		return err
	}
	self := stmt.RoleSpec{Name: s.Name}
	err := each(s.InRoles, func(group stmt.RoleSpec) error {
		return r.changeMembers(group, &stmt.GrantRole{Members: []stmt.RoleSpec{self}})
	})
	if err != nil {
		return err
	}
	return each([]*stmt.GrantRole{{Members: s.Admin, Admin: true}, {Members: s.Members}},
		func(g *stmt.GrantRole) error {
			return r.changeMembers(self, g)
		})
}

func (r *runner) alterRole(s *stmt.AlterRole) error {
	if len(s.Members) > 0 {
		return r.changeMembers(s.Role, &stmt.GrantRole{Members: s.Members, Revoke: s.DropMembers})
	}
	return r.editRole(s.Role, func(role *schema.Role) error {
		if role.OID == r.user() && len(s.Options) == 1 && s.Options[0].Name == "password" {
			return r.setPassword(role, s.Options[0])
		}
		if err := r.checkMayAlter(role); err != nil {
			return err
		}
		if err := r.applyRoleOptions(role, s.Options); err != nil {
			return err
		}
		if role.OID == schema.FirstUser && !role.Superuser {
			return denied("permission denied to alter role").
				WithDetail("The bootstrap user must have the SUPERUSER attribute.")
		}
		return nil
	})
}

// applyRoleOptions changes a role, and checks that the user may make one like that.
func (r *runner) applyRoleOptions(role *schema.Role, options []stmt.Option) error {
	flags := map[string]*bool{"superuser": &role.Superuser, "inherit": &role.Inherit, "createrole": &role.CreateRole,
		"createdb": &role.CreateDB, "canlogin": &role.Login, "isreplication": &role.Replication,
		"bypassrls": &role.BypassRLS}
	err := each(options, func(o stmt.Option) (err error) {
		switch o.Name {
		case "password":
			err = r.setPassword(role, o)
		case "connectionlimit":
			role.ConnLimit, err = connectionLimit(o)
		case "validUntil":
			err = r.setExpiry(role, o.Value)
		case "sysid":
			r.notice("SYSID can no longer be specified")
		default:
			*flags[o.Name] = o.Value == "true"
		}
		return err
	})
	if err != nil {
		return err
	}
	return r.checkMayAlter(role)
}

func (r *runner) setPassword(role *schema.Role, o stmt.Option) (err error) {
	_, hashed := schema.ParseVerifier(o.Value)
	digits, md5 := strings.CutPrefix(o.Value, "md5")
	switch {
	case o.Value == "":
		role.Verifier = ""
		if !o.Bare {
			r.notice("empty string is not a valid password, clearing password")
		}
	case hashed:
		role.Verifier = o.Value
	case md5 && len(digits) == 32 && strings.Trim(digits, "0123456789abcdef") == "":
		return pgerr.Unsupported("an MD5 password").WithHint("Give the password itself, or a SCRAM-SHA-256 verifier.")
	default:
		role.Verifier, err = schema.NewVerifier(o.Value)
	}
	return err
}

func (r *runner) setExpiry(role *schema.Role, text string) error {
	micros, err := types.ParseInt(types.TimestampTZ, text, r.Fn.Format)
	role.ValidUntil = nil
	if err != nil || micros == math.MaxInt64 {
		return err
	}
	const yearInMicros = 365 * 24 * 3600 * 1_000_000
	// JSON has no years outside 0 to 9999.
	role.ValidUntil = new(types.ToTime(min(max(micros, -1999*yearInMicros), 7999*yearInMicros)))
	return nil
}

func (r *runner) renameRole(from, to string) error {
	return r.editRole(stmt.RoleSpec{Name: from}, func(role *schema.Role) error {
		if role.OID == r.SessionUser || role.OID == r.user() {
			return pgerr.New(pgerr.FeatureNotSupported, "session user cannot be renamed")
		}
		if err := r.checkNewRole(to); err != nil {
			return err
		}
		role.Name = to
		return r.checkMayAlter(role)
	})
}

func (r *runner) dropRole(s *stmt.DropRole) error {
	if !r.mayCreateRole() {
		return denied("permission denied to drop role")
	}
	return each(s.Roles, func(spec stmt.RoleSpec) error {
		if spec.Keyword != stmt.NamedRole {
			return pgerr.New(pgerr.InvalidParameterValue, "cannot use special role specifier in DROP ROLE")
		}
		role, err := r.role(spec)
		if err != nil {
			return r.skipIf(s.MissingOK, pgerr.From(err))
		}
		if err := r.checkDroppable(role); err != nil {
			return err
		}
		for _, member := range schema.All[*schema.Role](r.catalog()) {
			if at := membership(member, role.OID); at >= 0 {
				if err := r.put(withoutMembership(member, at)); err != nil {
					return err
				}
			}
		}
		return r.Txn.Delete(r.ctx, role.OID)
	})
}

func (r *runner) checkDroppable(role *schema.Role) error {
	if role.OID == r.user() || role.OID == r.SessionUser {
		return pgerr.New(pgerr.ObjectInUse, "current user cannot be dropped")
	}
	if err := r.checkMayAlter(role); err != nil {
		return err
	}
	if role.OID < schema.FirstFreeOID {
		return pgerr.New(pgerr.DependentObjectsStillExist,
			"cannot drop role %s because it is required by the database system", role.Name)
	}
	if ties := roleTies(r.catalog(), role.OID); len(ties) > 0 {
		return pgerr.New(pgerr.DependentObjectsStillExist,
			`role "%s" cannot be dropped because some objects depend on it`, role.Name).
			WithDetail("%s", listing(ties))
	}
	return nil
}

// roleTies describes what a role owns or has privileges on, in any database.
func roleTies(cat *schema.Catalog, role types.OID) (ties []string) {
	mentions := func(g schema.Grant) bool { return g.Grantee == role || g.Grantor == role }
	for _, o := range cat.Objects() {
		c, tie := copyOf(o), ""
		switch {
		case c.owner != nil && *c.owner == role:
			tie = "owner of "
		case slices.ContainsFunc(c.grants(), mentions):
			tie = "privileges for "
		default:
			continue
		}
		if home := cat.Database(o.Home()); home == nil || home == cat.Current() {
			ties = append(ties, tie+describeObject(cat, o))
		} else if line := fmt.Sprintf("objects in database %s", home.Name); !slices.Contains(ties, line) {
			ties = append(ties, line)
		}
	}
	return ties
}
