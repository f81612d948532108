package hook

import (
	"reflect"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// sampler rewrites a plan that runs in drawn worlds. Its operators stay as they
// are. What it reads outside those worlds is marked by a plan.Draw without leaves.
type sampler struct {
	*rewriter
	names map[*plan.Source]*plan.Source // Of the CTEs that are computed in each world.
	outer []plan.Definition             // Those of them that are defined outside the plan.
	// once says that a volatile function has one value for all worlds.
	once bool
}

// sample rewrites the parts of a plan.Sample or a plan.Frequency.
func (r *rewriter) sample(input plan.Node, worlds plan.Worlds) (plan.Node, plan.Worlds) {
	if worlds.Count != nil && (!isConstant(worlds.Count) || hasSubquery(worlds.Count)) {
		r.fail(pgerr.New(pgerr.FeatureNotSupported, "the number of worlds must be a constant or a parameter"))
	}
	s := &sampler{rewriter: r, names: map[*plan.Source]*plan.Source{}, once: worlds.Count == nil}
	r.checkNotSampled(input, worlds.Evidence)
	r.checkScans(&plan.Sample{Input: input, Worlds: worlds})
	if worlds.Evidence != nil {
		worlds.Event = r.evidenceEvent(worlds.Evidence)
		worlds.Evidence = s.rewrite(worlds.Evidence)
	}
	input = s.rewrite(input)
	worlds.With = s.outer
	return input, worlds
}

func hasSubquery(e plan.Expr) (found bool) {
	plan.WalkExpr(e, func(e plan.Expr) {
		if _, ok := e.(*plan.Subquery); ok {
			found = true
		}
	})
	return found
}

// evidenceEvent lifts evidence, if it can be and if it draws no random numbers.
func (r *rewriter) evidenceEvent(evidence plan.Node) plan.Branch {
	if r.err != nil || r.reaches(evidence, isVolatile) {
		return plan.Branch{}
	}
	l := &lifter{rewriter: r, scope: evidence}
	event := l.evidence(evidence)
	if r.err != nil {
		r.err = nil
		return plan.Branch{}
	}
	return event
}

func isVolatile(n plan.Node) bool { return !bool(deterministic(n)) }

// reaches reports whether a node of n, or of a CTE that it reads, matches.
func (r *rewriter) reaches(n plan.Node, match func(plan.Node) bool) bool {
	seen := map[*plan.Source]bool{}
	var search func(n plan.Node) bool
	search = func(n plan.Node) bool {
		ref, ok := n.(*plan.Ref)
		if !ok || ref.Domain || seen[ref.Source] || r.sources[ref.Source] == nil {
			return match(n)
		}
		seen[ref.Source] = true
		def := r.sources[ref.Source].def.Input
		return def != nil && contains(def, search)
	}
	return contains(n, search)
}

// checkNotSampled refuses drawn worlds inside a query that runs in each world.
func (r *rewriter) checkNotSampled(inputs ...plan.Node) {
	samples := func(n plan.Node) bool {
		agg, ok := n.(*plan.Aggregate)
		_, sample := n.(*plan.Sample)
		return sample || ok && agg.Asks(fn.Sampled)
	}
	for _, n := range inputs {
		if n != nil && r.reaches(n, samples) {
			r.fail(pgerr.New(pgerr.FeatureNotSupported,
				"sample_worlds() and prob_sampled() cannot stand inside another query over possible worlds").
				WithHint("Store the sampled rows with CREATE TABLE AS, or put the whole question under one of them."))
		}
	}
}

func (s *sampler) rewrite(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.Aggregate:
		if n.OverWorlds() {
			return &plan.Draw{Input: s.stored(n)}
		}
		return shortSums(plan.MapInputs(n, s.rewrite))
	case *plan.Filter:
		return raiseWorld(plan.MapInputs(s.withoutHopelessGroups(n), s.rewrite))
	case *plan.Window:
		return shortSums(plan.MapInputs(n, s.rewrite))
	case *plan.Scan:
		if n.Table.Lineage != nil && !n.Stored {
			return possibleRows(n)
		}
	case *plan.Ref:
		return s.ref(n)
	case *plan.With:
		return s.with(n)
	case *plan.Chance:
		if n.Stored {
			return s.rewrite(n.Input)
		}
	case *plan.Recursive:
		defer s.bind(n.Source, nil)()
	case *plan.Modify, *plan.Lock:
		if s.uncertain(n) {
			s.fail(pgerr.New(pgerr.FeatureNotSupported, "uncertain rows cannot be written or locked in drawn worlds").
				WithHint("Write or lock them in a statement of its own."))
		}
		return &plan.Draw{Input: s.stored(n)}
	}
	return raiseWorld(plan.MapInputs(n, s.rewrite))
}

