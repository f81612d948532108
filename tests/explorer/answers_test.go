package explorer

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/probdb/probdb/internal/exec/probability"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/tests/harness"
)

const drafts = `CREATE TABLE pick (player text, kind text, worth int, p probability) WITH (exclusive = 'player');
	INSERT INTO pick VALUES ('ann', 'star', 9, 0.15), ('ann', 'role', 4, 0.55), ('ann', 'bust', -1, 0.3),
		('bob', 'star', 8, 0.05), ('bob', 'role', 3, 0.4), (NULL, 'role', 2, 0.25);
	CREATE TABLE seen (player text, p probability);
	INSERT INTO seen VALUES ('ann', 0.5), ('ann', 0.7), ('bob', 0.9)`

const noBust = "NOT EXISTS (SELECT FROM pick WHERE kind = 'bust')"

// aggregateCalls returns a call of each aggregate over possible worlds, with a call that gives
// the number that its panel must show.
func aggregateCalls(t *testing.T) map[string]string {
	arguments := map[string]string{
		"prob_given": noBust, "prob_approx": "0.02", "prob_sampled": "1000", "expected_sum": "worth",
		"expected_influence": "worth", "proofs": "2",
	}
	calls := map[string]string{"prob(worth > 3)": "prob(worth > 3)", "1 - prob()": "prob()"}
	for _, f := range probability.Functions() {
		if f.Syntax == fn.Special || f.Name != f.PerWorld.Name || f.Has(fn.NeedsPaperClass) {
			continue
		}
		call := f.Name + "(" + arguments[f.Name] + ")"
		switch {
		case f.Has(fn.Expectation) && f.Has(fn.ShowsRows):
			calls[call] = "expected_sum(worth)"
		case f.Has(fn.Expectation | fn.TakesEvidence):
			calls[call] = call
		default:
			calls[call] = "prob()"
		}
	}
	if len(calls) < 18 {
		t.Fatalf("only %d calls", len(calls))
	}
	return calls
}

func (c *client) query(sql string) object {
	c.Helper()
	run := c.call("query", object{"sql": sql})
	if run["error"] != nil {
		c.Fatalf("%s: %v", sql, run["error"])
	}
	return run
}

func numberOf(t testing.TB, text any) float64 {
	number, err := strconv.ParseFloat(text.(string), 64)
	harness.Must(t, err)
	return number
}

// panels returns the number that the panel shows for the first column of each row of one statement.
func (c *client) panels(sql string, statement int) (values []float64) {
	c.Helper()
	for _, row := range at(c.query(sql), "results", statement, "rows").([]any) {
		outline := c.call("open", object{"statement": statement, "key": at(row, "key"), "column": 0})
		value, ok := c.call("view", object{"ranked": 10})["p"].(float64)
		if !ok {
			c.Fatalf("%s: %v", sql, outline)
		}
		values = append(values, value)
	}
	return values
}

func (c *client) expectPanels(sql, reference string) {
	c.Helper()
	rows, got := at(c.query(reference), "results", 0, "rows").([]any), c.panels(sql, 0)
	if len(got) != len(rows) || len(rows) == 0 {
		c.Fatalf("%s has %d rows, want %d", sql, len(got), len(rows))
	}
	for i, row := range rows {
		if want := numberOf(c, at(row, "cells", 0)); math.Abs(got[i]-want) > 1e-9 {
			c.Errorf("%s: the panel of row %d has %v, want %v", sql, i, got[i], want)
		}
	}
}

func TestThePanelHasTheRowsNumber(t *testing.T) {
	s := harness.Start(t, harness.WithDemo, withHTTP)
	harness.Exec(t, s.Connect(t), drafts)
	c := logIn(t, s, "")
	for call, reference := range aggregateCalls(t) {
		for _, shape := range []string{
			"SELECT %s FROM pick JOIN seen USING (player)",
			"SELECT %s FROM pick GROUP BY player ORDER BY player",
			"SELECT %s FILTER (WHERE kind = 'star') FROM pick GROUP BY player ORDER BY player",
			"SELECT %s FROM pick GROUP BY ROLLUP (player, kind) ORDER BY player, kind, grouping(player, kind)",
			"SELECT %s, kind FROM pick WHERE given(EXISTS (SELECT FROM pick WHERE worth > 3)) " +
				"GROUP BY 2 ORDER BY 2 LIMIT 2",
		} {
			if !strings.HasPrefix(call, "shapley") || !strings.Contains(shape, "given") {
				c.expectPanels(fmt.Sprintf(shape, call), fmt.Sprintf(shape, reference))
			}
		}
	}
	c.expectPanels("SELECT cotable_graph() FROM r JOIN s USING (x)", "SELECT prob() FROM r JOIN s USING (x)")
	c.expectPanels("SELECT cooccurrence_graph() FROM r JOIN s USING (x)", "SELECT prob() FROM r JOIN s USING (x)")
	for _, sql := range []string{
		"SELECT prob(), x FROM r JOIN s USING (x) JOIN t USING (y) GROUP BY x HAVING prob() > 0.05 ORDER BY 1 LIMIT 2",
		"SELECT prob(), (SELECT count(*) FROM seen) AS n GROUP BY n ORDER BY n",
		"SELECT prob(), n FROM (SELECT sum(worth) AS n FROM pick) s GROUP BY n ORDER BY n",
		"SELECT expected_sum(n * n) FROM (SELECT sum(worth) AS n FROM pick) s",
		"SELECT expected_count() FROM pick WHERE false",
		"SELECT prob(), rank() OVER (ORDER BY prob()), upper(player), 'x' FROM seen GROUP BY 3, 4 ORDER BY 3",
		"SELECT prob(), species, photo FROM sighting GROUP BY photo ORDER BY photo LIMIT 2",
		"SELECT prob(), unnest(ARRAY[player, 'all']) FROM seen GROUP BY 2 ORDER BY 2",
		"SELECT prob() FROM seen WHERE chance(0.5, player) GROUP BY player ORDER BY player",
		`SELECT prob_given(EXISTS (SELECT FROM pick o WHERE o.player = l.player AND worth > 0))
			FROM pick l WHERE player > '' GROUP BY player, kind ORDER BY player, kind`,
		reach,
	} {
		c.expectPanels(sql, sql)
	}
}

