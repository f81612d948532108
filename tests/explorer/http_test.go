package explorer

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"strings"
	"testing"

	"github.com/probdb/probdb/internal/server"
	"github.com/probdb/probdb/tests/harness"
)

type object = map[string]any

// client calls the explorer as its page does.
type client struct {
	*testing.T
	url, token string
}

func logIn(t *testing.T, s *harness.Server, user string) *client {
	c := &client{T: t, url: "http://" + s.HTTPAddr().String() + "/api/"}
	c.token = c.call("login", object{"user": user, "database": harness.User})["token"].(string)
	return c
}

func (c *client) post(name string, body any, headers map[string]string) (int, []byte) {
	c.Helper()
	text, err := json.Marshal(body)
	harness.Must(c, err)
	request, err := http.NewRequestWithContext(c.Context(), http.MethodPost, c.url+name, bytes.NewReader(text))
	harness.Must(c, err)
	request.Header.Set("Authorization", "Bearer "+c.token)
	for name, value := range headers {
		request.Header.Set(name, value)
	}
	request.Host = headers["Host"]
	response, err := http.DefaultClient.Do(request)
	harness.Must(c, err)
	defer response.Body.Close()
	text, err = io.ReadAll(response.Body)
	harness.Must(c, err)
	return response.StatusCode, text
}

func (c *client) send(name string, body any, headers map[string]string) (int, object) {
	c.Helper()
	status, text := c.post(name, body, headers)
	var result object
	_ = json.Unmarshal(text, &result) // A refusal may be plain text.
	return status, result
}

func (c *client) call(name string, body any) object {
	c.Helper()
	_, result := c.send(name, body, nil)
	return result
}

// at follows keys and indexes.
func at(value any, path ...any) any {
	for _, step := range path {
		if i, ok := step.(int); ok {
			value = value.([]any)[i]
		} else {
			value = value.(object)[step.(string)]
		}
	}
	return value
}

// open runs a query and opens its first answer.
func (c *client) open(sql string) object {
	c.Helper()
	return c.call("open", object{
		"key": at(c.call("query", object{"sql": sql}), "results", 0, "rows", 0, "key"),
	})
}

func TestOtherSitesAreRefused(t *testing.T) {
	s := harness.Start(t, withHTTP, func(c *server.Config) { c.Explorer.Hosts = []string{"db.example"} })
	c := logIn(t, s, "")
	for _, x := range []struct {
		headers map[string]string
		status  int
	}{
		{nil, 200},
		{map[string]string{"Host": "localhost:1", "Origin": "http://localhost:1"}, 200},
		{map[string]string{"Host": "DB.example"}, 200},
		{map[string]string{"Host": "[::1]:1"}, 200},
		{map[string]string{"Host": "other.example", "Origin": "http://other.example"}, 403},
		{map[string]string{"Host": "localhost.other.example"}, 403},
		{map[string]string{"Origin": "http://other.example"}, 403},
		{map[string]string{"Origin": "http://127.0.0.1:1"}, 403},
		{map[string]string{"Origin": "null"}, 403},
		{map[string]string{"Sec-Fetch-Site": "same-site"}, 403},
	} {
		for _, name := range []string{"login", "query"} {
			if status, _ := c.send(name, object{}, x.headers); status != x.status {
				t.Errorf("%s with %v has status %d, want %d", name, x.headers, status, x.status)
			}
		}
	}
	c.call("logout", nil)
	if status, _ := c.send("query", object{"sql": "SELECT 1"}, nil); status != 401 {
		t.Errorf("a query after the logout has status %d", status)
	}
}

func TestRolesAndLimitsApply(t *testing.T) {
	s := harness.Start(t, harness.WithDemo, withHTTP)
	harness.Exec(t, s.Connect(t),
		`CREATE ROLE reader LOGIN CONNECTION LIMIT 1; ALTER ROLE reader SET statement_timeout = '5s';
		CREATE VIEW shown AS SELECT x FROM r; GRANT SELECT ON shown TO reader;
		GRANT SELECT (x, p) ON s TO reader; GRANT SELECT (y) ON t TO reader`)
	c := logIn(t, s, "reader")
	for what, pair := range map[string][2]any{
		"a table":            {at(c.call("query", object{"sql": "SELECT * FROM r"}), "error", "code"), "42501"},
		"rows behind a view": {c.open("SELECT prob() FROM shown")["code"], "42501"},
		"a hidden column":    {c.open("SELECT prob() FROM s")["code"], "42501"},
		"a hidden p":         {at(c.call("query", object{"sql": "SELECT prob() FROM t"}), "error", "code"), "42501"},
		"a second session":   {c.call("login", object{"user": "reader", "database": harness.User})["code"], "53300"},
		"the role's settings": {
			at(c.call("query", object{"sql": "SHOW statement_timeout"}), "results", 0, "rows", 0, "cells", 0), "5s",
		},
		"a huge request":      {c.call("query", object{"sql": strings.Repeat(" ", 4<<20)})["code"], "08P01"},
		"an open transaction": {c.call("query", object{"sql": "BEGIN"})["rolledBack"], true},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s gives %v, want %v", what, pair[0], pair[1])
		}
	}
}

