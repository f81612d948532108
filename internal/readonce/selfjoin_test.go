package readonce

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/probdb/probdb/internal/lineage"
)

func TestSelfJoinsFoldOnlyWhereThatIsRight(t *testing.T) {
	foldedWithSharing := 0
	for seed := range uint64(6000) {
		rng := rand.New(rand.NewPCG(seed, 3))
		in, shares := randomInstance(rng), false
		for range 1 + rng.IntN(3) {
			a, b := &in.Atoms[rng.IntN(len(in.Atoms))], &in.Atoms[rng.IntN(len(in.Atoms))]
			a.Nodes[rng.IntN(a.Rows)], shares = b.Nodes[rng.IntN(b.Rows)], shares || a != b
		}
		in.TryFold = true
		want := in.witnesses()
		before := lineage.ID(in.graph.Len())
		g, answers := in.solve(t, false)
		if len(answers.Nodes) != len(want) {
			t.Fatalf("seed %d: %d answers, want %d", seed, len(answers.Nodes), len(want))
		}
		for i, root := range answers.Nodes {
			if shares && root >= before && g.Kind(root) == lineage.KindVar {
				foldedWithSharing++
			}
			got, p := chance(g, root), chance(g, sumOfProducts(g, want[answers.key(i)]))
			if math.Abs(got-p) > 1e-12*p {
				t.Fatalf("seed %d, answer %s: %g, want %g", seed, answers.key(i), got, p)
			}
		}
	}
	if foldedWithSharing < 100 {
		t.Errorf("only %d answers were folded although atoms shared a row", foldedWithSharing)
	}
}

// chance is the probability of a monotone formula that may repeat a variable in a term.
func chance(g *lineage.Graph, root lineage.ID) float64 {
	dnf := expand(g, root)
	for i := range dnf {
		dnf[i] = slices.Compact(dnf[i])
	}
	return shannon(g, dnf, map[string]float64{})
}

// A join with many pairs to a row merges them run by run, as numbers and as nodes.
func TestManyPairsAreMergedInRuns(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	in := &instance{graph: lineage.New(), Query: Query{Domains: []int{60, 30, 50}, Head: []Var{0, 2}}}
	for _, vars := range [][]Var{{0, 1}, {1, 2}} {
		rows := make([][]int32, 3000)
		for i := range rows {
			rows[i] = []int32{rng.Int32N(int32(in.Domains[vars[0]])), rng.Int32N(int32(in.Domains[vars[1]]))}
		}
		in.add(vars, rows, func() float64 { return rng.Float64() / 10 })
	}
	var links [2][60][50]float64
	for i, a := range in.Atoms {
		for row, p := range a.P {
			link := &links[i][a.Codes[0][row]][a.Codes[1][row]]
			*link = or(*link, p)
		}
	}
	for _, fold := range []bool{true, false} {
		g, answers := in.solve(t, fold)
		if len(answers.Nodes) != 60*50 {
			t.Fatalf("%d answers", len(answers.Nodes))
		}
		for i, root := range answers.Nodes {
			want := 0.0
			for middle := range 30 {
				want = or(want, links[0][answers.Codes[0][i]][middle]*links[1][middle][answers.Codes[1][i]])
			}
			if got := readOnceProbability(g, root); math.Abs(got-want) > 1e-12*want {
				t.Fatalf("answer %s: %g, want %g", answers.key(i), got, want)
			}
		}
	}
}
