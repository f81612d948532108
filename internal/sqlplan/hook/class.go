package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/readonce"
	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// classify reports whether the rows of a rule's atoms are all independent, and
// whether the rule is in the paper's class, which also has no certain table.
// Certain rows do no harm to the first: they are variables that happen to be at 1.
func (l *lifter) classify(q *rule) (independent, paper bool) {
	if slices.ContainsFunc(q.chances, func(c []*plan.Chance) bool { return len(c) > 0 }) {
		return false, false
	}
	var seen []types.OID
	paper = true
	for _, atom := range q.atoms {
		if !l.uncertain(atom) {
			values, ok := atom.(*plan.Values)
			paper = paper && ok && (len(values.Rows) == 0 || len(values.Cols) == 0)
			continue
		}
		scan, ok := atom.(*plan.Scan)
		if !ok || len(scan.Table.Exclusive) > 0 || scan.Table.Lineage != nil || slices.Contains(seen, scan.Table.OID) {
			return false, false
		}
		seen = append(seen, scan.Table.OID)
	}
	return true, paper
}

func paperClass(q *rule, shape readonce.Shape) *plan.PaperClass {
	class := &plan.PaperClass{Tables: make([]types.OID, len(q.atoms)), Adjacent: make([][]bool, len(q.atoms))}
	for i, atom := range q.atoms {
		if scan, ok := atom.(*plan.Scan); ok {
			class.Tables[i] = scan.Table.OID
		}
		for j := range q.atoms {
			class.Adjacent[i] = append(class.Adjacent[i], shape.Adjacent(i, j))
		}
	}
	return class
}

// shapeOf returns a conjunction's variables, with the constant ones in the head
// and with its tables' unique keys.
func shapeOf(n *plan.Conjunction, q *rule) readonce.Shape {
	var shape readonce.Shape
	for _, h := range n.Head {
		shape.Head = append(shape.Head, readonce.Var(h.Var))
	}
	for i, a := range n.Atoms {
		constants := constantColumns(q.filters[i])
		var vars []readonce.Var
		for k, v := range a.Vars {
			vars = append(vars, readonce.Var(v))
			if slices.Contains(constants, a.Keys[k]) {
				shape.Head = append(shape.Head, readonce.Var(v))
			}
		}
		shape.Atoms = append(shape.Atoms, vars)
		if scan, ok := q.atoms[i].(*plan.Scan); ok && scan.Table.Lineage == nil {
			for _, key := range uniqueKeys(scan, a, constants, n.Vars) {
				shape.Keys = append(shape.Keys, readonce.Key{Atom: i, From: key})
			}
		}
	}
	return shape
}

// constantColumns returns the expressions that conds equate with a constant.
func constantColumns(conds []plan.Expr) []plan.Expr {
	var cols []plan.Expr
	for _, cond := range conds {
		if a, b, ok := optimize.EquiKey(cond); ok && isConstant(b) {
			cols = append(cols, a)
		} else if ok && isConstant(a) {
			cols = append(cols, b)
		}
	}
	return cols
}

// uniqueKeys returns the variables of each unique index whose columns are all
// constants, or variables that cannot be NULL.
func uniqueKeys(scan *plan.Scan, a plan.Atom, constants []plan.Expr, vars []plan.Variable) [][]readonce.Var {
	var keys [][]readonce.Var
	for _, index := range scan.Table.Indexes {
		var key []readonce.Var
		usable := index.Unique
		for _, num := range index.Columns {
			position := scan.Table.Position(num)
			at := slices.Index(scan.Positions, position)
			if at < 0 {
				usable = false
				break
			}
			col := plan.Expr(scan.Cols[at])
			if k := slices.Index(a.Keys, col); k >= 0 &&
				(!vars[a.Vars[k]].Nullable || scan.Table.Columns[position].NotNull) {
				key = append(key, readonce.Var(a.Vars[k]))
			} else if !slices.Contains(constants, col) {
				usable = false
			}
		}
		if usable {
			keys = append(keys, key)
		}
	}
	return keys
}
