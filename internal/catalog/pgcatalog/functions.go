package pgcatalog

import (
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/types"
)

// Functions returns the functions over metadata, for fn.NewRegistry.
func Functions() []*fn.Function {
	return slices.Concat(nameFunctions(), visibilityFunctions(), definitionFunctions(), commentFunctions(),
		aclFunctions(),
		privilegeFunctions(), sizeFunctions(), propertyFunctions(), absentFunctions(), encodingFunctions(),
		informationFunctions(), enumFunctions(), objectFunctions(), partitionFunctions())
}

// args are a call's arguments.
type args []types.Value

func (a args) oid(i int) types.OID { return types.OID(a[i].(int64)) }
func (a args) int(i int) int       { return int(a[i].(int64)) }
func (a args) text(i int) string   { return a[i].(string) }

// flag reads a boolean that is false if left out.
func (a args) flag(i int) bool { return i < len(a) && a[i] == true }

// lookup is the body of a function that cannot fail. It returns what convert accepts.
type lookup func(reader, args) any

// stable declares a function that reads the metadata.
func stable(name string, result types.Type, body func(reader, args) (any, error), params ...types.Type) *fn.Function {
	return &fn.Function{Name: name, Args: params, Result: result, Volatility: fn.Stable,
		Scalar: func(c *fn.Call, values []types.Value) (types.Value, error) {
			v, err := body(newReader(c.Env), values)
			if sql, ok := v.(string); ok && printsSQL(name) && c.Env.Format != nil && c.Env.Format.QuoteAll {
				v = sqlplan.QuoteNames(sql)
			}
			return convert(result, v), err
		}}
}

// printsSQL reports whether a function's result is a definition.
func printsSQL(name string) bool {
	return name == "format_type" || name == "pg_get_expr" ||
		strings.HasPrefix(name, "pg_get_") && strings.HasSuffix(name, "def")
}

func reading(name string, result types.Type, body lookup, params ...types.Type) *fn.Function {
	return stable(name, result, func(r reader, a args) (any, error) { return body(r, a), nil }, params...)
}

// pure declares a function of its arguments alone.
func pure(name string, result types.Type, body func(args) (any, error), params ...types.Type) *fn.Function {
	return &fn.Function{Name: name, Args: params, Result: result,
		Scalar: func(_ *fn.Call, values []types.Value) (types.Value, error) {
			v, err := body(values)
			return convert(result, v), err
		}}
}

type emitter = func(...types.Value) error

// records declares a function that returns a set of records.
func records(
	name string, columns []types.Field, body func(*fn.Call, []types.Value, emitter) error, params ...types.Type,
) *fn.Function {
	return &fn.Function{
		Name:       name,
		Args:       params,
		Result:     types.RecordType,
		Columns:    columns,
		Volatility: fn.Stable,
		Rows:       body,
	}
}

func field(name string, t types.Type) types.Field { return types.Field{Name: name, Type: t} }

// identify reads an argument that is an OID, or the name of an object of a reg* type.
func (n names) identify(t types.Type, v types.Value) (types.OID, error) {
	if name, ok := v.(string); ok {
		return n.find(t, name)
	}
	return types.OID(v.(int64)), nil
}

func formatType(r reader, a args) any {
	if a[0] == nil {
		return nil
	}
	mod, hasMod := a[1].(int64)
	if name, found := r.typeName(a.oid(0), int32(mod), hasMod); found {
		return name
	}
	return choose(a.oid(0) == 0, "-", "???")
}

func (n names) pathNames(implicit bool) []string {
	list := []string{}
	for _, namespace := range n.cat.Path(n.scope, implicit) {
		list = append(list, namespace.Name)
	}
	return list
}

func nameFunctions() []*fn.Function {
	format := reading("format_type", types.Text, formatType, types.Oid, types.Int4)
	format.TakesNulls = true
	all := []*fn.Function{
		format,
		reading("current_schema", types.Name, func(r reader, _ args) any {
			return nonEmpty(append(r.pathNames(false), "")[0])
		}),
		reading("current_schemas", types.Name.Array(), func(r reader, a args) any {
			return r.pathNames(a.flag(0))
		}, types.Bool),
		reading("pg_get_userbyid", types.Name, func(r reader, a args) any {
			return r.cat.RoleName(a.oid(0))
		}, types.Oid),
		reading("pg_is_other_temp_schema", types.Bool, func(r reader, a args) any {
			return r.otherTemporary(a.oid(0))
		}, types.Oid),
		reading("pg_my_temp_schema", types.Oid, func(r reader, _ args) any {
			if n := r.cat.NamespaceNamed(r.scope.TempSchema); n != nil {
				return n.OID
			}
			return 0
		}),
		records("pg_options_to_table", []types.Field{
			field("option_name", types.Text), field("option_value", types.Text),
		},
			optionsToTable, types.Text.Array()),
		records("pg_get_keywords", []types.Field{field("word", types.Text), field("catcode", types.Char),
			field("barelabel", types.Bool),
			field("catdesc", types.Text), field("baredesc", types.Text)}, keywords),
	}
	for name, t := range map[string]types.Type{"class": types.RegClass, "type": types.RegType,
		"namespace": types.RegNamespace,
		"role":      types.RegRole, "proc": types.RegProc, "procedure": types.RegProcedure, "oper": types.RegOper,
		"operator": types.RegOperator} {
		all = append(all, stable("to_reg"+name, t, func(r reader, a args) (any, error) {
			oid, err := r.find(t, a.text(0))
			return when(err == nil, oid), unlessMissing(err)
		}, types.Text))
	}
	slices.SortFunc(all, func(a, b *fn.Function) int { return strings.Compare(a.Name, b.Name) })
	return all
}