// shortSums makes a fresh Aggregate or Window add floats as short decimals.
func shortSums(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.Aggregate:
		for i := range n.Aggs {
			n.Aggs[i].Fn = gate.Short(n.Aggs[i].Fn)
		}
	case *plan.Window:
		for i := range n.Calls {
			n.Calls[i].Fn = gate.Short(n.Calls[i].Fn)
		}
	}
	return n
}

// ref makes a Ref read its CTE's rows in the same world. A CTE from outside is
// computed again inside, if its rows can differ between worlds.
func (s *sampler) ref(n *plan.Ref) plan.Node {
	src, name := s.sources[n.Source], s.names[n.Source]
	if src == nil || n.Stored || name == nil && (n.Domain || !s.differs(src)) {
		return s.storedRef(n)
	}
	if name == nil {
		def := plan.Branch{Input: s.rewrite(src.def.Input), Exprs: src.def.Exprs}
		name = &plan.Source{Name: n.Source.Name, Materialized: true}
		s.names[n.Source], s.outer = name, append(s.outer, plan.Definition{Source: name, Def: def})
	}
	c := *n
	c.Source = name
	return &c
}

func (s *sampler) differs(src *source) bool {
	writes := func(n plan.Node) bool { _, ok := n.(*plan.Modify); return ok }
	return src.uncertain || !s.once && s.reaches(src.def.Input, isVolatile) && !s.reaches(src.def.Input, writes)
}

// with computes a CTE in each world, and also as the exact aggregates and the stored reads inside want it.
func (s *sampler) with(n *plan.With) plan.Node {
	name := &plan.Source{Name: n.Source.Name, Materialized: true}
	src := &source{def: n.Def, uncertain: s.uncertain(n.Def.Input), sampled: name}
	s.names[n.Source] = name
	unbind := s.bind(n.Source, src)
	body := s.rewrite(n.Body)
	unbind()
	define := func(name *plan.Source, input plan.Node, exprs []plan.Expr) {
		body = &plan.With{Source: name, Def: plan.Branch{Input: input, Exprs: exprs}, Body: body}
	}
	for _, v := range src.versions {
		define(v.name, &plan.Draw{Input: v.def.Input}, v.def.Exprs)
	}
	if src.readStored {
		define(n.Source, &plan.Draw{Input: s.stored(n.Def.Input)}, n.Def.Exprs)
	}
	define(name, s.rewrite(n.Def.Input), n.Def.Exprs)
	return body
}

