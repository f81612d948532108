package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/probdb/probdb/internal/importer/cell"
	"github.com/probdb/probdb/internal/importer/ingest"
	"github.com/probdb/probdb/internal/importer/tabular"
)

const filesHelp = "A file is CSV, TSV or space-separated text, JSON Lines, Parquet or xlsx, and may be gzipped;\n" +
	"- is standard input. Its encoding, separator, header and column types are detected. Whatever is\n" +
	"skipped or guessed is told on standard error, and what is ambiguous is an error that names a flag.\n" +
	"Names become lower case, with _ for spaces and punctuation.\n\n" +
	"A column named p, prob, probability or confidence is the probability: 0.35, .35, 3.5E-01 or 35%.\n" +
	"Without one the table is certain. A flag names a column by its name or its number."

// fileFlags are the flags that say how to read a file, which import and query share.
type fileFlags struct {
	source                        ingest.Source
	choices                       ingest.Choices
	separator, decimal, dateOrder string
	header, noHeader, quiet       bool
}

func (f *fileFlags) declare(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.choices.Prob, "prob", "", "`column` that holds the probability")
	flags.Float64Var(&f.choices.Scale, "prob-scale", 1, "`number` that the scores are out of, such as 100 or 1000")
	flags.Var(&f.choices.Missing, "prob-missing", "leave out the rows without a probability, or give them this one")
	flags.BoolVar(&f.choices.Certain, "certain", false, "take no column as the probability")
	flags.StringSliceVar(&f.choices.Exclusive, "exclusive", nil,
		"rows that agree on these `columns` exclude one another")
	flags.StringSliceVar(&f.choices.Text, "text", nil, "`columns` to keep as text, as they are written")
	flags.StringArrayVar(&f.source.Nulls, "null", nil, "`text` that means NULL in any column; may be repeated")
	flags.StringVar(&f.decimal, "decimal", "", "the decimal mark: `point|comma`")
	flags.StringVar(&f.dateOrder, "date-order", "", "how to read a date such as 01/02/03: `dmy|mdy|ymd`")
	flags.StringVar(&f.source.Encoding, "encoding", "", "`name` of the encoding, such as windows-1251 or shift_jis")
	flags.StringVar(&f.separator, "separator", "", "`character` between fields, or tab, space or none")
	flags.BoolVar(&f.header, "header", false, "the first row of the table names the columns")
	flags.BoolVar(&f.noHeader, "no-header", false, "it is data, and the columns are column1, column2 and so on")
	flags.Int64Var(&f.source.Skip, "skip", 0, "number of `lines` above the table")
	flags.BoolVar(&f.source.Pad, "pad", false, "fill rows that have too few fields with NULL")
	flags.BoolVar(&f.source.NoQuotes, "no-quotes", false, "a double quote is an ordinary character")
	flags.StringVar(&f.source.Sheet, "sheet", "", "`name` of the workbook's sheet (default: the first)")
	flags.BoolVarP(&f.quiet, "quiet", "q", false, "print no notes and no progress")
	excludeEachOther(cmd, "prob", "certain")
	excludeEachOther(cmd, "header", "no-header")
}

// excludeEachOther refuses two flags together. Either, on the command line,
// overrides the other's variable.
func excludeEachOther(cmd *cobra.Command, a, b string) {
	cmd.Flags().Lookup(a).Annotations = map[string][]string{rivalsKey: {b}}
	cmd.Flags().Lookup(b).Annotations = map[string][]string{rivalsKey: {a}}
	cmd.MarkFlagsMutuallyExclusive(a, b)
}

// resolve completes the source and the choices.
func (f *fileFlags) resolve(cmd *cobra.Command) error {
	var markOK, orderOK, named bool
	f.choices.Decimal, markOK = map[string]cell.Mark{
		"":      0,
		"point": cell.Point,
		".":     cell.Point,
		"comma": cell.Comma,
		",":     cell.Comma,
	}[f.decimal]
	f.choices.Dates, orderOK = map[string]cell.Order{"": 0, "dmy": cell.DMY, "mdy": cell.MDY,
		"ymd": cell.YMD}[strings.ToLower(f.dateOrder)]
	f.source.Separator, named = map[string]byte{
		"":          0,
		"tab":       '\t',
		`\t`:        '\t',
		"space":     ' ',
		"comma":     ',',
		"semicolon": ';',
		"none":      '\n',
	}[f.separator]
	switch {
	case !markOK:
		return errors.New("--decimal must be point or comma")
	case !orderOK:
		return errors.New("--date-order must be dmy, mdy or ymd")
	case !named && (len(f.separator) != 1 || f.separator == `"`):
		return errors.New("--separator must be one ASCII character other than a quote, or tab, space or none")
	case !(f.choices.Scale > 0) || math.IsInf(f.choices.Scale, 0):
		return errors.New("--prob-scale must be a number above 0")
	case f.source.Skip < 0:
		return errors.New("--skip must not be negative")
	case !named:
		f.source.Separator = f.separator[0]
	}
	f.source.Stdin = cmd.InOrStdin()
	if f.header {
		f.source.Header = tabular.HasHeader
	} else if f.noHeader {
		f.source.Header = tabular.NoHeader
	}
	return nil
}

// messages returns where notes go.
func (f *fileFlags) messages(cmd *cobra.Command) io.Writer {
	if f.quiet {
		return io.Discard
	}
	return cmd.ErrOrStderr()
}

func label(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

func inFile(path string, err error) error { return fmt.Errorf("%s: %w", label(path), err) }

func printNotes(out io.Writer, path string, notes []string) {
	for _, note := range notes {
		fmt.Fprintf(out, "%s: %s\n", label(path), note)
	}
}