// unlessMissing drops an error that says only that a name means no one object.
func unlessMissing(err error) error {
	for _, code := range []string{
		pgerr.UndefinedTable, pgerr.UndefinedObject, pgerr.UndefinedFunction, pgerr.AmbiguousFunction,
		pgerr.InvalidSchemaName,
	} {
		if pgerr.Is(err, code) {
			return nil
		}
	}
	return err
}

func optionsToTable(_ *fn.Call, a []types.Value, emit emitter) error {
	for _, v := range a[0].(*types.Array).Values {
		option, _ := v.(string)
		name, value, hasValue := strings.Cut(option, "=")
		if err := emit(name, when(hasValue, value)); err != nil {
			return err
		}
	}
	return nil
}

func keywords(_ *fn.Call, _ []types.Value, emit emitter) error {
	descriptions := map[byte]string{'U': "unreserved", 'C': "unreserved (cannot be function or type name)",
		'T': "reserved (can be function or type name)", 'R': "reserved"}
	for _, k := range sqlplan.Keywords() {
		err := emit(k.Word, string(k.Category), k.BareLabel, descriptions[k.Category],
			choose(k.BareLabel, "can be bare label", "requires AS"))
		if err != nil {
			return err
		}
	}
	return nil
}

// visibilityFunctions tell whether an object's bare name finds it. They give NULL for no object.
func visibilityFunctions() []*fn.Function {
	visible := func(kind string, body func(reader, types.OID) any) *fn.Function {
		return reading("pg_"+kind+"_is_visible", types.Bool, func(r reader, a args) any {
			return body(r, a.oid(0))
		}, types.Oid)
	}
	class := func(r reader, oid types.OID) any {
		_, name := r.class(oid)
		return when(name != "", r.cat.Visible(r.scope, oid, name))
	}
	among := func(list func() []builtin) func(reader, types.OID) any {
		return func(_ reader, oid types.OID) any {
			return when(slices.ContainsFunc(list(), func(b builtin) bool { return b.oid == oid }), true)
		}
	}
	routine := func(syntax fn.Syntax) func(reader, types.OID) any {
		return func(r reader, oid types.OID) any {
			f := r.routine(syntax, oid)
			return when(f != nil, f != nil && r.routineVisible(f))
		}
	}
	return []*fn.Function{
		visible("table", class),
		visible("type", func(r reader, oid types.OID) any {
			if t := r.userType(oid); t != nil {
				return r.cat.TypeVisible(r.scope, t)
			}
			if types.Lookup(oid) != nil && !types.IsUserType(oid) {
				return true
			}
			if rel := r.cat.WithRowType(oid); rel != nil {
				return class(r, rel.OID)
			}
			return nil
		}),
		visible("function", routine(fn.ByName)),
		visible("operator", routine(fn.Operator)),
		visible("collation", among(collationList)),
		visible("opclass", among(operatorClassList)),
		visible("opfamily", among(operatorClassList)),
	}
}

// absentFunctions describe kinds of object that probdb does not have. They give
// NULL, or no rows, as PostgreSQL's do for an OID that is not of their kind.
func absentFunctions() (all []*fn.Function) {
	add := func(name string, result types.Type, params ...types.Type) {
		all = append(all, reading(name, result, func(reader, args) any { return nil }, params...))
	}
	for _, name := range []string{
		"triggerdef", "partition_constraintdef", "statisticsobjdef", "statisticsobjdef_columns",
		"function_sqlbody",
	} {
		add("pg_get_"+name, types.Text, types.Oid)
	}
	for _, kind := range []string{"conversion", "statistics_obj", "ts_config", "ts_dict", "ts_parser", "ts_template"} {
		add("pg_"+kind+"_is_visible", types.Bool, types.Oid)
	}
	add("pg_get_triggerdef", types.Text, types.Oid, types.Bool)
	add("pg_relation_filepath", types.Text, types.RegClass)
	add("pg_get_replica_identity_index", types.RegClass, types.RegClass)
	return all
}

