package pgcatalog

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
)

// informationSources gives what fills each view of information_schema. As the
// standard asks, each shows only the objects that the user owns or has a privilege on.
func informationSources() map[string]func(*scan) {
	return map[string]func(*scan){
		"applicable_roles": (*scan).infoApplicableRoles, "character_sets": (*scan).infoCharacterSets,
		"check_constraints": (*scan).infoChecks, "collations": (*scan).infoCollations,
		"column_options":    (*scan).infoColumnOptions,
		"column_privileges": (*scan).infoColumnPrivileges, "column_udt_usage": (*scan).infoColumnTypes,
		"columns":                 (*scan).infoColumns,
		"constraint_column_usage": (*scan).infoConstraintColumns,
		"constraint_table_usage":  (*scan).infoConstraintTables,
		"domains":                 (*scan).infoDomains, "element_types": (*scan).infoElementTypes,
		"enabled_roles":         (*scan).infoEnabledRoles,
		"foreign_data_wrappers": (*scan).infoWrappers, "foreign_server_options": (*scan).infoServers,
		"foreign_servers":       (*scan).infoServers,
		"foreign_table_options": (*scan).infoForeignTables, "foreign_tables": (*scan).infoForeignTables,
		"information_schema_catalog_name": (*scan).infoCatalogName, "key_column_usage": (*scan).infoKeyColumns,
		"parameters": (*scan).infoParameters, "referential_constraints": (*scan).infoForeignKeys,
		"role_column_grants": (*scan).infoColumnPrivileges, "role_table_grants": (*scan).infoTablePrivileges,
		"routines": (*scan).infoRoutines, "schemata": (*scan).infoSchemata, "sequences": (*scan).infoSequences,
		"table_constraints": (*scan).infoConstraints, "table_privileges": (*scan).infoTablePrivileges,
		"tables":           (*scan).infoTables,
		"usage_privileges": (*scan).infoUsagePrivileges, "user_mapping_options": (*scan).infoMappings,
		"user_mappings":     (*scan).infoMappings,
		"view_column_usage": (*scan).infoViewColumns, "view_table_usage": (*scan).infoViewTables,
		"views": (*scan).infoViews, "domain_constraints": (*scan).infoDomainConstraints,
	}
}

func (n names) database() string { return n.cat.Current().Name }

// threePart fills the columns PREFIX_catalog, PREFIX_schema and PREFIX_name.
func (n names) threePart(prefix, schemaName, name string) row {
	return row{prefix + "_catalog": n.database(), prefix + "_schema": schemaName, prefix + "_name": name}
}

func (n names) named(prefix string, rel *schema.Relation) row {
	return n.threePart(prefix, n.schemaOf(rel), rel.Name)
}

func (n names) owns(o schema.Object) bool {
	return n.cat.ActsAs(n.scope.User, schema.AccessOf(o).Owner)
}

// accessible lists the relations of some kinds that the user owns or has one of the privileges on.
func (s *scan) accessible(privileges schema.Privilege, kinds ...schema.Kind) []*schema.Relation {
	return slices.DeleteFunc(s.relationsOf(kinds...), func(rel *schema.Relation) bool {
		return s.otherTemporary(rel.Namespace) || !s.owns(rel) && !s.holdsOnColumn(rel, schema.AnyColumn, privileges)
	})
}

func (s *scan) accessibleTables(privileges schema.Privilege) []*schema.Relation {
	return s.accessible(privileges, schema.Table, schema.View, schema.Foreign)
}

func (s *scan) infoCatalogName() { s.emit(row{"catalog_name": s.database()}) }

func (s *scan) infoSchemata() {
	for _, n := range schema.All[*schema.Namespace](s.cat) {
		if s.owns(n) || s.holdsAny(n, schema.AllOnSchema) {
			s.emit(row{"catalog_name": s.database(), "schema_name": n.Name, "schema_owner": s.cat.RoleName(n.Owner)})
		}
	}
}

func (s *scan) infoTables() {
	kinds := map[schema.Kind]string{schema.Table: "BASE TABLE", schema.View: "VIEW", schema.Foreign: "FOREIGN",
		schema.Partitioned: "BASE TABLE"}
	for _, rel := range s.accessibleTables(schema.AllOnTable) {
		s.emit(merged(s.named("table", rel),
			row{"table_type": choose(rel.Temporary, "LOCAL TEMPORARY", kinds[relKind(rel)]),
				"is_insertable_into": s.insertable(rel), "is_typed": false}))
	}
}

func (s *scan) infoViews() {
	for _, rel := range s.accessible(schema.AllOnTable, schema.View) {
		writable := s.insertable(rel)
		s.emit(merged(s.named("table", rel),
			row{"check_option": strings.ToUpper(cmp.Or(rel.CheckOption, "none")),
				"is_updatable": writable, "is_insertable_into": writable,
				"is_trigger_updatable": false, "is_trigger_deletable": false, "is_trigger_insertable_into": false,
				"view_definition": when(s.owns(rel), nonEmpty(s.text(s.viewDefinition(rel, false))))}))
	}
}

