package schema

import (
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// Scope is the part of a session that decides what a name means.
type Scope struct {
	User       types.OID // The current role.
	SearchPath []string  // The setting, split and unquoted. It may hold "$user" and "pg_temp".
	TempSchema string    // The name that the session's temporary schema has or would get: pg_temp_N.
}

// Name is a possibly qualified name, as written.
type Name struct{ Database, Schema, Name string }

// NameOf makes a Name of one, two or three parts.
func NameOf(parts []string) (Name, error) {
	if len(parts) > 3 {
		return Name{}, pgerr.New(pgerr.SyntaxError, "improper relation name (too many dotted names): %s",
			strings.Join(parts, "."))
	}
	var all [3]string
	copy(all[3-len(parts):], parts)
	return Name{all[0], all[1], all[2]}, nil
}

// String joins the parts with dots, unquoted, as messages show them.
func (n Name) String() string {
	switch {
	case n.Database != "":
		return n.Database + "." + n.Schema + "." + n.Name
	case n.Schema != "":
		return n.Schema + "." + n.Name
	}
	return n.Name
}

// schemaNamed is NamespaceNamed with pg_temp standing for the session's own.
func (c *Catalog) schemaNamed(s Scope, name string) *Namespace {
	if name == "pg_temp" {
		name = s.TempSchema
	}
	return c.NamespaceNamed(name)
}

// Path returns the schemas of the search path that exist and that the user may
// use. With implicit, it adds the temporary schema and pg_catalog in front,
// unless the path places them.
func (c *Catalog) Path(s Scope, implicit bool) []*Namespace {
	path := make([]*Namespace, 0, len(s.SearchPath)+2)
	for _, name := range s.SearchPath {
		if name == "$user" {
			name = c.RoleName(s.User)
		}
		n := c.schemaNamed(s, name)
		if n != nil && !slices.Contains(path, n) && c.mayUse(s, n) {
			path = append(path, n)
		}
	}
	if implicit {
		for _, n := range []*Namespace{c.Namespace(PgCatalog), c.NamespaceNamed(s.TempSchema)} {
			if n != nil && !slices.Contains(path, n) {
				path = slices.Insert(path, 0, n)
			}
		}
	}
	return path
}

func (c *Catalog) mayUse(s Scope, n *Namespace) bool {
	return n.Name == s.TempSchema || c.Allowed(s.User, n, Usage)
}

// LookupSchema resolves the qualifier of a name and checks USAGE on it.
func (c *Catalog) LookupSchema(s Scope, name string) (*Namespace, error) {
	n := c.schemaNamed(s, name)
	if n == nil {
		return nil, pgerr.New(pgerr.InvalidSchemaName, `schema "%s" does not exist`, name)
	}
	if !c.mayUse(s, n) {
		return nil, Denied(n)
	}
	return n, nil
}

// CheckDatabase refuses a name that is qualified by another database.
func (c *Catalog) CheckDatabase(name Name) error {
	if name.Database != "" && c.DatabaseNamed(name.Database) != c.Current() {
		return pgerr.New(pgerr.FeatureNotSupported, `cross-database references are not implemented: "%s"`, name)
	}
	return nil
}

// LookupClass returns the OID of the relation or index that a name means, or 0
// if it or its schema does not exist.
func (c *Catalog) LookupClass(s Scope, name Name) (types.OID, error) {
	if err := c.CheckDatabase(name); err != nil {
		return 0, err
	}
	if name.Schema == "" {
		for _, n := range c.Path(s, true) {
			if oid := c.ClassIn(n.OID, name.Name); oid != 0 {
				return oid, nil
			}
		}
		return 0, nil
	}
	if c.schemaNamed(s, name.Schema) == nil {
		return 0, nil
	}
	n, err := c.LookupSchema(s, name.Schema)
	if err != nil {
		return 0, err
	}
	if n.Temporary && n.Name != s.TempSchema {
		return 0, pgerr.New(pgerr.FeatureNotSupported, "cannot access temporary tables of other sessions")
	}
	return c.ClassIn(n.OID, name.Name), nil
}

// LookupRelation returns the relation that a name means, or the *pgerr.Error
// that a query would get. It checks no privilege on the relation itself.
func (c *Catalog) LookupRelation(s Scope, name Name) (*Relation, error) {
	oid, err := c.LookupClass(s, name)
	if err != nil {
		return nil, err
	}
	if oid == 0 {
		return nil, pgerr.New(pgerr.UndefinedTable, `relation "%s" does not exist`,
			Name{Schema: name.Schema, Name: name.Name})
	}
	r := c.Relation(oid)
	if r == nil {
		return nil, pgerr.New(pgerr.WrongObjectType, `"%s" is an index`, name.Name)
	}
	return r, nil
}

// Visible reports whether the relation or index is what its bare name means.
func (c *Catalog) Visible(s Scope, oid types.OID, name string) bool {
	found, _ := c.LookupClass(s, Name{Name: name})
	return found == oid
}
