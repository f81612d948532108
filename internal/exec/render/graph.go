package render

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/readonce"
)

// GraphJSON writes a graph over variables as its rows and the edges between them.
func (s *Rows) GraphJSON(graph *readonce.RowGraph) []byte {
	tags := make([]int64, len(graph.Nodes))
	for i, v := range graph.Nodes {
		tags[i] = s.state.Graph.Tag(v)
	}
	rows, places := s.Ordered(tags)
	for i, e := range graph.Edges {
		a, b := places[tags[e[0]]], places[tags[e[1]]]
		graph.Edges[i] = [2]int{min(a, b), max(a, b)}
	}
	slices.SortFunc(graph.Edges, func(a, b [2]int) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) })
	out := AppendArray([]byte(`{"edges": `), graph.Edges, func(out []byte, e [2]int) []byte {
		return fmt.Appendf(out, "[%d, %d]", e[0], e[1])
	})
	out = AppendArray(append(out, `, "nodes": `...), rows, func(out []byte, r *Row) []byte {
		return r.AppendJSON(out)
	})
	return append(out, '}')
}

// AppendArray appends a JSON array of the items.
func AppendArray[T any](out []byte, items []T, element func([]byte, T) []byte) []byte {
	out = append(out, '[')
	for i, item := range items {
		if i > 0 {
			out = append(out, ", "...)
		}
		out = element(out, item)
	}
	return append(out, ']')
}
