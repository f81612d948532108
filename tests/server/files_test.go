// Package server_test drives a whole server through its sockets: the protocol,
// sessions, COPY, logins, limits and shutdown.
//
// What PostgreSQL also does is written as data, in testdata/postgres and
// testdata/wire, and the same files are run on a real PostgreSQL.
package server_test

import (
	"path/filepath"
	"testing"

	"go.uber.org/goleak"

	"github.com/probdb/probdb/tests/harness"
	"github.com/probdb/probdb/tests/pgtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestSQL(t *testing.T) {
	harness.RunFiles(t, "testdata/postgres/*.sql")
	harness.RunFiles(t, "testdata/probdb/*.sql", harness.WithDemo)
}

func TestTranscripts(t *testing.T) {
	eachFile(t, "testdata/wire/*.txt", func(t *testing.T, path string) {
		runTranscript(t, harness.Start(t).DSN(), path)
	})
}

// TestExpectationsArePostgres keeps the data files honest.
func TestExpectationsArePostgres(t *testing.T) {
	postgres := pgtest.Start(t)
	admin := postgres.Connect(t)
	fresh := func(t *testing.T) string {
		harness.Exec(t, admin, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
		return postgres.DSN()
	}
	eachFile(t, "testdata/postgres/*.sql", func(t *testing.T, path string) { harness.RunFile(t, fresh(t), path) })
	eachFile(t, "testdata/wire/*.txt", func(t *testing.T, path string) { runTranscript(t, fresh(t), path) })
}

func eachFile(t *testing.T, pattern string, run func(t *testing.T, path string)) {
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) { run(t, path) })
	}
}
