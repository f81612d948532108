package pgcatalog

import (
	"cmp"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// objectFunctions are what psql's \dx and \dx+ call.
func objectFunctions() []*fn.Function {
	columns := []types.Field{
		field("name", types.Name), field("default_version", types.Text), field("comment", types.Text),
	}
	return []*fn.Function{
		records("pg_available_extensions", columns, func(_ *fn.Call, _ []types.Value, emit emitter) error {
			return emit(Wrapper, extensionVersion, extensionComment)
		}),
		reading("pg_describe_object", types.Text, func(r reader, a args) any {
			return nonEmpty(r.describeAddress(address{a.oid(0), a.oid(1), int16(a.int(2))}))
		}, types.Oid, types.Oid, types.Int4),
	}
}

// describeAddress names an object as PostgreSQL's messages do, or gives nothing if there is none.
func (n names) describeAddress(a address) string {
	prefixed := func(noun, name string) string { return choose(name == "", "", noun+" "+name) }
	rel := n.cat.Relation(a.oid)
	switch {
	case a.class == pgWrapper && a.oid == wrapperOID:
		return "foreign-data wrapper " + Wrapper
	case a.class == pgExtension && a.oid == n.extension().OID:
		return "extension " + Wrapper
	case a.class == pgType:
		return prefixed("type", n.nameOf(types.RegType, a.oid))
	case a.class == pgProc:
		return prefixed("function", n.nameOf(types.RegProcedure, a.oid))
	case a.class == pgRewrite && rel != nil && rel.HasQuery():
		return "rule _RETURN on " + n.describeRelation(rel, 0)
	case a.class == pgClass && rel != nil:
		return n.describeRelation(rel, a.column)
	case a.class == pgClass:
		return prefixed("index", n.nameOf(types.RegClass, a.oid))
	case a.class == pgAuthID:
		return prefixed("role", n.nameOf(types.RegRole, a.oid))
	case a.class == pgConstraint:
		if table, con := n.constraint(a.oid); con != nil {
			return "constraint " + con.Name + " on " + n.describeRelation(table, 0)
		}
		return prefixed("constraint", cmp.Or(n.domainCheck(a.oid), &schema.Constraint{}).Name)
	case a.class == pgAttrDef:
		for d := range n.columnDefaults(n.relations()) {
			if d.oid == a.oid {
				return "default value for " + n.describeRelation(d.rel, d.column.Num)
			}
		}
	}
	o := n.cat.Object(a.oid)
	if class, _ := describe(o); class != a.class || class == 0 {
		return ""
	}
	access := schema.AccessOf(o)
	return prefixed(strings.TrimPrefix(access.Noun, "foreign "), access.Name)
}

// describeRelation names a relation or, unless num is 0, one of its columns.
func (n names) describeRelation(rel *schema.Relation, num int16) string {
	whole := rel.Noun() + " " + n.relationName(rel, true)
	if num == 0 {
		return whole
	}
	return choose(rel.Position(num) < 0, "", "column "+rel.ColumnNames([]int16{num})[0]+" of "+whole)
}
