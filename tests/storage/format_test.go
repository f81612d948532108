package storage

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

// The directory testdata/format1 is what testdata/contents.sql left behind in
// format 1. It is never written again: every release must open it as it is.
func TestFormatOneOpens(t *testing.T) {
	harness.RunFile(t, harness.Start(t, harness.WithData(copyOf(t, "testdata/format1"))).DSN(), "testdata/check.sql")
}

// The directory testdata/definitions1 is what the first release stored for testdata/definitions.sql.
func TestFormatOneKeepsEveryDefinition(t *testing.T) {
	released, fresh := harness.Start(t, harness.WithData(copyOf(t, "testdata/definitions1"))), harness.Start(t)
	load(t, fresh, "", "-f", "testdata/definitions.sql")
	// That release noted no collation for a view's columns.
	want := strings.Replace(definitions(t, fresh), ` COLLATE pg_catalog."C" AS name`, " AS name", 1)
	if got := definitions(t, released); got != want {
		t.Errorf("the directory holds\n%s\nwant\n%s", got, want)
	}
}

// definitions returns a dump of the first database, and the roles and databases, which a dump leaves out.
func definitions(t *testing.T, s *harness.Server) string {
	shared, err := s.Psql(t, "\\du+\n\\drds\n\\l\nSELECT datconnlimit, datistemplate, datallowconn FROM pg_database")
	harness.Must(t, err)
	return shared + regexp.MustCompile(`(?m)^\\(un)?restrict .*$`).ReplaceAllString(dump(t, s), "")
}

func dump(t *testing.T, s *harness.Server) string {
	cmd := exec.CommandContext(t.Context(), "pg_dump")
	cmd.Env, cmd.Stderr = s.Environ(), t.Output()
	out, err := cmd.Output()
	harness.Must(t, err)
	return string(out)
}

func copyOf(t *testing.T, dir string) string {
	to := filepath.Join(t.TempDir(), "data")
	harness.Must(t, os.CopyFS(to, os.DirFS(dir)))
	return to
}

func load(t *testing.T, s *harness.Server, script string, args ...string) {
	if out, err := s.Psql(t, script, append(args, "-v", "ON_ERROR_STOP=1")...); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func TestBackupByCopy(t *testing.T) {
	dir := t.TempDir()
	s := harness.Start(t, harness.WithData(dir))
	load(t, s, "", "-f", "testdata/contents.sql")
	harness.Must(t, s.Stop())
	harness.RunFile(t, harness.Start(t, harness.WithData(copyOf(t, dir))).DSN(), "testdata/check.sql")
}

func TestBackupByDump(t *testing.T) {
	from, to := harness.Start(t), harness.Start(t, harness.WithData(t.TempDir()))
	load(t, from, "", "-f", "testdata/contents.sql")
	load(t, to, "CREATE ROLE reader LOGIN;\n"+dump(t, from), "--single-transaction")
	harness.RunFile(t, to.DSN(), "testdata/check.sql")
}