// raiseWorld moves a plan.World above the operator that reads it, unless that
// needs the world's number. The operators below it can then run once for all worlds.
func raiseWorld(n plan.Node) plan.Node {
	inputs := plan.Inputs(n)
	at := slices.IndexFunc(inputs, func(in plan.Node) bool { _, ok := in.(*plan.World); return ok })
	if at < 0 {
		return n
	}
	world := inputs[at].(*plan.World)
	switch x := n.(type) {
	case *plan.Filter, *plan.Unnest, *plan.Chance:
	case *plan.Project:
		passed := plan.Def{Col: world.Col, Expr: world.Col}
		defs := slices.DeleteFunc(slices.Clone(x.Defs), func(d plan.Def) bool { return d == passed })
		if len(defs) == len(x.Defs) && !slices.Contains(plan.Reads(plan.Exprs(x)...), world.Col) {
			return &plan.Project{Input: world.Input, Defs: defs}
		}
		x = &plan.Project{Input: x.Input, Defs: defs}
		if !slices.Contains(plan.Reads(plan.Exprs(x)...), world.Col) {
			n = x
		}
	case *plan.Join:
		if x.Kind == plan.Full || x.Kind != plan.Inner && at == 1 {
			return n
		}
		if values, ok := world.Input.(*plan.Values); ok && x.Kind == plan.Inner && len(values.Cols) == 0 &&
			len(values.Rows) == 1 && x.Keys == nil {
			return raiseWorld(plan.Where(&plan.World{Input: inputs[1-at], Col: world.Col}, plan.Conjuncts(x.Cond)...))
		}
	default:
		return n
	}
	if slices.Contains(plan.Reads(plan.Exprs(n)...), world.Col) {
		return n
	}
	below := plan.MapInputs(n, func(in plan.Node) plan.Node {
		if in == plan.Node(world) {
			return world.Input
		}
		return in
	})
	return &plan.World{Input: below, Col: world.Col}
}

// frequency returns the groups that drawn worlds show, with prob_sampled or prob_approx, and prob_method.
func (r *rewriter) frequency(n *plan.Aggregate, aggs []plan.Agg) plan.Node {
	f := &plan.Frequency{Keys: n.Keys}
	f.Evidence = givenOf(n)
	var methods []plan.Def
	for _, a := range aggs {
		share := plan.Share{Col: a.Col, Filter: a.Filter}
		switch {
		case a.Fn.Has(fn.TellsMethod):
			methods = append(methods, plan.Def{Col: a.Col, Expr: &plan.Const{Value: "sampled", T: types.Text}})
			continue
		case a.Fn.Has(fn.Estimate):
			share.Tolerance = a.Args
		case f.Count != nil && !reflect.DeepEqual(f.Count, a.Args[0]):
			r.fail(pgerr.New(pgerr.FeatureNotSupported, "each prob_sampled() of one SELECT must take the same n"))
		default:
			f.Count = a.Args[0]
		}
		f.Shares = append(f.Shares, share)
	}
	f.Input, f.Worlds = r.sample(n.Input, f.Worlds)
	return &plan.Project{Input: f, Defs: append(plan.Pass(f.Columns()), methods...)}
}

// checkOnlySampled refuses an exact aggregate beside prob_sampled.
func (r *rewriter) checkOnlySampled(n *plan.Aggregate) {
	for _, a := range n.Aggs {
		if a.Fn.PerWorld != nil && !a.Fn.Has(fn.Sampled|fn.TellsMethod|fn.Conditions) {
			r.fail(pgerr.New(pgerr.FeatureNotSupported, "%s() cannot stand beside prob_sampled()", a.Fn.Name).
				WithHint("Ask for it in a query of its own, or average over sample_worlds(n)."))
		}
	}
}

// estimated returns the groups with prob_approx. It draws worlds where lineage cannot be built.
func (r *rewriter) estimated(n *plan.Aggregate, aggs []plan.Agg) plan.Node {
	lifted := r.inferGuessing(n, aggs)
	refused := r.err
	if refused == nil && !r.reaches(n, enumerates) || refused != nil && !pgerr.Is(refused, pgerr.FeatureNotSupported) {
		return lifted
	}
	r.err = nil
	sampled := r.frequency(n, aggs)
	switch {
	case r.err != nil:
		r.err = refused
		return lifted
	case refused != nil:
		return sampled
	}
	cols := lifted.Columns()
	return &plan.Fallback{
		First:  plan.Branch{Input: lifted, Exprs: plan.AsExprs(cols)},
		Second: plan.Branch{Input: sampled, Exprs: plan.AsExprs(cols)},
		Cols:   cols,
	}
}

// enumerates reports whether n's lineage has a row for each value that it can take, which may be too many.
func enumerates(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Aggregate:
		return len(n.Aggs) > 0 && !n.OverWorlds()
	case *plan.Window, *plan.Limit, *plan.Recursive:
		return true
	}
	return false
}
