package network

import "slices"

// block is a part of a graph that is entered through one node, its own source. Its targets
// are the graph's, and the nodes through which further targets are reached.
type block struct {
	*graph
	names []int32 // The number of each of its nodes in the whole graph.
}

// blocks splits g at its cut nodes (Hopcroft and Tarjan 1973), and leaves out the parts
// that lead to no target. A block comes after the one that leads to it. Links that share an
// event must be swept together, so if any do, all that is left is one block.
func (g *graph) blocks() []block {
	type frame struct {
		node  int32
		next  int // The place in the node's links to go on from.
		start int // The place in open of the link that led to it.
	}
	var entries, open []int32
	var parts [][]int32
	needed, taken := slices.Clone(g.isTarget), make([]bool, len(g.Links))
	depth, low := make([]int32, g.Nodes), make([]int32, g.Nodes)
	depth[Source], low[Source] = 1, 1
	for stack := []frame{{node: Source}}; ; {
		top := &stack[len(stack)-1]
		v := top.node
		if top.next < len(g.incident[v]) {
			i := g.incident[v][top.next]
			top.next++
			if taken[i] {
				continue
			}
			w := g.Links[i].other(v)
			taken[i], open = true, append(open, i)
			if depth[w] == 0 {
				depth[w], low[w], stack = depth[v]+1, depth[v]+1, append(stack, frame{node: w, start: len(open) - 1})
			}
			low[v] = min(low[v], depth[w])
			continue
		}
		if v == Source {
			break
		}
		stack = stack[:len(stack)-1]
		parent := stack[len(stack)-1].node
		low[parent] = min(low[parent], low[v])
		if low[v] < depth[parent] {
			continue
		}
		leadsOn := func(i int32) bool {
			l := &g.Links[i]
			return needed[l.From] && l.From != parent || needed[l.To] && l.To != parent
		}
		if slices.ContainsFunc(open[top.start:], leadsOn) {
			entries, parts = append(entries, parent), append(parts, slices.Clone(open[top.start:]))
			needed[parent] = true
		}
		open = open[:top.start]
	}
	if len(parts) > 1 && g.sharesAcross(parts) {
		return []block{g.subgraph(Source, slices.Concat(parts...), g.isTarget)}
	}
	var blocks []block
	for i, links := range slices.Backward(parts) {
		blocks = append(blocks, g.subgraph(entries[i], links, needed))
	}
	return blocks
}

// sharesAcross reports whether two of some lists of links have an event in common.
func (g *graph) sharesAcross(parts [][]int32) bool {
	owners := map[int]int{}
	for part, links := range parts {
		for _, i := range links {
			for _, e := range g.Links[i].Events {
				if owner, seen := owners[e.Index()]; seen && owner != part {
					return true
				}
				owners[e.Index()] = part
			}
		}
	}
	return false
}

func (g *graph) subgraph(source int32, links []int32, isTarget []bool) block {
	b := block{&graph{isTarget: []bool{false}}, []int32{source}}
	numbers := map[int32]int32{source: Source}
	number := func(v int32) int32 {
		if _, ok := numbers[v]; !ok {
			numbers[v], b.names, b.isTarget = int32(len(b.names)), append(b.names, v), append(b.isTarget, isTarget[v])
		}
		return numbers[v]
	}
	for _, i := range links {
		l := g.Links[i]
		if l.To == source && !l.Both {
			continue
		}
		l.From, l.To, l.Both = number(l.From), number(l.To), l.Both || l.From == source
		b.Links = append(b.Links, l)
	}
	b.Nodes = len(b.names)
	return b
}
