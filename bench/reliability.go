package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// gate is a gate of a fault tree. An input is a basic event, e7, or an earlier gate, g7.
type gate struct {
	kind   string
	inputs []string
}

// plant returns the gates of a fault tree, the top last, and its basic events' probabilities. Each
// system fails if both of its trains do. A train has parts of its own, and leans on earlier systems.
func plant(g *generator) (gates []gate, events []float64) {
	const systems, recent = 150, 14
	add := func(kind string, inputs ...string) string {
		slices.Sort(inputs)
		gates = append(gates, gate{kind, slices.Compact(inputs)})
		return fmt.Sprint("g", len(gates)-1)
	}
	event := func() string {
		events = append(events, float64(g.between(1, 200))/10_000)
		return fmt.Sprint("e", len(events)-1)
	}
	supports := []string{event(), event()}
	var all []string
	for range systems {
		support := func() string { return supports[len(supports)-1-g.IntN(min(recent, len(supports)))] }
		system := add("and", add("or", event(), event(), support()), add("or", event(), support(), support()))
		supports, all = append(supports, system, event()), append(all, system)
	}
	add("or", all...)
	return gates, events
}

func treeSQL(gates []gate) string {
	definitions := make([]string, len(gates))
	for i, g := range gates {
		var tests []string
		for _, input := range g.inputs {
			if input[0] == 'e' {
				input = "event WHERE name = '" + input + "'"
			}
			tests = append(tests, "EXISTS (SELECT FROM "+input+")")
		}
		definitions[i] = fmt.Sprintf("g%d AS (SELECT WHERE %s)", i, strings.Join(tests, " "+g.kind+" "))
	}
	return fmt.Sprintf("FROM (WITH %s TABLE g%d) top", strings.Join(definitions, ", "), len(gates)-1)
}

// openPSA writes a fault tree in the Open-PSA Model Exchange Format.
func openPSA(gates []gate, events []float64) (xml []byte) {
	xml = append(xml, `<opsa-mef><define-fault-tree name="plant">`...)
	for i, g := range slices.Backward(gates) {
		xml = fmt.Appendf(xml, `<define-gate name="g%d"><%s>`, i, g.kind)
		for _, input := range g.inputs {
			xml = fmt.Appendf(xml, `<event name="%s"/>`, input)
		}
		xml = fmt.Appendf(xml, "</%s></define-gate>\n", g.kind)
	}
	xml = append(xml, "</define-fault-tree><model-data>"...)
	for i, p := range events {
		xml = fmt.Appendf(xml, `<define-basic-event name="e%d"><float value="%g"/></define-basic-event>`, i, p)
	}
	return append(xml, "</model-data></opsa-mef>"...)
}

// scram returns SCRAM's probability for a model, to six digits, and the time of its whole run.
func (b *bench) scram(model []byte) (p float64, took time.Duration, err error) {
	path := filepath.Join(b.dir, "plant.xml")
	if err := os.WriteFile(path, model, 0o600); err != nil {
		return 0, 0, err
	}
	var report []byte
	took, err = best(b.runs, func() (_ time.Duration, err error) {
		start := time.Now()
		report, err = exec.CommandContext(b.ctx, "scram", "--bdd", "--probability", "true", "--limit-order", "1", path).
			Output()
		return time.Since(start), err
	})
	if err != nil {
		return 0, 0, err
	}
	found := regexp.MustCompile(`<sum-of-products [^>]*probability="([^"]+)"`).FindSubmatch(report)
	if found == nil {
		return 0, 0, errors.New("SCRAM reported no probability")
	}
	p, err = strconv.ParseFloat(string(found[1]), 64)
	return p, took, err
}

func (b *bench) faultTree() error {
	var gates []gate
	var events []float64
	w := b.generator().generate("tree", func(g *generator) *workload {
		gates, events = plant(g)
		t := g.table("event", "name text PRIMARY KEY, p probability")
		for i, p := range events {
			t.add(fmt.Sprint("e", i), p)
		}
		return &workload{from: treeSQL(gates)}
	})
	what := fmt.Sprintf("A fault tree of %d gates: time over SCRAM's", len(gates))
	want, theirs, err := b.scram(openPSA(gates, events))
	if errors.Is(err, exec.ErrNotFound) {
		b.report.note(what, "left out, since Debian's package scram is not installed")
		return nil
	} else if err != nil {
		return err
	}
	ours, err := b.first(w, w.query(), near(want, 1e-5))
	if err == nil {
		b.report.atMost(what, 1, ratio(ours, theirs), both(ours, theirs))
	}
	return err
}

// crossing asks whether a grid of n rows and n+1 columns, whose links are at ½, is crossed from left
// to right. The grid is its own dual, so the answer is ½.
func crossing(n int) func(*generator) *workload {
	return func(g *generator) *workload {
		t := g.table("link", "a int, b int, p probability")
		for row := range n {
			for column := range n {
				node := row*100 + column
				t.add(node, node+1, 0.5)
				if row > 0 && column > 0 {
					t.add(node, node-100, 0.5)
				}
			}
		}
		return &workload{want: 0.5, from: fmt.Sprintf(`FROM (WITH RECURSIVE
			r(n) AS (SELECT a FROM generate_series(0, %d, 100) a UNION SELECT b FROM r
			JOIN (SELECT a, b FROM link UNION ALL SELECT b, a FROM link) e ON a = n) TABLE r) r
			WHERE n %% 100 = %d`, 100*(n-1), n)}
	}
}

func (b *bench) grid() error {
	w := b.generator().generate("grid", crossing(10))
	return b.within("Crossing a grid of 10 by 11 nodes", 2*time.Second, w, w.query(), 1e-9)
}

// verdicts compares the matches' probabilities with and without evidence that some of them hold.
func (b *bench) verdicts() error {
	var given float64
	w := b.generator().generate("verdicts", func(g *generator) *workload {
		matches := g.table("match", "id int PRIMARY KEY, record int, p probability")
		verdicts := g.table("verdict", "id int")
		w := &workload{from: "FROM match", group: "record"}
		for record := range 250_000 {
			none := 1.0
			for id := 4 * record; id < 4*record+4; id++ {
				p := float64(g.between(1, 999)) / 1000
				matches.add(id, record, p)
				none *= 1 - p
			}
			w.want += 1 - none
			if record%250 == 0 {
				verdicts.add(4 * record)
				none = 0
			}
			given += 1 - none
		}
		return w
	})
	plain, err := b.first(w, w.query(), near(w.want, 1e-9))
	if err != nil {
		return err
	}
	w.from += ` WHERE given(NOT EXISTS (
		SELECT FROM verdict v WHERE NOT EXISTS (SELECT FROM match m WHERE m.id = v.id)))`
	took, err := b.first(w, w.query(), near(given, 1e-9))
	if err == nil {
		b.report.atMost("1,000 verdicts on a million matches: time over that without", 2, ratio(took, plain),
			both(took, plain))
	}
	return err
}
