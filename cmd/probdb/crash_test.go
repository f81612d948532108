package main

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/tests/harness"
)

var (
	crashRounds = flag.Int("crash.rounds", 12, "how often the crash test kills the server")
	crashSeed   = flag.Uint64("crash.seed", 1, "its seed")
)

// A writer's transactions are numbered, and all that it has stored follows from
// the number of its last one. So half a transaction shows as a wrong state.
type writer struct{ id, acknowledged int }

const (
	keptTransactions = 4
	ddlEvery         = 5
)

func rowsOf(n int) int {
	if n%23 == 0 {
		return 70_000
	}
	return 1 + n%7
}

func (w *writer) transaction(n int) string {
	sql := fmt.Sprintf(`INSERT INTO ledger SELECT %d, %d, 'row ' || i, 1 FROM generate_series(1, %d) i;
		DELETE FROM ledger WHERE writer = %[1]d AND n <= %[2]d - %[4]d;
		UPDATE ledger SET p = p / 2 WHERE writer = %[1]d;
		UPDATE progress SET n = %[2]d WHERE writer = %[1]d;`, w.id, n, rowsOf(n), keptTransactions)
	if n%ddlEvery == 0 {
		sql += fmt.Sprintf("DROP TABLE made%d; CREATE TABLE made%[1]d AS SELECT %d AS n", w.id, n)
	}
	return sql
}

// check expects the last acknowledged transaction, or the one that was under way.
func (w *writer) check(t *testing.T, conn *pgx.Conn, round int) {
	n := harness.Value[int](t, conn, "SELECT n FROM progress WHERE writer = $1", w.id)
	if n != w.acknowledged && n != w.acknowledged+1 {
		t.Fatalf("seed %d, round %d: writer %d is at %d, but %d was acknowledged", *crashSeed, round, w.id, n,
			w.acknowledged)
	}
	w.acknowledged = n
	want := fmt.Sprint(n - n%ddlEvery)
	for age := 0; age < min(n, keptTransactions); age++ {
		want += fmt.Sprintf(" %d:%d:%v", n-age, rowsOf(n-age), 1/float64(int(2)<<age))
	}
	got := harness.Value[string](t, conn,
		fmt.Sprintf(
			`SELECT (SELECT n FROM made%d) || coalesce(string_agg(' ' || n || ':' || rows || ':' || p, '' ORDER BY n DESC), '')
		FROM (SELECT n, count(*) AS rows, p FROM ledger WHERE writer = %[1]d GROUP BY n, p) x`, w.id))
	if got != want {
		t.Fatalf("seed %d, round %d: writer %d has %s, want %s", *crashSeed, round, w.id, got, want)
	}
}

func TestKilledServerLosesNothing(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(*crashSeed, 0))
	writers := []*writer{{id: 0}, {id: 1}, {id: 2}}
	for round := range *crashRounds {
		if round > 0 && random.IntN(4) == 0 { // It dies again while it recovers.
			early := program(t, dir, nil, "serve")
			harness.Must(t, early.Start())
			time.Sleep(time.Duration(random.IntN(80)) * time.Millisecond)
			harness.Must(t, early.Process.Kill())
			_ = early.Wait() // It reports the kill.
		}
		s := serve(t, dir, nil)
		conn := s.connect(t, "")
		if round == 0 {
			harness.Exec(t, conn, `CREATE TABLE ledger (writer int, n int, note text, p probability);
				CREATE TABLE progress (writer int PRIMARY KEY, n int); INSERT INTO progress VALUES (0, 0), (1, 0), (2, 0);
				CREATE TABLE made0 AS SELECT 0 AS n; CREATE TABLE made1 AS TABLE made0; CREATE TABLE made2 AS TABLE made0`)
		}
		conns := []*pgx.Conn{conn, s.connect(t, ""), s.connect(t, "")}
		for _, w := range writers {
			w.check(t, conn, round)
		}
		var writing sync.WaitGroup
		for i, w := range writers {
			writing.Go(func() {
				defer conns[i].Close(context.Background())
				for {
					if _, err := conns[i].Exec(t.Context(), w.transaction(w.acknowledged+1)); err != nil {
						if !conns[i].IsClosed() {
							t.Errorf("writer %d: %v", w.id, err)
						}
						return
					}
					w.acknowledged++
				}
			})
		}
		time.Sleep(time.Duration(random.IntN(120)) * time.Millisecond)
		harness.Must(t, s.cmd.Process.Kill())
		writing.Wait()
		_ = s.cmd.Wait() // It reports the kill.
	}
	if total := writers[0].acknowledged + writers[1].acknowledged + writers[2].acknowledged; total == 0 {
		t.Error("nothing was committed")
	} else {
		t.Logf("%d transactions were acknowledged", total)
	}
}
