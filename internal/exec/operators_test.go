package exec_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/probdb/probdb/tests/pgtest"
)

// The tables all have these columns. Floats are multiples of 1/4, so that their
// sums do not depend on the order of addition.
const columns = "id int, k int, few int, wide bigint, f float8, s text, long text, n numeric, b bool"

// randomRows returns lines of CSV, in which all but id are NULL at times.
func randomRows(rng *rand.Rand, n int) []string {
	rows := make([]string, n)
	for i, id := range rng.Perm(n) {
		fields := []any{id, rng.IntN(5000), rng.IntN(7), int64(rng.IntN(3000)-1500) << 33,
			float64(rng.IntN(4000)-2000) / 4,
			fmt.Sprintf("%x", rng.IntN(900)*7919), strings.Repeat("prefix", rng.IntN(12)) + fmt.Sprint(rng.IntN(300)),
			fmt.Sprintf("%d.%02d", rng.IntN(60)-30, rng.IntN(100)), rng.IntN(3) > 0}
		texts := make([]string, len(fields))
		for c, field := range fields {
			if c == 0 || rng.IntN(20) > 0 {
				texts[c] = fmt.Sprint(field)
			}
		}
		rows[i] = strings.Join(texts, ",") + "\n"
	}
	return rows
}

// loadScattered stores rows among others that it deletes, and indexes them. The
// operators then see batches of every size, and may read through an index.
func loadScattered(t *testing.T, db database, name string, rows []string, rng *rand.Rand) {
	var csv strings.Builder
	for i, row := range rows {
		csv.WriteString(row)
		if rng.IntN(12) == 0 {
			csv.WriteString("-1,,,,,,,,\n")
		}
		if i == len(rows)/2 {
			csv.WriteString(strings.Repeat("-1,,,,,,,,\n", len(rows)/10))
		}
	}
	load(t, db, name, csv.String())
	db.rows(t, fmt.Sprintf("DELETE FROM %s WHERE id < 0; CREATE UNIQUE INDEX ON %[1]s (id); CREATE INDEX ON %[1]s "+
		"(k); CREATE INDEX ON %[1]s (s)", name))
}

func load(t *testing.T, db database, name, csv string) {
	_, err := db.Copy(t.Context(), fmt.Sprintf("CREATE TABLE %s (%s); COPY %[1]s FROM STDIN (FORMAT csv)", name,
		columns), strings.NewReader(csv), nil)
	must(t, err)
}

// Each query gives PostgreSQL's rows on tables of several morsels, however
// those are stored, and gives them in the same order on any number of cores.
func TestOperatorsAgainstPostgres(t *testing.T) {
	pg, plain, scattered := pgtest.Start(t, "work_mem=64MB").Connect(t).PgConn(), open(t, 0), open(t, 0)
	rng := rand.New(rand.NewPCG(11, 0))
	for _, table := range []struct {
		name string
		rows int
	}{{"big", 26_000}, {"mid", 3000}, {"tiny", 40}, {"void", 0}} {
		rows := randomRows(rng, table.rows)
		load(t, plain, table.name, strings.Join(rows, ""))
		loadScattered(t, scattered, table.name, rows, rng)
		must(t, pg.Exec(t.Context(), fmt.Sprintf("CREATE TABLE %s (%s)", table.name, columns)).Close())
		_, err := pg.CopyFrom(t.Context(), strings.NewReader(strings.Join(rows, "")),
			"COPY "+table.name+" FROM STDIN (FORMAT csv)")
		must(t, err)
	}
	must(t, pg.Exec(t.Context(), "CREATE INDEX ON big (k); CREATE INDEX ON mid (k); ANALYZE").Close())
	ordered := regexp.MustCompile(`ORDER BY [^()]*$`)
	for i, query := range statements(t, "operators.sql") {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			result := pg.ExecParams(t.Context(), query, nil, nil, nil, nil).Read()
			must(t, result.Err)
			want := linesOf(result.Rows)
			var serial, parallel, other []string
			withCores(1, func() { serial = plain.rows(t, query) })
			withCores(2, func() { other = scattered.rows(t, query) })
			withCores(5, func() { parallel = plain.rows(t, query) })
			sameRows(t, query+"\non five cores and on one", parallel, serial)
			if !ordered.MatchString(query) {
				slices.Sort(want)
				slices.Sort(serial)
				slices.Sort(other)
			}
			sameRows(t, query, serial, want)
			sameRows(t, query+"\non scattered rows", other, want)
		})
	}
}

func linesOf(rows [][][]byte) []string {
	lines := make([]string, len(rows))
	for i, row := range rows {
		fields := make([]string, len(row))
		for c, field := range row {
			fields[c] = string(field)
			if field == nil {
				fields[c] = "NULL"
			}
		}
		lines[i] = strings.Join(fields, "|")
	}
	return lines
}

func sameRows(t *testing.T, what string, got, want []string) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("%s\nrow %d of %d is %.300s\n   want, of %d, %.300s", what, i, len(got), got[i], len(want),
				want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s\ngot %d rows, want %d", what, len(got), len(want))
	}
}
