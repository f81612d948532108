package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	lookupFrom    = "FROM customer JOIN orders USING (c) JOIN item USING (o) WHERE c = :c"
	lookupClients = 8
	lookupTime    = 4 * time.Second
	// lookupChecks is how many keys' answers are checked before the timed run.
	lookupChecks = 200
)

// accounts makes the tables of orders with customers numbered from 0, so that
// pgbench can draw one. It returns each one's answer.
func accounts(g *generator) (answers []union) {
	draw := g.drawer(0.2)
	customers := g.table("customer", "c key, p probability")
	placed := g.table("orders", "o key, c key, p probability")
	items := g.table("item", "o key, p probability")
	answers = make([]union, g.scaled(25_000))
	for c := range answers {
		var all union
		for range g.between(1, 15) {
			o, pOrder := g.key(), draw()
			placed.add(o, c, pOrder)
			var lines union
			for range g.between(1, 7) {
				p := draw()
				items.add(o, p)
				lines.add(p)
			}
			all.addBoth(pOrder, lines)
		}
		p := draw()
		customers.add(c, p)
		answers[c].addBoth(p, all)
	}
	return answers
}

// lookups measures prepared lookups of one customer under pgbench.
func (b *bench) lookups() error {
	var answers []union
	w := b.generator().generate("lookup", func(g *generator) *workload { answers = accounts(g); return &workload{} })
	s, err := b.startProbdb(0)
	if err != nil {
		return err
	}
	defer s.stop()
	ours, err := b.lookupRate(s.client, w, "SELECT prob() "+lookupFrom, answers, (*union).p)
	if err != nil || b.postgres == nil {
		b.report.note("Keyed lookups", fmt.Sprintf("%.0f/s", ours))
		return err
	}
	theirs, err := b.lookupRate(b.postgres.client, w, "SELECT sum(customer.p * orders.p * item.p) "+lookupFrom, answers,
		func(u *union) float64 { return u.sum })
	err = errors.Join(err, b.postgres.drop(w))
	if err == nil {
		b.report.atLeast(fmt.Sprintf("Keyed lookups, %d clients: throughput over PostgreSQL's", lookupClients), 1,
			ours/theirs,
			fmt.Sprintf("%.0f/s and %.0f/s", ours, theirs))
	}
	return err
}

// lookupRate loads and indexes w, checks some answers, and returns queries a second.
func (b *bench) lookupRate(
	c *client, w *workload, query string, answers []union, want func(*union) float64,
) (float64, error) {
	if _, err := c.load(w); err != nil {
		return 0, err
	}
	err := c.exec("ALTER TABLE customer ADD PRIMARY KEY (c)", "ALTER TABLE orders ADD PRIMARY KEY (o)",
		"CREATE INDEX ON orders (c)", "CREATE INDEX ON item (o)", "VACUUM ANALYZE",
		"PREPARE lookup (bigint) AS "+strings.Replace(query, ":c", "$1", 1))
	for i := 0; i < lookupChecks && err == nil; i++ {
		key := i * len(answers) / lookupChecks
		_, err = timed(c.engine, c.number, fmt.Sprintf("EXECUTE lookup (%d)", key), want(&answers[key]))
	}
	if err == nil && c.engine == probdbName && b.scale >= 0.1 {
		err = scansNothing(c, strings.Replace(query, ":c", "0", 1))
	}
	if err != nil {
		return 0, err
	}
	return b.pgbench(c.dsn, lookupClients, fmt.Sprintf("\\set c random(0, %d)\n%s\n", len(answers)-1, query))
}

func scansNothing(c *client, query string) error {
	rows, err := c.rows("EXPLAIN ANALYZE " + query)
	for _, row := range rows {
		if bytes.Contains(row[0], []byte("Seq Scan")) {
			return fmt.Errorf("the keyed lookup reads a whole table: %s", bytes.TrimSpace(row[0]))
		}
	}
	return err
}

func (b *bench) pgbench(dsn string, clients int, script string) (float64, error) {
	program, err := postgresProgram("pgbench")
	if err != nil {
		return 0, err
	}
	path := filepath.Join(b.dir, "lookup.sql")
	if err := os.WriteFile(path, []byte(script), 0o600); err != nil {
		return 0, err
	}
	out, err := output(exec.CommandContext(b.ctx, program, "--no-vacuum", "--protocol=prepared", "--file="+path,
		fmt.Sprintf("--client=%d", clients), fmt.Sprintf("--time=%.0f", lookupTime.Seconds()), dsn))
	if err != nil {
		return 0, err
	}
	match := regexp.MustCompile(`tps = ([0-9.]+)`).FindStringSubmatch(out)
	if match == nil {
		return 0, fmt.Errorf("pgbench gave no rate:\n%s", out)
	}
	return strconv.ParseFloat(match[1], 64)
}
