package main

import (
	"context"
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/tests/harness"
)

var (
	hugeRounds = flag.Int("huge.rounds", 1, "how often each function is called with huge arguments")
	hugeSeed   = flag.Uint64("huge.seed", 1, "the seed of those arguments")
	hugeLimit  = flag.Int("huge.limit", 32, "the server's memory limit, in MB, which their sizes follow")
)

// smallServer is a process with a low memory limit and a short statement_timeout.
type smallServer struct {
	*served
	conn *pgx.Conn
}

func startSmall(t *testing.T) smallServer {
	s := serve(t, t.TempDir(), []string{"GOMEMLIMIT="}, "--memory", "--memory-limit", fmt.Sprint(*hugeLimit, "MB"),
		"--set", "statement_timeout=100ms", "--set", "log_min_duration_statement=-1")
	conn, err := pgx.Connect(t.Context(), "postgres://probdb@127.0.0.1:"+s.port+"/probdb")
	harness.Must(t, err)
	return smallServer{s, conn}
}

// survives runs a statement, which may fail, and returns its SQLSTATE. It must not hang, meet a bug, or take the
// process past what docs/operations.md tells a container to allow.
func (s smallServer) survives(t *testing.T, sql string) string {
	t.Helper()
	const hung, program = 10 * time.Second, 128
	ctx, cancel := context.WithTimeout(t.Context(), hung)
	defer cancel()
	_, err := s.conn.PgConn().Exec(ctx, sql).ReadAll()
	if s.conn.IsClosed() || harness.Code(err) == "XX000" {
		t.Fatalf("seed %d: %.500s: %.500v", *hugeSeed, sql, err)
	}
	if peak := s.peakMegabytes(); peak > *hugeLimit*3/2+program {
		t.Fatalf("seed %d: %.500s took the server to %d MB", *hugeSeed, sql, peak)
	}
	return harness.Code(err)
}

// peakMegabytes returns 0 on a system without /proc.
func (s smallServer) peakMegabytes() int {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid))
	match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0
	}
	kilobytes, _ := strconv.Atoi(string(match[1]))
	return kilobytes >> 10
}

// hugeValues writes expressions whose values are huge or extreme.
type hugeValues struct{ *rand.Rand }

func (h hugeValues) pick(choices ...string) string { return choices[h.IntN(len(choices))] }

// bytes returns a size from a quarter of the memory limit down to a thousandth of it.
func (h hugeValues) bytes() int { return *hugeLimit << 18 >> h.IntN(9) }

func (h hugeValues) repeated(units ...string) string {
	unit := h.pick(units...)
	return fmt.Sprintf("repeat(%s, %d)", types.QuoteLiteral(unit), h.bytes()/len(unit))
}

