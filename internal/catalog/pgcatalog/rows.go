package pgcatalog

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// row holds values by column name, as Go types that convert accepts. A column
// that is left out is NULL or, if it is NOT NULL, its type's zero.
type row = map[string]any

// merged returns the first row with the others' columns added.
func merged(first row, others ...row) row {
	for _, other := range others {
		maps.Copy(first, other)
	}
	return first
}

// reader is a statement's view of the metadata.
type reader struct {
	names
	host Host
	env  *fn.Env
}

func newReader(env *fn.Env) reader {
	host := env.Host.(Host)
	return reader{names{host.Catalog(), host.Scope(), host.Registry()}, host, env}
}

// scan computes one relation. After an error it ignores the remaining rows.
type scan struct {
	reader
	rel   *schema.Relation
	batch *vec.Batch
	err   error
	// lookup is nil if all rows are wanted.
	lookup *keyLookup
}

// Rows computes all columns of a system relation or of a sequence. Given keys, it
// may leave out the rows that have none of them in the keyed column at a position.
func Rows(env *fn.Env, rel *schema.Relation, position int, keys *vec.Vector) (*vec.Batch, error) {
	s := &scan{reader: newReader(env), rel: rel, batch: &vec.Batch{}}
	if keys != nil {
		s.lookup = newLookup(s.cat, rel, position, keys)
	}
	for _, c := range rel.Columns {
		s.batch.Cols = append(s.batch.Cols, vec.New(c.Type))
	}
	if rel.Kind == schema.Sequence {
		last, called, err := s.host.SequenceState(rel.OID)
		s.fail(err)
		s.emit(row{"last_value": last, "is_called": called})
	} else if fill := sources(rel.Namespace)[rel.Name]; fill != nil {
		fill(s)
	}
	return s.batch, s.err
}

// sources gives what fills each relation of a system schema. The relations
// without one list kinds of object that probdb does not have, and are empty.
func sources(namespace types.OID) map[string]func(*scan) {
	if namespace == schema.InformationSchema {
		return informationSources()
	}
	return map[string]func(*scan){
		"pg_aggregate": (*scan).aggregates, "pg_am": (*scan).accessMethods, "pg_attrdef": (*scan).defaults,
		"pg_attribute": (*scan).attributes, "pg_auth_members": (*scan).members, "pg_authid": (*scan).authIDs,
		"pg_available_extension_versions": (*scan).extensionVersions,
		"pg_available_extensions":         (*scan).availableExtensions,
		"pg_cast":                         (*scan).casts, "pg_class": (*scan).classes,
		"pg_collation":  (*scan).collations,
		"pg_constraint": (*scan).constraints, "pg_cursors": (*scan).sessionRows, "pg_database": (*scan).databases,
		"pg_db_role_setting": (*scan).roleSettings, "pg_default_acl": (*scan).defaultACLs,
		"pg_depend":      (*scan).dependencies,
		"pg_description": (*scan).descriptions, "pg_extension": (*scan).extensions,
		"pg_foreign_data_wrapper": (*scan).wrappers,
		"pg_foreign_server":       (*scan).servers, "pg_foreign_table": (*scan).foreignTables,
		"pg_group": (*scan).groups,
		"pg_index": (*scan).indexes, "pg_indexes": (*scan).indexList, "pg_init_privs": (*scan).initialPrivileges,
		"pg_language": (*scan).languages, "pg_namespace": (*scan).namespaces, "pg_opclass": (*scan).operatorClasses,
		"pg_operator": (*scan).operators, "pg_opfamily": (*scan).operatorFamilies,
		"pg_prepared_statements": (*scan).sessionRows,
		"pg_proc":                (*scan).procedures, "pg_rewrite": (*scan).rules, "pg_roles": (*scan).roles,
		"pg_sequence": (*scan).sequences, "pg_sequences": (*scan).sequenceList, "pg_settings": (*scan).sessionRows,
		"pg_shadow": (*scan).users, "pg_shdepend": (*scan).sharedDependencies,
		"pg_shdescription": (*scan).sharedDescriptions,
		"pg_stat_activity": (*scan).sessionRows, "pg_stat_all_indexes": (*scan).indexStatistics,
		"pg_stat_all_tables": (*scan).tableStatistics, "pg_stat_database": (*scan).databaseStatistics,
		"pg_stat_user_indexes": (*scan).indexStatistics, "pg_stat_user_tables": (*scan).tableStatistics,
		"pg_statio_user_tables": (*scan).ioStatistics, "pg_tables": (*scan).tableList,
		"pg_tablespace": (*scan).tablespaces,
		"pg_type":       (*scan).dataTypes, "pg_user": (*scan).users, "pg_user_mapping": (*scan).mappings,
		"pg_user_mappings": (*scan).mappingList, "pg_views": (*scan).viewList,
		"pg_stat_progress_sampling": (*scan).sessionRows,
		"pg_inherits":               (*scan).inheritance, "pg_partitioned_table": (*scan).partitionedTables,
		"pg_enum": (*scan).enumLabels, "pg_matviews": (*scan).materializedViewList,
	}
}

