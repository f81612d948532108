package sqlplan

import (
	"maps"
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// pinned is a set of columns that have one value in all rows.
type pinned map[*plan.Column]bool

// pinnedBy returns known with the columns that a condition equates with constants.
func pinnedBy(cond plan.Expr, known pinned) pinned {
	all := pinned{}
	maps.Copy(all, known)
	for _, c := range plan.Conjuncts(cond) {
		call, ok := c.(*plan.Call)
		if !ok || call.Fn.Name != "=" || len(call.Args) != 2 {
			continue
		}
		for i, arg := range call.Args {
			for relabel, ok := arg.(*plan.Call); ok && relabel.Fn.Relabel; relabel, ok = arg.(*plan.Call) {
				arg = relabel.Args[0]
			}
			if col, ok := arg.(*plan.Column); ok && len(columnsRead(call.Args[1-i])) == 0 {
				all[col] = true
			}
		}
	}
	return all
}

// definitions has the queries of a statement's CTEs.
type definitions map[*plan.Source]plan.Branch

func definitionsIn(root plan.Node) definitions {
	defs := definitions{}
	walkPlans(root, func(n plan.Node) bool {
		if with, ok := n.(*plan.With); ok {
			defs[with.Source] = with.Def
		}
		return true
	})
	return defs
}

// hasOneRow reports whether a plan is sure to have at most one row, in each world, with given values in some columns.
func (defs definitions) hasOneRow(node plan.Node, known pinned) bool {
	switch n := node.(type) {
	case *plan.Values:
		return len(n.Rows) <= 1
	case *plan.Scan:
		return len(n.Table.Exclusive) > 0 && !slices.ContainsFunc(n.Table.Exclusive, func(num int16) bool {
			return !known[n.Cols[n.Table.Position(num)]]
		})
	case *plan.Aggregate:
		return !slices.ContainsFunc(n.Keys, func(key plan.Def) bool {
			col, _ := key.Expr.(*plan.Column)
			filter, filtered := n.Input.(*plan.Filter)
			return !known[key.Col] && (!filtered || !pinnedBy(filter.Cond, nil)[col])
		})
	case *plan.Limit:
		count, constant := unrounded(n.Count).(*plan.Const)
		return constant && count.Value == int64(1) || defs.hasOneRow(n.Input, known)
	case *plan.Filter:
		return defs.hasOneRow(n.Input, pinnedBy(n.Cond, known))
	case *plan.Project:
		below := pinned{}
		for _, def := range n.Defs {
			if col, ok := def.Expr.(*plan.Column); ok && known[def.Col] {
				below[col] = true
			}
		}
		return defs.hasOneRow(n.Input, below)
	case *plan.Ref:
		def, found := defs[n.Source]
		below := pinned{}
		for i := 0; found && i < len(n.Cols); i++ {
			if col, ok := def.Exprs[n.Positions[i]].(*plan.Column); ok && known[n.Cols[i]] {
				below[col] = true
			}
		}
		return found && defs.hasOneRow(def.Input, below)
	case *plan.Sort:
		return defs.hasOneRow(n.Input, known)
	case *plan.With:
		return defs.hasOneRow(n.Body, known)
	case *plan.Join:
		return n.Kind != plan.Full && defs.hasOneRow(n.Left, known) && defs.hasOneRow(n.Right, known)
	}
	return false
}
