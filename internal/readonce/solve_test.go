package readonce

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/lineage"
)

// instance is a query with one variable for each row, tagged with its atom.
type instance struct {
	graph *lineage.Graph
	Query
}

func (in *instance) add(vars []Var, rows [][]int32, p func() float64) {
	a := Atom{Rows: len(rows), Vars: vars, Codes: make([][]int32, len(vars))}
	for _, row := range rows {
		for i := range vars {
			a.Codes[i] = append(a.Codes[i], row[i])
		}
		a.P = append(a.P, p())
		a.Nodes = append(a.Nodes, in.graph.Var(a.P[len(a.P)-1], int64(len(in.Atoms))))
	}
	in.Atoms = append(in.Atoms, a)
}

func (in *instance) shape() Shape {
	shape := Shape{Head: in.Head}
	for _, a := range in.Atoms {
		shape.Atoms = append(shape.Atoms, a.Vars)
	}
	return shape
}

func (in *instance) tables() Tables {
	return Tables{Of: func(v lineage.ID) int { return int(in.graph.Tag(v)) }, Adjacent: in.shape().Adjacent}
}

func (in *instance) solve(t testing.TB, fold bool) (*lineage.Graph, *Answers) {
	q, g := in.Query, in.graph
	q.Fold, q.Atoms = fold, slices.Clone(q.Atoms)
	for i := range q.Atoms {
		if fold {
			q.Atoms[i].Nodes, g = nil, lineage.New()
		} else {
			q.Atoms[i].P = nil
		}
	}
	answers, err := Solve(context.Background(), nil, g, &q, &Stats{})
	if err != nil {
		t.Fatal(err)
	}
	return g, answers
}

// witnesses is the obvious join: the DNF of each answer.
func (in *instance) witnesses() map[string][][]lineage.ID {
	dnf := map[string][][]lineage.ID{}
	var extend func(atom int, values map[Var]int32, rows []lineage.ID)
	extend = func(atom int, values map[Var]int32, rows []lineage.ID) {
		if atom == len(in.Atoms) {
			var head []int32
			for _, v := range in.Head {
				head = append(head, values[v])
			}
			dnf[fmt.Sprint(head)] = append(dnf[fmt.Sprint(head)], slices.Clone(rows))
			return
		}
		a := in.Atoms[atom]
		for r := range a.Rows {
			var bound []Var
			fits := true
			for i, v := range a.Vars {
				if _, ok := values[v]; !ok {
					values[v], bound = a.Codes[i][r], append(bound, v)
				}
				fits = fits && a.Codes[i][r] >= 0 && values[v] == a.Codes[i][r]
			}
			if fits {
				extend(atom+1, values, append(rows, a.Nodes[r]))
			}
			for _, v := range bound {
				delete(values, v)
			}
		}
	}
	extend(0, map[Var]int32{}, nil)
	return dnf
}

func randomInstance(rng *rand.Rand) *instance {
	in := &instance{graph: lineage.New()}
	for range 2 + rng.IntN(3) {
		in.Domains = append(in.Domains, 2+rng.IntN(2))
	}
	for range 1 + max(rng.IntN(5), rng.IntN(5)) {
		var vars []Var
		for _, v := range rng.Perm(len(in.Domains))[:min(len(in.Domains), []int{0, 1, 1, 2, 2, 2, 2, 3}[rng.IntN(8)])] {
			vars = append(vars, Var(v))
			if rng.IntN(8) == 0 && !slices.Contains(in.Head, Var(v)) {
				in.Head = append(in.Head, Var(v))
			}
		}
		rows := make([][]int32, 1+len(vars)+rng.IntN(2+2*len(vars)))
		for i := range rows {
			for _, v := range vars {
				rows[i] = append(rows[i], int32(rng.IntN(in.Domains[v])))
				if rng.IntN(40) == 0 {
					rows[i][len(rows[i])-1] = -1
				}
			}
		}
		in.add(vars, rows, func() float64 {
			return []float64{rng.Float64(), rng.Float64(), rng.Float64(), 1, 1e-7}[rng.IntN(5)]
		})
	}
	return in
}

