package readonce

import (
	"slices"

	"github.com/probdb/probdb/internal/lineage"
)

// CompRO is the paper's Algorithms 2 to 4 on an explicit co-table graph. It adds
// the read-once form to g and returns it, or reports that there is none. It is
// the plain version that Solve is tested and measured against.
func CompRO(g *lineage.Graph, cotable *RowGraph, adjacent func(a, b int) bool) (lineage.ID, bool) {
	if len(cotable.Nodes) == 0 {
		return lineage.False, true
	}
	c := &published{g, cotable, adjacent, make([][]int, len(cotable.Nodes))}
	for _, e := range cotable.Edges {
		c.neighbours[e[0]], c.neighbours[e[1]] = append(c.neighbours[e[0]], e[1]), append(c.neighbours[e[1]], e[0])
	}
	rows := make([]int, len(cotable.Nodes))
	for i := range rows {
		rows[i] = i
	}
	return c.form(rows)
}

type published struct {
	graph *lineage.Graph
	*RowGraph
	adjacent   func(a, b int) bool
	neighbours [][]int
}

// form tries table decomposition first, which also splits a table-adjacency
// graph that is not connected. At most one of the two can succeed.
func (c *published) form(rows []int) (lineage.ID, bool) {
	if len(rows) == 1 {
		return c.Nodes[rows[0]], true
	}
	parts, gate := c.tableDecomposition(rows), c.graph.And
	if len(parts) == 1 {
		parts, gate = componentsOf(rows, func(row int) []int { return c.neighbours[row] }), c.graph.Or
	}
	if len(parts) == 1 {
		return lineage.False, false
	}
	forms := make([]lineage.ID, len(parts))
	for i, part := range parts {
		var ok bool
		forms[i], ok = c.form(part)
		if !ok {
			return lineage.False, false
		}
	}
	return gate(forms...), true
}

// tableDecomposition groups the rows by the components that their tables form
// under the "-" edges: those on which some pair of rows is not joined.
func (c *published) tableDecomposition(rows []int) [][]int {
	var tables []int
	rowsOf, present := map[int][]int{}, map[int]bool{}
	for _, row := range rows {
		if !slices.Contains(tables, c.Tables[row]) {
			tables = append(tables, c.Tables[row])
		}
		rowsOf[c.Tables[row]], present[row] = append(rowsOf[c.Tables[row]], row), true
	}
	joined := map[[2]int]int{}
	for _, row := range rows {
		for _, other := range c.neighbours[row] {
			if present[other] {
				joined[[2]int{c.Tables[row], c.Tables[other]}]++
			}
		}
	}
	groups := componentsOf(tables, func(a int) []int {
		return slices.DeleteFunc(slices.Clone(tables), func(b int) bool {
			return !c.adjacent(a, b) || joined[[2]int{a, b}] == len(rowsOf[a])*len(rowsOf[b])
		})
	})
	parts := make([][]int, len(groups))
	for i, group := range groups {
		for _, table := range group {
			parts[i] = append(parts[i], rowsOf[table]...)
		}
	}
	return parts
}

// componentsOf returns the connected components of the graph induced on nodes.
func componentsOf(nodes []int, neighbours func(int) []int) [][]int {
	left := make(map[int]bool, len(nodes))
	for _, node := range nodes {
		left[node] = true
	}
	var parts [][]int
	for _, start := range nodes {
		if !left[start] {
			continue
		}
		left[start] = false
		part := []int{start}
		for i := 0; i < len(part); i++ {
			for _, next := range neighbours(part[i]) {
				if left[next] {
					left[next], part = false, append(part, next)
				}
			}
		}
		parts = append(parts, part)
	}
	return parts
}
