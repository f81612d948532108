package main

import "math"

// The shapes in this file are not read-once. Each one's probability comes from
// a dynamic program that follows the order in which its rows are made.

// path is the paper's Appendix B, x1 x2 + x2 x3 + ... With skew, half of the
// nodes are leaves that hang from the path.
func path(g *generator) *workload {
	n := g.scaled(100_000)
	draw := g.drawer(1 / math.Sqrt(float64(n)))
	nodes, links := g.table("node", "id key, p probability"), g.table("link", "src key, dst key")
	leaves := make([]int, n)
	if g.skew {
		leaves = g.sizes(n/2, always(1))
	}
	// The probability of no two neighbours so far, by the state of the last node.
	absent, present := 1.0, 0.0
	last, pLast, sum := "", 0.0, 0.0
	for _, count := range leaves {
		id, p := g.key(), draw()
		nodes.add(id, p)
		if last != "" {
			links.add(last, id)
		}
		var leaf union
		for range count {
			tip, pTip := g.key(), draw()
			nodes.add(tip, pTip)
			links.add(id, tip)
			leaf.add(pTip)
		}
		absent, present = (absent+present)*(1-p), absent*p*(1-leaf.p())
		last, pLast, sum = id, p, sum+p*(pLast+leaf.sum)
	}
	w := &workload{
		from: "FROM node a JOIN link ON a.id = link.src JOIN node b ON b.id = link.dst",
		want: 1 - absent - present,
	}
	return w.plainJoin("a.p * b.p", sum)
}

// frontier follows the query r(x), s(x, y), t(y) while some rows of t are open.
type frontier struct {
	g       *generator
	draw    func() float64
	r, s, t *table
	open    []string
	p       []float64
	// mass is the probability of no join row so far, by the set of open rows
	// that are present. The oldest is the lowest bit.
	mass []float64
	sum  float64
}

func newFrontier(g *generator, mean float64) *frontier {
	f := &frontier{g: g, draw: g.drawer(mean), mass: []float64{1}}
	f.r, f.s, f.t = g.rst()
	return f
}

func (f *frontier) openRow() {
	y, p := f.g.key(), f.draw()
	f.t.add(y, p)
	f.open, f.p = append(f.open, y), append(f.p, p)
	for i, m := range f.mass {
		f.mass = append(f.mass, m*p)
		f.mass[i] = m * (1 - p)
	}
}

func (f *frontier) closeOldest() {
	for i := range len(f.mass) / 2 {
		f.mass[i] = f.mass[2*i] + f.mass[2*i+1]
	}
	f.open, f.p, f.mass = f.open[1:], f.p[1:], f.mass[:len(f.mass)/2]
}

// join adds a row of r that joins the oldest n open rows.
func (f *frontier) join(n int) {
	x, px := f.g.key(), f.draw()
	f.r.add(x, px)
	missed := []float64{1}
	for i, y := range f.open[:n] {
		p := f.draw()
		f.s.add(x, y, p)
		f.sum += px * p * f.p[i]
		for _, m := range missed {
			missed = append(missed, m*(1-p))
		}
	}
	for i := range f.mass {
		f.mass[i] *= 1 - px + px*missed[i%len(missed)]
	}
}

func (f *frontier) workload() *workload {
	for len(f.open) > 0 {
		f.closeOldest()
	}
	return (&workload{from: rstFrom, want: 1 - f.mass[0]}).plainJoin(rstProduct, f.sum)
}

// band joins each x with five consecutive y: one large component of small treewidth.
func band(g *generator) *workload {
	const width = 5
	n := g.scaled(20_000)
	f := newFrontier(g, math.Cbrt(1/float64(n*width)))
	for _, count := range g.sizes(n, always(1)) {
		for len(f.open) < width {
			f.openRow()
		}
		for range count {
			f.join(width)
		}
		f.closeOldest()
	}
	return f.workload()
}

