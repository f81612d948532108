package sqlplan

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
)

// The bits of DeclareCursorStmt.Options.
const (
	utilityCursorBinary   = 0x01
	utilityCursorScroll   = 0x02
	utilityCursorNoScroll = 0x04
	utilityCursorHold     = 0x20
)

// Utility converts a statement that the session carries out itself. It returns
// nil for a query, a write or DDL, which are for Bind.
func Utility(s *Statement) (stmt.Utility, error) {
	switch n := s.node.Node.(type) {
	case *pg.Node_VariableSetStmt:
		return utilitySet(n.VariableSetStmt)
	case *pg.Node_VariableShowStmt:
		return &stmt.ShowVariable{Name: n.VariableShowStmt.Name}, nil
	case *pg.Node_TransactionStmt:
		return utilityTransaction(n.TransactionStmt)
	case *pg.Node_ConstraintsSetStmt:
		set := &stmt.SetConstraints{Deferred: n.ConstraintsSetStmt.Deferred}
		for _, name := range n.ConstraintsSetStmt.Constraints {
			set.Names = append(set.Names, rangeName(name.GetRangeVar()))
		}
		return set, nil
	case *pg.Node_CopyStmt:
		return utilityCopy(s, n.CopyStmt)
	case *pg.Node_PrepareStmt:
		p := n.PrepareStmt
		return &stmt.Prepare{Name: p.Name, Types: p.Argtypes, Query: s.utilityPart(p.Query)}, nil
	case *pg.Node_ExecuteStmt:
		return utilityExecute(s, n.ExecuteStmt), nil
	case *pg.Node_DeallocateStmt:
		return &stmt.Deallocate{Name: n.DeallocateStmt.Name}, nil
	case *pg.Node_DeclareCursorStmt:
		return utilityDeclare(s, n.DeclareCursorStmt)
	case *pg.Node_FetchStmt:
		f := n.FetchStmt
		direction := stmt.FetchDirection(f.Direction - pg.FetchDirection_FETCH_FORWARD)
		return &stmt.Fetch{Name: f.Portalname, Direction: direction, Count: f.HowMany, Move: f.Ismove}, nil
	case *pg.Node_ClosePortalStmt:
		return &stmt.CloseCursor{Name: n.ClosePortalStmt.Portalname}, nil
	case *pg.Node_DiscardStmt:
		return &stmt.Discard{What: strings.TrimPrefix(n.DiscardStmt.Target.String(), "DISCARD_")}, nil
	case *pg.Node_ExplainStmt:
		return &stmt.Explain{
			Query:   s.utilityPart(n.ExplainStmt.Query),
			Options: utilityOptions(n.ExplainStmt.Options),
		}, nil
	case *pg.Node_ListenStmt:
		return &stmt.Listen{Channel: n.ListenStmt.Conditionname}, nil
	case *pg.Node_UnlistenStmt:
		return &stmt.Unlisten{Channel: n.UnlistenStmt.Conditionname}, nil
	case *pg.Node_NotifyStmt:
		return &stmt.Notify{Channel: n.NotifyStmt.Conditionname, Payload: n.NotifyStmt.Payload}, nil
	case *pg.Node_LockStmt:
		return utilityLock(n.LockStmt), nil
	case *pg.Node_VacuumStmt:
		return utilityVacuum(n.VacuumStmt), nil
	case *pg.Node_ReindexStmt:
		reindex := &stmt.Maintain{Tag: "REINDEX"}
		if rv := n.ReindexStmt.Relation; rv != nil {
			reindex.Tables = []stmt.TableRef{utilityTable(rv)}
		}
		return reindex, nil
	case *pg.Node_CheckPointStmt:
		return &stmt.Maintain{Tag: "CHECKPOINT"}, nil
	}
	return nil, nil
}

// utilityPart returns a statement that s holds.
func (s *Statement) utilityPart(node *pg.Node) *Statement {
	part := *s
	part.node = node
	return &part
}

func utilityTable(rv *pg.RangeVar) stmt.TableRef {
	return stmt.TableRef{Name: rangeName(rv), Offset: int(rv.Location)}
}

func utilityOptions(nodes []*pg.Node) []stmt.UtilityOption {
	options := make([]stmt.UtilityOption, len(nodes))
	for i, node := range nodes {
		def := node.GetDefElem()
		options[i] = stmt.UtilityOption{Name: def.Defname, Value: utilityText(def.Arg), Bare: def.Arg == nil,
			Star: def.Arg.GetAStar() != nil, Offset: int(def.Location)}
		if list := def.Arg.GetList(); list != nil {
			options[i].List = nameList(list.Items)
		}
	}
	return options
}

func utilityCopy(s *Statement, n *pg.CopyStmt) (_ stmt.Utility, err error) {
	if n.IsProgram || n.Filename != "" {
		return nil, pgerr.New(pgerr.InsufficientPrivilege, "COPY cannot use the server's files or programs").
			WithHint(`Use COPY FROM STDIN or TO STDOUT. psql's \copy reads and writes your own files.`)
	}
	c := &stmt.Copy{From: n.IsFrom, Columns: nameList(n.Attlist), Options: utilityOptions(n.Options)}
	if n.Query.GetMergeStmt() != nil {
		return nil, pgerr.New(pgerr.FeatureNotSupported, "MERGE not supported in COPY")
	}
	if n.Relation == nil {
		c.Query = s.utilityPart(n.Query)
		return c, nil
	}
	c.Table = utilityTable(n.Relation)
	if n.WhereClause != nil {
		c.Where, err = exprText(n.WhereClause)
	}
	return c, err
}

func utilityExecute(s *Statement, n *pg.ExecuteStmt) stmt.Utility {
	execute := &stmt.Execute{Name: n.Name, Count: len(n.Params)}
	if len(n.Params) > 0 {
		args := &pg.SelectStmt{Op: pg.SetOperation_SETOP_NONE, LimitOption: pg.LimitOption_LIMIT_OPTION_DEFAULT}
		for _, param := range n.Params {
			args.TargetList = append(args.TargetList, pg.MakeResTargetNodeWithVal(param, locationOf(param)))
		}
		execute.Args = s.utilityPart(&pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: args}})
	}
	return execute
}

func utilityDeclare(s *Statement, n *pg.DeclareCursorStmt) (stmt.Utility, error) {
	has := func(bit int32) bool { return n.Options&bit != 0 }
	if has(utilityCursorScroll) && has(utilityCursorNoScroll) {
		return nil, pgerr.New(pgerr.InvalidCursorDefinition, "cannot specify both SCROLL and NO SCROLL")
	}
	return &stmt.DeclareCursor{Name: n.Portalname, Query: s.utilityPart(n.Query), Binary: has(utilityCursorBinary),
		Hold: has(utilityCursorHold), Scroll: has(utilityCursorScroll), NoScroll: has(utilityCursorNoScroll)}, nil
}

func utilityLock(n *pg.LockStmt) stmt.Utility {
	lock := &stmt.LockTables{Mode: int(n.Mode), NoWait: n.Nowait}
	for _, node := range n.Relations {
		lock.Tables = append(lock.Tables, utilityTable(node.GetRangeVar()))
	}
	return lock
}

func utilityVacuum(n *pg.VacuumStmt) stmt.Utility {
	vacuum := &stmt.Maintain{Tag: "ANALYZE"}
	if n.IsVacuumcmd {
		vacuum.Tag = "VACUUM"
	}
	for _, node := range n.Rels {
		vacuum.Tables = append(vacuum.Tables, utilityTable(node.GetVacuumRelation().Relation))
	}
	return vacuum
}
