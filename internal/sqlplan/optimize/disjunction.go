package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// maxFactors bounds the conjuncts that are sought in every arm of an OR.
const maxFactors = 32

// simplifyOr returns the OR of simplified operands. Its rules all hold in
// three-valued logic.
func simplifyOr(args []plan.Expr) plan.Expr {
	arms := appendArms(nil, args)
	if slices.ContainsFunc(arms, func(e plan.Expr) bool { return isConst(e, true) }) {
		return boolean(true)
	}
	if common := commonConjuncts(arms); len(common) > 0 {
		rest := make([]plan.Expr, len(arms))
		for i, arm := range arms {
			_, own := partition(plan.Conjuncts(arm), func(e plan.Expr) bool { return among(common, e) })
			rest[i] = conjunction(own)
		}
		return conjunction(append(common, simplifyOr(rest)))
	}
	arms = gatherEqualities(arms)
	switch len(arms) {
	case 0:
		return boolean(false)
	case 1:
		return arms[0]
	}
	return &plan.Or{Args: arms}
}

func appendArms(arms, args []plan.Expr) []plan.Expr {
	for _, arg := range args {
		if or, ok := arg.(*plan.Or); ok {
			arms = appendArms(arms, or.Args)
		} else if !isConst(arg, false) {
			arms = append(arms, arg)
		}
	}
	return arms
}

func among(list []plan.Expr, e plan.Expr) bool {
	return slices.ContainsFunc(list, func(x plan.Expr) bool { return same(x, e) })
}

func commonConjuncts(arms []plan.Expr) []plan.Expr {
	if len(arms) < 2 {
		return nil
	}
	common := plan.Conjuncts(arms[0])
	common = common[:min(len(common), maxFactors)]
	for _, arm := range arms[1:] {
		conds := plan.Conjuncts(arm)
		common, _ = partition(common, func(e plan.Expr) bool { return among(conds, e) })
		if len(common) == 0 {
			break
		}
	}
	return common
}

// gatherEqualities turns the arms that equate one column with constants into
// one test against an array.
func gatherEqualities(arms []plan.Expr) []plan.Expr {
	type shape struct {
		col *plan.Column
		op  *fn.Function
		t   types.Type
	}
	type list struct {
		at     int
		values []types.Value
	}
	var out []plan.Expr
	lists := map[shape]*list{}
	for _, arm := range arms {
		left, right, _ := EquiKey(arm)
		col, isColumn := left.(*plan.Column)
		value, isValue := right.(*plan.Const)
		if !isColumn || !isValue || value.T.IsArray() || value.T.Array().OID == 0 {
			out = append(out, arm)
			continue
		}
		s := shape{col, arm.(*plan.Call).Fn, value.T.Bare()}
		if lists[s] == nil {
			lists[s] = &list{at: len(out)}
			out = append(out, arm)
		}
		lists[s].values = append(lists[s].values, value.Value)
	}
	for s, l := range lists {
		if len(l.values) > 1 {
			array := &plan.Const{Value: types.NewArray(s.t, l.values), T: s.t.Array()}
			out[l.at] = &plan.Quantified{Op: s.op, Left: s.col, Array: array}
		}
	}
	return out
}

// implied returns a condition that e implies and for which local holds, or nil.
// From (a = 1 AND b = 2) OR (a = 2 AND b = 1) it draws a = 1 OR a = 2.
func implied(e plan.Expr, local func(plan.Expr) bool) plan.Expr {
	or, ok := e.(*plan.Or)
	if !ok {
		return nil
	}
	arms := make([]plan.Expr, len(or.Args))
	for i, arm := range or.Args {
		conds, _ := partition(plan.Conjuncts(arm), func(e plan.Expr) bool { return local(e) && !mayFail(e) })
		if len(conds) == 0 {
			return nil
		}
		arms[i] = plan.Conjoin(conds)
	}
	return simplifyOr(arms)
}
