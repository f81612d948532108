package sqlplan

import (
	"strings"
	"testing"

	pg "github.com/pganalyze/pg_query_go/v5"
	"github.com/pganalyze/pg_query_go/v5/parser"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// chain is a statement that grows by repeating its second and fourth parts.
type chain [5]string

func (c chain) text(n int) string {
	return c[0] + strings.Repeat(c[1], n) + c[2] + strings.Repeat(c[3], n) + c[4]
}

func deepChains() []chain {
	return []chain{
		{"SELECT 1", "+1"},
		{"SELECT 1", "::int"},
		{"SELECT ", "NOT ", "true"},
		{"SELECT ", "- ", "x"},
		{"SELECT x", " IS NULL"},
		{"SELECT x", ` COLLATE "C"`},
		{"SELECT x", " AT TIME ZONE 'UTC'"},
		{"SELECT x", " IN (1, 2)"},
		{"SELECT x", " BETWEEN 1 AND 2 IS TRUE"},
		{"SELECT x", " + t.or + t.and"},
		{"SELECT 1", " UNION SELECT 1"},
		{"SELECT 1, 2", " EXCEPT SELECT 1 AS case, 2 FROM a, b WHERE x OR y"},
		{"SELECT * FROM t", " JOIN t ON a AND b"},
		{"SELECT * FROM t", " CROSS JOIN t"},
		{"SELECT * FROM t", " JOIN t", "", " USING (a, b)"},
		{"SELECT ", "(", "1", " + 1)"},
		{"SELECT ", "f(1, ", "1", ")"},
		{"SELECT ", "ARRAY[", "1", "]"},
		{"SELECT ", "CASE WHEN a THEN ", "1", " END"},
		{"SELECT 1", " + CASE WHEN a OR b THEN 1 ELSE 2 END"},
		{"SELECT ", "(SELECT ", "1", ")"},
		{"SELECT * FROM ", "(SELECT * FROM ", "t", ") s"},
		{"", "WITH w AS (", "SELECT 1", ") SELECT 1"},
		{"SELECT ", "(a OR b AND ", "c", ")"},
	}
}

func flatChains() []chain {
	return []chain{
		{"SELECT x IN (1", ", -2", ")"},
		{"SELECT x = 1", " OR x = 2 AND y BETWEEN 1 AND 2"},
		{"INSERT INTO t VALUES (1)", ", (1::int + 1, 'a')"},
		{"SELECT CASE", " WHEN x = 1 THEN 2", " END"},
		{"", "SELECT 1 UNION SELECT 2 FROM a JOIN b ON true;"},
	}
}

func TestDeepChainsAreRefused(t *testing.T) {
	for _, c := range deepChains() {
		if _, err := Parse(c.text(50)); err != nil {
			t.Errorf("%q, 50 times: %v", c, err)
		}
		if _, err := Parse(c.text(20_000)); !pgerr.Is(err, pgerr.StatementTooComplex) {
			t.Errorf("%q, 20,000 times: %v", c, err)
		}
	}
}

func TestFlatChainsAreParsed(t *testing.T) {
	for _, c := range flatChains() {
		if _, err := Parse(c.text(2 * maxDepth)); err != nil {
			t.Errorf("%q: %v", c, err)
		}
	}
}

func treeDepth(m message) (depth int) {
	for child := range children(m) {
		depth = max(depth, treeDepth(child))
	}
	return depth + 1
}

// FuzzDepth looks for text whose tree grows faster than the gauge says. The
// parser is safe at these sizes, so a finding is a failure and not a crash.
func FuzzDepth(f *testing.F) {
	for _, c := range append(deepChains(), flatChains()...) {
		f.Add(c[0], c[1], c[2], c[3], c[4])
	}
	f.Fuzz(func(t *testing.T, head, open, middle, end, tail string) {
		const repeats, slack = 80, 12
		sql := chain{head, open, middle, end, tail}.text(repeats)
		if len(sql) > 1<<13 || checkEncoding(sql) != nil {
			return
		}
		scanned, err := parser.ScanToProtobuf(sql)
		if err != nil {
			return
		}
		gauged, err := gaugeDepth(scanned)
		if err != nil {
			return
		}
		tree, err := pg.Parse(sql)
		if err != nil {
			return
		}
		// Each level of the tree is two protobuf messages: a Node and what it holds.
		if depth := treeDepth(tree); 2*depth > maxMessageDepth/maxDepth*gauged+2*slack {
			t.Errorf("depth %d was gauged as %d: %s", depth, gauged, sql)
		}
	})
}
