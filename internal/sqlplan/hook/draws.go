package hook

import (
	"maps"
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// PlaceDraws finishes an optimised plan that draws worlds. It wraps in a plan.Draw
// each largest part that the ordinary executor can run once for all of them.
func PlaceDraws(root plan.Node) plan.Node {
	if !contains(root, drawsWorlds) {
		return root
	}
	return findSamples(root)
}

func drawsWorlds(n plan.Node) bool {
	switch n.(type) {
	case *plan.Sample, *plan.Frequency:
		return true
	}
	return false
}

func findSamples(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.Sample:
		c := *n
		c.Input, c.Worlds = placeIn(n.Input, n.Worlds)
		return &c
	case *plan.Frequency:
		c := *n
		c.Input, c.Worlds = placeIn(n.Input, n.Worlds)
		return &c
	}
	return plan.MapInputs(n, findSamples)
}

func placeIn(input plan.Node, worlds plan.Worlds) (plan.Node, plan.Worlds) {
	p := &placer{once: worlds.Count == nil, differing: map[*plan.Source]bool{}, known: map[plan.Node]bool{}}
	worlds.With = slices.Clone(worlds.With)
	for i, d := range worlds.With {
		p.differing[d.Source] = p.differs(d.Def.Input)
		worlds.With[i].Def.Input = p.place(d.Def.Input)
	}
	if worlds.Evidence != nil {
		worlds.Evidence = p.place(worlds.Evidence)
	}
	return p.place(input), worlds
}

// placer places the draws of one sampled plan.
type placer struct {
	once      bool // A volatile function has one value for all worlds.
	differing map[*plan.Source]bool
	known     map[plan.Node]bool // What differs has found.
}

// differs reports whether n's rows can differ between worlds.
func (p *placer) differs(n plan.Node) (differs bool) {
	if known, ok := p.known[n]; ok {
		return known
	}
	defer func() { p.known[n] = differs }()
	switch n := n.(type) {
	case *plan.Draw:
		return false
	case *plan.World, *plan.Chance, *plan.Kept:
		differs = true
	case *plan.Scan:
		return !n.Stored && n.Table.Probability() >= 0
	case *plan.Ref:
		return p.differing[n.Source]
	case *plan.With:
		p.differing[n.Source] = p.differs(n.Def.Input)
	case *plan.Recursive:
		// If anything in it differs, so do the rows of each round.
		alone := &placer{p.once, maps.Clone(p.differing), map[plan.Node]bool{}}
		p.differing[n.Source] = slices.ContainsFunc(plan.Inputs(n), alone.differs)
	}
	for _, input := range plan.Inputs(n) {
		differs = p.differs(input) || differs
	}
	return differs || !p.once && isVolatile(n)
}

func (p *placer) place(n plan.Node) plan.Node {
	if region, leaves, ok := p.region(n); ok {
		return &plan.Draw{Input: region, Leaves: leaves}
	}
	return plan.MapInputs(n, p.place)
}

// region returns n with the columns of its leaves, if each of its rows is in just
// the worlds that hold those leaves, and has the same values in all of them.
func (p *placer) region(n plan.Node) (_ plan.Node, leaves []plan.Leaf, ok bool) {
	if !p.differs(n) {
		return withoutDraws(n), nil, true
	}
	if !p.once && isVolatile(n) {
		return nil, nil, false
	}
	switch n := n.(type) {
	case *plan.Scan:
		scan, probability := withProbability(n)
		if scan.Slot == nil {
			scan.Slot = &plan.Column{Name: "slot", Table: scan.Alias, T: types.Int8}
		}
		return scan, []plan.Leaf{{Table: scan.Table, Slot: scan.Slot, P: probability}}, true
	case *plan.Kept:
		return recalled(n, n)
	case *plan.Filter:
		if rows, ok := n.Input.(*plan.Kept); ok {
			return recalled(n, rows)
		}
	case *plan.Project, *plan.Unnest, *plan.Sort:
	case *plan.Join:
		if n.Kind == plan.Full || n.Kind != plan.Inner && p.differs(n.Right) {
			return nil, nil, false
		}
	default:
		return nil, nil, false
	}
	ok = true
	n = plan.MapInputs(n, func(input plan.Node) plan.Node {
		region, own, found := p.region(input)
		leaves, ok = append(leaves, own...), ok && found
		return region
	})
	if project, projects := n.(*plan.Project); projects {
		for _, leaf := range leaves {
			for _, col := range plan.Reads(leaf.Slot, leaf.P) {
				if !slices.Contains(project.Columns(), col) {
					project.Defs = append(project.Defs, plan.Def{Col: col, Expr: col})
				}
			}
		}
	}
	return n, leaves, ok
}

// recalled returns the region of a materialised view's possible rows, of which n may keep only some.
func recalled(n plan.Node, rows *plan.Kept) (plan.Node, []plan.Leaf, bool) {
	recall := &plan.Recall{Input: n, From: rows, Root: rows.Root, Event: newEvent()}
	return recall, []plan.Leaf{{Table: rows.View, Slot: recall.Event}}, true
}

func withoutDraws(n plan.Node) plan.Node {
	if draw, ok := n.(*plan.Draw); ok {
		return draw.Input
	}
	return plan.MapInputs(n, withoutDraws)
}
