package sqlplan

import (
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// partitionedItem reads a partitioned table as the union of its partitions. The privileges are the table's own.
func (lv *level) partitionedItem(rel *schema.Relation, rv *pg.RangeVar) (*source, error) {
	if !rv.Inh {
		return nil, unsupportedAt(rv.Location, "ONLY before a partitioned table")
	}
	it, cols := tableFields(rel)
	it.source, it.partition = rv, &plan.Column{Name: "tableoid", Table: aliasOf(rv), T: types.Oid}
	it.partitionRow = &plan.Column{Name: "ctid", Table: aliasOf(rv), T: types.Int8}
	union := &plan.SetOp{Kind: plan.UnionAll, Cols: append(cols, it.partitionRow, it.partition)}
	leaves := lv.env.Catalog.Leaves(rel)
	if len(leaves) == 0 { // Without partitions it has no rows, but it is as uncertain as with them.
		leaves = []*schema.Relation{rel}
	}
	for _, leaf := range leaves {
		_, own := tableFields(leaf)
		scan := &plan.Scan{Table: leaf, Alias: leaf.Name, Cols: own, Positions: upTo(len(own)), User: lv.role,
			RowID:  &plan.Column{Name: "ctid", Table: leaf.Name, T: types.Int8},
			Secret: !lv.seesWholeRows(rel), Unweighable: !lv.seesProbabilities(rel)}
		oid := &plan.Const{Value: int64(leaf.OID), T: types.Oid}
		rows := extend(scan, plan.Def{Col: lv.column("tableoid", oid), Expr: oid})
		union.Branches = append(union.Branches, plan.Branch{Input: rows, Exprs: plan.AsExprs(rows.Columns())})
	}
	if err := lv.charge(len(union.Branches) * len(cols) / 8); err != nil {
		return nil, err
	}
	return lv.add(it, rv.Alias, union)
}

// identity returns the columns that tell a table's rows apart: a row's id and, if there are any, its partition.
func (it *item) identity() []*plan.Column {
	if it.partition != nil {
		return []*plan.Column{it.partitionRow, it.partition}
	}
	return []*plan.Column{it.rowID()}
}

// changeOf returns an UPDATE or a DELETE of the rows that have an identity.
func changeOf(kind plan.ModifyKind, table *schema.Relation, identity []*plan.Column) *plan.Modify {
	m := &plan.Modify{Kind: kind, Table: table, RowID: identity[0]}
	if len(identity) > 1 {
		m.Partition = identity[1]
	}
	_, m.Cols = tableFields(table)
	return m
}

func (r *ddlReader) partitionKey(n *pg.PartitionSpec) *stmt.PartitionKey {
	if n == nil {
		return nil
	}
	r.refuse(n.Strategy == pg.PartitionStrategy_PARTITION_STRATEGY_HASH, "PARTITION BY HASH")
	key := &stmt.PartitionKey{List: n.Strategy == pg.PartitionStrategy_PARTITION_STRATEGY_LIST}
	for _, node := range n.PartParams {
		e := node.GetPartitionElem()
		r.refuse(e.Expr != nil, "an expression as a partition key")
		r.refuse(e.Collation != nil || e.Opclass != nil, "a collation or an operator class in a partition key")
		key.Columns = append(key.Columns, e.Name)
	}
	return key
}

func (r *ddlReader) partitionOf(other *pg.RangeVar, n *pg.PartitionBoundSpec) *stmt.PartitionBound {
	r.refuse(n.GetStrategy() == "h", "a hash partition")
	texts := func(nodes []*pg.Node) (exprs []stmt.Expr) {
		for _, node := range nodes {
			exprs = append(exprs, r.expr(node))
		}
		return exprs
	}
	return &stmt.PartitionBound{Table: rangeName(other), Default: n.GetIsDefault(),
		From: texts(n.GetLowerdatums()), To: texts(n.GetUpperdatums()), In: texts(n.GetListdatums())}
}

// partitionColumn reads what a partition adds to a column of its parent, as changes to be made afterwards.
func (r *ddlReader) partitionColumn(n *pg.ColumnDef) (changes []stmt.Change) {
	typed := &pg.ColumnDef{Colname: n.Colname, Constraints: n.Constraints, Location: n.Location,
		TypeName: &pg.TypeName{Names: []*pg.Node{pg.MakeStrNode("text")}}}
	def := r.column(typed)
	r.refuse(def.Identity != nil || def.Generated != "", "an identity or a generated column of a partition's own")
	if def.NotNull {
		changes = append(changes, stmt.Change{Action: stmt.SetNotNull, Name: def.Name})
	}
	if def.Default != "" {
		changes = append(changes, stmt.Change{Action: stmt.SetDefault, Name: def.Name, Expr: def.Default})
	}
	for _, con := range def.Constraints {
		changes = append(changes, stmt.Change{Action: stmt.AddConstraint, Constraint: con})
	}
	return changes
}
