// Package importer loads a surveyed file into a database, in one transaction:
// after any failure, the database is as it was.
//
// Package tabular finds the rows of a file, cell reads their values, and ingest
// makes a table of them. Whatever comes from a file reaches the database as a
// quoted name or as COPY data.
package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/importer/cell"
	"github.com/probdb/probdb/internal/importer/ingest"
	"github.com/probdb/probdb/internal/types"
)

// Database is a session to load into. An error of SQL is a *pgerr.Error.
type Database interface {
	// Query runs one statement and returns its rows as text, with "" for NULL.
	Query(ctx context.Context, sql string, args ...string) ([][]string, error)
	// Copy runs a COPY FROM STDIN. It does not read rows after it has returned.
	Copy(ctx context.Context, sql string, rows io.Reader) error
}

// Mode says what to do about a table that exists.
type Mode uint8

// The modes. Each creates a table that does not exist.
const (
	Create Mode = iota // Fail.
	Replace
	Append
)

// Job is one import.
type Job struct {
	Table   pgx.Identifier
	Mode    Mode
	Choices ingest.Choices
}

// Report is what an import did.
type Report struct {
	Table   string // As SQL writes it.
	Columns []ingest.Column
	Rows    int64
	Sum     float64 // Of the probabilities.
	Notes   []string
}

// Load runs a job.
func Load(ctx context.Context, db Database, file *ingest.Survey, job Job) (*Report, error) {
	if _, err := db.Query(ctx, "BEGIN"); err != nil {
		return nil, err
	}
	l := &loader{ctx: ctx, db: db, Job: job, name: job.Table.Sanitize()}
	report, err := l.load(file)
	if err != nil {
		ending, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		_, _ = db.Query(ending, "ROLLBACK") // If this fails the session is gone, which rolls back too.
		return nil, err
	}
	_, err = db.Query(ctx, "COMMIT")
	return report, err
}

type loader struct {
	Job
	ctx  context.Context
	db   Database
	name string // Quoted.
}

func (l *loader) load(file *ingest.Survey) (*Report, error) {
	existing, exclusive, err := l.describe()
	if err != nil {
		return nil, err
	}
	if len(l.Choices.Exclusive) == 0 &&
		!slices.ContainsFunc(exclusive, func(name string) bool { return !file.Has(name) }) {
		l.Choices.Exclusive = exclusive // Alternatives are not repeats.
	}
	table, err := file.Table(l.Choices, existing)
	switch {
	case err != nil:
	case existing == nil:
		err = l.create(table)
	case len(table.Exclusive) > 0 && !slices.Equal(slices.Sorted(slices.Values(table.Exclusive)),
		slices.Sorted(slices.Values(exclusive))):
		err = cell.Errorf(0, "--exclusive differs from the table's own option").
			Fix("Leave it out, or first run ALTER TABLE ... SET (exclusive = ...).")
	}
	if err != nil {
		return nil, err
	}
	return l.copy(table)
}

// describe returns the columns and the exclusive option of the table to append to, if there is one.
func (l *loader) describe() (columns []ingest.Column, exclusive []string, _ error) {
	if l.Mode != Append {
		return nil, nil, nil
	}
	rows, err := l.db.Query(l.ctx,
		`SELECT attname, pg_catalog.format_type(atttypid, atttypmod) FROM pg_catalog.pg_attribute
		WHERE attrelid = pg_catalog.to_regclass($1) AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum`, l.name)
	if err != nil {
		return nil, nil, err
	}
	for _, row := range rows {
		columns = append(columns, ingest.Column{Name: row[0], Type: row[1]})
	}
	rows, err = l.db.Query(l.ctx,
		`SELECT pg_catalog.unnest(reloptions) FROM pg_catalog.pg_class WHERE oid = pg_catalog.to_regclass($1)`, l.name)
	for _, row := range rows {
		if list, ok := strings.CutPrefix(row[0], "exclusive="); ok {
			exclusive = splitNames(list)
		}
	}
	return columns, exclusive, err
}

// splitNames reads a list of SQL names, as the catalog writes them.
func splitNames(list string) []string {
	names := regexp.MustCompile(`"(?:[^"]|"")*"|[^", ]+`).FindAllString(list, -1)
	for i, name := range names {
		if name[0] == '"' {
			names[i] = strings.ReplaceAll(name[1:len(name)-1], `""`, `"`)
		}
	}
	return names
}

func quoteAll(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = pgx.Identifier{name}.Sanitize()
	}
	return strings.Join(quoted, ", ")
}

func (l *loader) create(table *ingest.Table) error {
	if l.Mode == Replace {
		if _, err := l.db.Query(l.ctx, "DROP TABLE IF EXISTS "+l.name); err != nil {
			if e, ok := errors.AsType[*pgerr.Error](err); ok && e.Code == pgerr.DependentObjectsStillExist {
				e.Hint = "Drop what depends on the table, or TRUNCATE it and pass --append."
			}
			return err
		}
	}
	definitions := make([]string, len(table.Columns))
	for i, c := range table.Columns {
		definitions[i] = pgx.Identifier{c.Name}.Sanitize() + " " + c.Type
	}
	sql := fmt.Sprintf("CREATE TABLE %s (%s)", l.name, strings.Join(definitions, ", "))
	if len(table.Exclusive) > 0 {
		sql += " WITH (exclusive = " + types.QuoteLiteral(quoteAll(table.Exclusive)) + ")"
	}
	_, err := l.db.Query(l.ctx, sql)
	if e, ok := errors.AsType[*pgerr.Error](err); ok && e.Code == pgerr.DuplicateTable {
		e.Hint = "Pass --replace or --append, or name another table with --table."
	} else if ok && e.Code == pgerr.UndefinedObject {
		e.Hint = "Is this server probdb? Check --url and the PG* variables."
	}
	return err
}

func (l *loader) copy(table *ingest.Table) (*Report, error) {
	rows, err := table.Stream()
	if err != nil {
		return nil, err
	}
	var names, shown []string
	for _, c := range table.Columns {
		names = append(names, c.Name)
	}
	if err := l.db.Copy(l.ctx, fmt.Sprintf("COPY %s (%s) FROM STDIN", l.name, quoteAll(names)), rows); err != nil {
		if rows.Err() != nil {
			return nil, rows.Err()
		}
		return nil, locate(err, table)
	}
	for _, part := range l.Table {
		shown = append(shown, types.QuoteIdent(part))
	}
	return &Report{strings.Join(shown, "."), table.Columns, rows.Rows, rows.Sum, rows.Notes()}, nil
}

// locate makes an error that names a row of the COPY name the file's line instead.
func locate(err error, table *ingest.Table) error {
	e, ok := errors.AsType[*pgerr.Error](err)
	if !ok {
		return err
	}
	if match := regexp.MustCompile(`^COPY .*?, line (\d+)`).FindStringSubmatch(e.Where); match != nil {
		row, _ := strconv.ParseInt(match[1], 10, 64)
		if line := table.LineOf(row); line > 0 {
			e.Where = ""
			return fmt.Errorf("line %d: %w", line, e)
		}
	}
	return err
}
