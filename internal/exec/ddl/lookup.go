package ddl

import (
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// class is a relation or, if index is set, one of its indexes.
type class struct {
	rel   *schema.Relation
	index *schema.Index
}

func (c class) kind() stmt.ObjectKind {
	if c.index != nil {
		return stmt.KindIndex
	}
	return stmt.ObjectKind(c.rel.Noun())
}

func (c class) name() string {
	if c.index != nil {
		return c.index.Name
	}
	return c.rel.Name
}

func withArticle(kind stmt.ObjectKind) string {
	if kind == stmt.KindIndex {
		return "an index"
	}
	return "a " + string(kind)
}

// findClass looks a name up in pg_class. If nothing has it, the result's rel is
// nil, after a notice if o allows that and with an error if not. The message
// calls what is missing by noun.
func (r *runner) findClass(o stmt.Object, noun stmt.ObjectKind) (class, error) {
	cat := r.catalog()
	oid, err := cat.LookupClass(r.Scope, o.Name)
	if err != nil {
		return class{}, err
	}
	if rel := cat.Relation(oid); rel != nil {
		return class{rel: rel}, nil
	}
	if table := cat.Parent(oid); table != nil {
		return class{table, table.Index(oid)}, nil
	}
	if o.Name.Schema != "" {
		if _, err := cat.LookupSchema(r.Scope, o.Name.Schema); err != nil {
			return class{}, r.skipIf(o.MissingOK, pgerr.From(err))
		}
	}
	code, name := pgerr.UndefinedTable, o.Name.Name
	if noun == stmt.KindIndex {
		code = pgerr.UndefinedObject
	}
	if noun == anyRelation && !o.MissingOK {
		name = o.Name.String()
	}
	return class{}, r.skipIf(o.MissingOK, pgerr.New(code, `%s "%s" does not exist`, noun, name))
}

const anyRelation stmt.ObjectKind = "relation"

// ownedClass finds what an ALTER names, which the user must own. As in
// PostgreSQL, ALTER TABLE may name any kind.
func (r *runner) ownedClass(o stmt.Object) (class, error) {
	c, err := r.findClass(o, anyRelation)
	if c.rel == nil {
		return c, err
	}
	if err := r.checkOwned(c); err != nil {
		return class{}, err
	}
	if o.Kind != stmt.KindTable && o.Kind != c.kind() {
		return class{}, wrongKind(c, o.Kind)
	}
	return c, nil
}

func wrongKind(c class, want stmt.ObjectKind) *pgerr.Error {
	return pgerr.New(pgerr.WrongObjectType, `"%s" is not %s`, c.name(), withArticle(want))
}

func (r *runner) checkOwned(c class) error {
	if !r.catalog().ActsAs(r.user(), c.rel.Owner) {
		return denied("must be owner of %s %s", c.kind(), c.name())
	}
	return checkNotSystem(c.rel)
}

func checkNotSystem(rel *schema.Relation) error {
	if rel.Kind == schema.Virtual {
		return denied(`permission denied: "%s" is a system catalog`, rel.Name)
	}
	return nil
}

// relation finds a relation that must exist, and checks no privilege on it.
func (r *runner) relation(name schema.Name) (*schema.Relation, error) {
	c, err := r.findClass(stmt.Object{Name: name}, anyRelation)
	if c.index != nil {
		return nil, pgerr.New(pgerr.WrongObjectType, `"%s" is an index`, c.name())
	}
	return c.rel, err
}

// findObject looks up a type, schema, database, server or extension. A missing one is
// nil, as in findClass.
func (r *runner) findObject(o stmt.Object) (schema.Object, error) {
	if o.Kind.IsType() {
		return r.findType(o)
	}
	cat, name, code := r.catalog(), o.Name.Name, pgerr.UndefinedObject
	switch o.Kind {
	case stmt.KindSchema:
		if n := cat.NamespaceNamed(name); n != nil {
			return n, nil
		}
		code = pgerr.InvalidSchemaName
	case stmt.KindDatabase:
		if d := cat.DatabaseNamed(name); d != nil {
			return d, nil
		}
		code = pgerr.InvalidCatalogName
	case stmt.KindServer:
		if s := cat.ServerNamed(name); s != nil {
			return s, nil
		}
	case stmt.KindExtension:
		if e := cat.ExtensionNamed(name); e != nil {
			return e, nil
		}
	}
	return nil, r.skipIf(o.MissingOK, pgerr.New(code, `%s "%s" does not exist`, o.Kind, name))
}

// ownedObject is findObject for something that the user is about to change.
func (r *runner) ownedObject(o stmt.Object) (schema.Object, error) {
	found, err := r.findObject(o)
	if found == nil {
		return nil, err
	}
	if !r.catalog().ActsAs(r.user(), ownerOf(found)) {
		return nil, denied("must be owner of %s %s", strings.Replace(string(o.Kind), "server", "foreign server", 1),
			o.Name.Name)
	}
	if n, ok := found.(*schema.Namespace); ok && (n.Database == 0 || n.Temporary) {
		return nil, denied(`permission denied: "%s" is a system schema`, n.Name)
	}
	return found, nil
}

func named(kind stmt.ObjectKind, name string) stmt.Object {
	return stmt.Object{Kind: kind, Name: schema.Name{Name: name}}
}

// role resolves a role that must exist. PUBLIC does not.
func (r *runner) role(spec stmt.RoleSpec) (*schema.Role, error) {
	cat := r.catalog()
	role := cat.RoleNamed(spec.Name)
	switch spec.Keyword {
	case stmt.CurrentUser:
		role = cat.Role(r.user())
	case stmt.SessionUser:
		role = cat.Role(r.SessionUser)
	}
	if role == nil {
		return nil, pgerr.New(pgerr.UndefinedObject, `role "%s" does not exist`, spec.Name)
	}
	return role, nil
}

// grantee resolves a role or PUBLIC.
func (r *runner) grantee(spec stmt.RoleSpec) (types.OID, error) {
	if spec.Keyword == stmt.PublicRole {
		return schema.Public, nil
	}
	role, err := r.role(spec)
	if err != nil {
		return 0, err
	}
	return role.OID, nil
}

// assumable resolves a role that the user must be able to become.
func (r *runner) assumable(spec stmt.RoleSpec) (*schema.Role, error) {
	role, err := r.role(spec)
	if err == nil && !r.catalog().IsMember(r.user(), role.OID) {
		return nil, denied(`must be member of role "%s"`, role.Name)
	}
	return role, err
}

// mapErr applies f to each item until it fails.
func mapErr[T, U any](items []T, f func(T) (U, error)) ([]U, error) {
	var out []U
	for _, item := range items {
		u, err := f(item)
		if err != nil {
			return nil, err
		}
		out = append(out, u)
	}
	return out, nil
}

// each calls f for each item until it fails.
func each[T any](items []T, f func(T) error) error {
	for _, item := range items {
		if err := f(item); err != nil {
			return err
		}
	}
	return nil
}
