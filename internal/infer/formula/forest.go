package formula

// Forest finds the independent parts of a DAG, which are the biconnected
// components of its undirected graph: a component meets everything above it in
// one node, its top, so it is independent of all that lies outside it.
//
// All edges into a node are in one component, and the forest is indexed by that
// node. The first edge into a node joins a spanning tree; each later one closes
// a cycle, whose components are merged by union-find.
type Forest []Part

// Part is the component of the edges into a node.
type Part struct {
	Set    int32 // Names the component.
	Top    int32 // 0 if no edge enters the node.
	Cyclic bool  // The component is more than one edge.
}

// Link adds an edge. Parents must be larger than their children and be given in
// descending order, starting with the one root.
func (t Forest) Link(parent, child int32) {
	if t[child].Top == 0 {
		t[child] = Part{Set: child, Top: parent}
		return
	}
	t.closeCycle(parent, child)
}

func (t Forest) closeCycle(parent, child int32) {
	set := t.find(child)
	low, high := parent, t[set].Top
	for low != high {
		if low > high {
			low, high = high, low
		}
		// An ancestor is larger than its descendants, so low is not yet the top.
		other := t.find(low)
		low = t[other].Top
		t[other].Set = set
		t[set].Top = max(t[set].Top, low)
	}
	t[set].Top, t[set].Cyclic = low, true
}

func (t Forest) find(n int32) int32 {
	for t[n].Set != n {
		t[n].Set = t[t[n].Set].Set
		n = t[n].Set
	}
	return n
}

// Finish makes every entry describe its whole component.
func (t Forest) Finish() {
	for n := range t {
		if t[n].Top != 0 {
			t[n] = t[t.find(int32(n))]
		}
	}
}
