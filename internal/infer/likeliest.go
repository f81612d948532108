package infer

import (
	"cmp"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/reason"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// LikeliestWorlds returns for each event the most probable assignment of the variables below it in
// which it holds, given the evidence, or nil if there is none.
//
// This is the most probable explanation (Pearl 1988), found as a cheapest implicant. Each family of
// exclusive variables has a likeliest case, which costs nothing. The others cost the logarithm of
// how many times less likely they are.
func LikeliestWorlds(events []Event, evidence lineage.ID, opts Options) ([]*Reason, error) {
	worlds := make([]*Reason, len(events))
	err := explain(events, evidence, opts, func(x *explainer, i int) (err error) {
		worlds[i], err = x.likeliest()
		return err
	})
	return worlds, err
}

// option is a case of a family: one member holds, or with False none that is in the lineage does.
type option struct {
	member lineage.ID
	p      float64
}

// ladder is the cases of one family, the likeliest first. The slot first+i stands for "none of the
// cases up to i", and costs the step from case i to the next.
type ladder struct {
	options []option
	first   int
}

// chooser writes variables in terms of ladders.
type chooser struct {
	f       *formula.Formula
	ladders []ladder
	costs   reason.Costs
	lits    map[lineage.ID]formula.Lit // By variable.
	none    map[lineage.ID]formula.Lit // By family: no member that has a literal holds.
	rest    map[lineage.ID]float64     // The probability of that.
	summed  map[int]xfloat.Pair        // The slots of the variables that only the evidence has.
}

func (x *explainer) likeliest() (*Reason, error) {
	vars, err := x.compiler.Variables(x.root)
	if err == nil {
		err = x.meter.Hold(400 * len(vars))
	}
	if err != nil {
		return nil, err
	}
	c := newChooser(x.graph, vars)
	cube, ok, err := x.cheapest(c)
	if !ok || err != nil {
		return nil, err
	}
	climbed := map[int]bool{}
	for _, l := range cube {
		climbed[l.Index()] = !l.Negated()
	}
	world := []Reason{{}}
	for _, l := range c.ladders {
		chosen := 0
		for chosen+1 < len(l.options) && l.options[chosen+1].p > 0 && climbed[l.first+chosen] {
			chosen++
		}
		for i, o := range l.options {
			if o.member != lineage.False && i == chosen {
				world[0].Present = append(world[0].Present, o.member)
			} else if o.member != lineage.False {
				world[0].Absent = append(world[0].Absent, o.member)
			}
		}
	}
	slices.Sort(world[0].Absent)
	return &world[0], x.weigh(world)
}

func newChooser(g *lineage.Graph, vars []lineage.ID) *chooser {
	c := &chooser{f: formula.New(0, 0), costs: reason.Costs{0, 0}, lits: map[lineage.ID]formula.Lit{},
		none: map[lineage.ID]formula.Lit{}, rest: map[lineage.ID]float64{}, summed: map[int]xfloat.Pair{}}
	for len(vars) > 0 {
		family, n := g.Family(vars[0]), 1
		for n < len(vars) && g.Family(vars[n]) == family {
			n++
		}
		c.rest[family] = noneOf(g, vars[:n])
		l := ladder{[]option{{lineage.False, c.rest[family]}}, len(c.costs) / 2}
		for _, v := range vars[:n] {
			l.options = append(l.options, option{v, g.P(v)})
		}
		slices.SortStableFunc(l.options, func(a, b option) int { return cmp.Compare(b.p, a.p) })
		reached := formula.True
		for i, o := range l.options {
			beyond := formula.False
			if i+1 < len(l.options) && l.options[i+1].p > 0 {
				beyond = c.slot(math.Log(o.p)-math.Log(l.options[i+1].p), 0)
			}
			c.lits[o.member], reached = c.f.And(reached, beyond.Not()), c.f.And(reached, beyond)
		}
		c.none[family], c.ladders, vars = c.lits[lineage.False], append(c.ladders, l), vars[n:]
	}
	return c
}

func (c *chooser) slot(whereTrue, whereFalse float64) formula.Lit {
	c.costs = append(c.costs, whereTrue, whereFalse)
	return c.f.Leaf(formula.LitOf(len(c.costs)/2 - 1))
}

// literal returns a variable's literal. One that has none yet is summed over, given that no
// earlier member of its family holds.
func (c *chooser) literal(g *lineage.Graph, v lineage.ID) formula.Lit {
	if l, ok := c.lits[v]; ok {
		return l
	}
	family, chance := g.Family(v), xfloat.PairOf(g.Pair(v))
	if rest, ok := c.rest[family]; ok {
		left := max(0, rest-g.P(v))
		if left < 1e-12*rest { // It was the last member of a complete block.
			left = 0
		}
		chance, c.rest[family] = xfloat.PairOf(g.P(v)/(g.P(v)+left), left/(g.P(v)+left)), left
	} else {
		_, c.rest[family] = g.Pair(v)
	}
	holds := c.slot(0, 0)
	c.summed[len(c.costs)/2-1] = chance
	c.lits[v], c.none[family] = c.f.And(c.none[family], holds), c.f.And(c.none[family], holds.Not())
	return c.lits[v]
}

// cheapest returns the cheapest cube of the ladders' slots that makes the root hold.
func (x *explainer) cheapest(c *chooser) (cube []formula.Lit, ok bool, err error) {
	if paths, err := x.cheapestPaths(c); paths != nil || err != nil {
		return firstOf(paths, err)
	}
	variable := func(v lineage.ID) formula.Lit { return c.literal(x.graph, v) }
	var roots []formula.Lit
	for _, id := range []lineage.ID{x.root, x.evidence} {
		root, err := x.lower(c.f, id, variable)
		if err != nil {
			return nil, false, err
		}
		roots = append(roots, root)
	}
	c.f.Root = c.f.And(roots...)
	if len(c.summed) > 0 {
		return reason.Marginal(x.meter, c.f, c.costs, c.summed)
	}
	return firstOf(reason.Implicants(x.meter, c.f, c.costs))
}

func firstOf(cubes lister, err error) ([]formula.Lit, bool, error) {
	if err != nil {
		return nil, false, err
	}
	return cubes.Next()
}

// cheapestPaths returns the root's paths over the ladders' slots, if it is a network of independent
// variables. Otherwise it returns nil.
func (x *explainer) cheapestPaths(c *chooser) (*reason.Paths, error) {
	n := x.network()
	if n == nil || x.evidence != lineage.True {
		return nil, nil
	}
	var arcs []reason.Arc
	for _, arc := range n.arcs {
		var slots []formula.Lit
		for _, e := range arc.Literals {
			v := n.vars[e.Index()-1]
			if _, inBlock := x.graph.BlockOf(v); inBlock {
				return nil, nil
			}
			l := c.lits[v].Signed(e)
			if l > formula.False {
				l = c.f.Label(l.Index()).Signed(l)
			}
			if l != formula.True {
				slots = append(slots, l)
			}
		}
		if !slices.Contains(slots, formula.False) {
			arcs = append(arcs, reason.Arc{From: arc.From, To: arc.To, Literals: slots})
		}
	}
	return reason.NewPaths(x.meter, n.nodes, arcs, n.target, c.costs)
}
