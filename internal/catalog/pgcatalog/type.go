package pgcatalog

import (
	"cmp"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

const defaultCollation types.OID = 100

const encodingUTF8 = 6

// dataTypes shows probability as a domain over float8, which is how it behaves
// on the wire, so that clients treat such a column as a number.
func (s *scan) dataTypes() {
	for _, info := range types.All() {
		if s.excludes("oid", int64(info.OID)) || s.excludes("typname", info.Name) || s.excludes("typrelid", int64(0)) {
			continue
		}
		r := typeRow(info, info.OID, info.Name, schema.PgCatalog, schema.FirstUser)
		merged(r, row{"typtype": info.Class, "typcategory": info.Category, "typispreferred": info.Preferred,
			"typelem": info.Elem, "typarray": info.Array, "typcollation": info.Collation})
		if info.OID == types.Probability.OID {
			merged(r, row{"typtype": "d", "typbasetype": types.Float8.OID})
		}
		if info.Category == 'A' {
			r["typsubscript"] = supportOID(arraySubscript)
		}
		s.emit(r)
	}
	s.userTypeRows()
	record := types.Lookup(types.RecordType.OID)
	for _, rel := range s.relations() {
		if rel.RowType != 0 {
			s.emit(merged(typeRow(record, rel.RowType, rel.Name, rel.Namespace, rel.Owner),
				row{"typtype": "c", "typcategory": "C", "typrelid": rel.OID}))
		}
	}
}

// typeRow describes a type that is held and transferred like info's.
func typeRow(info *types.Info, oid types.OID, name string, namespace, owner types.OID) row {
	return row{"oid": oid, "typname": name, "typnamespace": namespace, "typowner": owner, "typlen": info.Len,
		"typbyval": info.ByValue, "typisdefined": true, "typdelim": ",", "typalign": info.Align,
		"typstorage": info.Storage,
		"typtypmod":  -1, "typinput": supportOID(info.Input), "typoutput": supportOID(info.Output),
		"typreceive": supportOID(info.Receive), "typsend": supportOID(info.Send)}
}

// typeName is format_type. Without a modifier, unlike with -1, bpchar is "character".
func (n names) typeName(oid types.OID, mod int32, hasMod bool) (name string, found bool) {
	info := types.Lookup(oid)
	switch own := n.userType(oid); {
	case own != nil:
		return n.cat.TypeName(&n.scope, own) + choose(own.OID == oid, "", "[]"), true
	case info == nil || types.IsUserType(oid):
		if rel := n.cat.WithRowType(oid); rel != nil {
			return n.className(rel.OID, rel.Namespace, rel.Name), true
		}
		return "", false
	case !hasMod:
		return info.SQLName, true
	case mod < 0 && (oid == types.Bit.OID || info.Elem == types.Bit.OID):
		return strings.Replace(info.SQLName, "bit", `"bit"`, 1), true
	case mod < 0 && (oid == types.BPChar.OID || info.Elem == types.BPChar.OID):
		return strings.Replace(info.SQLName, "character", "bpchar", 1), true
	}
	return types.Type{OID: oid, Mod: mod}.String(), true
}

// casts leaves out, as PostgreSQL does, those that go through a type's text format.
func (s *scan) casts() {
	scalars := slices.DeleteFunc(slices.Clone(types.All()), func(info *types.Info) bool {
		return !info.Storable || info.Category == 'A'
	})
	oid := types.OID(10000)
	for _, from := range scalars {
		for _, to := range scalars {
			contexts := choose(from.Category == 'S' || to.Category == 'S', "i", "iae")
			for context := 0; context < len(contexts) && from != to; context++ {
				if f, ok := s.registry.Cast(types.Of(from.OID), types.Of(to.OID), fn.Context(context)); ok {
					oid++
					s.emit(row{"oid": oid, "castsource": from.OID, "casttarget": to.OID,
						"castcontext": contexts[context],
						"castmethod":  choose(f.Relabel, "b", "i")})
					break
				}
			}
		}
	}
}

// collationList has the collations that sort by code point, as probdb always does.
func collationList() []builtin {
	return []builtin{
		{defaultCollation, "default"}, {schema.CollationC, "C"}, {schema.CollationPOSIX, "POSIX"},
		{schema.CollationUCSBasic, "ucs_basic"}, {12341, "C.utf8"}, {12342, "C.UTF-8"},
	}
}

// CollationNamed returns the OID of a collation.
func CollationNamed(name string) (types.OID, error) {
	for _, c := range collationList() {
		if c.name == name {
			return c.oid, nil
		}
	}
	return 0, pgerr.New(pgerr.UndefinedObject, `collation "%s" for encoding "UTF8" does not exist`, name).
		WithHint(`Text always sorts by code point, as in collation "C".`)
}

// CollationName is the inverse of CollationNamed. It gives nothing for 0.
func CollationName(oid types.OID) string {
	for _, c := range collationList() {
		if c.oid == oid {
			return c.name
		}
	}
	return ""
}

func collationOf(c schema.Column) types.OID {
	return cmp.Or(c.Collation, types.Lookup(c.Type.OID).Collation)
}

func (s *scan) collations() {
	for _, c := range collationList() {
		named := c.oid != defaultCollation
		locale := when(named, choose(c.name == "ucs_basic", "C", c.name))
		s.emit(row{"oid": c.oid, "collname": c.name, "collnamespace": schema.PgCatalog, "collowner": schema.FirstUser,
			"collprovider": choose(named, "c", "d"), "collisdeterministic": true,
			"collencoding": choose(c.oid < firstSystemView, -1, encodingUTF8), "collcollate": locale,
			"collctype": locale})
	}
}
