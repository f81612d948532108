package foreign

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/tests/harness"
)

var (
	firstSeed = flag.Uint64("foreign.seed", 1, "the first seed of the random tables")
	seeds     = flag.Uint64("foreign.seeds", 20, "how many pairs of random tables each encoding gets")
)

// family is remote types, the local types that they may be declared as, and values for both.
type family struct {
	remote, local, values []string
	expressions           []string // Of a column $, with the column's own type or near it.
}

var (
	words = []string{"a", "A", "b", "B", "a ", "", "ab", "abc", "é", "É", "€", "ÿ", "NULL", "a_", "10", "9"}
	texts = []string{"$", "$", "left($, 1)", "$ || 'x'", "btrim($, 'é')", "substr($, 2)", "nullif($, 'a')",
		"replace($, 'a', 'b')", "coalesce($, 'A')", "length($)::text", "strpos($, 'b')::text"}
	numbers = []string{"$", "$", "$ + 1", "-$", "abs($)", "$ * 2", "nullif($, 1)", "$::numeric", "$::float8"}

	families = []family{
		{[]string{"text", `text COLLATE "C"`, `text COLLATE "POSIX"`, "text COLLATE blind", `text COLLATE "und-x-icu"`,
			"varchar(4) COLLATE blind", "varchar", "char(4)", "name", "word"},
			[]string{"text", "text", "varchar", "varchar(4)", "char(4)", "char(5)"}, words, texts},
		{[]string{"text", "varchar(3)", "char(3)"}, []string{"varchar(2)", "char(2)"}, words[:8], texts},
		{[]string{"inet", "cidr"}, []string{"text"}, []string{"10.0.0.1", "9.0.0.1", "10.0.0.0/8", "::1"}, texts},
		{[]string{"bool", "size"}, []string{"text", "char(1)"}, []string{"t", "f"}, texts},
		{[]string{"int2", "int8", "numeric", "real", "float8", "text"},
			[]string{"int2", "int4", "int8", "numeric", "float8", "real"},
			[]string{"0", "1", "-1", "2", "10"}, numbers},
		{[]string{"numeric", "numeric(3, 1)", "real", "float8", "text"},
			[]string{"int4", "numeric", "numeric(4, 0)", "float8", "real"},
			[]string{"0.1", "1.4", "1.5", "1", "1.0", "NaN"}, numbers},
		{[]string{"date", "timestamp", "timestamptz", "text"}, []string{"date", "timestamp", "timestamp(0)"},
			[]string{"2020-01-01", "2020-01-01 23:59:59.7", "2020-01-02", "infinity"}, []string{"$"}},
	}
)

// oddities are a collation that ignores case, a domain with it, an enum, and settings that no statement may depend on.
const oddities = `CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
	CREATE DOMAIN word AS text COLLATE blind; CREATE TYPE size AS ENUM ('t', 'f');
	ALTER ROLE CURRENT_USER SET array_nulls = off; ALTER ROLE CURRENT_USER SET datestyle = 'SQL, DMY';
	ALTER ROLE CURRENT_USER SET timezone = 'Asia/Tokyo'; ALTER ROLE CURRENT_USER SET extra_float_digits = -5`

type drawing struct {
	*rand.Rand
	family
}

func (d drawing) pick(choices ...string) string { return choices[d.IntN(len(choices))] }

func (d drawing) value() string {
	if d.IntN(8) == 0 {
		return "NULL"
	}
	return types.QuoteLiteral(d.pick(d.values...))
}

func (d drawing) expression(column string) string {
	return "(" + strings.ReplaceAll(d.pick(d.expressions...), "$", column) + ")"
}

