package tests

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

// example matches a block of SQL, and its output if that comes right after it.
var example = regexp.MustCompile("(?ms)^```sql\n(.*?)^```\n(?:\\s*^```text\n(.*?)^```\n)?")

func pages(t *testing.T) []string {
	paths, err := filepath.Glob("../docs/*.md")
	harness.Must(t, err)
	return append(paths, "../README.md", "../CONTRIBUTING.md")
}

// Each page runs through psql, on a demo database of its own. With
// HARNESS_UPDATE=1 the outputs that differ are rewritten.
func TestManualExamples(t *testing.T) {
	const separator = "-- end of example --\n"
	for _, path := range pages(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			data, err := os.ReadFile(path)
			harness.Must(t, err)
			page, script := string(data), ""
			examples := example.FindAllStringSubmatchIndex(page, -1)
			for _, at := range examples {
				script += page[at[2]:at[3]] + `\echo ` + separator
			}
			out, err := harness.Start(t, harness.WithDemo).Psql(t, script)
			outputs := strings.Split(out, separator)
			if err != nil || len(outputs) != len(examples)+1 {
				t.Fatalf("%v\n%s", err, out)
			}
			for i, at := range slices.Backward(examples) {
				got := tidy(outputs[i])
				switch shown := at[4] >= 0; {
				case shown && sameOutput(got, page[at[4]:at[5]]), !shown && !strings.Contains(got, "ERROR:"):
				case shown && os.Getenv("HARNESS_UPDATE") != "":
					page = page[:at[4]] + got + page[at[5]:]
					harness.Must(t, os.WriteFile(path, []byte(page), 0o644))
				default:
					t.Errorf("%s\ngot:\n%s", page[at[0]:at[1]], got)
				}
			}
		})
	}
}

func tidy(out string) string {
	return regexp.MustCompile(`(?m)[ \t]+$`).ReplaceAllString(strings.TrimRight(out, "\n"), "") + "\n"
}

// sameOutput allows for a last digit that differs, and the widths that follow from it.
func sameOutput(got, want string) bool {
	words := func(s string) []string {
		return strings.Fields(regexp.MustCompile(`-{2,}`).ReplaceAllString(s, "--"))
	}
	return slices.EqualFunc(words(got), words(want), func(a, b string) bool {
		x, errX := strconv.ParseFloat(a, 64)
		y, errY := strconv.ParseFloat(b, 64)
		return a == b || errX == nil && errY == nil && math.Abs(x-y) <= 1e-12*math.Abs(y)
	})
}

func TestManualLinks(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#]+)(#[^)]*)?\)`)
	for _, path := range pages(t) {
		page, err := os.ReadFile(path)
		harness.Must(t, err)
		for _, match := range link.FindAllStringSubmatch(string(page), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), match[1])); err != nil {
				t.Errorf("%s links to %s, which is missing", path, match[1])
			}
		}
	}
}