func TestOpeningAnAnswerWritesNothing(t *testing.T) {
	s := harness.Start(t, harness.WithDemo, withHTTP)
	c := logIn(t, s, "")
	for _, sql := range []string{
		"DELETE FROM t", "WITH d AS (DELETE FROM t) SELECT prob() FROM r", "SELECT prob() INTO made FROM r",
	} {
		run := c.query("BEGIN; " + sql)["run"]
		if code := c.call("open", object{"statement": 1, "key": fmt.Sprint(run, ":0:0")})["code"]; code != "22023" {
			t.Errorf("%s gives %v", sql, code)
		}
	}
	if n := harness.Value[int](t, s.Connect(t), "SELECT count(*) FROM t"); n != 3 {
		t.Errorf("%d rows are left", n)
	}
}

// A what-if must give what the same change to the stored rows would.
func TestWhatIfMatchesAnUpdate(t *testing.T) {
	s := harness.Start(t, harness.WithDemo, withHTTP)
	c, conn := logIn(t, s, ""), s.Connect(t)
	for _, x := range []struct {
		query, update string
		changes       object // Rows are numbered in the order of their tables and values.
		stuck         float64
	}{
		{
			"SELECT prob() FROM r JOIN s USING (x) JOIN t USING (y)", "UPDATE r SET p = (x = 'a1')::int WHERE x < 'b'",
			object{"0": 1, "1": 0}, 0,
		},
		{
			"SELECT prob() FROM link a JOIN link b ON a.dst = b.src",
			"UPDATE link SET p = 0.1 WHERE src = 'a' AND dst = 'b'", object{"0": 0.1}, 1,
		},
		{"SELECT prob() WHERE NOT EXISTS (SELECT FROM sky WHERE day = '2030-06-01')",
			"UPDATE sky SET p = 0.1 WHERE day = '2030-06-01' AND state = 'rain'", object{"0": 0.1}, 1},
		{"SELECT prob() FROM sky WHERE day = '2030-06-01' AND state <> 'storm'",
			"UPDATE sky SET p = CASE state WHEN 'rain' THEN 0.65 ELSE p / 2 END WHERE day = '2030-06-01'",
			object{"0": 0.65}, 1},
	} {
		if outline := c.open(x.query); outline["stuck"] != x.stuck {
			t.Errorf("%s: %v, want %v stuck", x.query, outline, x.stuck)
		}
		view := c.call("view", object{"changes": x.changes})
		harness.Exec(t, conn, "BEGIN; "+x.update)
		want := harness.Value[float64](t, conn, x.query)
		harness.Exec(t, conn, "ROLLBACK")
		for _, part := range view["parts"].(object) {
			if math.Abs(view["p"].(float64)-want) > 1e-12 || math.Abs(at(part, "p").(float64)-want) > 1e-12 {
				t.Errorf("%s: %v, want %v", x.query, view, want)
			}
		}
	}
	if code := c.call("view", object{"changes": object{"0": 1.5}})["code"]; code != "22023" {
		t.Errorf("a probability of 1.5 gives %v", code)
	}
}

func TestAKeyOfAnEarlierRunOpensWithItsSQL(t *testing.T) {
	c := logIn(t, harness.Start(t, withHTTP), "")
	c.query(`CREATE TABLE die (face int, p probability) WITH (exclusive = 'face');
		INSERT INTO die VALUES (1, 0.25), (2, 0.5)`)
	const script = "INSERT INTO die VALUES (3, 0.125); SELECT face, prob() FROM die GROUP BY face ORDER BY face"
	key := at(c.query(script), "results", 1, "rows", 1, "key")
	c.query("INSERT INTO die VALUES (0, 0.75)")

	c.call("open", object{"sql": script, "statement": 1, "key": key})
	view := c.call("view", object{"ranked": 1})
	if view["p"] != 0.5 || at(view, "rows", "0", "exclusive") != true {
		t.Errorf("the answer for face 2 is %v", view)
	}
	if status, _ := c.send("open", object{"sql": script, "statement": 0, "key": key}, nil); status == http.StatusOK {
		t.Error("an INSERT was opened")
	}
	if total := at(c.query("SELECT expected_count() FROM die"), "results", 0, "rows", 0, "cells", 0); total != "1.625" {
		t.Errorf("opening wrote rows: %v are expected", total)
	}
}
