package pgcatalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/types"
)

// expression prints stored SQL, or nothing for none.
func (n names) expression(sql string, pretty bool) (string, error) {
	if sql == "" {
		return "", nil
	}
	return sqlplan.DisplayExpr(n.cat, n.scope, sql, pretty)
}

// expressionList prints a value of pg_node_tree: one expression, or an index's several.
func (n names) expressionList(tree string, pretty bool) (_ string, err error) {
	if one, err := n.expression(tree, pretty); err == nil {
		return one, nil
	}
	list := strings.Split(tree, exprSeparator)
	for i := range list {
		list[i], err = n.expression(list[i], pretty)
		if err != nil {
			return "", err
		}
	}
	return strings.Join(list, ", "), nil
}

// viewDefinition prints a user's view, or nothing for any other relation.
func (n names) viewDefinition(rel *schema.Relation, pretty bool) (string, error) {
	if rel == nil || !rel.HasQuery() {
		return "", nil
	}
	sql, err := sqlplan.DisplayView(n.cat, n.scope, rel.ViewSQL, pretty)
	return " " + strings.TrimSuffix(strings.TrimSpace(sql), ";") + ";", err
}

// relationName qualifies a relation always or, if pretty, only where it must.
func (n names) relationName(rel *schema.Relation, pretty bool) string {
	if pretty {
		return n.className(rel.OID, rel.Namespace, rel.Name)
	}
	return n.qualified(rel.Namespace, rel.Name)
}

// indexKey prints an index's column at a zero-based position, without its order.
func (n names) indexKey(rel *schema.Relation, index *schema.Index, i int, pretty bool) (string, error) {
	nums := slices.Concat(index.Columns, index.Include)
	switch {
	case i < 0 || i >= len(nums):
		return "", nil
	case nums[i] != 0:
		return columnList(rel, nums[i:i+1]), nil
	}
	sql, err := n.expression(index.Keys[i].Expr, pretty)
	if !sqlplan.IsCall(sql) {
		sql = "(" + sql + ")"
	}
	return sql, err
}

func (n names) indexDefinition(rel *schema.Relation, index *schema.Index, pretty bool) (_ string, err error) {
	keys := make([]string, len(index.Columns))
	for i := range keys {
		keys[i], err = n.indexKey(rel, index, i, pretty)
		if err != nil {
			return "", err
		}
		key := keyOf(index, i)
		keys[i] += choose(key.Class == "", "", " "+key.Class) + choose(key.Descending, " DESC", "")
		if key.NullsFirst != key.Descending {
			keys[i] += choose(key.NullsFirst, " NULLS FIRST", " NULLS LAST")
		}
	}
	where, err := n.expression(index.Where, pretty)
	return fmt.Sprintf("CREATE %sINDEX %s ON %s USING %s (%s)%s%s",
		choose(index.Unique || index.Deferrable, "UNIQUE ", ""), types.QuoteIdent(index.Name),
		choose(rel.Kind == schema.Partitioned && !pretty, "ONLY ", "")+n.relationName(rel, pretty),
		methodOf(index), strings.Join(keys, ", "), includeClause(rel, index),
		choose(where == "", "", " WHERE "+where)), err
}

func includeClause(rel *schema.Relation, index *schema.Index) string {
	return choose(len(index.Include) == 0, "", " INCLUDE ("+columnList(rel, index.Include)+")")
}

// constraint returns the constraint with the given OID and its table, or nils.
func (n names) constraint(oid types.OID) (*schema.Relation, *schema.Constraint) {
	if rel := n.cat.Parent(oid); rel != nil {
		for i := range rel.Constraints {
			if rel.Constraints[i].OID == oid {
				return rel, &rel.Constraints[i]
			}
		}
	}
	return nil, nil
}

func actionName(action byte) string {
	return map[byte]string{
		'a': "NO ACTION",
		'r': "RESTRICT",
		'c': "CASCADE",
		'n': "SET NULL",
		'd': "SET DEFAULT",
	}[action]
}

func (n names) constraintDefinition(rel *schema.Relation, con *schema.Constraint, pretty bool) (sql string, err error) {
	switch columns := "(" + columnList(rel, con.Columns) + ")"; con.Kind {
	case 'c':
		sql, err = n.expression(con.Check, pretty)
		sql = "CHECK (" + sql + ")"
	case 'f':
		parent := n.cat.Relation(con.References)
		sql = fmt.Sprintf("FOREIGN KEY %s REFERENCES %s(%s)", columns, n.relationName(parent, true),
			columnList(parent, con.ReferencedColumns)) +
			choose(con.MatchFull, " MATCH FULL", "") +
			choose(con.OnUpdate == 'a', "", " ON UPDATE "+actionName(con.OnUpdate)) +
			choose(con.OnDelete == 'a', "", " ON DELETE "+actionName(con.OnDelete))
	default:
		sql = choose(con.Kind == 'p', "PRIMARY KEY ", "UNIQUE ") + columns + includeClause(rel, rel.Index(con.Index))
	}
	sql += choose(con.Deferrable, " DEFERRABLE", "") + choose(con.Deferred, " INITIALLY DEFERRED", "")
	return sql + choose(con.NotValid, " NOT VALID", ""), err
}

// printed makes the result of a function that gives NULL for no definition.
func printed(sql string, err error) (any, error) { return nonEmpty(sql), err }

