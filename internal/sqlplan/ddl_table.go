package sqlplan

import (
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
)

// relationStatement reads the statements about tables, views, sequences and indexes.
func (r *ddlReader) relationStatement(node *pg.Node) stmt.DDL {
	switch n := unwrap(node).(type) {
	case *pg.CreateStmt:
		return r.createTable(n)
	case *pg.CreateTableAsStmt:
		if n.Objtype == pg.ObjectType_OBJECT_MATVIEW {
			return r.createMaterializedView(n)
		}
		r.refuse(n.Query.GetSelectStmt() == nil, "CREATE TABLE AS EXECUTE")
		return r.createTableAs(n.Into, n.Query, n.IfNotExists)
	case *pg.SelectStmt:
		return r.createTableAs(intoClause(n), node, false)
	case *pg.ViewStmt:
		s := &stmt.CreateView{NewRelation: newRelation(n.View, false), Columns: nameList(n.Aliases),
			Query: &Statement{node: n.Query}, Replace: n.Replace}
		s.With = r.options(n.Options)
		switch n.WithCheckOption {
		case pg.ViewCheckOption_LOCAL_CHECK_OPTION:
			s.With = append(s.With, stmt.Option{Name: "check_option", Value: "local"})
		case pg.ViewCheckOption_CASCADED_CHECK_OPTION:
			s.With = append(s.With, stmt.Option{Name: "check_option", Value: "cascaded"})
		}
		return s
	case *pg.RefreshMatViewStmt:
		return &stmt.Refresh{View: rangeName(n.Relation), Concurrently: n.Concurrent, NoData: n.SkipData}
	case *pg.CreateSeqStmt:
		return &stmt.CreateSequence{
			NewRelation: newRelation(n.Sequence, n.IfNotExists),
			SequenceDef: r.sequenceDef(n.Options),
		}
	case *pg.AlterSeqStmt:
		return &stmt.AlterSequence{SequenceDef: r.sequenceDef(n.Options),
			Object: stmt.Object{Kind: stmt.KindSequence, Name: rangeName(n.Sequence), MissingOK: n.MissingOk}}
	case *pg.IndexStmt:
		return r.createIndex(n)
	case *pg.TruncateStmt:
		s := &stmt.Truncate{RestartIdentity: n.RestartSeqs, Cascade: cascades(n.Behavior)}
		for _, table := range n.Relations {
			s.Tables = append(s.Tables, rangeName(table.GetRangeVar()))
		}
		return s
	case *pg.AlterTableStmt:
		s := &stmt.AlterTable{Object: r.object("ALTER", n.Objtype, n.Relation, nil, n.MissingOk), Only: !n.Relation.Inh}
		for _, cmd := range n.Cmds {
			s.Changes = append(s.Changes, r.change(cmd.GetAlterTableCmd()))
		}
		return s
	}
	return nil
}

func newRelation(rv *pg.RangeVar, ifNotExists bool) stmt.NewRelation {
	return stmt.NewRelation{Name: rangeName(rv), IfNotExists: ifNotExists,
		Temporary: rv.Relpersistence == "t", Unlogged: rv.Relpersistence == "u"}
}

func onCommit(action pg.OnCommitAction) *schema.OnCommit {
	switch action {
	case pg.OnCommitAction_ONCOMMIT_PRESERVE_ROWS:
		return new(schema.PreserveRows)
	case pg.OnCommitAction_ONCOMMIT_DELETE_ROWS:
		return new(schema.DeleteRows)
	case pg.OnCommitAction_ONCOMMIT_DROP:
		return new(schema.DropTable)
	}
	return nil
}

// placement accepts only the one tablespace and table access method that exist.
func (r *ddlReader) placement(tablespace, method string) {
	if tablespace != "" && tablespace != "pg_default" {
		r.fail(pgerr.New(pgerr.UndefinedObject, `tablespace "%s" does not exist`, tablespace))
	}
	if method != "" && method != "heap" {
		r.fail(pgerr.New(pgerr.UndefinedObject, `access method "%s" does not exist`, method))
	}
}

func (r *ddlReader) createTable(n *pg.CreateStmt) *stmt.CreateTable {
	r.refuse(len(n.InhRelations) > 0 && n.Partbound == nil, "table inheritance")
	r.refuse(n.OfTypename != nil, "CREATE TABLE OF")
	r.placement(n.Tablespacename, n.AccessMethod)
	s := &stmt.CreateTable{NewRelation: newRelation(n.Relation, n.IfNotExists)}
	s.OnCommit, s.With = onCommit(n.Oncommit), r.options(n.Options)
	s.PartitionBy = r.partitionKey(n.Partspec)
	if n.Partbound != nil {
		s.PartitionOf = r.partitionOf(n.InhRelations[0].GetRangeVar(), n.Partbound)
	}
	if r.err != nil {
		return s
	}
	for _, node := range n.TableElts {
		switch e := unwrap(node).(type) {
		case *pg.ColumnDef:
			if s.PartitionOf != nil {
				s.Changes = append(s.Changes, r.partitionColumn(e)...)
				continue
			}
			s.Elements = append(s.Elements, r.column(e))
		case *pg.Constraint:
			s.Elements = append(s.Elements, r.constraint(e))
		case *pg.TableLikeClause:
			s.Elements = append(s.Elements, likeClause(e))
		}
	}
	return s
}

