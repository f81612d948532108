package explorer

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

func TestEachStatementTellsItsFate(t *testing.T) {
	c := logIn(t, harness.Start(t, withHTTP), "")
	c.query("CREATE TABLE n (i int)")
	const add = "INSERT INTO n VALUES (1);"
	const nested = "BEGIN;" + add + "SAVEPOINT a;" + add + "SAVEPOINT a; RELEASE a; ROLLBACK TO a; COMMIT"
	for script, want := range map[string]string{
		add + "SELECT 1":                       "committed,",
		add + "SELECT nope":                    "rolled back",
		add + "COMMIT;" + add + "SELECT 1 / 0": "committed,,rolled back",
		"BEGIN;" + add:                         ",rolled back",
		nested:                                 ",committed,,rolled back,,,,",
	} {
		var fates []string
		for _, result := range c.call("query", object{"sql": script})["results"].([]any) {
			fates = append(fates, at(result, "fate").(string))
		}
		if got := strings.Join(fates, ","); got != want {
			t.Errorf("%s: %s, want %s", script, got, want)
		}
	}
}

func TestThePlanDecidesOnAHistogram(t *testing.T) {
	c := logIn(t, harness.Start(t, harness.WithDemo, withHTTP), "")
	c.query(`CREATE TABLE coin AS SELECT i, 0.5::probability AS p FROM generate_series(1, 1090) i;
		CREATE TABLE die (roll int, face int, p probability) WITH (exclusive = 'roll');
		INSERT INTO die VALUES (1, 2, 0.5), (1, 4, 0.5), (2, 6, 0.5)`)
	const counts = "(SELECT i % 2 AS odd, count(*) AS n FROM coin WHERE i <= 2 OR i = 4 GROUP BY 1) c"
	for sql, mean := range map[string]float64{ // 0 where there is none.
		"SELECT n, prob() FROM (SELECT count(*) AS n FROM coin) c GROUP BY n":                       545,
		"WITH c AS (SELECT count(*) AS n FROM coin WHERE i < 5) SELECT n, prob() FROM c GROUP BY n": 2,
		"SELECT (SELECT count(*) FROM coin WHERE i < 5) AS n, prob() GROUP BY n":                    2,
		"SELECT face, prob() FROM die WHERE roll = 1 GROUP BY face":                                 3,
		"SELECT n, prob() FROM " + counts + " WHERE odd = 0 GROUP BY n":                             4.0 / 3,
		"SELECT n, prob() FROM " + counts + " GROUP BY n":                                           0,
		"SELECT face, prob() FROM die GROUP BY face":                                                0,
		"SELECT i, prob() FROM coin WHERE i <= 2 GROUP BY i":                                        0,
		"SELECT * FROM sample_worlds(2000) w, (SELECT count(*) FROM coin) c":                        545,
	} {
		all := at(c.query(sql), "results", 0, "histograms").([]any)
		if mean == 0 && len(all) > 0 ||
			mean > 0 && (len(all) != 1 || math.Abs(at(all, 0, "mean").(float64)/mean-1) > 0.01) {
			t.Errorf("%s has the histograms %.300v, want a mean of %v", sql, fmt.Sprint(all), mean)
		}
	}
}

// callAs makes a call whose response is no object.
func callAs[Response any](c *client, name string, body any) (response Response) {
	c.Helper()
	status, text := c.post(name, body, nil)
	if status != http.StatusOK {
		c.Fatalf("%s: %s", name, text)
	}
	harness.Must(c, json.Unmarshal(text, &response))
	return response
}

func TestExportsAreWhole(t *testing.T) {
	c := logIn(t, harness.Start(t, harness.WithDemo, withHTTP), "")
	export := func(sql, format string) string {
		return callAs[string](c, "export", object{"run": c.query(sql)["run"], "format": format})
	}
	const mixed = `SELECT '=1+1' AS a, 'x,"y' AS a, -1 / 3::float8 AS n, NULL AS z, true AS b, prob()
		FROM r WHERE x = 'a1'`
	for format, want := range map[string]string{
		"csv": `"a","a","n","z","b","prob"` + "\r\n" + `"'=1+1","x,""y",-0.3333333333333333,,"t",0.3`,
		"json": "[\n" + `{"a": "=1+1", "a_2": "x,\"y", "n": -0.3333333333333333, "z": null, "b": true, "prob": 0.3}` +
			"\n]",
	} {
		if got := strings.TrimSpace(export(mixed, format)); got != want {
			t.Errorf("%s is %s, want %s", format, got, want)
		}
	}
	long := export("SELECT i, repeat('x', i) FROM generate_series(1, 2500) i", "csv")
	if strings.Count(long, "\n") != 2501 || !strings.Contains(long, strings.Repeat("x", 2500)) {
		t.Error("a long result is cut short")
	}
}

func TestTheSidebarListsWhatCanBeRead(t *testing.T) {
	s := harness.Start(t, harness.WithDemo, withHTTP)
	harness.Exec(t, s.Connect(t), `CREATE ROLE reader LOGIN; CREATE SCHEMA shut; CREATE TABLE shut.kept (i int);
		CREATE VIEW some_rows AS SELECT x FROM r; CREATE VIEW numbers AS SELECT prob() FROM r;
		GRANT SELECT ON shut.kept, some_rows, numbers TO reader`)
	c, got := logIn(t, s, "reader"), ""
	for _, table := range callAs[[]object](c, "tables", object{}) {
		got += fmt.Sprint(table["name"], " ", table["uncertain"], ";")
	}
	if want := "numbers false;some_rows true;"; got != want {
		t.Errorf("the tables are %s, want %s", got, want)
	}
	functions := fmt.Sprint(callAs[[][]string](c, "functions", object{}))
	if !strings.Contains(functions, "prob_given") {
		t.Errorf("the functions are %s", functions)
	}
}

func TestEveryRowCanBeRanked(t *testing.T) {
	c := logIn(t, harness.Start(t, withHTTP), "")
	c.query("CREATE TABLE many AS SELECT i, 1e-4::probability AS p FROM generate_series(1, 6000) i")
	c.open("SELECT prob() FROM many")
	if n := len(c.call("view", object{"ranked": 7000})["ranking"].([]any)); n != 6000 {
		t.Errorf("%d rows are ranked", n)
	}
}
