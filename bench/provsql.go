package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const (
	provsqlName = "ProvSQL"
	// provsqlLimit is how long each statement may take on ProvSQL.
	provsqlLimit = time.Minute
)

// timeProvSQL times one computation of w's probability on the server that was
// given, in a schema that it makes and drops. A run that is cut off counts as
// provsqlLimit.
func (b *bench) timeProvSQL(w *workload) (t timing, err error) {
	if b.provsql == "" {
		return t, nil
	}
	c, err := connect(b.ctx, provsqlName, b.provsql)
	if err != nil {
		return t, err
	}
	defer c.close()
	schema := fmt.Sprintf("probdb_bench_%d", os.Getpid())
	if err := c.exec("CREATE SCHEMA " + schema); err != nil {
		return t, err
	}
	defer func() { err = errors.Join(err, c.exec("DROP SCHEMA "+schema+" CASCADE")) }()
	if err := c.exec("SET search_path = "+schema+", provsql", "SET work_mem = '1GB'", "SET jit = off"); err != nil {
		return t, err
	}
	t.copy, err = c.load(w)
	if err != nil {
		return t, err
	}
	for _, table := range w.tables {
		if table.uncertain() && err == nil {
			err = c.exec(fmt.Sprintf("SELECT add_provenance('%s')", table.name),
				fmt.Sprintf("DO $$ BEGIN PERFORM set_prob(provenance(), p) FROM %s; END $$", table.name))
		}
		if err == nil {
			err = c.exec("ANALYZE " + table.name)
		}
	}
	if err == nil {
		err = c.exec(fmt.Sprintf("SET statement_timeout = %d", provsqlLimit.Milliseconds()))
	}
	if err != nil {
		return t, err
	}
	t.query, err = timed(provsqlName, c.number, w.provsqlQuery(), w.want)
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok && failure.Code == "57014" {
		t.query, err = provsqlLimit, nil
	}
	return t, err
}

func (w *workload) provsqlQuery() string {
	const probability = "SELECT probability_evaluate(provenance()) "
	if w.group == "" {
		return probability + "FROM (SELECT DISTINCT 1 " + w.from + ") answer"
	}
	return probability + w.from + " GROUP BY " + w.group
}
