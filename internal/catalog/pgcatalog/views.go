package pgcatalog

import (
	"github.com/probdb/probdb/internal/catalog/schema"
)

func (s *scan) tableList() {
	for _, rel := range s.relationsOf(schema.Table) {
		s.emit(row{"schemaname": s.schemaOf(rel), "tablename": rel.Name, "tableowner": s.cat.RoleName(rel.Owner),
			"hasindexes": len(rel.AllIndexes()) > 0, "hasrules": false, "hastriggers": s.hasTriggers(rel),
			"rowsecurity": false})
	}
}

// viewList has no definition for a system view, which is not made of SQL.
func (s *scan) viewList() {
	for _, rel := range s.relationsOf(schema.View) {
		s.emit(row{"schemaname": s.schemaOf(rel), "viewname": rel.Name, "viewowner": s.cat.RoleName(rel.Owner),
			"definition": nonEmpty(s.text(s.viewDefinition(rel, false)))})
	}
}

func (s *scan) materializedViewList() {
	for _, rel := range s.relationsOf(materializedView) {
		s.emit(row{"schemaname": s.schemaOf(rel), "matviewname": rel.Name, "matviewowner": s.cat.RoleName(rel.Owner),
			"hasindexes": len(rel.AllIndexes()) > 0, "ispopulated": !rel.Unpopulated,
			"definition": s.text(s.viewDefinition(rel, false))})
	}
}

func (s *scan) indexList() {
	for _, rel := range s.relations() {
		for _, index := range rel.AllIndexes() {
			s.emit(row{"schemaname": s.schemaOf(rel), "tablename": rel.Name, "indexname": index.Name,
				"indexdef": s.text(s.indexDefinition(rel, &index, false))})
		}
	}
}

func (s *scan) sequenceList() {
	for _, rel := range s.relationsOf(schema.Sequence) {
		if s.otherTemporary(rel.Namespace) {
			continue
		}
		o := rel.Sequence
		s.emit(row{"schemaname": s.schemaOf(rel), "sequencename": rel.Name, "sequenceowner": s.cat.RoleName(rel.Owner),
			"data_type": o.Type.OID, "start_value": o.Start, "min_value": o.Min, "max_value": o.Max,
			"increment_by": o.Increment,
			"cycle":        o.Cycle, "cache_size": o.Cache, "last_value": s.lastValue(rel)})
	}
}

// lastValue is NULL for a sequence that is unused, gone, or not the user's to read.
func (r reader) lastValue(sequence *schema.Relation) any {
	last, called, err := r.host.SequenceState(sequence.OID)
	return when(err == nil && called && r.holdsAny(sequence, schema.Select|schema.Usage), last)
}

func (s *scan) storedTables(visit func(rel *schema.Relation, identity row)) {
	for _, rel := range s.relations() {
		if rel.Kind == schema.Table {
			visit(rel, row{"relid": rel.OID, "schemaname": s.schemaOf(rel), "relname": rel.Name})
		}
	}
}

// tableStatistics, like the other statistics views, has NULL for what probdb does not count.
func (s *scan) tableStatistics() {
	s.storedTables(func(rel *schema.Relation, r row) {
		r["n_live_tup"], _ = s.host.TableSize(rel.OID)
		s.emit(r)
	})
}

func (s *scan) ioStatistics() {
	s.storedTables(func(_ *schema.Relation, r row) { s.emit(r) })
}

func (s *scan) indexStatistics() {
	s.storedTables(func(rel *schema.Relation, r row) {
		for _, index := range rel.AllIndexes() {
			s.emit(merged(r, row{"indexrelid": index.OID, "indexrelname": index.Name}))
		}
	})
}

func (s *scan) databaseStatistics() {
	sessions := map[any]int{}
	for _, r := range s.host.SessionRows("pg_stat_activity") {
		sessions[r["datid"]]++
	}
	for _, db := range schema.All[*schema.Database](s.cat) {
		s.emit(row{"datid": db.OID, "datname": db.Name, "numbackends": sessions[int64(db.OID)]})
	}
}
