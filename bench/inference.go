package main

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
)

// inference returns the measurements of exact inference beyond the races, of
// bounds and estimates, of aggregates and of attribution.
func (b *bench) inference() (all []measurement) {
	for _, s := range hardShapes()[:2] {
		all = append(all, measurement{"growth-" + s.name, func() error { return b.linear(s) }})
	}
	return append(all,
		measurement{"dense22", func() error {
			w := newGenerator(b.seed, 8).generate("dense22", dense)
			return b.within("`dense`, 22 by 22", 2*time.Second, w, w.query(), 1e-9)
		}},
		measurement{"hopeless", b.hopeless}, measurement{"screens", b.screens}, measurement{"ladder", b.ladder},
		measurement{"counts", b.counts}, measurement{"attribution", b.attribution},
		measurement{"tree", b.faultTree}, measurement{"grid", b.grid}, measurement{"verdicts", b.verdicts})
}

// first times a query just after each of several loads, and gives its outcome to judge.
func (b *bench) first(w *workload, sql string, judge func(got float64, err error) error) (time.Duration, error) {
	server, err := b.startProbdb(0)
	if err != nil {
		return 0, err
	}
	defer server.stop()
	return best(b.runs, func() (time.Duration, error) {
		if _, err := server.load(w); err != nil {
			return 0, err
		}
		start := time.Now()
		got, err := server.number(sql)
		return time.Since(start), judge(got, err)
	})
}

// near judges that an answer is within a relative tolerance of want.
func near(want, tolerance float64) func(float64, error) error {
	return func(got float64, err error) error {
		if err == nil && !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
			return fmt.Errorf("%s answered %v, want %v", probdbName, got, want)
		}
		return err
	}
}

// refused judges that a query failed at a limit.
func refused(_ float64, err error) error {
	if err != nil && strings.Contains(err.Error(), "SQLSTATE 54000") {
		return nil
	}
	return errors.Join(errors.New("the query was not refused"), err)
}

// under reports whether a query that judge accepts takes less than limit.
func (b *bench) under(
	what string, limit time.Duration, w *workload, sql string, judge func(float64, error) error,
) error {
	took, err := b.first(w, sql, judge)
	if err == nil {
		b.report.judge(target{what, "under " + milliseconds(limit), milliseconds(took), took < limit, ""})
	}
	return err
}

func (b *bench) within(what string, limit time.Duration, w *workload, sql string, tolerance float64) error {
	return b.under(what, limit, w, sql, near(w.want, tolerance))
}

// linear compares a shape of small treewidth with one of ten times the rows.
func (b *bench) linear(s shape) (err error) {
	var took [2]timing
	for i, scale := range []float64{b.scale, 10 * b.scale} {
		took[i], err = b.timeProbdb(newGenerator(b.seed, scale).generate(s.name, s.make), 0)
		if err != nil {
			return err
		}
	}
	b.report.atMost(code(s.name)+": time for ten times the rows", 18, ratio(took[1].query, took[0].query),
		both(took[1].query, took[0].query))
	return nil
}

func (b *bench) hopeless() error {
	w := b.generator().generate("hopeless", hopeless)
	return errors.Join(
		b.within("300 by 300: `prob_approx(0.05)`", 2*time.Second, w, "SELECT prob_approx(0.05, 0.001) "+w.from, 0.05),
		b.under("300 by 300: `prob()` is refused at a timeout of 1 s", 1100*time.Millisecond, w,
			"SET probdb.exact_timeout = '1s'; SELECT prob() "+w.from, refused),
		b.under("300 by 300: bounds in their 1 s", 1250*time.Millisecond, w,
			fmt.Sprintf("SELECT (%v BETWEEN prob_lower() AND prob_upper())::int %s", w.want, w.from), near(1, 0)))
}

// screens checks each method on many hard answers against the bounds.
func (b *bench) screens() error {
	w := b.generator().generate("screens", screens)
	server, err := b.startProbdb(0)
	if err != nil {
		return err
	}
	var lower, upper float64
	sum := func(call string) string { return fmt.Sprintf("SELECT %s %s GROUP BY %s", call, w.from, w.group) }
	_, err = server.load(w)
	if err == nil {
		lower, err = server.number(sum("prob_lower()"))
	}
	if err == nil {
		upper, err = server.number(sum("prob_upper()"))
	}
	server.stop()
	if err != nil {
		return err
	}
	w.want = (lower + upper) / 2
	spread := (upper - lower) / w.want
	return errors.Join(
		b.within("Three screens: `prob_approx(0.01)` of 1,200 answers", 5*time.Second, w, sum("prob_approx(0.01)"),
			0.01+spread),
		b.within("Three screens: bounds of 1,200 answers in their 1 s", 1250*time.Millisecond, w, sum("prob_lower()"),
			0.01+spread))
}

func (b *bench) ladder() error {
	w := b.generator().generate("ladder", ladder)
	return b.within("Reachability on a ladder of 1,500 edges", 200*time.Millisecond, w, w.query(), 1e-9)
}

func (b *bench) counts() error {
	const counted = "FROM (SELECT count(*) AS n FROM item) c"
	few, mass := items(b.generator(), 2000, 0.5, 2001)
	for n, p := range mass {
		few.want += float64(n*n) * p
	}
	many, mass := items(b.generator(), 100_000, 1e-4, 10)
	many.want = 1
	for _, p := range mass {
		many.want -= p
	}
	return errors.Join(
		b.within("The distribution of a count over 2,000 rows", time.Second, few,
			"SELECT n * n * prob() "+counted+" GROUP BY n", 1e-9),
		b.within("P(count ≥ 10) over 100,000 rows", time.Second, many, "SELECT prob() "+counted+" WHERE n >= 10", 1e-9))
}

func (b *bench) attribution() error {
	for _, s := range hardShapes() {
		w := b.generator().generate(s.name, s.make)
		plain, err := b.first(w, w.query(), near(w.want, 1e-9))
		if err != nil {
			return err
		}
		took, err := b.first(w, "SELECT jsonb_array_length(influence(10)) "+w.from, near(10, 0))
		if err != nil {
			return err
		}
		b.report.atMost(code(s.name)+": time of `influence(10)` over that of `prob()`", 3, ratio(took, plain),
			both(took, plain))
	}
	// Without a row the join is empty, so the values add up to the probability.
	const values = "SELECT (f->>'value')::float8 FROM jsonb_array_elements((SELECT shapley() %s)) f"
	small, large := newGenerator(b.seed, 0.0036).generate("band", band), newGenerator(b.seed, 1).generate("band", band)
	return errors.Join(
		b.within("`shapley()` on 500 rows of `band`", time.Second, small, fmt.Sprintf(values, small.from), 1e-9),
		b.under("`shapley()` on 140,000 rows is refused", time.Second, large, fmt.Sprintf(values, large.from), refused))
}
