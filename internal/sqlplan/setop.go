package sqlplan

import (
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

func setOperationName(s *pg.SelectStmt) string { return strings.TrimPrefix(s.Op.String(), "SETOP_") }

func (lv *level) setOperation(s *pg.SelectStmt, opts selectOptions) (*result, error) {
	// A recursive query must grow with its input, which these sides do not.
	left, err := lv.operand(s, s.Larg, opts.into, s.All && s.Op != pg.SetOperation_SETOP_UNION)
	if err != nil {
		return nil, err
	}
	right, err := lv.operand(s, s.Rarg, false, s.Op == pg.SetOperation_SETOP_EXCEPT ||
		s.All && s.Op == pg.SetOperation_SETOP_INTERSECT)
	if err != nil {
		return nil, err
	}
	return lv.combine(s, left, right)
}

func (lv *level) operand(s, side *pg.SelectStmt, into, barsRecursion bool) (*result, error) {
	if len(side.LockingClause) > 0 {
		return nil, pgerr.New(pgerr.FeatureNotSupported, "%s is not allowed with UNION/INTERSECT/EXCEPT",
			readLock(side.LockingClause[0]))
	}
	if barsRecursion {
		defer lv.barRecursion(setOperationName(s))()
	}
	return lv.selectStmt(side, selectOptions{keepUntyped: true, into: into})
}

// align converts both sides of a set operation to their common types, and
// returns a result, as yet without a plan, that has columns of those types.
func (b *binder) align(s *pg.SelectStmt, left, right *result) (out *result, sides []*result, err error) {
	name := setOperationName(s)
	if len(left.fields) != len(right.fields) {
		e := pgerr.New(pgerr.SyntaxError, "each %s query must have the same number of columns", name)
		if len(right.fields) > 0 {
			e = e.At(int(right.fields[0].at))
		}
		return nil, nil, e
	}
	out = &result{fields: make([]*field, len(left.fields))}
	for i, l := range left.fields {
		r := right.fields[i]
		t, _, err := b.commonType(name, []plan.Expr{l.value(), r.value()})
		if err == nil && (!s.All || s.Op != pg.SetOperation_SETOP_UNION) {
			err = requireEquality(t, l.at)
		}
		if err != nil {
			return nil, nil, located(err, r.at)
		}
		col := &plan.Column{Name: l.name, T: t, ASCIILetters: collationOf(l.expr, r.expr).isASCII()}
		out.fields[i] = &field{
			name:        l.name,
			expr:        b.describe(col, b.sharedFields(l.expr, r.expr)),
			at:          l.at,
			probability: l.probability || r.probability,
		}
	}
	sides, err = mapErr([]*result{left, right}, func(side *result) (*result, error) {
		return b.convert(side, func(i int, e plan.Expr) (plan.Expr, error) {
			e, err := b.convertTo(e, out.fields[i].expr.Type(), name)
			return e, located(err, side.fields[i].at)
		})
	})
	return out, sides, err
}

// combine applies a set operation. A chain of unions becomes one node.
func (b *binder) combine(s *pg.SelectStmt, left, right *result) (*result, error) {
	out, sides, err := b.align(s, left, right)
	if err != nil {
		return nil, err
	}
	op := &plan.SetOp{Kind: setKind(s), Cols: out.columns()}
	for _, side := range sides {
		if op.Kind == plan.UnionAll && side.union != nil && (!s.All || side.node == plan.Node(side.union)) {
			op.Branches = append(op.Branches, side.union.Branches...)
		} else {
			op.Branches = append(op.Branches, side.branch())
		}
	}
	out.node = op
	if op.Kind == plan.UnionAll {
		out.union = op
		if !s.All {
			out.node = distinctRows(op, op.Cols)
		}
	}
	return out, nil
}

func setKind(s *pg.SelectStmt) plan.SetKind {
	switch {
	case s.Op == pg.SetOperation_SETOP_UNION:
		return plan.UnionAll
	case s.Op == pg.SetOperation_SETOP_INTERSECT && s.All:
		return plan.IntersectAll
	case s.Op == pg.SetOperation_SETOP_INTERSECT:
		return plan.Intersect
	case s.All:
		return plan.ExceptAll
	}
	return plan.Except
}

// values binds VALUES as a query.
func (lv *level) values(lists []*pg.Node) (*result, error) {
	defer lv.in("VALUES", allowSubqueries)()
	node := &plan.Values{Rows: make([][]plan.Expr, len(lists))}
	for i, list := range lists {
		var err error
		node.Rows[i], err = lv.exprList(list.GetList().Items)
		if err != nil {
			return nil, err
		}
		if len(node.Rows[i]) != len(node.Rows[0]) {
			return nil, unevenValues(list)
		}
	}
	r, column := &result{node: node}, make([]plan.Expr, len(lists))
	for c := range node.Rows[0] {
		where := func(i int) int32 { return itemLocation(lists[i].GetList().Items, c) }
		for i, row := range node.Rows {
			column[i] = row[c]
		}
		t, err := lv.unify("VALUES", column, where)
		if err != nil {
			return nil, err
		}
		for i, row := range node.Rows {
			row[c] = column[i]
		}
		col := &plan.Column{Name: "column" + strconv.Itoa(c+1), T: t, ASCIILetters: collationOf(column...).isASCII()}
		if t.OID == types.RecordType.OID {
			lv.describe(col, lv.sharedFields(column...))
		}
		node.Cols, r.fields = append(node.Cols, col), append(r.fields, &field{name: col.Name, expr: col, at: where(0)})
	}
	return r, nil
}

// itemLocation returns where a list's value is written, as nearly as its stars allow.
func itemLocation(items []*pg.Node, i int) int32 { return locationOf(items[min(i, len(items)-1)]) }

func unevenValues(list *pg.Node) error {
	return errorAt(locationOf(list.GetList().Items[0]), pgerr.SyntaxError, "VALUES lists must all be the same length")
}
