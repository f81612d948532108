package main

import (
	"bufio"
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

// asProgram makes the test binary act as probdb, so that tests can run and signal it.
const asProgram = "TEST_AS_PROBDB"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

// program returns probdb with only the given PROBDB_ variables.
func program(t *testing.T, dir string, env []string, args ...string) *exec.Cmd {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), self, args...)
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "PROBDB_") })
	cmd.Dir, cmd.Env = dir, slices.Concat(inherited, []string{asProgram + "=1", "PROBDB_LISTEN=127.0.0.1:0"}, env)
	return cmd
}

// served is a `probdb serve` that has printed its psql line.
type served struct {
	cmd        *exec.Cmd
	out        *bufio.Reader
	log        bytes.Buffer
	said, port string
}

func serve(t *testing.T, dir string, env []string, args ...string) *served {
	s := &served{cmd: program(t, dir, env, append([]string{"serve"}, args...)...)}
	s.cmd.Stderr = &s.log
	pipe, err := s.cmd.StdoutPipe()
	if err != nil || s.cmd.Start() != nil {
		t.Fatal("cannot start the server")
	}
	s.out = bufio.NewReader(pipe)
	s.port = s.await(t, `psql -h 127.0.0.1 -p (\d+) -U probdb probdb`)
	return s
}

// await reads up to a line that matches, and returns the pattern's group.
func (s *served) await(t *testing.T, pattern string) string {
	for {
		line, err := s.out.ReadString('\n')
		s.said += line
		if err != nil {
			t.Fatalf("the server ended with %v:\n%s%s", s.cmd.Wait(), s.said, &s.log)
		}
		if match := regexp.MustCompile(pattern).FindStringSubmatch(line); match != nil {
			return match[1]
		}
	}
}

func (s *served) connect(t *testing.T, password string) *pgx.Conn {
	conn, err := pgx.Connect(t.Context(), "postgres://probdb:"+password+"@127.0.0.1:"+s.port+"/probdb?sslmode=disable")
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

func (s *served) query(t *testing.T, password, sql string) (text string) {
	conn := s.connect(t, password)
	defer conn.Close(t.Context())
	if err := conn.QueryRow(t.Context(), sql).Scan(&text); err != nil {
		t.Fatal(err)
	}
	return text
}

func (s *served) stop(t *testing.T) {
	if err := s.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if _, err := io.Copy(io.Discard, s.out); err != nil || s.cmd.Wait() != nil {
		t.Fatalf("after SIGTERM: %v\n%s", s.cmd.ProcessState, &s.log)
	}
}

func TestServeDemo(t *testing.T) {
	dir := t.TempDir()
	s := serve(t, dir, nil, "--demo")
	s.await(t, `explorer is at (http://127.0.0.1:\d+)`)
	for _, want := range []string{"0.254746112", "Highmoor | 0.400 |      0.864", "0.9207"} {
		if !strings.Contains(s.said, want) {
			t.Errorf("the demo does not show %q:\n%s", want, s.said)
		}
	}
	if got := s.query(t, "", "SELECT prob_method() FROM r JOIN s USING (x) JOIN t USING (y)"); got != "read-once" {
		t.Errorf("the method is %s", got)
	}
	s.stop(t)
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("the demo left %s behind", left[0].Name())
	}
}

func TestServeKeepsData(t *testing.T) {
	dir := t.TempDir()
	s := serve(t, dir, []string{"PROBDB_PASSWORD=secret"}, "--demo", "--data", "probdb-data")
	s.query(t, "secret", "INSERT INTO r VALUES ('new', 1) RETURNING x")
	s.stop(t)
	for _, args := range [][]string{nil, {"--demo", "--data", filepath.Join(dir, "probdb-data")}} {
		s = serve(t, dir, nil, args...)
		if got := s.query(t, "secret", "SELECT count(*)::text FROM r"); got != "4" {
			t.Errorf("after a restart with %v, r has %s rows", args, got)
		}
		s.stop(t)
	}
}

func TestServeReadsTheEnvironment(t *testing.T) {
	env := []string{"PROBDB_MEMORY_LIMIT=100MB", "PROBDB_MAX_CONNECTIONS=7", "PROBDB_DATA=overruled",
		"PROBDB_HTTP=127.0.0.1:0",
		"PROBDB_SET=TimeZone=Asia/Tokyo;probdb.seed=5", "PROBDB_LOG_FORMAT=json"}
	s := serve(t, t.TempDir(), env, "--memory", "--max-connections", "9")
	web := s.await(t, `explorer is at http://(\S+)`)
	got := s.query(t, "", `SELECT string_agg(current_setting(n), ' ') FROM `+
		`unnest('{probdb.memory_limit,max_connections,TimeZone,probdb.seed}'::text[]) n`)
	if got != "100MB 9 Asia/Tokyo 5" || !strings.Contains(s.said, "in memory only") {
		t.Errorf("the settings are %s, after:\n%s", got, s.said)
	}
	if out, err := program(t, "", []string{"PROBDB_HTTP=" + web}, "health").CombinedOutput(); err != nil ||
		string(out) != "ok\n" {
		t.Errorf("health: %v: %s", err, out)
	}
	s.stop(t)
	if !strings.Contains(s.log.String(), `"msg":"shutting down"`) {
		t.Errorf("the log is:\n%s", &s.log)
	}
}

func TestServeRefusals(t *testing.T) {
	for args, want := range map[string]string{
		"--memory --data d":             "exclude each other",
		"--memory --listen :0":          "without a password",
		"--listen 127.0.0.1":            "HOST:PORT",
		"--memory-limit lots":           "such as 512MB",
		"--memory-limit 1000":           "at least 16MB",
		"--tls-cert c.pem":              "both --tls-cert and --tls-key",
		"--password-file missing":       "missing",
		"--set probdb.seed":             "name=value",
		"--set server_version=1":        "cannot be changed",
		"--set statement_timeout=never": "invalid value",
		"--log-format xml":              "text or json",
	} {
		dir := t.TempDir()
		out, err := program(t, dir, nil, append([]string{"serve"}, strings.Fields(args)...)...).CombinedOutput()
		if left, _ := os.ReadDir(dir); err == nil || !strings.Contains(string(out), want) || len(left) > 0 {
			t.Errorf("%s: %v, leaving %d files: %s", args, err, len(left), out)
		}
	}
}

func TestVersionAndCompletion(t *testing.T) {
	for args, want := range map[string]string{
		"version":        "PostgreSQL 15",
		"--version":      "PostgreSQL 15",
		"completion zsh": "#compdef probdb",
	} {
		if out, err := program(t, "", nil, strings.Fields(args)...).Output(); err != nil ||
			!strings.Contains(string(out), want) {
			t.Errorf("%s: %v: %s", args, err, out)
		}
	}
}
