//go:build tools

package tools

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

// run returns what a program prints.
func run(t *testing.T, s *harness.Server, dir string, command ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir, cmd.Env = dir, append(s.Environ(), "PYTHONDONTWRITEBYTECODE=1", "DO_NOT_TRACK=1")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(command, " "), err, out)
	}
	return string(out)
}

func scratchCopy(t *testing.T, dir string) string {
	scratch := t.TempDir()
	harness.Must(t, os.CopyFS(scratch, os.DirFS(dir)))
	return scratch
}

func wantText(t *testing.T, what, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%s lacks %q:\n%s", what, part, got)
		}
	}
}

func TestDjango(t *testing.T) {
	s, dir := harness.Start(t), scratchCopy(t, "testdata/django")
	manage := func(args ...string) string {
		command := []string{"python3", "-m", "django", args[0], "--settings=settings"}
		return run(t, s, dir, append(command, args[1:]...)...)
	}
	t.Log(run(t, s, dir, "python3", "-m", "django", "--version"))
	manage("makemigrations", "survey")
	manage("migrate")
	wantText(t, "inspectdb", manage("inspectdb", "--include-views"),
		"class SurveySighting(models.Model)", "camera = models.ForeignKey(SurveyCamera", "confidence = models.")
	wantText(t, "the tests", manage("test", "--noinput"), "Ran 5 tests", "OK")
	manage("flush", "--noinput")
	manage("migrate", "survey", "zero")
	manage("migrate", "auth", "zero")
}

func TestSQLAlchemy(t *testing.T) {
	out := run(t, harness.Start(t), "testdata", "python3", "alchemy.py")
	wantText(t, "the output", out, "SQLAlchemy 2.", "checked")
	t.Log(out)
}

func TestDbt(t *testing.T) {
	s, dir := harness.Start(t), scratchCopy(t, "../../examples/dbt")
	conn := s.Connect(t)
	check := func(sql, want string) {
		t.Helper()
		if got := harness.Value[string](t, conn, sql); got != want {
			t.Errorf("%s: got %s, want %s", sql, got, want)
		}
	}
	const chances = `SELECT string_agg(round(chance::numeric, 3)::text, ' ' ORDER BY park, species)
		FROM wildlife.presence`
	out := run(t, s, dir, "dbt", "build")
	t.Log(regexp.MustCompile(`(dbt|postgres)=\S+`).FindAllString(out, -1))
	check(chances, "0.750 0.900 0.200")

	const revised = "id,camera,species,confidence\n1,ridge,lynx,0.8\n5,marsh,otter,0.5\n"
	harness.Must(t, os.WriteFile(filepath.Join(dir, "seeds/report.csv"), []byte(revised), 0o644))
	run(t, s, dir, "dbt", "build")
	check(chances, "0.900 0.900 0.600")
	check("SELECT round(species::numeric, 3)::text FROM wildlife.richness WHERE park = 'Highfell'", "1.800")
	check("SELECT count(*) || ' ' || count(dbt_valid_to) FROM wildlife.presence_history", "5 2")

	run(t, s, dir, "dbt", "build", "--full-refresh")
	check(chances, "0.800 0.500")
	run(t, s, dir, "dbt", "docs", "generate")
}

// TestNewestDump restores, in each way that the tools offer, a dump of every kind of object.
func TestNewestDump(t *testing.T) {
	source := harness.Start(t, harness.WithDemo)
	version := run(t, source, "", "pg_dump", "--version")
	if !regexp.MustCompile(`\) (1[6-9]|[2-9]\d)\.`).MatchString(version) {
		t.Fatalf("this needs pg_dump 16 or later, not %s", version)
	}
	t.Log(version)
	objects, err := os.ReadFile("../clients/testdata/dumped.sql")
	harness.Must(t, err)
	harness.Exec(t, source.Connect(t), string(objects))
	randomKey := regexp.MustCompile(`(?m)^\\(un)?restrict .*$`)
	contents := func(s *harness.Server) string {
		return randomKey.ReplaceAllString(run(t, s, "", "pg_dump"), "") +
			run(t, s, "", "psql", "-c", "TABLE survey.kept ORDER BY 1", "-c", "SELECT prob() FROM roused")
	}
	want := contents(source)
	load := []string{"psql", "-v", "ON_ERROR_STOP=1", "-f", "dump"}
	for name, way := range map[string]struct{ dump, restore []string }{
		"plain":  {nil, load},
		"quoted": {[]string{"--quote-all-identifiers"}, load},
		"custom": {[]string{"-Fc"}, []string{"pg_restore", "-d", harness.User, "--single-transaction", "dump"}},
		"jobs":   {[]string{"-Fd", "-j3"}, []string{"pg_restore", "-d", harness.User, "-e", "-j3", "dump"}},
	} {
		t.Run(name, func(t *testing.T) {
			target, dir := harness.Start(t), t.TempDir()
			run(t, source, dir, append([]string{"pg_dump", "-f", "dump"}, way.dump...)...)
			run(t, target, dir, way.restore...)
			if got := contents(target); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
		})
	}
	for command, part := range map[string]string{
		`\dx`: "postgres_fdw", `\dx+`: "foreign-data wrapper", `\dm+ survey.*`: "kept", `\dT+ survey.*`: "alert",
		`\dD+`: "CHECK (VALUE <> ''", `\d+ survey.temper`: "DEFERRABLE", `\d+ survey.kept`: "View definition",
		`\dp survey.guess`: "score:", `\d+ roused`: "check_option=cascaded", `\l+`: "UTF8", `\du+`: "Superuser",
	} {
		wantText(t, command, run(t, source, "", "psql", "-c", command), part)
	}
}