func (h hugeValues) text() string {
	if h.IntN(4) == 0 {
		return h.pick("'a'", "''", "','", "'hex'", "'escape'", "'g'", "'year'", "'UTF8'", "'(.)'", "'1'") + "::text"
	}
	return h.repeated("a", "é", "%", "_", "a%", `"`, `\`, "'", "a,", "a.", " ", "1", "9", "1 ", "%s", "%1$s", `\&`,
		"\x01", "(", "a|", "Day", "RN", "1 day ")
}

func (h hugeValues) json() string {
	return h.pick(
		"'[' || "+h.repeated("1,", "[],", `"",`, "1e9999,", `{"b":1,"a":2},`)+" || '1]'",
		`'{' || `+h.repeated(`"a":1,`, `"":[1],`)+` || '"z":1}'`,
		`'"' || `+h.repeated("a", `\n`)+` || '"'`,
		"repeat('[', 1999) || "+h.repeated("1,")+" || '1' || repeat(']', 1999)")
}

func (h hugeValues) of(t types.Type) string {
	name := types.Lookup(t.OID).Name
	switch {
	case strings.HasPrefix(name, "any") && strings.HasSuffix(name, "array") && name != "anynonarray":
		return h.of(types.Text.Array())
	case strings.HasPrefix(name, "any"):
		return h.text()
	case t == types.RecordType:
		return fmt.Sprintf("row(%s, %s)", h.text(), h.of(types.Int4.Array()))
	case t.IsArray() && t.Elem() == types.Text && h.IntN(2) == 0:
		return fmt.Sprintf("ARRAY[%s, %s]", h.text(), h.text())
	case t.IsArray() && t.Elem() == types.Int4 && h.IntN(2) == 0:
		return fmt.Sprintf("ARRAY[%s]", h.of(types.Int4))
	case t.IsArray():
		return fmt.Sprintf("array_fill('1'::%s, ARRAY[%d])", t.Elem(), h.bytes()/32)
	case t == types.JSON || t == types.JSONB:
		return fmt.Sprintf("(%s)::%s", h.json(), t)
	case t == types.Bytea:
		return fmt.Sprintf("convert_to(%s, 'UTF8')", h.text())
	case t.Category() == 'S':
		return fmt.Sprintf("(%s)::%s", h.text(), name)
	}
	return fmt.Sprintf("(%s)::%s", h.extreme(t), t)
}

func (h hugeValues) extreme(t types.Type) string {
	switch t {
	case types.Int2:
		return h.pick("32767", "-32768", "1")
	case types.Int4:
		return h.pick("2147483647", "-2147483648", "1", "200000000", strconv.Itoa(h.bytes()))
	case types.Int8:
		return h.pick("9223372036854775807", "-9223372036854775808", "1", "30000")
	case types.Float4, types.Float8:
		return h.pick("1e38", "-1e38", "1e-37", "'Infinity'", "'NaN'", "0.5")
	case types.Numeric:
		return h.pick("repeat('9', 131000)", "'0.' || repeat('7', 16000)", "'1e-16000'", "'1e131000'", "5000.5", "1")
	case types.Date, types.Timestamp, types.TimestampTZ:
		return h.pick("'294276-01-01'", "'4713-01-01 BC'", "'infinity'", "'2000-01-01'")
	case types.IntervalType:
		return h.pick("'178000000 years'", "'-2147483647 days'", "'1 microsecond'")
	case types.Time, types.TimeTZ:
		return "'24:00'"
	case types.Bool:
		return "true"
	case types.Oid, types.RegClass:
		return "1259"
	}
	return "NULL"
}

func (h hugeValues) call(f *fn.Function) string {
	var args []string
	for _, t := range f.Args {
		args = append(args, h.of(t))
	}
	if f.Variadic {
		args = append(args, h.of(f.Args[len(f.Args)-1]))
	}
	call := fmt.Sprintf("%s(%s)", types.QuoteIdent(f.Name), strings.Join(args, ", "))
	switch last := len(args) - 1; {
	case f.Syntax == fn.Operator:
		call = fmt.Sprintf("%s %s %s", strings.Join(args[:last], ""), f.Name, args[last])
	case f.OrderedSet:
		call = fmt.Sprintf("%s(%s) WITHIN GROUP (ORDER BY %s)", f.Name, strings.Join(args[:last], ", "), args[last])
	case f.Window:
		call += " OVER ()"
	}
	if f.Aggregate != nil {
		call += " FROM generate_series(1, 50)"
	}
	return fmt.Sprintf("SELECT length(x::text) FROM (SELECT %s LIMIT 1000) s (x)", call)
}

// catalogFunctions returns the functions over the catalog and the session that take text.
func (s smallServer) catalogFunctions(t *testing.T) (all []*fn.Function) {
	builtin := fn.NewRegistry()
	rows, _ := s.conn.Query(t.Context(), `SELECT proname::text, proargtypes::oid[] FROM pg_proc
		WHERE prokind = 'f' AND 'text'::regtype::oid = ANY (proargtypes::oid[]) ORDER BY oid`)
	var name string
	var oids []uint32
	_, err := pgx.ForEachRow(rows, []any{&name, &oids}, func() error {
		f := &fn.Function{Name: name}
		for _, oid := range oids {
			f.Args = append(f.Args, types.Of(types.OID(oid)))
		}
		if builtin.Named(name) == nil {
			all = append(all, f)
		}
		return nil
	})
	harness.Must(t, err)
	return all
}

// hugeFor gives each subject its own sequence, so that a new function changes no other's calls.
func hugeFor(subject ...any) hugeValues {
	return hugeValues{rand.New(rand.NewPCG(*hugeSeed, uint64(crc32.ChecksumIEEE(fmt.Append(nil, subject...)))))}
}

func TestEveryFunctionWithHugeArguments(t *testing.T) {
	s := startSmall(t)
	harness.Exec(t, s.conn, "SET statement_timeout = 0")
	functions := slices.Concat(fn.NewRegistry().All(), s.catalogFunctions(t))
	harness.Exec(t, s.conn, "RESET statement_timeout")
	outcomes := map[string]int{}
	for round := range *hugeRounds {
		for _, f := range functions {
			outcomes[s.survives(t, hugeFor(round, f.Name, f.Args).call(f))]++
		}
		h := hugeFor(round)
		for _, to := range []string{"int", "numeric", "float8", "date", "timestamptz", "interval", "uuid", "bytea",
			"json", "jsonb", "regclass", "regtype", "oidvector", "char(10000000)"} {
			s.survives(t, fmt.Sprintf("SELECT length((%s)::%s::text)", h.text(), to))
			s.survives(t, fmt.Sprintf("SELECT cardinality(('{' || %s || '1}')::%s[])", h.repeated("1,"), to))
		}
	}
	if outcomes[""] == 0 || outcomes["53200"] == 0 || outcomes["42601"]+outcomes["42883"] > outcomes[""]/20 {
		t.Errorf("the calls do not test the limits: their SQLSTATEs are %v", outcomes)
	}
}

func TestSmallStatementsWithHugeValuesAreRefused(t *testing.T) {
	s := startSmall(t)
	harness.Exec(t, s.conn, "SET statement_timeout = '8s'")
	nested := func(expression string, depth int) string {
		return strings.Repeat("SELECT "+expression+" AS x FROM (", depth) + "SELECT 'a b'::text AS x" +
			strings.Repeat(") s", depth)
	}
	for _, sql := range []string{
		nested("row(x, x)", 26),
		nested("row(x)", 40),
		nested("row(x)::text", 32),
		nested("ARRAY[x]::text", 32),
		nested("to_json(x)::text", 32),
		nested("ARRAY[row(x, x), row(x, x)]", 20),
		nested("quote_literal(x)", 40),
		nested("x || x", 40),
		"SELECT ('{' || repeat('1,', 3000000) || '1}')::int[]",
		"SELECT ('[' || repeat('1e130000,', 2000) || '1]')::jsonb",
		"SELECT repeat('(', 1000000)::regtype",
		"SELECT '' LIKE repeat('_', 8000000)",
		"SELECT 'a' ~ repeat('a{255}', 10000)",
	} {
		if code := s.survives(t, sql); code != "53200" && code != "54000" {
			t.Errorf("%.60s gave %q", sql, code)
		}
	}
	const trimming = "SELECT btrim(repeat('é', 500000) || 'x', repeat('ü', 500000) || 'é')"
	if got := harness.Value[string](t, s.conn, trimming); got != "x" {
		t.Errorf("btrim left %.20q", got)
	}
}

func TestPreparedStatementsCountAgainstTheLimit(t *testing.T) {
	s := startSmall(t)
	harness.Exec(t, s.conn, "SET statement_timeout = 0")
	for i := range 60 {
		sql := fmt.Sprintf("PREPARE p%d AS SELECT left(repeat('x', 4000000), $1); EXECUTE p%[1]d(1)", i)
		if code := s.survives(t, sql); code != "" {
			t.Fatalf("statement %d, whose plan need not keep its large value, gave %s", i, code)
		}
	}
	for _, body := range []string{
		"SELECT $1::int IN (" + strings.Repeat("1,", 3000) + "1)",
		"SELECT $1::int, 1" + strings.Repeat("+$1", 500),
		"SELECT $1::int FROM pg_class" + strings.Repeat(" UNION SELECT 1 FROM pg_class", 100),
		"SELECT $1::int, length('" + strings.Repeat("x", 200_000) + "')",
	} {
		code := ""
		for i := 0; code == ""; i++ {
			code = s.survives(t, fmt.Sprintf("PREPARE q%d AS %s; EXECUTE q%[1]d(1)", i, body))
		}
		if code != "53200" {
			t.Errorf("%.40s gave %s", body, code)
		}
		harness.Exec(t, s.conn, "DEALLOCATE ALL")
	}
}

func TestStopDoesNotWaitForEver(t *testing.T) {
	f := &serveFlags{drainTimeout: time.Millisecond}
	f.Log = zap.NewNop()
	stuck := func(context.Context) error {
		<-t.Context().Done()
		return t.Context().Err()
	}
	harness.Must(t, f.stop(stuck, time.Millisecond))
}
