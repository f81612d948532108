package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// source is a With or Recursive that encloses the node being rewritten. A CTE
// may be read both as stored rows and in each world, so it has a version for each.
type source struct {
	def        plan.Branch
	uncertain  bool
	within     *lifter      // Set if it stands in a lifted plan, not just above one.
	recursive  bool         // Its lifted version is the only one, and keeps its name.
	sampled    *plan.Source // Its name in each drawn world, if it stands in a sampled plan.
	readStored bool
	versions   []version
}

// version is a source's rows with their events as one more column.
type version struct {
	needs
	name *plan.Source
	def  plan.Branch
}

// bind puts a source in scope and returns the function that takes it out.
func (r *rewriter) bind(name *plan.Source, s *source) (unbind func()) {
	outer := r.sources[name]
	r.sources[name] = s
	return func() { r.sources[name] = outer }
}

// with rewrites a With, given how to rewrite its body. Within is the lifter
// that it stands in, if any.
func (r *rewriter) with(n *plan.With, within *lifter, rewriteBody func() plan.Node) plan.Node {
	s := &source{def: n.Def, uncertain: r.uncertain(n.Def.Input), within: within}
	unbind := r.bind(n.Source, s)
	body := rewriteBody()
	unbind()
	for _, v := range s.versions {
		body = &plan.With{Source: v.name, Def: v.def, Body: body}
	}
	if s.readStored || len(s.versions) == 0 {
		def := plan.Branch{Input: r.stored(n.Def.Input), Exprs: n.Def.Exprs}
		body = &plan.With{Source: n.Source, Def: def, Body: body}
	}
	return body
}

// storedRef rewrites a Ref that needs no events. The domain of a subquery in a
// lifted plan is every outer value that is possible, which its stored rows may
// lack, so it reads the lifted version.
func (r *rewriter) storedRef(n *plan.Ref) plan.Node {
	s := r.sources[n.Source]
	switch {
	case s == nil || s.recursive:
	case n.Domain && s.sampled != nil:
		c := *n
		c.Source = s.sampled
		return &c
	case n.Domain && s.within != nil && s.uncertain:
		c := *n
		c.Source = s.within.version(n.Source, s).name
		return &c
	default:
		s.readStored = true
	}
	return n
}

func (l *lifter) ref(n *plan.Ref) lifted {
	s, c := l.sources[n.Source], *n
	if !s.recursive {
		c.Source = l.version(n.Source, s).name
	}
	event := newEvent()
	c.Cols, c.Positions = append(slices.Clone(n.Cols), event), append(slices.Clone(n.Positions), len(s.def.Exprs))
	return lifted{&c, []*plan.Column{event}}
}

func (l *lifter) version(name *plan.Source, s *source) version {
	for _, v := range s.versions {
		if v.needs == l.needs {
			return v
		}
	}
	// The definition may lie outside a recursion that its reader is in.
	at := *l
	at.step = nil
	if s.within != nil {
		at.step = s.within.step
	}
	v := version{l.needs, &plan.Source{Name: name.Name, Materialized: true}, at.branch(s.def, asBag)}
	s.versions = append(s.versions, v)
	return v
}

// uncertain reports whether n's rows differ between worlds.
func (r *rewriter) uncertain(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Scan:
		return !n.Stored && n.Uncertain()
	case *plan.Ref:
		s := r.sources[n.Source]
		return !n.Stored && !n.Domain && s != nil && s.uncertain
	case *plan.Aggregate:
		if n.OverWorlds() {
			return false
		}
	case *plan.Sample, *plan.ProductMoment:
		return false
	case *plan.Chance:
		if !n.Stored {
			return true
		}
	case *plan.With:
		defer r.bind(n.Source, &source{uncertain: r.uncertain(n.Def.Input)})()
		return r.uncertain(n.Body) || r.sources[n.Source].uncertain && readsDomain(n.Body, n.Source)
	case *plan.Recursive:
		defer r.bind(n.Source, nil)()
	case *plan.Modify:
		return n.Table.Probability() >= 0
	}
	return slices.ContainsFunc(plan.Inputs(n), r.uncertain)
}

func readsDomain(n plan.Node, name *plan.Source) bool {
	return contains(n, func(n plan.Node) bool {
		ref, ok := n.(*plan.Ref)
		return ok && ref.Domain && ref.Source == name
	})
}

func contains(n plan.Node, match func(plan.Node) bool) bool {
	return match(n) || slices.ContainsFunc(plan.Inputs(n), func(in plan.Node) bool { return contains(in, match) })
}

// share lets build read x several times while it is computed once.
func share(x lifted, build func(x func() lifted) lifted) lifted {
	name, cols := &plan.Source{Name: "rows", Materialized: true}, x.node.Columns()
	out := build(func() lifted { return lifted{readAll(name, cols), x.events} })
	out.node = &plan.With{Source: name, Def: plan.Branch{Input: x.node, Exprs: plan.AsExprs(cols)}, Body: out.node}
	return out
}

func readAll(name *plan.Source, cols []*plan.Column) *plan.Ref {
	positions := make([]int, len(cols))
	for i := range positions {
		positions[i] = i
	}
	return &plan.Ref{Source: name, Cols: cols, Positions: positions}
}

func refuse(what, hint string) error {
	return pgerr.New(pgerr.FeatureNotSupported, "%s cannot be evaluated in each possible world", what).
		WithHint("%s Or use prob_sampled(10000), which takes any query.", hint)
}
