package schema

import (
	"cmp"
	"sync"

	"github.com/probdb/probdb/internal/types"
)

// Key says how a value in a column of a system relation leads to the relations that its rows describe.
type Key uint8

// The kinds of key. An index or a constraint stands for its table.
const (
	NoKey Key = iota
	ByOID
	ByName
	ByRowType
	ByParent // The OID of what the relations are partitions of.
)

// keyedColumns lists the columns by which the system relations find their rows.
var keyedColumns = map[string]map[string]Key{
	"pg_attrdef":           {"adrelid": ByOID},
	"pg_attribute":         {"attrelid": ByOID},
	"pg_class":             {"oid": ByOID, "relname": ByName},
	"pg_constraint":        {"oid": ByOID, "conrelid": ByOID},
	"pg_description":       {"objoid": ByOID},
	"pg_index":             {"indexrelid": ByOID, "indrelid": ByOID},
	"pg_indexes":           {"tablename": ByName, "indexname": ByName},
	"pg_inherits":          {"inhrelid": ByOID, "inhparent": ByParent},
	"pg_matviews":          {"matviewname": ByName},
	"pg_partitioned_table": {"partrelid": ByOID},
	"pg_rewrite":           {"oid": ByOID, "ev_class": ByOID},
	"pg_sequence":          {"seqrelid": ByOID},
	"pg_sequences":         {"sequencename": ByName},
	"pg_stat_all_tables":   {"relid": ByOID, "relname": ByName},
	"pg_stat_user_tables":  {"relid": ByOID, "relname": ByName},
	"pg_tables":            {"tablename": ByName},
	"pg_type":              {"oid": ByRowType, "typname": ByName, "typrelid": ByOID},
	"pg_views":             {"viewname": ByName},
	"columns":              {"table_name": ByName},
	"key_column_usage":     {"table_name": ByName},
	"table_constraints":    {"table_name": ByName},
	"tables":               {"table_name": ByName},
	"views":                {"table_name": ByName},
}

// Key returns the kind of key that the column at a position is.
func (r *Relation) Key(position int) Key {
	if r.Kind != Virtual {
		return NoKey
	}
	return keyedColumns[r.Name][r.Columns[position].Name]
}

// Find returns the relations that a key leads to. Some may be nil.
func (c *Catalog) Find(key Key, value types.Value) (found []*Relation) {
	if key == ByName {
		for _, namespace := range All[*Namespace](c) {
			found = append(found, c.holder(c.ClassIn(namespace.OID, value.(string))))
		}
		return found
	}
	oid := types.OID(value.(int64))
	if key == ByRowType {
		return []*Relation{c.WithRowType(oid)}
	}
	rel := c.holder(oid)
	if key == ByParent && rel != nil {
		return c.Partitions(rel)
	}
	return []*Relation{rel}
}

// holder returns the relation with an OID, or else the table that has such an index or constraint.
func (c *Catalog) holder(oid types.OID) *Relation { return cmp.Or(c.Relation(oid), c.Parent(oid)) }

// numbering holds what only the system relations need of a state.
type numbering struct {
	once     sync.Once
	rowTypes map[types.OID]types.OID // From a row type to its relation.
	defaults map[types.OID]int       // See DefaultsBefore.
}

func (c *Catalog) number() *numbering {
	objects, n := c.Objects(), &c.derived.numbering
	n.once.Do(func() {
		n.rowTypes, n.defaults = make(map[types.OID]types.OID, len(objects)), map[types.OID]int{}
		counts := map[types.OID]int{} // Of each database's defaults so far.
		for _, o := range objects {
			if r, ok := o.(*Relation); ok {
				n.add(r, counts)
			}
		}
	})
	return n
}

func (n *numbering) add(r *Relation, counts map[types.OID]int) {
	if r.RowType != 0 {
		n.rowTypes[r.RowType] = r.OID
	}
	before := counts[r.Home()]
	for i := range r.Columns {
		if r.Columns[i].Default != "" {
			n.defaults[r.OID] = before
			counts[r.Home()]++
		}
	}
}

// WithRowType returns the relation whose rows have the given type.
func (c *Catalog) WithRowType(oid types.OID) *Relation { return c.Relation(c.number().rowTypes[oid]) }

// DefaultsBefore counts, for a relation with a column default, those of its database's earlier relations.
func (c *Catalog) DefaultsBefore(rel types.OID) int { return c.number().defaults[rel] }
