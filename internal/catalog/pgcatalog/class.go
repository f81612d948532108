package pgcatalog

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

const pageSize = 8192

func (n names) relations() []*schema.Relation { return schema.All[*schema.Relation](n.cat) }

// relationsOf lists the relations whose relkind is one of the given ones. A partitioned table counts as a table.
func (s *scan) relationsOf(kinds ...schema.Kind) []*schema.Relation {
	return slices.DeleteFunc(s.relations(), func(rel *schema.Relation) bool {
		return !slices.Contains(kinds, choose(rel.Kind == schema.Partitioned, schema.Table, relKind(rel)))
	})
}

func (n names) schemaOf(rel *schema.Relation) string { return n.cat.Namespace(rel.Namespace).Name }

// hasTriggers is true where PostgreSQL would have a foreign key's triggers:
// psql and pg_dump look for foreign keys only then.
func (n names) hasTriggers(rel *schema.Relation) bool {
	return countConstraints(rel, 'f') > 0 || len(n.cat.ReferencesTo(rel.OID)) > 0
}

func countConstraints(rel *schema.Relation, kind byte) (n int) {
	for i := range rel.Constraints {
		if rel.Constraints[i].Kind == kind {
			n++
		}
	}
	return n
}

func (s *scan) classes() {
	for _, rel := range s.relations() {
		common := func(oid types.OID, name string) row {
			return row{"oid": oid, "relname": name, "relnamespace": rel.Namespace, "relowner": rel.Owner,
				"relispopulated": true,
				"relpersistence": choose(rel.Temporary, "t", choose(rel.Unlogged, "u", "p")), "relreplident": "n"}
		}
		r := merged(common(rel.OID, rel.Name),
			row{"reltype": rel.RowType, "relkind": relKind(rel), "relnatts": rel.LastNum,
				"reltuples": -1.0, "relhasindex": len(rel.Indexes)+len(rel.ExprIndexes) > 0,
				"relchecks":   countConstraints(rel, 'c'),
				"relhasrules": rel.HasQuery(), "relispopulated": !rel.Unpopulated, "relhastriggers": s.hasTriggers(rel),
				"relacl": s.aclItems(rel.ACL), "reloptions": nonEmpty(relationOptions(rel))})
		if relKind(rel) == schema.Table || rel.Materialized {
			r["relam"] = accessMethodOID("heap")
		}
		if rel.Kind == schema.Partitioned {
			r["relreplident"] = "d"
		}
		if rel.Kind == schema.Table {
			rows, bytes := s.host.TableSize(rel.OID)
			merged(r, row{"relfilenode": rel.OID, "relreplident": "d", "reltuples": float64(float32(rows)),
				"relpages": (bytes + pageSize - 1) / pageSize})
		}
		divided := len(s.cat.Partitions(rel)) > 0
		s.emit(merged(r, row{"relispartition": rel.Parent != 0, "relhassubclass": divided,
			"relpartbound": when(rel.Parent != 0, boundMarker)}))
		for _, index := range rel.AllIndexes() {
			s.emit(merged(common(index.OID, index.Name), row{
				"relkind": choose(rel.Kind == schema.Partitioned, "I", "i"),
				"relam":   accessMethodOID(methodOf(&index)), "relispartition": index.Parent != 0,
				"relhassubclass": divided,
				"relfilenode":    index.OID, "relnatts": len(index.Columns) + len(index.Include),
				"reltuples": r["reltuples"]}))
		}
	}
}

// relationOptions returns pg_class.reloptions, which pg_dump writes back as WITH (...).
func relationOptions(rel *schema.Relation) []string {
	if len(rel.Exclusive) == 0 || rel.Kind == schema.Foreign {
		return rel.Settings
	}
	return slices.Concat([]string{"exclusive=" + columnList(rel, rel.Exclusive)}, rel.Settings)
}

func columnList(rel *schema.Relation, nums []int16) string {
	list := rel.ColumnNames(nums)
	for i, name := range list {
		list[i] = types.QuoteIdent(name)
	}
	return strings.Join(list, ", ")
}

