package differential

import (
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

var callsEach = flag.Int("calls", 8, "number of generated calls of each function")

// arguments has values of each type, as text that | separates.
var arguments = map[string]string{
	"bool":    "t|f",
	"int2":    "0|1|-3|7|32767",
	"int4":    "0|1|2|3|-1|-4|12|65|2024",
	"int8":    "0|1|-5|6|1000|9223372036854775807",
	"oid":     "0|1|4294967295",
	"float4":  "0|0.5|-2.25|30|Infinity|NaN",
	"float8":  "0|0.5|-0.5|1|2.5|-3.75|30|60|1e10|Infinity|NaN",
	"numeric": "0|1|2.50|-3.125|0.001|12345.678|Infinity|NaN",
	"text":    "|a|b|Hello, wörld| two  words |a,b,,c|%b_|(a)(.)|it's|1|g|hex|UTF8|day|month|second|Europe/Paris|MSK",
	"varchar": "|a|abc  ",
	"bpchar":  "|a|a  |Hello",
	"name":    "a|UTF8|Hello",
	"char":    "a|Z",
	"bytea":   `|\x61|\x00ff6127|abcabc`,
	"uuid":    "00000000-0000-0000-0000-000000000001|a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
	"date":    "2024-02-29|1999-12-31|0044-03-15 BC|infinity",
	"time":    "00:00|13:14:15.678|24:00",
	"timetz":  "00:00+00|13:14:15.678-05:30",

	"timestamp":   "2024-02-29 13:14:15.678|1999-12-31 23:59:59|2024-03-31 02:30|infinity",
	"timestamptz": "2024-02-29 13:14:15.678+01|2012-12-31 23:59:59+00|-infinity",
	"interval":    "0|1 day|-90 minutes|1 year 14 months 35 days 26:03:04.5|-1 month 2 days",
	"json":        `null|1.50|"a"|[]|[1, "a", null, [2]]|{"b": {"a": null}, "a": [1, 2], "c": 3, "c": 4}`,
	"jsonb":       `null|1.50|"a"|{}|[1, "a", null, [2]]|{"b": {"a": null}, "a": [1, 2]}|[{"a": 1}]`,
	"_text":       "{}|{a}|{a,1}|{b,a}|{a,NULL}|{{a,b},{c,d}}",
	"_int4":       "{}|{1}|{2,1}|{1,2,3}|[0:1]={2,NULL}|{{1,2},{3,4}}",
	"_float8":     "{}|{0.25,1}|{0.5,NULL}",
}

// formats has, for functions whose last argument says how they work, some that mean something.
var formats = map[string]string{
	"to_char":      "YYYY-MM-DD HH24:MI:SS.US|FMMonth DDth, Dy|S9G990D00|FM000.99MI|9.99EEEE|RN",
	"to_date":      "YYYY|DD|Month",
	"to_timestamp": "YYYY|HH24|Mon",
	"to_number":    "9|S99|9D9",
}

// callWriter writes calls of a function with sample arguments.
type callWriter struct {
	*rand.Rand
	element types.Type // What the polymorphic types stand for.
}

func (w *callWriter) value(t types.Type) string {
	name := types.Lookup(t.OID).Name
	switch {
	case name == "anyarray" || name == "anycompatiblearray":
		return w.value(w.element.Array())
	case strings.HasPrefix(name, "any"):
		return w.value(w.element)
	case t == types.RecordType:
		return fmt.Sprintf("ROW(%s, %s)", w.value(types.Int4), w.value(types.Text))
	}
	choices := strings.Split(arguments[name], "|")
	value := types.QuoteLiteral(choices[w.IntN(len(choices))])
	if w.IntN(20) == 0 || arguments[name] == "" {
		value = "NULL"
	}
	return value + "::" + types.QuoteIdent(name)
}

func (w *callWriter) values(ts []types.Type) []string {
	values := make([]string, len(ts))
	for i, t := range ts {
		values[i] = w.value(t)
	}
	return values
}

func (w *callWriter) query(f *fn.Function) string {
	w.element = []types.Type{types.Int4, types.Text}[w.IntN(2)]
	name, args := types.QuoteIdent(f.Name), w.values(f.Args)
	if choices := strings.Split(formats[f.Name], "|"); len(choices) > 1 && len(args) == 2 {
		date := strings.HasPrefix(f.Args[0].String(), "time") || f.Args[0] == types.IntervalType
		if f.Name == "to_char" && date {
			choices = choices[:2]
		} else if f.Name == "to_char" {
			choices = choices[2:]
		}
		args[1] = types.QuoteLiteral(choices[w.IntN(len(choices))])
	}
	for f.Variadic && w.IntN(2) == 0 {
		args = append(args, w.value(f.Args[len(f.Args)-1]))
	}
	switch last := len(args) - 1; {
	case strings.HasPrefix(f.Name, "pg_sleep"):
		return fmt.Sprintf("SELECT %s('0')", name)
	case f.Syntax == fn.Operator:
		return fmt.Sprintf("SELECT %s %s (%s)", strings.Join(args[:last], ""), f.Name, args[last])
	case f.Aggregate != nil || f.Window:
		return w.overRows(f)
	case f.Rows != nil && f.Result == types.RecordType && f.Columns == nil:
		return fmt.Sprintf("SELECT * FROM %s(%s) AS r (a text, b jsonb)", name, strings.Join(args, ", "))
	case f.Rows != nil: // In the select list a series is made only as far as it is read.
		return fmt.Sprintf("SELECT %s(%s) LIMIT 20", name, strings.Join(args, ", "))
	}
	return fmt.Sprintf("SELECT %s(%s)", name, strings.Join(args, ", "))
}

// overRows calls an aggregate or a window function on a few rows.
func (w *callWriter) overRows(f *fn.Function) string {
	columns, rows := []string{"n"}, []string{}
	for i := range f.Args {
		columns = append(columns, fmt.Sprint("c", i))
	}
	for n := range 4 {
		rows = append(rows, "("+strings.Join(append([]string{fmt.Sprint(n)}, w.values(f.Args)...), ", ")+")")
	}
	call := fmt.Sprintf("%s(%s)", f.Name, strings.Join(columns[1:], ", "))
	switch last := len(f.Args) - 1; {
	case f.OrderedSet:
		direct := strings.Join(w.values(f.Args[:last]), "")
		call = fmt.Sprintf("%s(%s) WITHIN GROUP (ORDER BY c%d)", f.Name, direct, last)
	case f.Name == "ntile": // Its argument is for the whole partition.
		call = fmt.Sprintf("ntile(%s) OVER (ORDER BY n)", w.value(f.Args[0]))
	case f.Window:
		call += " OVER (ORDER BY n)"
	case last < 0:
		call = f.Name + "(*)"
	}
	return fmt.Sprintf("SELECT %s FROM (VALUES %s) v (%s)", call, strings.Join(rows, ", "), strings.Join(columns, ", "))
}

// refusedOpenly reports whether a difference is only in how a senseless call fails, or is a missing feature.
func refusedOpenly(sql string, got, want outcome) bool {
	if got.err == nil {
		return false
	}
	badData := strings.HasPrefix(got.err.Code, "22")
	// PostgreSQL does not look at a unit or a zone beside an infinity, and gives an infinity an age.
	return got.err.Code == "0A000" || badData && strings.Contains(sql, "infinity'::") && want.err == nil ||
		badData && want.err != nil && (strings.HasPrefix(want.err.Code, "22") || want.err.Code == "0A000")
}

// TestEveryFunction calls each overload of each built-in function and operator.
func TestEveryFunction(t *testing.T) {
	p := newPair(t, startPostgres(t))
	p.check(t, "setup", "SET statement_timeout = '5s'")
	for _, f := range fn.NewRegistry().All() {
		if f.Name == "<>" && f.Args[0] == types.ACLItem || f.Name == "random_normal" || f.Is(fn.Chance) {
			continue // PostgreSQL 15 has no such function.
		}
		// Each has its own sequence, so that a new function changes no other's calls.
		signature := crc32.ChecksumIEEE(fmt.Append(nil, f.Name, f.Args))
		w := &callWriter{Rand: rand.New(rand.NewPCG(*seed, uint64(signature)))}
		for range *callsEach {
			sql := w.query(f)
			if f.Volatility == fn.Volatile || len(f.Args) == 0 && f.Volatility == fn.Stable {
				sql = fmt.Sprintf("SELECT pg_typeof(x), x IS NULL FROM (%s) s (x)", sql)
			}
			got, want := send(t, p.probdb, sql), send(t, p.postgres, sql)
			if differs := difference(got, want); differs != "" && !refusedOpenly(sql, got, want) {
				t.Errorf("seed %d: %s\n%s", *seed, sql, differs)
			}
		}
	}
}
