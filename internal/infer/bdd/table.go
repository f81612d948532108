package bdd

import (
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

const (
	maxNodes = 1 << 25
	// nodeBytes is the size of a node with its share of the two hash tables.
	nodeBytes = 16 + 4 + 12/nodesPerResult
	// nodesPerResult is how many nodes there is room for, for each remembered result.
	nodesPerResult = 2
)

// node tests the variable of a level. Level 0 is the constant, at the bottom. The
// edge yes is never negated, and a node comes after its children.
type node struct {
	level   int32
	yes, no formula.Lit
	next    int32 // The next node in the same bucket of the unique table.
}

// result is a remembered conjunction, which a later one may overwrite.
type result struct{ a, b, and formula.Lit }

// table holds nodes, each once.
type table struct {
	m       *budget.Meter
	nodes   []node
	buckets []int32 // The unique table.
	results []result
	stack   []frame
}

func (t *table) level(l formula.Lit) int32 { return t.nodes[l.Index()].level }

func hash(level int32, a, b formula.Lit) int {
	const golden, other = 0x9e3779b97f4a7c15, 0xd6e8feb86659fd93
	return int((uint64(a)*golden + uint64(b)*other + uint64(level)*(golden>>7)) >> 33)
}

// node returns the one node with this test and these edges. There must be room for it.
func (t *table) node(level int32, yes, no formula.Lit) formula.Lit {
	if yes == no {
		return yes
	}
	sign := yes & 1
	yes, no = yes^sign, no^sign
	bucket := &t.buckets[hash(level, yes, no)&(len(t.buckets)-1)]
	// A bucket lists its nodes from the newest, and none is older than its children.
	for n := *bucket; n > int32(max(yes, no)>>1); n = t.nodes[n].next {
		if x := &t.nodes[n]; x.yes == yes && x.no == no && x.level == level {
			return formula.LitOf(int(n)) | sign
		}
	}
	t.nodes = append(t.nodes, node{level, yes, no, *bucket})
	*bucket = int32(len(t.nodes) - 1)
	return formula.LitOf(len(t.nodes)-1) | sign
}

func (t *table) full() bool { return len(t.nodes) >= len(t.buckets) }

// resize makes room for a number of nodes, which is a power of two.
func (t *table) resize(room int) error {
	if room > maxNodes {
		return budget.ErrTooLarge
	}
	if err := t.m.Hold(nodeBytes * (room - len(t.buckets))); err != nil {
		return err
	}
	t.nodes = scratch.Room(t.nodes, room-len(t.nodes))
	t.buckets = scratch.Zeroed(t.buckets, room)
	for n := 1; n < len(t.nodes); n++ {
		x := &t.nodes[n]
		bucket := &t.buckets[hash(x.level, x.yes, x.no)&(room-1)]
		x.next, *bucket = *bucket, int32(n)
	}
	if old := t.results; len(old) < room/nodesPerResult {
		t.results = scratch.Zeroed[result](nil, room/nodesPerResult)
		for _, r := range old {
			*t.resultOf(r.a, r.b) = r
		}
	}
	return nil
}

func (t *table) resultOf(a, b formula.Lit) *result {
	return &t.results[hash(0, a, b)&(len(t.results)-1)]
}

// collect drops the nodes that no root reaches, and renumbers the roots.
func (t *table) collect(roots []formula.Lit) error {
	const live = 1
	for n := range t.nodes {
		t.nodes[n].next = 0
	}
	for _, root := range roots {
		t.nodes[root.Index()].next = live
	}
	for n := len(t.nodes) - 1; n > 0; n-- {
		if x := t.nodes[n]; x.next == live {
			t.nodes[x.yes.Index()].next, t.nodes[x.no.Index()].next = live, live
		}
	}
	moved, kept := t.buckets, 1 // The unique table is made anew below.
	moved[0] = 0
	move := func(l formula.Lit) formula.Lit { return formula.LitOf(int(moved[l.Index()])).Signed(l) }
	for n := 1; n < len(t.nodes); n++ {
		if x := t.nodes[n]; x.next == live {
			moved[n], t.nodes[kept] = int32(kept), node{level: x.level, yes: move(x.yes), no: move(x.no)}
			kept++
		}
	}
	for i, root := range roots {
		roots[i] = move(root)
	}
	t.nodes = t.nodes[:kept]
	clear(t.results)
	return t.resize(len(t.buckets))
}

// frame is a conjunction that waits for those of its two cases.
type frame struct {
	a, b     formula.Lit
	aNo, bNo formula.Lit // The operands where the variable is false.
	level    int32
	yes      formula.Lit // -1 until it is known.
}

// stepCost is the work of one step of and, which grows as the tables leave the cache.
func (t *table) stepCost() int { return 30 + min(len(t.buckets)>>13, 100) }

// and returns the conjunction of two nodes. If it fails, most of its work is remembered.
func (t *table) and(a, b formula.Lit) (formula.Lit, error) {
	stack, cost := t.stack[:0], t.stepCost()
	for {
		a, b = min(a, b), max(a, b)
		and, known := t.lookup(a, b)
		if !known {
			if err := t.m.Spend(cost); err != nil {
				return formula.False, err
			}
			x, y := &t.nodes[a.Index()], &t.nodes[b.Index()]
			next := frame{a, b, a, b, max(x.level, y.level), -1}
			if x.level == next.level {
				a, next.aNo = x.yes.Signed(a), x.no.Signed(a)
			}
			if y.level == next.level {
				b, next.bNo = y.yes.Signed(b), y.no.Signed(b)
			}
			stack = append(stack, next)
			continue
		}
		for ; len(stack) > 0 && stack[len(stack)-1].yes >= 0; stack = stack[:len(stack)-1] {
			if t.full() {
				if err := t.resize(2 * len(t.buckets)); err != nil {
					return formula.False, err
				}
			}
			top := &stack[len(stack)-1]
			and = t.node(top.level, top.yes, and)
			*t.resultOf(top.a, top.b) = result{top.a, top.b, and}
		}
		if len(stack) == 0 {
			t.stack = stack
			return and, nil
		}
		top := &stack[len(stack)-1]
		top.yes, a, b = and, top.aNo, top.bNo
	}
}

// lookup returns the conjunction of a ≤ b if it is trivial or remembered.
func (t *table) lookup(a, b formula.Lit) (formula.Lit, bool) {
	switch {
	case a == formula.True || a == b:
		return b, true
	case a == formula.False || a == b.Not():
		return formula.False, true
	}
	r := t.resultOf(a, b)
	return r.and, r.a == a && r.b == b
}
