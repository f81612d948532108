package clients_test

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/probdb/probdb/tests/harness"
	"github.com/probdb/probdb/tests/pgtest"
)

// restriction is psql's guard around a dump, which has a random key.
var restriction = regexp.MustCompile(`(?m)^\\(un)?restrict .*$`)

func TestDumpAndRestore(t *testing.T) {
	dir, _ := pgtest.BinDir()
	pgDump := filepath.Join(dir, "pg_dump")
	require(t, pgDump, "--version")
	schema, err := os.ReadFile("testdata/dumped.sql")
	harness.Must(t, err)
	source := harness.Start(t, harness.WithDemo)
	harness.Exec(t, source.Connect(t), string(schema))
	const questions = `TABLE survey.likely ORDER BY 1; TABLE both_ways; TABLE reachable ORDER BY 1;
		SELECT state, prob() FROM survey.guess GROUP BY 1 ORDER BY 1; SELECT prob() FROM survey.guess;
		SELECT mood, prob() FROM roused GROUP BY 1 ORDER BY 1; SELECT prob() FROM visit;
		TABLE first_kept; SELECT matviewname, ispopulated FROM pg_matviews ORDER BY 1;`
	want, err := source.Psql(t, questions, "-v", "ON_ERROR_STOP=1")
	harness.Must(t, err)
	dump := func(s *harness.Server) string { return restriction.ReplaceAllString(run(t, s, pgDump), "") }

	for _, style := range []string{"--format=plain", "--column-inserts"} {
		target := harness.Start(t)
		if out, err := target.Psql(t, run(t, source, pgDump, style), "-v", "ON_ERROR_STOP=1"); err != nil {
			t.Fatalf("restoring %s: %v\n%s", style, err, out)
		}
		if got, _ := target.Psql(t, questions); got != want {
			t.Errorf("after %s, got\n%s\nwant\n%s", style, got, want)
		}
		if got, want := dump(target), dump(source); got != want {
			t.Errorf("after %s, the dump is\n%s\nwant\n%s", style, got, want)
		}
		if _, err := target.Connect(t).
			Exec(t.Context(), "INSERT INTO sky VALUES ('2030-06-01', 'snow', 0.5)"); harness.Code(err) != "23514" {
			t.Errorf("after %s, overfilling a block gave %v", style, err)
		}
	}
}
