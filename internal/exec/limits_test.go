package exec_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
)

func openHuge(t *testing.T, limit int64) database {
	db := open(t, limit)
	db.rows(t, `CREATE TABLE t AS SELECT id, 'row ' || id AS s, id / 100.0 AS n FROM generate_series(0, 19999) id;
		CREATE TABLE u AS SELECT id FROM generate_series(0, 3535) id;
		CREATE VIEW huge AS SELECT (t.id * 4000::bigint + a.id) * 4000 + b.id AS id, s, n FROM t, u a, u b`)
	return db
}

// failsCleanly checks a statement's error, and that it leaves nothing charged.
func failsCleanly(ctx context.Context, t *testing.T, db database, sql, code string) {
	db.rows(t, "SELECT")
	before := db.memory.Used()
	if _, err := db.Query(ctx, sql); !pgerr.Is(err, code) {
		t.Errorf("%s\ngot %v, want error %s", sql, err, code)
	}
	db.rows(t, "SELECT")
	if db.memory.Used() != before {
		t.Errorf("%s\nleft %d bytes charged", sql, db.memory.Used()-before)
	}
}

func TestMemoryIsRefusedAndGivenBack(t *testing.T) {
	db := openHuge(t, 16<<20)
	for _, sql := range statements(t, "greedy.sql") {
		failsCleanly(t.Context(), t, db, sql, pgerr.OutOfMemory)
	}
}

func TestCancellationStopsEveryOperator(t *testing.T) {
	db := openHuge(t, 256<<20)
	for _, sql := range statements(t, "endless.sql") {
		ctx, cancel := context.WithTimeout(t.Context(), 60*time.Millisecond)
		failsCleanly(ctx, t, db, sql, pgerr.QueryCanceled)
		cancel()
	}
}

// These read a little of an input that could be neither held nor finished.
func TestRowsStream(t *testing.T) {
	db := openHuge(t, 16<<20)
	for _, query := range []string{
		"SELECT id + 1 FROM huge WHERE id % 3 = 0",
		"SELECT t.s FROM huge LEFT JOIN t USING (id)",
		"SELECT id FROM huge UNION ALL SELECT id FROM huge",
		"SELECT generate_series(1, 1000000000000)",
		"SELECT id FROM huge WHERE id NOT IN (SELECT id FROM u)",
		"WITH RECURSIVE r (n) AS (SELECT id FROM u UNION ALL SELECT n + 1 FROM r) SELECT n FROM r",
	} {
		const want = 50_000
		if got := db.rows(t, fmt.Sprintf("SELECT count(*) FROM (%s LIMIT %d) l", query, want)); got[0] != fmt.Sprint(
			want) {
			t.Errorf("%s\ngave %s rows under a limit", query, got[0])
		}
		db.rows(t, "BEGIN; DECLARE c CURSOR FOR "+query)
		fetched := slices.Concat(db.rows(t, "FETCH 10 FROM c"), db.rows(t, "FETCH 4990 FROM c"))
		db.rows(t, "COMMIT")
		sameRows(t, query+"\nthrough a cursor", fetched, db.rows(t, query+" LIMIT 5000"))
	}
}
