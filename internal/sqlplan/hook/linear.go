package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
)

// This file finds the expectation of a polynomial in per-world sums and counts without
// their distributions. A sum that a product has once is replaced by its rows, by
// linearity. Two sums over the same rows become a plan.ProductMoment.

// maxMonomials bounds the expansion of a polynomial.
const maxMonomials = 32

// linearTerms returns terms whose expectations add up to t's, and which read as few
// aggregates as it can make them. A product of two sums needs byCovariance.
func (l *lifter) linearTerms(t term, byCovariance bool) []term {
	s, ok := l.findSums(t)
	if !ok {
		return []term{t}
	}
	monomials, ok := s.expand(s.value)
	if !ok {
		return []term{t}
	}
	var terms []term
	for _, m := range monomials {
		rows, factor, ok := s.rowsOf(m, monomials, byCovariance)
		if !ok {
			return []term{t}
		}
		rewritten := term{s.rebuild(rows), s.keys, s.valueOf(m, monomials, factor)}
		terms = append(terms, l.linearTerms(rewritten, byCovariance)...)
	}
	return terms
}

// sums is a term in which one aggregate's results reach only the value.
type sums struct {
	*lifter
	term
	node *plan.Aggregate
	// rebuild returns the term's rows with another plan in the aggregate's place.
	rebuild func(plan.Node) plan.Node
}

// findSums looks for such an aggregate, through projections, filters and joins.
func (l *lifter) findSums(t term) (*sums, bool) {
	s := &sums{lifter: l, term: t}
	s.rebuild = s.descend(t.rows, nil)
	return s, s.rebuild != nil
}

// descend searches n, whose readers above use some of its columns otherwise than in the
// value. On success the term's expressions read the aggregate's columns directly.
func (s *sums) descend(n plan.Node, used []plan.Expr) func(plan.Node) plan.Node {
	if isVolatile(n) || !s.uncertain(n) {
		return nil
	}
	switch n := n.(type) {
	case *plan.Aggregate:
		results := n.Columns()[len(n.Keys):]
		keys := keyExprs(s.keys)
		if len(among(plan.Reads(slices.Concat(used, keys)...), results)) > 0 ||
			len(among(plan.Reads(s.value), results)) == 0 {
			return nil
		}
		s.node = n
		return func(rows plan.Node) plan.Node { return rows }
	case *plan.Project:
		return s.throughProject(n, used)
	case *plan.Filter:
		return wrap(s.descend(n.Input, append(slices.Clip(used), n.Cond)), func(in plan.Node) plan.Node {
			return plan.Where(in, n.Cond)
		})
	case *plan.Join:
		return s.throughJoin(n, slices.Concat(used, plan.Exprs(n)))
	}
	return nil
}

func wrap(inner, outer func(plan.Node) plan.Node) func(plan.Node) plan.Node {
	if inner == nil {
		return nil
	}
	return func(n plan.Node) plan.Node { return outer(inner(n)) }
}

// throughProject writes a projection's definitions into the term. Those that other
// operators read stay, above the input's own columns.
func (s *sums) throughProject(n *plan.Project, used []plan.Expr) func(plan.Node) plan.Node {
	before, values, reads := s.term, map[*plan.Column]plan.Expr{}, plan.Reads(used...)
	var kept []plan.Def
	for _, d := range n.Defs {
		values[d.Col] = d.Expr
		if slices.Contains(reads, d.Col) && d.Expr != plan.Expr(d.Col) {
			kept, used = append(kept, d), append(slices.Clip(used), d.Expr)
		}
	}
	inline := plan.Mapper{Expr: func(e plan.Expr) plan.Expr { return plan.Substitute(e, values) }}
	s.keys, s.value = inline.Defs(s.keys), inline.Expr(s.value)
	rebuild := wrap(s.descend(n.Input, used), func(in plan.Node) plan.Node {
		return &plan.Project{Input: in, Defs: append(plan.Pass(in.Columns()), kept...)}
	})
	if rebuild == nil {
		s.term = before
	}
	return rebuild
}

// throughJoin looks on the left of any join that treats each left row alone, and on the
// right of an inner one. A scalar subquery that has one row in every world is an inner join.
func (s *sums) throughJoin(n *plan.Join, used []plan.Expr) func(plan.Node) plan.Node {
	if n.Kind == plan.Full {
		return nil
	}
	left := wrap(s.descend(n.Left, used), func(in plan.Node) plan.Node { c := *n; c.Left = in; return &c })
	total := (n.Kind == plan.Left || n.Kind == plan.Single) && n.Keys == nil && n.Cond == nil && hasOneRow(n.Right)
	if left != nil || n.Kind != plan.Inner && !total {
		return left
	}
	return wrap(s.descend(n.Right, used), func(in plan.Node) plan.Node {
		c := *n
		c.Kind, c.Right = plan.Inner, in
		return &c
	})
}

