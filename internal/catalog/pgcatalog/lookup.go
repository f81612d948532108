package pgcatalog

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// keyLookup narrows a scan to the rows that may have one of some keys in a column.
type keyLookup struct {
	column    string
	keys      map[types.Value]bool
	relations []*schema.Relation // In order of OID.
}

func newLookup(cat *schema.Catalog, rel *schema.Relation, position int, keys *vec.Vector) *keyLookup {
	l := &keyLookup{column: rel.Columns[position].Name, keys: map[types.Value]bool{}}
	for i := range keys.Len() {
		if key := keys.Get(i); key != nil {
			l.keys[key] = true
			l.relations = append(l.relations, cat.Find(rel.Key(position), key)...)
		}
	}
	l.relations = slices.DeleteFunc(l.relations, func(rel *schema.Relation) bool { return rel == nil })
	slices.SortFunc(l.relations, func(a, b *schema.Relation) int { return cmp.Compare(a.OID, b.OID) })
	l.relations = slices.Compact(l.relations)
	return l
}

// relations lists the relations whose rows the scan needs.
func (s *scan) relations() []*schema.Relation {
	if s.lookup != nil {
		return slices.Clone(s.lookup.relations)
	}
	return s.names.relations()
}

// excludes reports whether the scan has no use for a row with this value in a column.
func (s *scan) excludes(column string, value types.Value) bool {
	return s.lookup != nil && s.lookup.column == column && !s.lookup.keys[value]
}
