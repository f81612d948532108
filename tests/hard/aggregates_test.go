package hard

import (
	"fmt"
	"math"
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

// Aggregates over the same rows, in different subqueries, must agree with the same
// aggregates in one subquery, and with no time to write them out.
func TestCorrelatedAggregates(t *testing.T) {
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, `CREATE TABLE vote (voter int, party int, p probability) WITH (exclusive = 'voter');
		INSERT INTO vote SELECT v, party, (ARRAY[0.5, 0.3, 0.2 - v % 2 * 0.1])[1 + (v + party) % 3]
		FROM generate_series(1, 40) v, generate_series(0, 2) party ORDER BY (v * 37 + party * 11) % 41;
		CREATE TABLE seen (kind int, p probability);
		INSERT INTO seen SELECT i % 3, 0.1 + i % 8 / 10.0 FROM generate_series(1, 60) i;
		CREATE VIEW tally AS SELECT party, count(*) AS n FROM vote GROUP BY party`)
	const counts = `(SELECT count(*) FILTER (WHERE party = 0) a, count(*) FILTER (WHERE party = 1) b, count(*) ` +
		`FILTER (WHERE party = 2) c FROM vote) q`
	for apart, together := range map[string]string{
		"WHERE (SELECT count(*) FROM vote WHERE party = 0) > (SELECT count(*) FROM vote WHERE party = 1)": "FROM " +
			counts + " WHERE a > b",
		"FROM tally WHERE n > 16": "FROM " + counts + " WHERE greatest(a, b, c) > 16",
		"FROM vote WHERE voter = 1 AND party = 2 AND (SELECT n FROM tally WHERE party = 0) = (SELECT n FROM tally " +
			"WHERE party = 1)": `FROM (SELECT
			count(*) FILTER (WHERE party = 0) a, count(*) FILTER (WHERE party = 1) b, count(*) FILTER (WHERE voter = 1 AND party = 2) c FROM vote) q
			WHERE a = b AND a > 0 AND c = 1`,
		"WHERE 3 * (SELECT count(*) FROM seen WHERE kind = 0) > (SELECT count(*) FROM seen)": `FROM (SELECT
			count(*) FILTER (WHERE kind = 0) a, count(*) b FROM seen) q WHERE 3 * a > b`,
	} {
		want := harness.Value[float64](t, conn, "SELECT prob() "+together)
		for _, call := range []string{"prob()", "exp(log_prob())", "prob_given(EXISTS (SELECT))"} {
			if got := harness.Value[float64](t, conn, fmt.Sprintf("SELECT %s %s", call, apart)); math.Abs(got-want) >
				1e-9*want || want == 0 {
				t.Errorf("%s %s: got %v, want %v", call, apart, got, want)
			}
		}
	}
}