func getViewDef(r reader, a args) (_ any, err error) {
	oid, err := r.identify(types.RegClass, a[0])
	if err != nil {
		return nil, err
	}
	return printed(r.viewDefinition(r.cat.Relation(oid), len(a) == 2 && a[1] != false))
}

func getRuleDef(r reader, a args) (any, error) {
	view := r.cat.Relation(a.oid(0))
	sql, err := r.viewDefinition(view, a.flag(1))
	if sql == "" {
		return nil, err
	}
	return fmt.Sprintf("CREATE RULE \"_RETURN\" AS\n    ON SELECT TO %s DO INSTEAD %s", r.relationName(view, a.flag(1)),
		sql), err
}

func getIndexDef(r reader, a args) (any, error) {
	switch rel, index := r.index(a.oid(0)); {
	case index == nil:
		return nil, nil
	case len(a) > 1 && a.int(1) != 0:
		return r.indexKey(rel, index, a.int(1)-1, a.flag(2))
	default:
		return r.indexDefinition(rel, index, a.flag(2))
	}
}

func getConstraintDef(r reader, a args) (any, error) {
	if rel, con := r.constraint(a.oid(0)); con != nil {
		return r.constraintDefinition(rel, con, a.flag(1))
	}
	if con := r.domainCheck(a.oid(0)); con != nil {
		return r.domainCheckDefinition(con, a.flag(1))
	}
	return nil, nil
}

func getExpr(r reader, a args) (any, error) {
	if a.text(0) == boundMarker {
		return printed(r.partitionBound(r.cat.Relation(a.oid(1))))
	}
	return printed(r.expressionList(a.text(0), a.flag(2)))
}

func getSerialSequence(r reader, a args) (any, error) {
	table, err := r.relationNamed(a.text(0))
	if err != nil {
		return nil, err
	}
	at := table.Find(a.text(1))
	if at < 0 {
		return nil, missingColumn(table, a.text(1))
	}
	for _, rel := range r.relations() {
		o := rel.Sequence
		if rel.Kind == schema.Sequence && o.OwnedBy == table.OID && o.OwnedByColumn == table.Columns[at].Num {
			return r.qualified(rel.Namespace, rel.Name), nil
		}
	}
	return nil, nil
}

func (n names) relationNamed(text string) (*schema.Relation, error) {
	oid, err := n.findClass(text)
	if err == nil && n.cat.Relation(oid) == nil {
		err = pgerr.New(pgerr.WrongObjectType, `"%s" is an index`, text)
	}
	return n.cat.Relation(oid), err
}

func missingColumn(rel *schema.Relation, name string) error {
	return pgerr.New(pgerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, name, rel.Name)
}

func resultOf(f *fn.Function) string {
	return choose(f.Rows != nil, "SETOF ", "") + types.Lookup(f.Result.OID).SQLName
}

func functionDefinition(r reader, f *fn.Function) string {
	return fmt.Sprintf(
		"CREATE OR REPLACE FUNCTION %s(%s)\n RETURNS %s\n LANGUAGE internal\n %s%s\nAS $function$%s$function$\n",
		r.qualified(routineSchema(f), f.Name), argumentList(f, true), resultOf(f),
		[]string{"IMMUTABLE", "STABLE", "VOLATILE"}[f.Volatility], choose(f.TakesNulls, "", " STRICT"), f.Name)
}

func definitionFunctions() []*fn.Function {
	text, oid, flag := types.Text, types.Oid, types.Bool
	ofFunction := func(name string, show func(reader, *fn.Function) string) *fn.Function {
		return reading(name, text, func(r reader, a args) any {
			if f := r.routine(fn.ByName, a.oid(0)); f != nil {
				return show(r, f)
			}
			return nil
		}, oid)
	}
	return []*fn.Function{
		stable("pg_get_viewdef", text, getViewDef, oid),
		stable("pg_get_viewdef", text, getViewDef, oid, flag),
		stable("pg_get_viewdef", text, getViewDef, oid, types.Int4),
		stable("pg_get_viewdef", text, getViewDef, text),
		stable("pg_get_viewdef", text, getViewDef, text, flag),
		stable("pg_get_ruledef", text, getRuleDef, oid),
		stable("pg_get_ruledef", text, getRuleDef, oid, flag),
		stable("pg_get_indexdef", text, getIndexDef, oid),
		stable("pg_get_indexdef", text, getIndexDef, oid, types.Int4, flag),
		stable("pg_get_constraintdef", text, getConstraintDef, oid),
		stable("pg_get_constraintdef", text, getConstraintDef, oid, flag),
		stable("pg_get_expr", text, getExpr, types.NodeTree, oid),
		stable("pg_get_expr", text, getExpr, types.NodeTree, oid, flag),
		stable("pg_get_serial_sequence", text, getSerialSequence, text, text),
		ofFunction("pg_get_functiondef", functionDefinition),
		ofFunction("pg_get_function_arguments", func(_ reader, f *fn.Function) string { return argumentList(f, true) }),
		ofFunction("pg_get_function_identity_arguments", func(_ reader, f *fn.Function) string {
			return argumentList(f, false)
		}),
		ofFunction("pg_get_function_result", func(_ reader, f *fn.Function) string { return resultOf(f) }),
	}
}