// likeClause reads the bits of PostgreSQL's TableLikeOption.
func likeClause(n *pg.TableLikeClause) *stmt.Like {
	bit := func(i int) bool { return n.Options&(1<<i) != 0 }
	return &stmt.Like{Source: rangeName(n.Relation),
		Comments: bit(0), Constraints: bit(2), Defaults: bit(3), Generated: bit(4), Identity: bit(5), Indexes: bit(6)}
}

func (r *ddlReader) createTableAs(into *pg.IntoClause, query *pg.Node, ifNotExists bool) stmt.DDL {
	r.placement(into.TableSpaceName, into.AccessMethod)
	s := &stmt.CreateTableAs{
		NewRelation: newRelation(into.Rel, ifNotExists),
		Columns:     nameList(into.ColNames),
		NoData:      into.SkipData,
	}
	s.OnCommit, s.With = onCommit(into.OnCommit), r.options(into.Options)
	if r.err != nil {
		return s
	}
	s.Query, r.err = r.binder.query(query)
	if r.err != nil {
		return s
	}
	for i := range s.Query.Fields {
		s.Copied = append(s.Copied, r.binder.copiesProbability(i))
	}
	return s
}

func (r *ddlReader) createMaterializedView(n *pg.CreateTableAsStmt) stmt.DDL {
	r.placement(n.Into.TableSpaceName, n.Into.AccessMethod)
	s := &stmt.CreateMaterializedView{
		NewRelation: newRelation(n.Into.Rel, n.IfNotExists),
		Columns:     nameList(n.Into.ColNames),
		Query:       &Statement{node: n.Query},
		NoData:      n.Into.SkipData,
	}
	s.With = r.options(n.Into.Options)
	return s
}

// distinctOptions returns a list of options, none of which may be given twice.
func (r *ddlReader) distinctOptions(nodes []*pg.Node) (options []*pg.DefElem) {
	seen := map[string]bool{}
	for _, node := range nodes {
		d := node.GetDefElem()
		if seen[d.Defname] {
			r.fail(errorAt(d.Location, pgerr.SyntaxError, "conflicting or redundant options"))
		}
		seen[d.Defname], options = true, append(options, d)
	}
	return options
}

func (r *ddlReader) sequenceDef(nodes []*pg.Node) stmt.SequenceDef {
	var def stmt.SequenceDef
	for _, d := range r.distinctOptions(nodes) {
		switch d.Defname {
		case "as":
			t, err := typeName(d.Arg.GetTypeName())
			r.fail(err)
			def.Type = &t
		case "owned_by":
			def.OwnedBy = dottedName(d.Arg)
		case "sequence_name":
			def.Sequence = new(r.qualified(dottedName(d.Arg)))
		case "generated": // Belongs to the identity column, not to its sequence.
		default:
			def.Options = append(def.Options, r.option(d))
		}
	}
	return def
}

func (r *ddlReader) createIndex(n *pg.IndexStmt) stmt.DDL {
	r.refuse(n.NullsNotDistinct, "NULLS NOT DISTINCT")
	r.refuse(len(n.Options) > 0, "a storage parameter of an index")
	r.placement(n.TableSpace, "")
	s := &stmt.CreateIndex{Name: n.Idxname, Table: rangeName(n.Relation), Method: n.AccessMethod,
		Where: r.expr(n.WhereClause), Unique: n.Unique, IfNotExists: n.IfNotExists, Only: !n.Relation.Inh}
	for _, node := range n.IndexParams {
		s.Keys = append(s.Keys, r.indexKey(node.GetIndexElem()))
	}
	for _, node := range n.IndexIncludingParams {
		r.refuse(node.GetIndexElem().Expr != nil, "an expression among included columns")
		s.Include = append(s.Include, node.GetIndexElem().Name)
	}
	return s
}

func (r *ddlReader) indexKey(e *pg.IndexElem) stmt.IndexKey {
	r.refuse(len(e.Opclassopts) > 0, "an option of an operator class")
	r.refuse(len(e.Collation) > 0, "COLLATE in an index")
	key := stmt.IndexKey{Column: e.Name, Class: lastName(e.Opclass), Descending: e.Ordering == pg.SortByDir_SORTBY_DESC}
	key.NullsFirst = e.NullsOrdering == pg.SortByNulls_SORTBY_NULLS_FIRST ||
		key.Descending && e.NullsOrdering != pg.SortByNulls_SORTBY_NULLS_LAST
	if fields := e.Expr.GetColumnRef().GetFields(); len(fields) == 1 {
		key.Column = fields[0].GetString_().GetSval()
	} else if e.Expr != nil {
		key.Expr, key.Label = r.expr(e.Expr), "expr"
		if name := nameList(e.Expr.GetFuncCall().GetFuncname()); len(name) > 0 {
			key.Label = name[len(name)-1]
		}
	}
	return key
}

