package foreign

import "slices"

// Citus joins distributed tables on its workers, and only if they are co-located and joined on the columns by which
// they are distributed. It computes an uncorrelated subquery that it cannot run there beforehand, and sends the result
// to all of them. A layout follows a query's rows through these rules, so that nothing is sent that Citus refuses.

// placement says where a query's rows are.
type placement uint8

const (
	together      placement = iota // On a server that is not Citus.
	onCoordinator                  // In ordinary tables beside the distributed ones.
	everywhere                     // In a reference table, or in a result that the coordinator has put together.
	sharded                        // Spread over the workers.
	unknownPlace                   // Behind a view, or in a kind of table that is not joined remotely.
)

type layout struct {
	placement
	group string   // Of sharded rows, their co-location group,
	keys  []string // and the SQL of the values that decide their shard.
	// fromShards says that a distributed table is read somewhere in it. Citus takes that in a correlated subquery
	// only if the two are co-located, even where it could have been read beforehand.
	fromShards bool
	// subqueries says that its conditions have some. The workers run those only for sharded rows.
	subqueries bool
}

// colocated reports whether some conditions let a sharded row meet only rows of the same shard.
func colocated(a, b layout, on []string) bool {
	if a.placement != sharded || b.placement != sharded || a.group != b.group {
		return false
	}
	for _, x := range a.keys {
		for _, y := range b.keys {
			if slices.Contains(on, equal(x, y, false)) || slices.Contains(on, equal(y, x, false)) {
				return true
			}
		}
	}
	return false
}

// canProbe reports whether each row of a can be given all its matches in b where it lies, as an outer join needs.
func canProbe(a, b layout, on []string) bool {
	switch a.placement {
	case unknownPlace:
		return false
	case sharded:
		return b.placement == everywhere && !b.subqueries || colocated(a, b, on)
	}
	return a.placement == b.placement && !b.fromShards
}

// canCorrelate reports whether b can be a correlated subquery of a. One that has a list of keys in it could be, but a
// worker takes the list for volatile, and would run the subquery anew for each row.
func canCorrelate(a, b layout, on []string) bool {
	return colocated(a, b, on) && !b.subqueries || canProbe(a, b, on) && !b.fromShards
}

func canJoin(a, b layout, on []string) bool {
	return canProbe(a, b, on) || canProbe(b, a, on) || a.placement == everywhere && b.placement == everywhere
}

// canList reports whether a's rows can be tested against a list of keys that is made from b beforehand.
func canList(a, b layout) bool {
	onWorkers := func(l layout) bool { return l.placement == sharded || l.placement == everywhere }
	return onWorkers(a) && onWorkers(b)
}

// containing returns the layout of l's rows in a query that has another's as a part.
func (l layout) containing(part layout) layout {
	l.fromShards, l.subqueries = l.fromShards || part.fromShards, l.subqueries || part.subqueries
	return l
}

// joined returns the layout of an inner join.
func joined(a, b layout) layout {
	if a.placement != sharded {
		return b.containing(a)
	}
	a.keys = slices.Concat(a.keys, b.keys)
	return a
}

// named returns the layout of a subquery whose outputs are known by other names.
func (l layout) named(outputs []string, name func(i int) string) layout {
	keys := l.keys
	l.keys = nil
	for i, output := range outputs {
		if slices.Contains(keys, output) {
			l.keys = append(l.keys, name(i))
		}
	}
	return l
}

// grouped returns the layout after grouping by some values. With none, it is that after a LIMIT too.
func (l layout) grouped(by []string) layout {
	if l.placement != sharded || slices.ContainsFunc(by, func(v string) bool { return slices.Contains(l.keys, v) }) {
		return l
	}
	return layout{placement: everywhere, fromShards: true}
}
