package readonce

import "slices"

// Shape is a conjunctive query without its data.
type Shape struct {
	Atoms [][]Var
	Head  []Var // Grouped or constant variables.
	Keys  []Key
}

// Key says that the variables From determine all the variables of an atom.
type Key struct {
	Atom int
	From []Var
}

// Adjacent reports whether the table-adjacency graph has an edge between two
// atoms, which it does when they share any variable.
func (q Shape) Adjacent(i, j int) bool {
	return i != j && slices.ContainsFunc(q.Atoms[i], func(v Var) bool { return slices.Contains(q.Atoms[j], v) })
}

// Safe reports whether the query is hierarchical once its keys are taken into
// account, and so read-once on every database: the sets of atoms that hold any
// two variables outside the head are nested or disjoint.
func (q Shape) Safe() bool {
	head := q.closure(q.Head)
	var vars []Var
	var atoms [][]Var
	for _, atom := range q.Atoms {
		free := without(q.closure(slices.Concat(atom, without(head, atom))), head)
		atoms, vars = append(atoms, free), append(vars, without(free, vars)...)
	}
	for i, v := range vars {
		for _, w := range vars[:i] {
			var onlyV, onlyW, both bool
			for _, atom := range atoms {
				hasV, hasW := slices.Contains(atom, v), slices.Contains(atom, w)
				onlyV, onlyW, both = onlyV || hasV && !hasW, onlyW || hasW && !hasV, both || hasV && hasW
			}
			if onlyV && onlyW && both {
				return false
			}
		}
	}
	return true
}

// closure returns vars with all the variables that they determine.
func (q Shape) closure(vars []Var) []Var {
	for grown := true; grown; {
		grown = false
		for _, key := range q.Keys {
			if atom := q.Atoms[key.Atom]; subset(key.From, vars) && !subset(atom, vars) {
				vars, grown = slices.Concat(vars, without(atom, vars)), true
			}
		}
	}
	return vars
}
