package hook

import (
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// expected returns a plan that gives each group an expectation's value, in the column that it also returns.
func (r *rewriter) expected(n *plan.Aggregate, a plan.Agg) (plan.Node, *plan.Column) {
	l := &lifter{rewriter: r, scope: n, needs: needs{mayLoop: true}}
	rows := plan.Where(n.Input, plan.Conjuncts(a.Filter)...)
	if a.Fn.Has(fn.ShowsRows) {
		r.checkReadable(n, a)
		l.allWorlds = true
		return l.expectedInfluence(n, rows, a)
	}
	keys, part := freshKeys(n), like(a.Col)
	terms := &plan.SetOp{Kind: plan.UnionAll, Cols: append(plan.Defined(keys), part)}
	for _, t := range l.linearTerms(term{rows, n.Keys, valueOf(a)}, givenOf(n) == nil) {
		sums := l.expectedTerm(t, givenOf(n))
		terms.Branches = append(terms.Branches, plan.Branch{Input: sums, Exprs: plan.AsExprs(sums.Columns())})
	}
	if len(terms.Branches) == 1 {
		sums := terms.Branches[0].Input
		return sums, sums.Columns()[len(keys)]
	}
	sums := l.sumBy(terms, rename(plan.AsExprs(plan.Defined(keys)), nil), part)
	return sums, sums.Aggs[0].Col
}

// term is the sum of a value over each group's rows, whose expectation is wanted.
type term struct {
	rows  plan.Node
	keys  []plan.Def
	value plan.Expr
}

// reads returns the columns that the term's keys and value read.
func (t term) reads() []*plan.Column {
	return plan.Reads(append(keyExprs(t.keys), t.value)...)
}

// expectedTerm sums each row's value times its probability, by linearity.
func (l *lifter) expectedTerm(t term, evidence plan.Node) plan.Node {
	rows, p := l.probabilities(t.rows, t.reads(), evidence)
	return l.sumBy(rows, freshKeys(&plan.Aggregate{Keys: t.keys}), weighted(t.value, p))
}

func weighted(value, p plan.Expr) plan.Expr {
	if isConstantOf(value, 1.0) {
		return p
	}
	return call(gate.Product(), value, p)
}

// probabilities returns the possible rows of n, with the columns that are read, and each one's probability.
func (l *lifter) probabilities(n plan.Node, reads []*plan.Column, evidence plan.Node) (plan.Node, plan.Expr) {
	n = withoutResults(n, reads)
	if evidence == nil {
		if rows, p, ok := l.weighed(n); ok {
			return rows, p
		}
	}
	in := l.lift(n, asBag)
	p, cols := &plan.Column{Name: "prob", T: types.Float8}, among(reads, n.Columns())
	return &plan.Infer{
		Answers: plan.Answers{
			Input: in.node, Pass: plan.AsExprs(cols), Events: []plan.Expr{in.event()}, Hard: []plan.Expr{nil},
		},
		Cols: cols, Calls: []plan.InferCall{{Col: p, Fn: l.function("prob")}}, DropImpossible: true,
		Given: l.evidence(evidence),
	}, p
}

// expectedTogether returns the possible groups with some expectations, from one reading
// of the rows. It declines those that have a FILTER, or that a rewrite would make cheaper.
func (r *rewriter) expectedTogether(n *plan.Aggregate, aggs []plan.Agg) (plan.Node, bool) {
	l, reads := &lifter{rewriter: r, scope: n}, plan.Reads(keyExprs(n.Keys)...)
	for _, a := range aggs {
		_, linear := l.findSums(term{n.Input, n.Keys, valueOf(a)})
		if linear || a.Filter != nil || a.Fn.Has(fn.ShowsRows) {
			return nil, false
		}
		reads = plan.Reads(append(plan.AsExprs(reads), a.Args...)...)
	}
	rows, p := l.probabilities(n.Input, reads, givenOf(n))
	sums, defs := &plan.Aggregate{Input: rows, Keys: n.Keys}, plan.Pass(plan.Defined(n.Keys))
	for _, a := range aggs {
		sum := r.sumBy(nil, nil, weighted(valueOf(a), p)).Aggs[0]
		sums.Aggs, defs = append(sums.Aggs, sum), append(defs, orEmpty(a, sum.Col))
	}
	return &plan.Project{Input: sums, Defs: defs}, true
}

// valueOf returns what an expectation adds up.
func valueOf(a plan.Agg) plan.Expr {
	if len(a.Args) == 0 {
		return &plan.Const{Value: 1.0, T: types.Float8}
	}
	return a.Args[0]
}

// orEmpty defines an aggregate's column by a value that is NULL over no rows.
func orEmpty(a plan.Agg, value plan.Expr) plan.Def {
	empty := &plan.Const{Value: a.Fn.Empty, T: a.Col.T}
	return plan.Def{Col: a.Col, Expr: &plan.Coalesce{Args: []plan.Expr{value, empty}}}
}

func (r *rewriter) sumBy(input plan.Node, keys []plan.Def, value plan.Expr) *plan.Aggregate {
	sum := plan.Agg{
		Col: &plan.Column{Name: "sum", T: types.Float8}, Fn: r.function("sum", types.Float8), Args: []plan.Expr{value},
	}
	return &plan.Aggregate{Input: input, Keys: keys, Aggs: []plan.Agg{sum}}
}

// expectedInfluence hands inference each group's events and values, as two arrays after its keys.
func (l *lifter) expectedInfluence(n *plan.Aggregate, rows plan.Node, a plan.Agg) (plan.Node, *plan.Column) {
	in := l.lift(rows, asBag)
	lists := &plan.Aggregate{Input: in.node, Keys: freshKeys(n)}
	for _, e := range []plan.Expr{in.event(), a.Args[0]} {
		lists.Aggs = append(lists.Aggs, plan.Agg{
			Col: &plan.Column{Name: "list", T: e.Type().Array()}, Fn: l.function("array_agg", e.Type()),
			Args: []plan.Expr{e},
		})
	}
	result := like(a.Col)
	return &plan.Infer{
		Answers: plan.Answers{
			Input: lists, Pass: plan.AsExprs(lists.Columns()), Events: []plan.Expr{always()}, Hard: []plan.Expr{nil},
		},
		Cols: lists.Columns(), Calls: []plan.InferCall{{Col: result, Fn: a.Fn, Args: a.Args[1:]}},
		Given: l.evidence(givenOf(n)),
	}, result
}
