package pgcatalog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// boundMarker is what pg_class.relpartbound holds. pg_get_expr prints the bounds of the table that it is given.
const boundMarker = "{PARTITIONBOUNDSPEC}"

func (s *scan) inheritance() {
	for _, rel := range s.relations() {
		if rel.Parent != 0 {
			s.emit(row{"inhrelid": rel.OID, "inhparent": rel.Parent, "inhseqno": 1})
		}
		for _, index := range rel.AllIndexes() {
			if index.Parent != 0 {
				s.emit(row{"inhrelid": index.OID, "inhparent": index.Parent, "inhseqno": 1})
			}
		}
	}
}

func (s *scan) partitionedTables() {
	for _, rel := range s.relations() {
		key := rel.Partitioning
		if key == nil {
			continue
		}
		var classes, collations []types.OID
		for _, num := range key.Columns {
			c := rel.Columns[rel.Position(num)]
			classes, collations = append(classes, operatorClassOf(c.Type)), append(collations, collationOf(c))
		}
		r := row{"partrelid": rel.OID, "partstrat": key.Strategy, "partnatts": len(key.Columns),
			"partattrs": key.Columns, "partclass": classes, "partcollation": collations}
		for _, part := range key.Parts {
			if part.Default {
				r["partdefid"] = part.Table
			}
		}
		s.emit(r)
	}
}

// isComplete reports whether an index has its part in every partition of its table.
func (n names) isComplete(rel *schema.Relation, index types.OID) bool {
	return !slices.ContainsFunc(n.cat.Partitions(rel), func(child *schema.Relation) bool {
		return !slices.ContainsFunc(child.AllIndexes(), func(part schema.Index) bool {
			return part.Parent == index && n.isComplete(child, part.OID)
		})
	})
}

func (r reader) partitionBound(rel *schema.Relation) (_ string, err error) {
	if rel == nil || rel.Parent == 0 {
		return "", nil
	}
	parent := r.cat.Relation(rel.Parent)
	key, part := parent.Partitioning, parent.Partitioning.Part(rel.OID)
	list := func(datums []schema.Datum) string {
		texts := make([]string, len(datums))
		for i, d := range datums {
			column := parent.Columns[parent.Position(key.Columns[min(i, len(key.Columns)-1)])]
			text, failure := r.datumText(column.Type.Bare(), d)
			texts[i], err = text, cmp.Or(err, failure)
		}
		return "(" + strings.Join(texts, ", ") + ")"
	}
	sql := "DEFAULT"
	if part.In != nil {
		sql = "FOR VALUES IN " + list(part.In)
	} else if !part.Default {
		sql = "FOR VALUES FROM " + list(part.From) + " TO " + list(part.To)
	}
	return sql, err
}

func (r reader) datumText(t types.Type, d schema.Datum) (string, error) {
	if d.Kind != schema.PlainValue {
		return [...]string{"MINVALUE", "", "MAXVALUE", "NULL"}[d.Kind-schema.MinValue], nil
	}
	value, err := types.Parse(t, d.Text, nil)
	switch {
	case err != nil:
		return "", err
	case t == types.Bool:
		return fmt.Sprint(value), nil
	case d.Text != "" && d.Text[0] != '-' && (t == types.Int4 || t == types.Numeric && strings.Contains(d.Text, ".")):
		return d.Text, nil
	}
	return "'" + strings.ReplaceAll(types.ToText(t, value, r.env.Format), "'", "''") + "'", nil
}

// ancestors lists a partition or a partitioned table and the tables above it. Any other relation gives none.
func (n names) ancestors(oid types.OID) (tables []*schema.Relation) {
	rel := n.cat.Relation(oid)
	if rel == nil || rel.Parent == 0 && rel.Partitioning == nil {
		return nil
	}
	for ; rel != nil; rel = n.cat.Relation(rel.Parent) {
		tables = append(tables, rel)
	}
	return tables
}

func partitionTree(c *fn.Call, a []types.Value, emit emitter) error {
	r := newReader(c.Env)
	above := r.ancestors(args(a).oid(0))
	if above == nil {
		return nil
	}
	for _, rel := range r.cat.PartitionTree(above[0]) {
		level := len(r.ancestors(rel.OID)) - len(above)
		err := emit(int64(rel.OID), when(rel.Parent != 0, int64(rel.Parent)), rel.Partitioning == nil, int64(level))
		if err != nil {
			return err
		}
	}
	return nil
}

func partitionFunctions() []*fn.Function {
	ancestors := records("pg_partition_ancestors", []types.Field{field("relid", types.RegClass)},
		func(c *fn.Call, a []types.Value, emit emitter) error {
			for _, rel := range newReader(c.Env).ancestors(args(a).oid(0)) {
				if err := emit(int64(rel.OID)); err != nil {
					return err
				}
			}
			return nil
		}, types.RegClass)
	ancestors.Result = types.RegClass
	treeColumns := []types.Field{
		field("relid", types.RegClass), field("parentrelid", types.RegClass), field("isleaf", types.Bool),
		field("level", types.Int4),
	}
	return []*fn.Function{
		ancestors,
		records("pg_partition_tree", treeColumns, partitionTree, types.RegClass),
		reading("pg_partition_root", types.RegClass, func(r reader, a args) any {
			if above := r.ancestors(a.oid(0)); above != nil {
				return above[len(above)-1].OID
			}
			return nil
		}, types.RegClass),
		reading("pg_get_partkeydef", types.Text, func(r reader, a args) any {
			rel := r.cat.Relation(a.oid(0))
			if rel == nil || rel.Partitioning == nil {
				return nil
			}
			key := rel.Partitioning
			return choose(key.Strategy == 'l', "LIST (", "RANGE (") + columnList(rel, key.Columns) + ")"
		}, types.Oid),
	}
}
