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
		if nodes.add(id, p); last != "" {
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
	w := &workload{from: "FROM node a JOIN link ON a.id = link.src JOIN node b ON b.id = link.dst", want: 1 - absent - present}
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
