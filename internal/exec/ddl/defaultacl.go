package ddl

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// allPrivileges returns what ALL means for a schema.DefaultACL's Kind.
func allPrivileges(kind byte) schema.Privilege {
	switch kind {
	case 'S':
		return schema.AllOnSequence
	case 'n':
		return schema.AllOnSchema
	}
	return schema.AllOnTable
}

// baseACL returns what default privileges amount to before any are set.
func baseACL(d *schema.DefaultACL) schema.ACL {
	if d.Namespace != 0 {
		return schema.ACL{}
	}
	return schema.InitialACL(d.Role, allPrivileges(d.Kind), 0)
}

func (r *runner) alterDefaultPrivileges(s *stmt.AlterDefaultPrivileges) error {
	kind := map[stmt.ObjectKind]byte{stmt.KindTable: 'r', stmt.KindSequence: 'S', stmt.KindSchema: 'n'}[s.Grant.Kind]
	if kind == 0 {
		return pgerr.Unsupported("a default privilege on a %s", s.Grant.Kind)
	}
	if kind == 'n' && len(s.Schemas) > 0 {
		return pgerr.New(pgerr.InvalidGrantOperation, "cannot use IN SCHEMA clause when using GRANT/REVOKE ON SCHEMAS")
	}
	grantees, err := r.grantees(s.Grant)
	if err := cmp.Or(err, checkPrivileges(s.Grant.Privileges, allPrivileges(kind), "relation")); err != nil {
		return err
	}
	namespaces, err := r.namespacesOrAll(s.Schemas)
	if err != nil {
		return err
	}
	specs := s.Roles
	if len(specs) == 0 {
		specs = []stmt.RoleSpec{{Keyword: stmt.CurrentUser}}
	}
	return each(specs, func(spec stmt.RoleSpec) error {
		role, err := r.assumable(spec)
		if err != nil {
			return err
		}
		return each(namespaces, func(namespace types.OID) error {
			return r.changeDefaultACL(schema.DefaultACL{Role: role.OID, Namespace: namespace, Kind: kind}, s.Grant,
				grantees)
		})
	})
}

// namespacesOrAll resolves IN SCHEMA. Without that clause the result is a single 0.
func (r *runner) namespacesOrAll(names []string) ([]types.OID, error) {
	if len(names) == 0 {
		return []types.OID{0}, nil
	}
	return mapErr(names, func(name string) (types.OID, error) {
		n, err := r.findObject(named(stmt.KindSchema, name))
		if err != nil {
			return 0, err
		}
		return n.ID(), nil
	})
}

func (r *runner) changeDefaultACL(d schema.DefaultACL, s *stmt.Grant, grantees []types.OID) (err error) {
	if old := r.catalog().DefaultACL(d.Role, d.Namespace, d.Kind); old != nil {
		d = *old
	} else {
		d.OID, d.Database, d.ACL = r.Txn.NewOID(), r.catalog().Current().OID, baseACL(&d)
	}
	g := schema.Grant{Grantor: d.Role, Privileges: cmp.Or(s.Privileges, allPrivileges(d.Kind))}
	d.ACL, err = changeACL(schema.Access{Owner: d.Role, ACL: d.ACL}, nil, s, g, grantees)
	if err != nil {
		return err
	}
	slices.SortFunc(d.ACL, byGrantee)
	return r.putWithACL(&d)
}

func byGrantee(a, b schema.Grant) int { return cmp.Compare(a.Grantee, b.Grantee) }

// putWithACL stores an object, unless it is default privileges that no longer change anything.
func (r *runner) putWithACL(o schema.Object) error {
	if d, ok := o.(*schema.DefaultACL); !ok || !slices.Equal(d.ACL, baseACL(d)) {
		return r.put(o)
	}
	if r.catalog().Object(o.ID()) == nil {
		return nil
	}
	return r.Txn.Delete(r.ctx, o.ID())
}

// initialACL returns the ACL of a new object, which is nil unless default privileges apply.
func (r *runner) initialACL(owner, namespace types.OID, kind byte) schema.ACL {
	global, local := r.catalog().DefaultACL(owner, 0, kind), r.catalog().DefaultACL(owner, namespace, kind)
	if global == nil && local == nil {
		return nil
	}
	acl := schema.InitialACL(owner, allPrivileges(kind), 0)
	if global != nil {
		acl = append(schema.ACL{}, global.ACL...)
	}
	if local != nil {
		for _, g := range local.ACL {
			acl = withGrant(acl, g)
		}
	}
	slices.SortFunc(acl, byGrantee)
	return acl
}
