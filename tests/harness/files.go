package harness

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// RunFiles runs each file that matches a pattern as a subtest, on a server of its own.
//
// A file is blocks with blank lines between them. A block is one simple query,
// which must succeed unless a line "----" and the expected output follow it:
//
//	SELECT x, prob() FROM r GROUP BY x;
//	---- sorted header
//	x | prob
//	a | 0.5
//
// The output has a line for each row, with " | " between values, NULL for null
// and (empty) for a line that would be blank; the tag of each statement without
// rows; "NOTICE: message" for each notice; and for an error "ERROR code:
// message", then any HINT and CONTEXT lines. The expected error may stop after
// its code or any part of its message, and leave out the lines after it. Floats
// match within a relative 1e-9. After "----", "sorted" sorts the rows, and
// "header" puts the column names first.
//
// The lines between one that ends in "FROM STDIN ...;" and one of "\." are COPY
// data. A block that starts with "\session NAME [USER [DATABASE]]" moves to
// another connection, which it opens the first time; the first is named main.
//
// With HARNESS_UPDATE=1, what differs is rewritten. Read it before keeping it.
func RunFiles(t *testing.T, pattern string, options ...Option) {
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), func(t *testing.T) {
			RunFile(t, Start(t, options...).DSN(), path)
		})
	}
}

// RunFile runs one file on the server at a URL, which may be a PostgreSQL.
func RunFile(t *testing.T, dsn, path string) {
	text, err := os.ReadFile(path)
	Must(t, err)
	r := &runner{t: t, dsn: dsn, sessions: map[string]*pgconn.PgConn{}}
	r.use([]string{"main"})
	blocks := strings.Split(strings.TrimRight(string(text), "\n"), "\n\n")
	line := 1
	update := os.Getenv("HARNESS_UPDATE") != ""
	for i, source := range blocks {
		b := parseBlock(source)
		switch got := r.run(b); {
		case b.accepts(got):
		case update && b.checked:
			blocks[i] = strings.Join(append([]string{b.head}, render(got)...), "\n")
		default:
			t.Errorf("%s:%d:\n%s\ngot:\n%s", path, line, source, strings.Join(render(got), "\n"))
		}
		line += strings.Count(source, "\n") + 2
	}
	if update {
		Must(t, os.WriteFile(path, []byte(strings.Join(blocks, "\n\n")+"\n"), 0o644))
	}
}

// block is one query of a file.
type block struct {
	head                    string // Its source up to the expected output.
	session                 []string
	sql, data               string
	checked, sorted, header bool
	want                    []string
}

func parseBlock(source string) (b block) {
	lines := strings.Split(source, "\n")
	if i := slices.IndexFunc(lines, func(l string) bool { return l == "----" || strings.HasPrefix(l, "---- ") }); i >=
		0 {
		b.checked, b.sorted, b.header = true, strings.Contains(lines[i], "sorted"), strings.Contains(lines[i], "header")
		b.head, b.want, lines = strings.Join(lines[:i+1], "\n"), lines[i+1:], lines[:i]
	}
	copying := false
	for _, line := range lines {
		switch {
		case strings.HasPrefix(line, `\session `):
			b.session = strings.Fields(line)[1:]
		case copying && line == `\.`:
		case copying:
			b.data += line + "\n"
		default:
			b.sql += line + "\n"
			copying = strings.Contains(line, "FROM STDIN") && strings.HasSuffix(line, ";") &&
				slices.Contains(lines, `\.`)
		}
	}
	return b
}

// output is one line of what a block gave.
type output struct {
	text     string
	floats   []bool // For a row, which of its values are floats.
	failure  bool
	optional bool // It may be left out of what is expected.
}

func render(outputs []output) (lines []string) {
	for _, o := range outputs {
		lines = append(lines, o.text)
	}
	return lines
}

func (b block) accepts(got []output) bool {
	if !b.checked {
		return !slices.ContainsFunc(got, func(o output) bool { return o.failure })
	}
	want := b.want
	for _, o := range got {
		if len(want) > 0 && o.matches(want[0]) {
			want = want[1:]
		} else if !o.optional {
			return false
		}
	}
	return len(want) == 0
}

