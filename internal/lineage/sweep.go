package lineage

import "slices"

// sweptWidth is the most unknowns that a step of a component may have if it is to be swept.
const sweptWidth = 8

// summary is what a piece of a component says about the unknowns on its border.
type summary struct {
	unknowns []int32
	// cells[i][j] is the coefficient of unknown j in i's equation; cells[i][i],
	// since a loop adds nothing, holds the constant.
	cells [sweptWidth][sweptWidth]ID
}

// step is one unknown in the tree of an elimination order.
type step struct {
	own      summary // Its constant, and its terms with later unknowns.
	inside   summary // All of its subtree, with the subtree's unknowns eliminated.
	outside  summary // The rest of the component, over the same unknowns.
	children []int32
}

// place returns the index of an unknown, which it adds if there is room, or -1.
func (x *summary) place(u int32) int {
	at := slices.Index(x.unknowns, u)
	if at < 0 && len(x.unknowns) < sweptWidth {
		at, x.unknowns = len(x.unknowns), append(slices.Clip(x.unknowns), u)
	}
	return at
}

// sweep solves a long, narrow component, and reports whether it is one.
//
// Substituting back would write each unknown in terms of its neighbours' values,
// every one of which depends on the whole component, and compiling such a chain
// takes quadratic time. Here each unknown is written in terms of summaries of
// disjoint pieces, made in one pass up the tree of the order and one pass down.
func (c *component) sweep(order []int32) (bool, error) {
	if len(order) <= c.tuned.SweepDepth ||
		slices.ContainsFunc(c.row, func(row map[int32]ID) bool { return len(row) >= sweptWidth }) {
		return false, nil
	}
	const stepBytes = 3*(4*sweptWidth*sweptWidth+64) + 32
	memory := c.parent.Child()
	defer memory.Close()
	if err := memory.Grow(stepBytes * int64(len(order))); err != nil {
		return false, err
	}
	steps, rank := make([]step, len(order)), make([]int, len(order))
	for i, v := range order {
		rank[v] = i
		steps[v].own.cells[0][steps[v].own.place(v)] = c.given[v].constant
	}
	for v, e := range c.given {
		for _, t := range e.terms {
			own := &steps[order[min(rank[v], rank[t.unknown])]].own
			i, j := own.place(int32(v)), own.place(t.unknown)
			if i < 0 || j < 0 {
				return false, nil
			}
			own.cells[i][j] = c.gate(KindOr, own.cells[i][j], t.weight)
		}
	}
	if ok, err := c.sweepUp(steps, order, rank); !ok || err != nil {
		return false, err
	}
	for _, v := range slices.Backward(order) {
		if err := c.sweepDown(steps, v); err != nil {
			return false, err
		}
	}
	return true, nil
}

func (c *component) sweepUp(steps []step, order []int32, rank []int) (bool, error) {
	heights := make([]int, len(steps))
	for _, v := range order {
		s := &steps[v]
		all := s.own
		for _, child := range s.children {
			heights[v] = max(heights[v], heights[child]+1)
			if !c.merge(&all, &steps[child].inside) {
				return false, nil
			}
		}
		s.inside = c.project(all, all.unknowns[1:])
		if len(s.inside.unknowns) > 0 {
			parent := slices.MinFunc(s.inside.unknowns, func(a, b int32) int { return rank[a] - rank[b] })
			steps[parent].children = append(steps[parent].children, v)
		}
		if err := c.spend(16 * (1 + len(s.children))); err != nil {
			return false, err
		}
	}
	return slices.Max(heights) > c.tuned.SweepDepth, nil
}

// sweepDown finds v's value, and what lies outside each of its children.
func (c *component) sweepDown(steps []step, v int32) error {
	s := &steps[v]
	var later summary
	for _, child := range slices.Backward(s.children) {
		steps[child].outside = later
		c.merge(&later, &steps[child].inside)
		if err := c.spend(16); err != nil {
			return err
		}
	}
	earlier := s.own
	c.merge(&earlier, &s.outside)
	for _, child := range s.children {
		below := &steps[child]
		c.merge(&below.outside, &earlier)
		below.outside = c.project(below.outside, below.inside.unknowns)
		c.merge(&earlier, &below.inside)
		if err := c.spend(64); err != nil {
			return err
		}
	}
	c.value[c.members[v]] = c.project(earlier, []int32{v}).cells[0][0]
	return c.spend(64)
}

// merge adds the equations of another piece to x, if there is room.
func (c *component) merge(x, other *summary) bool {
	var places [sweptWidth]int
	for i, u := range other.unknowns {
		places[i] = x.place(u)
		if places[i] < 0 {
			return false
		}
	}
	for i := range other.unknowns {
		for j := range other.unknowns {
			cell := &x.cells[places[i]][places[j]]
			*cell = c.gate(KindOr, *cell, other.cells[i][j])
		}
	}
	return true
}

// project eliminates all but some unknowns.
func (c *component) project(x summary, keep []int32) (out summary) {
	n := len(x.unknowns)
	var kept []int
	for v, u := range x.unknowns {
		if slices.Contains(keep, u) {
			kept, out.unknowns = append(kept, v), append(out.unknowns, u)
			continue
		}
		for i := range n {
			through := x.cells[i][v]
			if i == v || through == False {
				continue
			}
			for j := range n {
				if to := &x.cells[i][j]; j == v {
					x.cells[i][i] = c.gate(KindOr, x.cells[i][i], c.gate(KindAnd, through, x.cells[v][v]))
				} else if j != i {
					*to = c.gate(KindOr, *to, c.gate(KindAnd, through, x.cells[v][j]))
				}
			}
			x.cells[i][v] = False
		}
		x.cells[v] = [sweptWidth]ID{}
	}
	for i, from := range kept {
		for j, to := range kept {
			out.cells[i][j] = x.cells[from][to]
		}
	}
	return out
}
