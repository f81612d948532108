// Package foreign tests foreign tables against real PostgreSQL servers. Their
// probabilities are checked against the enumeration of worlds in tests/worlds.
package foreign

import (
	"context"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/internal/server"
	"github.com/probdb/probdb/tests/harness"
	"github.com/probdb/probdb/tests/pgtest"
)

// attached is a probdb that knows a PostgreSQL as the server dw.
type attached struct {
	*harness.Server
	postgres      *pgtest.Server
	local, remote *pgx.Conn
}

func attach(t *testing.T, remoteSQL, localSQL string, options ...harness.Option) attached {
	t.Parallel()
	a := attached{Server: harness.Start(t, options...), postgres: pgtest.Start(t)}
	a.local, a.remote = a.Connect(t), a.postgres.Connect(t)
	harness.Exec(t, a.remote, remoteSQL)
	harness.Exec(t, a.local, a.postgres.AttachSQL("dw")+localSQL)
	return a
}

func TestFile(t *testing.T) {
	a := attach(t, `
		CREATE TABLE r AS VALUES ('a1', 0.3::float8), ('b1', 0.4), ('a2', 0.5);
		CREATE TABLE s (x text, y text, p float8);
		INSERT INTO s VALUES ('a1', 'c1', 0.1), ('b1', 'c1', 0.5), ('a2', 'c2', 0.2), ('a2', 'd2', 0.1), ('zz', 'zz', 0.5);
		CREATE TABLE t (y text, p real); INSERT INTO t VALUES ('c1', 0.75), ('c2', 0.5), ('d2', 0.25);
		CREATE TABLE edges (k int, p float8); INSERT INTO edges VALUES (1, 1), (1, 1), (2, 1e-300), (2, 1e-300), (3, 0), (4, 1e-17), (4, 0.5);
		CREATE TABLE bad (k int, p float8); INSERT INTO bad VALUES (1, 0.5), (2, NULL), (3, 1.5), (4, 'NaN'), (5, -0.1);
		CREATE SCHEMA shop; CREATE TYPE shop.size AS ENUM ('S', 'L');
		CREATE TABLE shop."Item" (id int NOT NULL, name varchar(9), size shop.size, tags text[], at timestamptz, price numeric(6, 2), score float8);
		INSERT INTO shop."Item" VALUES (1, 'it''s', 'L', '{a,b}', '2020-01-02 03:04+00', 1.5, 0.25), (2, 'B', NULL, NULL, NULL, NULL, 0.5);
		CREATE VIEW shop.hidden AS SELECT 1 AS one`, "")
	harness.RunFile(t, a.DSN(), "testdata/foreign.sql")
}

const orders = `
	CREATE TABLE customer AS SELECT id, id % 5 AS region, (id % 9 + 1) / 1000::float8 AS p FROM generate_series(1, 2000) id;
	CREATE TABLE orders AS SELECT id, id % 2500 AS customer, id % 700 AS item, (id % 7 + 1) / 100::float8 AS p FROM generate_series(1, 400000) id;
	CREATE TABLE item AS SELECT id, (id % 4 + 1) / 10::float8 AS p FROM generate_series(1, 3) id; ANALYZE`

const foreignOrders = `
	CREATE FOREIGN TABLE customer (id int, region int, p probability) SERVER dw;
	CREATE FOREIGN TABLE orders (id int, customer int, item int, p probability) SERVER dw;
	CREATE FOREIGN TABLE item (id int, p probability) SERVER dw;
	CREATE TABLE wanted (id int, p probability); INSERT INTO wanted VALUES (7, 0.5), (8, 0.5);`

func TestLittleComesBack(t *testing.T) {
	a := attach(t, orders, foreignOrders, func(c *server.Config) { c.MemoryLimit = 16 << 20 })
	for query, most := range map[string]int{
		"SELECT region, prob() FROM customer c JOIN orders o ON o.customer = c.id GROUP BY region":             500,
		"SELECT prob() FROM customer c JOIN orders o ON o.customer = c.id JOIN item i ON i.id = o.item":        10_000,
		"SELECT lineage() FROM customer c JOIN orders o ON o.customer = c.id JOIN item i ON i.id = o.item":     100_000,
		"SELECT prob() FROM wanted w JOIN orders o ON o.customer = w.id":                                       100,
		"SELECT o.id FROM wanted w JOIN orders o ON o.customer = w.id":                                         10_000,
		"SELECT prob() FROM wanted w WHERE NOT EXISTS (SELECT FROM orders o WHERE o.id = w.id AND o.item > 1)": 1000,
		"SELECT item, count(*) FROM orders WHERE item < 3 GROUP BY item":                                       100,
		"SELECT id FROM orders ORDER BY id DESC LIMIT 3":                                                       100,
	} {
		rows, _ := a.local.Query(t.Context(), "EXPLAIN ANALYZE "+query)
		lines, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			t.Errorf("%s: %v", query, err)
		}
		plan, received := strings.Join(lines, "\n"), 0
		for _, match := range regexp.MustCompile(`Received: (\d+) bytes`).FindAllStringSubmatch(plan, -1) {
			n, _ := strconv.Atoi(match[1])
			received += n
		}
		if received == 0 || received > most {
			t.Errorf("%d bytes came back, want 1 to %d, for %s\n%s", received, most, query, plan)
		}
	}
	got := harness.Value[float64](t, a.local,
		"SELECT prob() FROM customer c JOIN orders o ON o.customer = c.id WHERE region = 1")
	want := harness.Value[float64](t, a.remote,
		`SELECT (1 - exp(sum(ln(1 - p))))::float8 FROM (SELECT c.p::numeric * (1 - exp(sum(ln(1 - o.p))::numeric)) AS p
		FROM customer c JOIN orders o ON o.customer = c.id WHERE region = 1 GROUP BY c.id, c.p) x`)
	if math.Abs(got-want) > 1e-9*want {
		t.Errorf("got %v, want %v", got, want)
	}
}

