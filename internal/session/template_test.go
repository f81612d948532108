package session

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// outcome runs a text, and returns its rows or its error.
func outcome(t *testing.T, conn *Conn, sql string) string {
	results, err := conn.Query(t.Context(), sql)
	if err != nil {
		return pgerr.From(err).Code + " " + pgerr.From(err).Message
	}
	var out strings.Builder
	for _, r := range results {
		fmt.Fprintln(&out, r.Tag)
		for row := range r.Rows.N {
			for i, field := range r.Fields {
				text, _ := r.Text(row, i)
				fmt.Fprintln(&out, field.Name, field.Type, text)
			}
		}
	}
	return out.String()
}

func TestPositionsReferToTheOriginalText(t *testing.T) {
	const sql = "UPDATE t SET a = a + 12345, b = b - 1 WHERE here = 77"
	text, _ := liftIntegers(sql)
	if got := originalOffset(text, sql, strings.Index(text, "here")); got != strings.Index(sql, "here") {
		t.Errorf("got offset %d", got)
	}
}

// A comment keeps a text from a template, so the second session parses and plans every statement.
func TestTemplatesChangeNoOutcome(t *testing.T) {
	shared, plain, rng := open(t, zap.NewNop()), open(t, zap.NewNop()), rand.New(rand.NewPCG(3, 0))
	both := func(sql string) {
		t.Helper()
		if got, want := outcome(t, shared, sql), outcome(t, plain, sql+" -- ."); got != want {
			t.Fatalf("%s\ngot  %s\nwant %s", sql, got, want)
		}
	}
	both("CREATE TABLE t1 (id int PRIMARY KEY, s smallint, n numeric(6, 1), f real, x text)")
	both("CREATE TABLE u (k bigint, p probability)")
	texts := map[string]bool{ // Whether each has a template.
		"INSERT INTO t1 VALUES (#, #, #, #, #)":              true,
		"INSERT INTO u VALUES (#, #), (#, #);":               true,
		"UPDATE t1 SET s = s + #, n = n - # WHERE t1.id = #": true,
		"DELETE FROM t1 WHERE id=# AND f > #":                true,
		"SELECT * FROM t1 WHERE f <= # AND n <> #":           true,
		"SELECT k, prob() FROM u WHERE k < # GROUP BY k":     true,
		"SELECT * FROM t1 WHERE id > # ORDER BY #":           false,
		"SELECT #, id FROM t1 LIMIT #":                       false,
		"SELECT id FROM t1 WHERE x = #":                      false,
		"SELECT id FROM t1 WHERE n < #.5 OR n < 1e#":         false,
		"SELECT k FROM u, t1 WHERE id = # ORDER BY k":        false,
	}
	values := []string{"0", "1", "1", "2", "3", "007", "-1", "-2", "32767", "2147483647", "2147483648", "-2147483648"}
	fill := func(text string) string {
		for strings.Contains(text, "#") {
			text = strings.Replace(text, "#", values[rng.IntN(1+rng.IntN(len(values)))], 1)
		}
		return text
	}
	order := slices.Sorted(maps.Keys(texts))
	for round := range 150 {
		for _, text := range order {
			both(fill(text))
		}
		if round == 100 {
			both("ALTER TABLE t1 ADD COLUMN later int DEFAULT 4")
		}
	}
	for text, want := range texts {
		sql := strings.ReplaceAll(text, "#", "1")
		shared.session.templates = nil
		both(sql)
		both(sql)
		lifted, _ := liftIntegers(sql)
		if known := shared.session.templates[lifted]; (known != nil && known.statement != nil) != want {
			t.Errorf("%s: want a template: %v", text, want)
		}
	}
	const query = "SELECT s FROM t1 WHERE id = 12345 AND n = 1"
	both(query)
	both(query)
	both("ALTER TABLE t1 DROP COLUMN n")
	if _, err := shared.Query(t.Context(), query); err == nil || pgerr.From(err).Position != len(query)-4 {
		t.Errorf("got %#v, want an error at n", err)
	}
}
