package ddl

import (
	"slices"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

const maxNameBytes = 63

// chooseName makes up a name such as orders_id_seq, as PostgreSQL does: it
// shortens the longer part until the whole fits, and numbers the label until
// the name is free.
func chooseName(table string, columns []string, label string, taken func(string) bool) string {
	middle := strings.Join(columns, "_")
	for n := 0; ; n++ {
		suffix := "_" + label
		if n > 0 {
			suffix += strconv.Itoa(n)
		}
		first, second, room := len(table), len(middle), maxNameBytes-len(suffix)
		if middle != "" {
			room--
		}
		for first+second > room {
			if first > second {
				first--
			} else {
				second--
			}
		}
		name := strings.ToValidUTF8(table[:first], "")
		if middle != "" {
			name += "_" + strings.ToValidUTF8(middle[:second], "")
		}
		name += suffix
		if !taken(name) {
			return name
		}
	}
}

// classTaken reports whether a relation or an index has the name in the table's schema.
func (t *tableEdit) classTaken(name string) bool {
	return name == t.rel.Name || t.catalog().ClassIn(t.rel.Namespace, name) != 0 ||
		slices.ContainsFunc(t.rel.AllIndexes(), func(index schema.Index) bool { return index.Name == name })
}

// constraintTaken reports whether any constraint in the table's schema has the name.
func (t *tableEdit) constraintTaken(name string) bool {
	others := t.catalog().ConstraintsNamed(t.rel.Namespace, name)
	stored := t.catalog().Relation(t.rel.OID)
	if stored != nil && stored.Namespace == t.rel.Namespace && stored.Constraint(name) != nil {
		others--
	}
	return t.rel.Constraint(name) != nil || others > 0
}

func relationsIn(cat *schema.Catalog, namespace types.OID) []*schema.Relation {
	return slices.DeleteFunc(schema.All[*schema.Relation](cat), func(rel *schema.Relation) bool {
		return rel.Namespace != namespace
	})
}
