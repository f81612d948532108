package server_test

import (
	"slices"
	"sync"
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

func TestTablesAtTheMemoryLimitCanBeReadAndEmptied(t *testing.T) {
	s := harness.Start(t, withMemory(48<<20))
	conn := s.Connect(t)
	harness.Exec(t, conn, "CREATE TABLE t (id serial, body text)")
	fill := func(rows int) error {
		_, err := conn.Exec(t.Context(),
			"INSERT INTO t (body) SELECT md5(random()::text) FROM generate_series(1, $1::int)", rows)
		return err
	}
	for _, rows := range []int{50_000, 2000, 200, 10, 1} {
		err := fill(rows)
		for err == nil {
			err = fill(rows)
		}
		if harness.Code(err) != "53200" {
			t.Fatal(err)
		}
	}
	out, err := s.Psql(t, "\\dt\nCOPY t TO STDOUT \\g /dev/null", "-v", "ON_ERROR_STOP=1")
	if err != nil {
		t.Fatal(out)
	}
	harness.Exec(t, conn, "DELETE FROM t WHERE id % 2 = 0")
	harness.Must(t, fill(5000))
}

func TestDeadlockOfAnAdvisoryLockAndARowLock(t *testing.T) {
	s := harness.Start(t)
	one, two := s.Connect(t), s.Connect(t)
	harness.Exec(t, one, "CREATE TABLE t AS SELECT 1 AS n")
	harness.Exec(t, one, "SET statement_timeout = '1min'; BEGIN; UPDATE t SET n = 2")
	harness.Exec(t, two, "SET statement_timeout = '1min'; BEGIN; SELECT pg_advisory_xact_lock(1)")
	codes := make([]string, 2)
	var wg sync.WaitGroup
	wg.Go(func() {
		_, err := one.Exec(t.Context(), "SELECT pg_advisory_xact_lock(1)")
		codes[0] = harness.Code(err)
	})
	_, err := two.Exec(t.Context(), "UPDATE t SET n = 3")
	codes[1] = harness.Code(err)
	wg.Wait()
	slices.Sort(codes)
	if !slices.Equal(codes, []string{"", "40P01"}) {
		t.Errorf("the two statements gave %q", codes)
	}
}

// TestSuspendedCursorBesideTheSession changes all the state that a cursor's workers read, while they run on. It is
// at its best under the race detector.
func TestSuspendedCursorBesideTheSession(t *testing.T) {
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, "CREATE TABLE t AS SELECT generate_series(1, 100000) id; CREATE SEQUENCE s")
	for range 5 {
		harness.Exec(t, conn, "UNLISTEN *; SET application_name = 'old';"+list(100, "LISTEN old%d", ";"))
		harness.Exec(t, conn, "BEGIN;"+list(2000, "LISTEN new%d", ";"))
		harness.Exec(t, conn, `DECLARE c CURSOR FOR
			SELECT name || current_setting('application_name' || left('', id)) || left(current_query(), 7)
			FROM (SELECT id, pg_listening_channels() AS name FROM t WHERE id >= 40000) s
			WHERE id || name = '40000old1' OR pg_client_encoding() || pg_relation_size('t') = id::text`)
		harness.Exec(t, conn, "SET application_name = 'new'")
		if got := harness.Value[string](t, conn, "FETCH c"); got != "old1oldDECLARE" {
			t.Errorf("the cursor gave %q", got)
		}
		harness.Exec(t, conn, "SET client_min_messages = error; SELECT nextval('s'); COMMIT")
	}
}
