package formula

import (
	"cmp"
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
)

var errNotReadOnce = errors.New("formula: no read-once form")

// Factor returns a read-once equivalent of a DNF over f's leaves, or nil if it
// finds none. It finds one whenever there is one and no leaf has both signs. It
// reorders and overwrites the terms.
//
// After absorption, a read-once DNF either falls into groups of terms that share
// no variable, or is the product of its projections on the components of the
// complement of its co-occurrence graph. Each level shortens the terms, so the
// recursion is no deeper than twice the longest.
func (f *Formula) Factor(m *budget.Meter, dnf DNF) (*Formula, error) {
	x := factorer{m: m, f: f, out: New(0, 0)}
	root, err := x.factor(dnf)
	if errors.Is(err, errNotReadOnce) {
		return nil, nil
	}
	x.out.Root = root
	return x.out, err
}

type factorer struct {
	m      *budget.Meter
	f, out *Formula
}

// Minimal returns dnf without the terms that others absorb. It reorders and
// overwrites the terms.
func Minimal(m *budget.Meter, dnf DNF) (DNF, error) {
	dnf, _, err := (&factorer{m: m}).minimise(dnf)
	return dnf, err
}

// ReadOnce returns a read-once equivalent of f, or nil if it finds none or would
// have to multiply out more than limit literals.
func (f *Formula) ReadOnce(m *budget.Meter, limit int) (*Formula, error) {
	side, ok := f.SmallerDNF(limit)
	if !ok {
		return nil, nil
	}
	defer m.ReleaseTo(m.Held())
	dnf, err := f.DNF(m, side)
	if err != nil {
		return nil, err
	}
	out, err := f.Factor(m, dnf)
	if out != nil {
		out.Root = out.Root.Signed(side ^ f.Root)
	}
	return out, err
}

// occurrences lists for each literal the terms that have it.
type occurrences map[Lit][]int32

func (x *factorer) factor(dnf DNF) (Lit, error) {
	dnf, in, err := x.minimise(dnf)
	switch {
	case err != nil || len(dnf) == 0:
		return False, err
	case len(dnf) == 1:
		var leaves []Lit
		for _, l := range dnf[0] {
			leaves = append(leaves, x.out.Leaf(x.f.Label(l.Index())).Signed(l))
		}
		return x.out.And(leaves...), nil
	}
	combine, parts := x.out.Or, summands(dnf, in)
	if len(parts) == 1 {
		combine = x.out.And
		parts, err = x.factors(dnf, in)
		if err != nil {
			return False, err
		}
	}
	lits := make([]Lit, len(parts))
	for i, part := range parts {
		lits[i], err = x.factor(part)
		if err != nil {
			return False, err
		}
	}
	return combine(lits...), nil
}

// distinct sorts terms, the shortest first, and drops repeats.
func distinct(dnf DNF) DNF {
	slices.SortFunc(dnf, func(a, b []Lit) int { return cmp.Or(len(a)-len(b), slices.Compare(a, b)) })
	return slices.CompactFunc(dnf, slices.Equal)
}

// minimise applies x + x·y = x and x + ¬x·y = x + y until neither is left.
func (x *factorer) minimise(dnf DNF) (DNF, occurrences, error) {
	for {
		dnf = distinct(dnf)
		if len(dnf) == 0 || len(dnf[0]) == 0 {
			return dnf[:min(len(dnf), 1)], nil, nil
		}
		in := occurrences{}
		for i, term := range dnf {
			for _, l := range term {
				in[l] = append(in[l], int32(i))
			}
			if err := x.m.Spend(150 * len(term)); err != nil {
				return nil, nil, err
			}
		}
		kept, err := x.absorb(dnf, in)
		if err != nil || len(kept) == len(dnf) && !resolveUnits(kept) {
			return dnf, in, err
		}
		dnf = kept
	}
}