// attributes also lists the numbers of dropped columns, since pg_dump insists on an unbroken series.
func (s *scan) attributes() {
	for _, rel := range s.relations() {
		next := int16(1)
		fillTo := func(num int16) {
			for ; next < num; next++ {
				s.emit(row{"attrelid": rel.OID, "attname": fmt.Sprintf("........pg.dropped.%d........", next),
					"attnum": next,
					"attlen": -1, "attcacheoff": -1, "atttypmod": -1, "attalign": "i", "attstorage": "p",
					"attisdropped": true, "attislocal": true})
			}
			next++
		}
		for _, c := range rel.Columns {
			fillTo(c.Num)
			s.emit(merged(attribute(rel.OID, c), row{"attacl": s.aclItems(c.ACL),
				"attislocal": rel.Parent == 0, "attinhcount": choose(rel.Parent == 0, 0, 1)}))
		}
		fillTo(rel.LastNum + 1)
		for _, index := range rel.AllIndexes() {
			for _, c := range s.indexColumns(rel, &index) {
				s.emit(attribute(index.OID, c))
			}
		}
	}
}

func attribute(class types.OID, c schema.Column) row {
	info, declared := types.Lookup(c.Type.OID), declaredType(c.Type, c.Domain)
	return row{"attrelid": class, "attname": c.Name, "atttypid": declared.OID, "attstattarget": -1, "attlen": info.Len,
		"attnum": c.Num, "attndims": choose(declared.IsArray(), 1, 0), "attcacheoff": -1, "atttypmod": declared.Mod,
		"attbyval": info.ByValue, "attalign": info.Align, "attstorage": info.Storage, "attnotnull": c.NotNull,
		"atthasdef": c.Default != "", "attidentity": c.Identity, "attgenerated": choose(c.Generated, "s", ""),
		"attislocal": true, "attcollation": collationOf(c), "attfdwoptions": optionList(c.Options)}
}

// columnDefault is a row of pg_attrdef.
type columnDefault struct {
	oid    types.OID
	rel    *schema.Relation
	column schema.Column
}

// columnDefaults numbers the defaults. The numbers hold for one snapshot of the metadata.
func (n names) columnDefaults(relations []*schema.Relation) iter.Seq[columnDefault] {
	return func(yield func(columnDefault) bool) {
		for _, rel := range relations {
			oid := schema.FirstFreeOID + types.OID(n.cat.DefaultsBefore(rel.OID))
			for _, c := range rel.Columns {
				if c.Default == "" {
					continue
				}
				oid++
				if !yield(columnDefault{oid, rel, c}) {
					return
				}
			}
		}
	}
}

// defaults shows stored SQL where PostgreSQL has a node tree. It is pg_get_expr's input.
func (s *scan) defaults() {
	for d := range s.columnDefaults(s.relations()) {
		s.emit(row{"oid": d.oid, "adrelid": d.rel.OID, "adnum": d.column.Num, "adbin": d.column.Default})
	}
}

func (s *scan) constraints() {
	s.domainConstraints()
	for _, rel := range s.relations() {
		for _, con := range rel.Constraints {
			r := row{"oid": con.OID, "conname": con.Name, "connamespace": rel.Namespace, "contype": con.Kind,
				"condeferrable": con.Deferrable, "condeferred": con.Deferred,
				"convalidated": !con.NotValid, "conrelid": rel.OID, "conindid": con.Index,
				"conislocal": con.Parent == 0, "coninhcount": choose(con.Parent == 0, 0, 1),
				"conparentid":  choose(con.Kind == 'c', 0, con.Parent),
				"connoinherit": con.Kind != 'c', "conkey": nonEmpty(con.Columns), "conbin": nonEmpty(con.Check),
				"confupdtype": " ", "confdeltype": " ", "confmatchtype": " "}
			if con.Kind == 'f' {
				merged(r, row{"confrelid": con.References, "confkey": con.ReferencedColumns,
					"confupdtype": con.OnUpdate,
					"confdeltype": con.OnDelete, "confmatchtype": choose(con.MatchFull, "f", "s")})
			}
			s.emit(r)
		}
	}
}

func (s *scan) sequences() {
	for _, rel := range s.relationsOf(schema.Sequence) {
		o := rel.Sequence
		s.emit(row{"seqrelid": rel.OID, "seqtypid": o.Type.OID, "seqstart": o.Start, "seqincrement": o.Increment,
			"seqmax": o.Max, "seqmin": o.Min, "seqcache": o.Cache, "seqcycle": o.Cycle})
	}
}

// rules gives each view the rule that defines it in PostgreSQL, under the view's own OID.
func (s *scan) rules() {
	for _, rel := range s.relations() {
		if rel.HasQuery() {
			s.emit(row{"oid": rel.OID, "rulename": "_RETURN", "ev_class": rel.OID, "ev_type": "1", "ev_enabled": "O",
				"is_instead": true, "ev_qual": "<>", "ev_action": rel.ViewSQL})
		}
	}
}
