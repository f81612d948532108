package ddl

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// editable is a copy of an object, with pointers to the fields that many kinds
// share. Those that its kind lacks are nil.
type editable struct {
	schema.Object
	owner   *types.OID
	acl     *schema.ACL
	comment *string
}

func copyOf(o schema.Object) editable {
	switch o := o.(type) {
	case *schema.Relation:
		c := *o
		return editable{&c, &c.Owner, &c.ACL, &c.Comment}
	case *schema.Type:
		c := o.Clone()
		return editable{c, &c.Owner, &c.ACL, &c.Comment}
	case *schema.Namespace:
		c := *o
		return editable{&c, &c.Owner, &c.ACL, &c.Comment}
	case *schema.Database:
		c := *o
		return editable{&c, &c.Owner, &c.ACL, &c.Comment}
	case *schema.Server:
		c := *o
		return editable{&c, &c.Owner, &c.ACL, &c.Comment}
	case *schema.Extension:
		c := *o
		return editable{&c, &c.Owner, nil, &c.Comment}
	case *schema.DefaultACL:
		c := *o
		return editable{&c, &c.Role, &c.ACL, nil}
	case *schema.UserMapping:
		c := *o
		return editable{&c, &c.Role, nil, nil}
	}
	return editable{Object: o}
}

// ownerOf returns the role that an object belongs to, or 0.
func ownerOf(o schema.Object) types.OID {
	if owner := copyOf(o).owner; owner != nil {
		return *owner
	}
	return 0
}

// withOwner returns a copy of an object in which a role takes the owner's
// place, in the ACL too.
func withOwner(o schema.Object, role types.OID) schema.Object {
	c := copyOf(o)
	old := *c.owner
	*c.owner = role
	handOver := func(before schema.ACL) schema.ACL {
		acl := schema.ACL{}
		for _, g := range before {
			for _, field := range []*types.OID{&g.Grantee, &g.Grantor} {
				if *field == old {
					*field = role
				}
			}
			acl = withGrant(acl, g)
		}
		return acl
	}
	if c.acl != nil && *c.acl != nil {
		*c.acl = handOver(*c.acl)
	}
	mapColumnACLs(c.Object, handOver)
	return c.Object
}

// grants lists all that is granted on the object or on its columns.
func (e editable) grants() schema.ACL {
	if e.acl == nil {
		return nil
	}
	return slices.Concat(*e.acl, schema.ColumnGrants(e.Object))
}

func (r *runner) setOwner(s *stmt.SetOwner) error {
	found, err := r.ownedObject(s.Object)
	if err != nil {
		return err
	}
	role, err := r.assumable(s.To)
	if err != nil {
		return err
	}
	switch cat := r.catalog(); {
	case s.Kind == stmt.KindDatabase && !r.mayCreateDatabase():
		return denied("permission denied to change owner of database")
	case s.Kind == stmt.KindSchema && !cat.Allowed(r.user(), cat.Current(), schema.Create):
		return schema.Denied(cat.Current())
	}
	return r.put(withOwner(found, role.OID))
}

// setRelationOwner hands over a relation and the sequences that it owns.
func (r *runner) setRelationOwner(rel *schema.Relation, to stmt.RoleSpec) error {
	role, err := r.assumable(to)
	if err != nil || role.OID == rel.Owner {
		return err
	}
	cat := r.catalog()
	if rel.Sequence != nil && rel.Sequence.OwnedBy != 0 {
		return pgerr.New(pgerr.FeatureNotSupported, `cannot change owner of sequence "%s"`, rel.Name).
			WithDetail(`Sequence "%s" is linked to table "%s".`, rel.Name, cat.Relation(rel.Sequence.OwnedBy).Name)
	}
	if !r.superuser() && !rel.Temporary {
		if err := cat.Check(role.OID, cat.Namespace(rel.Namespace), schema.Create); err != nil {
			return err
		}
	}
	return each(append(ownedSequences(cat, rel.OID), rel), func(rel *schema.Relation) error {
		return r.put(withOwner(rel, role.OID))
	})
}

// actingRoles resolves the roles of DROP OWNED or REASSIGN OWNED.
func (r *runner) actingRoles(specs []stmt.RoleSpec, verb string) ([]types.OID, error) {
	return mapErr(specs, func(spec stmt.RoleSpec) (types.OID, error) {
		role, err := r.role(spec)
		switch {
		case err != nil:
			return 0, err
		case !r.catalog().ActsAs(r.user(), role.OID):
			return 0, denied("permission denied to %s objects", verb)
		case role.OID < schema.FirstFreeOID:
			return 0, pgerr.New(pgerr.DependentObjectsStillExist,
				"cannot %s objects owned by role %s because they are required by the database system", verb, role.Name)
		}
		return role.OID, nil
	})
}

func (r *runner) reassignOwned(s *stmt.ReassignOwned) error {
	from, err := r.actingRoles(s.Roles, "reassign")
	if err != nil {
		return err
	}
	to, err := r.assumable(s.To)
	if err != nil {
		return err
	}
	return each(schema.All[schema.Object](r.catalog()), func(o schema.Object) error {
		if c := copyOf(o); c.comment == nil || !slices.Contains(from, *c.owner) {
			return nil // Default privileges and user mappings stay with their role.
		}
		return r.put(withOwner(o, to.OID))
	})
}

func (r *runner) dropOwned(s *stmt.DropOwned) error {
	roles, err := r.actingRoles(s.Roles, "drop")
	if err != nil {
		return err
	}
	var owned []target
	for _, o := range schema.All[schema.Object](r.catalog()) {
		if o.Home() != 0 && slices.Contains(roles, ownerOf(o)) {
			owned = append(owned, target{object: o.ID()})
			continue
		}
		mentioned := func(g schema.Grant) bool {
			return slices.Contains(roles, g.Grantee) || slices.Contains(roles, g.Grantor)
		}
		if c := copyOf(o); slices.ContainsFunc(c.grants(), mentioned) && !slices.Contains(roles, *c.owner) {
			strip := func(acl schema.ACL) schema.ACL { return slices.DeleteFunc(slices.Clone(acl), mentioned) }
			*c.acl = strip(*c.acl)
			mapColumnACLs(c.Object, strip)
			if err := r.putWithACL(c.Object); err != nil {
				return err
			}
		}
	}
	return r.dropTargets(owned, s.Cascade)
}
