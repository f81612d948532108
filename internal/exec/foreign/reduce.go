package foreign

import (
	"cmp"
	"maps"
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// source is the remote query that an atom's rows come from, one for one or fewer.
type source struct {
	*query
	remote *plan.Remote
	keys   map[int]string      // The variables that the server can compute.
	finish func(*query) *query // If it is set, it makes the remote query from the reduced one.
}

// reduce gives each remote atom semi-joins with the others of its server, along a
// spanning tree that it is the root of. If the atoms form a tree, no row comes back
// that is in no answer.
func (p *pusher) reduce(atoms []plan.Atom, sources []*source) []plan.Atom {
	atoms = slices.Clone(atoms)
	oneSite := !slices.ContainsFunc(sources, func(s *source) bool { return s == nil || s.site != sources[0].site })
	for i, s := range sources {
		if s == nil {
			continue
		}
		rest := slices.Clone(sources)
		rest[i] = nil
		q, whole := s.reduced(rest)
		if s.finish != nil {
			q = s.finish(q)
		}
		remote := p.remote(q, s.remote.Cols)
		remote.Reduced = oneSite && whole
		atoms[i].Input = replace(atoms[i].Input, s.remote, remote)
	}
	return atoms
}

func (p *pusher) sourceOf(a plan.Atom, vars []plan.Variable) *source {
	keys := slices.Clone(a.Keys)
	for n := a.Input; ; {
		switch x := n.(type) {
		case *plan.Filter:
			n = x.Input
		case *plan.Project:
			defs := map[*plan.Column]plan.Expr{}
			for _, d := range x.Defs {
				defs[d.Col] = d.Expr
			}
			for i := range keys {
				keys[i] = plan.Substitute(keys[i], defs)
			}
			n = x.Input
		case *plan.Remote:
			s := &source{query: p.queries[x], remote: x, keys: map[int]string{}}
			for i, key := range keys {
				// A key that can fail may rely on a filter that stays here.
				pr := p.over(s.query)
				if sql := pr.expr(key); !pr.failed && portable(key.Type()) && !mayFail(key) &&
					!vars[a.Vars[i]].Nullable {
					s.keys[a.Vars[i]] = sql
				}
			}
			return s
		default:
			return nil
		}
	}
}

// reduced takes the source's neighbours out of rest, and keeps the rows that join them. It reports whether the
// server could be given every such semi-join.
func (s *source) reduced(rest []*source) (_ *query, whole bool) {
	var neighbours []*source
	for i, other := range rest {
		if other != nil && other.site == s.site && len(s.shared(other)) > 0 {
			neighbours, rest[i] = append(neighbours, other), nil
		}
	}
	q, whole := s.query, true
	for _, other := range neighbours {
		right, wholeRight := other.reduced(rest)
		narrowed := keyedSemiJoin(q, right, s.shared(other), other.shared(s))
		q, whole = cmp.Or(narrowed, q), whole && wholeRight && narrowed != nil
	}
	return q, whole
}

// shared returns the source's keys for the variables that another has too, in the variables' order.
func (s *source) shared(other *source) (keys []string) {
	for _, v := range slices.Sorted(maps.Keys(s.keys)) {
		if other.keys[v] != "" {
			keys = append(keys, s.keys[v])
		}
	}
	return keys
}

func replace(n, old, by plan.Node) plan.Node {
	if n == old {
		return by
	}
	return plan.MapInputs(n, func(in plan.Node) plan.Node { return replace(in, old, by) })
}
