package main

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"
)

// This file measures sampled worlds and stored lineage, each beside the way round that it replaces.

func (b *bench) models() []measurement {
	return []measurement{{"tpch", b.tpch}, {"loop", b.loop}, {"stored", b.storedLineage}}
}

// loopTables is accounts with payments, and a sparse network.
func loopTables(g *generator) *workload {
	draw, accounts, nodes := g.drawer(0.5), g.scaled(10_000), g.scaled(5000)
	account := g.table("account", "id int, branch int, p probability")
	payment := g.table("payment", "id int, amount int, p probability")
	for id := range accounts {
		account.add(id, g.IntN(50), draw())
		for range 10 {
			payment.add(id, g.between(1, 1000), draw())
		}
	}
	edge := g.table("edge", "u int, v int, p probability")
	for i := range 4 * nodes {
		edge.add(i%nodes, g.IntN(nodes), draw())
	}
	return &workload{name: "loop", tables: g.tables}
}

// loop compares sampled worlds with a loop that draws a world in DuckDB, and runs the query on it.
func (b *bench) loop() error {
	if !b.withDuck {
		b.report.note("Sampling beside a loop", "it needs DuckDB")
		return nil
	}
	p, err := b.openPair(loopTables(b.generator()))
	if err != nil {
		return err
	}
	defer p.close()
	const branches = "SELECT branch, sum(amount) AS total FROM account JOIN payment USING (id) GROUP BY branch"
	for _, job := range [][2]string{
		{"a join with aggregates", "SELECT max(total) AS x FROM (" + branches + ") b"},
		{"a ranking", "SELECT sum(id) AS x FROM (SELECT id, row_number() OVER (PARTITION BY branch" +
			" ORDER BY amount DESC, id) AS place FROM account JOIN payment USING (id)) r WHERE place <= 3"},
		{"a reachability", "SELECT (WITH RECURSIVE r (n) AS (SELECT 0 UNION SELECT v FROM r JOIN edge ON u = n)" +
			" SELECT count(*) FROM r) AS x"},
	} {
		theirs, deviation, looped, err := p.loop(job[1])
		if err != nil {
			return err
		}
		sampled := fmt.Sprintf("SELECT avg(x) FROM sample_worlds(%d), (%s) q", sampledWorlds, job[1])
		ours, took, err := b.fastest(p.number, sampled)
		if err := cmp.Or(err, agrees(theirs, ours, math.Sqrt2*deviation)); err != nil {
			return err
		}
		b.report.atLeast("1,000 worlds of "+job[0]+": speed over a loop in DuckDB", 20, ratio(looped, took),
			both(took, looped))
	}
	return nil
}

// loop runs a query once for each world, and returns its mean and standard deviation.
func (p pair) loop(query string) (mean, deviation float64, took time.Duration, err error) {
	var drawn []string
	for _, name := range []string{"account", "payment", "edge"} {
		drawn = append(drawn, fmt.Sprintf("%s AS MATERIALIZED (SELECT * FROM main.%[1]s WHERE random() < p)", name))
	}
	sql := "WITH " + strings.Join(drawn, ", ") + " SELECT x::float8 FROM (" + query + ") q"
	start, squares := time.Now(), 0.0
	for range sampledWorlds {
		x, err := p.duck.number(sql)
		if err != nil {
			return 0, 0, 0, err
		}
		mean, squares = mean+x/sampledWorlds, squares+x*x/sampledWorlds
	}
	return mean, math.Sqrt(squares - mean*mean), time.Since(start), nil
}

// compared loads tables, runs some statements, and times two queries whose values are known.
func (b *bench) compared(
	w *workload, setUp string, queries [2]string, wants [2]float64,
) (took [2]time.Duration, err error) {
	server, err := b.startProbdb(0)
	if err != nil {
		return took, err
	}
	defer server.stop()
	_, err = server.load(w)
	if err == nil {
		err = server.exec("SET probdb.cache = off; " + setUp)
	}
	for i := 0; i < len(queries) && err == nil; i++ {
		took[i], err = best(b.runs, func() (time.Duration, error) {
			return timed(probdbName, server.number, queries[i], wants[i])
		})
	}
	return took, err
}

// storedLineage compares a view whose joins are its cost with the same view, materialised.
func (b *bench) storedLineage() error {
	g := b.generator()
	left, right := g.table("seen", "k key, day int, p probability"), g.table("flagged", "k key, day int, p probability")
	draw, want := g.drawer(0.5), 0.0
	for i := range g.scaled(500_000) {
		key, p, q := g.key(), draw(), draw()
		left.add(key, 1, p)
		right.add(key, min(2, 1+i%500), q)
		if i%500 == 0 {
			want += p * q
		}
	}
	const view = " AS SELECT k FROM seen JOIN flagged USING (k) WHERE seen.day + flagged.day = 2;"
	const query = "SELECT sum(pr) FROM (SELECT prob() AS pr FROM %s GROUP BY k) answers"
	took, err := b.compared(&workload{tables: g.tables},
		"CREATE VIEW plain"+view+"CREATE MATERIALIZED VIEW stored"+view,
		[2]string{fmt.Sprintf(query, "plain"), fmt.Sprintf(query, "stored")}, [2]float64{want, want})
	if err == nil {
		b.report.atLeast("`prob()` on a materialised view: speed over the plain view's", 10, ratio(took[0], took[1]),
			both(took[1], took[0]))
	}
	return err
}
