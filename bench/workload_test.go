package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// Each generator works its answer out from how it builds the rows. Here the
// same answer comes from the rows themselves: DuckDB lists the join, and a
// general solver takes its lineage.
func TestAnswersFollowFromTheRows(t *testing.T) {
	scales := map[string]float64{
		"orders": 0.001,
		"hubs":   0.00001,
		"path":   0.0002,
		"band":   0.0002,
		"dense":  0.02,
		"tpch":   0.003,
	}
	for _, s := range append(shapes(), shape{name: "twohop", make: twoHop(smallGraph(t))}) {
		t.Run(s.name, func(t *testing.T) {
			scale, ok := scales[regexp.MustCompile(`^[a-z]+`).FindString(s.name)]
			if !ok {
				scale = 0.0002
			}
			w := newGenerator(7, scale).generate(s.name, s.make)
			d, err := openDuck(t.Context(), w, t.TempDir())
			must(t, err)
			defer d.Close()
			_, err = timed(duckdbName, d.number, w.baseline, w.baselineWant)
			must(t, err)
			sum := 0.0
			for _, f := range lineageOf(t, d, w) {
				sum += f.probability()
			}
			must(t, check("the lineage", sum, w.want))
			if sum == 0 {
				t.Error("the join is empty")
			}
		})
	}
}

// lineageOf returns each group's formula.
func lineageOf(t *testing.T, d duck, w *workload) map[string]dnf {
	parts := "'' "
	if w.group != "" {
		parts = "concat_ws('|', " + w.group + ")"
	}
	for _, table := range w.tables {
		// A table stands under its own name, or under aliases of one letter.
		for _, use := range regexp.MustCompile(`(?:FROM|JOIN|,) (`+table.name+`)\b(?: ([a-z])\b)?`).
			FindAllStringSubmatch(w.from, -1) {
			if alias := use[2]; table.uncertain() {
				if alias == "" {
					alias = table.name
				}
				parts += fmt.Sprintf(" || ';%s' || %s.rowid || ' ' || %[2]s.p", table.name+"#", alias)
			}
		}
	}
	rows, err := d.Query("SELECT " + parts + " " + w.from)
	must(t, err)
	defer rows.Close()
	events, groups := map[string]*event{}, map[string]dnf{}
	for rows.Next() {
		var row string
		must(t, rows.Scan(&row))
		fields := strings.Split(row, ";")
		var clause []*event
		for _, field := range fields[1:] {
			if events[field] == nil {
				events[field] = &event{}
				_, err := fmt.Sscan(field, new(string), &events[field].p)
				must(t, err)
			}
			clause = append(clause, events[field])
		}
		groups[fields[0]] = append(groups[fields[0]], clause)
	}
	must(t, rows.Err())
	return groups
}

func smallGraph(t *testing.T) []edge {
	text, g := "a,label,b,p\n", newGenerator(3, 1)
	for range 40 {
		text += fmt.Sprintf("\"n,%d\",%s,\"n,%d\",0.%d\n", g.IntN(6), []string{"it's", "it's", "other"}[g.IntN(3)],
			g.IntN(6), g.between(1, 9))
	}
	file := filepath.Join(t.TempDir(), "graph.csv")
	must(t, os.WriteFile(file, []byte(text), 0o600))
	edges, err := readGraph(file)
	must(t, err)
	return edges
}

func TestSolverOnThePapersPath(t *testing.T) {
	x := []*event{{0.5}, {0.5}, {0.5}, {0.5}, {0.5}, {0.5}}
	var f dnf
	for i := range 5 {
		f = append(f, []*event{x[i], x[i+1]})
	}
	must(t, check("the solver", f.probability(), 0.671875))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