func (o output) matches(want string) bool {
	if o.text == want || o.failure && len(want) >= len("ERROR 00000") && strings.HasPrefix(o.text, want) {
		return true
	}
	gotCells, wantCells := strings.Split(o.text, " | "), strings.Split(want, " | ")
	if len(gotCells) != len(o.floats) || len(wantCells) != len(o.floats) {
		return false
	}
	for i, isFloat := range o.floats {
		x, errX := strconv.ParseFloat(gotCells[i], 64)
		y, errY := strconv.ParseFloat(wantCells[i], 64)
		near := isFloat && errX == nil && errY == nil && !math.IsInf(y, 0) && math.Abs(x-y) <= 1e-9*math.Abs(y)
		if gotCells[i] != wantCells[i] && !near {
			return false
		}
	}
	return true
}

// runner holds the connections of one file.
type runner struct {
	t        *testing.T
	dsn      string
	sessions map[string]*pgconn.PgConn
	conn     *pgconn.PgConn
	outputs  []output
}

func (r *runner) use(words []string) {
	r.conn = r.sessions[words[0]]
	if r.conn != nil {
		return
	}
	config, err := pgconn.ParseConfig(r.dsn)
	Must(r.t, err)
	if len(words) > 1 {
		config.User = words[1]
	}
	if len(words) > 2 {
		config.Database = words[2]
	}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { r.add(output{text: n.Severity + ": " + n.Message}) }
	config.OnNotification = func(_ *pgconn.PgConn, n *pgconn.Notification) {
		r.add(output{text: strings.TrimSpace("NOTIFICATION " + n.Channel + " " + n.Payload)})
	}
	conn, err := pgconn.ConnectConfig(r.t.Context(), config)
	Must(r.t, err)
	r.t.Cleanup(func() { conn.Close(context.Background()) })
	r.conn, r.sessions[words[0]] = conn, conn
}

// add keeps an output, as several if it has several lines.
func (r *runner) add(o output) {
	for line := range strings.SplitSeq(o.text, "\n") {
		o.text = strings.TrimRight(line, " ")
		if o.text == "" {
			o.text = "(empty)"
		}
		r.outputs = append(r.outputs, o)
	}
}

func (r *runner) run(b block) []output {
	r.outputs = nil
	if b.session != nil {
		r.use(b.session)
	}
	ctx, cancel := context.WithTimeout(r.t.Context(), 2*time.Minute)
	defer cancel()
	err := r.send(ctx, b)
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		r.add(output{text: fmt.Sprintf("ERROR %s: %s", e.Code, e.Message), failure: true})
		for _, extra := range [][2]string{{"HINT: ", e.Hint}, {"CONTEXT: ", e.Where}} {
			if extra[1] != "" {
				r.add(output{text: extra[0] + extra[1], optional: true})
			}
		}
	} else if err != nil {
		r.t.Fatalf("%s: %v", b.sql, err)
	}
	return r.outputs
}

func (r *runner) send(ctx context.Context, b block) error {
	var tag pgconn.CommandTag
	var err error
	switch {
	case strings.Contains(b.sql, "FROM STDIN"):
		tag, err = r.conn.CopyFrom(ctx, strings.NewReader(b.data), b.sql)
	case strings.Contains(b.sql, "TO STDOUT"):
		var data bytes.Buffer
		tag, err = r.conn.CopyTo(ctx, &data, b.sql)
		if data.Len() > 0 {
			r.add(output{text: strings.TrimSuffix(data.String(), "\n")})
		}
	default:
		results := r.conn.Exec(ctx, b.sql)
		for results.NextResult() {
			r.read(results.ResultReader(), b)
		}
		return results.Close()
	}
	if err == nil {
		r.add(output{text: tag.String()})
	}
	return err
}

func (r *runner) read(result *pgconn.ResultReader, b block) {
	var names, rows []string
	var floats []bool
	for _, field := range result.FieldDescriptions() {
		names = append(names, field.Name)
		floats = append(floats, field.DataTypeOID == pgtype.Float8OID || field.DataTypeOID == pgtype.Float4OID)
	}
	for result.NextRow() {
		cells := make([]string, len(names))
		for i, value := range result.Values() {
			cells[i] = string(value)
			if value == nil {
				cells[i] = "NULL"
			}
		}
		rows = append(rows, strings.Join(cells, " | "))
	}
	tag, err := result.Close()
	if err != nil {
		return
	}
	if b.sorted {
		slices.Sort(rows)
	}
	if names == nil && !tag.Select() && tag.String() != "" {
		r.add(output{text: tag.String()})
	} else if b.header {
		r.add(output{text: strings.Join(names, " | ")})
	}
	for _, row := range rows {
		r.add(output{text: row, floats: floats})
	}
}
