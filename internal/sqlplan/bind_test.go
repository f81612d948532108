package sqlplan

import (
	"testing"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/probability"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

const readerRole = schema.FirstFreeOID

// testEnv has the uncertain tables r(x, p) and s(x, y, p), a view v over r, and
// a role that may read s and v.
func testEnv() *Env {
	objects := schema.Bootstrap("owner", "db")
	public := objects[2].ID()
	relation := func(name string, kind schema.Kind, columns ...schema.Column) *schema.Relation {
		for i := range columns {
			columns[i].Num = int16(i + 1)
		}
		rel := &schema.Relation{OID: readerRole + types.OID(len(objects)), Database: schema.FirstDatabase,
			Namespace: public,
			Name:      name, Kind: kind, Owner: schema.FirstUser, Columns: columns}
		if name != "r" {
			rel.ACL = schema.InitialACL(schema.FirstUser, schema.AllOnTable, schema.Select)
		}
		objects = append(objects, rel)
		return rel
	}
	x, p := schema.Column{Name: "x", Type: types.Int4}, schema.Column{Name: "p", Type: types.Probability}
	relation("r", schema.Table, x, p)
	relation("s", schema.Table, x, schema.Column{Name: "y", Type: types.Text}, p)
	relation("v", schema.View, x).ViewSQL = "SELECT r.x FROM public.r"
	objects = append(objects, &schema.Role{OID: readerRole, Name: "reader"})
	return &Env{Catalog: schema.New().With(objects...).In(schema.FirstDatabase),
		Registry: fn.NewRegistry(probability.Functions()...),
		Scope:    schema.Scope{User: schema.FirstUser, SearchPath: []string{"public"}}}
}

// scans binds a query and returns its scans, those in subqueries too, by their aliases.
func scans(t *testing.T, env *Env, sql string) map[string]*plan.Scan {
	t.Helper()
	statements, err := Parse(sql)
	if err != nil {
		t.Fatal(err)
	}
	bound, err := Bind(env, statements[0], nil)
	if err != nil {
		t.Fatal(err)
	}
	found := map[string]*plan.Scan{}
	rewriter{onNode: func(n plan.Node) plan.Node {
		if scan, ok := n.(*plan.Scan); ok {
			found[scan.Alias] = scan
		}
		return nil
	}}.node(bound.Query.Root)
	return found
}

func TestTableBehindViewIsSecret(t *testing.T) {
	const sql = "SELECT lineage() FROM v JOIN s USING (x)"
	env := testEnv()
	if found := scans(t, env, sql); found["r"].Secret || found["s"].Secret {
		t.Error("a table is secret from its owner")
	}
	env.Scope.User = readerRole
	if found := scans(t, env, sql); !found["r"].Secret || found["s"].Secret {
		t.Errorf("for the reader, r is secret: %t, and s: %t", found["r"].Secret, found["s"].Secret)
	}
}

func TestSubqueriesAboveProbReadStoredRows(t *testing.T) {
	found := scans(t, testEnv(), `
		SELECT (SELECT count(*) FROM s above_target), expected_sum((SELECT 1 FROM s argument)),
			prob_given(EXISTS (SELECT FROM s evidence)) FILTER (WHERE EXISTS (SELECT FROM s filter))
		FROM r WHERE x IN (SELECT x FROM s condition) GROUP BY (SELECT 1 FROM s key)
		HAVING EXISTS (SELECT FROM s above_having) ORDER BY (SELECT 1 FROM s above_order)`)
	for alias, want := range map[string]bool{"r": false, "argument": false, "evidence": false, "filter": false,
		"condition": false,
		"key":       false, "above_target": true, "above_having": true, "above_order": true} {
		if found[alias].Stored != want {
			t.Errorf("%s reads the stored rows: %t", alias, !want)
		}
	}
}

// FuzzBind requires that no text is an internal error, and that the stored form
// of a query is a fixed point: it binds, and is stored as itself.
func FuzzBind(f *testing.F) {
	for _, sql := range []string{
		"SELECT x, prob() FROM r NATURAL FULL JOIN s GROUP BY ROLLUP (x) HAVING grouping(x) = 0 ORDER BY 2 " +
			"DESC LIMIT 1",
		"SELECT DISTINCT ON (y) *, sum(x) FILTER (WHERE x IN (1, '2')) OVER (w RANGE 1 PRECEDING) FROM s WINDOW w " +
			"AS (ORDER BY x)",
		"WITH RECURSIVE t(n) AS (VALUES (1) UNION ALL SELECT n + 1 FROM t) SELECT (t).*, ARRAY(SELECT x FROM v " +
			"WHERE x > ALL (TABLE t)) FROM t",
		"SELECT CASE j.x WHEN 1 THEN y::char(2) END, (ARRAY[[j.x]])[1:][1] FROM (v JOIN s USING (x)) j, LATERAL " +
			"unnest('{1}'::int[]) WITH ORDINALITY u(a, b)",
		"SELECT ROW(s.*) < (SELECT 1, 'a', 2), s IS NULL, -x BETWEEN 1 AND 2 FROM s FOR UPDATE OF s SKIP LOCKED",
		"(SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY p) FROM r) EXCEPT SELECT NULL ORDER BY 1 FETCH FIRST 1 " +
			"ROW WITH TIES",
		"INSERT INTO s AS t (x, p) VALUES ($1, DEFAULT), (2, 0.5) ON CONFLICT DO NOTHING RETURNING t.*",
		"WITH d AS (DELETE FROM r USING v RETURNING r.*) UPDATE s SET (x, y) = (SELECT 1, 'a'), p = d.p FROM d " +
			"RETURNING *",
	} {
		f.Add(sql)
	}
	env := testEnv()
	f.Fuzz(func(t *testing.T, sql string) {
		statements, err := Parse(sql)
		if err != nil || len(statements) == 0 || !isQuery(statements[0].node) {
			return
		}
		var stored *Stored
		_, err = Bind(env, statements[0], nil)
		if err == nil && statements[0].node.GetSelectStmt() != nil {
			stored, err = StoreView(env, statements[0], nil)
		}
		if err != nil && pgerr.From(err).Code == pgerr.InternalError {
			t.Fatal(err, pgerr.From(err).Stack)
		}
		if stored == nil {
			return
		}
		if again, err := RenameInView(env, env.Catalog, stored.SQL); err != nil || again != stored.SQL {
			t.Errorf("stored as\n%s\nand then as\n%s\n%v", stored.SQL, again, err)
		}
	})
}