const reach = `WITH RECURSIVE reached(node) AS (SELECT 'a' UNION SELECT dst FROM reached JOIN link ON src = node)
	SELECT prob(), node FROM reached GROUP BY node ORDER BY node DESC`

func TestThePanelHasTheDataThatTheRowSaw(t *testing.T) {
	s := harness.Start(t, withHTTP)
	c := logIn(t, s, "")
	const ask, fresh = "SELECT prob() FROM coin;", "CREATE TABLE coin AS SELECT 0.5::probability AS p;"
	c.query(fresh)
	for _, x := range []struct {
		script    string
		statement int
		want      float64
	}{
		{"BEGIN; UPDATE coin SET p = 0.2;" + ask + "ROLLBACK", 2, 0.2},
		{ask + "UPDATE coin SET p = 0.9;" + ask, 0, 0.5},
		{"DROP TABLE coin;" + fresh + ask + "INSERT INTO coin VALUES (0.5); DROP TABLE coin", 2, 0.5},
	} {
		if got := c.panels(x.script, x.statement); got[0] != x.want {
			t.Errorf("%s: the panel has %v, want %v", x.script, got, x.want)
		}
	}
}

// A mark must give what its SQL does, and an influence what influence() does.
func TestEvidenceAndInfluenceMatchSQL(t *testing.T) {
	s := harness.Start(t, withHTTP)
	c, conn := logIn(t, s, ""), s.Connect(t)
	harness.Exec(t, conn, drafts)
	for call, influence := range map[string]string{
		"prob()": "influence(1)", "expected_sum(worth)": "expected_influence(worth, 1)",
	} {
		const from = " FROM pick JOIN seen USING (player) WHERE worth > 0 AND given(" + noBust + ")"
		rows := int(c.open("SELECT " + call + from)["rows"].(float64))
		view := c.call("view", object{"ranked": rows})
		got := at(view, "rows", fmt.Sprint(at(view, "ranking", 0)), "influence").(float64)
		want := harness.Value[float64](t, conn, "SELECT ("+influence+"->0->>'value')::float8"+from)
		if math.Abs(got-want) > 1e-9 {
			t.Errorf("%s: the most influence is %v, want %v", call, got, want)
		}
		marked := 0
		for row, leaf := range view["rows"].(object) {
			exists := at(leaf, "exists").(string)
			if exists == "" {
				continue
			}
			marked++
			for present, condition := range map[bool]string{true: exists, false: "NOT " + exists} {
				got := c.call("view", object{"marks": object{row: present}})
				err := conn.QueryRow(t.Context(), "SELECT "+call+from+" AND given("+condition+")").Scan(&want)
				if p, ok := got["p"].(float64); err != nil && got["code"] != harness.Code(err) ||
					err == nil && (!ok || math.Abs(p-want) > 1e-9) {
					t.Errorf("%s given %s is %v, want %v, %v", call, condition, got, want, err)
				}
			}
		}
		if marked != rows-2 { // Two rows of seen are alike.
			t.Errorf("%d of %d rows have SQL", marked, rows)
		}
	}
}

func TestWhatCannotBeOpenedSaysWhy(t *testing.T) {
	c := logIn(t, harness.Start(t, harness.WithDemo, withHTTP), "")
	c.query("CREATE VIEW likely AS SELECT x, prob() FROM r GROUP BY x")
	for sql, refused := range map[string]bool{
		"SELECT prob_sampled(9) FROM r WHERE random() < 0.5":  true,
		"SELECT * FROM likely":                                true,
		"SELECT (SELECT prob() FROM r)":                       true,
		"SELECT prob() FROM r UNION ALL SELECT prob() FROM t": true,
		"SELECT DISTINCT prob() FROM r GROUP BY x":            true,
		"SELECT prob() FROM r GROUP BY ROLLUP (x)":            false,
		"SELECT * FROM r":                                     false,
	} {
		if refusal := at(c.query(sql), "results", 0, "refusal"); (refusal != "") != refused {
			t.Errorf("%s has the refusal %q", sql, refusal)
		}
	}
}
