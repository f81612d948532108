// Command bench times probdb beside PostgreSQL, DuckDB and ProvSQL.
//
// It generates its data, starts the servers that it needs on loopback ports,
// and removes them when it ends. Every answer of every engine is checked against
// a value that the generator works out by itself. A wrong answer fails the run;
// a missed target is only reported. docs/performance.md gives the method.
//
// It is a module of its own so that the server does not depend on DuckDB.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// options are the command line.
type options struct {
	scale                         float64
	seed                          uint64
	runs                          int
	root, probdb, graph, provsql  string
	profiles, export              string
	withPostgres, withDuck, write bool
	patterns                      []string
}

// bench is one run.
type bench struct {
	options
	ctx      context.Context
	dir      string  // Scratch space.
	postgres *server // Nil without that peer.
	started  int     // The number of probdb servers so far.
	report   report
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	b := &bench{options: parseOptions(), ctx: ctx, report: report{progress: os.Stderr, versions: map[string]string{}}}
	err := b.run()
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func parseOptions() (o options) {
	flag.Float64Var(&o.scale, "scale", 1, "size of the data; 1 is about a million rows")
	flag.Uint64Var(&o.seed, "seed", 1, "seed of the data")
	flag.IntVar(&o.runs, "runs", 3, "runs of which the best counts")
	flag.StringVar(&o.root, "root", "..", "the source tree")
	flag.StringVar(&o.probdb, "probdb", "", "a probdb `program` to run in place of one built from the source tree")
	flag.StringVar(&o.graph, "graph", "", "a CSV `file` for twohop: a header, then source, label, target, probability")
	flag.StringVar(&o.provsql, "provsql", "", "the `URL` of a database that has the ProvSQL extension")
	flag.StringVar(&o.profiles, "profiles", "", "a `directory` for each probdb server's CPU profile")
	flag.StringVar(&o.export, "export", "", "write the workloads to this `directory` as psql scripts, and time nothing")
	flag.BoolVar(&o.withPostgres, "postgres", true, "run PostgreSQL")
	flag.BoolVar(&o.withDuck, "duckdb", true, "run DuckDB")
	flag.BoolVar(&o.write, "write", false, "put the figures and the chart in docs/")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "usage: bench [flags] [name or pattern, such as '*-text']...\n\nNames: %s\n\n",
			strings.Join(names((&bench{options: options{graph: "any"}}).measurements()), " "))
		flag.PrintDefaults()
	}
	flag.Parse()
	o.patterns = flag.Args()
	return o
}

func names(all []measurement) (names []string) {
	for _, m := range all {
		names = append(names, m.name)
	}
	return names
}

func matches(pattern, name string) bool {
	matched, _ := filepath.Match(pattern, name) // A malformed pattern matches nothing.
	return matched
}

func (o *options) wants(name string) bool {
	return len(o.patterns) == 0 || slices.ContainsFunc(o.patterns, func(pattern string) bool {
		return matches(pattern, name)
	})
}

func (b *bench) validate() error {
	if !(b.scale > 0) || b.runs < 1 {
		return errors.New("-scale and -runs must be positive")
	}
	for _, pattern := range b.patterns {
		if !slices.ContainsFunc(b.measurements(), func(m measurement) bool { return matches(pattern, m.name) }) {
			return fmt.Errorf("nothing is named %q; -help lists the names, and twohop needs -graph", pattern)
		}
	}
	return nil
}

func (b *bench) run() (err error) {
	if err := b.validate(); err != nil {
		return err
	}
	if b.export != "" {
		return b.exportScripts()
	}
	b.dir, err = os.MkdirTemp("", "probdb-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	if err := b.buildProbdb(); err != nil {
		return err
	}
	if b.withPostgres {
		b.postgres, err = b.startPostgres()
		if err != nil {
			return fmt.Errorf("%w\nInstall PostgreSQL, or leave it out with -postgres=false", err)
		}
		defer b.postgres.stop()
		b.report.versions[postgresName], _, _ = strings.Cut(b.postgres.conn.ParameterStatus("server_version"), " ")
	}
	err = b.measure()
	b.report.command = b.command()
	figures := b.report.markdown()
	fmt.Print("\n", figures)
	if err != nil || !b.write {
		return err
	}
	docs := filepath.Join(b.root, "docs")
	return errors.Join(replaceFigures(filepath.Join(docs, "performance.md"), figures),
		os.WriteFile(filepath.Join(docs, "performance.svg"), []byte(chart(b.report.results)), 0o644))
}

// measure goes on after a failure, and returns them all.
func (b *bench) measure() (failures error) {
	for _, m := range b.measurements() {
		if !b.wants(m.name) {
			continue
		}
		if err := m.run(); b.ctx.Err() != nil {
			return b.ctx.Err()
		} else if err != nil {
			b.report.note(m.name, "FAILED: "+err.Error())
			failures = errors.Join(failures, fmt.Errorf("%s: %w", m.name, err))
		}
	}
	return failures
}

// command returns how to repeat the run, without this machine's paths and addresses.
func (b *bench) command() string {
	var args []string
	flag.Visit(func(f *flag.Flag) {
		switch f.Name {
		case "scale", "seed", "runs", "postgres", "duckdb":
			args = append(args, fmt.Sprintf("-%s=%s", f.Name, f.Value))
		case "graph":
			args = append(args, "-graph "+filepath.Base(b.graph))
		case "provsql":
			args = append(args, "-provsql URL")
		}
	})
	args = append(args, b.patterns...)
	if len(args) == 0 {
		return "make bench"
	}
	return fmt.Sprintf("make bench BENCH='%s'", strings.Join(args, " "))
}

// exportScripts writes NAME.sql, which loads a workload, and NAME.query.sql.
func (b *bench) exportScripts() error {
	err := os.MkdirAll(b.export, 0o755)
	for _, s := range shapes() {
		if err != nil || !b.wants(s.name) {
			continue
		}
		w := b.generator().generate(s.name, s.make)
		var script []byte
		for _, t := range w.tables {
			script = fmt.Appendf(script, "%s;\nCOPY %s FROM STDIN (FORMAT csv);\n%s\\.\n", t.create(true), t.name,
				t.csv)
		}
		path := filepath.Join(b.export, s.name)
		err = errors.Join(os.WriteFile(path+".sql", script, 0o644),
			os.WriteFile(path+".query.sql", fmt.Appendf(nil, "%s;\n-- The answer is %v.\n", w.query(), w.want), 0o644))
	}
	return err
}
