package tests

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

// Each example runs through psql on an empty server, and must print its .out file.
// With HARNESS_UPDATE=1 that file is rewritten.
func TestExamples(t *testing.T) {
	paths, err := filepath.Glob("../examples/*.sql")
	if err != nil || len(paths) == 0 {
		t.Fatal("no examples: ", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			script, err := os.ReadFile(path)
			harness.Must(t, err)
			out, err := harness.Start(t).Psql(t, string(script), "-q")
			if err != nil || strings.Contains(out, "ERROR:") || strings.Contains(out, "WARNING:") {
				t.Fatalf("%v\n%s", err, out)
			}
			expected := strings.TrimSuffix(path, ".sql") + ".out"
			if os.Getenv("HARNESS_UPDATE") != "" {
				harness.Must(t, os.WriteFile(expected, []byte(tidy(out)), 0o644))
			}
			want, err := os.ReadFile(expected)
			harness.Must(t, err)
			if !sameOutput(tidy(out), string(want)) {
				t.Errorf("got:\n%s\nwant:\n%s", out, want)
			}
		})
	}
}
