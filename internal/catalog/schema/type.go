package schema

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/types"
)

// Type is an enum or a domain.
//
// A domain exists only in definitions. Its columns are stored, and its values computed and sent, as its base type.
type Type struct {
	OID       types.OID // See types.UserTypeOID.
	Database  types.OID
	Namespace types.OID
	Name      string
	Owner     types.OID
	ACL       ACL
	Comment   string

	Labels []Label // Of an enum, in order.

	Base        types.Type // Of a domain: the type at the bottom of its chain.
	Parent      types.OID  // The domain that it is declared over, or 0.
	NotNull     bool
	Default     string       // SQL, or empty.
	Uses        []Dependency // What Default mentions.
	Collation   types.OID
	Constraints []Constraint // Checks, over the one column of Row.
}

// Label is a value of an enum.
type Label struct {
	OID  types.OID
	Name string
	Code int64 // What is stored. It never changes, and rises with the label's place.
}

// ID implements Object.
func (t *Type) ID() types.OID { return t.OID }

// Home implements Object.
func (t *Type) Home() types.OID { return t.Database }

func (t *Type) key() nameKey { return nameKey{classType, t.Namespace, t.Name} }

// IsDomain tells a domain from an enum.
func (t *Type) IsDomain() bool { return t.Base.OID != 0 }

// Values returns the type that its values have.
func (t *Type) Values() types.Type {
	if t.IsDomain() {
		return t.Base
	}
	return types.Of(t.OID)
}

// Clone returns a copy whose fields, and the elements of whose slices, may be assigned to.
func (t *Type) Clone() *Type {
	c := *t
	c.Labels, c.Constraints = slices.Clone(t.Labels), slices.Clone(t.Constraints)
	return &c
}

// Find returns the place of a label, or -1.
func (t *Type) Find(label string) int {
	return slices.IndexFunc(t.Labels, func(l Label) bool { return l.Name == label })
}

// Row returns the table that a domain's default and checks are written over. Its one column is VALUE.
func (t *Type) Row() *Relation {
	return &Relation{OID: t.OID, Name: t.Name, Kind: Virtual, Columns: []Column{{Num: 1, Name: "value", Type: t.Base}}}
}

// AllUses lists the types and relations that the definition mentions.
func (t *Type) AllUses() []Dependency {
	uses := slices.Clone(t.Uses)
	if base := cmp.Or(t.Parent, t.Base.Enum()); base != 0 {
		uses = append(uses, Dependency{Relation: base})
	}
	for _, con := range t.Constraints {
		uses = append(uses, con.Uses...)
	}
	return uses
}

// UserType returns the domain or the enum that a column is declared with, also as an array; or 0.
func (c *Column) UserType() types.OID { return cmp.Or(c.Domain, c.Type.Enum()) }

// AllUses lists the types and relations that the definition mentions.
func (r *Relation) AllUses() []Dependency {
	uses := slices.Clone(r.Uses)
	for _, c := range r.Columns {
		uses = append(uses, c.Uses...)
		for _, oid := range []types.OID{c.Domain, c.Type.Enum()} {
			if oid != 0 {
				uses = append(uses, Dependency{Relation: oid})
			}
		}
	}
	for _, con := range r.Constraints {
		uses = append(uses, con.Uses...)
	}
	for _, index := range r.AllIndexes() {
		uses = append(uses, index.Uses...)
	}
	return uses
}

// Type looks an enum or a domain up by OID.
func (c *Catalog) Type(oid types.OID) *Type { return byOID[*Type](c, oid) }

// TypeIn looks an enum or a domain up by name in one schema.
func (c *Catalog) TypeIn(namespace types.OID, name string) *Type {
	return byName[*Type](c, nameKey{classType, namespace, name})
}

// Domains returns a domain and those that it is declared over, from the bottom up. For 0 there are none.
func (c *Catalog) Domains(oid types.OID) (chain []*Type) {
	for t := c.Type(oid); t != nil; t = c.Type(t.Parent) {
		chain = append(chain, t)
	}
	slices.Reverse(chain)
	return chain
}

// LookupType returns the enum or domain that a name means, or nil.
func (c *Catalog) LookupType(s Scope, name Name) (*Type, error) {
	if err := c.CheckDatabase(name); err != nil {
		return nil, err
	}
	if name.Schema != "" {
		n, err := c.LookupSchema(s, name.Schema)
		if err != nil {
			return nil, err
		}
		return c.TypeIn(n.OID, name.Name), nil
	}
	for _, n := range c.Path(s, true) {
		if t := c.TypeIn(n.OID, name.Name); t != nil {
			return t, nil
		}
	}
	return nil, nil
}

// TypeVisible reports whether a type is what its bare name means.
func (c *Catalog) TypeVisible(s Scope, t *Type) bool {
	_, builtin := types.ByName(t.Name)
	found, _ := c.LookupType(s, Name{Name: t.Name})
	return !builtin && found != nil && found.OID == t.OID
}

// TypeName returns a type's name as SQL. It is qualified unless the optional scope finds it.
func (c *Catalog) TypeName(s *Scope, t *Type) string {
	if s != nil && c.TypeVisible(*s, t) {
		return types.QuoteIdent(t.Name)
	}
	return types.QuoteIdent(c.Namespace(t.Namespace).Name) + "." + types.QuoteIdent(t.Name)
}

// Label returns the label of a value of an enum.
func (c *Catalog) Label(enum types.OID, code int64) (label string, known bool) {
	t := c.Type(enum)
	if t == nil {
		return "", false
	}
	at, known := slices.BinarySearchFunc(t.Labels, code, func(l Label, code int64) int {
		return cmp.Compare(l.Code, code)
	})
	if !known {
		return "", false
	}
	return t.Labels[at].Name, true
}

// Code is the inverse of Label.
func (c *Catalog) Code(enum types.OID, label string) (code int64, known bool) {
	if t := c.Type(enum); t != nil {
		if at := t.Find(label); at >= 0 {
			return t.Labels[at].Code, true
		}
	}
	return 0, false
}
