package sqlplan

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// merger is a MERGE that is being bound.
//
// Its plan joins the source with the table once, and numbers each pair by the first WHEN clause that it meets.
// Each clause then writes its own pairs. Deletions go first and insertions last, so that a key can be freed
// and taken by one statement.
type merger struct {
	*level
	into          *destination
	table, source *source
	identity      []*plan.Column // Of the table's row, NULL in a pair that has none.
	choice        plan.Case      // Gives a pair's clause, counting from 1, or 0 if nothing is to be done.
	writes        []mergeWrite
}

// mergeWrite is the write of one WHEN clause, as yet without its input.
type mergeWrite struct {
	*plan.Modify
	clause int
}

func (lv *level) mergeStmt(n *pg.MergeStmt) (*result, error) {
	if n.WithClause.GetRecursive() {
		return nil, pgerr.New(pgerr.SyntaxError, "WITH RECURSIVE is not supported for MERGE statement")
	}
	m := &merger{level: lv, choice: plan.Case{Else: int4(0)}}
	join, err := m.joinSource(n)
	if err != nil {
		return nil, err
	}
	settled := map[bool]bool{} // Whether a clause without a condition has taken the matched pairs, and the others.
	for _, node := range n.MergeWhenClauses {
		when := node.GetMergeWhenClause()
		if settled[when.Matched] {
			return nil, pgerr.New(pgerr.SyntaxError,
				"unreachable WHEN clause specified after unconditional WHEN clause")
		}
		settled[when.Matched] = when.Condition == nil
		if !when.Matched {
			join.Kind = plan.Left
		}
		if err := m.when(when); err != nil {
			return nil, err
		}
	}
	if m.writes == nil {
		return &result{node: &plan.Values{}, silent: true}, m.authorize(m.into.table, schema.Select)
	}
	return &result{node: m.build(join), silent: true}, nil
}

func (m *merger) joinSource(n *pg.MergeStmt) (_ *plan.Join, err error) {
	rel, err := m.relation(n.Relation)
	if err != nil {
		return nil, err
	}
	if rel.Kind != schema.Virtual && !rel.Writable() {
		return nil, pgerr.New(pgerr.FeatureNotSupported, `cannot execute MERGE on relation "%s"`, rel.Name).
			WithDetail("This operation is not supported for %ss.", rel.Noun())
	}
	m.into, err = m.destinationOf(rel, "merge into")
	if err != nil {
		return nil, err
	}
	m.table, m.identity, err = m.into.scan(m.level, n.Relation)
	if err != nil {
		return nil, err
	}
	markStored(m.table.node)
	restore := m.in(fromPlace, 0)
	m.source, err = m.fromItem(n.SourceRelation, nil)
	restore()
	if err != nil {
		return nil, err
	}
	if err := checkNames(m.table.visible, m.source.visible); err != nil {
		return nil, err
	}
	m.visible = slices.Concat(m.table.visible, m.source.visible)
	join := &plan.Join{Left: m.source.node, Right: m.table.node}
	join.Cond, err = m.condition(n.JoinCondition, "JOIN/ON", allowSubqueries)
	return join, err
}

// markStored notes that a target's rows are only matched: an insert does not copy them.
func markStored(target plan.Node) {
	if scan, ok := target.(*plan.Scan); ok {
		scan.Stored = true
	}
	for _, input := range plan.Inputs(target) {
		markStored(input)
	}
}

func (m *merger) when(n *pg.MergeWhenClause) error {
	applies := apply(fn.IsNotNull(), types.Bool, m.identity[0])
	if !n.Matched {
		applies = apply(fn.IsNull(), types.Bool, m.identity[0])
		defer m.seeing(m.source.visible)()
	}
	cond, err := m.condition(n.Condition, "MERGE WHEN conditions", allowSubqueries)
	if err != nil {
		return err
	}
	if cond != nil {
		applies = onlyIf(applies, cond)
	}
	write, err := m.action(n)
	if err != nil {
		return err
	}
	clause := 0
	if write != nil {
		clause = len(m.choice.When) + 1
		m.writes = append(m.writes, mergeWrite{write, clause})
	}
	m.choice.When, m.choice.Then = append(m.choice.When, applies), append(m.choice.Then, int4(clause))
	return nil
}

// action binds what follows THEN. It returns nil for DO NOTHING.
func (m *merger) action(n *pg.MergeWhenClause) (*plan.Modify, error) {
	write := changeOf(plan.Delete, m.into.table, m.identity)
	write.Once = true
	switch n.CommandType {
	case pg.CmdType_CMD_INSERT:
		return m.insertAction(n)
	case pg.CmdType_CMD_DELETE:
		return write, m.into.authorize(schema.Delete, nil)
	case pg.CmdType_CMD_UPDATE:
		row, assigned, err := m.assignments(m.table.item, n.TargetList, "UPDATE", allowSubqueries|allowLets)
		if err != nil {
			return nil, err
		}
		write.Kind, write.Row = plan.Update, row
		return write, m.into.authorize(schema.Update, assigned)
	}
	return nil, nil
}

func (m *merger) insertAction(n *pg.MergeWhenClause) (*plan.Modify, error) {
	in, err := m.newInsertion(m.into, &pg.InsertStmt{Cols: n.TargetList, Override: n.Override})
	if err != nil {
		return nil, err
	}
	defer m.in("VALUES", allowSubqueries|allowLets)()
	row, err := m.valuesRow(n.Values)
	if err != nil {
		return nil, err
	}
	if err := in.checkWidth(len(row), func(i int) int32 { return itemLocation(n.Values, i) }); err != nil {
		return nil, err
	}
	for i, e := range row {
		in.Row[in.positions[i]], err = in.given(in.positions[i], e, n.Values[min(i, len(n.Values)-1)])
		if err != nil {
			return nil, err
		}
	}
	return in.Modify, cmp.Or(in.fillDefaults(), in.authorizeInsert())
}

func (m *merger) build(join plan.Node) plan.Node {
	clause := &plan.Column{Name: "clause", T: types.Int4}
	pairs := extend(join, plan.Def{Col: clause, Expr: &m.choice})
	cols, source := pairs.Columns(), &plan.Source{Name: "pairs", Materialized: true}
	slices.SortStableFunc(m.writes, func(a, b mergeWrite) int { return cmp.Compare(b.Kind, a.Kind) })
	all := &plan.SetOp{Kind: plan.UnionAll}
	for _, w := range m.writes {
		ref, own := &plan.Ref{Source: source, Positions: upTo(len(cols))}, map[*plan.Column]plan.Expr{}
		for _, col := range cols {
			ref.Cols = append(ref.Cols, m.column(col.Name, col))
			own[col] = ref.Cols[len(ref.Cols)-1]
		}
		chosen := apply(fn.IsNotDistinct(), types.Bool, clause, int4(w.clause))
		w.Input = m.runSteps(plan.Where(ref, chosen), w.Row...)
		overRef := rewriter{onExpr: func(e plan.Expr) plan.Expr {
			col, _ := e.(*plan.Column)
			return own[col]
		}}
		all.Branches = append(all.Branches, plan.Branch{Input: overRef.node(w.Modify)})
	}
	return &plan.With{Source: source, Def: plan.Branch{Input: pairs, Exprs: plan.AsExprs(cols)}, Body: all}
}
