// Package storage tests what users rely on the store for: isolation, backups, and
// that the directories of earlier releases open.
package storage

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/tests/harness"
)

var levels = []string{"READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"}

// together runs work on several connections at once.
func together(t *testing.T, s *harness.Server, clients int, work func(client int, conn *pgx.Conn)) {
	var running sync.WaitGroup
	for client := range clients {
		conn := s.Connect(t)
		running.Go(func() { work(client, conn) })
	}
	running.Wait()
}

// attempt runs a transaction and returns its SQLSTATE.
func attempt(t *testing.T, conn *pgx.Conn, level string, statements ...string) string {
	for _, sql := range slices.Concat([]string{"BEGIN ISOLATION LEVEL " + level}, statements, []string{"COMMIT"}) {
		if _, err := conn.Exec(t.Context(), sql); err != nil {
			if _, err := conn.Exec(t.Context(), "ROLLBACK"); err != nil {
				t.Error(err)
			}
			return harness.Code(err)
		}
	}
	return ""
}

func TestConcurrentUpdatesAreNotLost(t *testing.T) {
	const clients, each = 6, 40
	s := harness.Start(t, harness.WithData(t.TempDir()))
	conn := s.Connect(t)
	harness.Exec(t, conn, "CREATE TABLE counter (id int PRIMARY KEY, n int, p probability); INSERT INTO counter "+
		"VALUES (0, 0, 0), (1, 0, 0)")
	together(t, s, clients, func(client int, conn *pgx.Conn) {
		for done := 0; done < each; {
			switch code := attempt(t, conn, levels[client%3],
				fmt.Sprint("UPDATE counter SET n = n + 1 WHERE id = ", client%2),
				fmt.Sprint("UPDATE counter SET p = p + 1 / 1024::float8 WHERE id = ", 1-client%2)); code {
			case "":
				done++
			case "40001", "40P01":
			default:
				t.Errorf("client %d got %s", client, code)
				return
			}
		}
	})
	want := fmt.Sprintf("%d %[1]d,%[1]d %[1]d", clients*each/2)
	if got := harness.Value[string](t, conn, "SELECT string_agg(n || ' ' || p * 1024, ',') FROM counter"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestConcurrentWritersKeepConstraints(t *testing.T) {
	s := harness.Start(t)
	conn := s.Connect(t)
	harness.Exec(t, conn, `CREATE TABLE parent (id int PRIMARY KEY); CREATE TABLE child (parent int REFERENCES parent);
		CREATE TABLE sky (day int, p probability) WITH (exclusive = 'day')`)
	together(t, s, 6, func(client int, conn *pgx.Conn) {
		for key := range 60 {
			for _, sql := range []string{"INSERT INTO parent VALUES (%d)", "INSERT INTO sky VALUES (%d, 0.4)",
				[]string{"INSERT INTO child VALUES (%d)", "DELETE FROM parent WHERE id = %d"}[(client+key)%2]} {
				if code := attempt(t, conn, levels[client%3], fmt.Sprintf(sql, key)); !slices.Contains([]string{"",
					"23505", "23503", "23514", "40001", "40P01"}, code) {
					t.Errorf("%s gave %s", sql, code)
				}
			}
		}
	})
	for _, violations := range []string{
		"SELECT FROM parent GROUP BY id HAVING count(*) > 1",
		"SELECT FROM child WHERE parent NOT IN (SELECT id FROM parent)",
		"SELECT FROM sky GROUP BY day HAVING sum(p) > 1",
		"SELECT WHERE (SELECT count(DISTINCT day) FROM sky) <> 60 OR NOT EXISTS (SELECT FROM child)",
	} {
		if harness.Value[bool](t, conn, "SELECT EXISTS ("+violations+")") {
			t.Errorf("there are rows in %s", violations)
		}
	}
}

func TestWriteSkewNeedsSerializable(t *testing.T) {
	s := harness.Start(t)
	a, b := s.Connect(t), s.Connect(t)
	for level, want := range map[string]string{"REPEATABLE READ": "", "SERIALIZABLE": "40001"} {
		const leave = "DELETE FROM on_call WHERE id = %d AND (SELECT count(*) FROM on_call) > 1"
		harness.Exec(t, a, "DROP TABLE IF EXISTS on_call; CREATE TABLE on_call AS SELECT generate_series(1, 2) AS id")
		harness.Exec(t, a, "BEGIN ISOLATION LEVEL "+level+";"+fmt.Sprintf(leave, 1))
		if code := attempt(t, b, level, fmt.Sprintf(leave, 2)); code != "" {
			t.Fatal(code)
		}
		if _, err := a.Exec(t.Context(), "COMMIT"); harness.Code(err) != want {
			t.Errorf("%s gave %v, want %q", level, err, want)
		}
	}
}

func TestDeadlockFailsOneSide(t *testing.T) {
	s := harness.Start(t)
	conns := []*pgx.Conn{s.Connect(t), s.Connect(t)}
	harness.Exec(t, conns[0], "CREATE TABLE t AS SELECT generate_series(0, 1) AS id")
	codes := make(chan string)
	for id, conn := range conns {
		harness.Exec(t, conn, fmt.Sprint("BEGIN; DELETE FROM t WHERE id = ", id))
	}
	for id, conn := range conns {
		go func() {
			_, err := conn.Exec(t.Context(), fmt.Sprint("DELETE FROM t WHERE id = ", 1-id))
			codes <- harness.Code(err)
		}()
	}
	if got := <-codes + <-codes; got != "40P01" {
		t.Errorf("got %q, want one deadlock", got)
	}
}

func TestReadersDoNotWait(t *testing.T) {
	s := harness.Start(t, harness.WithDemo)
	reader := s.Connect(t)
	harness.Exec(t, reader, fmt.Sprintf("SET statement_timeout = %d", time.Minute.Milliseconds()))
	harness.Exec(t, s.Connect(t), "BEGIN; UPDATE r SET p = 1; TRUNCATE s; DROP TABLE t")
	if p := harness.Value[string](t, reader,
		"SELECT round(prob()::numeric, 9)::text FROM r JOIN s USING (x) JOIN t USING (y)"); p != "0.254746112" {
		t.Errorf("the reader saw %s", p)
	}
}
