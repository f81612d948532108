package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// durable compares writes that are synced to disk with PostgreSQL's.
func (b *bench) durable() error {
	if b.postgres == nil {
		b.report.note("Durable writes", "they need PostgreSQL")
		return nil
	}
	dir := filepath.Join(b.dir, "durable")
	defer os.RemoveAll(dir)
	s, err := b.startWith("--data="+dir, 0)
	if err != nil {
		return err
	}
	defer s.stop()
	w, engines := b.generator().generate("blocks", blocks), [2]*client{s.client, b.postgres.client}
	var copies [2]time.Duration
	for i, c := range engines {
		copies[i], err = best(b.runs, func() (time.Duration, error) { return c.load(w) })
		err = errors.Join(err, c.drop(w), c.exec("CREATE TABLE event (id bigint, note text, score float8)",
			"CHECKPOINT"))
		if err != nil {
			return err
		}
	}
	b.report.atLeast("Durable COPY: speed over PostgreSQL's", 1, ratio(copies[1], copies[0]),
		both(copies[0], copies[1]))
	for _, clients := range []int{1, 8} {
		var rates [2]float64
		for i, c := range engines {
			rates[i], err = b.pgbench(c.dsn, clients,
				"\\set id random(0, 1000000000)\nINSERT INTO event VALUES (:id, 'seen', 0.5)\n")
			if err != nil {
				return err
			}
		}
		b.report.atLeast(fmt.Sprintf("Single-row commits, %d at a time: throughput over PostgreSQL's", clients), 1,
			rates[0]/rates[1],
			fmt.Sprintf("%.0f/s and %.0f/s", rates[0], rates[1]))
	}
	return b.postgres.exec("DROP TABLE event")
}

// restart times a start on ten times the usual rows, and checks that they are all there.
func (b *bench) restart() error {
	dir := filepath.Join(b.dir, "restart")
	defer os.RemoveAll(dir)
	s, err := b.startWith("--data="+dir, 0)
	if err != nil {
		return err
	}
	w := newGenerator(b.seed, 10*b.scale).generate("blocks", blocks)
	_, err = s.load(w)
	s.stop()
	if err != nil {
		return err
	}
	took, err := best(b.runs, func() (time.Duration, error) {
		start := time.Now()
		s, err := b.startWith("--data="+dir, 0)
		if err != nil {
			return 0, err
		}
		defer s.stop()
		took := time.Since(start)
		_, err = timed(probdbName, s.number, w.query(), w.want)
		return took, err
	})
	if err == nil {
		b.report.judge(target{
			fmt.Sprintf("Restart with %s rows", thousands(int64(w.rows()))), "under 3 s", milliseconds(took),
			took < 3*time.Second, "",
		})
	}
	return err
}