// query reads the tables r and s, and the local table here.
func (d drawing) query(isText bool) string {
	r, s := d.expression("r.v"), d.expression("s.v")
	compare, constant := d.pick("=", "=", "<>", "<", ">=", "IS NOT DISTINCT FROM"), d.value()
	if isText && d.IntN(4) == 0 {
		constant = d.pick("'ж'", "'10.0.0.1'", "'10.0.0.1/32'")
	}
	if isText && d.IntN(8) == 0 {
		return fmt.Sprintf("SELECT id FROM r WHERE %s LIKE %s", r, d.pick("'a%'", "'_'", "'%É'", "'a_'"))
	}
	return d.pick(
		fmt.Sprintf("SELECT id FROM r WHERE %s %s %s", r, compare, constant),
		fmt.Sprintf("SELECT id FROM r WHERE %s %s (%s, %s, NULL)", r, d.pick("IN", "NOT IN"), constant, d.value()),
		fmt.Sprintf("SELECT r.id, s.id FROM r %s JOIN s ON %s %s %s", d.pick("", "LEFT"), r, compare, s),
		fmt.Sprintf("SELECT id FROM r WHERE %s EXISTS (SELECT FROM s WHERE %s = %s)", d.pick("", "NOT"), r, s),
		fmt.Sprintf("SELECT r.id, here.id FROM here JOIN r ON %s = here.v", r),
		fmt.Sprintf("SELECT min(id), count(*) FROM r GROUP BY %s", r),
		fmt.Sprintf("SELECT count(DISTINCT %s), min(%[1]s) = %s, max(%[1]s) > %[2]s FROM r", r, constant),
		fmt.Sprintf("SELECT id FROM r ORDER BY %s %s, id LIMIT 3", r, d.pick("", "DESC")),
		fmt.Sprintf("SELECT s.id, round(prob()::numeric, 9) FROM r JOIN s ON %s = %s GROUP BY 1", r, s),
		fmt.Sprintf("SELECT round(prob()::numeric, 9) FROM r JOIN s ON %s = %s WHERE r.v <> %s", r, s, constant),
		"SELECT id, v FROM r")
}

// outcome returns a query's sorted rows, or its SQLSTATE.
func outcome(t *testing.T, conn *pgx.Conn, sql string) (rows []string, code string) {
	results, err := conn.PgConn().Exec(t.Context(), sql).ReadAll()
	if err != nil {
		return nil, harness.Code(err)
	}
	for _, row := range results[len(results)-1].Rows {
		rows = append(rows, fmt.Sprintf("%q", row))
	}
	slices.Sort(rows)
	return rows, ""
}

// copyText loads a local table with the text that the server prints for a remote one, which is what the rows of a
// foreign table are by definition. It returns the SQLSTATE if a value does not fit.
func copyText(t *testing.T, remote, local *pgx.Conn, table string) string {
	var text strings.Builder
	_, err := remote.PgConn().CopyTo(t.Context(), &text, "COPY "+table+" TO STDOUT")
	harness.Must(t, err)
	_, err = local.PgConn().CopyFrom(t.Context(), strings.NewReader(text.String()), "COPY unsent."+table+" FROM STDIN")
	return harness.Code(err)
}

// TestSentAndUnsentPlansAgree runs random queries on foreign tables, and on local copies of them.
func TestSentAndUnsentPlansAgree(t *testing.T) {
	a := attach(t, "CREATE DATABASE western ENCODING 'WIN1252' TEMPLATE template0", "")
	for _, database := range []string{"postgres", "western"} {
		remote, err := pgx.Connect(t.Context(), a.postgres.DSN()+"&client_encoding=UTF8&timezone=UTC&datestyle=ISO"+
			"&extra_float_digits=1&dbname="+database)
		harness.Must(t, err)
		harness.Exec(t, remote, oddities)
		harness.Exec(t, a.local, "ALTER SERVER dw OPTIONS (SET dbname '"+database+"')")
		answered := 0
		for seed := *firstSeed; seed < *firstSeed+*seeds && !t.Failed(); seed++ {
			answered += compareTables(t, remote, a.local, seed)
		}
		if answered < int(*seeds)*10 {
			t.Errorf("only %d queries had answers to compare", answered)
		}
		harness.Must(t, remote.Close(t.Context()))
	}
}

