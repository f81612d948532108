package differential

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/probdb/probdb/tests/harness"
)

var compareMessages = flag.Bool("messages", false, "also compare the message, hint and position of errors")

// outcome is what a server made of a statement.
type outcome struct {
	err     *pgconn.PgError
	tag     string
	params  []uint32
	columns []pgconn.FieldDescription
	rows    [][]string
}

func send(t *testing.T, conn *pgconn.PgConn, sql string) (o outcome) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	var err error
	if hasParameters(sql) {
		var described *pgconn.StatementDescription
		described, err = conn.Prepare(ctx, "", sql, nil)
		if err == nil {
			o.params, o.columns = described.ParamOIDs, described.Fields
		}
	} else {
		results := conn.Exec(ctx, sql)
		for results.NextResult() {
			o = read(results.ResultReader())
		}
		err = results.Close()
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return outcome{err: refusal}
	} else if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	if !strings.Contains(outsideBrackets(sql), "ORDER BY") {
		slices.SortFunc(o.rows, slices.Compare)
	}
	return o
}

func read(result *pgconn.ResultReader) outcome {
	const firstUserType = 16384
	o := outcome{columns: slices.Clone(result.FieldDescriptions())}
	for i, c := range o.columns {
		if c.DataTypeOID >= firstUserType { // A table's row, which in probdb is a plain record.
			o.columns[i].DataTypeOID = pgtype.RecordOID
		}
	}
	for result.NextRow() {
		var row []string
		for _, value := range result.Values() {
			if value == nil {
				row = append(row, "<null>")
			} else {
				row = append(row, string(value))
			}
		}
		o.rows = append(o.rows, row)
	}
	if tag, err := result.Close(); err == nil { // The whole query reports an error again.
		o.tag = tag.String()
	}
	return o
}

// withoutStrings returns sql in upper case, less its string constants.
func withoutStrings(sql string) string {
	var kept []string
	for i, part := range strings.Split(strings.ToUpper(sql), "'") {
		if i%2 == 0 {
			kept = append(kept, part)
		}
	}
	return strings.Join(kept, " ")
}

func hasParameters(sql string) bool {
	sql = withoutStrings(sql)
	return !strings.HasPrefix(sql, "PREPARE") && (strings.Contains(sql, "$1") || strings.Contains(sql, "$2"))
}

func outsideBrackets(sql string) string {
	depth := 0
	return strings.Map(func(r rune) rune {
		switch {
		case r == '(':
			depth++
		case r == ')':
			depth--
		case depth == 0:
			return r
		}
		return -1
	}, withoutStrings(sql))
}

func (o outcome) status() string {
	switch {
	case o.err == nil:
		return o.tag
	case *compareMessages:
		return fmt.Sprintf("ERROR %s at %d: %s %s", o.err.Code, o.err.Position, o.err.Message, o.err.Hint)
	}
	return "ERROR " + o.err.Code
}

func (o outcome) summary() string {
	if o.err != nil && !*compareMessages {
		return o.status() + ": " + o.err.Message
	}
	return o.status()
}

// shape describes the parameters and columns. Tables' OIDs differ, so of a
// column's origin only its number counts.
func (o outcome) shape() string {
	shape := fmt.Sprint(o.params)
	for _, c := range o.columns {
		shape += fmt.Sprintf(" %q type %d(%d) from %d;", c.Name, c.DataTypeOID, c.TypeModifier, c.TableAttributeNumber)
	}
	return shape
}

// difference says how probdb's outcome differs from PostgreSQL's, if it does.
func difference(got, want outcome) string {
	const format = "  probdb:     %s\n  PostgreSQL: %s"
	switch {
	case (got.err != nil || want.err != nil) && got.status() != want.status():
		return fmt.Sprintf(format, got.summary(), want.summary())
	case got.shape() != want.shape():
		return fmt.Sprintf(format, got.shape(), want.shape())
	}
	if differs := rowDifference(got, want); differs != "" || got.tag == want.tag {
		return differs
	}
	return fmt.Sprintf(format, got.tag, want.tag)
}

