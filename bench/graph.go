package main

import (
	"encoding/csv"
	"fmt"
	"os"
	"strconv"
	"strings"
)

// edge is a row of a graph file.
type edge struct {
	source, label, target string
	p                     float64
}

// readGraph reads CSV with a header and the columns source, label, target and
// probability. It leaves out loops, so that no path uses one edge twice.
func readGraph(path string) (edges []edge, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.FieldsPerRecord = 4
	records, err := reader.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for i := 1; i < len(records); i++ {
		r := records[i]
		p, err := strconv.ParseFloat(r[3], 64)
		if err != nil {
			return nil, fmt.Errorf("%s: row %d: %w", path, i, err)
		}
		if r[0] != r[2] {
			edges = append(edges, edge{r[0], r[1], r[2], p})
		}
	}
	if len(edges) == 0 {
		return nil, fmt.Errorf("%s has no edges", path)
	}
	return edges, nil
}

// twoHop asks for each pair of nodes whether two edges of the commonest label link them.
func twoHop(edges []edge) func(*generator) *workload {
	return func(g *generator) *workload {
		t := g.table("edge", "src text, label text, dst text, p probability")
		quoted := func(s string) string { return `"` + strings.ReplaceAll(s, `"`, `""`) + `"` }
		label, counts := edges[0].label, map[string]int{}
		for _, e := range edges {
			t.add(quoted(e.source), quoted(e.label), quoted(e.target), e.p)
			counts[e.label]++
			if counts[e.label] > counts[label] {
				label = e.label
			}
		}
		w := &workload{group: "a.src, b.dst", from: fmt.Sprintf(
			"FROM edge a JOIN edge b ON b.src = a.dst WHERE a.label = '%s' AND b.label = '%[1]s'",
			strings.ReplaceAll(label, "'", "''"))}
		links, sum := adjacency(edges, label), 0.0
		for _, firsts := range links {
			reached := map[string]*union{}
			for middle, first := range firsts {
				for target, second := range links[middle] {
					at(reached, target).addPart(first.p()*second.p(), first.sum*second.sum)
				}
			}
			for _, paths := range reached {
				w.want, sum = w.want+paths.p(), sum+paths.sum
			}
		}
		return w.plainJoin("a.p * b.p", sum)
	}
}

// adjacency merges the edges with a label by source and target.
func adjacency(edges []edge, label string) map[string]map[string]*union {
	links := map[string]map[string]*union{}
	for _, e := range edges {
		if e.label != label {
			continue
		}
		if links[e.source] == nil {
			links[e.source] = map[string]*union{}
		}
		at(links[e.source], e.target).add(e.p)
	}
	return links
}

func at(unions map[string]*union, key string) *union {
	if unions[key] == nil {
		unions[key] = &union{}
	}
	return unions[key]
}
