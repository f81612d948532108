package server_test

import (
	"context"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/probdb/probdb/tests/harness"
)

// endless returns a server with statements that never finish, one for each phase of work.
func endless(t *testing.T) (*harness.Server, map[string]string) {
	s := harness.Start(t)
	harness.Exec(t, s.Connect(t), `CREATE TABLE big AS SELECT generate_series(1, 1000000) x;
		CREATE TABLE r AS SELECT x, 0.1::probability p FROM generate_series(1, 60) x;
		CREATE TABLE t AS SELECT y, 0.1::probability p FROM generate_series(1, 60) y;
		CREATE TABLE s AS SELECT x, y, (0.01 + (x * y % 17) / 500.0)::probability p FROM r, t WHERE (x * x + y * 7 + x * y) % 5 < 3;
		CREATE TABLE locked AS SELECT 1 x`)
	harness.Exec(t, s.Connect(t), "BEGIN; UPDATE locked SET x = 2; SELECT pg_advisory_lock(1)")
	return s, map[string]string{
		"sleep":     "SELECT pg_sleep(3600)",
		"join":      "SELECT count(*) FROM big a, big b WHERE a.x + b.x = 0",
		"recursion": "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n",
		"inference": "SELECT prob() FROM r JOIN s USING (x) JOIN t USING (y)",
		"cursor":    "BEGIN; DECLARE c CURSOR FOR SELECT count(*) FROM big a, big b WHERE a.x + b.x = 0; FETCH c",
		"row lock":  "UPDATE locked SET x = 3",
		"advisory":  "SELECT pg_advisory_lock(1)",
	}
}

func awaitActive(t *testing.T, admin *pgx.Conn, want int) {
	await(t, "the others are active", func() bool {
		return harness.Value[int](t, admin,
			"SELECT count(*) FROM pg_stat_activity WHERE state = 'active' AND pid <> pg_backend_pid()") == want
	})
}

func TestEveryPhaseStops(t *testing.T) {
	s, statements := endless(t)
	admin := s.Connect(t)
	ways := []struct {
		name, code string
		stop       func(victim *pgconn.PgConn)
	}{
		{"cancel request", "57014", func(v *pgconn.PgConn) { harness.Must(t, v.CancelRequest(t.Context())) }},
		{"pg_cancel_backend", "57014", func(v *pgconn.PgConn) {
			harness.Exec(t, admin, "SELECT pg_cancel_backend($1)", v.PID())
		}},
		{"pg_terminate_backend", "57P01", func(v *pgconn.PgConn) {
			harness.Exec(t, admin, "SELECT pg_terminate_backend($1)", v.PID())
		}},
		{"dropped connection", "", func(v *pgconn.PgConn) { v.Conn().Close() }},
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for phase, sql := range statements {
		for _, way := range ways {
			victim, ended := s.Connect(t), make(chan error, 1)
			harness.Exec(t, victim, "SET probdb.exact_timeout = 0")
			go func() { ended <- victim.PgConn().Exec(ctx, sql).Close() }()
			awaitActive(t, admin, 1)
			way.stop(victim.PgConn())
			if err := <-ended; way.code != "" && harness.Code(err) != way.code {
				t.Errorf("%s, by %s: %v", phase, way.name, err)
			}
			awaitActive(t, admin, 0)
		}
		conn := s.Connect(t)
		if _, err := conn.Exec(ctx, "SET statement_timeout = 30; "+sql); harness.Code(err) != "57014" {
			t.Errorf("%s, by timeout: %v", phase, err)
		}
		harness.Exec(t, conn, "ROLLBACK; RESET statement_timeout; SELECT 1")
	}
}

func TestTimeoutStopsParsingAndCopy(t *testing.T) {
	p := login(t, harness.Start(t).DSN())
	p.send("Query CREATE TABLE t (x int); SET statement_timeout = 20")
	p.expect("C(CREATE TABLE) C(SET) Z(I)")
	p.send("Query SELECT pg_sleep(3600) WHERE 1 IN (" + list(100_000, "%d", ",") + ")")
	p.expect("E(57014) Z(I)")
	p.send(`Query SET statement_timeout = 300; COPY t FROM STDIN / CopyData "1\n"`)
	p.expect("C(SET) G E(57014) Z(I)")
	p.send(`CopyData "2\n" / CopyDone / Query SELECT count(*) FROM t`)
	p.expect("T(count:20) D(0) C(SELECT 1) Z(I)")
}

func TestCancelNeedsTheKeyAndARunningStatement(t *testing.T) {
	s := harness.Start(t)
	admin, victim := s.Connect(t), s.Connect(t)
	harness.Exec(t, admin, "SELECT pg_advisory_lock(1)")
	harness.Must(t, victim.PgConn().CancelRequest(t.Context()))
	ended := make(chan error, 1)
	go func() { ended <- victim.PgConn().Exec(t.Context(), "SELECT pg_advisory_lock(1)").Close() }()
	awaitActive(t, admin, 1)
	for _, session := range s.Engine.Sessions() {
		pid, secret := session.Key()
		s.Engine.Cancel(pid, secret+1)
	}
	harness.Exec(t, admin, "SELECT pg_advisory_unlock(1)")
	harness.Must(t, <-ended)
}

func TestIdleTimeouts(t *testing.T) {
	s := harness.Start(t)
	p := login(t, s.DSN())
	p.send("Query SET idle_in_transaction_session_timeout = 20; BEGIN")
	p.expect("C(SET) C(BEGIN) Z(T) E(25P03) EOF")
	p = login(t, s.DSN())
	p.send("Query SET idle_session_timeout = 20")
	p.expect("C(SET) Z(I) E(57P05) EOF")
}

func TestNotificationWakesAnIdleClient(t *testing.T) {
	s := harness.Start(t)
	p := login(t, s.DSN())
	p.send("Query LISTEN news")
	p.expect("C(LISTEN) Z(I)")
	harness.Exec(t, s.Connect(t),
		"BEGIN; NOTIFY news, 'undone'; ROLLBACK; NOTIFY other; SELECT pg_notify('news', 'done')")
	p.expect("A(news,done)")
}
