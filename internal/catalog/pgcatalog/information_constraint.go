package pgcatalog

import (
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
)

// allButSelect are the privileges that let a user see a table's constraints.
const allButSelect = schema.AllOnTable &^ schema.Select

func (s *scan) constraintNames(prefix string, rel *schema.Relation, name string) row {
	return s.threePart(prefix, s.schemaOf(rel), name)
}

// eachNotNull passes on NOT NULL as the standard sees it: a check, which needs a name.
func (s *scan) eachNotNull(rel *schema.Relation, visit func(r row, column string)) {
	for _, c := range rel.Columns {
		if c.NotNull && rel.Kind != schema.Virtual {
			visit(s.constraintNames("constraint", rel, fmt.Sprintf("%d_%d_%d_not_null", rel.Namespace, rel.OID, c.Num)),
				c.Name)
		}
	}
}

func (s *scan) infoConstraints() {
	kinds := map[byte]string{'p': "PRIMARY KEY", 'u': "UNIQUE", 'f': "FOREIGN KEY", 'c': "CHECK"}
	for _, rel := range s.accessible(allButSelect, schema.Table) {
		add := func(r row, con schema.Constraint) {
			s.emit(merged(r, s.named("table", rel), row{"constraint_type": kinds[con.Kind],
				"is_deferrable": con.Deferrable, "initially_deferred": con.Deferred, "enforced": true,
				"nulls_distinct": when(con.Kind == 'u', true)}))
		}
		for _, con := range rel.Constraints {
			add(s.constraintNames("constraint", rel, con.Name), con)
		}
		s.eachNotNull(rel, func(r row, _ string) { add(r, schema.Constraint{Kind: 'c'}) })
	}
}

func (s *scan) infoChecks() {
	s.infoDomainChecks()
	for _, rel := range s.accessible(0, schema.Table, schema.Foreign) {
		for _, con := range rel.Constraints {
			if con.Kind == 'c' {
				sql := s.text(s.constraintDefinition(rel, &con, false))
				s.emit(merged(s.constraintNames("constraint", rel, con.Name), row{"check_clause": sql[len("CHECK "):]}))
			}
		}
		s.eachNotNull(rel, func(r row, column string) {
			s.emit(merged(r, row{"check_clause": column + " IS NOT NULL"}))
		})
	}
}

func (s *scan) infoKeyColumns() {
	for _, rel := range s.accessible(schema.AllOnColumn, schema.Table) {
		for _, con := range rel.Constraints {
			if con.Kind == 'c' {
				continue
			}
			for i, name := range rel.ColumnNames(con.Columns) {
				r := row{"column_name": name, "ordinal_position": i + 1}
				if con.Kind == 'f' {
					key := s.cat.Relation(con.References).Index(con.Index)
					r["position_in_unique_constraint"] = slices.Index(key.Columns, con.ReferencedColumns[i]) + 1
				}
				s.emit(merged(r, s.constraintNames("constraint", rel, con.Name), s.named("table", rel)))
			}
		}
	}
}

func (s *scan) infoForeignKeys() {
	for _, rel := range s.accessible(allButSelect, schema.Table) {
		for _, con := range rel.Constraints {
			if con.Kind != 'f' {
				continue
			}
			r := merged(s.constraintNames("constraint", rel, con.Name),
				row{"match_option": choose(con.MatchFull, "FULL", "NONE"),
					"update_rule": actionName(con.OnUpdate), "delete_rule": actionName(con.OnDelete)})
			parent := s.cat.Relation(con.References)
			if key := constraintOf(parent, parent.Index(con.Index)); key != nil {
				merged(r, s.constraintNames("unique_constraint", parent, key.Name))
			}
			s.emit(r)
		}
	}
}

// eachConstrained passes on, for each constraint, the table that it uses if the
// user owns that: its own, or the one that a foreign key references.
func (s *scan) eachConstrained(visit func(r row, kind byte, columns []string)) {
	for _, rel := range s.relations() {
		for _, con := range rel.Constraints {
			used, columns := rel, con.Columns
			if con.Kind == 'f' {
				used, columns = s.cat.Relation(con.References), con.ReferencedColumns
			}
			if s.owns(used) {
				visit(merged(s.constraintNames("constraint", rel, con.Name), s.named("table", used)), con.Kind,
					used.ColumnNames(columns))
			}
		}
	}
}

func (s *scan) infoConstraintColumns() {
	s.eachConstrained(func(r row, _ byte, columns []string) { s.emitColumns(r, columns) })
}

func (s *scan) infoConstraintTables() {
	s.eachConstrained(func(r row, kind byte, _ []string) {
		if kind != 'c' {
			s.emit(r)
		}
	})
}