func (s *scan) sessionRows() {
	for _, r := range s.host.SessionRows(s.rel.Name) {
		s.emit(r)
	}
}

func (s *scan) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// text passes on the result of printing a definition, and keeps its error.
func (s *scan) text(printed string, err error) string {
	s.fail(err)
	return printed
}

func (s *scan) emit(r row) {
	if s.batch.N%256 == 0 {
		s.fail(pgerr.Interrupted(s.env.Ctx))
	}
	if s.err != nil {
		return
	}
	used := 0
	for i := range s.rel.Columns {
		c := &s.rel.Columns[i]
		v, given := r[c.Name]
		if given {
			used++
		} else if c.NotNull {
			v = zero(c.Type)
		}
		s.batch.Cols[i].Append(convert(c.Type, v))
	}
	s.batch.N++
	if used != len(r) {
		s.fail(fmt.Errorf("catalog: %s lacks one of the columns %v", s.rel.Name, slices.Sorted(maps.Keys(r))))
	}
}

// emitKnown is emit for a row that may describe more than the relation shows.
func (s *scan) emitKnown(r row) {
	maps.DeleteFunc(r, func(name string, _ any) bool { return s.rel.Find(name) < 0 })
	s.emit(r)
}

func zero(t types.Type) any {
	switch t.Kind() {
	case types.KindInt:
		return int64(0)
	case types.KindBool:
		return false
	case types.KindFloat:
		return 0.0
	case types.KindString:
		return ""
	}
	return []types.OID{}
}

// convert turns a Go value into a value of type t. A nil slice or time is NULL,
// and a boolean in a text column is the standard's YES or NO.
func convert(t types.Type, v any) types.Value {
	switch v := v.(type) {
	case types.OID:
		return int64(v)
	case int:
		return int64(v)
	case int16:
		return int64(v)
	case int32:
		return int64(v)
	case schema.Kind:
		return string(rune(v))
	case byte:
		if v == 0 {
			return ""
		}
		return string(rune(v))
	case bool:
		if t.Kind() == types.KindString {
			return choose(v, "YES", "NO")
		}
	case *time.Time:
		if v == nil {
			return nil
		}
		return types.FromTime(*v)
	case []string:
		return arrayOf(t, v)
	case []int16:
		return arrayOf(t, v)
	case []types.OID:
		return arrayOf(t, v)
	}
	return v
}

func arrayOf[T any](t types.Type, list []T) types.Value {
	if list == nil {
		return nil
	}
	values := make([]types.Value, len(list))
	for i, v := range list {
		values[i] = convert(t.Elem(), v)
	}
	if t.OID == types.Int2Vector.OID || t.OID == types.OidVector.OID {
		return types.NewVector(t.Elem(), values)
	}
	return types.NewArray(t.Elem(), values)
}

func choose[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

// when returns v, or NULL if the condition is false.
func when(condition bool, v any) any { return choose(condition, v, nil) }

// nonEmpty returns a string or a list, or NULL if it is empty.
func nonEmpty[T string | []string | []int16](v T) any { return when(len(v) > 0, v) }

// optionList writes options as sorted "name=value", or NULL if there are none.
func optionList(options map[string]string) []string {
	var list []string
	for _, name := range slices.Sorted(maps.Keys(options)) {
		list = append(list, name+"="+options[name])
	}
	return list
}
