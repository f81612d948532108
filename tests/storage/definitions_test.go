package storage

import (
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

// TestDefinitionsSurviveARestart covers the objects that keep something beside their declared columns.
func TestDefinitionsSurviveARestart(t *testing.T) {
	dir := t.TempDir()
	s := harness.Start(t, harness.WithData(dir))
	harness.Exec(t, s.Connect(t), `CREATE TABLE login (email text, active bool);
		INSERT INTO login SELECT 'User' || n, n % 2 = 0 FROM generate_series(1, 5000) n;
		CREATE UNIQUE INDEX ON login (lower(email)) WHERE active;
		ALTER TABLE login ADD COLUMN note text;
		CREATE MATERIALIZED VIEW total AS SELECT count(*) FROM login;
		CREATE MATERIALIZED VIEW empty AS SELECT 1 WITH NO DATA;
		CREATE TABLE coin (cents numeric, p probability);
		INSERT INTO coin VALUES (0.10, 0.5), (0.05, 0.25), (0.05, 0.25);
		CREATE MATERIALIZED VIEW purse AS SELECT sum(cents) FROM coin WHERE chance(0.5, 'found');
		CREATE TYPE level AS ENUM ('low', 'high');
		CREATE DOMAIN raised AS level CHECK (VALUE > 'low');
		CREATE TABLE alert (now raised, before level[]);
		INSERT INTO alert VALUES ('high', '{low}');
		ALTER TYPE level ADD VALUE 'middle' BEFORE 'high';
		INSERT INTO alert VALUES ('middle');
		CREATE TABLE visit (day date PRIMARY KEY, words tsvector) PARTITION BY RANGE (day);
		CREATE TABLE visit_early PARTITION OF visit FOR VALUES FROM (MINVALUE) TO ('2020-01-01');
		INSERT INTO visit VALUES ('2019-05-01', 'lynx:1');
		INSERT INTO login VALUES ('late', true)`)
	harness.Must(t, s.Stop())

	conn := harness.Start(t, harness.WithData(dir)).Connect(t)
	if got := harness.Value[int64](t, conn, "TABLE total"); got != 5000 {
		t.Errorf("the materialised view has %d, want 5000", got)
	}
	const dimeAlone = "SELECT prob() FROM purse, coin WHERE sum = 0.1 AND cents = 0.1"
	if got := harness.Value[float64](t, conn, dimeAlone); got != 0.5*0.5*0.75*0.75 {
		t.Errorf("the stored lineage gives %v", got)
	}
	const alerts = "SELECT string_agg(alert::text, ' ' ORDER BY now) FROM alert"
	if got := harness.Value[string](t, conn, alerts); got != "(middle,) (high,{low})" {
		t.Errorf("the alerts are %s", got)
	}
	for sql, want := range map[string]string{
		"INSERT INTO login VALUES ('USER2', true)": "23505",
		"INSERT INTO login VALUES ('LATE', true)":  "23505",
		"INSERT INTO login VALUES ('USER1', true)": "",
		"INSERT INTO alert VALUES ('low')":         "23514",
		"INSERT INTO visit VALUES ('2019-05-01')":  "23505",
		"INSERT INTO visit VALUES ('2019-05-02')":  "",
		"INSERT INTO visit VALUES ('2020-01-01')":  "23514",
		"TABLE empty": "55000",
	} {
		if _, err := conn.Exec(t.Context(), sql); harness.Code(err) != want {
			t.Errorf("%s gave %v, want %q", sql, err, want)
		}
	}
}
