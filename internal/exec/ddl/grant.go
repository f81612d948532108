package ddl

import (
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

func (r *runner) grant(s *stmt.Grant) error {
	if s.Grantor != nil {
		if grantor, err := r.role(*s.Grantor); err != nil {
			return err
		} else if grantor.OID != r.user() {
			return pgerr.New(pgerr.FeatureNotSupported, "grantor must be current user")
		}
	}
	objects, err := mapErr(s.Objects, func(name schema.Name) ([]schema.Object, error) {
		return r.grantObjects(s, name)
	})
	if err != nil {
		return err
	}
	grantees, err := r.grantees(s)
	if err != nil {
		return err
	}
	return each(slices.Concat(objects...), func(o schema.Object) error {
		if s.Privileges != 0 || s.OnColumns == nil {
			if err := r.grantOn(r.catalog().Object(o.ID()), s, grantees); err != nil {
				return err
			}
		}
		if rel := r.catalog().Relation(o.ID()); rel != nil {
			return r.grantOnColumns(rel, s, grantees)
		}
		return nil
	})
}

// grantees resolves the roles of a GRANT or REVOKE, whose privileges it checks.
func (r *runner) grantees(s *stmt.Grant) ([]types.OID, error) {
	allowed := map[stmt.ObjectKind]schema.Privilege{
		stmt.KindTable: schema.AllOnTable | schema.AllOnSequence, stmt.KindSequence: schema.AllOnSequence,
		stmt.KindSchema: schema.AllOnSchema, stmt.KindDatabase: schema.AllOnDatabase,
		stmt.KindServer: schema.AllOnServer, stmt.KindType: schema.Usage, stmt.KindDomain: schema.Usage,
	}[s.Kind]
	if err := checkPrivileges(s.Privileges, allowed, string(s.Kind)); err != nil {
		return nil, err
	}
	grantees, err := mapErr(s.Grantees, r.grantee)
	if s.GrantOption && !s.Revoke && slices.Contains(grantees, schema.Public) {
		return nil, pgerr.New(pgerr.InvalidGrantOperation, "grant options can only be granted to roles")
	}
	return grantees, err
}

func checkPrivileges(wanted, allowed schema.Privilege, noun string) error {
	if invalid := wanted &^ allowed; invalid != 0 {
		return pgerr.New(pgerr.InvalidGrantOperation, "invalid privilege type %s for %s",
			schema.PrivilegeNames()[bits.TrailingZeros16(uint16(invalid))], noun)
	}
	return nil
}

// grantObjects resolves one of the names after ON.
func (r *runner) grantObjects(s *stmt.Grant, name schema.Name) (objects []schema.Object, err error) {
	switch {
	case s.InSchemas:
		n, err := r.catalog().LookupSchema(r.Scope, name.Name)
		if err != nil {
			return nil, err
		}
		for _, rel := range relationsIn(r.catalog(), n.OID) {
			if (rel.Kind == schema.Sequence) == (s.Kind == stmt.KindSequence) {
				objects = append(objects, rel)
			}
		}
		return objects, nil
	case s.Kind.IsClass():
		rel, err := r.relation(name)
		if err == nil && s.Kind == stmt.KindSequence && rel.Kind != schema.Sequence {
			err = wrongKind(class{rel: rel}, s.Kind)
		}
		return []schema.Object{rel}, err
	}
	found, err := r.findObject(stmt.Object{Kind: s.Kind, Name: name})
	return []schema.Object{found}, err
}

func (r *runner) grantOn(o schema.Object, s *stmt.Grant, grantees []types.OID) error {
	access := schema.AccessOf(o)
	if _, isDatabase := o.(*schema.Database); o.Home() == 0 && !isDatabase {
		return pgerr.Unsupported(`changing the privileges on system %s "%s"`, access.Noun, access.Name)
	}
	wanted := s.Privileges
	if wanted == 0 {
		wanted = access.All
	}
	if access.All == schema.AllOnSequence && wanted&^access.All != 0 {
		r.warn(pgerr.InvalidGrantOperation, `sequence "%s" only supports USAGE, SELECT, and UPDATE privileges`,
			access.Name)
		wanted &= access.All
	}
	if err := checkPrivileges(wanted, access.All, access.Noun); err != nil || wanted == 0 {
		return err
	}
	grantor, grantable := r.bestGrantor(access, wanted)
	if !r.holdsAnything(o) && grantable == 0 {
		return schema.Denied(o)
	}
	r.warnOfShortfall(s, access.Name, wanted, grantable)
	acl, err := changeACL(access, nil, s, schema.Grant{Grantor: grantor, Privileges: grantable}, grantees)
	if err != nil {
		return err
	}
	changed := copyOf(o)
	*changed.acl = acl
	if rel, ok := changed.Object.(*schema.Relation); ok {
		return r.edit(rel).save()
	}
	return r.put(changed.Object)
}

// holdsAnything reports whether the user has any privilege on an object or on one of its columns.
func (r *runner) holdsAnything(o schema.Object) bool {
	held, _ := r.catalog().Privileges(r.user(), o)
	if rel, ok := o.(*schema.Relation); ok {
		held, _ = r.catalog().ColumnPrivileges(r.user(), rel, schema.AnyColumn)
	}
	return held != 0
}

// bestGrantor chooses, of the roles that the user acts as, the one that may grant the most of wanted.
func (r *runner) bestGrantor(
	access schema.Access, wanted schema.Privilege,
) (best types.OID, grantable schema.Privilege) {
	if r.catalog().ActsAs(r.user(), access.Owner) {
		return access.Owner, wanted
	}
	best = r.user()
	for _, role := range r.catalog().Memberships(r.user(), true) {
		if p := grantOptions(access.ACL,
			role) & wanted; bits.OnesCount16(uint16(p)) > bits.OnesCount16(uint16(grantable)) {
			best, grantable = role, p
		}
	}
	return best, grantable
}

func (r *runner) warnOfShortfall(s *stmt.Grant, name string, wanted, grantable schema.Privilege) {
	code, verb := pgerr.PrivilegeNotGranted, "were granted"
	if s.Revoke {
		code, verb = pgerr.PrivilegeNotRevoked, "could be revoked"
	}
	if grantable == 0 {
		r.warn(code, `no privileges %s for "%s"`, verb, name)
	} else if grantable != wanted && s.Privileges != 0 {
		r.warn(code, `not all privileges %s for "%s"`, verb, name)
	}
}

// changeACL returns an object's ACL after g is granted to, or revoked from, each grantee. For a column,
// wider is its relation's ACL, whose grant options hold for the column too.
func changeACL(
	access schema.Access, wider schema.ACL, s *stmt.Grant, g schema.Grant, grantees []types.OID,
) (schema.ACL, error) {
	acl := append(schema.ACL{}, access.ACL...)
	for _, g.Grantee = range grantees {
		if s.Revoke {
			acl = withoutGrant(acl, g, s.GrantOption)
			continue
		}
		if s.GrantOption {
			g.Grantable = g.Privileges
		}
		acl = withGrant(acl, g)
	}
	if !s.Revoke {
		return acl, nil
	}
	founded := foundedGrants(acl, wider, access.Owner)
	if !s.Cascade && !slices.Equal(founded, acl) {
		return nil, pgerr.New(pgerr.DependentObjectsStillExist, "dependent privileges exist").
			WithHint("Use CASCADE to revoke them too.")
	}
	return founded, nil
}

// foundedGrants keeps what a chain of grant options connects to the owner.
func foundedGrants(acl, wider schema.ACL, owner types.OID) schema.ACL {
	options := map[types.OID]schema.Privilege{owner: ^schema.Privilege(0)}
	for grew := true; grew; {
		grew = false
		for _, g := range slices.Concat(acl, wider) {
			if more := g.Grantable & options[g.Grantor] &^ options[g.Grantee]; more != 0 {
				options[g.Grantee], grew = options[g.Grantee]|more, true
			}
		}
	}
	founded := schema.ACL{}
	for _, g := range acl {
		g.Privileges, g.Grantable = g.Privileges&options[g.Grantor], g.Grantable&options[g.Grantor]
		founded = withGrant(founded, g)
	}
	return founded
}

func grantOptions(acl schema.ACL, role types.OID) (options schema.Privilege) {
	for _, g := range acl {
		if g.Grantee == role {
			options |= g.Grantable
		}
	}
	return options
}

func findGrant(acl schema.ACL, g schema.Grant) int {
	return slices.IndexFunc(acl, func(e schema.Grant) bool { return e.Grantee == g.Grantee && e.Grantor == g.Grantor })
}

// withGrant adds g to the caller's own acl.
func withGrant(acl schema.ACL, g schema.Grant) schema.ACL {
	if at := findGrant(acl, g); at >= 0 {
		acl[at].Privileges |= g.Privileges
		acl[at].Grantable |= g.Grantable
	} else if g.Privileges != 0 {
		acl = append(acl, g)
	}
	return acl
}

// withoutGrant takes g's privileges, or only the option to grant them, out of the caller's own acl.
func withoutGrant(acl schema.ACL, g schema.Grant, optionOnly bool) schema.ACL {
	if at := findGrant(acl, g); at >= 0 {
		acl[at].Grantable &^= g.Privileges
		if !optionOnly {
			acl[at].Privileges &^= g.Privileges
		}
	}
	return slices.DeleteFunc(acl, func(e schema.Grant) bool { return e.Privileges == 0 })
}