// eachViewUse passes on the relations, of those that the user owns, that each view reads.
func (s *scan) eachViewUse(visit func(r row, columns []string)) {
	for _, view := range s.relationsOf(schema.View) {
		for _, use := range view.Uses {
			if rel := s.cat.Relation(use.Relation); rel != nil && rel.Kind != schema.Sequence && s.owns(rel) {
				visit(merged(s.named("view", view), s.named("table", rel)), rel.ColumnNames(use.Columns))
			}
		}
	}
}

func (s *scan) infoViewTables() { s.eachViewUse(func(r row, _ []string) { s.emit(r) }) }

func (s *scan) infoViewColumns() { s.eachViewUse(s.emitColumns) }

func (s *scan) emitColumns(r row, columns []string) {
	for _, name := range columns {
		r["column_name"] = name
		s.emit(r)
	}
}

func (s *scan) infoSequences() {
	for _, rel := range s.accessible(schema.AllOnSequence, schema.Sequence) {
		if o := rel.Sequence; !s.feedsIdentity(rel) {
			s.emitKnown(merged(s.named("sequence", rel), typeFacts(o.Type), row{"start_value": fmt.Sprint(o.Start),
				"minimum_value": fmt.Sprint(o.Min), "maximum_value": fmt.Sprint(o.Max),
				"increment": fmt.Sprint(o.Increment), "cycle_option": o.Cycle}))
		}
	}
}

func (s *scan) infoCharacterSets() {
	s.emit(row{"character_set_name": "UTF8", "character_repertoire": "UCS", "form_of_use": "UTF8",
		"default_collate_catalog": s.database(),
		"default_collate_schema":  "pg_catalog", "default_collate_name": "C.UTF-8"})
}

func (s *scan) infoCollations() {
	for _, c := range collationList() {
		s.emit(merged(s.threePart("collation", "pg_catalog", c.name), row{"pad_attribute": "NO PAD"}))
	}
}

func (s *scan) infoEnabledRoles() {
	for _, role := range schema.All[*schema.Role](s.cat) {
		if s.cat.ActsAs(s.scope.User, role.OID) {
			s.emit(row{"role_name": role.Name})
		}
	}
}

func (s *scan) infoApplicableRoles() {
	for _, role := range schema.All[*schema.Role](s.cat) {
		memberships := role.MemberOf
		if role.OID == s.cat.Current().Owner {
			memberships = append(slices.Clone(memberships), schema.Membership{Role: schema.RoleDatabaseOwner})
		}
		for _, m := range memberships {
			if s.cat.ActsAs(s.scope.User, role.OID) {
				s.emit(row{"grantee": role.Name, "role_name": s.cat.RoleName(m.Role), "is_grantable": m.Admin})
			}
		}
	}
}

// eachGrant passes on the given privileges on an object that were granted by or to
// the user. The views named role_* leave out what the user has only as one of PUBLIC.
func (s *scan) eachGrant(access schema.Access, privileges schema.Privilege, visit func(row)) {
	user := s.scope.User
	for _, g := range access.ACL {
		public := g.Grantee == schema.Public
		if !s.cat.ActsAs(user, g.Grantor) && !choose(public, s.rel.Name[:5] != "role_", s.cat.ActsAs(user, g.Grantee)) {
			continue
		}
		g.Privileges &= privileges
		eachPrivilege(g, func(keyword string, grantable bool) {
			visit(row{"grantor": s.cat.RoleName(g.Grantor), "grantee": s.granteeName(g.Grantee, "PUBLIC"),
				"privilege_type": keyword,
				"is_grantable":   grantable || !public && s.cat.ActsAs(g.Grantee, access.Owner)})
		})
	}
}

func (s *scan) infoTablePrivileges() {
	for _, rel := range s.relationsOf(schema.Table, schema.View, schema.Foreign) {
		s.eachGrant(schema.AccessOf(rel), schema.AllOnTable, func(r row) {
			s.emit(merged(r, s.named("table", rel), row{"with_hierarchy": r["privilege_type"] == "SELECT"}))
		})
	}
}

func (s *scan) infoColumnPrivileges() {
	for _, rel := range s.relationsOf(schema.Table, schema.View, schema.Foreign) {
		for _, c := range rel.Columns {
			access := schema.AccessOf(rel)
			access.ACL = slices.Concat(access.ACL, c.ACL)
			seen := map[[4]any]bool{}
			s.eachGrant(access, schema.AllOnColumn, func(r row) {
				key := [4]any{r["grantor"], r["grantee"], r["privilege_type"], r["is_grantable"]}
				if !seen[key] {
					s.emit(merged(r, s.named("table", rel), row{"column_name": c.Name}))
				}
				seen[key] = true
			})
		}
	}
}

