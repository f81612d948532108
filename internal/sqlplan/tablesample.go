package sqlplan

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// sampleItem binds TABLESAMPLE, as a filter on a hash of each row's identity. The sample is one of the stored
// rows, so it is the same in every possible world.
func (lv *level) sampleItem(n *pg.RangeTableSample) (*source, error) {
	rv := n.Relation.GetRangeVar()
	s, err := lv.namedItem(rv)
	if err != nil {
		return nil, err
	}
	method := strings.TrimPrefix(strings.Join(nameList(n.Method), "."), "pg_catalog.")
	blockRows := map[string]int64{"bernoulli": 1, "system": 64}[method]
	switch {
	case s.item.scan == nil || s.item.rel.Kind != schema.Table:
		return nil, errorAt(rv.Location, pgerr.FeatureNotSupported,
			"TABLESAMPLE clause can only be applied to tables and materialized views")
	case blockRows == 0:
		return nil, errorAt(n.Location, pgerr.UndefinedObject, "tablesample method %s does not exist", method)
	case len(n.Args) != 1:
		return nil, errorAt(n.Location, pgerr.InvalidTablesampleArgument,
			"tablesample method %s requires 1 argument, not %d", method, len(n.Args))
	}
	defer lv.in("functions in FROM", allowSubqueries)()
	percent, err := lv.typed(n.Args[0], types.Float4, "TABLESAMPLE")
	if err != nil {
		return nil, err
	}
	var seed plan.Expr
	if n.Repeatable != nil {
		seed, err = lv.typed(n.Repeatable, types.Float8, "REPEATABLE")
	} else {
		seed, err = lv.function("random")
	}
	if err != nil {
		return nil, err
	}
	args := []plan.Expr{s.item.rowID(), bigint(blockRows), lv.onceOnly(percent), lv.onceOnly(seed)}
	s.node = plan.Where(s.node, apply(fn.InSample(), types.Bool, args...))
	return s, nil
}

// onceOnly has a volatile expression evaluated once for all rows.
func (b *binder) onceOnly(e plan.Expr) plan.Expr {
	if atMost(e, fn.Stable) {
		return e
	}
	value := plan.Def{Col: b.column(anonymous, e), Expr: e}
	return &plan.Subquery{Kind: plan.Scalar, Plan: extend(plan.OneRow(), value)}
}

func (p *printer) tableSample(n *pg.RangeTableSample) {
	p.fromItem(n.Relation, false)
	p.bracketed(" TABLESAMPLE "+lastName(n.Method)+" (", n.Args, p.expr, ")")
	if n.Repeatable != nil {
		p.bracketed(" REPEATABLE (", []*pg.Node{n.Repeatable}, p.expr, ")")
	}
}