func hasOneRow(n plan.Node) bool {
	if project, ok := n.(*plan.Project); ok {
		return hasOneRow(project.Input)
	}
	agg, ok := n.(*plan.Aggregate)
	return ok && len(agg.Keys) == 0
}

// monomial is a product of the aggregate's results and of other factors, over some divisors.
type monomial struct {
	results           []result
	factors, divisors []plan.Expr
	negative          bool
}

// result is a sum or a count. It is strict if it is NULL over no values, and makes the polynomial NULL.
type result struct {
	plan.Agg
	strict bool
}

// expand multiplies e out. It fails on anything but sums, products and exact quotients.
func (s *sums) expand(e plan.Expr) ([]monomial, bool) {
	if len(among(plan.Reads(e), s.node.Columns()[len(s.node.Keys):])) == 0 {
		return []monomial{{factors: []plan.Expr{e}}}, isNumberType(e.Type()) && !optimize.IsVolatile(e)
	}
	switch e := e.(type) {
	case *plan.Column:
		a := s.node.Aggs[slices.IndexFunc(s.node.Aggs, func(a plan.Agg) bool { return a.Col == e })]
		linear := (a.Fn.Is("sum") || a.Fn.Is("count")) && !a.Distinct && isNumberType(e.T)
		return []monomial{{results: []result{{a, a.Fn.Is("sum")}}}}, linear
	case *plan.Coalesce:
		col, plain := e.Args[0].(*plan.Column)
		if !plain || len(e.Args) != 2 || !isZero(e.Args[1]) {
			return nil, false
		}
		one, ok := s.expand(col)
		one[0].results[0].strict = false
		return one, ok
	case *plan.Call:
		return s.expandCall(e)
	}
	return nil, false
}

func (s *sums) expandCall(e *plan.Call) ([]monomial, bool) {
	exact := e.T.OID == types.Float8.OID || e.T == types.Numeric // No other type keeps enough digits.
	left, ok := s.expand(e.Args[0])
	switch {
	case !ok || !isNumberType(e.T):
		return nil, false
	case e.Fn.Syntax == fn.Conversion:
		return left, exact
	case e.Fn.Schema != "":
		return nil, false
	case len(e.Args) == 1:
		return negate(left), e.Fn.Name == "-"
	case (e.Fn.Name == "^" || e.Fn.Name == "power" || e.Fn.Name == "pow") && isNumberOf(e.Args[1], 2):
		return multiply(left, left)
	}
	right, ok := s.expand(e.Args[1])
	if !ok {
		return nil, false
	}
	switch e.Fn.Name {
	case "+":
		return append(left, right...), true
	case "-":
		return append(left, negate(right)...), true
	case "*":
		return multiply(left, right)
	case "/":
		if exact && len(right) == 1 && right[0].results == nil {
			return multiply(left, []monomial{{divisors: e.Args[1:]}})
		}
	}
	return nil, false
}

func negate(ms []monomial) []monomial {
	ms = slices.Clone(ms)
	for i := range ms {
		ms[i].negative = !ms[i].negative
	}
	return ms
}

func multiply(as, bs []monomial) (products []monomial, ok bool) {
	for _, a := range as {
		for _, b := range bs {
			products = append(products, monomial{
				slices.Concat(a.results, b.results), slices.Concat(a.factors, b.factors),
				slices.Concat(a.divisors, b.divisors), a.negative != b.negative,
			})
		}
	}
	return products, len(products) <= maxMonomials
}

func isNumberType(t types.Type) bool {
	return t.Kind() == types.KindFloat || t.OID == types.Numeric.OID || isInteger(t.Bare())
}

func isZero(e plan.Expr) bool { return isNumberOf(e, 0) }

func isNumberOf(e plan.Expr, n int64) bool {
	c, ok := e.(*plan.Const)
	if !ok {
		return false
	}
	if d, ok := c.Value.(*decimal.Decimal); ok {
		return decimal.Compare(d, decimal.FromInt(n)) == 0
	}
	return c.Value == n || c.Value == float64(n)
}

// addend returns what a row adds to a sum or a count, as a float8 that is NULL if it adds nothing.
func (s *sums) addend(a plan.Agg) plan.Expr {
	arg := bigint(1)
	if len(a.Args) > 0 {
		arg = a.Args[0]
	}
	if a.Fn.Is("count") {
		arg = call(gate.One(), arg)
	}
	return onlyIf(a.Filter, s.cast(arg, types.Float8))
}