// expand returns the DNF of a monotone formula, each clause sorted.
func expand(g *lineage.Graph, id lineage.ID) [][]lineage.ID {
	var dnf [][]lineage.ID
	switch g.Kind(id) {
	case lineage.KindVar:
		return [][]lineage.ID{{id}}
	case lineage.KindOr:
		for _, child := range g.Children(id) {
			dnf = append(dnf, expand(g, child)...)
		}
	default: // And, or True.
		dnf = [][]lineage.ID{nil}
		for _, child := range g.Children(id) {
			var next [][]lineage.ID
			for _, b := range expand(g, child) {
				for _, a := range dnf {
					next = append(next, slices.Sorted(slices.Values(slices.Concat(a, b))))
				}
			}
			dnf = next
		}
	}
	slices.SortFunc(dnf, slices.Compare)
	return slices.CompactFunc(dnf, slices.Equal)
}

// shannon is the probability of a DNF, by expansion on one variable after another.
func shannon(g *lineage.Graph, dnf [][]lineage.ID, memo map[string]float64) float64 {
	if len(dnf) == 0 {
		return 0
	}
	slices.SortFunc(dnf, slices.Compare)
	dnf = slices.CompactFunc(dnf, slices.Equal)
	if len(dnf[0]) == 0 {
		return 1
	}
	key := fmt.Sprint(dnf)
	if p, ok := memo[key]; ok {
		return p
	}
	v := dnf[0][0]
	var present, absent [][]lineage.ID
	for _, clause := range dnf {
		if clause[0] == v {
			present = append(present, clause[1:])
		} else {
			present, absent = append(present, clause), append(absent, clause)
		}
	}
	memo[key] = g.P(v)*shannon(g, present, memo) + (1-g.P(v))*shannon(g, absent, memo)
	return memo[key]
}

// canonical prints a formula with its nested gates flattened and its operands sorted.
func canonical(g *lineage.Graph, id lineage.ID) string {
	if g.Kind(id) == lineage.KindVar {
		return fmt.Sprint(id)
	}
	var parts []string
	for todo := slices.Clone(g.Children(id)); len(todo) > 0; todo = todo[1:] {
		if g.Kind(todo[0]) == g.Kind(id) {
			todo = append(todo, g.Children(todo[0])...)
		} else {
			parts = append(parts, canonical(g, todo[0]))
		}
	}
	slices.Sort(parts)
	return "(" + strings.Join(parts, map[lineage.Kind]string{lineage.KindAnd: "*", lineage.KindOr: "+"}[g.Kind(id)]) +
		")"
}

func sumOfProducts(g *lineage.Graph, dnf [][]lineage.ID) lineage.ID {
	var terms []lineage.ID
	for _, clause := range dnf {
		terms = append(terms, g.And(clause...))
	}
	return g.Or(terms...)
}

func (a *Answers) key(i int) string {
	var head []int32
	for _, col := range a.Codes {
		head = append(head, col[i])
	}
	return fmt.Sprint(head)
}

func (a *Answers) index(key string) int {
	for i := range a.Nodes {
		if a.key(i) == key {
			return i
		}
	}
	return -1
}

func TestSolveAgreesWithThePublishedAlgorithms(t *testing.T) {
	hard, unsafeReadOnce := 0, 0
	for seed := range uint64(4000) {
		in := randomInstance(rand.New(rand.NewPCG(seed, 1)))
		g, want := in.graph, in.witnesses()
		_, recorded := in.solve(t, false)
		numbers, folded := in.solve(t, true)
		if len(recorded.Nodes) != len(want) || len(folded.Nodes) != len(want) {
			t.Fatalf("seed %d: %d and %d answers, want %d", seed, len(recorded.Nodes), len(folded.Nodes), len(want))
		}
		for i, root := range recorded.Nodes {
			plain := sumOfProducts(g, want[recorded.key(i)])
			dnf := expand(g, plain)
			if !slices.EqualFunc(expand(g, root), dnf, slices.Equal) {
				t.Fatalf("seed %d: recorded %s, want %s", seed, canonical(g, root), canonical(g, plain))
			}
			cotable, _ := CompCoTable(context.Background(), g, plain, in.tables(), 1e6)
			if same, _ := CompCoTable(context.Background(), g, root, in.tables(), 1e6); !slices.Equal(same.Edges,
				cotable.Edges) {
				t.Fatalf("seed %d: the co-table graph depends on the plan", seed)
			}
			form, readOnce := CompRO(g, cotable, in.shape().Adjacent)
			if readOnce && canonical(g, root) != canonical(g, form) {
				t.Fatalf("seed %d: form %s, CompRO gives %s", seed, canonical(g, root), canonical(g, form))
			}
			i := folded.index(recorded.key(i))
			if folded.Hard[i] == readOnce || in.shape().Safe() && !readOnce {
				t.Fatalf("seed %d: answer %s has hard = %v, CompRO says read-once = %v", seed, folded.key(i),
					folded.Hard[i], readOnce)
			}
			got := shannon(numbers, expand(numbers, folded.Nodes[i]), map[string]float64{})
			p := shannon(g, dnf, map[string]float64{})
			if math.Abs(got-p) > 1e-12*p {
				t.Fatalf("seed %d: probability %g, want %g", seed, got, p)
			}
			if !readOnce {
				hard++
			} else if !in.shape().Safe() {
				unsafeReadOnce++
			}
		}
	}
	if hard < 100 || unsafeReadOnce < 100 {
		t.Errorf("only %d hard answers and %d read-once answers of unsafe queries were tried", hard, unsafeReadOnce)
	}
}

