package sqlplan

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// anonymous is the name of a column that nothing names.
const anonymous = "?column?"

// target is an entry of a select list, or an expression that is sorted or grouped by.
type target struct {
	*field
	col      *plan.Column // Holds its value once the list is computed.
	volatile bool
	plain    *field // The column that it is a bare mention of, if any.
}

// selectList binds the output of a SELECT or a RETURNING.
func (q *selection) selectList(nodes []*pg.Node, clause string, allows ability) error {
	defer q.in(clause, allows)()
	for _, node := range nodes {
		n := node.GetResTarget()
		fields, expanded, err := q.expansion(n.Val)
		if err != nil {
			return err
		}
		for _, f := range fields {
			t := &target{field: f.copy()}
			t.at = n.Location
			if f.item != nil {
				t.plain = f
			}
			q.targets = append(q.targets, t)
		}
		if !expanded {
			t, err := q.target(n.Val)
			if err != nil {
				return err
			}
			if n.Name != "" {
				t.name = n.Name
			}
			q.targets = append(q.targets, t)
			q.notes.target(n, t.name)
		}
		if len(q.targets) > maxColumns {
			return pgerr.New(pgerr.TooManyColumns, "target lists can have at most %d entries", maxColumns)
		}
	}
	q.shown = len(q.targets)
	return nil
}

func (lv *level) target(node *pg.Node) (*target, error) {
	before := lv.progress()
	e, err := lv.expr(node)
	if err != nil {
		return nil, err
	}
	t := &target{field: &field{expr: e}, volatile: lv.volatiles > before.volatiles}
	if reads := lv.reads[before.reads:]; len(reads) == 1 && reads[0].field != nil && reads[0].field.expr == e {
		t.plain, t.field = reads[0].field, reads[0].field.copy()
	}
	t.name, _ = lv.columnName(node)
	t.at = locationOf(node)
	return t, nil
}

func (b *binder) settleTarget(t *target) (err error) {
	t.expr, err = b.settle(t.expr)
	return located(err, t.at)
}

// columnName names the column of an expression that has been bound. A name
// that is not firm, such as a type's, gives way to that of an enclosing cast.
func (b *binder) columnName(node *pg.Node) (name string, firm bool) {
	switch n := node.GetNode().(type) {
	case *pg.Node_ColumnRef:
		return lastName(n.ColumnRef.Fields), true
	case *pg.Node_AIndirection:
		if name := lastName(n.AIndirection.Indirection); name != "" {
			return name, true
		}
		return b.columnName(n.AIndirection.Arg)
	case *pg.Node_FuncCall:
		return lastName(n.FuncCall.Funcname), true
	case *pg.Node_AExpr:
		if n.AExpr.Kind == pg.A_Expr_Kind_AEXPR_NULLIF {
			return "nullif", true
		}
	case *pg.Node_TypeCast:
		if name, firm := b.columnName(n.TypeCast.Arg); firm {
			return name, true
		}
		return lastName(n.TypeCast.TypeName.Names), false
	case *pg.Node_CollateClause:
		return b.columnName(n.CollateClause.Arg)
	case *pg.Node_CaseExpr:
		if name, firm := b.columnName(n.CaseExpr.Defresult); firm {
			return name, true
		}
		return "case", false
	case *pg.Node_SubLink:
		if name := b.linkNames[n.SubLink]; name != "" {
			return name, true
		}
	case *pg.Node_GroupingFunc:
		return "grouping", true
	case *pg.Node_AArrayExpr:
		return "array", true
	case *pg.Node_RowExpr:
		return "row", true
	case *pg.Node_CoalesceExpr:
		return "coalesce", true
	case *pg.Node_MinMaxExpr:
		return strings.ToLower(strings.TrimPrefix(n.MinMaxExpr.Op.String(), "IS_")), true
	case *pg.Node_SqlvalueFunction:
		return valueFunctionName(n.SqlvalueFunction), true
	}
	return anonymous, false
}

// lastName returns the last string among nodes, which may hold stars and subscripts too.
func lastName(nodes []*pg.Node) (name string) {
	for _, node := range nodes {
		if s := node.GetString_(); s != nil {
			name = s.Sval
		}
	}
	return name
}

// findTarget returns the target that an item of ORDER BY, GROUP BY or DISTINCT
// ON means: by its name, by its position or as an expression, which it adds if new.
func (q *selection) findTarget(node *pg.Node, clause string, allows ability) (*target, error) {
	position, err := q.outputPosition(node, clause)
	if err != nil {
		return nil, located(err, locationOf(node))
	}
	if position >= 0 {
		t := q.targets[position]
		q.notes.output(node, position, t.plain)
		return t, q.settleTarget(t)
	}
	defer q.in(clause, allows)()
	fresh, err := q.target(node)
	if err != nil {
		return nil, err
	}
	if err := q.charge(len(q.targets) / 16); err != nil {
		return nil, err
	}
	for _, t := range q.targets {
		if q.equal(t.expr, fresh.expr) {
			if err := q.settleTarget(fresh); err != nil {
				return nil, err
			}
			return t, q.settleTarget(t)
		}
	}
	q.targets = append(q.targets, fresh)
	if len(q.targets) > maxColumns {
		return nil, pgerr.New(pgerr.TooManyColumns, "target lists can have at most %d entries", maxColumns)
	}
	return fresh, q.settleTarget(fresh)
}

// outputPosition returns the output column that node names or numbers, or -1.
func (q *selection) outputPosition(node *pg.Node, clause string) (int, error) {
	if c := node.GetAConst(); c != nil {
		if c.GetIval() == nil {
			return 0, pgerr.New(pgerr.SyntaxError, "non-integer constant in %s", clause)
		}
		n := int(c.GetIval().Ival)
		if n < 1 || n > q.shown {
			return 0, pgerr.New(pgerr.InvalidColumnReference, "%s position %d is not in select list", clause, n)
		}
		return n - 1, nil
	}
	names := node.GetColumnRef().GetFields()
	if len(names) != 1 || isStar(names) {
		return -1, nil
	}
	name, found := lastName(names), -1
	if clause == groupPlace { // There a column of FROM comes first.
		if f, err := q.findOwnColumn(name); f != nil || err != nil {
			return -1, err
		}
	}
	for i, t := range q.targets[:q.shown] {
		switch {
		case t.name != name:
		case found < 0:
			found = i
		case !q.equal(t.expr, q.targets[found].expr):
			return 0, pgerr.New(pgerr.AmbiguousColumn, `%s "%s" is ambiguous`, clause, name)
		}
	}
	return found, nil
}
