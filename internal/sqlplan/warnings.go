package sqlplan

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// This file finds queries that are legal, but very likely not what was meant.

// Warnings returns the warnings for a bound query. Copied says that its rows fill a new table.
func Warnings(q *plan.Query, copied bool) []*pgerr.Error {
	c := &checker{defs: map[*plan.Source]plan.Node{}, stores: copied, merges: q.Tag == "MERGE"}
	walkPlans(q.Root, func(n plan.Node) bool {
		switch n := n.(type) {
		case *plan.With:
			c.defs[n.Source] = n.Def.Input
		case *plan.Modify:
			c.stores = true
		}
		return true
	})
	if copied {
		c.checkCopy(q.Root)
	}
	walkPlans(q.Root, func(n plan.Node) bool { c.check(n); return true })
	return c.warnings
}

type checker struct {
	defs     map[*plan.Source]plan.Node
	stores   bool // The statement writes rows.
	merges   bool // Its inserts read their own table, only to see which rows are there.
	warnings []*pgerr.Error
}

// walkPlans visits n and, where visit returns true, the nodes below it and in its subqueries.
func walkPlans(n plan.Node, visit func(plan.Node) bool) {
	if !visit(n) {
		return
	}
	n.Map(plan.Mapper{
		Input: func(input plan.Node) plan.Node { walkPlans(input, visit); return input },
		Expr: func(e plan.Expr) plan.Expr {
			plan.WalkExpr(e, func(e plan.Expr) {
				if sub, ok := e.(*plan.Subquery); ok {
					walkPlans(sub.Plan, visit)
				}
			})
			return e
		},
	})
}

// sees reports whether a node matches that gives n its rows in one world: not one under
// another aggregate over worlds, but one in a CTE that n reads.
func (c *checker) sees(n plan.Node, match func(plan.Node) bool) (found bool) {
	seen := map[*plan.Source]bool{}
	var visit func(plan.Node) bool
	visit = func(below plan.Node) bool {
		switch x := below.(type) {
		case *plan.Aggregate:
			if x.OverWorlds() && below != n {
				return false
			}
		case *plan.Sample:
			return false
		case *plan.With:
			walkPlans(x.Body, visit)
			return false
		case *plan.Ref:
			if def := c.defs[x.Source]; def != nil && !seen[x.Source] {
				seen[x.Source] = true
				walkPlans(def, visit)
			}
		}
		found = found || match(below)
		return !found
	}
	walkPlans(n, visit)
	return found
}

func isUncertain(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Scan:
		return !n.Stored && n.Uncertain()
	case *plan.Chance:
		return !n.Stored
	case *plan.Modify:
		return n.Table.Probability() >= 0
	}
	return false
}

// calls reports whether one of n's own expressions calls a function that matches.
func calls(n plan.Node, match func(*fn.Function) bool) (found bool) {
	for _, e := range plan.Exprs(n) {
		plan.WalkExpr(e, func(e plan.Expr) {
			if call, ok := e.(*plan.Call); ok && match(call.Fn) {
				found = true
			}
		})
	}
	return found
}

func drawsRandom(n plan.Node) bool { return calls(n, func(f *fn.Function) bool { return f.Random }) }

func (c *checker) warn(message, hint string) {
	if slices.ContainsFunc(c.warnings, func(w *pgerr.Error) bool { return w.Message == message }) {
		return
	}
	warning := pgerr.New(pgerr.Warning, "%s", message).WithHint("%s", hint)
	warning.Severity = "WARNING"
	c.warnings = append(c.warnings, warning)
}

func (c *checker) check(n plan.Node) {
	switch n := n.(type) {
	case *plan.Project, *plan.Values:
		if !c.stores && slices.ContainsFunc(plan.Exprs(n), isCastToProbability) {
			c.warn("a cast to probability makes no event; write WHERE chance(p, key)",
				"Only a stored column of that type makes rows uncertain. chance(p, key) does so in a query.")
		}
	case *plan.Aggregate:
		c.checkAggregate(n)
	case *plan.Filter:
		if agg, ok := n.Input.(*plan.Aggregate); ok && agg.OverWorlds() && comparesStoredTotal(n.Cond, agg) {
			c.warn("HAVING beside a probability counts stored rows; group in a subquery to count each world's",
				"Write SELECT prob() FROM (SELECT ... GROUP BY ... HAVING count(*) ...) s.")
		}
	case *plan.Modify:
		if n.Kind == plan.Insert && !c.merges {
			c.checkCopy(n.Input)
		}
	}
}

func isCastToProbability(e plan.Expr) bool {
	_, passed := e.(*plan.Column)
	return !passed && e.Type().OID == types.Probability.OID
}

func (c *checker) checkAggregate(n *plan.Aggregate) {
	if !n.OverWorlds() {
		return
	}
	random := c.sees(n, drawsRandom)
	if random && !n.Asks(fn.Sampled) {
		c.warn("random() under an exact aggregate is drawn once for all worlds; write chance(p, key)",
			"chance(p, key) is an event with probability p. prob_sampled(n) draws random() anew in each world.")
	}
	if n.Asks(fn.Probability|fn.Expectation) && !random && !c.sees(n, isUncertain) {
		c.warn("this probability is over certain tables only, so every row is in every world",
			"Give a table a column of type probability, or write WHERE chance(p, key).")
	}
}

// comparesStoredTotal reports whether a condition reads a count or a sum that ranges over stored rows.
func comparesStoredTotal(cond plan.Expr, n *plan.Aggregate) bool {
	reads := plan.Reads(cond)
	return slices.ContainsFunc(n.Aggs, func(a plan.Agg) bool {
		return (a.Fn.Is("count") || a.Fn.Is("sum")) && slices.Contains(reads, a.Col)
	})
}

// checkCopy looks at a query whose rows are stored.
func (c *checker) checkCopy(query plan.Node) {
	if c.sees(&plan.Project{Input: query}, isUncertain) {
		c.warn("a copy of uncertain rows loses their correlation; a view or a materialized view keeps it",
			"The new rows are certain, or independent of those that they came from.")
	}
}
