package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// step is a part of an expression that an operator of its own computes first:
// a set-returning function, or (without call.Fn) one value that is read several
// times. The steps of one layer run together, and read only lower layers.
type step struct {
	call  plan.RowsCall
	value plan.Expr // Stands for the step in the expression.
	layer int
}

const lateralHint = "You might be able to move the set-returning function into a LATERAL FROM item."

// setCall binds a set-returning function in an expression.
func (lv *level) setCall(c *call) (plan.Expr, error) {
	switch {
	case lv.place.allows&allowSets == 0 && lv.place.name == functionPlace:
		return nil, pgerr.New(pgerr.FeatureNotSupported, "set-returning functions must appear at top level of FROM")
	case lv.place.allows&allowSets == 0:
		return nil, pgerr.New(pgerr.FeatureNotSupported, "set-returning functions are not allowed in %s", lv.place.name)
	case lv.place.setsHidden != "":
		return nil, pgerr.New(pgerr.FeatureNotSupported, "set-returning functions are not allowed in %s",
			lv.place.setsHidden).WithHint(lateralHint)
	}
	lv.setUses++
	c.Fn = lv.collated(c.Fn, c.args)
	for _, s := range lv.steps {
		if s.call.Fn == c.Fn && lv.volatiles == c.before.volatiles && lv.equalLists(s.call.Args, c.args) {
			return s.value, nil
		}
	}
	lv.noteCall(c.Fn)
	s := &step{call: plan.RowsCall{Fn: c.Fn, Args: c.args}}
	if len(c.Columns) > 1 {
		names := make([]string, len(c.Columns))
		for i, f := range c.Columns {
			names[i], s.call.Cols = f.Name, append(s.call.Cols, &plan.Column{Name: f.Name, T: f.Type})
		}
		s.value = lv.makeRow(names, plan.AsExprs(s.call.Cols))
	} else {
		col := &plan.Column{Name: c.Fn.Name, T: c.Result.Bare(), ASCIILetters: collationOf(c.args...).isASCII()}
		if len(c.Columns) == 1 {
			col.T = c.Columns[0].Type
		} else if c.Fn.Result.OID == types.RecordType.OID {
			return nil, pgerr.New(pgerr.FeatureNotSupported,
				"function returning record called in context that cannot accept type record").
				WithHint("Try calling the function in the FROM clause using a column definition list.")
		}
		s.call.Cols, s.value = []*plan.Column{col}, lv.describe(col, lv.resultFields(c.Resolved, c.args))
	}
	return lv.addStep(s), nil
}

func (lv *level) addStep(s *step) plan.Expr {
	for _, lower := range lv.stepsFor(s.call.Args) {
		s.layer = max(s.layer, lower.layer+1)
	}
	lv.steps = append(lv.steps, s)
	return s.value
}

// let computes e once for each row, before the clause that is being bound.
func (lv *level) let(e plan.Expr) plan.Expr {
	col := lv.column(anonymous, e)
	return lv.addStep(&step{call: plan.RowsCall{Args: []plan.Expr{e}, Cols: []*plan.Column{col}}, value: col})
}

// once binds an expression that SQL evaluates once and a plan reads several
// times. The function that it returns gives one of those uses.
func (lv *level) once(node *pg.Node, uses int, what string) (func() (plan.Expr, error), error) {
	before := lv.volatiles
	e, err := lv.value(node)
	if err != nil {
		return nil, err
	}
	if uses > 1 && lv.volatiles > before {
		if lv.place.allows&allowLets == 0 {
			return nil, unsupportedAt(locationOf(node), "a volatile function in %s in %s", what, lv.place.name).
				WithHint("Compute the value in a subquery in FROM.")
		}
		e = lv.let(e)
	}
	if _, simple := e.(*plan.Column); simple || uses == 1 {
		return func() (plan.Expr, error) { return e, nil }, nil
	}
	return func() (plan.Expr, error) { return lv.value(node) }, nil
}

// stepsFor returns the pending steps that exprs read, directly or not.
func (lv *level) stepsFor(exprs []plan.Expr) []*step {
	if len(lv.steps) == 0 {
		return nil
	}
	needed := columnsRead(exprs...)
	var steps []*step
	for _, s := range slices.Backward(lv.steps) {
		if slices.ContainsFunc(s.call.Cols, func(c *plan.Column) bool { return needed[c] }) {
			steps = append(steps, s)
			for c := range columnsRead(s.call.Args...) {
				needed[c] = true
			}
		}
	}
	slices.Reverse(steps)
	return steps
}

// runSteps puts above node the steps that exprs read. They are then no longer pending.
func (lv *level) runSteps(node plan.Node, exprs ...plan.Expr) plan.Node {
	steps := lv.stepsFor(exprs)
	lv.steps = slices.DeleteFunc(lv.steps, func(s *step) bool { return slices.Contains(steps, s) })
	for layer := 0; len(steps) > 0; layer++ {
		var calls []plan.RowsCall
		var lets []plan.Def
		for _, s := range steps {
			if s.layer == layer && s.call.Fn != nil {
				calls = append(calls, s.call)
			} else if s.layer == layer {
				lets = append(lets, plan.Def{Col: s.call.Cols[0], Expr: s.call.Args[0]})
			}
		}
		if calls != nil {
			node = &plan.Unnest{Input: node, Calls: calls}
		}
		node = extend(node, lets...)
		steps = slices.DeleteFunc(steps, func(s *step) bool { return s.layer == layer })
	}
	return node
}

// extend appends columns to a node's output.
func extend(node plan.Node, defs ...plan.Def) plan.Node {
	if len(defs) == 0 {
		return node
	}
	return &plan.Project{Input: node, Defs: append(plan.Pass(node.Columns()), defs...)}
}
