package optimize

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// The shares of rows that conditions keep when nothing more is known.
const (
	rangeShare   = 1.0 / 3
	patternShare = 0.1
	nullShare    = 0.05
	otherShare   = 0.5
)

// selectivity estimates the share of some rows for which cond is true.
func (e *Estimator) selectivity(cond plan.Expr, rows float64) float64 {
	share := 1.0
	switch c := cond.(type) {
	case nil:
		return 1
	case *plan.And:
		for _, arg := range c.Args {
			share *= e.selectivity(arg, rows)
		}
		return share
	case *plan.Or:
		for _, arg := range c.Args {
			share *= 1 - e.selectivity(arg, rows)
		}
		return 1 - share
	case *plan.Quantified:
		if !c.All && c.Op.Name == "=" {
			return min(1, listLength(c)/e.distinct(c.Left, rows))
		}
	case *plan.Call:
		return e.callSelectivity(c, rows)
	}
	return otherShare
}

func (e *Estimator) callSelectivity(c *plan.Call, rows float64) float64 {
	switch {
	case c.Fn == fn.Not():
		return max(1-e.selectivity(c.Args[0], rows), nullShare)
	case c.Fn == fn.IsNull():
		return nullShare
	case c.Fn == fn.IsNotNull(), c.Fn.Name == "<>":
		return 1 - nullShare
	case c.Fn == fn.IsNotDistinct(), c.Fn.Name == "=":
		return 1 / max(e.distinct(c.Args[0], rows), e.distinct(c.Args[1], rows))
	case comparison(c.Fn):
		return rangeShare
	case c.Fn.Name == "~~", c.Fn.Name == "~~*", c.Fn.Name == "~", c.Fn.Name == "~*":
		return patternShare
	}
	return otherShare
}

// listLength returns the number of values that an equality or an IN list accepts.
func listLength(cond plan.Expr) float64 {
	q, ok := cond.(*plan.Quantified)
	if !ok {
		return 1
	}
	if c, ok := q.Array.(*plan.Const); ok && c.Value != nil {
		return max(1, float64(len(c.Value.(*types.Array).Values)))
	}
	return rowsPerCall
}

// matching estimates how the rows of two inputs pair up on some keys.
type matching struct {
	leftRows, rightRows     float64
	leftValues, rightValues float64 // The numbers of different combinations of keys.
	mostValues              float64 // Of any one key on either side.
}

func newMatching(leftRows, rightRows float64) matching { return matching{leftRows, rightRows, 1, 1, 1} }

func (m *matching) addKey(leftDistinct, rightDistinct float64) {
	m.leftValues = min(m.leftValues*leftDistinct, m.leftRows)
	m.rightValues = min(m.rightValues*rightDistinct, m.rightRows)
	m.mostValues = max(m.mostValues, leftDistinct, rightDistinct)
}

// pairs estimates the pairs that agree on all keys. Several keys are seldom
// independent: they tend to name a row of the smaller side together.
func (m *matching) pairs() float64 {
	return m.leftRows * m.rightRows / max(m.mostValues, min(m.leftValues, m.rightValues))
}

func (e *Estimator) join(n *plan.Join) float64 {
	left, right := e.Rows(n.Left), e.Rows(n.Right)
	j := *n
	j.Keys = slices.Clip(j.Keys)
	if j.Cond != nil {
		extractKeys(&j)
	}
	m := newMatching(left, right)
	for _, k := range j.Keys {
		m.addKey(e.Distinct(j.Left, k.Left), e.Distinct(j.Right, k.Right))
	}
	share := e.selectivity(j.Cond, left*right)
	matched := min(1, m.rightValues/m.leftValues) * share
	switch j.Kind {
	case plan.Inner:
		return m.pairs() * share
	case plan.Left:
		return max(m.pairs()*share, left)
	case plan.Full:
		return max(m.pairs()*share, left, right)
	case plan.Semi:
		return left * matched
	case plan.Anti:
		return left * max(1-matched, patternShare)
	}
	return left
}
