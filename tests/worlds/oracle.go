package worlds

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Oracle runs queries in each world of one database.
type Oracle struct {
	*Database
	conn   *pgx.Conn
	worlds []World
}

// NewOracle loads db into the PostgreSQL behind conn.
func NewOracle(t testing.TB, conn *pgx.Conn, db *Database) *Oracle {
	t.Helper()
	if _, err := conn.Exec(context.Background(), "SET jit = off;"+db.oracleSQL()); err != nil {
		t.Fatal(err)
	}
	return &Oracle{db, conn, db.Worlds()}
}

// Pair is a result row. NULL is Null.
type Pair struct{ A, B int }

// Null stands for NULL in a Pair.
const Null = math.MinInt32

// Results holds a query's rows in each world.
type Results map[World][]Pair

// Run runs a query with the columns a and b in every world.
func (o *Oracle) Run(t testing.TB, query string) Results {
	t.Helper()
	sql := fmt.Sprintf(`CREATE OR REPLACE FUNCTION each_world(worlds int[]) RETURNS TABLE (_w int, _a int, _b int) AS $$
		BEGIN FOREACH _w IN ARRAY worlds LOOP
			PERFORM set_config('test.world', _w::text, true);
			RETURN QUERY SELECT _w, coalesce(q.a, %d)::int, coalesce(q.b, %[1]d)::int FROM (%s) q;
		END LOOP; END $$ LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan`, Null, query)
	_, err := o.conn.Exec(context.Background(), sql)
	results := Results{}
	if err == nil {
		var w int
		var row Pair
		rows, _ := o.conn.Query(context.Background(), "SELECT * FROM each_world($1)", pgx.QueryExecModeDescribeExec,
			o.worlds)
		_, err = pgx.ForEachRow(rows, []any{&w, &row.A, &row.B}, func() error {
			results[World(w)] = append(results[World(w)], row)
			return nil
		})
	}
	if err != nil {
		t.Fatalf("PostgreSQL: %v\n%s", err, query)
	}
	return results
}

// Variable is a random variable. An event is one whose values are 0 and 1.
type Variable func(World) float64

// Sum is the sum of value over a world's rows.
func (r Results) Sum(value func(Pair) float64) Variable {
	return func(w World) (sum float64) {
		for _, row := range r[w] {
			sum += value(row)
		}
		return sum
	}
}

// Any is the event that some row matches.
func (r Results) Any(match func(Pair) bool) Variable {
	return func(w World) float64 {
		for _, row := range r[w] {
			if match(row) {
				return 1
			}
		}
		return 0
	}
}

// Mean returns x's expected value.
func (o *Oracle) Mean(x Variable) float64 { return o.meanWith(x, o.Probabilities()) }

func (o *Oracle) meanWith(x Variable, ps []float64) (mean float64) {
	for _, w := range o.worlds {
		if value := x(w); value != 0 {
			mean += value * o.Weight(w, ps)
		}
	}
	return mean
}

// Influence returns P(event given the row) - P(event given no row of its block).
func (o *Oracle) Influence(event Variable, row int) float64 {
	ps := o.Probabilities()
	for _, other := range o.block(row) {
		ps[other] = 0
	}
	without := o.meanWith(event, ps)
	ps[row] = 1
	return o.meanWith(event, ps) - without
}

// Shapley returns each row's Shapley value in the game where a coalition's rows
// keep their probabilities and all others are absent.
func (o *Oracle) Shapley(event Variable) []float64 {
	n := len(o.Uncertain)
	worth := make([]float64, 1<<n)
	for coalition := range worth {
		ps := o.Probabilities()
		for row := range ps {
			if !World(coalition).Has(row) {
				ps[row] = 0
			}
		}
		worth[coalition] = o.meanWith(func(w World) float64 {
			if w&^World(coalition) != 0 {
				return 0
			}
			return event(w)
		}, ps)
	}
	factorial := func(k int) float64 { return math.Gamma(float64(k + 1)) }
	values := make([]float64, n)
	for row := range values {
		for coalition, before := range worth {
			if size := bits.OnesCount(uint(coalition)); !World(coalition).Has(row) {
				values[row] += factorial(size) * factorial(n-size-1) / factorial(n) * (worth[coalition|1<<row] - before)
			}
		}
	}
	return values
}
