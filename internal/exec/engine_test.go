package exec_test

import (
	"os"
	"runtime"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/server/metrics"
	"github.com/probdb/probdb/internal/session"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// database is an engine in memory, and a session of it.
type database struct {
	*session.Conn
	memory *mem.Account
}

func open(t testing.TB, limit int64) database {
	memory := mem.NewLimit(limit)
	engine, err := session.NewEngine(session.Config{
		Memory:         memory,
		MaxConnections: 1,
		Log:            zap.NewNop(),
		Metrics:        metrics.New(memory),
	})
	must(t, err)
	conn, err := engine.OpenSuperuser()
	must(t, err)
	t.Cleanup(func() {
		conn.Close()
		must(t, engine.Close())
	})
	return database{conn, memory}
}

// rows runs statements, and returns each row of the last as one line.
func (db database) rows(t testing.TB, sql string) []string {
	t.Helper()
	results, err := db.Query(t.Context(), sql)
	if err != nil {
		t.Fatalf("%s\n%v", sql, err)
	}
	r := results[len(results)-1]
	lines, fields := make([]string, r.Rows.N), make([]string, len(r.Fields))
	for i := range lines {
		for c := range fields {
			var present bool
			fields[c], present = r.Text(i, c)
			if !present {
				fields[c] = "NULL"
			}
		}
		lines[i] = strings.Join(fields, "|")
	}
	return lines
}

// statements reads a file of testdata that has one statement on each line.
func statements(t testing.TB, name string) (all []string) {
	text, err := os.ReadFile("testdata/" + name)
	must(t, err)
	for line := range strings.Lines(string(text)) {
		line = strings.TrimSpace(line)
		if line != "" && !strings.HasPrefix(line, "--") {
			all = append(all, line)
		}
	}
	return all
}

func withCores(n int, do func()) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(n))
	do()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