// propertyFunctions tell what can be done with a relation, an index or an access method.
func propertyFunctions() []*fn.Function {
	isTable := func(r reader, a args) bool {
		rel := r.cat.Relation(a.oid(0))
		return rel != nil && rel.Kind == schema.Table
	}
	const deletes, allEvents = 16, 4 | 8 | 16 // UPDATE, INSERT and DELETE.
	return []*fn.Function{
		reading("pg_relation_is_updatable", types.Int4, func(r reader, a args) any {
			rel := r.cat.Relation(a.oid(0))
			if rel == nil {
				return 0
			}
			rows, _ := r.writable(rel)
			return choose(r.insertable(rel), allEvents, choose(rows, deletes, 0))
		}, types.RegClass, types.Bool),
		reading("pg_column_is_updatable", types.Bool, func(r reader, a args) any {
			rel := r.cat.Relation(a.oid(0))
			if rel == nil || rel.Position(int16(a.int(1))) < 0 {
				return false
			}
			_, columns := r.writable(rel)
			return columns[rel.Position(int16(a.int(1)))]
		}, types.RegClass, types.Int2, types.Bool),
		reading("pg_relation_is_publishable", types.Bool, func(reader, args) any { return false }, types.RegClass),
		reading("pg_stat_get_numscans", types.Int8, func(reader, args) any { return int64(0) }, types.Oid),
		reading("row_security_active", types.Bool, func(reader, args) any { return false }, types.Text),
		reading("row_security_active", types.Bool, func(reader, args) any { return false }, types.Oid),
		reading("pg_relation_filenode", types.Oid, func(r reader, a args) any {
			return when(isTable(r, a), a.oid(0))
		}, types.RegClass),
		reading("pg_tablespace_location", types.Text, func(reader, args) any { return "" }, types.Oid),
		reading("pg_sequence_last_value", types.Int8, func(r reader, a args) any {
			if rel := r.cat.Relation(a.oid(0)); rel != nil {
				return r.lastValue(rel)
			}
			return nil
		}, types.RegClass),
		reading("pg_indexam_has_property", types.Bool, func(_ reader, a args) any {
			btree := a.oid(0) == accessMethodOID("btree")
			return map[string]any{"can_order": btree, "can_unique": btree, "can_multi_col": true, "can_include": true,
				"can_exclude": false}[strings.ToLower(a.text(1))]
		}, types.Oid, types.Text),
		reading("pg_index_column_has_property", types.Bool, func(r reader, a args) any {
			_, index := r.index(a.oid(0))
			if index == nil || a.int(1) < 1 || a.int(1) > len(index.Columns) {
				return nil
			}
			key, ordered := keyOf(index, a.int(1)-1), index.Method == ""
			return map[string]any{
				"orderable":   ordered,
				"asc":         ordered && !key.Descending,
				"desc":        ordered && key.Descending,
				"nulls_first": ordered && key.NullsFirst,
				"nulls_last":  ordered && !key.NullsFirst,
			}[strings.ToLower(a.text(2))]
		}, types.RegClass, types.Int4, types.Text),
	}
}

// encodingFunctions use PostgreSQL's numbers for encodings.
func encodingFunctions() []*fn.Function {
	encodings := strings.Fields(
		`SQL_ASCII EUC_JP EUC_CN EUC_KR EUC_TW EUC_JIS_2004 UTF8 MULE_INTERNAL LATIN1 LATIN2 LATIN3 LATIN4
		LATIN5 LATIN6 LATIN7 LATIN8 LATIN9 LATIN10 WIN1256 WIN1258 WIN866 WIN874 KOI8R WIN1251 WIN1252
		ISO_8859_5 ISO_8859_6 ISO_8859_7 ISO_8859_8 WIN1250 WIN1253 WIN1254 WIN1255 WIN1257 KOI8U
		SJIS BIG5 GBK UHC GB18030 JOHAB SHIFT_JIS_2004`)
	plain := strings.NewReplacer("-", "", "_", "")
	return []*fn.Function{
		pure("getdatabaseencoding", types.Name, func(args) (any, error) { return encodings[encodingUTF8], nil }),
		pure("pg_encoding_to_char", types.Name, func(a args) (any, error) {
			if n := a.int(0); n >= 0 && n < len(encodings) {
				return encodings[n], nil
			}
			return "", nil
		}, types.Int4),
		pure("pg_char_to_encoding", types.Int4, func(a args) (any, error) {
			return slices.IndexFunc(encodings, func(name string) bool {
				return strings.EqualFold(plain.Replace(name), plain.Replace(a.text(0)))
			}), nil
		}, types.Name),
	}
}
