package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

func (lv *level) join(n *pg.JoinExpr, before []*item) (*source, error) {
	padsLeft := n.Jointype == pg.JoinType_JOIN_RIGHT || n.Jointype == pg.JoinType_JOIN_FULL
	padsRight := n.Jointype == pg.JoinType_JOIN_LEFT || n.Jointype == pg.JoinType_JOIN_FULL
	left, err := lv.joinSide(n.Larg, before, padsLeft)
	if err != nil {
		return nil, err
	}
	bar(left.visible, padsLeft)
	right, err := lv.joinSide(n.Rarg, slices.Concat(before, left.visible), padsRight)
	bar(left.visible, false)
	if err != nil {
		return nil, err
	}
	if err := checkNames(left.visible, right.visible); err != nil {
		return nil, err
	}
	inputs := slices.Concat(left.visible, right.visible)
	it, node := &item{source: n, level: lv}, &plan.Join{}
	node.Cond, err = lv.joinCondition(n, it, left.item, right.item, inputs)
	if err != nil {
		return nil, err
	}
	merged := slices.Clone(it.fields)
	it.showUnmerged(slices.Concat(left.item.fields, right.item.fields), n.Alias != nil)
	connect(node, n.Jointype, left, right)
	s, err := lv.add(it, n.Alias, node)
	if err != nil {
		return nil, err
	}
	s.all = slices.Concat(left.all, right.all, s.all)
	if n.JoinUsingAlias != nil {
		using := &item{name: n.JoinUsingAlias.Aliasname, aliased: true, level: lv, source: n, fields: merged}
		if err := checkNames(inputs, []*item{using}); err != nil {
			return nil, err
		}
		inputs = append(inputs, using)
	}
	if n.Alias == nil {
		inputs = slices.DeleteFunc(inputs, func(in *item) bool { in.qualifiedOnly = true; return in.name == "" })
		s.visible = append(inputs, it)
	}
	return s, nil
}

func (lv *level) joinSide(node *pg.Node, before []*item, padded bool) (*source, error) {
	if padded {
		defer lv.barRecursion("an outer join")()
	}
	return lv.fromItem(node, before)
}

func bar(items []*item, barred bool) {
	for _, it := range items {
		it.barred = barred
	}
}

// connect gives a join its inputs, and tells their items where they stand.
func connect(node *plan.Join, kind pg.JoinType, left, right *source) {
	if kind == pg.JoinType_JOIN_RIGHT {
		left, right = right, left
	}
	node.Left, left.item.slot = left.node, &node.Left
	node.Right, right.item.slot = right.node, &node.Right
	var padded []*item
	switch kind {
	case pg.JoinType_JOIN_LEFT, pg.JoinType_JOIN_RIGHT:
		node.Kind, padded = plan.Left, right.all
	case pg.JoinType_JOIN_FULL:
		node.Kind, padded = plan.Full, slices.Concat(left.all, right.all)
	}
	for _, it := range padded {
		it.padded = true
	}
}

// joinCondition binds ON, USING or NATURAL. The last two give it their merged columns.
func (lv *level) joinCondition(n *pg.JoinExpr, it, left, right *item, inputs []*item) (plan.Expr, error) {
	if n.Quals != nil {
		defer lv.seeing(inputs)()
		defer lv.in("JOIN conditions", allowSubqueries)()
		return lv.typed(n.Quals, types.Bool, "JOIN/ON")
	}
	names := nameList(n.UsingClause)
	if n.IsNatural {
		names = commonNames(left, right)
	}
	var tests []plan.Expr
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			if n.IsNatural {
				return nil, repeatedCommonName(name, "left")
			}
			return nil, pgerr.New(pgerr.DuplicateColumn, `column name "%s" appears more than once in USING clause`,
				name)
		}
		l, err := usingColumn(left, name, "left")
		if err != nil {
			return nil, err
		}
		r, err := usingColumn(right, name, "right")
		if err != nil {
			return nil, err
		}
		f, err := lv.merge(n.Jointype, l, r)
		if err != nil {
			return nil, err
		}
		test, err := lv.operator("=", l.expr, r.expr)
		if err != nil {
			return nil, err
		}
		lv.checkRead(l)
		lv.checkRead(r)
		lv.notes.equate(n, l, r)
		f.item, it.fields, it.merged, tests = it, append(it.fields, f), append(it.merged, l, r), append(tests, test)
	}
	return plan.Conjoin(tests), nil
}

// commonNames returns the columns that a natural join matches on. Two rows'
// probabilities have nothing to do with each other, so those are not among them.
func commonNames(left, right *item) (names []string) {
	matches := func(f *field) bool { return !f.probability && f.expr.Type().OID != types.Probability.OID }
	for _, l := range left.fields {
		if matches(l) &&
			slices.ContainsFunc(right.fields, func(r *field) bool { return r.name == l.name && matches(r) }) {
			names = append(names, l.name)
		}
	}
	return names
}

func usingColumn(it *item, name, side string) (found *field, _ error) {
	for _, f := range it.fields {
		if f.name != name {
			continue
		}
		if found != nil {
			return nil, repeatedCommonName(name, side)
		}
		found = f
	}
	if found == nil {
		return nil, pgerr.New(pgerr.UndefinedColumn, `column "%s" specified in USING clause does not exist in %s table`,
			name, side)
	}
	return found, nil
}

func repeatedCommonName(name, side string) error {
	return pgerr.New(pgerr.AmbiguousColumn, `common column name "%s" appears more than once in %s table`, name, side)
}

// merge returns the one column that USING makes of two.
func (b *binder) merge(kind pg.JoinType, left, right *field) (*field, error) {
	sides, exprs := []*field{left, right}, []plan.Expr{left.expr, right.expr}
	if _, err := b.unify("JOIN/USING", exprs, func(int) int32 { return -1 }); err != nil {
		return nil, err
	}
	if kind == pg.JoinType_JOIN_FULL {
		return &field{name: left.name, expr: &plan.Coalesce{Args: exprs}, of: sides, probability: left.probability}, nil
	}
	i := 0
	if kind == pg.JoinType_JOIN_RIGHT || kind == pg.JoinType_JOIN_INNER && exprs[0] != left.expr &&
		exprs[1] == right.expr {
		i = 1
	}
	f := &field{name: left.name, expr: exprs[i]}
	if exprs[i] == sides[i].expr {
		f = sides[i].copy()
	}
	f.of = sides[i : i+1]
	return f, nil
}

// showUnmerged gives a join those of its inputs' columns that it has not
// merged. Under an alias, which may rename them, they become its own.
func (it *item) showUnmerged(fields []*field, aliased bool) {
	for _, f := range fields {
		if slices.Contains(it.merged, f) {
			continue
		}
		if aliased {
			own := f.copy()
			own.item, own.of = it, []*field{f}
			f = own
		}
		it.fields = append(it.fields, f)
	}
}

// unlessPadded makes e, which stands for something of the item's row, NULL
// where an outer join has found no such row.
func (it *item) unlessPadded(e plan.Expr) plan.Expr {
	if !it.padded {
		return e
	}
	if it.marked == nil {
		it.present = &plan.Column{Name: "present", Table: it.name, T: types.Bool}
		it.marked = &plan.Project{
			Input: *it.slot,
			Defs:  append(plan.Pass((*it.slot).Columns()), plan.Def{Col: it.present, Expr: boolean(true)}),
		}
		*it.slot = it.marked
	}
	return &plan.Case{When: []plan.Expr{it.present}, Then: []plan.Expr{e}, Else: null(e.Type())}
}
