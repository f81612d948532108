// Package harness starts probdb for end-to-end tests, and reaches it as users
// do: through pgx, through psql, and with files of SQL and expected results.
//
// A server runs in the test's process, on a free loopback port, and stops when
// its test ends. By then it must have logged no internal error.
package harness

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/server"
	"github.com/probdb/probdb/internal/server/demo"
	"github.com/probdb/probdb/internal/session"
)

// User is the superuser of every server, and the name of its first database.
const User = session.FirstName

// Server is a running probdb.
type Server struct {
	*server.Server
	Port int
	Logs *observer.ObservedLogs

	password string
	stop     func() error
}

// Option changes how a server is configured.
type Option func(*server.Config)

// WithDemo loads the demo's tables.
func WithDemo(c *server.Config) {
	c.Prepare = func(ctx context.Context, engine *session.Engine) error {
		_, err := demo.Load(ctx, engine)
		return err
	}
}

// WithData keeps the data in a directory.
func WithData(dir string) Option { return func(c *server.Config) { c.Dir = dir } }

// WithTuning moves the sizes at which the server changes its way of doing a job.
func WithTuning(values *tuning.Values) Option { return func(c *server.Config) { c.Tuning = values } }

// Start runs a new server, in memory unless an option says otherwise.
func Start(t testing.TB, options ...Option) *Server {
	t.Helper()
	core, logs := observer.New(zap.InfoLevel)
	config := server.Defaults()
	config.Listen, config.MemoryLimit, config.Log = "127.0.0.1:0", 2<<30, zap.New(core)
	for _, option := range options {
		option(&config)
	}
	running, err := server.Start(t.Context(), config)
	Must(t, err)
	s := &Server{Server: running, Port: running.Addr().Port, Logs: logs, password: config.Password}
	s.stop = sync.OnceValue(func() error {
		now, cancel := context.WithCancel(context.Background())
		cancel()
		return running.Shutdown(now)
	})
	t.Cleanup(func() {
		if err := s.Stop(); err != nil {
			t.Errorf("stopping the server: %v", err)
		}
		for _, entry := range logs.FilterLevelExact(zap.ErrorLevel).FilterMessage("internal error").All() {
			fields := entry.ContextMap()
			t.Errorf("%v\nin: %v\n%v", fields["error"], fields["sql"], fields["stack"])
		}
	})
	return s
}

// Stop ends every session at once and closes the data. It may be called again.
func (s *Server) Stop() error { return s.stop() }

// DSN returns the URL of the first database, as the first user.
func (s *Server) DSN() string { return s.URL(User, s.password, User) }

// URL returns the URL of a database, as any user.
func (s *Server) URL(user, password, database string) string {
	u := url.URL{Scheme: "postgres", User: url.UserPassword(user, password), Host: fmt.Sprintf("127.0.0.1:%d", s.Port),
		Path: "/" + database, RawQuery: "sslmode=prefer"}
	return u.String()
}

// Connect opens a connection that is closed when the test ends.
func (s *Server) Connect(t testing.TB) *pgx.Conn {
	t.Helper()
	return s.ConnectAs(t, User, s.password, User)
}

// ConnectAs is Connect as any user, to any database.
func (s *Server) ConnectAs(t testing.TB, user, password, database string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), s.URL(user, password, database))
	Must(t, err)
	t.Cleanup(func() { conn.Close(context.Background()) })
	return conn
}

// Environ returns the process's environment with PG* variables that lead a
// client program to this server, and to no other.
func (s *Server) Environ() []string {
	kept := slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "PG") || strings.HasPrefix(v, "PSQL")
	})
	return append(kept, "PGHOST=127.0.0.1", "PGPORT="+strconv.Itoa(s.Port), "PGUSER="+User, "PGDATABASE="+User,
		"PGPASSWORD="+s.password, "PGCLIENTENCODING=UTF8", "LC_ALL=C.UTF-8")
}

// Psql runs psql with a script on its input, and returns all that it printed,
// errors included. The error is psql's exit status.
func (s *Server) Psql(t testing.TB, script string, args ...string) (string, error) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "psql", append([]string{"-X", "-w"}, args...)...)
	cmd.Env, cmd.Stdin = s.Environ(), strings.NewReader(script)
	out, err := cmd.CombinedOutput()
	if errors.Is(err, exec.ErrNotFound) {
		t.Fatal("psql is not installed; `make test` installs what the tests need")
	}
	return string(out), err
}

// Must ends the test if there is an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Exec runs statements that must succeed.
func Exec(t testing.TB, conn *pgx.Conn, sql string, args ...any) {
	t.Helper()
	if _, err := conn.Exec(t.Context(), sql, args...); err != nil {
		t.Fatalf("%.200s: %v", sql, err)
	}
}

// Value runs a query that must give one value.
func Value[T any](t testing.TB, conn *pgx.Conn, sql string, args ...any) (value T) {
	t.Helper()
	if err := conn.QueryRow(t.Context(), sql, args...).Scan(&value); err != nil {
		t.Fatalf("%.200s: %v", sql, err)
	}
	return value
}

// Code returns an error's SQLSTATE, "" for nil, or the text of any other error.
func Code(err error) string {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e.Code
	}
	if err == nil {
		return ""
	}
	return err.Error()
}
