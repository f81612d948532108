package server_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/tests/harness"
)

func TestPsql(t *testing.T) {
	file := filepath.Join(t.TempDir(), "likes.csv")
	harness.Must(t, os.WriteFile(file, []byte("x,who,p\r\na1,owl,0.5\r\nb1,owl,0.5\r\n"), 0o600))
	out, err := harness.Start(t, harness.WithDemo).Psql(t, `CREATE TABLE likes (x text, who text, p probability);
\copy likes FROM '`+file+`' CSV HEADER
COPY likes FROM STDIN;
a2	bat	0.25
a2	bee	1.5
\.
\set FETCH_COUNT 1
SELECT who, round(prob()::numeric, 2) AS chance FROM r JOIN likes USING (x) GROUP BY who;
SELECT nothing FROM likes;
`, "-A")
	harness.Must(t, err)
	for _, want := range []string{
		"COPY 2\n", "COPY likes, line 2, column p", "who|chance\nowl|0.32\n(1 row)\n",
		`column "nothing" does not exist`,
	} {
		if !strings.Contains(out, want) {
			t.Errorf("the output lacks %q:\n%s", want, out)
		}
	}
}

func TestProbabilityInEveryQueryMode(t *testing.T) {
	conn := harness.Start(t, harness.WithDemo).Connect(t)
	for _, mode := range []pgx.QueryExecMode{pgx.QueryExecModeCacheStatement, pgx.QueryExecModeCacheDescribe,
		pgx.QueryExecModeDescribeExec, pgx.QueryExecModeExec, pgx.QueryExecModeSimpleProtocol} {
		for x, want := range map[string]float64{"a1": 0.021, "b1": 0.14, "a2": 0.11616, "zz": 0} {
			got := harness.Value[float64](t, conn,
				"SELECT prob() FROM r JOIN s USING (x) JOIN t USING (y) WHERE x = $1", mode, x)
			if math.Abs(got-want) > 1e-12 {
				t.Errorf("%s, x = %s: got %v, want %v", mode, x, got, want)
			}
		}
	}
}

// TestCopyRoundTrips sends enough rows to be parsed in many pieces.
func TestCopyRoundTrips(t *testing.T) {
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, `CREATE TABLE source AS
		SELECT g AS id, CASE WHEN g % 7 > 0 THEN repeat(E'é,"\\\n\r\t', g % 3) || g END AS label, (g / 30000.0)::probability AS p,
		       date '2030-01-01' + g AS day, g / 7.0 AS amount, ARRAY[g::text, NULL, 'a b'] AS parts, g % 2 = 0 AS even
		FROM generate_series(1, 30000) g`)
	for _, options := range []string{
		"FORMAT text", "FORMAT csv, HEADER", `FORMAT csv, ESCAPE '\', DELIMITER ';'`, "FORMAT binary",
		"ENCODING 'LATIN1'",
	} {
		harness.Exec(t, conn, "DROP TABLE IF EXISTS target; CREATE TABLE target (LIKE source)")
		var data bytes.Buffer
		_, err := conn.PgConn().CopyTo(t.Context(), &data, fmt.Sprintf("COPY source TO STDOUT (%s)", options))
		harness.Must(t, err)
		tag, err := conn.PgConn().CopyFrom(t.Context(), &data, fmt.Sprintf("COPY target FROM STDIN (%s)", options))
		harness.Must(t, err)
		if lost := harness.Value[int](t, conn, "SELECT count(*) FROM (TABLE source EXCEPT TABLE target) d"); lost !=
			0 || tag.RowsAffected() != 30000 {
			t.Errorf("%s: %s, and %d rows differ", options, tag, lost)
		}
	}
}