func compareTables(t *testing.T, remote, local *pgx.Conn, seed uint64) (answered int) {
	d := drawing{Rand: rand.New(rand.NewPCG(seed, 0))}
	d.family = families[max(0, d.IntN(len(families)+4)-4)]
	harness.Exec(t, local, "DROP SCHEMA IF EXISTS sent, unsent CASCADE; CREATE SCHEMA sent; CREATE SCHEMA unsent;"+
		"DROP TABLE IF EXISTS public.here")
	declared, fits := "", true
	for _, table := range []string{"r", "s"} {
		remoteType, localType := d.pick(d.remote...), d.pick(d.local...)
		declared += fmt.Sprintf(" %s is %s as %s;", table, remoteType, localType)
		sql := fmt.Sprintf("DROP TABLE IF EXISTS %s; CREATE TABLE %[1]s (id int, v %s, p float8);", table, remoteType)
		for id := range 10 {
			sql += fmt.Sprintf("INSERT INTO %s VALUES (%d, %s, 0.%d);", table, id, d.value(), 1+d.IntN(9))
		}
		harness.Exec(t, remote, sql)
		harness.Exec(t, local, fmt.Sprintf(`CREATE TABLE unsent.%[1]s (id int, v %[2]s, p probability);
			CREATE FOREIGN TABLE sent.%[1]s (id int, v %[2]s, p probability) SERVER dw OPTIONS (schema_name 'public')`,
			table, localType))
		if want := copyText(t, remote, local, table); want != "" {
			fits = false
			if _, got := outcome(t, local, "SELECT v FROM sent."+table); got != want {
				t.Errorf("seed %d:%s reading it gives %q, want %s", seed, declared, got, want)
			}
		}
	}
	if !fits {
		return 0
	}
	isText := slices.Equal(d.expressions, texts)
	harness.Exec(t, local, "CREATE TABLE public.here AS SELECT id, v FROM unsent.s WHERE id < 4")
	if isText {
		harness.Exec(t, local, "INSERT INTO public.here VALUES (4, 'ж')")
	}
	for range 40 {
		query := d.query(isText)
		want, wantCode := outcome(t, local, "SET search_path = unsent, public;"+query)
		got, code := outcome(t, local, "SET search_path = sent, public;"+query)
		if code != wantCode || !slices.Equal(got, want) {
			t.Errorf("seed %d:%s\n%s\n gives %v %s\n and unsent %v %s",
				seed, declared, query, got, code, want, wantCode)
		}
		if code == "" {
			answered++
		}
	}
	return answered
}

func TestOneRemoteRowIsNeverTwoEvents(t *testing.T) {
	a := attach(t, `CREATE TABLE parent (k int, p float8); CREATE TABLE child () INHERITS (parent);
		CREATE TABLE whole (k int, p float8) PARTITION BY LIST (k);
		CREATE TABLE part1 PARTITION OF whole FOR VALUES IN (1); CREATE TABLE part2 PARTITION OF whole DEFAULT;
		INSERT INTO child VALUES (1, 0.5); INSERT INTO whole VALUES (1, 0.5), (2, 0.5)`, "")
	harness.Exec(t, a.local, strings.ReplaceAll(a.postgres.AttachSQL("again"), "127.0.0.1", "localhost")+
		"CREATE FOREIGN TABLE twin (k int, p probability) SERVER again OPTIONS (table_name 'child')")
	for _, table := range []string{"parent", "child", "whole", "part1", "part2"} {
		harness.Exec(t, a.local, "CREATE FOREIGN TABLE "+table+" (k int, p probability) SERVER dw")
	}
	for tables, want := range map[string]string{
		"parent, child": "0A000", "part2, whole": "0A000", "child, twin": "0A000", "parent, twin": "0A000",
		"part1, part2": "", "whole, twin": "",
	} {
		if _, code := outcome(t, a.local, "SELECT prob() FROM "+tables); code != want {
			t.Errorf("%s gives %q, want %q", tables, code, want)
		}
	}
}

func TestPreparedStatementFollowsTheRemoteTable(t *testing.T) {
	a := attach(t, "CREATE TABLE t AS SELECT 1 AS n", "CREATE FOREIGN TABLE t (n int) SERVER dw;"+
		"PREPARE q AS SELECT n FROM t; EXECUTE q")
	harness.Exec(t, a.remote, "ALTER TABLE t ALTER n TYPE numeric USING 1.4")
	if rows, code := outcome(t, a.local, "EXECUTE q"); code != "22P02" {
		t.Errorf("1.4 as an integer gives %v %s", rows, code)
	}
}

func TestOneProbdbAttachesAnother(t *testing.T) {
	remote, local := harness.Start(t), harness.Start(t).Connect(t)
	harness.Exec(t, remote.Connect(t),
		"CREATE TABLE t (k text, p probability); INSERT INTO t VALUES ('a', 0.5), ('b', 0.5)")
	harness.Exec(t, local, fmt.Sprintf(`CREATE SERVER other FOREIGN DATA WRAPPER postgres_fdw
		OPTIONS (host '127.0.0.1', port '%d'); CREATE USER MAPPING FOR CURRENT_USER SERVER other;
		CREATE FOREIGN TABLE t (k varchar(3), p probability) SERVER other`, remote.Port))
	if p := harness.Value[float64](t, local, "SELECT prob() FROM t WHERE k < 'c'"); p != 0.75 {
		t.Errorf("got %v", p)
	}
}
