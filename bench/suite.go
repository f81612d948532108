package main

import (
	"fmt"
	"math"
	"runtime"
	"strings"
	"time"
)

// shape is a way to make a workload, with the targets that it has. A zero
// target is none.
type shape struct {
	name string
	make func(*generator) *workload
	// The least that probdb's speed may be over PostgreSQL's, and the most that
	// its time may be over DuckDB's.
	overPostgres, overDuck float64
}

// measurement is a part of the benchmark that the command line can name.
type measurement struct {
	name string
	run  func() error
}

func readOnceShapes() []shape {
	return []shape{{"blocks", blocks, 10, 1.5}, {"orders", orders, 10, 1.5}, {"hubs", hubs, 10, 1.5}}
}

func hardShapes() []shape {
	return []shape{{"path", path, 1, 0}, {"band", band, 0.05, 0}, {"dense", dense, 0, 0}}
}

// shapes returns every workload that needs no file.
func shapes() []shape {
	base := append(readOnceShapes(), hardShapes()...)
	all := append([]shape{}, base...)
	for _, variant := range []string{"text", "skew"} {
		for _, s := range base {
			v := shape{name: s.name + "-" + variant, make: func(g *generator) *workload {
				g.text, g.skew = variant == "text", variant == "skew"
				return s.make(g)
			}}
			if s.overDuck > 0 {
				v.overDuck = 2
			}
			all = append(all, v)
		}
	}
	return append(all, shape{"triangle", triangle, 0, 0}, shape{"tpch5", tpch5, 0, 2}, shape{"tpch8", tpch8, 0, 2},
		shape{"tpch9", tpch9, 0, 2})
}

// measurements returns all that the benchmark can do, in order.
func (b *bench) measurements() (all []measurement) {
	for _, s := range shapes() {
		all = append(all, measurement{s.name, func() error { return b.race(s) }})
	}
	if b.graph != "" {
		all = append(all, measurement{"twohop", func() error {
			edges, err := readGraph(b.graph)
			if err != nil {
				return err
			}
			return b.race(shape{name: "twohop", make: twoHop(edges)})
		}})
	}
	for _, s := range readOnceShapes() {
		all = append(all, measurement{"cores-" + s.name, func() error { return b.cores(s) }})
	}
	for _, s := range readOnceShapes() {
		all = append(all, measurement{"growth-" + s.name, func() error { return b.growth(s) }})
	}
	for _, s := range hardShapes() {
		all = append(all, measurement{"rerun-" + s.name, func() error { return b.rerun(s) }})
	}
	all = append(all, b.inference()...)
	all = append(all, b.models()...)
	return append(all, measurement{"lookup", b.lookups}, measurement{"durable", b.durable},
		measurement{"restart", b.restart})
}

func (b *bench) generator() *generator { return newGenerator(b.seed, b.scale) }

// race runs a workload on every engine.
func (b *bench) race(s shape) (err error) {
	w := b.generator().generate(s.name, s.make)
	r := result{name: s.name, rows: w.rows()}
	r.probdb, err = b.timeProbdb(w, 0)
	if err != nil {
		return err
	}
	r.duck, err = b.timeDuck(w)
	if err != nil {
		return err
	}
	r.postgres, err = b.timePostgres(w)
	if err != nil {
		return err
	}
	r.provsql, err = b.timeProvSQL(w)
	if err != nil {
		return err
	}
	b.report.add(r)
	if s.overPostgres > 0 && r.postgres.query > 0 {
		b.report.atLeast(code(s.name)+": speed over PostgreSQL's", s.overPostgres,
			ratio(r.postgres.query, r.probdb.query), "")
	}
	if s.overDuck > 0 && r.duck.query > 0 {
		b.report.atMost(code(s.name)+": time over DuckDB's", s.overDuck, ratio(r.probdb.query, r.duck.query), "")
	}
	if s.name == "blocks" && r.postgres.copy > 0 {
		b.report.atLeast("COPY of "+code(s.name)+": speed over PostgreSQL's", 3, ratio(r.postgres.copy, r.probdb.copy),
			both(r.probdb.copy, r.postgres.copy))
	}
	return nil
}

// cores compares two cores with one.
func (b *bench) cores(s shape) error {
	if runtime.NumCPU() < 2 {
		b.report.note(code(s.name)+": two cores over one", "the machine has one core")
		return nil
	}
	w := b.generator().generate(s.name, s.make)
	one, err := b.timeProbdb(w, 1)
	if err != nil {
		return err
	}
	two, err := b.timeProbdb(w, 2)
	if err == nil {
		b.report.atLeast(code(s.name)+": speed on two cores over one", 1.6, ratio(one.query, two.query),
			both(two.query, one.query))
	}
	return err
}

// growth compares ten times the rows with the usual number.
func (b *bench) growth(s shape) (err error) {
	var ours, theirs [2]timing
	for i, scale := range []float64{b.scale, 10 * b.scale} {
		w := newGenerator(b.seed, scale).generate(s.name, s.make)
		ours[i], err = b.timeProbdb(w, 0)
		if err != nil {
			return err
		}
		theirs[i], err = b.timeDuck(w)
		if err != nil {
			return err
		}
	}
	detail := both(ours[1].query, ours[0].query)
	if b.withDuck {
		detail += fmt.Sprintf("; DuckDB %s", times(ratio(theirs[1].query, theirs[0].query)))
	}
	b.report.atMost(code(s.name)+": time for ten times the rows", 18, ratio(ours[1].query, ours[0].query), detail)
	if peak := ours[1].peak; peak > 0 {
		b.report.judge(target{
			code(s.name) + ": peak memory for ten times the rows", "under 2 GB", megabytes(peak), peak < 2e9, "",
		})
	}
	return nil
}

// rerun compares a hard query's first run with its run after every probability has changed.
func (b *bench) rerun(s shape) error {
	const factor = 0.75
	w, g := b.generator().generate(s.name, s.make), b.generator()
	g.factor = factor
	changed := s.make(g)
	var updates []string
	for _, t := range w.tables {
		if t.uncertain() {
			updates = append(updates, fmt.Sprintf("UPDATE %s SET p = p * %v", t.name, factor))
		}
	}
	server, err := b.startProbdb(0)
	if err != nil {
		return err
	}
	defer server.stop()
	first := time.Duration(math.MaxInt64)
	again, err := best(b.runs, func() (time.Duration, error) {
		if _, err := server.load(w); err != nil {
			return 0, err
		}
		took, err := timed(probdbName, server.number, w.query(), w.want)
		first = min(first, took)
		if err == nil {
			err = server.exec(strings.Join(updates, "; "))
		}
		if err != nil {
			return 0, err
		}
		return timed(probdbName, server.number, w.query(), changed.want)
	})
	if err == nil {
		b.report.atLeast(code(s.name)+": speed after an UPDATE of probabilities over the first run's", 10,
			ratio(first, again), both(again, first))
	}
	return err
}
