package server_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/probdb/probdb/internal/server"
	"github.com/probdb/probdb/tests/harness"
)

func withHTTP(c *server.Config) { c.HTTP = "127.0.0.1:0" }

func get(t *testing.T, s *harness.Server, path string) (status int, body string) {
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + s.HTTPAddr().String() + path)
	harness.Must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	harness.Must(t, err)
	return response.StatusCode, string(text)
}

func TestHealthAndMetrics(t *testing.T) {
	s := harness.Start(t, withHTTP, withMemory(64<<20))
	if status, body := get(t, s, "/healthz"); status != http.StatusOK || body != "ok\n" {
		t.Errorf("health: %d %s", status, body)
	}
	p := login(t, s.DSN())
	p.send("Query SELECT 1 AS n; SELECT 1/0")
	p.expect("T(n:23) D(1) C(SELECT 1) E(22012) Z(I)")
	_, body := get(t, s, "/metrics")
	for _, line := range []string{"probdb_sessions 1", "probdb_statement_duration_seconds_count 2",
		`probdb_errors_total{code="22012"} 1`, "probdb_memory_limit_bytes 6.7108864e+07"} {
		if !strings.Contains(body, "\n"+line+"\n") {
			t.Errorf("the metrics lack %s", line)
		}
	}
}

func TestLogHoldsNoValues(t *testing.T) {
	s := harness.Start(t, withPassword("hush0"), func(c *server.Config) {
		c.Settings = map[string]string{"log_min_duration_statement": "0"}
	})
	conn := s.Connect(t)
	harness.Exec(t, conn, "CREATE ROLE reader LOGIN PASSWORD 'hush1' -- hush2")
	harness.Exec(t, conn, `SELECT $1::text, $$hush3$$, E'hush4', U&'hush5', 86753`, "hush6")
	harness.Exec(t, conn, "SELECT 2, '"+strings.Repeat("hush7", 10_000)+"'")
	if _, err := conn.Exec(t.Context(), "SELECT $1::text::int", "hush8"); harness.Code(err) != "22P02" {
		t.Fatal(err)
	}
	checkLogins(t, s, [][4]string{{"reader", "hush9", "probdb", "28P01"}})
	harness.Must(t, s.Stop())
	var log strings.Builder
	for _, entry := range s.Logs.All() {
		fmt.Fprintln(&log, entry.Message, entry.ContextMap())
	}
	for _, want := range []string{
		"slow query", "CREATE ROLE reader LOGIN PASSWORD ?", "SELECT $1::text, ?, ?,", "SELECT ?,", "code:22P02",
		"code:28P01",
	} {
		if !strings.Contains(log.String(), want) {
			t.Errorf("the log lacks %q", want)
		}
	}
	if strings.Contains(log.String(), "hush") || strings.Contains(log.String(), " 86753") {
		t.Errorf("the log holds a value:\n%s", &log)
	}
}

func TestShutdownDrains(t *testing.T) {
	dir := t.TempDir()
	config := server.Defaults()
	config.Listen, config.HTTP, config.Dir = "127.0.0.1:0", "127.0.0.1:0", dir
	running, err := server.Start(t.Context(), config)
	harness.Must(t, err)
	s := &harness.Server{Server: running, Port: running.Addr().Port}
	idle, prompt, late := login(t, s.DSN()), login(t, s.DSN()), login(t, s.DSN())
	idle.send("Query CREATE TABLE t (who text)")
	idle.expect("C(CREATE TABLE) Z(I)")
	prompt.send("Query BEGIN; INSERT INTO t VALUES ('prompt')")
	prompt.expect("C(BEGIN) C(INSERT 0 1) Z(T)")
	late.send("Query BEGIN; INSERT INTO t VALUES ('late') / Query SELECT pg_sleep(3600)")
	late.expect("C(BEGIN) C(INSERT 0 1) Z(T)")

	drain, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	stopped := make(chan error, 1)
	go func() { stopped <- running.Shutdown(drain) }()
	idle.expect("E(57P01) EOF")
	if status, _ := get(t, s, "/healthz"); status != http.StatusServiceUnavailable {
		t.Errorf("health while draining: %d", status)
	}
	if conn, err := net.Dial("tcp", s.Addr().String()); err == nil {
		conn.Close()
		t.Error("a new client got in")
	}
	prompt.send("Query COMMIT")
	prompt.expect("C(COMMIT) Z(I) E(57P01) EOF")
	giveUp()
	late.expect("E(57P01) EOF")
	harness.Must(t, <-stopped)
	if who := harness.Value[string](t, harness.Start(t, harness.WithData(dir)).Connect(t),
		"SELECT string_agg(who, ',') FROM t"); who != "prompt" {
		t.Errorf("the rows that were kept: %s", who)
	}
}
