package pgcatalog

import (
	_ "embed" // For the relations' column lists.
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

var (
	//go:embed pg_catalog.txt
	pgCatalogLayout string
	//go:embed information_schema.txt
	informationSchemaLayout string
)

// The OIDs of the system relations that other rows refer to.
const (
	pgDefaultACL  types.OID = 826
	pgType        types.OID = 1247
	pgProc        types.OID = 1255
	pgClass       types.OID = 1259
	pgAuthID      types.OID = 1260
	pgDatabase    types.OID = 1262
	pgServer      types.OID = 1417
	pgUserMapping types.OID = 1418
	pgWrapper     types.OID = 2328
	pgAttrDef     types.OID = 2604
	pgConstraint  types.OID = 2606
	pgNamespace   types.OID = 2615
	pgOperator    types.OID = 2617
	pgRewrite     types.OID = 2618
	pgExtension   types.OID = 3079

	firstSystemView types.OID = 12000
)

// Relations returns the system relations, for schema.New.
func Relations() []*schema.Relation {
	return slices.Concat(parseLayout(schema.PgCatalog, pgCatalogLayout),
		parseLayout(schema.InformationSchema, informationSchemaLayout))
}

// parseLayout reads one of the embedded files, whose first paragraph is a comment.
func parseLayout(namespace types.OID, layout string) (all []*schema.Relation) {
	for _, paragraph := range strings.Split(layout, "\n\n")[1:] {
		words := strings.Fields(paragraph)
		oid, _ := strconv.Atoi(words[1])
		rel := &schema.Relation{OID: types.OID(oid), Namespace: namespace, Name: words[0], Kind: schema.Virtual,
			Owner: schema.FirstUser, ACL: systemACL(words[0])}
		for _, word := range words[2:] {
			word, notNull := strings.CutSuffix(word, "!")
			name, typeName, _ := strings.Cut(word, ":")
			t, _ := types.ByName(typeName)
			if typeName == "char" {
				t = types.Char
			}
			rel.LastNum++
			rel.Columns = append(rel.Columns, schema.Column{
				Num:     rel.LastNum,
				Name:    name,
				Type:    t.Bare(),
				NotNull: notNull,
			})
		}
		all = append(all, rel)
	}
	return all
}

// systemACL lets everyone read a system relation, unless it holds passwords.
func systemACL(name string) schema.ACL {
	acl := schema.InitialACL(schema.FirstUser, schema.AllOnTable, 0)
	if name == "pg_authid" || name == "pg_shadow" || name == "pg_user_mapping" {
		return acl
	}
	return append(acl, schema.Grant{Grantee: schema.Public, Grantor: schema.FirstUser, Privileges: schema.Select})
}

// materializedView is the relkind of a table that is Materialized.
const materializedView schema.Kind = 'm'

// relKind returns a relation's pg_class.relkind.
func relKind(rel *schema.Relation) schema.Kind {
	switch {
	case rel.Materialized:
		return materializedView
	case rel.Kind != schema.Virtual:
		return rel.Kind
	case rel.OID >= firstSystemView:
		return schema.View
	}
	return schema.Table
}
