// Package pgtest starts scratch PostgreSQL servers for tests to compare with.
//
// Each server has its own directory and a free loopback port, trusts every
// connection, sorts by collation C in time zone UTC, and is removed when its
// test ends. Under root, which PostgreSQL refuses, it runs as another user.
package pgtest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// User is the superuser of every server, and the name of its first database.
const User = "postgres"

// Server is a running PostgreSQL.
type Server struct {
	Port    int
	data    string
	owner   *syscall.Credential // Nil for this process's user.
	process *os.Process
	exited  chan struct{}
}

// Start runs a new server until the test ends. Settings are "name=value". The
// test is skipped if PostgreSQL is not installed, unless CI is set.
func Start(t testing.TB, settings ...string) *Server {
	t.Helper()
	return start(t, []string{"initdb", "-U", User, "-A", "trust", "-E", "UTF8", "--locale=C"}, settings)
}

// Standby runs a hot standby of s until the test ends.
func (s *Server) Standby(t testing.TB) *Server {
	t.Helper()
	return start(t, []string{"pg_basebackup", "-d", s.DSN(), "--write-recovery-conf", "--checkpoint=fast"}, nil)
}

// WriteFile puts a file in the server's data directory.
func (s *Server) WriteFile(t testing.TB, name string, contents []byte) {
	t.Helper()
	path := filepath.Join(s.data, name)
	must(t, os.WriteFile(path, contents, 0o600))
	if s.owner != nil {
		must(t, os.Chown(path, int(s.owner.Uid), int(s.owner.Gid)))
	}
}

// start has a program make the data directory, and runs a server on that.
func start(t testing.TB, maker, settings []string) *Server {
	t.Helper()
	bin, err := BinDir()
	if err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	}
	must(t, err)
	// The test's own directory is closed to other users.
	dir, err := os.MkdirTemp("", "pgtest")
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	owner, err := handOver(dir)
	must(t, err)
	command := func(name string, args ...string) *exec.Cmd {
		cmd := exec.Command(filepath.Join(bin, name), args...)
		cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Credential: owner}
		return cmd
	}
	data := filepath.Join(dir, "data")
	if out, err := command(maker[0], append(maker[1:], "-D", data, "--no-sync")...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", maker[0], err, out)
	}
	s := &Server{Port: freePort(t), data: data, owner: owner, exited: make(chan struct{})}
	args := []string{"-D", data, "-p", strconv.Itoa(s.Port)}
	defaults := []string{
		"listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off", "jit=off", "timezone=UTC",
		"shared_buffers=32MB",
	}
	for _, setting := range append(defaults, settings...) {
		args = append(args, "-c", setting)
	}
	s.run(t, command("postgres", args...), filepath.Join(dir, "log"))
	return s
}

// run starts the server's process and waits until it takes connections.
func (s *Server) run(t testing.TB, cmd *exec.Cmd, logPath string) {
	t.Helper()
	log, err := os.Create(logPath)
	must(t, err)
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	must(t, cmd.Start())
	s.process = cmd.Process
	go func() {
		_ = cmd.Wait() // Its log says why it ended.
		close(s.exited)
	}()
	t.Cleanup(s.Stop)
	deadline := time.After(time.Minute)
	for {
		conn, err := pgx.Connect(context.Background(), s.DSN())
		if err == nil {
			conn.Close(context.Background())
			return
		}
		select {
		case <-time.After(25 * time.Millisecond):
			continue
		case <-s.exited:
		case <-deadline:
		}
		out, _ := os.ReadFile(logPath)
		t.Fatalf("PostgreSQL did not start: %v\n%s", err, out)
	}
}

// DSN returns the URL of the server's first database.
func (s *Server) DSN() string {
	return fmt.Sprintf("postgres://%s@127.0.0.1:%d/%[1]s?sslmode=disable", User, s.Port)
}

// Connect opens a connection that is closed when the test ends.
func (s *Server) Connect(t testing.TB) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(context.Background(), s.DSN())
	must(t, err)
	t.Cleanup(func() { conn.Close(context.Background()) })
	return conn
}

// Stop ends the server at once and waits for it. It may be called again.
func (s *Server) Stop() {
	_ = s.process.Signal(syscall.SIGQUIT) // It fails only if the server has ended.
	<-s.exited
}

// BinDir finds PostgreSQL's programs: in $PGTEST_BIN, in the usual places with
// version 15 first, or on the PATH.
func BinDir() (string, error) {
	if dir := os.Getenv("PGTEST_BIN"); dir != "" {
		return dir, nil
	}
	for _, pattern := range []string{
		"/usr/lib/postgresql/15", "/usr/pgsql-15", "/opt/homebrew/opt/postgresql@15", "/usr/lib/postgresql/*",
	} {
		if found, _ := filepath.Glob(pattern + "/bin/initdb"); len(found) > 0 {
			return filepath.Dir(found[len(found)-1]), nil
		}
	}
	path, err := exec.LookPath("initdb")
	if err != nil {
		return "", errors.New("PostgreSQL is not installed; set PGTEST_BIN to the directory that holds initdb")
	}
	return filepath.Dir(path), nil
}

// handOver gives dir to an ordinary user, whom it returns, if this is root.
func handOver(dir string) (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	account, err := user.Lookup("postgres")
	if err != nil {
		account, err = user.Lookup("nobody")
		if err != nil {
			return nil, err
		}
	}
	uid, uidErr := strconv.Atoi(account.Uid)
	gid, gidErr := strconv.Atoi(account.Gid)
	if err := errors.Join(uidErr, gidErr); err != nil {
		return nil, err
	}
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, os.Chown(dir, uid, gid)
}

func freePort(t testing.TB) int {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