func rowDifference(got, want outcome) string {
	for i := range max(len(got.rows), len(want.rows)) {
		if i < len(got.rows) && i < len(want.rows) && sameRow(want.columns, got.rows[i], want.rows[i]) {
			continue
		}
		show := func(rows [][]string) string {
			return fmt.Sprintf("%d rows, from row %d %q", len(rows), i+1, rows[i:min(i+2, len(rows))])
		}
		return fmt.Sprintf("  got:  %s\n  want: %s", show(got.rows), show(want.rows))
	}
	return ""
}

// sameRow lets floats differ in their last digits, as the order of a sum makes them.
func sameRow(columns []pgconn.FieldDescription, got, want []string) bool {
	for i, c := range columns {
		if got[i] == want[i] {
			continue
		}
		x, errX := strconv.ParseFloat(got[i], 64)
		y, errY := strconv.ParseFloat(want[i], 64)
		if c.DataTypeOID != pgtype.Float8OID || errX != nil || errY != nil || x == y || math.IsInf(y, 0) ||
			!(math.Abs(x-y) <= 1e-13*math.Abs(y)) {
			return false
		}
	}
	return true
}

// pair is a connection to each server.
type pair struct{ probdb, postgres *pgconn.PgConn }

// check sends a statement to both servers, and reports whether they agree.
func (p pair) check(t *testing.T, where, sql string) bool {
	t.Helper()
	got, want := send(t, p.probdb, sql), send(t, p.postgres, sql)
	differs := difference(got, want)
	if differs == "" && p.storable(sql, want) {
		differs = p.throughView(t, sql, want)
	}
	if differs != "" {
		t.Errorf("%s: %s\n%s", where, sql, differs)
	}
	return differs == ""
}

// storable reports whether a statement can be a view, and can be run again to no effect.
func (p pair) storable(sql string, o outcome) bool {
	words := withoutStrings(sql)
	has := func(word string) bool { return strings.Contains(words, word) }
	pseudo := func(c pgconn.FieldDescription) bool {
		const void = 2278
		return c.DataTypeOID == pgtype.RecordOID || c.DataTypeOID == pgtype.RecordArrayOID || c.DataTypeOID == void
	}
	return strings.HasPrefix(o.tag, "SELECT") && len(o.columns) > 0 && p.probdb.TxStatus() == 'I' &&
		!slices.ContainsFunc(o.columns, pseudo) &&
		!slices.ContainsFunc([]string{
			"INSERT", "UPDATE ", "DELETE", "EXECUTE", "NEXTVAL", "SETVAL", "SET_CONFIG", "PG_", "_SCHEMA", "RANDOM",
			";",
		}, has)
}

// throughView checks that a query means the same once it is stored and printed.
func (p pair) throughView(t *testing.T, sql string, want outcome) string {
	t.Helper()
	names := make([]string, len(want.columns))
	for i := range names {
		names[i] = "c" + strconv.Itoa(i)
	}
	defer send(t, p.probdb, "ROLLBACK")
	if o := send(t, p.probdb, "BEGIN; CREATE TEMP VIEW stored("+strings.Join(names, ", ")+") AS "+sql); o.err != nil {
		return "  as a view: " + o.summary()
	}
	queries := []string{"SELECT * FROM stored"}
	printed := send(t, p.probdb,
		"SELECT pg_get_viewdef('stored'::regclass, true), pg_get_viewdef('stored'::regclass, false)")
	if printed.err != nil {
		return "  printing it as a view: " + printed.summary()
	}
	want.rows = slices.SortedFunc(slices.Values(want.rows), slices.Compare)
	for _, query := range append(queries, printed.rows[0]...) {
		got := send(t, p.probdb, query)
		slices.SortFunc(got.rows, slices.Compare)
		differs := "  " + got.summary()
		if got.err == nil {
			differs = rowDifference(got, want)
		}
		sameType := func(x, y pgconn.FieldDescription) bool { return x.DataTypeOID == y.DataTypeOID }
		if differs == "" && !slices.EqualFunc(got.columns, want.columns, sameType) {
			differs = "  " + got.shape()
		}
		if differs != "" {
			return fmt.Sprintf("  as the view %s\n%s", strings.Join(strings.Fields(printed.rows[0][0]), " "), differs)
		}
	}
	return ""
}

func connect(t *testing.T, dsn string) *pgconn.PgConn {
	t.Helper()
	conn, err := pgconn.Connect(t.Context(), dsn)
	harness.Must(t, err)
	t.Cleanup(func() { conn.Close(context.Background()) })
	return conn
}
