// Package demo holds the example tables of `probdb serve --demo`, and a short
// tour of them. Every answer in the tour is computed when it is shown.
package demo

import (
	"context"
	_ "embed"
	"fmt"
	"io"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/session"
)

//go:embed demo.sql
var tables string

// Load creates the tables in the first database, all or none. It reports false
// if one of them is there already, as it is after a restart on the same data.
func Load(ctx context.Context, engine *session.Engine) (bool, error) {
	conn, err := engine.OpenSuperuser()
	if err != nil {
		return false, err
	}
	defer conn.Close()
	_, err = conn.Query(ctx, tables)
	if pgerr.Is(err, pgerr.DuplicateTable) {
		engine.Log.Warn("the demo is not loaded: " + pgerr.From(err).Message)
		return false, nil
	}
	return err == nil, err
}

// Stop is one query of the tour.
type Stop struct{ Title, remark, sql string }

// SQL returns the query under its remark.
func (s Stop) SQL() string { return "-- " + strings.ReplaceAll(s.remark, "\n", "\n-- ") + "\n" + s.sql }

// Tour returns the queries that show the tables off.
func Tour() []Stop {
	return []Stop{
		{"A read-once join", "Each row of r, s and t is present with its own probability. Do the three tables join?",
			`SELECT prob(), prob_method() FROM r JOIN s USING (x) JOIN t USING (y);`},
		{"Why not multiply?",
			"Where does the lynx live? Multiplying scores, as if the matches were independent, picks\n" +
				"Highmoor. But all five of its photos hang on one camera, which is there with probability 0.4.",
			`SELECT park, round(prob()::numeric, 3) AS exact,
       round((1 - exp(sum(ln(1 - placed.p * sighting.p))))::numeric, 3) AS multiplied
FROM placed JOIN sighting USING (camera)
WHERE species = 'lynx' GROUP BY park ORDER BY exact DESC;`},
		{"Reachability", "Which nodes does a reach, over links that may be down?",
			`WITH RECURSIVE reach(node) AS (
    SELECT 'a' UNION SELECT dst FROM reach JOIN link ON src = node)
SELECT node, round(prob()::numeric, 4) AS reached FROM reach GROUP BY node ORDER BY node;`},
		{"A distribution", "A day has only one kind of weather. On how many of the two days is there sun?",
			`SELECT days, round(prob()::numeric, 2) AS chance
FROM (SELECT count(*) AS days FROM sky WHERE state = 'sun') sunny GROUP BY days ORDER BY days;`},
	}
}

// Show runs the tour and prints each query with its answer.
func Show(ctx context.Context, engine *session.Engine, out io.Writer) error {
	conn, err := engine.OpenSuperuser()
	if err != nil {
		return err
	}
	defer conn.Close()
	for _, s := range Tour() {
		result, err := conn.Exec(ctx, s.sql)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s\n\n%s\n", s.SQL(), result.Table())
	}
	return nil
}
