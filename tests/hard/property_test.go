package hard

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/probdb/probdb/tests/harness"
)

// share is an element of what influence() and shapley() return.
type share struct {
	Row   struct{ ID int }
	Value float64
}

// Both measures are defined by prob() under other probabilities, so the test sets
// those. The edges 0 and 1 exclude one another.
func TestAttributionMatchesItsDefinitions(t *testing.T) {
	conn := harness.Start(t).Connect(t)
	harness.Exec(t, conn, `CREATE TABLE e (id int, block int, a int, b int, p probability) WITH (exclusive = 'block');
		INSERT INTO e VALUES (0, 0, 1, 2, 0), (1, 0, 1, 3, 0), (2, 2, 2, 3, 0), (3, 3, 2, 4, 0), (4, 4, 3, 4, 0), (5, 5, 1, 2, 0)`)
	ps := []float64{0.3, 0.5, 0.6, 1, 0.2, 0.45}
	set := func(ps []float64) {
		harness.Exec(t, conn, "UPDATE e SET p = ($1::float8[])[id + 1]", ps)
	}
	for _, from := range []string{
		"FROM e x JOIN e y ON y.a = x.b",
		"FROM e x WHERE NOT EXISTS (SELECT FROM e y WHERE y.a = x.b)",
		"FROM (SELECT count(*) AS n FROM e) c WHERE n = 3",
		"FROM (WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT b FROM r JOIN e ON a = n) SELECT n FROM r) r WHERE n = 4",
	} {
		prob := func(ps []float64) float64 {
			set(ps)
			return harness.Value[float64](t, conn, "SELECT prob() "+from)
		}
		worth := make([]float64, 1<<len(ps))
		for coalition := range worth {
			kept := slices.Clone(ps)
			for i := range kept {
				kept[i] *= float64(coalition >> i & 1)
			}
			worth[coalition] = prob(kept)
		}
		want := map[string][]float64{"influence": make([]float64, len(ps)), "shapley": shapleyValues(worth, len(ps))}
		for i := range ps {
			given := slices.Clone(ps)
			given[i] = 0
			if i < 2 {
				given[1-i] = 0
			}
			without := prob(given)
			given[i] = 1
			want["influence"][i] = prob(given) - without
		}
		set(ps)
		for measure, values := range want {
			got := make([]float64, len(ps))
			all := harness.Value[[]share](t, conn, "SELECT "+measure+"() "+from)
			for _, s := range all {
				got[s.Row.ID] = s.Value
			}
			if !slices.EqualFunc(got, values, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
				t.Errorf("%s() %s: got %v, want %v", measure, from, got, values)
			}
			top := harness.Value[[]share](t, conn, "SELECT "+measure+"(2) "+from)
			if !slices.Equal(top, all[:2]) || math.Abs(top[0].Value) < math.Abs(all[len(all)-1].Value) {
				t.Errorf("%s(2) %s: got %v of %v", measure, from, top, all)
			}
		}
	}
}

func shapleyValues(worth []float64, n int) []float64 {
	values := make([]float64, n)
	for coalition := range worth {
		size := float64(bits.OnesCount(uint(coalition)))
		for i := range n {
			if coalition>>i&1 == 0 {
				orders := math.Gamma(size+1) * math.Gamma(float64(n)-size) / math.Gamma(float64(n)+1)
				values[i] += orders * (worth[coalition|1<<i] - worth[coalition])
			}
		}
	}
	return values
}

// answer is a group with one or more of its numbers.
type answer struct {
	Group                  int
	Exact, Near, Low, High float64
}

// Each group is a dense core of its own size, over rows that the groups share.
func TestMethodsAgreeWithFullEvaluation(t *testing.T) {
	conn, rng := harness.Start(t).Connect(t), rand.New(rand.NewPCG(1, 2))
	var rows []string
	for g := range 12 {
		for i := range (5 + g) * (5 + g) {
			rows = append(rows, fmt.Sprintf("(%d, %d, %d, %g)", g, i/(5+g), i%(5+g), 3*rng.Float64()/float64(5+g)))
		}
	}
	harness.Exec(t, conn, `CREATE TABLE r (x int, p probability); CREATE TABLE t (y int, p probability);
		CREATE TABLE s (g int, x int, y int, p probability); SET probdb.seed = 5; SET probdb.bounds_time = '1ms';
		INSERT INTO r SELECT x, 0.1 + x / 100.0 FROM generate_series(0, 15) x; INSERT INTO t SELECT x, 0.4 - p FROM r;
		INSERT INTO s VALUES `+strings.Join(rows, ", "))
	const from = " FROM r JOIN s USING (x) JOIN t USING (y) GROUP BY g "
	query := func(sql string) []answer {
		rows, _ := conn.Query(t.Context(), sql)
		answers, err := pgx.CollectRows(rows, pgx.RowToStructByNameLax[answer])
		harness.Must(t, err)
		return answers
	}
	full := query("SELECT g AS group, prob() AS exact" + from + "ORDER BY g")
	for i, a := range query(
		"SELECT g AS group, prob_approx(0.05, 0.0001) AS near, prob_lower() AS low, prob_upper() AS high" + from +
			"ORDER BY g") {
		if p := full[i].Exact; math.Abs(a.Near/p-1) > 0.05 || a.Low > p*(1+1e-9) || a.High < p*(1-1e-9) {
			t.Errorf("%+v for %g", a, p)
		}
	}
	slices.SortFunc(full, func(a, b answer) int { return int(math.Copysign(1, b.Exact-a.Exact)) })
	for k := 1; k < len(full); k += 3 {
		for _, cut := range []string{
			fmt.Sprintf("ORDER BY 2 DESC LIMIT %d", k),
			fmt.Sprintf("HAVING prob() > %g ORDER BY 2 DESC", (full[k-1].Exact+full[k].Exact)/2),
		} {
			got := query("SELECT g AS group, prob() AS exact" + from + cut)
			if !slices.EqualFunc(got, full[:k],
				func(a, b answer) bool { return a.Group == b.Group && math.Abs(a.Exact/b.Exact-1) < 1e-9 }) {
				t.Errorf("%s: got %v, want %v", cut, got, full[:k])
			}
		}
	}
}
