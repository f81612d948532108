package fixpoint

import "github.com/probdb/probdb/internal/lineage"

// A recursion can end in every world and yet not over all stored rows, if going on for ever would
// take rows that exclude one another. So now and then the rows that are waiting for the step are
// tested, and those that no world has are parked. A later derivation may make one possible, so they
// are tested again when nothing else waits.
//
// The tests come when the rounds or the rows have doubled, which keeps their cost in proportion.
const (
	firstTestedRound = 4
	firstTestedRows  = 256
)

// due reports whether the waiting rows are to be tested before the next round.
func (r *recursion) due() bool {
	r.rounds++
	if r.Graph.IsMonotone() || r.Recursing > 1 ||
		r.rounds < max(firstTestedRound, 2*r.testedRound) && len(r.unknowns) < max(firstTestedRows, 2*r.testedRows) {
		return false
	}
	r.testedRound, r.testedRows = r.rounds, len(r.unknowns)
	return true
}

// split divides rows into those that the derivations so far may put in some world, and the others.
func (r *recursion) split(rows []int32) (possible, impossible []int32, err error) {
	memory := r.working.Child()
	defer memory.Close()
	if err := memory.Grow(3 * r.Graph.Bytes()); err != nil {
		return nil, nil, err
	}
	g := r.Graph.Extension()
	solved, err := r.solve(g, true)
	if err != nil {
		return nil, nil, err
	}
	events := make([]lineage.ID, len(rows))
	for i, row := range rows {
		events[i] = solved[row]
	}
	holds, err := r.MayHoldIn(g, events, r.node.AllWorlds)
	if err != nil {
		return nil, nil, err
	}
	for i, row := range rows {
		if holds[i] {
			possible = append(possible, row)
		} else {
			impossible = append(impossible, row)
		}
	}
	return possible, impossible, nil
}
