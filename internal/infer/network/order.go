package network

import (
	"cmp"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

const (
	// growth is about how many times more states a frontier has for each further node.
	growth = 3.3
	// stateCost is the work of a sweep, for each link and each unit of growthʷ.
	stateCost = 8
	// orderShare is how many times more a sweep should cost than the search for its order.
	orderShare = 6
	maxBeam    = 1 << 12
)

// order returns the links in an order that keeps the frontier narrow. It searches with ever
// wider beams while that is cheap beside the sweep that the best order so far would take.
func (g *graph) order(m *budget.Meter, aim *goal) ([]int32, error) {
	b := newBeam(g)
	var best []int32
	least := math.Inf(1)
	for width := 1; width <= maxBeam; width *= 4 {
		before := m.Spent()
		orders, err := b.search(m, width)
		if err != nil {
			return nil, err
		}
		for _, nodes := range orders {
			links := g.linksInOrder(nodes)
			for range 2 {
				if cost := g.sweepCost(links, aim); cost < least {
					best, least = slices.Clone(links), cost
				}
				slices.Reverse(links)
			}
		}
		hopeless := best == nil && width >= 64
		if next := 4 * float64(m.Spent()-before); hopeless || next > min(least/orderShare, 2e8) {
			break
		}
	}
	if best == nil {
		return nil, budget.ErrTooLarge
	}
	return best, nil
}

// linksInOrder takes the nodes in turn, each with its links to those before it. A link that
// is the last of its other end goes first, since that end then leaves the frontier.
func (g *graph) linksInOrder(nodes []int32) (links []int32) {
	placed, left := make([]bool, g.Nodes), make([]int, g.Nodes)
	for v := range left {
		left[v] = len(g.incident[v])
	}
	for _, v := range nodes {
		at := len(links)
		for _, i := range g.incident[v] {
			if w := g.Links[i].other(v); placed[w] {
				links = append(links, i)
				left[w]--
				left[v]--
			}
		}
		slices.SortStableFunc(links[at:], func(i, j int32) int {
			return min(left[g.Links[i].other(v)], 1) - min(left[g.Links[j].other(v)], 1)
		})
		placed[v] = true
	}
	return links
}

// sweepCost estimates the work of a sweep. It is infinite if the frontier is too wide.
func (g *graph) sweepCost(links []int32, aim *goal) (cost float64) {
	// A few targets multiply the states, by the ways to say which parts hold them.
	few := len(aim.all) <= 3 && len(aim.watched) == 0
	seen, width, targets := make([]int, g.Nodes), 0, 0
	for _, i := range links {
		ends := [2]int32{g.Links[i].From, g.Links[i].To}
		for _, v := range ends {
			if seen[v] == 0 {
				width++
			}
			if seen[v] == 0 && few && (v == Source || slices.Contains(aim.all, v)) {
				targets++
			}
			seen[v]++
		}
		if width > maxWidth {
			return math.Inf(1)
		}
		for _, v := range ends {
			if seen[v] == len(g.incident[v]) && !slices.Contains(aim.watched, v) {
				width--
			}
		}
		cost += stateCost * math.Pow(growth, float64(width)) * math.Pow(1+float64(width)/4, float64(targets))
	}
	return cost
}

// beam searches for an order of the nodes (Inoue and Minato 2016). It extends the best few
// prefixes by one node at a time, and keeps the best of the results.
type beam struct {
	neighbours [][]int32 // Distinct.
	nodes      []int32   // Those that have links.
	spare      []*prefix
}

// prefix is the start of an order.
type prefix struct {
	last     *choice
	frontier []int32
	// open counts each node's neighbours that are not placed. It is complemented once the
	// node itself is placed.
	open     []int32
	boundary []int32 // The neighbours of the frontier that are not placed.
	cost     float64
	hash     uint64 // Of the set of nodes.
	heirs    int    // How many extensions are still to be made from it.
}

type choice struct {
	node   int32
	before *choice
}

// extension is a prefix with one more node, before it is made.
type extension struct {
	of          *prefix
	node        int32
	cost, score float64
}

func newBeam(g *graph) *beam {
	b := &beam{neighbours: make([][]int32, g.Nodes)}
	for v := range int32(g.Nodes) {
		for _, i := range g.incident[v] {
			b.neighbours[v] = append(b.neighbours[v], g.Links[i].other(v))
		}
		slices.Sort(b.neighbours[v])
		b.neighbours[v] = slices.Compact(b.neighbours[v])
		if len(b.neighbours[v]) > 0 {
			b.nodes = append(b.nodes, v)
		}
	}
	return b
}

// search returns a few orders, or none if all that it tried were too wide.
func (b *beam) search(m *budget.Meter, width int) (orders [][]int32, err error) {
	defer m.ReleaseTo(m.Held())
	if err := m.Hold(2 * width * (40*len(b.neighbours) + 512)); err != nil {
		return nil, err
	}
	empty := &prefix{open: make([]int32, len(b.neighbours))}
	for _, v := range b.nodes {
		empty.open[v] = int32(len(b.neighbours[v]))
	}
	prefixes, seen := []*prefix{empty}, map[uint64]bool{}
	var extensions []extension
	for range b.nodes {
		extensions = extensions[:0]
		for _, p := range prefixes {
			extensions = b.extensions(extensions, p, width)
		}
		if err := m.Spend(150*len(extensions) + (len(prefixes)-1)*len(b.neighbours)/4); err != nil {
			return nil, err
		}
		slices.SortFunc(extensions, func(x, y extension) int { return cmp.Compare(x.score, y.score) })
		clear(seen)
		kept := extensions[:0]
		for i := 0; i < len(extensions) && len(kept) < width; i++ {
			x := extensions[i]
			if hash := x.of.hash ^ formula.Scramble(uint64(x.node)+1); !seen[hash] {
				seen[hash], kept = true, append(kept, x)
				x.of.heirs++
			}
		}
		for _, p := range prefixes {
			if p.heirs == 0 {
				b.spare = append(b.spare, p)
			}
		}
		prefixes = prefixes[:0]
		for _, x := range kept {
			prefixes = append(prefixes, b.extend(x))
		}
	}
	for _, p := range prefixes {
		var nodes []int32
		for c := p.last; c != nil; c = c.before {
			nodes = append(nodes, c.node)
		}
		slices.Reverse(nodes)
		orders = append(orders, nodes)
	}
	return orders, nil
}

// starts returns the nodes that an order may begin with: the one that is farthest from
// the node farthest from the first, and others from all over the graph.
func (b *beam) starts(p *prefix, width int) []int32 {
	var queue []int32
	far := b.nodes[slices.IndexFunc(b.nodes, func(v int32) bool { return p.open[v] >= 0 })]
	for range 2 {
		seen := make([]bool, len(b.neighbours))
		seen[far], queue = true, []int32{far}
		for i := 0; i < len(queue); i++ {
			for _, w := range b.neighbours[queue[i]] {
				if !seen[w] {
					seen[w], queue = true, append(queue, w)
				}
			}
		}
		far = queue[len(queue)-1]
	}
	starts := []int32{far}
	for i := range min(width, len(queue)) - 1 {
		starts = append(starts, queue[i*len(queue)/min(width, len(queue))])
	}
	return starts
}

// powers has growthʷ.
var powers = func() (p [maxWidth + 2]float64) {
	for w := range p {
		p[w] = math.Pow(growth, float64(w))
	}
	return p
}()

// extensions appends the ways to go on from p. If some node does not widen the frontier
// or its boundary, taking it next is the only one.
func (b *beam) extensions(all []extension, p *prefix, width int) []extension {
	candidates, at := p.boundary, len(all)
	if len(candidates) == 0 {
		candidates = b.starts(p, width)
	}
	for _, v := range candidates {
		frontier, boundary, links := len(p.frontier), len(p.boundary)-1, 0
		if p.open[v] > 0 {
			frontier++
		}
		for _, w := range b.neighbours[v] {
			switch {
			case p.open[w] == ^1:
				frontier, links = frontier-1, links+1
			case p.open[w] < 0:
				links++
			case int(p.open[w]) == len(b.neighbours[w]):
				boundary++
			}
		}
		if frontier >= maxWidth {
			continue
		}
		cost := p.cost + float64(links)*powers[max(frontier, len(p.frontier))]
		// What is to come depends on the frontier, and on the nodes that must join it.
		outlook := 8 * powers[frontier] * (1 + float64(max(boundary, 0))/2)
		all = append(all, extension{p, v, cost, cost + outlook})
		if frontier < len(p.frontier) && boundary < len(p.boundary) || p.open[v] == 0 {
			return append(all[:at], all[len(all)-1])
		}
	}
	return all
}

// extend makes an extension. The last one of a prefix takes over its arrays.
func (b *beam) extend(x extension) *prefix {
	p, v := x.of, x.node
	p.heirs--
	if p.heirs > 0 {
		p = new(prefix)
		if len(b.spare) > 0 {
			p, b.spare = b.spare[len(b.spare)-1], b.spare[:len(b.spare)-1]
		}
		p.last, p.hash = x.of.last, x.of.hash
		p.open = append(p.open[:0], x.of.open...)
		p.frontier, p.boundary = append(p.frontier[:0], x.of.frontier...), append(p.boundary[:0], x.of.boundary...)
	}
	p.last, p.cost, p.hash = &choice{v, p.last}, x.cost, p.hash^formula.Scramble(uint64(v)+1)
	p.open[v] = ^p.open[v]
	for _, w := range b.neighbours[v] {
		if p.open[w] < 0 {
			p.open[w]++
			continue
		}
		if int(p.open[w]) == len(b.neighbours[w]) {
			p.boundary = append(p.boundary, w)
		}
		p.open[w]--
	}
	p.frontier = slices.DeleteFunc(append(p.frontier, v), func(w int32) bool { return p.open[w] == ^0 })
	p.boundary = slices.DeleteFunc(p.boundary, func(w int32) bool { return w == v })
	return p
}
