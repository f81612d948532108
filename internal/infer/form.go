package infer

import (
	"errors"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/lineage"
)

// ReadOnceForm returns for each event an equivalent formula that names each
// variable once if it finds one, and otherwise the simplified formula. Outcomes
// are expanded; a formula of more than limit nodes is ErrTooLarge.
func ReadOnceForm(events []Event, limit int, opts Options) ([]Form, error) {
	b, err := newBatch(events, opts)
	if err != nil {
		return nil, err
	}
	defer b.meter.Close()
	roots, err := b.writeOut(b.roots, lineage.AllLoops)
	if err != nil {
		return nil, err
	}
	kept := b.Memory.Child()
	defer kept.Close()
	forms := make([]Form, len(events))
	err = b.each(len(events), compile.Mode{}, func(c *compile.Compiler, i int) (err error) {
		forms[i], err = formOf(c.Meter, Event{b.graph, roots[i]}, limit)
		if err != nil {
			return err
		}
		return kept.Grow(forms[i].Graph.Bytes())
	})
	if err != nil {
		return nil, err
	}
	return forms, nil
}

// rewriter is the algebra whose slots are the nodes of a graph.
type rewriter struct {
	m        *budget.Meter
	graph    *lineage.Graph
	readOnce bool
}

func formOf(m *budget.Meter, e Event, limit int) (Form, error) {
	g, root, _, err := e.Graph.Expand(e.Root, limit)
	if errors.Is(err, lineage.ErrTooLarge) {
		return Form{}, ErrTooLarge
	}
	// The copy has nothing but this event, so all its nodes are worth lowering.
	f := formula.New(g.Len(), 2*g.Len())
	f.Root = compile.Plain(f, g, func(v lineage.ID) formula.Lit { return f.Leaf(formula.LitOf(int(v))) })[root]
	r := &rewriter{m, g, true}
	slot, err := f.Decompose(m, r)
	if err != nil {
		return Form{}, err
	}
	root = r.node(slot)
	return Form{Event{g, root}, r.readOnce && !repeatsBlock(g, root)}, nil
}

func repeatsBlock(g *lineage.Graph, root lineage.ID) bool {
	if len(g.Blocks()) == 0 {
		return false
	}
	last := lineage.False
	for _, id := range g.Reachable(root) {
		if g.Kind(id) == lineage.KindVar {
			if g.Family(id) == last {
				return true
			}
			last = g.Family(id)
		}
	}
	return false
}

// node returns the node of a slot's literal.
func (r *rewriter) node(l formula.Lit) lineage.ID {
	switch {
	case l <= formula.False:
		return lineage.True - lineage.ID(l)
	case l.Negated():
		return r.graph.Not(lineage.ID(l.Index()))
	}
	return lineage.ID(l.Index())
}

// And writes a conjunction of negations as a negated disjunction. A monotone
// formula thus comes out as it went in, with no negation at all.
func (r *rewriter) And(lits []formula.Lit) formula.Lit {
	flip := formula.False
	for _, l := range lits {
		if !l.Negated() {
			flip = formula.True
		}
	}
	ids := make([]lineage.ID, len(lits))
	for i, l := range lits {
		ids[i] = r.node(l.Signed(flip))
	}
	gate := r.graph.And
	if flip.Negated() {
		gate = r.graph.Or
	}
	return formula.LitOf(int(gate(ids...))).Signed(flip)
}

// Prime writes the read-once form of f if it finds one, and otherwise f.
func (r *rewriter) Prime(f *formula.Formula) (formula.Lit, error) {
	form, err := f.ReadOnce(r.m, compile.FlatLimit(f))
	if err != nil {
		return formula.False, err
	} else if form != nil {
		return form.Decompose(r.m, r)
	}
	r.readOnce = false
	slots := make([]formula.Lit, f.Len())
	var operands []formula.Lit
	for n := 1; n < f.Len(); n++ {
		if f.IsLeaf(n) {
			slots[n] = f.Label(n)
			continue
		}
		operands = operands[:0]
		for _, c := range f.Children(n) {
			operands = append(operands, slots[c.Index()].Signed(c))
		}
		slots[n] = r.And(operands)
	}
	return slots[f.Root.Index()].Signed(f.Root), nil
}
