package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/importer"
	"github.com/probdb/probdb/internal/importer/filequery"
	"github.com/probdb/probdb/internal/importer/ingest"
)

type queryFlags struct {
	fileFlags
	format      filequery.Format
	memoryLimit mem.Size
}

func newQueryCommand() *cobra.Command {
	f := &queryFlags{format: filequery.Table, memoryLimit: mem.DefaultLimit()}
	cmd := &cobra.Command{
		Use:   "query SQL [FILE...]",
		Short: "Answer SQL about files, with no server",
		Long: "Answer SQL about files, with no server. Each file is a table named after it: links-2024.csv is\n" +
			"links_2024, and - is stdin. A flag that names a column applies to the files that have the column,\n" +
			"and --prob-scale goes with --prob.\n\n" + filesHelp,
		Example: "  probdb query 'SELECT species, prob() FROM sightings GROUP BY species' sightings.csv\n" +
			"  probdb query 'SELECT prob() FROM r JOIN s USING (x)' r.csv s.parquet --format json\n" +
			"  probdb query 'SELECT * FROM links LIMIT 5' links.txt --prob score --prob-scale 1000",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 || strings.TrimSpace(args[0]) == "" {
				return errors.New(
					"query takes SQL, and then the files that it reads\nRun 'probdb query --help' for examples")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0], args[1:]) },
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().Var(&f.format, "format", "how to print the result")
	f.declare(cmd)
	cmd.Flags().Var(&f.memoryLimit, "memory-limit", "memory for the tables and the query together")
	return cmd
}

func (f *queryFlags) run(cmd *cobra.Command, sql string, paths []string) (err error) {
	if err := f.resolve(cmd); err != nil {
		return err
	}
	mem.TuneRuntime(f.memoryLimit)
	engine, err := filequery.Start(f.memoryLimit)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, engine.Close()) }()
	tables, err := f.load(cmd, engine, paths)
	if err != nil {
		return err
	}
	err = engine.Run(cmd.Context(), sql, f.format, cmd.OutOrStdout(), f.messages(cmd))
	if e, ok := errors.AsType[*pgerr.Error](err); ok && len(tables) > 0 && strings.HasPrefix(e.Code, "42") &&
		e.Code != pgerr.SyntaxError {
		e.Hint = strings.TrimSpace(e.Hint + "\nThe tables are:\n  " + strings.Join(tables, "\n  "))
	}
	return err
}

// load makes each file a table, and returns their signatures.
func (f *queryFlags) load(cmd *cobra.Command, engine *filequery.Engine, paths []string) (tables []string, _ error) {
	bar := newProgressBar(f.messages(cmd))
	defer bar.clear()
	f.source.Progress = bar.update
	var files []*ingest.Survey
	for i, path := range paths {
		if first := slices.IndexFunc(paths, func(other string) bool { return tableOf(other) == tableOf(path) }); first <
			i {
			return nil, fmt.Errorf("%s and %s would both be the table %s; rename one", label(paths[first]), label(path),
				tableOf(path))
		}
		file, err := ingest.Open(cmd.Context(), path, f.source)
		if err != nil {
			return nil, inFile(path, err)
		}
		defer file.Close()
		files = append(files, file)
	}
	for i, path := range paths {
		job := importer.Job{Table: pgx.Identifier{tableOf(path)}, Choices: f.choices.For(files[i], files)}
		report, err := importer.Load(cmd.Context(), engine, files[i], job)
		if err != nil {
			return nil, inFile(path, err)
		}
		bar.clear()
		printNotes(f.messages(cmd), path, report.Notes)
		tables = append(tables, signature(report))
	}
	return tables, nil
}
