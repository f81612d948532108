package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// report collects figures, and prints a line for each as it comes.
type report struct {
	progress io.Writer
	command  string
	versions map[string]string // Of the peers that ran.
	results  []result
	targets  []target
}

// result is one workload on every engine.
type result struct {
	name                            string
	rows                            int
	probdb, postgres, duck, provsql timing
}

// target is a figure and what it should be.
type target struct {
	what, goal, measured string
	met                  bool
	detail               string
}

func (r *report) add(res result) {
	r.results = append(r.results, res)
	fmt.Fprintf(r.progress, "%s: probdb %s in %s, DuckDB %s, PostgreSQL %s\n", res.name,
		milliseconds(res.probdb.query), megabytes(res.probdb.peak), milliseconds(res.duck.query),
		milliseconds(res.postgres.query))
}

func (r *report) judge(t target) {
	r.targets = append(r.targets, t)
	verdict := "MISSED"
	if t.met {
		verdict = "met"
	}
	fmt.Fprintf(r.progress, "  %s: %s, target %s, %s. %s\n", t.what, t.measured, t.goal, verdict, t.detail)
}

func (r *report) atLeast(what string, goal, measured float64, detail string) {
	r.judge(target{what, fmt.Sprintf("at least %v×", goal), times(measured), measured >= goal, detail})
}

func (r *report) atMost(what string, goal, measured float64, detail string) {
	r.judge(target{what, fmt.Sprintf("at most %v×", goal), times(measured), measured <= goal, detail})
}

// note prints a figure that has no target to compare with.
func (r *report) note(what, text string) { fmt.Fprintf(r.progress, "%s: %s\n", what, text) }

// markdown returns the machine, the workloads and the other figures.
func (r *report) markdown() string {
	var out strings.Builder
	memory, _ := strconv.ParseInt(procField("/proc/meminfo", "MemTotal"), 10, 64)
	fmt.Fprintf(&out, "Measured by `%s` on %d cores of %s", r.command, runtime.NumCPU(),
		cmp.Or(procField("/proc/cpuinfo", "model name"), runtime.GOARCH))
	if memory > 0 {
		fmt.Fprintf(&out, " with %.0f GB", float64(memory)/(1<<20))
	}
	fmt.Fprintf(&out, " (%s, %s", runtime.GOOS, runtime.Version())
	for _, engine := range []string{postgresName, duckdbName} {
		if version := r.versions[engine]; version != "" {
			fmt.Fprintf(&out, ", %s %s", engine, version)
		}
	}
	out.WriteString(").\n")
	writeTable(&out, "lrrrrrrrr", r.resultRows())
	rows := [][]string{{"Measurement", "Figure", "From"}}
	for _, t := range r.targets {
		rows = append(rows, []string{t.what, t.measured, t.detail})
	}
	writeTable(&out, "lrl", rows)
	return out.String()
}

func (r *report) resultRows() [][]string {
	rows := [][]string{
		{
			"Workload", "Rows", "probdb", "Peak memory", "DuckDB", "probdb ÷ DuckDB", "PostgreSQL",
			"PostgreSQL ÷ probdb", "ProvSQL",
		},
	}
	for _, res := range r.results {
		provsql := milliseconds(res.provsql.query)
		if res.provsql.query >= provsqlLimit {
			provsql = "over " + milliseconds(provsqlLimit)
		}
		ours := res.probdb.query
		rows = append(rows, []string{code(res.name), thousands(int64(res.rows)), milliseconds(ours),
			megabytes(res.probdb.peak),
			milliseconds(res.duck.query), times(ratio(ours, res.duck.query)),
			milliseconds(res.postgres.query), times(ratio(res.postgres.query, ours)), provsql})
	}
	if !slices.ContainsFunc(r.results, func(res result) bool { return res.provsql.query > 0 }) {
		for i, row := range rows {
			rows[i] = row[:len(row)-1]
		}
	}
	return rows
}

// writeTable writes rows under a heading row, each column aligned l(eft) or r(ight).
func writeTable(out *strings.Builder, align string, rows [][]string) {
	if len(rows) < 2 {
		return
	}
	widths, rule := make([]int, len(rows[0])), make([]string, len(rows[0]))
	for c := range widths {
		for _, row := range rows {
			widths[c] = max(widths[c], utf8.RuneCountInString(row[c]))
		}
		rule[c] = strings.Repeat("-", widths[c])
		if align[c] == 'r' {
			rule[c] = rule[c][1:] + ":"
		} else {
			widths[c] = -widths[c]
		}
	}
	out.WriteString("\n")
	for _, row := range slices.Insert(rows, 1, rule) {
		for c, cell := range row {
			fmt.Fprintf(out, "| %*s ", widths[c], cell)
		}
		out.WriteString("|\n")
	}
}

const figuresBegin, figuresEnd = "<!-- figures: written by bench -->\n", "<!-- end of figures -->"

// replaceFigures puts text between the two markers of a manual page.
func replaceFigures(path, text string) error {
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	before, rest, _ := strings.Cut(string(page), figuresBegin)
	_, after, found := strings.Cut(rest, figuresEnd)
	if !found {
		return fmt.Errorf("%s lacks the markers %q and %q", path, figuresBegin, figuresEnd)
	}
	return os.WriteFile(path, []byte(before+figuresBegin+text+figuresEnd+after), 0o644)
}

const notMeasured = "–"

// ratio is 0 unless both were measured.
func ratio(a, b time.Duration) float64 {
	if b == 0 {
		return 0
	}
	return float64(a) / float64(b)
}

func code(name string) string { return "`" + name + "`" }

func both(a, b time.Duration) string { return milliseconds(a) + " and " + milliseconds(b) }

func times(x float64) string { return figure(x, "×") }

func milliseconds(d time.Duration) string { return figure(d.Seconds()*1e3, " ms") }

func megabytes(bytes int64) string { return figure(float64(bytes)/1e6, " MB") }

// figure writes about three digits of x, of which 0 means not measured.
func figure(x float64, unit string) string {
	switch {
	case x == 0:
		return notMeasured
	case x < 10:
		return fmt.Sprintf("%.2f%s", x, unit)
	case x < 100:
		return fmt.Sprintf("%.1f%s", x, unit)
	}
	return thousands(int64(x+0.5)) + unit
}

func thousands(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", thousands(n/1000), n%1000)
}
