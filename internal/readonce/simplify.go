package readonce

import (
	"slices"
	"time"
)

// simplify applies the two rules of a safe plan for as long as it can: project
// out a variable that one relation has to itself, and join two relations whose
// rows pair off one to one within each answer. Neither rule uses an event twice
// in an answer, so both keep a read-once lineage read-once and any other not.
func (s *solver) simplify(rels []*relation, head []Var) []*relation {
	defer s.stats.since(SafePlan, time.Now())
	rels = slices.Clone(rels)
	for i, r := range rels {
		vars := keep(needed(r.vars, head, except(rels, r)), func(v Var) bool {
			return s.domains[v] > 1 || slices.Contains(head, v)
		})
		if len(vars) < len(r.vars) {
			rels[i] = s.project(r, vars)
		}
	}
	for len(rels) > 1 {
		a, b := s.nextMerge(rels, head)
		if a == nil {
			break
		}
		rels = except(rels, a, b)
		l := s.join(a, b, head, rels)
		l.result.events = s.evaluate(l, l.left.events, l.right.events)
		rels = append(rels, l.result)
	}
	return rels
}

// nextMerge returns two relations whose rows pair off one to one, or nil.
func (s *solver) nextMerge(rels []*relation, head []Var) (a, b *relation) {
	shape := Shape{Head: head}
	for _, r := range rels {
		shape.Atoms = append(shape.Atoms, r.vars)
	}
	// A join on different head variables can grow, so it is worth making only
	// on the way to a complete safe plan.
	safe := shape.Safe()
	a, b = s.cheapest(rels, func(a, b *relation) bool {
		nested := subset(a.vars, b.vars) || subset(b.vars, a.vars)
		return (safe || nested) && subset(without(a.vars, head), b.vars) && subset(without(b.vars, head), a.vars)
	})
	if a != nil {
		return a, b
	}
	for _, a := range rels {
		for _, b := range rels {
			if a != b && subset(b.vars, a.vars) && s.isKey(a, needed(a.vars, head, []*relation{b})) {
				return a, b
			}
		}
	}
	return nil, nil
}

// isKey reports whether no two of r's rows agree on vars. It asks the data, so
// a key makes a query safe whether or not it is declared.
func (s *solver) isKey(r *relation, vars []Var) bool {
	values := 1.0
	for _, v := range vars {
		values *= float64(s.domains[v])
	}
	if values < float64(r.n) {
		return false
	}
	if len(vars) != 1 || values > 512*float64(r.n) {
		return len(s.group(r, vars).first) == r.n
	}
	seen := s.newBitset(s.domains[vars[0]])
	for _, code := range r.col(vars[0]) {
		if seen.bit(code) != 0 {
			return false
		}
		seen.add(code)
	}
	return true
}
