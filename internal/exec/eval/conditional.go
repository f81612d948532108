package eval

import (
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// logic is AND or OR. An operand sees only the rows that are still undecided.
type logic struct {
	args     []node
	decisive int64 // The value that settles a row: 0 for AND, 1 for OR.
	open     subset
	out      vec.Vector
}

func (l *logic) eval(r rows) (*vec.Vector, error) {
	l.out.Reset(r.n)
	l.open.fill(r.n)
	for _, arg := range l.args {
		v, err := arg.eval(l.open.of(r))
		if err != nil {
			return nil, err
		}
		l.absorb(v)
		if len(l.open.places) == 0 {
			break
		}
	}
	return &l.out, nil
}

// absorb folds an operand's values into the open rows, and closes those it decides.
func (l *logic) absorb(v *vec.Vector) {
	places, n := l.open.places, 0
	step, nullable := stride(v, len(places)), v.HasNulls() || l.out.HasNulls()
	for i, p := range places {
		x := v.Ints[i*step]
		if nullable {
			if v.IsNull(i * step) {
				l.out.SetNull(int(p))
				x = 1 - l.decisive
			} else if x == l.decisive && l.out.HasNulls() {
				l.out.Nulls[p] = false
			}
		}
		l.out.Ints[p], places[n] = x, p
		n += int(x ^ l.decisive)
	}
	l.open.places = places[:n]
}

// result is a vector that is filled one subset at a time.
type result struct{ out, repeated vec.Vector }

func newResult(e plan.Expr) result {
	kind := e.Type().Kind()
	return result{vec.Vector{Kind: kind}, vec.Vector{Kind: kind}}
}

// fill evaluates a node on a subset of r and stores its values.
func (res *result) fill(n node, s *subset, r rows) error {
	if len(s.places) == 0 {
		return nil
	}
	v, err := n.eval(s.of(r))
	if err != nil {
		return err
	}
	if v.Len() != len(s.places) {
		res.repeated.Repeat(v, 0, len(s.places))
		v = &res.repeated
	}
	res.out.Scatter(v, s.places)
	return nil
}

// choice is CASE.
type choice struct {
	when, then   []node
	otherwise    node
	open, chosen subset
	result
}

func (c *choice) eval(r rows) (*vec.Vector, error) {
	c.out.Reset(r.n)
	c.open.fill(r.n)
	for i := 0; i < len(c.when) && len(c.open.places) > 0; i++ {
		v, err := c.when[i].eval(c.open.of(r))
		if err != nil {
			return nil, err
		}
		c.choose(v)
		if err := c.fill(c.then[i], &c.chosen, r); err != nil {
			return nil, err
		}
	}
	return &c.out, c.fill(c.otherwise, &c.open, r)
}

// choose moves the open rows where cond is true to c.chosen.
func (c *choice) choose(cond *vec.Vector) {
	open, step := c.open.places, stride(cond, len(c.open.places))
	chosen, n := sized(c.chosen.places, len(open)), 0
	for i, p := range open {
		chosen[n], open[i-n] = p, p
		n += int(cond.Ints[i*step] & 1 &^ bit(cond.IsNull(i*step)))
	}
	c.chosen.places, c.open.places = chosen[:n], open[:len(open)-n]
}

// coalesce is COALESCE.
type coalesce struct {
	args []node
	open subset
	result
}

func (c *coalesce) eval(r rows) (*vec.Vector, error) {
	c.out.Reset(r.n)
	c.open.fill(r.n)
	for _, arg := range c.args {
		if err := c.fill(arg, &c.open, r); err != nil {
			return nil, err
		}
		if !c.out.HasNulls() {
			break
		}
		open, n := c.open.places, 0
		for _, p := range open {
			open[n] = p
			n += int(bit(c.out.Nulls[p]))
		}
		c.open.places = open[:n]
	}
	return &c.out, nil
}
