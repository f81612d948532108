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
	var value plan.Expr = &plan.Const{Value: 1.0, T: types.Float8}
	if len(a.Args) > 0 {
		value = a.Args[0]
	}
	keys, part := freshKeys(n), like(a.Col)
	terms := &plan.SetOp{Kind: plan.UnionAll, Cols: append(plan.Defined(keys), part)}
	for _, t := range l.linearTerms(term{rows, n.Keys, value}, givenOf(n) == nil) {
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
	in := l.lift(withoutResults(t.rows, t.reads()), asBag)
	p, cols := &plan.Column{Name: "prob", T: types.Float8}, among(t.reads(), t.rows.Columns())
	weighed := &plan.Infer{
		Answers: plan.Answers{
			Input: in.node, Pass: plan.AsExprs(cols), Events: []plan.Expr{in.event()}, Hard: []plan.Expr{nil},
		},
		Cols: cols, Calls: []plan.InferCall{{Col: p, Fn: l.function("prob")}}, DropImpossible: true,
		Given: l.evidence(evidence),
	}
	var weighted plan.Expr = p
	if !isConstantOf(t.value, 1.0) {
		weighted = call(gate.Weighted(), t.value, p)
	}
	return l.sumBy(weighed, freshKeys(&plan.Aggregate{Keys: t.keys}), weighted)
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
