package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"github.com/probdb/probdb/internal/importer"
	"github.com/probdb/probdb/internal/importer/cell"
	"github.com/probdb/probdb/internal/importer/ingest"
	"github.com/probdb/probdb/internal/importer/tabular"
	"github.com/probdb/probdb/internal/types"
)

type importFlags struct {
	fileFlags
	table, url      string
	replace, append bool
}

func newImportCommand() *cobra.Command {
	f := &importFlags{}
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Load a file into a server's table",
		Long: "Load a file into a table of a running server. An import that fails changes nothing.\n\n" + filesHelp +
			"\n\nThe server is the one that --url or the PG* variables name, or else probdb serve's default.",
		Example: "  probdb import sightings.csv\n" +
			"  probdb import links.txt.gz --table link --prob combined_score --prob-scale 1000\n" +
			"  probdb import forecast.xlsx --exclusive day --replace\n" +
			"  cat more.jsonl | probdb import - --table sightings --append",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New(
					"import takes one file, or - for standard input\nRun 'probdb import --help' for examples")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.table, "table", "", "`name` of the table, with its schema if need be (default: the file's)")
	flags.BoolVar(&f.replace, "replace", false, "drop the table if it exists")
	flags.BoolVar(&f.append, "append", false, "add to the table if it exists, matching columns by name")
	flags.StringVar(&f.url, "url", "", "`URL` of the server, such as postgres://probdb@localhost:5433/probdb")
	excludeEachOther(cmd, "replace", "append")
	f.declare(cmd)
	return cmd
}

func (f *importFlags) run(cmd *cobra.Command, path string) error {
	if err := f.resolve(cmd); err != nil {
		return err
	}
	job := importer.Job{Table: pgx.Identifier{tableOf(path)}, Choices: f.choices}
	if f.table != "" {
		var err error
		job.Table, err = types.SplitName(f.table)
		if err != nil || len(job.Table) == 0 {
			return fmt.Errorf(`--table %s is not an SQL name; write one with spaces as '"my table"'`, f.table)
		}
	}
	if f.replace {
		job.Mode = importer.Replace
	} else if f.append {
		job.Mode = importer.Append
	}
	ctx, bar := cmd.Context(), newProgressBar(f.messages(cmd))
	defer bar.clear()
	// Connecting comes first, since a large file takes a while to survey.
	db, err := importer.Connect(ctx, f.url)
	if err != nil {
		return err
	}
	defer db.Close(ctx)
	f.source.Progress = bar.update
	file, err := ingest.Open(ctx, path, f.source)
	if err != nil {
		return inFile(path, err)
	}
	defer file.Close()
	report, err := importer.Load(ctx, db, file, job)
	if err != nil {
		return inFile(path, err)
	}
	bar.clear()
	printNotes(f.messages(cmd), path, report.Notes)
	printReport(cmd.OutOrStdout(), report)
	return nil
}

// tableOf names a table after a file.
func tableOf(path string) string { return cmp.Or(ingest.Name(tabular.Stem(path)), "data") }

// signature returns a table's name with its columns and their types.
func signature(r *importer.Report) string {
	columns := make([]string, len(r.Columns))
	for i, c := range r.Columns {
		columns[i] = types.QuoteIdent(c.Name) + " " + c.Type
	}
	return r.Table + " (" + strings.Join(columns, ", ") + ")"
}

func printReport(out io.Writer, r *importer.Report) {
	fmt.Fprintf(out, "Imported %s into %s.\n", cell.Count(r.Rows, "row"), signature(r))
	if slices.ContainsFunc(r.Columns, func(c ingest.Column) bool { return c.Type == ingest.Probability }) {
		fmt.Fprintf(out, "Their probabilities sum to %.10g.\n", r.Sum)
	}
}