func (s *scan) infoUsagePrivileges() {
	add := func(o schema.Object, name row, kind string) {
		s.eachGrant(schema.AccessOf(o), schema.Usage, func(r row) {
			s.emit(merged(r, name, row{"object_type": kind}))
		})
	}
	for _, rel := range s.relationsOf(schema.Sequence) {
		add(rel, s.named("object", rel), "SEQUENCE")
	}
	for _, server := range schema.All[*schema.Server](s.cat) {
		add(server, s.threePart("object", "", server.Name), "FOREIGN SERVER")
	}
}

func (s *scan) routineNames(f *fn.Function) row {
	return s.threePart("specific", s.cat.Namespace(routineSchema(f)).Name, fmt.Sprintf("%s_%d", f.Name, f.OID))
}

func (s *scan) infoRoutines() {
	for _, f := range s.routines(fn.ByName) {
		home, plain := s.cat.Namespace(routineSchema(f)).Name, routineKind(f) == "f"
		s.emit(merged(s.routineNames(f), s.threePart("routine", home, f.Name), s.underlyingType("type_udt", f.Result),
			row{
				"routine_type": when(plain, "FUNCTION"), "data_type": dataType(f.Result), "dtd_identifier": "0",
				"routine_body":       "EXTERNAL",
				"routine_definition": f.Name, "external_language": "INTERNAL", "parameter_style": "GENERAL",
				"is_deterministic": f.Volatility == fn.Immutable, "sql_data_access": "MODIFIES",
				"is_null_call": plain &&
					!f.TakesNulls,
				"schema_level_routine": true, "max_dynamic_result_sets": 0, "security_type": "INVOKER",
				"as_locator":       false,
				"is_udt_dependent": false}))
	}
}

func (s *scan) infoParameters() {
	for _, f := range s.routines(fn.ByName) {
		for i, p := range parametersOf(f) {
			s.emit(merged(s.routineNames(f), s.underlyingType("udt", p.t), row{"ordinal_position": i + 1,
				"parameter_mode": choose(p.mode == 'o', "OUT", "IN"), "is_result": false, "as_locator": false,
				"parameter_name": nonEmpty(p.name),
				"data_type":      dataType(p.t), "dtd_identifier": fmt.Sprint(i + 1),
				"parameter_default": nonEmpty(p.fallback)}))
		}
	}
}

// emitWithOptions emits an object's row or, in a view of options, a row for each of them.
func (s *scan) emitWithOptions(r row, options map[string]string, visible bool) {
	if s.rel.Find("option_name") < 0 {
		s.emit(r)
		return
	}
	for _, name := range slices.Sorted(maps.Keys(options)) {
		s.emitKnown(merged(r, row{"option_name": name, "option_value": when(visible, options[name])}))
	}
}

func (s *scan) serverNames(server *schema.Server) row {
	return row{"foreign_server_catalog": s.database(), "foreign_server_name": server.Name}
}

func (s *scan) usable(server *schema.Server) bool {
	return s.owns(server) || s.holdsAny(server, schema.Usage)
}

func (s *scan) infoWrappers() {
	if s.cat.ActsAs(s.scope.User, schema.FirstUser) {
		s.emit(row{"foreign_data_wrapper_catalog": s.database(), "foreign_data_wrapper_name": Wrapper,
			"authorization_identifier": s.cat.RoleName(schema.FirstUser), "foreign_data_wrapper_language": "c"})
	}
}

func (s *scan) infoServers() {
	for _, server := range schema.All[*schema.Server](s.cat) {
		if s.usable(server) {
			s.emitWithOptions(merged(s.serverNames(server),
				row{"foreign_data_wrapper_catalog": s.database(), "foreign_data_wrapper_name": Wrapper,
					"foreign_server_type": nonEmpty(server.Type), "foreign_server_version": nonEmpty(server.Version),
					"authorization_identifier": s.cat.RoleName(server.Owner)}), server.Options, true)
		}
	}
}

func (s *scan) infoMappings() {
	for _, m := range schema.All[*schema.UserMapping](s.cat) {
		if server := s.cat.Server(m.Server); s.usable(server) {
			s.emitWithOptions(merged(s.serverNames(server),
				row{"authorization_identifier": s.granteeName(m.Role, "PUBLIC")}), m.Options, s.seesOptions(m))
		}
	}
}

func (s *scan) infoForeignTables() {
	for _, rel := range s.accessible(schema.AllOnTable, schema.Foreign) {
		s.emitWithOptions(merged(s.named("foreign_table", rel), s.serverNames(s.cat.Server(rel.Server))),
			ForeignOptions(rel), true)
	}
}

func (s *scan) infoColumnOptions() {
	for _, rel := range s.accessible(schema.AllOnColumn, schema.Foreign) {
		for _, c := range rel.Columns {
			s.emitWithOptions(merged(s.named("table", rel), row{"column_name": c.Name}), c.Options, true)
		}
	}
}
