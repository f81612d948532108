package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// client is a connection to probdb, PostgreSQL or ProvSQL.
type client struct {
	ctx    context.Context
	conn   *pgconn.PgConn
	dsn    string
	engine string
}

func connect(ctx context.Context, engine, dsn string) (*client, error) {
	conn, err := pgconn.Connect(ctx, dsn)
	if err != nil {
		return nil, err
	}
	return &client{ctx, conn, dsn, engine}, nil
}

func (c *client) close() { c.conn.Close(context.Background()) }

// rows runs statements and returns the rows of the last.
func (c *client) rows(sql string) ([][][]byte, error) {
	results, err := c.conn.Exec(c.ctx, sql).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.engine, err)
	}
	return results[len(results)-1].Rows, nil
}

// exec runs each piece of SQL as a query of its own.
func (c *client) exec(sql ...string) error {
	for _, s := range sql {
		if _, err := c.rows(s); err != nil {
			return err
		}
	}
	return nil
}

// number runs a query and adds up its first column, in which NULL counts as 0.
func (c *client) number(sql string) (sum float64, err error) {
	rows, err := c.rows(sql)
	for i := 0; i < len(rows) && err == nil; i++ {
		if rows[i][0] != nil {
			var x float64
			x, err = strconv.ParseFloat(string(rows[i][0]), 64)
			sum += x
		}
	}
	return sum, err
}

// load creates w's tables afresh, and returns the time that COPY took.
func (c *client) load(w *workload) (time.Duration, error) {
	for _, t := range w.tables {
		if err := c.exec(t.create(c.engine == probdbName)); err != nil {
			return 0, err
		}
	}
	start := time.Now()
	for _, t := range w.tables {
		if _, err := c.conn.CopyFrom(c.ctx, bytes.NewReader(t.csv),
			"COPY "+t.name+" FROM STDIN (FORMAT csv)"); err != nil {
			return 0, fmt.Errorf("%s: %w", c.engine, err)
		}
	}
	return time.Since(start), nil
}

func (c *client) drop(w *workload) error {
	for _, t := range w.tables {
		if err := c.exec("DROP TABLE IF EXISTS " + t.name); err != nil {
			return err
		}
	}
	return nil
}

// timed runs a query once, checks its answer and returns how long it took.
func timed(engine string, number func(sql string) (float64, error), sql string, want float64) (time.Duration, error) {
	start := time.Now()
	got, err := number(sql)
	took := time.Since(start)
	if err != nil {
		return 0, err
	}
	return took, check(engine, got, want)
}

// best returns the shortest of some runs.
func best(runs int, run func() (time.Duration, error)) (time.Duration, error) {
	shortest := time.Duration(math.MaxInt64)
	for range runs {
		took, err := run()
		if err != nil {
			return 0, err
		}
		shortest = min(shortest, took)
	}
	return shortest, nil
}
