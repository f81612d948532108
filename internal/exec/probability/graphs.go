package probability

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/readonce"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// maxEdges bounds one answer's co-table or co-occurrence graph.
const maxEdges = 1_000_000

// tablesOf describes the tables of a call in the paper's class.
func (in *inference) tablesOf(c *plan.InferCall) readonce.Tables {
	return readonce.Tables{
		Of: func(v lineage.ID) int {
			t, _ := in.rowOf(in.graph.Tag(v))
			return slices.Index(c.Class.Tables, t.rel.OID)
		},
		Adjacent: func(a, b int) bool { return c.Func == "cooccurrence_graph" || c.Class.Adjacent[a][b] },
	}
}

// graphs runs CompCoTable on each answer's provenance DAG.
func (in *inference) graphs(c *plan.InferCall) (*vec.Vector, error) {
	tables, shown := in.tablesOf(c), in.shownRows()
	return in.texts(c, func(answer int) ([]byte, error) {
		graph, err := readonce.CompCoTable(in.ctx(), in.graph, in.events[c.Event][answer], tables, maxEdges)
		if errors.Is(err, readonce.ErrTooLarge) {
			return nil, tooLargeToShow("the graph of an answer").WithDetail("It has more than %d edges.", maxEdges)
		} else if err != nil {
			return nil, err
		}
		return shown.graphJSON(graph), nil
	})
}

func (s *shownRows) graphJSON(graph *readonce.RowGraph) []byte {
	tags := make([]int64, len(graph.Nodes))
	for i, v := range graph.Nodes {
		tags[i] = s.graph.Tag(v)
	}
	rows, places := s.ordered(tags)
	for i, e := range graph.Edges {
		a, b := places[tags[e[0]]], places[tags[e[1]]]
		graph.Edges[i] = [2]int{min(a, b), max(a, b)}
	}
	slices.SortFunc(graph.Edges, func(a, b [2]int) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) })
	out := appendArray([]byte(`{"edges": `), graph.Edges, func(out []byte, e [2]int) []byte {
		return fmt.Appendf(out, "[%d, %d]", e[0], e[1])
	})
	out = appendArray(append(out, `, "nodes": `...), rows, func(out []byte, r *shownRow) []byte {
		return append(append(out, r.json...), '}')
	})
	return append(out, '}')
}

func appendArray[T any](out []byte, items []T, element func([]byte, T) []byte) []byte {
	out = append(out, '[')
	for i, item := range items {
		if i > 0 {
			out = append(out, ", "...)
		}
		out = element(out, item)
	}
	return append(out, ']')
}