// absorb returns the terms that contain no other.
func (x *factorer) absorb(dnf DNF, in occurrences) (DNF, error) {
	absorbed, longest := make([]bool, len(dnf)), len(dnf[len(dnf)-1])
	var kept DNF
	for i, term := range dnf {
		if absorbed[i] {
			continue
		}
		kept = append(kept, term)
		if len(term) == longest {
			continue
		}
		rarest := in[slices.MinFunc(term, func(a, b Lit) int { return len(in[a]) - len(in[b]) })]
		for _, j := range rarest {
			absorbed[j] = absorbed[j] || len(dnf[j]) > len(term) && contains(dnf[j], term)
		}
		if err := x.m.Spend(10 * len(rarest) * len(term)); err != nil {
			return nil, err
		}
	}
	return kept, nil
}

func contains(term, part []Lit) bool {
	for _, l := range part {
		if _, ok := slices.BinarySearch(term, l); !ok {
			return false
		}
	}
	return true
}

// resolveUnits deletes ¬x from all terms where x is one, and reports any change.
func resolveUnits(dnf DNF) (changed bool) {
	units := map[Lit]bool{}
	for i, term := range dnf {
		if len(units) > 0 {
			dnf[i] = slices.DeleteFunc(term, func(l Lit) bool { return units[l.Not()] })
			changed = changed || len(dnf[i]) < len(term)
		}
		if len(dnf[i]) == 1 {
			units[dnf[i][0]] = true
		}
	}
	return changed
}

// summands groups the terms that are connected through shared variables.
func summands(dnf DNF, in occurrences) []DNF {
	var groups []DNF
	placed, followed := make([]bool, len(dnf)), map[int]bool{}
	for first := range dnf {
		if placed[first] {
			continue
		}
		placed[first] = true
		group := DNF{dnf[first]}
		for i := 0; i < len(group); i++ {
			for _, l := range group[i] {
				if followed[l.Index()] {
					continue
				}
				followed[l.Index()] = true
				for _, j := range slices.Concat(in[l], in[l.Not()]) {
					if !placed[j] {
						placed[j], group = true, append(group, dnf[j])
					}
				}
			}
		}
		groups = append(groups, group)
	}
	return groups
}

// factors splits a DNF into two or more over disjoint variables whose product it is.
func (x *factorer) factors(dnf DNF, in occurrences) ([]DNF, error) {
	class, classes, err := x.coComponents(dnf, in)
	if err != nil || classes == 1 {
		return nil, cmp.Or(err, errNotReadOnce)
	}
	parts, product := make([]DNF, classes), 1
	for _, term := range dnf {
		pieces := make(DNF, classes)
		for _, l := range term {
			pieces[class[l.Index()]] = append(pieces[class[l.Index()]], l)
		}
		for c, piece := range pieces {
			parts[c] = append(parts[c], piece)
		}
		if err := x.m.Spend(100 * classes); err != nil {
			return nil, err
		}
	}
	for c := range parts {
		// The terms are distinct tuples of pieces, so equal counts mean all tuples.
		parts[c] = distinct(parts[c])
		product *= len(parts[c])
		if product > len(dnf) {
			return nil, errNotReadOnce
		}
	}
	return parts, nil
}

// coComponents numbers the components of the graph that joins two variables
// when no term has both.
func (x *factorer) coComponents(dnf DNF, in occurrences) (class map[int]int, classes int, err error) {
	var unplaced []int
	for l := range in {
		unplaced = append(unplaced, l.Index())
	}
	slices.Sort(unplaced)
	unplaced = slices.Compact(unplaced)
	class, metBy := map[int]int{}, map[int]int{}
	for ; len(unplaced) > 0; classes++ {
		queue := []int{unplaced[0]}
		unplaced = unplaced[1:]
		for i := 0; i < len(queue) && err == nil; i++ {
			v := queue[i]
			class[v] = classes
			if len(unplaced) == 0 {
				continue
			}
			for _, j := range slices.Concat(in[LitOf(v)], in[LitOf(v).Not()]) {
				for _, l := range dnf[j] {
					metBy[l.Index()] = v
				}
				err = x.m.Spend(30 * len(dnf[j]))
			}
			unplaced = slices.DeleteFunc(unplaced, func(u int) bool {
				if metBy[u] != v {
					queue = append(queue, u)
				}
				return metBy[u] != v
			})
		}
		if err != nil {
			return nil, 0, err
		}
	}
	return class, classes, nil
}
