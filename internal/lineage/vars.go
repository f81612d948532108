package lineage

import (
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
)

type variable struct {
	p, q  float64
	tag   int64
	block int32 // Index in Graph.blocks, or -1.
	id    ID
}

// Block is a run of consecutive variables of which at most one holds.
type Block struct {
	First    ID
	Len      int32
	Complete bool // Exactly one holds.
}

// Var adds an independent variable that holds with probability p. The tag is
// the caller's own. A variable at 1 stays a leaf and is certain; one at 0 is
// taken to have underflowed, and counts as possible.
func (g *Graph) Var(p float64, tag int64) ID { return g.leaf(p, 1-p, tag, -1) }

// VarPair is Var for a collapsed event whose complement q = 1 - p is known to
// more digits than the subtraction would give. It is certain only if q is 0.
func (g *Graph) VarPair(p, q float64, tag int64) ID { return g.leaf(p, q, tag, -1) }

// Block adds mutually exclusive variables with consecutive IDs and returns the
// first. If complete, exactly one holds and ps must sum to 1; otherwise they
// must sum to less. There must be at least one.
func (g *Graph) Block(ps []float64, tags []int64, complete bool) ID {
	first, at := ID(len(g.nodes)), len(g.vars)
	g.blocks = append(g.blocks, Block{first, int32(len(ps)), complete})
	for i, p := range ps {
		g.leaf(p, 0, tags[i], int32(len(g.blocks)-1))
	}
	complement(g.vars[at:], complete)
	return first
}

// complement gives each member of a block the sum of all other cases as its q.
func complement(members []variable, complete bool) {
	before := 0.0
	for i := range members {
		members[i].q = before
		before += members[i].p
	}
	after := 0.0
	if !complete {
		after = max(0, 1-before)
	}
	for i := len(members) - 1; i >= 0; i-- {
		members[i].q += after
		after += members[i].p
	}
}

// Reweighted returns a graph with the same nodes and other probabilities, which
// must not be written to. For a member of a block q is ignored, and the block is
// complete if its members sum to within 1e-9 of 1.
func (g *Graph) Reweighted(weight func(v ID) (p, q float64)) *Graph {
	out := *g
	out.vars, out.blocks = slices.Clone(g.vars), slices.Clone(g.blocks)
	for i := range out.vars {
		v := &out.vars[i]
		v.p, v.q = weight(v.id)
	}
	for i, b := range out.blocks {
		members, sum := out.vars[g.VarIndex(b.First):][:b.Len], 0.0
		for _, v := range members {
			sum += v.p
		}
		out.blocks[i].Complete = sum >= 1-1e-9
		complement(members, out.blocks[i].Complete)
	}
	return &out
}

func (g *Graph) leaf(p, q float64, tag int64, block int32) ID {
	g.vars = append(scratch.Room(g.vars, 1), variable{p, q, tag, block, ID(len(g.nodes))})
	return g.add(KindVar, len(g.vars)-1, 0)
}

// P returns a variable's probability.
func (g *Graph) P(v ID) float64 { return g.vars[g.nodes[v].at].p }

// Pair returns a variable's probability and that of its negation.
func (g *Graph) Pair(v ID) (p, q float64) {
	x := &g.vars[g.nodes[v].at]
	return x.p, x.q
}

// Tag returns the tag that a variable was made with.
func (g *Graph) Tag(v ID) int64 { return g.vars[g.nodes[v].at].tag }

// BlockOf returns the block that a node belongs to, if it is a variable in one.
func (g *Graph) BlockOf(v ID) (Block, bool) {
	if len(g.blocks) == 0 || g.nodes[v].kind != KindVar {
		return Block{}, false
	}
	if b := g.vars[g.nodes[v].at].block; b >= 0 {
		return g.blocks[b], true
	}
	return Block{}, false
}

// Family returns one variable for all that exclude v: the first of its block, or v itself.
func (g *Graph) Family(v ID) ID {
	if block, ok := g.BlockOf(v); ok {
		return block.First
	}
	return v
}

// Blocks returns every block, in order of creation.
func (g *Graph) Blocks() []Block { return g.blocks }

// NumVars returns the number of variables.
func (g *Graph) NumVars() int { return len(g.vars) }

// VarAt returns the i-th variable made.
func (g *Graph) VarAt(i int) ID { return g.vars[i].id }

// VarIndex is the inverse of VarAt.
func (g *Graph) VarIndex(v ID) int { return int(g.nodes[v].at) }
