// Package lineage records how each result row derives from base rows: a DAG of
// and, or and not over independent variables and exclusive blocks, with layered
// automata for aggregates and least fixed points for recursion.
//
// Invariant: nodes never change, and every child has a smaller ID than its
// parent. The graph is therefore acyclic, and ascending ID order is a valid
// evaluation order. Constructors fold constants, so no gate has a constant
// child, but they do not look for equal nodes.
//
// A Graph has one writer. Once writing has ended it is safe for any number of
// readers. Slices that it returns are its own and must not be changed.
package lineage

import (
	"maps"
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
)

// ID names a node of one Graph.
type ID int32

// The constants have the same ID in every graph.
const (
	False ID = 0
	True  ID = 1
)

// Kind says what a node is.
type Kind uint8

// The kinds of node.
const (
	KindConst       Kind = iota // False or True.
	KindVar                     // A leaf: independent, or a member of a block.
	KindAnd                     // Two or more children.
	KindOr                      // Two or more children.
	KindNot                     // One child.
	KindMachine                 // Not an event: its children are a machine's branches, step by step.
	KindOutcome                 // A final state; its one child is the KindMachine node.
	KindPlaceholder             // An unknown of Solve, before it is solved.
	KindLoop                    // Not an event: its children are the events in a Loop.
	KindUnknown                 // An unknown of a Loop; its one child is the KindLoop node.
)

// node is a gate with children args[at:at+n], or a leaf with vars[at].
type node struct {
	at   int32
	n    int32
	kind Kind
}

// Graph is a DAG of events. Use New to make one.
type Graph struct {
	nodes    []node
	args     []ID
	vars     []variable
	blocks   []Block
	machines map[ID]*Machine // By KindMachine node.
	loops    map[ID]*Loop    // By KindLoop node.
	hubBytes int64           // What those two hold.
	negates  bool            // It has a KindNot node.
}

// New returns a graph that holds only False and True.
func New() *Graph { return &Graph{nodes: make([]node, 2, 16)} }

// Extension returns a graph that starts with g's nodes and can be added to while
// others read g.
func (g *Graph) Extension() *Graph {
	out := *g
	out.nodes, out.args = slices.Clip(g.nodes), slices.Clip(g.args)
	out.vars, out.blocks, out.machines = slices.Clip(g.vars), slices.Clip(g.blocks), maps.Clone(g.machines)
	out.loops = maps.Clone(g.loops)
	return &out
}

// Reserve makes room for more variables, gates and children of gates.
func (g *Graph) Reserve(vars, gates, children int) {
	g.vars = scratch.Room(g.vars, vars)
	g.nodes = scratch.Room(g.nodes, vars+gates)
	g.args = scratch.Room(g.args, children)
}

// IsMonotone reports whether the graph has no negation, block or machine. Every event but
// False then holds in the world that has all variables.
func (g *Graph) IsMonotone() bool { return !g.negates && len(g.blocks) == 0 && len(g.machines) == 0 }

// Len returns the number of nodes; IDs run from 0 to Len()-1.
func (g *Graph) Len() int { return len(g.nodes) }

// Kind returns what the node is.
func (g *Graph) Kind(id ID) Kind { return g.nodes[id].kind }

// Children returns the nodes that id is made of, which is none for a leaf.
func (g *Graph) Children(id ID) []ID {
	n := g.nodes[id]
	if n.n == 0 {
		return nil
	}
	return g.args[n.at : n.at+n.n : n.at+n.n]
}

// Bytes returns the memory that the graph holds, in constant time.
func (g *Graph) Bytes() int64 {
	return BytesFor(ahead(g.vars), ahead(g.nodes)-ahead(g.vars), ahead(g.args)) + 12*int64(cap(g.blocks)) + g.hubBytes
}

// ahead returns a slice's capacity, or twice that if it is large and about to
// double, so that the memory is charged before it is taken.
func ahead[T any](s []T) int {
	const large, near = 1 << 22, 1 << 17
	if len(s) >= large && cap(s)-len(s) < near {
		return 2 * cap(s)
	}
	return cap(s)
}

// BytesFor returns the memory that variables, gates and children of gates take.
func BytesFor(vars, gates, children int) int64 {
	return 44*int64(vars) + 12*int64(gates) + 4*int64(children)
}

// And returns the conjunction of ids, which is True if there are none.
func (g *Graph) And(ids ...ID) ID { return g.gate(KindAnd, True, ids) }

// Or returns the disjunction of ids, which is False if there are none.
func (g *Graph) Or(ids ...ID) ID { return g.gate(KindOr, False, ids) }

// And2 is And of two nodes.
func (g *Graph) And2(a, b ID) ID {
	switch {
	case a == False || b == True || a == b:
		return a
	case b == False || a == True:
		return b
	}
	return g.binary(KindAnd, a, b)
}

// Or2 is Or of two nodes.
func (g *Graph) Or2(a, b ID) ID {
	switch {
	case a == True || b == False || a == b:
		return a
	case b == True || a == False:
		return b
	}
	return g.binary(KindOr, a, b)
}

// Not returns the negation of id.
func (g *Graph) Not(id ID) ID {
	if id <= True {
		return True - id
	}
	if n := g.nodes[id]; n.kind == KindNot {
		return g.args[n.at]
	}
	g.negates = true
	return g.unary(KindNot, id)
}

func (g *Graph) gate(kind Kind, neutral ID, ids []ID) ID {
	at := len(g.args)
	g.args = scratch.Room(g.args, len(ids))
	last := neutral
	for _, id := range ids {
		switch {
		case id == neutral || id == last:
		case id <= True:
			g.args = g.args[:at]
			return id
		default:
			g.args = append(g.args, id)
			last = id
		}
	}
	n := len(g.args) - at
	if n < 2 {
		g.args = g.args[:at]
		return last
	}
	return g.add(kind, at, n)
}

func (g *Graph) unary(kind Kind, a ID) ID {
	g.args = append(scratch.Room(g.args, 1), a)
	return g.add(kind, len(g.args)-1, 1)
}

func (g *Graph) binary(kind Kind, a, b ID) ID {
	g.args = append(scratch.Room(g.args, 2), a, b)
	return g.add(kind, len(g.args)-2, 2)
}

func (g *Graph) add(kind Kind, at, n int) ID {
	g.nodes = append(scratch.Room(g.nodes, 1), node{int32(at), int32(n), kind})
	return ID(len(g.nodes) - 1)
}
