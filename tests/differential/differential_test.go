package differential

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/probdb/probdb/tests/harness"
	"github.com/probdb/probdb/tests/pgtest"
)

var (
	seed    = flag.Uint64("seed", 1, "seed of the generated queries")
	queries = flag.Int("queries", 600, "number of generated queries")
)

func TestWritten(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.sql")
	harness.Must(t, err)
	postgres := startPostgres(t)
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".sql"), func(t *testing.T) {
			newPair(t, postgres).runFile(t, path)
		})
	}
}

// TestTools asks what BI tools and drivers ask as they connect, browse and chart.
func TestTools(t *testing.T) {
	paths, err := filepath.Glob("testdata/tools/*.sql")
	harness.Must(t, err)
	postgres := startPostgres(t)
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".sql"), func(t *testing.T) {
			p := newPair(t, postgres)
			p.runFile(t, "testdata/tools/shop")
			p.runFile(t, path)
		})
	}
}

func TestGenerated(t *testing.T) {
	const mostFailures = 10
	p, g := newPair(t, startPostgres(t)), newGenerator(*seed)
	for _, sql := range g.tables() {
		p.check(t, "setup", sql)
	}
	for i, failures := 0, 0; i < *queries && failures < mostFailures; i++ {
		for _, sql := range g.statements() {
			if !p.check(t, fmt.Sprintf("seed %d, query %d", *seed, i), sql) {
				failures++
			}
		}
	}
}

// startPostgres returns the URL of a PostgreSQL whose user and database have
// probdb's names. Like probdb, it sorts text by its bytes and knows Unicode's cases.
func startPostgres(t *testing.T) string {
	server := pgtest.Start(t)
	admin := connect(t, server.DSN())
	send(t, admin, "CREATE ROLE "+harness.User+" SUPERUSER LOGIN")
	var created outcome
	for _, locale := range []string{"C.UTF-8", "en_US.UTF-8"} {
		created = send(t, admin, fmt.Sprintf("CREATE DATABASE %[1]s OWNER %[1]s TEMPLATE template0 LC_CTYPE '%s'",
			harness.User, locale))
		if created.err == nil {
			return fmt.Sprintf("postgres://%[1]s@127.0.0.1:%d/%[1]s?sslmode=disable", harness.User, server.Port)
		}
	}
	t.Fatal(created.err)
	return ""
}

// newPair connects to a new probdb, and to PostgreSQL after emptying its database.
func newPair(t *testing.T, postgres string) pair {
	p := pair{probdb: connect(t, harness.Start(t).DSN()), postgres: connect(t, postgres)}
	const reset = `DROP SCHEMA public CASCADE; CREATE SCHEMA public AUTHORIZATION pg_database_owner; GRANT USAGE ON ` +
		`SCHEMA public TO PUBLIC`
	if o := send(t, p.postgres, reset); o.err != nil {
		t.Fatal(o.err)
	}
	p.check(t, "setup", "SET TimeZone = 'UTC'")
	return p
}

func (p pair) runFile(t *testing.T, path string) {
	text, err := os.ReadFile(path)
	harness.Must(t, err)
	var pending []string
	for i, line := range strings.Split(string(text), "\n") {
		switch {
		case line == `\fixture`:
			p.runFile(t, "testdata/fixture")
		case pending == nil && (line == "" || strings.HasPrefix(line, "--")):
		case strings.HasSuffix(line, ";"):
			where := fmt.Sprintf("%s:%d", path, i+1-len(pending))
			p.check(t, where, strings.Join(append(pending, strings.TrimSuffix(line, ";")), "\n"))
			pending = nil
		default:
			pending = append(pending, line)
		}
	}
	if pending != nil {
		t.Errorf("%s: the last statement has no semicolon", path)
	}
}
