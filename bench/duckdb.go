package main

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	_ "github.com/duckdb/duckdb-go/v2"
)

const duckdbName = "DuckDB"

// duck is a DuckDB in this process's memory.
type duck struct {
	ctx context.Context
	*sql.DB
}

// openDuck returns a new database with w's tables, which it passes through a file in dir.
func openDuck(ctx context.Context, w *workload, dir string) (duck, error) {
	db, err := sql.Open("duckdb", "")
	if err != nil {
		return duck{}, err
	}
	path := filepath.Join(dir, "table.csv")
	for _, t := range w.tables {
		err = os.WriteFile(path, t.csv, 0o600)
		if err == nil {
			_, err = db.ExecContext(ctx,
				fmt.Sprintf("%s; COPY %s FROM '%s' (FORMAT csv, HEADER false, AUTO_DETECT false)",
					t.create(false), t.name, strings.ReplaceAll(path, "'", "''")))
		}
		if err != nil {
			db.Close()
			return duck{}, fmt.Errorf("%s: %w", duckdbName, err)
		}
	}
	return duck{ctx, db}, nil
}

func (d duck) number(query string) (float64, error) {
	var x sql.NullFloat64
	if err := d.QueryRowContext(d.ctx, query).Scan(&x); err != nil {
		return 0, fmt.Errorf("%s: %w", duckdbName, err)
	}
	return x.Float64, nil
}

// timeDuck times w's baseline.
func (b *bench) timeDuck(w *workload) (t timing, err error) {
	if !b.withDuck {
		return t, nil
	}
	d, err := openDuck(b.ctx, w, b.dir)
	if err != nil {
		return t, err
	}
	defer d.Close()
	var version string
	if err := d.QueryRowContext(b.ctx, "SELECT version()").Scan(&version); err != nil {
		return t, err
	}
	b.report.versions[duckdbName] = strings.TrimPrefix(version, "v")
	t.query, err = best(b.runs, func() (time.Duration, error) {
		return timed(duckdbName, d.number, w.baseline, w.baselineWant)
	})
	return t, err
}