// rowsOf returns rows that take the aggregate's place in one monomial, and the factor
// that takes the place of its results. They exist only where all of the polynomial's
// strict results have a value.
func (s *sums) rowsOf(m monomial, all []monomial, byCovariance bool) (plan.Node, plan.Expr, bool) {
	var required []plan.Agg
	for _, other := range all {
		for _, r := range other.results {
			has := func(a plan.Agg) bool { return a.Col == r.Col }
			own := slices.ContainsFunc(m.results, func(own result) bool { return has(own.Agg) })
			if r.strict && !own && !slices.ContainsFunc(required, has) {
				required = append(required, r.Agg)
			}
		}
	}
	n, factor := s.node, &plan.Column{Name: "addend", T: types.Float8}
	switch {
	case len(m.results) == 1:
		defs := append(slices.Clone(n.Keys), plan.Def{Col: factor, Expr: s.addend(m.results[0].Agg)})
		return &plan.Project{Input: s.requiring(required), Defs: defs}, factor, true
	case len(m.results) == 0 && required == nil:
		return &plan.Aggregate{Input: n.Input, Keys: n.Keys}, nil, true
	case len(m.results) == 0:
		rows := plan.Where(s.requiring(required[1:]), isNotNull(s.addend(required[0])))
		return distinctRows(plan.Branch{Input: rows, Exprs: keyExprs(n.Keys)}, plan.Defined(n.Keys)), nil, true
	case len(m.results) > 2 || required != nil || !byCovariance:
		return nil, nil, false
	case s.uncertain(s.rebuild(&plan.Values{Cols: n.Columns()})): // A moment has no event to join with others.
		return nil, nil, false
	}
	in := s.lift(n.Input, asBag)
	moment := &plan.ProductMoment{
		Input: in.node, Row: in.event(), Keys: n.Keys, X: s.addend(m.results[0].Agg), Y: s.addend(m.results[1].Agg),
		Col: factor,
	}
	return moment, factor, true
}

// requiring returns the aggregate's input rows, in the worlds where their group has a value for each of some sums.
func (s *sums) requiring(sums []plan.Agg) plan.Node {
	n, rows := s.node, s.node.Input
	for _, a := range sums {
		keys := freshKeys(n)
		valued := &plan.Project{Input: plan.Where(n.Input, isNotNull(s.addend(a))), Defs: keys}
		lacking := &plan.Join{Kind: plan.Semi, Left: plan.Where(rows, isNull(s.addend(a))), Right: valued}
		for i, k := range n.Keys {
			lacking.Keys = append(lacking.Keys, plan.JoinKey{Left: k.Expr, Right: keys[i].Col, NullsEqual: true})
		}
		cols := n.Input.Columns()
		rows = &plan.SetOp{Kind: plan.UnionAll, Cols: cols, Branches: []plan.Branch{
			{Input: plan.Where(rows, isNotNull(s.addend(a))), Exprs: plan.AsExprs(cols)},
			{Input: lacking, Exprs: plan.AsExprs(cols)},
		}}
	}
	return rows
}

// valueOf returns a monomial's value, which is NULL wherever a factor of another one is.
func (s *sums) valueOf(m monomial, all []monomial, results plan.Expr) plan.Expr {
	var value plan.Expr = &plan.Const{Value: 1.0, T: types.Float8}
	if results != nil {
		value = results
	}
	if m.negative {
		value = s.operator("*", value, &plan.Const{Value: -1.0, T: types.Float8})
	}
	for _, factor := range m.factors {
		value = s.operator("*", value, s.cast(factor, types.Float8))
	}
	for _, divisor := range m.divisors {
		value = s.operator("/", value, s.cast(divisor, types.Float8))
	}
	var known []plan.Expr
	for _, other := range all {
		for _, e := range slices.Concat(other.factors, other.divisors) {
			if !slices.Contains(m.factors, e) && !slices.Contains(m.divisors, e) {
				known = append(known, isNotNull(e))
			}
		}
	}
	return onlyIf(plan.Conjoin(known), value)
}

// withoutResults returns n without the results of aggregates that no expression in used
// needs, so that finding its possible rows computes no distribution.
func withoutResults(n plan.Node, used []*plan.Column) plan.Node {
	switch x := n.(type) {
	case *plan.Aggregate:
		if x.OverWorlds() {
			return n
		}
		unused := func(a plan.Agg) bool { return !slices.Contains(used, a.Col) }
		n = &plan.Aggregate{Input: x.Input, Keys: x.Keys, Aggs: slices.DeleteFunc(slices.Clone(x.Aggs), unused)}
	case *plan.Project:
		unused := func(d plan.Def) bool { return !slices.Contains(used, d.Col) && !optimize.IsVolatile(d.Expr) }
		n = &plan.Project{Input: x.Input, Defs: slices.DeleteFunc(slices.Clone(x.Defs), unused)}
	case *plan.Filter, *plan.Join:
	default:
		return n
	}
	used = append(plan.Reads(plan.Exprs(n)...), used...)
	return plan.MapInputs(n, func(in plan.Node) plan.Node { return withoutResults(in, used) })
}
