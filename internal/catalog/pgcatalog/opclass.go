package pgcatalog

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// operatorClass is a way to index a type. It is only recorded: every index is built the same way.
type operatorClass struct {
	builtin
	method string
	input  types.OID
}

// operatorClassOf returns the default class of a type. Such a class, and its family, has the OID of the type
// that it is for.
func operatorClassOf(t types.Type) types.OID {
	switch {
	case t.OID == types.Varchar.OID:
		return types.Text.OID
	case t.Category() == 'A':
		return types.AnyArray.OID
	case t.IsEnum():
		return types.AnyEnum.OID
	}
	return t.Wire().OID
}

func operatorClasses() (all []operatorClass) {
	for _, info := range types.All() {
		if t := types.Of(info.OID); info.Storable && t.Comparable() && operatorClassOf(t) == t.OID {
			all = append(all, operatorClass{builtin{t.OID, info.Name + "_ops"}, "btree", t.OID})
		}
	}
	return append(all,
		operatorClass{builtin{types.AnyArray.OID, "array_ops"}, "btree", types.AnyArray.OID},
		operatorClass{builtin{types.AnyEnum.OID, "enum_ops"}, "btree", types.AnyEnum.OID},
		operatorClass{builtin{4217, "text_pattern_ops"}, "btree", types.Text.OID},
		operatorClass{builtin{4218, "varchar_pattern_ops"}, "btree", types.Text.OID},
		operatorClass{builtin{4219, "bpchar_pattern_ops"}, "btree", types.BPChar.OID},
		operatorClass{builtin{10044, "varchar_ops"}, "btree", types.Text.OID},
		operatorClass{builtin{10091, "jsonb_path_ops"}, "gin", types.JSONB.OID})
}

func operatorClassList() (all []builtin) {
	for _, c := range operatorClasses() {
		all = append(all, c.builtin)
	}
	return all
}

// operatorClassNamed returns a class, or the zero value.
func operatorClassNamed(name string) operatorClass {
	for _, c := range operatorClasses() {
		if c.name == name {
			return c
		}
	}
	return operatorClass{}
}

// CheckOperatorClass checks that a class can index a type. It returns the name to record, which is empty for
// the type's default.
func CheckOperatorClass(name, method string, t types.Type) (string, error) {
	c := operatorClassNamed(name)
	isDefault := c.oid == c.input
	switch {
	case c.oid == 0, !isDefault && c.method != method && (c.method != "btree" || method != "hash"):
		return "", pgerr.New(pgerr.UndefinedObject, `operator class "%s" does not exist for access method "%s"`, name,
			method)
	case c.input != operatorClassOf(t):
		return "", pgerr.New(pgerr.DatatypeMismatch, `operator class "%s" does not accept data type %s`, name, t.Bare())
	}
	return choose(isDefault, "", name), nil
}

func (s *scan) operatorClasses() {
	for _, c := range operatorClasses() {
		s.emit(row{"oid": c.oid, "opcmethod": accessMethodOID(c.method), "opcname": c.name,
			"opcnamespace": schema.PgCatalog, "opcowner": schema.FirstUser, "opcfamily": c.oid, "opcintype": c.input,
			"opcdefault": c.oid == c.input})
	}
}

func (s *scan) operatorFamilies() {
	for _, c := range operatorClasses() {
		s.emit(row{"oid": c.oid, "opfmethod": accessMethodOID(c.method), "opfname": c.name,
			"opfnamespace": schema.PgCatalog, "opfowner": schema.FirstUser})
	}
}