// dense joins every x with every y: the #P-hard core. Scale 1 is 16 by 16, and
// each doubling adds 2.
func dense(g *generator) *workload {
	n := max(3, 16+int(math.Round(2*math.Log2(g.scale))))
	f := newFrontier(g, math.Pow(float64(n), -2.0/3))
	for range n {
		f.openRow()
	}
	for _, degree := range g.sizes(n, always(n)) {
		f.join(min(n, degree))
	}
	return f.workload()
}

// hopeless is dense at 300 by 300. All rows of a table have one probability, so
// the answer is a sum over how many of r and of t are present.
func hopeless(g *generator) *workload {
	const n, p = 300, 0.02
	r, s, t := g.rst()
	ys, counts := make([]string, n), []float64{1}
	for i := range ys {
		ys[i], counts = g.key(), withRow(counts, p, n+1)
		t.add(ys[i], p)
	}
	for range n {
		x := g.key()
		r.add(x, p)
		for _, y := range ys {
			s.add(x, y, p)
		}
	}
	w := &workload{from: rstFrom, want: 1}
	for i, a := range counts {
		for j, b := range counts {
			w.want -= a * b * math.Pow(1-p, float64(i*j))
		}
	}
	return w
}

// withRow returns the chances of the counts below limit once another row may be there.
func withRow(counts []float64, p float64, limit int) []float64 {
	next := make([]float64, len(counts)+1)
	for n, chance := range counts {
		next[n] += chance * (1 - p)
		next[n+1] += chance * p
	}
	return next[:min(len(next), limit)]
}

// items returns a table of n rows, and the chances of its counts below limit.
func items(g *generator, n int, mean float64, limit int) (*workload, []float64) {
	t, draw, counts := g.table("item", "id key, p probability"), g.drawer(mean), []float64{1}
	for range n {
		p := draw()
		t.add(g.key(), p)
		counts = withRow(counts, p, limit)
	}
	return &workload{tables: g.tables}, counts
}

// screens is three noisy measurements of one network of clusters, as in protein
// interaction data, and asks where a chain through all three starts.
func screens(g *generator) *workload {
	draw := g.drawer(0.3)
	tables := []*table{g.table("one", "a key, b key, p probability"), g.table("two", "a key, b key, p probability"),
		g.table("three", "a key, b key, p probability")}
	for nodes := 0; nodes < 1200; {
		cluster := make([]string, min(g.between(4, 40), 1200-nodes))
		for i := range cluster {
			cluster[i], nodes = g.key(), nodes+1
		}
		for _, t := range tables {
			for _, a := range cluster {
				for _, b := range cluster {
					if g.IntN(3) == 0 {
						t.add(a, b, draw())
					}
				}
			}
		}
	}
	return &workload{from: "FROM one JOIN two ON two.a = one.b JOIN three ON three.a = two.b", group: "one.a"}
}

// ladder asks whether the ends of a ladder of 1,500 undirected edges are connected.
func ladder(g *generator) *workload {
	t := g.table("edge", "a int, b int, p probability")
	edge := func(a, b int) float64 {
		p := float64(g.between(900, 999)) / 1000
		t.add(a, b, p)
		return p
	}
	// The chances that edges so far connect node 0 with the last rung's top alone,
	// its bottom alone, or both.
	top, bottom, both := 1.0, 0.0, 0.0
	for n := 0; n < 1000; n += 2 {
		rung, upper, lower := edge(n, n+1), edge(n, n+2), edge(n+1, n+3)
		top, bottom, both = top*(1-rung), bottom*(1-rung), both+(top+bottom)*rung
		top, bottom, both = (top+both*(1-lower))*upper, (bottom+both*(1-upper))*lower, both*upper*lower
	}
	return &workload{want: bottom + both, from: `FROM (WITH RECURSIVE r(n) AS (SELECT 0 UNION SELECT b FROM r
		JOIN (SELECT a, b FROM edge UNION ALL SELECT b, a FROM edge) e ON a = n) SELECT n FROM r) r WHERE n = 1001`}
}