func (r *ddlReader) change(cmd *pg.AlterTableCmd) stmt.Change {
	c := stmt.Change{
		Name:    cmd.Name,
		Lenient: cmd.MissingOk,
		Cascade: cascades(cmd.Behavior),
		Action:  alterAction(cmd.Subtype),
	}
	switch c.Action {
	case "":
		r.refuse(true, "this form of ALTER TABLE")
	case stmt.AddColumn:
		c.Column = r.column(cmd.Def.GetColumnDef())
	case stmt.SetType:
		def := cmd.Def.GetColumnDef()
		c.Column = &stmt.ColumnDef{Name: cmd.Name, Collation: collationName(def.CollClause)}
		c.Column.Type, c.Column.Domain = r.declaredType(def.TypeName)
		c.Expr = r.expr(def.RawDefault)
	case stmt.SetDefault:
		c.Expr = r.expr(cmd.Def)
	case stmt.AddConstraint:
		c.Constraint = r.constraint(cmd.Def.GetConstraint())
	case stmt.AttachPartition, stmt.DetachPartition:
		n := cmd.Def.GetPartitionCmd()
		c.Partition = r.partitionOf(n.Name, n.Bound)
	case stmt.AlterConstraint:
		n := cmd.Def.GetConstraint()
		c.Name, c.Constraint = n.Conname, &stmt.ConstraintDef{Deferrable: n.Deferrable, Deferred: n.Initdeferred}
	case stmt.AddIdentity:
		c.Identity = r.identity(cmd.Def.GetConstraint())
	case stmt.SetIdentity:
		items := cmd.Def.GetList().GetItems()
		c.Identity = &stmt.Identity{SequenceDef: r.sequenceDef(items)}
		for _, item := range items {
			if d := item.GetDefElem(); d.Defname == "generated" {
				c.Identity.When = byte(d.Arg.GetInteger().GetIval())
			}
		}
	case stmt.SetParameters, stmt.ResetParameters, stmt.SetOptions, stmt.SetColumnOptions:
		c.Options = r.options(cmd.Def.GetList().GetItems())
	case stmt.ChangeOwner:
		c.Owner = roleSpec(cmd.Newowner)
	}
	return c
}

func alterAction(t pg.AlterTableType) stmt.Action {
	return map[pg.AlterTableType]stmt.Action{
		pg.AlterTableType_AT_AddColumn:                 stmt.AddColumn,
		pg.AlterTableType_AT_DropColumn:                stmt.DropColumn,
		pg.AlterTableType_AT_AlterColumnType:           stmt.SetType,
		pg.AlterTableType_AT_ColumnDefault:             stmt.SetDefault,
		pg.AlterTableType_AT_SetNotNull:                stmt.SetNotNull,
		pg.AlterTableType_AT_DropNotNull:               stmt.DropNotNull,
		pg.AlterTableType_AT_DropExpression:            stmt.DropExpression,
		pg.AlterTableType_AT_AddIdentity:               stmt.AddIdentity,
		pg.AlterTableType_AT_SetIdentity:               stmt.SetIdentity,
		pg.AlterTableType_AT_DropIdentity:              stmt.DropIdentity,
		pg.AlterTableType_AT_AlterColumnGenericOptions: stmt.SetColumnOptions,
		pg.AlterTableType_AT_AddConstraint:             stmt.AddConstraint,
		pg.AlterTableType_AT_DropConstraint:            stmt.DropConstraint,
		pg.AlterTableType_AT_AlterConstraint:           stmt.AlterConstraint,
		pg.AlterTableType_AT_ValidateConstraint:        stmt.ValidateConstraint,
		pg.AlterTableType_AT_SetRelOptions:             stmt.SetParameters,
		pg.AlterTableType_AT_ResetRelOptions:           stmt.ResetParameters,
		pg.AlterTableType_AT_GenericOptions:            stmt.SetOptions,
		pg.AlterTableType_AT_SetLogged:                 stmt.SetLogged,
		pg.AlterTableType_AT_SetUnLogged:               stmt.SetUnlogged,
		pg.AlterTableType_AT_AttachPartition:           stmt.AttachPartition,
		pg.AlterTableType_AT_DetachPartition:           stmt.DetachPartition,
		pg.AlterTableType_AT_ChangeOwner:               stmt.ChangeOwner,
	}[t]
}
