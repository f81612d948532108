package probability

import (
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/exec/render"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/readonce"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// maxEdges bounds one answer's co-table or co-occurrence graph.
const maxEdges = 1_000_000

func coTableGraphs(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	return in.graphs(c, in.tablesOf(c))
}

// coOccurrenceGraphs uses that the co-occurrence graph is the co-table graph when all tables are adjacent.
func coOccurrenceGraphs(in *inference, c *plan.InferCall) (*vec.Vector, error) {
	tables := in.tablesOf(c)
	tables.Adjacent = func(int, int) bool { return true }
	return in.graphs(c, tables)
}

// tablesOf describes the tables of a call in the paper's class.
func (in *inference) tablesOf(c *plan.InferCall) readonce.Tables {
	return readonce.Tables{
		Of: func(v lineage.ID) int {
			t, _ := in.RowOf(in.Graph.Tag(v))
			return slices.Index(c.Class.Tables, t.Rel.OID)
		},
		Adjacent: func(a, b int) bool { return c.Class.Adjacent[a][b] },
	}
}

// graphs runs CompCoTable on each answer's provenance DAG.
func (in *inference) graphs(c *plan.InferCall, tables readonce.Tables) (*vec.Vector, error) {
	rows := in.rows()
	return in.texts(c, func(answer int) ([]byte, error) {
		graph, err := readonce.CompCoTable(in.Context(), in.Graph, in.events[c.Event][answer], tables, maxEdges)
		if errors.Is(err, readonce.ErrTooLarge) {
			return nil, render.TooLarge("the graph of an answer").WithDetail("It has more than %d edges.", maxEdges)
		} else if err != nil {
			return nil, err
		}
		return rows.GraphJSON(graph), nil
	})
}
