package readonce

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/lineage"
)

// ErrTooLarge reports a graph that would pass the caller's limit.
var ErrTooLarge = errors.New("readonce: the graph is too large")

// RowGraph is a graph on the variables of a lineage.
type RowGraph struct {
	Nodes  []lineage.ID // Ascending.
	Tables []int        // The table of each node.
	Edges  [][2]int     // Places in Nodes, the smaller first; sorted.
}

// Tables describes the tables of a query without self-joins.
type Tables struct {
	Of       func(v lineage.ID) int
	Adjacent func(a, b int) bool // The table-adjacency graph.
}

// CompCoTable is the paper's Algorithm 1: two variables co-occur exactly when
// some ·-node of the provenance DAG has them under different children, and the
// co-table graph keeps those pairs whose tables are adjacent. With every table
// adjacent to every other it gives the co-occurrence graph.
//
// It takes O(n·m + β·e) time for n variables, m edges and width β of the DAG,
// and e edges of the result, and fails once it has more than limit edges.
func CompCoTable(ctx context.Context, g *lineage.Graph, root lineage.ID, tables Tables, limit int) (*RowGraph, error) {
	out := &RowGraph{}
	under := map[lineage.ID]variableSet{}
	edges := map[[2]int]struct{}{}
	held := 0
	for _, u := range g.Reachable(root) {
		if err := pgerr.Interrupted(ctx); err != nil {
			return nil, err
		}
		if g.Kind(u) == lineage.KindVar {
			under[u] = variableSet{tables.Of(u): {len(out.Nodes)}}
			out.Nodes, out.Tables = append(out.Nodes, u), append(out.Tables, tables.Of(u))
			continue
		}
		vars := variableSet{}
		for _, child := range g.Children(u) {
			if g.Kind(u) == lineage.KindAnd && !connect(vars, under[child], tables, edges, limit) {
				return nil, ErrTooLarge
			}
			held += vars.add(under[child])
			if held > heldPerEdge*limit {
				return nil, ErrTooLarge
			}
		}
		under[u] = vars.compact()
	}
	out.Edges = slices.SortedFunc(maps.Keys(edges), func(a, b [2]int) int {
		return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1]))
	})
	return out, nil
}

// heldPerEdge bounds the sizes of all Var(u) together, relative to the limit on edges.
const heldPerEdge = 16

// variableSet is the paper's Var(u), split by table.
type variableSet map[int][]int

func (s variableSet) add(other variableSet) (added int) {
	for table, vars := range other {
		s[table] = append(s[table], vars...)
		added += len(vars)
	}
	return added
}

func (s variableSet) compact() variableSet {
	for table, vars := range s {
		slices.Sort(vars)
		s[table] = slices.Compact(vars)
	}
	return s
}

// connect adds the edges between two sets, or reports that they are too many.
func connect(left, right variableSet, tables Tables, edges map[[2]int]struct{}, limit int) bool {
	for a, xs := range left {
		for b, ys := range right {
			if !tables.Adjacent(a, b) {
				continue
			}
			for _, x := range xs {
				for _, y := range ys {
					edges[[2]int{min(x, y), max(x, y)}] = struct{}{}
				}
				if len(edges) > limit {
					return false
				}
			}
		}
	}
	return true
}
