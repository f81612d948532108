package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// colSet is a set of columns.
type colSet map[*plan.Column]bool

func setOf(cols []*plan.Column) colSet {
	s := make(colSet, len(cols))
	for _, c := range cols {
		s[c] = true
	}
	return s
}

// outputs returns the set of n's columns.
func outputs(n plan.Node) colSet { return setOf(appendColumns(nil, n)) }

// appendColumns appends n.Columns() to cols, in linear time also for a chain of joins.
func appendColumns(cols []*plan.Column, n plan.Node) []*plan.Column {
	switch n := n.(type) {
	case *plan.Filter:
		return appendColumns(cols, n.Input)
	case *plan.Join:
		cols = appendColumns(cols, n.Left)
		switch n.Kind {
		case plan.Semi, plan.Anti:
			return cols
		case plan.Mark:
			return append(cols, n.Mark)
		}
		return appendColumns(cols, n.Right)
	}
	return append(cols, n.Columns()...)
}

// holds reports whether e is one of s's columns.
func (s colSet) holds(e plan.Expr) bool {
	c, ok := e.(*plan.Column)
	return ok && s[c]
}

// readBy reports whether e reads any of s's columns.
func (s colSet) readBy(e plan.Expr) bool { return contains(e, s.holds) }

// covers reports whether e reads only s's columns.
func (s colSet) covers(e plan.Expr) bool {
	return !contains(e, func(e plan.Expr) bool { return is[*plan.Column](e) && !s.holds(e) })
}

// add adds the columns that e reads.
func (s colSet) add(e plan.Expr) {
	contains(e, func(e plan.Expr) bool {
		if c, ok := e.(*plan.Column); ok {
			s[c] = true
		}
		return false
	})
}

// usedIn lists, each once, those of s's columns that a plan reads.
func (s colSet) usedIn(n plan.Node) []*plan.Column {
	var cols []*plan.Column
	seen := colSet{}
	planContains(n, func(e plan.Expr) bool {
		if c, ok := e.(*plan.Column); ok && s[c] && !seen[c] {
			cols, seen[c] = append(cols, c), true
		}
		return false
	})
	return cols
}

// freshColumns returns new columns with the names and types of cols.
func freshColumns(cols []*plan.Column) []*plan.Column {
	fresh := slices.Clone(cols)
	for i, c := range cols {
		twin := *c
		fresh[i] = &twin
	}
	return fresh
}

// positions returns 0, 1, ... n-1.
func positions(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
