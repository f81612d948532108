package anytime

import (
	"math"

	"github.com/probdb/probdb/internal/infer/bound"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

const (
	// maxDepth bounds how many variables are taken case by case one inside the
	// other, and so the recursion of deepen.
	maxDepth = 256
	// termsCost is the work, for each edge, that the terms of a new case get.
	termsCost = 400
)

// part is a hard formula, with the probabilities of its own leaves.
type part struct {
	Value
	node  int // In its sketch.
	f     *formula.Formula
	slots []xfloat.Pair
	// event is set for a part with a machine or a loop, which has no formula until written out.
	event lineage.ID

	// Once it is taken case by case: the variable, and the part where it holds and
	// where it does not.
	pivot xfloat.Pair
	cases []*Sketch
	// promise says which subformula to take case by case next. It is the logarithm of the
	// largest share of the range's width that any part without cases contributes, this one
	// or one beneath it. That part is next or lies beneath next, which is in cases[side].
	promise float64
	side    int
	next    *part
}

func (p *part) leaf(x xfloat.Pair) formula.Lit {
	p.slots = append(p.slots, x)
	return p.f.Leaf(formula.LitOf(len(p.slots) - 1))
}

func (p *part) formulaBytes() int {
	if p.f == nil {
		return 0
	}
	return p.f.Bytes() + 32*cap(p.slots)
}

// enclose gives a new part its first range.
func (p *part) enclose(m *budget.Meter) error {
	r, err := bound.Linear(m, p.f, p.slots)
	if err == nil {
		p.Value, p.promise = Value{r, r.Hi, 1}, r.LogWidth()
	}
	return err
}

func (p *part) narrow(r bound.Range) {
	p.Range = p.Meet(r)
	p.Guess = p.Clamp(p.Guess)
	if p.cases == nil {
		p.promise = p.LogWidth()
	}
}

func (p *part) solved(x xfloat.Pair) {
	*p = part{Value: exactly(x), node: p.node, promise: math.Inf(-1)}
}

// load empties the circuit, and gives it the part's slots.
func (p *part) load(c *compile.Compiler, g *lineage.Graph, mode compile.Mode) error {
	c.Mode = mode
	c.Reset(g, 1)
	for i := 1; i < len(p.slots); i++ {
		c.Circuit.Given(p.slots[i])
	}
	return c.Meter.Spend(5 * len(p.slots))
}

// deepen takes the most promising part within p case by case, and returns the
// memory that this adds.
func (p *part) deepen(c *compile.Compiler, depth int) (bytes int64, err error) {
	switch {
	case p.cases != nil:
		bytes, err = p.next.deepen(c, depth+1)
		p.cases[p.side].evaluate()
	case depth == maxDepth:
		p.promise = math.Inf(-1)
		return 0, nil
	default:
		bytes, err = p.branch(c)
		if err == nil && depth > 0 {
			bytes -= int64(p.formulaBytes())
			p.f, p.slots = nil, nil
		}
	}
	if err != nil {
		return 0, err
	}
	cost := 500 + 60*(len(p.cases[0].values)+len(p.cases[1].values))
	p.combine()
	return bytes, c.Meter.Spend(cost)
}

// branch makes the two cases.
func (p *part) branch(c *compile.Compiler) (bytes int64, err error) {
	pivot, cases := formula.LitOf(p.f.MostShared(p.slots)), make([]*Sketch, 2)
	for i, given := range []formula.Lit{pivot, pivot.Not()} {
		if err := p.load(c, nil, compile.Mode{Quick: true}); err != nil {
			return 0, err
		}
		s, x, err := split(c, p.f, given)
		if err != nil {
			return 0, err
		} else if s == nil {
			s = newSketch()
			s.roots = []formula.Lit{s.leaf(exactly(x))}
		}
		for _, inner := range s.parts {
			r, _, err := bound.Terms(c.Meter, inner.f, inner.slots, int64(termsCost*inner.f.Size()))
			if err != nil {
				return 0, err
			}
			inner.narrow(r)
		}
		s.evaluate()
		cases[i], bytes = s, bytes+s.Bytes()
	}
	p.pivot, p.cases = p.f.Label(pivot.Index()).In(p.slots), cases
	return bytes, nil
}

// combine brings p up to date with its cases.
func (p *part) combine() {
	yes, no := p.cases[0].Value(0), p.cases[1].Value(0)
	r := bound.Range{Lo: p.pivot.Choose(yes.Lo, no.Lo), Hi: p.pivot.Choose(yes.Hi, no.Hi)}
	if yes.Open+no.Open == 0 {
		p.solved(r.Lo)
		return
	}
	p.narrow(r)
	p.promise = math.Inf(-1)
	for side, chance := range []xfloat.Num{p.pivot.P, p.pivot.Q} {
		weights := p.cases[side].leverage([]float64{chance.Log()})
		for _, inner := range p.cases[side].parts {
			if promise := weights[inner.node] + inner.promise; promise > p.promise {
				p.promise, p.side, p.next = promise, side, inner
			}
		}
	}
}
