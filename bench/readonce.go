package main

import (
	"fmt"
	"math"
)

// The shapes in this file have read-once lineage, whose probability follows
// from how the rows are made. Scale 1 is about a million rows.

const rstFrom, rstProduct = "FROM r JOIN s USING (x) JOIN t USING (y)", "r.p * s.p * t.p"

func (g *generator) rst() (r, s, t *table) {
	return g.table("r", "x key, p probability"), g.table("s", "x key, y key, p probability"), g.table("t",
		"y key, p probability")
}

// anyOf is the SQL for the OR of a group's independent rows.
func anyOf(column string) string { return fmt.Sprintf("1 - exp(sum(ln(1 - %s)))", column) }

// blocks is an unsafe query on read-once data: stars, with their centres in r
// and in t by turns. With two rays each, a pair is the paper's Example 1.
func blocks(g *generator) *workload {
	n := g.scaled(100_000)
	draw := g.drawer(math.Cbrt(0.25 / float64(n)))
	r, s, t := g.rst()
	var all union
	for i, rays := range g.sizes(2*n, always(2)) {
		centre, p := g.key(), draw()
		var star union
		for range rays {
			tip, pTip, pRay := g.key(), draw(), draw()
			star.add(pTip * pRay)
			if i%2 == 0 {
				r.add(tip, pTip)
				s.add(tip, centre, pRay)
			} else {
				s.add(centre, tip, pRay)
				t.add(tip, pTip)
			}
		}
		[]*table{t, r}[i%2].add(centre, p)
		all.addBoth(p, star)
	}
	return (&workload{from: rstFrom, want: all.p()}).plainJoin(rstProduct, all.sum)
}

// orders is a safe query with filters and an answer for each customer. Its
// baseline is the safe plan, written by hand.
func orders(g *generator) *workload {
	draw, segments := g.drawer(0.4), []string{"auto", "home", "build", "tools", "food"}
	customers := g.table("customer", "c key, segment text, p probability")
	placed := g.table("orders", "o key, c key, placed int, p probability")
	items := g.table("item", "o key, quantity int, p probability")
	total := 0.0
	for _, count := range g.sizes(g.scaled(25_000), func() int { return g.between(1, 15) }) {
		c, segment, pCustomer := g.key(), segments[g.IntN(len(segments))], draw()
		customers.add(c, segment, pCustomer)
		var early union
		for range count {
			o, day, pOrder := g.key(), g.IntN(2000), draw()
			placed.add(o, c, day, pOrder)
			var large union
			for range g.between(1, 7) {
				quantity, p := g.between(1, 50), draw()
				items.add(o, quantity, p)
				if quantity > 10 {
					large.add(p)
				}
			}
			if day < 1600 {
				early.addBoth(pOrder, large)
			}
		}
		if segment != "food" {
			total += pCustomer * early.p()
		}
	}
	// PostgreSQL's exp fails on underflow, which a customer with many orders reaches.
	const anyOrder = "1 - exp(greatest(-700, sum(ln(1 - orders.p * a.p))))"
	return &workload{
		from: "FROM customer JOIN orders USING (c) JOIN item USING (o) WHERE segment <> 'food' AND placed < 1600 " +
			"AND quantity > 10",
		group: "c", want: total, baselineWant: total,
		baseline: "SELECT sum(customer.p * b.p) FROM customer JOIN (SELECT c, " + anyOrder + " AS p FROM orders" +
			" JOIN (SELECT o, " + anyOf("p") + " AS p FROM item WHERE quantity > 10 GROUP BY o) a USING (o)" +
			" WHERE placed < 1600 GROUP BY c) b USING (c) WHERE segment <> 'food'",
	}
}

// hubs is blocks with 200 rows on every key, so that the join has 1.6e10 rows.
// Its baseline groups each table by its key first.
func hubs(g *generator) *workload {
	n, fan := g.scaled(1000), min(200, g.scaled(200_000))
	draw := g.drawer(math.Cbrt(0.5/float64(n)) / float64(fan))
	r := g.table("r", "x key, a int, p probability")
	s := g.table("s", "x key, y key, b int, p probability")
	t := g.table("t", "y key, c int, p probability")
	sizes := g.sizes(5*n, always(fan))
	bunch := func(t *table, keys ...any) float64 {
		var rows union
		for i := range sizes[0] {
			p := draw()
			t.add(append(keys, i, p)...)
			rows.add(p)
		}
		sizes = sizes[1:]
		return rows.p()
	}
	var all union
	for i := range n {
		hub := g.key()
		var star union
		for range 2 {
			if tip := g.key(); i%2 == 0 {
				star.add(bunch(s, tip, hub) * bunch(r, tip))
			} else {
				star.add(bunch(s, hub, tip) * bunch(t, tip))
			}
		}
		all.addBoth(bunch([]*table{t, r}[i%2], hub), star)
	}
	grouped := func(name, keys string) string {
		return fmt.Sprintf("(SELECT %s, %s AS p FROM %s GROUP BY %[1]s) %[3]s", keys, anyOf("p"), name)
	}
	return &workload{from: rstFrom, want: all.p(), baselineWant: all.sum,
		baseline: fmt.Sprintf("SELECT sum(%s) FROM %s JOIN %s USING (x) JOIN %s USING (y)",
			rstProduct, grouped("r", "x"), grouped("s", "x, y"), grouped("t", "y"))}
}

// triangle is a cyclic join. Most rows form books, triangles that share an edge
// of r, s or t. The others form hexagons, which no semi-join removes although
// they are in no triangle.
func triangle(g *generator) *workload {
	n := g.scaled(125_000)
	draw := g.drawer(math.Cbrt(0.25 / float64(n)))
	sides := []*table{g.table("r", "x key, y key, p probability"), g.table("s", "y key, z key, p probability"),
		g.table("t", "z key, x key, p probability")}
	edge := func(side int, from, to string) float64 {
		p := draw()
		sides[side%3].add(from, to, p)
		return p
	}
	var all union
	for i, pages := range g.sizes(n, func() int { return g.between(1, 4) }) {
		a, b := g.key(), g.key()
		var book union
		for range pages {
			c := g.key()
			book.add(edge(i+1, b, c) * edge(i+2, c, a))
		}
		all.addBoth(edge(i, a, b), book)
	}
	for range n / 3 {
		corners := []string{g.key(), g.key(), g.key(), g.key(), g.key(), g.key()}
		for i, corner := range corners {
			edge(i, corner, corners[(i+1)%len(corners)])
		}
	}
	w := &workload{from: "FROM r JOIN s ON s.y = r.y JOIN t ON t.z = s.z AND t.x = r.x", want: all.p()}
	return w.plainJoin(rstProduct, all.sum)
}
