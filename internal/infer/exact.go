package infer

import (
	"github.com/probdb/probdb/internal/infer/circuit"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
	"github.com/probdb/probdb/internal/lineage"
)

// Exact returns each event's probability, within 1e-9 relative.
func Exact(events []Event, opts Options) ([]Result, error) {
	b, err := newBatch(events, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	results, solved, err := b.solveNested()
	if err != nil {
		return nil, err
	}
	x, err := b.solve(those(b.roots, solved, false))
	if err != nil {
		return nil, err
	}
	others := x.results()
	for i := range results {
		if !solved[i] {
			results[i], others = others[0], others[1:]
		}
	}
	return results, nil
}

// solution has a probability and its method for each of some slots or events.
type solution struct {
	values  []xfloat.Pair
	methods []Method
}

func newSolution(n int) solution { return solution{make([]xfloat.Pair, n), make([]Method, n)} }

func (x solution) results() []Result {
	results := make([]Result, len(x.values))
	for i := range results {
		results[i] = resultOf(x.values[i], x.methods[i])
	}
	return results
}

// solve computes roots exactly.
func (b *batch) solve(roots []lineage.ID) (x solution, err error) {
	err = b.orWrittenOut(roots, func(roots []lineage.ID) (err error) {
		x, err = b.solveAsTheyAre(roots)
		return err
	})
	return x, err
}

// solveAsTheyAre fails with compile.ErrLoop where a loop would have to be written out.
func (b *batch) solveAsTheyAre(roots []lineage.ID) (solution, error) {
	s, err := b.survey(roots)
	if err != nil {
		return solution{}, err
	}
	slots := newSolution(len(s.leaves) + 1)
	err = b.each(len(s.jobs), compile.Mode{Fold: true, Classify: b.Classify}, func(c *compile.Compiler, job int) error {
		_, err := s.compileJob(c, b.graph, job, slots)
		return err
	})
	if err != nil {
		return solution{}, err
	}
	return s.finish(b.graph, slots), nil
}

// compileJob fills the slots of a job's units, and returns their literals in the
// compiler's circuit.
func (s *survey) compileJob(c *compile.Compiler, g *lineage.Graph, job int, slots solution) ([]formula.Lit, error) {
	units := make([]lineage.ID, len(s.jobs[job]))
	for i, slot := range s.jobs[job] {
		units[i] = s.leaves[slot-1]
	}
	swept, err := sweepTogether(c, g, units)
	if err != nil {
		return nil, err
	}
	lits := make([]formula.Lit, len(units))
	for i, slot := range s.jobs[job] {
		lits[i], c.Compiled = swept[units[i]]
		if !c.Compiled {
			lits[i], err = c.Event(units[i])
		}
		if err != nil {
			return nil, err
		} else if c.Compiled {
			slots.methods[slot] = Compiled
		}
	}
	if err := c.Evaluate(); err != nil {
		return nil, err
	}
	for i, slot := range s.jobs[job] {
		slots.values[slot] = lits[i].In(c.Circuit.Values())
	}
	return lits, nil
}

// finish computes the roots, given the slots of the units.
func (s *survey) finish(g *lineage.Graph, slots solution) solution {
	return s.nodes(g, slots).at(s.roots)
}

// nodes computes every node of the shared formula.
func (s *survey) nodes(g *lineage.Graph, slots solution) solution {
	copy(slots.values[s.firstTree()+1:], s.trees)
	for i, id := range s.leaves[:s.firstTree()] {
		if g.Kind(id) == lineage.KindVar {
			slots.values[i+1] = circuit.Weight(g, id, 1)
		}
	}
	_, values := s.top.Independent(slots.values, make([]xfloat.Pair, 0, s.top.Len()))
	methods := make([]Method, len(values))
	for n := range methods {
		if s.top.IsLeaf(n) {
			methods[n] = slots.methods[s.top.Label(n).Index()]
		}
		for _, c := range s.top.Children(n) {
			methods[n] = max(methods[n], methods[c.Index()])
		}
	}
	return solution{values, methods}
}

func (x solution) at(lits []formula.Lit) solution {
	out := newSolution(len(lits))
	for i, l := range lits {
		out.values[i], out.methods[i] = l.In(x.values), x.methods[l.Index()]
	}
	return out
}