// exampleOne is the paper's Example 1, n times over, with rows and codes shuffled.
func exampleOne(n int, scale float64) *instance {
	rng := rand.New(rand.NewPCG(1, 1))
	in := &instance{graph: lineage.New(), Query: Query{Domains: []int{3 * n, 3 * n}}}
	codes := [][]int{rng.Perm(3 * n), rng.Perm(3 * n)}
	add := func(vars []Var, pattern [][]int, ps ...float64) {
		var rows [][]int32
		var p []float64
		for _, at := range rng.Perm(n * len(pattern)) {
			var row []int32
			for i, v := range vars {
				row = append(row, int32(codes[v][at/len(pattern)*3+pattern[at%len(pattern)][i]]))
			}
			rows, p = append(rows, row), append(p, ps[at%len(pattern)]*scale)
		}
		in.add(vars, rows, func() float64 { next := p[0]; p = p[1:]; return next })
	}
	add([]Var{0}, [][]int{{0}, {1}, {2}}, 0.3, 0.4, 0.6)
	add([]Var{0, 1}, [][]int{{0, 0}, {1, 0}, {2, 1}, {2, 2}}, 0.1, 0.5, 0.2, 0.1)
	add([]Var{1}, [][]int{{0}, {1}, {2}}, 0.7, 0.8, 0.4)
	return in
}

func TestExampleOne(t *testing.T) {
	in := exampleOne(1, 1)
	if g, a := in.solve(t, true); a.Hard[0] || math.Abs(g.P(a.Nodes[0])-0.254746112) > 1e-15 {
		t.Errorf("probability %v, hard %v", g.P(a.Nodes[0]), a.Hard[0])
	}
	g, a := in.solve(t, false)
	tables := in.tables()
	cotable, _ := CompCoTable(context.Background(), g, a.Nodes[0], tables, 100)
	tables.Adjacent = func(a, b int) bool { return true }
	cooccurrence, _ := CompCoTable(context.Background(), g, a.Nodes[0], tables, 100)
	if len(cotable.Nodes) != 10 || len(cotable.Edges) != 8 || len(cooccurrence.Edges) != 12 {
		t.Errorf("%d nodes, %d and %d edges; want 10, 8 and 12", len(cotable.Nodes), len(cotable.Edges),
			len(cooccurrence.Edges))
	}
	if _, err := CompCoTable(context.Background(), g, a.Nodes[0], tables, 11); err != ErrTooLarge {
		t.Errorf("got %v past the limit", err)
	}
}

func TestLargeInputOnAllCores(t *testing.T) {
	const n, scale = 40_000, 0.02
	g, one := exampleOne(1, scale).solve(t, true)
	want := -math.Expm1(n * math.Log1p(-g.P(one.Nodes[0])))
	if g, a := exampleOne(n, scale).solve(t, true); a.Hard[0] || math.Abs(g.P(a.Nodes[0])-want) > 1e-11*want {
		t.Errorf("probability %v, want %v", g.P(a.Nodes[0]), want)
	}
}