// slow has one row, and then waits for a lock that the test holds.
const slow = `SELECT pg_advisory_lock(1); CREATE TABLE r (k int, p float8); INSERT INTO r VALUES (1, 0.5);
	CREATE VIEW slow AS SELECT * FROM r UNION ALL SELECT 2, 0.5 FROM pg_advisory_xact_lock_shared(1)`

const foreignSlow = "CREATE FOREIGN TABLE r (k int, p probability) SERVER dw; CREATE FOREIGN TABLE slow (k int, p " +
	"probability) SERVER dw;"

// start runs a query until it waits on the server, and returns a function that gives its result.
func (a attached) start(t *testing.T, sql string) func() (float64, error) {
	var p float64
	done := make(chan error, 1)
	go func() { done <- a.local.QueryRow(t.Context(), sql).Scan(&p) }()
	a.awaitWaiting(t, 1)
	return func() (float64, error) { err := <-done; return p, err }
}

func (a attached) awaitWaiting(t *testing.T, want int) {
	for deadline := time.Now().Add(time.Minute); harness.Value[int](t, a.remote,
		"SELECT count(*) FROM pg_locks WHERE NOT granted") != want; {
		time.Sleep(5 * time.Millisecond)
		if time.Now().After(deadline) {
			t.Fatalf("the server never had %d waiting queries", want)
		}
	}
}

func TestCancelReachesTheServer(t *testing.T) {
	a := attach(t, slow, foreignSlow)
	result := a.start(t, "SELECT prob() FROM slow")
	harness.Must(t, a.local.PgConn().CancelRequest(context.Background()))
	if _, err := result(); harness.Code(err) != "57014" {
		t.Errorf("got %v, want a cancelled query", err)
	}
	a.awaitWaiting(t, 0)
	if p := harness.Value[float64](t, a.local, "SELECT prob() FROM r"); p != 0.5 {
		t.Errorf("the next query gave %v", p)
	}
}

func TestServerThatDiesGivesNoNumber(t *testing.T) {
	a := attach(t, slow, foreignSlow)
	result := a.start(t, "SELECT log_prob() FROM slow")
	a.postgres.Stop()
	if p, err := result(); harness.Code(err) != "08006" {
		t.Errorf("got %v and %v, want a lost connection", p, err)
	}
	if _, err := a.local.Exec(t.Context(), "SELECT prob() FROM r"); harness.Code(err) != "08001" {
		t.Errorf("got %v, want a refused connection", err)
	}
}

func TestStatementHasOneSnapshot(t *testing.T) {
	a := attach(t, slow, foreignSlow)
	result := a.start(t, "SELECT log_prob() FROM (SELECT k FROM slow UNION ALL SELECT k FROM r) x WHERE k IN "+
		"(SELECT k FROM r) AND k = 9 OR k = 2")
	harness.Exec(t, a.remote, "INSERT INTO r VALUES (9, 1), (2, 1)")
	harness.Exec(t, a.remote, "SELECT pg_advisory_unlock(1)")
	if p, err := result(); err != nil || p != math.Log(0.5) {
		t.Errorf("got %v and %v, want ln 0.5", p, err)
	}
}

func TestIsolationLevels(t *testing.T) {
	a := attach(t, slow, foreignSlow)
	for level, more := range map[string]int{"READ COMMITTED": 1, "REPEATABLE READ": 0, "SERIALIZABLE": 0} {
		harness.Exec(t, a.local, "BEGIN ISOLATION LEVEL "+level)
		before := harness.Value[int](t, a.local, "SELECT count(*) FROM r")
		harness.Exec(t, a.remote, "INSERT INTO r VALUES (3, 0.5)")
		if after := harness.Value[int](t, a.local, "SELECT count(*) FROM r"); after != before+more {
			t.Errorf("%s saw %d rows and then %d", level, before, after)
		}
		harness.Exec(t, a.local, "COMMIT")
	}
}
