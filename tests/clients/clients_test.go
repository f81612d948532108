// Package clients_test drives real client programs through probabilistic
// queries. scripts/install-test-tools installs them. The queries of BI tools are
// compared with PostgreSQL in tests/differential.
package clients_test

import (
	"math"
	"os/exec"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/tests/harness"
)

// require fails a test whose client is not installed, and says how to get it.
func require(t *testing.T, probe ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), probe[0], probe[1:]...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s\nRun scripts/install-test-tools.", strings.Join(probe, " "), err, out)
	}
}

// run returns what a client program prints.
func run(t *testing.T, s *harness.Server, command ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Env, cmd.Stderr = s.Environ(), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", command[0], err, out, &stderr)
	}
	return string(out)
}

// TestDrivers has each driver add a row with parameters, ask a probability
// with a parameter often enough to prepare it, read a view, and meet a refusal.
func TestDrivers(t *testing.T) {
	const (
		python = "/usr/bin/python3" // The one that the system's packages install into.
		jdbc   = "/usr/share/java/postgresql.jar"
		want   = "a1 0.0210\nb1 0.1400\nnew 0.1750\nall 0.3748\nrefused 23514\n"
	)
	for name, client := range map[string]struct{ probe, command []string }{
		"jdbc": {
			[]string{"javap", "-cp", jdbc, "org.postgresql.Driver"},
			[]string{"java", "-cp", jdbc, "testdata/Jdbc.java"},
		},
		"odbc": {
			[]string{python, "-c", "import pyodbc; pyodbc.drivers().index('PostgreSQL Unicode')"},
			[]string{python, "testdata/dbapi.py", "odbc"},
		},
		"psycopg": {[]string{python, "-c", "import psycopg"}, []string{python, "testdata/dbapi.py", "psycopg"}},
	} {
		t.Run(name, func(t *testing.T) {
			require(t, client.probe...)
			s := harness.Start(t, harness.WithDemo)
			harness.Exec(t, s.Connect(t), `INSERT INTO s VALUES ('new', 'c1', 0.5);
				CREATE VIEW answer AS SELECT 'all' AS x, prob() FROM r JOIN s USING (x) JOIN t USING (y)`)
			if got := run(t, s, client.command...); got != want {
				t.Errorf("got\n%swant\n%s", got, want)
			}
		})
	}
}

func TestPgxBatchAndCopy(t *testing.T) {
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, "CREATE TABLE coin (id int, p probability)")
	_, err := conn.CopyFrom(t.Context(), pgx.Identifier{"coin"}, []string{"id", "p"},
		pgx.CopyFromRows([][]any{{1, 0.5}, {2, 0.25}, {3, 0.1}}))
	harness.Must(t, err)
	var batch pgx.Batch
	for want, ids := range map[float64][]int{0.625: {1, 2}, 0.1: {3}, 0: {}} {
		batch.Queue("SELECT prob() FROM coin WHERE id = ANY ($1)", ids).QueryRow(func(row pgx.Row) error {
			var got float64
			err := row.Scan(&got)
			if math.Abs(got-want) > 1e-12 {
				t.Errorf("coins %v: got %v, want %v", ids, got, want)
			}
			return err
		})
	}
	harness.Must(t, conn.SendBatch(t.Context(), &batch).Close())
}

func TestPsqlDescribes(t *testing.T) {
	s := harness.Start(t, harness.WithDemo)
	for command, want := range map[string]string{
		`\d sky`:     "p|probability|",
		`\d+ sky`:    "exclusive=day",
		`\dt`:        "public|sighting|table|probdb",
		`\df prob*`:  "prob_approx|double precision|",
		`\dT+ prob*`: "probability",
		"SELECT round(prob()::numeric, 9) FROM r JOIN s USING (x) JOIN t USING (y);": "0.254746112",
	} {
		if out, err := s.Psql(t, command, "-A", "-v", "ON_ERROR_STOP=1"); err != nil || !strings.Contains(out, want) {
			t.Errorf("%s: %v, and the output should have %q:\n%s", command, err, want, out)
		}
	}
}

// TestWrappers puts a probabilistic query inside what BI tools put around one.
func TestWrappers(t *testing.T) {
	const query = "SELECT x, prob() AS chance FROM r JOIN s USING (x) JOIN t USING (y) GROUP BY x"
	conn := harness.Start(t, harness.WithDemo).Connect(t)
	for wrapper, want := range map[string]float64{
		`SELECT SUM("Custom SQL Query"."chance") FROM (@) "Custom SQL Query" HAVING COUNT(1) > 0`: 0.27716,
		`select count(*)::float8 from (select * from (@) "_" limit 0) "$Table"`:                   0,
		`SELECT chance FROM (@) AS virtual_table JOIN (SELECT x FROM (@) q ORDER BY chance LIMIT 1) AS ` +
			`top USING (x)`: 0.021,
		"-- Metabase:: userID: 1\nSELECT max(chance) FROM (@) AS source WHERE x LIKE 'a%' GROUP BY left(x, " +
			"1) LIMIT 100": 0.11616,
		`SELECT COUNT(*)::float8 FROM (@) dbvrcnt`: 3,
	} {
		if got := harness.Value[float64](t, conn, strings.ReplaceAll(wrapper, "@", query)); math.Abs(got-want) > 1e-12 {
			t.Errorf("%s: got %v, want %v", wrapper, got, want)
		}
	}
}

func TestLimitZeroComputesNothing(t *testing.T) {
	const failing = "SELECT prob_given(EXISTS (SELECT FROM r WHERE x = 'none')) FROM s"
	conn := harness.Start(t, harness.WithDemo).Connect(t)
	if _, err := conn.Exec(t.Context(), failing); harness.Code(err) != "22012" {
		t.Errorf("impossible evidence gave %v", err)
	}
	harness.Exec(t, conn, "SELECT * FROM ("+failing+") q LIMIT 0")
}

func TestEnumsInBinary(t *testing.T) {
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, "CREATE TYPE mood AS ENUM ('calm', 'wary'); CREATE TABLE temper (now mood, before mood[])")
	for _, name := range []string{"mood", "_mood"} {
		loaded, err := conn.LoadType(t.Context(), name)
		harness.Must(t, err)
		conn.TypeMap().RegisterType(loaded)
	}
	_, err := conn.CopyFrom(t.Context(), pgx.Identifier{"temper"}, []string{"now", "before"},
		pgx.CopyFromRows([][]any{{"wary", []string{"calm", "wary"}}}))
	harness.Must(t, err)
	var now string
	var before []string
	err = conn.QueryRow(t.Context(), "SELECT * FROM temper WHERE now > $1",
		pgx.QueryResultFormats{pgx.BinaryFormatCode}, "calm").Scan(&now, &before)
	if err != nil || now != "wary" || strings.Join(before, " ") != "calm wary" {
		t.Errorf("got %q, %q and %v", now, before, err)
	}
}