// Many answers that share rows go through several batches, some with hard parts.
func TestBatchesAgreeWithRecordedLineage(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	in := &instance{graph: lineage.New(), Query: Query{Domains: []int{6000, 20, 12}, Head: []Var{0}}}
	random := func(n int, vars ...Var) {
		rows := make([][]int32, n)
		for i := range rows {
			for _, v := range vars {
				rows[i] = append(rows[i], int32(rng.IntN(in.Domains[v])))
			}
		}
		in.add(vars, rows, rng.Float64)
	}
	random(12000, 0, 1)
	random(40, 1, 2)
	random(12, 2)
	g, recorded := in.solve(t, false)
	numbers, folded := in.solve(t, true)
	if !slices.Contains(folded.Hard, true) || !slices.Equal(folded.Codes[0], recorded.Codes[0]) {
		t.Fatal("the answers differ, or none is hard")
	}
	for i := 0; i < len(folded.Nodes); i += 7 {
		got := shannon(numbers, expand(numbers, folded.Nodes[i]), map[string]float64{})
		if want := shannon(g, expand(g, recorded.Nodes[i]), map[string]float64{}); math.Abs(got-want) > 1e-12*want {
			t.Fatalf("answer %s: %g, want %g", folded.key(i), got, want)
		}
	}
}

func TestSolveStops(t *testing.T) {
	in := exampleOne(5000, 1)
	memory := mem.NewLimit(200_000)
	in.Fold = true
	if _, err := Solve(context.Background(), memory, lineage.New(), &in.Query, &Stats{}); !pgerr.Is(err,
		pgerr.OutOfMemory) {
		t.Errorf("got %v, want 53200", err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if _, err := Solve(ctx, nil, lineage.New(), &in.Query, &Stats{}); !pgerr.Is(err, pgerr.QueryCanceled) {
		t.Errorf("got %v, want 57014", err)
	}
}

func TestKeysMakeAQuerySafe(t *testing.T) {
	chain := Shape{Atoms: [][]Var{{0}, {0, 1}, {1}}}
	if chain.Safe() {
		t.Error("R(x), S(x, y), T(y) is not safe")
	}
	chain.Keys = []Key{{Atom: 1, From: []Var{1}}}
	if !chain.Safe() {
		t.Error("it is safe once y is a key of S")
	}
}

func BenchmarkSolve(b *testing.B) {
	in := exampleOne(100_000, 0.01)
	for b.Loop() {
		in.solve(b, true)
	}
}

// Partitions have dropped rows, hard parts and answers in common.
func TestPartitionsAgreeWithRecordedLineage(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	const islands = 12_000
	in := &instance{
		graph: lineage.New(),
		Query: Query{Domains: []int{3 * islands, 3 * islands, islands / 2}, Head: []Var{2}},
	}
	for _, vars := range [][]Var{{0}, {0, 1}, {1, 2}} {
		rows := make([][]int32, 4*islands)
		for i := range rows {
			for _, v := range vars {
				code := 3*(i%islands) + rng.IntN(3)
				if v == 2 {
					code = i % islands / 2
				}
				if rng.IntN(50) == 0 {
					code = -1
				}
				rows[i] = append(rows[i], int32(code))
			}
		}
		in.add(vars, rows, rng.Float64)
	}
	g, recorded := in.solve(t, false)
	numbers, folded := in.solve(t, true)
	if !slices.Contains(folded.Hard, true) || len(folded.Nodes) != len(recorded.Nodes) {
		t.Fatal("the answers differ, or none is hard")
	}
	for i := 0; i < len(folded.Nodes); i += 11 {
		got := shannon(numbers, expand(numbers, folded.Nodes[i]), map[string]float64{})
		root := recorded.Nodes[slices.Index(recorded.Codes[0], folded.Codes[0][i])]
		if want := shannon(g, expand(g, root), map[string]float64{}); math.Abs(got-want) > 1e-12*want {
			t.Fatalf("answer %s: %g, want %g", folded.key(i), got, want)
		}
	}
}

func TestManyRowsToAKey(t *testing.T) {
	in := chain(3, 5, 20_000)
	g, recorded := in.solve(t, false)
	numbers, folded := in.solve(t, true)
	if got, want := numbers.P(folded.Nodes[0]),
		readOnceProbability(g, recorded.Nodes[0]); math.Abs(got-want) > 1e-11*want {
		t.Errorf("probability %v, want %v", got, want)
	}
}
