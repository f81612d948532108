package main

import "slices"

// event is a row that is present with probability p. It is known by its pointer.
type event struct{ p float64 }

// dnf is an OR of ANDs: for each row of a join, the rows that make it.
type dnf [][]*event

// sum adds up each clause's product.
func (f dnf) sum() (total float64) {
	for _, clause := range f {
		product := 1.0
		for _, e := range clause {
			product *= e.p
		}
		total += product
	}
	return total
}

// probability splits f into independent parts, and else on its commonest event.
// It is for formulas of up to some hundreds of clauses.
func (f dnf) probability() float64 {
	if len(f) == 0 {
		return 0
	}
	if slices.ContainsFunc(f, func(clause []*event) bool { return len(clause) == 0 }) {
		return 1
	}
	if part, rest := f.component(); len(rest) > 0 {
		p := part.probability()
		return p + (1-p)*rest.probability()
	}
	e := f.commonest()
	var with, without dnf
	for _, clause := range f {
		others := slices.DeleteFunc(slices.Clone(clause), func(other *event) bool { return other == e })
		with = append(with, others)
		if len(others) == len(clause) {
			without = append(without, clause)
		}
	}
	return e.p*with.probability() + (1-e.p)*without.probability()
}

// component returns the clauses that are connected with the first, and the others.
func (f dnf) component() (part, rest dnf) {
	part, rest = dnf{f[0]}, slices.Clone(f[1:])
	for i := 0; i < len(part); i++ {
		rest = slices.DeleteFunc(rest, func(clause []*event) bool {
			shares := slices.ContainsFunc(clause, func(e *event) bool { return slices.Contains(part[i], e) })
			if shares {
				part = append(part, clause)
			}
			return shares
		})
	}
	return part, rest
}

func (f dnf) commonest() (best *event) {
	counts := map[*event]int{}
	for _, clause := range f {
		for _, e := range clause {
			counts[e]++
			if counts[e] > counts[best] {
				best = e
			}
		}
	}
	return best
}
