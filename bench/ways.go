package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// This file asks TPC-H's questions in four ways, beside DuckDB's time for the plain one.

const sampledWorlds = 1000

// way is one kind of answer, with the most that its times may be over DuckDB's.
type way struct {
	name        string
	mean, worst float64
	ratios      []float64
	slowest     int // The question with the largest ratio.
}

// pair is both engines with the same tables.
type pair struct {
	*server
	duck duck
}

// openPair loads tables into both engines. The caller closes them.
func (b *bench) openPair(w *workload) (p pair, err error) {
	p.duck, err = openDuck(b.ctx, w, b.dir)
	if err != nil {
		return p, err
	}
	p.server, err = b.startProbdb(0)
	if err != nil {
		p.duck.Close()
		return p, err
	}
	_, err = p.load(w)
	if err == nil {
		err = p.exec("SET probdb.cache = off; SET probdb.seed = 1; SET probdb.exact_timeout = '2min'")
	}
	if err != nil {
		p.close()
	}
	return p, err
}

func (p pair) close() {
	p.stop()
	p.duck.Close()
}

// fastest runs a query several times, and returns its value and its shortest time.
func (b *bench) fastest(number func(string) (float64, error), sql string) (value float64, _ time.Duration, err error) {
	took, err := best(b.runs, func() (time.Duration, error) {
		start := time.Now()
		value, err = number(sql)
		return time.Since(start), err
	})
	return value, took, err
}

// agrees fails unless a mean over drawn worlds is within five standard errors of an exact value.
func agrees(exact, mean, deviation float64) error {
	if !(math.Abs(exact-mean) <= 5*deviation/math.Sqrt(sampledWorlds)+1e-9*math.Abs(exact)) {
		return fmt.Errorf("the exact value is %v, but the sampled one %v", exact, mean)
	}
	return nil
}

// tpch runs all 22 questions. Plain answers must be DuckDB's, and exact ones must agree with the sampled.
func (b *bench) tpch() error {
	if !b.withDuck {
		b.report.note("TPC-H", "it needs DuckDB")
		return nil
	}
	p, err := b.openPair(shopTables(b.generator()))
	if err != nil {
		return err
	}
	defer p.close()
	ways := []*way{{name: "plain", mean: 1.2, worst: 3}, {name: "`prob()`", mean: 2, worst: 8},
		{name: "`expected_sum`", mean: 2, worst: 8}, {name: "1,000 sampled worlds", mean: 50, worst: 200}}
	for i, q := range questions() {
		ratios, err := b.ask(p, q)
		if err != nil {
			return fmt.Errorf("question %d: %w", i+1, err)
		}
		var shown []string
		for j, w := range ways {
			shown = append(shown, times(ratios[j]))
			if ratios[j] == 0 {
				continue
			}
			if w.ratios == nil || ratios[j] > slices.Max(w.ratios) {
				w.slowest = i + 1
			}
			w.ratios = append(w.ratios, ratios[j])
		}
		b.report.note(fmt.Sprintf("TPC-H Q%d", i+1), strings.Join(shown, ", "))
	}
	for _, w := range ways {
		logs := 0.0
		for _, r := range w.ratios {
			logs += math.Log(r)
		}
		what := "TPC-H, " + w.name + ": time over DuckDB's, "
		b.report.atMost(what+"geometric mean", w.mean, math.Exp(logs/float64(len(w.ratios))), "")
		b.report.atMost(what+"worst", w.worst, slices.Max(w.ratios), fmt.Sprintf("Q%d", w.slowest))
	}
	if peak := p.peakMemory(); peak > 0 {
		b.report.judge(target{"TPC-H: peak memory", "under 6 GB", megabytes(peak), peak < 6e9, ""})
	}
	return nil
}

// ask returns a question's time over DuckDB's in each way, or 0 where it is not asked.
func (b *bench) ask(p pair, q question) (ratios [4]float64, err error) {
	want, baseline, err := b.fastest(p.duck.number, q.total("sum(%s)"))
	if err != nil {
		return ratios, err
	}
	got, took, err := b.fastest(p.number, q.total("sum(%s)"))
	if err := cmp.Or(err, check(probdbName, got, want)); err != nil {
		return ratios, err
	}
	ratios[0] = ratio(took, baseline)

	start := time.Now()
	rows, err := p.rows(fmt.Sprintf("SELECT avg(answers), stddev(answers), avg(total), stddev(total)"+
		" FROM sample_worlds(%d), (SELECT count(value) AS answers, coalesce(sum(value), 0) AS total"+
		" FROM (%s) answer) summary", sampledWorlds, q.each("sum(%s)")))
	ratios[3] = ratio(time.Since(start), baseline)
	if err != nil || q.sampledOnly {
		return ratios, err
	}
	for i, aggregate := range []string{"prob()", "expected_sum(%s)"} {
		mean, _ := strconv.ParseFloat(string(rows[0][2*i]), 64)
		deviation, _ := strconv.ParseFloat(string(rows[0][2*i+1]), 64)
		got, took, err := b.fastest(p.number, q.total(aggregate))
		if err := cmp.Or(err, agrees(got, mean, max(deviation, 0.1))); err != nil {
			return ratios, err
		}
		ratios[1+i] = ratio(took, baseline)
	}
	return ratios, nil
}
