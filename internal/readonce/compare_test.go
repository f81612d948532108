package readonce

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/probdb/probdb/internal/lineage"
)

// cotree recognises a cograph: a set of rows splits into the components of the
// co-occurrence graph (OR) or of its complement (AND). It returns the
// probability, or NaN where the graph has an induced path of four rows. Like the
// paper, it takes normality as given. Each split is linear in the rows and edges.
type cotree struct {
	graph     *lineage.Graph
	rows      *RowGraph
	neighbors [][]int
	marks     []int
	round     int
}

func newCotree(g *lineage.Graph, rows *RowGraph) (*cotree, []int) {
	c := &cotree{graph: g, rows: rows, neighbors: make([][]int, len(rows.Nodes)), marks: make([]int, len(rows.Nodes))}
	for _, e := range rows.Edges {
		c.neighbors[e[0]], c.neighbors[e[1]] = append(c.neighbors[e[0]], e[1]), append(c.neighbors[e[1]], e[0])
	}
	all := make([]int, len(rows.Nodes))
	for i := range all {
		all[i] = i
	}
	return c, all
}

func (c *cotree) probability(set []int) float64 {
	if len(set) == 1 {
		return c.graph.P(c.rows.Nodes[set[0]])
	}
	if parts := c.components(set); len(parts) > 1 {
		p := 0.0
		for _, part := range parts {
			p = or(p, c.probability(part))
		}
		return p
	}
	parts, p := c.coComponents(set), 1.0
	if len(parts) == 1 {
		return math.NaN()
	}
	for _, part := range parts {
		p *= c.probability(part)
	}
	return p
}

func (c *cotree) mark(rows []int) {
	c.round++
	for _, v := range rows {
		c.marks[v] = c.round
	}
}

func (c *cotree) components(set []int) (parts [][]int) {
	c.mark(set)
	for _, start := range set {
		if c.marks[start] != c.round {
			continue
		}
		c.marks[start] = 0
		part := []int{start}
		for i := 0; i < len(part); i++ {
			for _, v := range c.neighbors[part[i]] {
				if c.marks[v] == c.round {
					c.marks[v], part = 0, append(part, v)
				}
			}
		}
		parts = append(parts, part)
	}
	return parts
}

func (c *cotree) coComponents(set []int) (parts [][]int) {
	for left := slices.Clone(set); len(left) > 0; {
		part := []int{left[0]}
		left = left[1:]
		for i := 0; i < len(part); i++ {
			c.mark(c.neighbors[part[i]])
			left = slices.DeleteFunc(left, func(v int) bool {
				if c.marks[v] != c.round {
					part = append(part, v)
				}
				return c.marks[v] != c.round
			})
		}
		parts = append(parts, part)
	}
	return parts
}

// readOnceProbability evaluates a formula that names each variable once.
func readOnceProbability(g *lineage.Graph, id lineage.ID) float64 {
	if g.Kind(id) == lineage.KindVar {
		return g.P(id)
	}
	all, some := 1.0, 0.0
	for _, child := range g.Children(id) {
		p := readOnceProbability(g, child)
		all, some = all*p, or(some, p)
	}
	if g.Kind(id) == lineage.KindAnd {
		return all
	}
	return some
}

// chain joins tables in a path, with fan rows of each on every key. The lineage
// of a key is read-once, and has fan to the power of tables witnesses.
func chain(tables, keys, fan int) *instance {
	rng := rand.New(rand.NewPCG(3, 3))
	in := &instance{graph: lineage.New(), Query: Query{Domains: slices.Repeat([]int{keys}, tables-1)}}
	for i := range tables {
		vars := keep([]Var{Var(i - 1), Var(i)}, func(v Var) bool { return v >= 0 && int(v) < tables-1 })
		var rows [][]int32
		for row := range keys * fan {
			rows = append(rows, slices.Repeat([]int32{int32(row % keys)}, len(vars)))
		}
		in.add(vars, rows, func() float64 { return rng.Float64() / float64(fan) })
	}
	return in
}

// methods are the ways to a read-once answer's probability that the paper
// compares, after the one that queries run on.
var methods = []struct {
	name string
	run  func(t testing.TB, in *instance) float64
}{
	{"bicliques", func(t testing.TB, in *instance) float64 {
		g, answers := in.solve(t, true)
		return g.P(answers.Nodes[0])
	}},
	{"co-table", func(t testing.TB, in *instance) float64 {
		g, answers := in.solve(t, false)
		form, _ := CompRO(g, rowGraph(t, g, answers.Nodes[0], in.tables()), in.shape().Adjacent)
		return readOnceProbability(g, form)
	}},
	{"cograph", func(t testing.TB, in *instance) float64 {
		g, answers := in.solve(t, false)
		return in.byCooccurrence(t, g, answers.Nodes[0])
	}},
	{"DNF", func(t testing.TB, in *instance) float64 {
		g, answers := in.solve(t, false)
		return in.byCooccurrence(t, g, sumOfProducts(g, expand(g, answers.Nodes[0])))
	}},
}

func (in *instance) byCooccurrence(t testing.TB, g *lineage.Graph, root lineage.ID) float64 {
	c, all := newCotree(g, rowGraph(t, g, root, Tables{in.tables().Of, func(_, _ int) bool { return true }}))
	return c.probability(all)
}

func rowGraph(t testing.TB, g *lineage.Graph, root lineage.ID, tables Tables) *RowGraph {
	rows, err := CompCoTable(context.Background(), g, root, tables, math.MaxInt32)
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestThePapersMethodsAgree(t *testing.T) {
	for _, in := range []*instance{exampleOne(7, 0.5), chain(4, 3, 3)} {
		want := methods[0].run(t, in)
		for _, m := range methods[1:] {
			if got := m.run(t, in); !(math.Abs(got-want) < 1e-12) {
				t.Errorf("%s gives %v, want %v", m.name, got, want)
			}
		}
	}
}

// BenchmarkPaper reports each method's time as a multiple of the first's.
func BenchmarkPaper(b *testing.B) {
	inputs := []struct {
		name string
		make func() *instance
	}{
		{"example-1-times-2000", func() *instance { return exampleOne(2000, 0.05) }},
		{"3-tables-20-rows-a-key", func() *instance { return chain(3, 20, 20) }},
		{"6-tables-5-rows-a-key", func() *instance { return chain(6, 20, 5) }},
	}
	for _, input := range inputs {
		b.Run(input.name, func(b *testing.B) {
			took := make([]time.Duration, len(methods))
			for b.Loop() {
				var want float64
				for i, m := range methods {
					in := input.make()
					start := time.Now()
					got := m.run(b, in)
					took[i] += time.Since(start)
					if i == 0 {
						want = got
					} else if !(math.Abs(got-want) < 1e-9*want) {
						b.Fatalf("%s gives %v, want %v", m.name, got, want)
					}
				}
			}
			b.ReportMetric(float64(took[0].Nanoseconds())/float64(b.N), "ns/op")
			for i, m := range methods[1:] {
				b.ReportMetric(float64(took[i+1])/float64(took[0]), fmt.Sprint("x-", m.name))
			}
		})
	}
}
