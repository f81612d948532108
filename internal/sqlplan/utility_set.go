package sqlplan

import (
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

func utilitySet(n *pg.VariableSetStmt) (stmt.Utility, error) {
	set := &stmt.SetVariables{Local: n.IsLocal, Reset: n.Kind == pg.VariableSetKind_VAR_RESET}
	switch {
	case n.Kind == pg.VariableSetKind_VAR_RESET_ALL:
		return &stmt.ResetAll{}, nil
	case n.Kind != pg.VariableSetKind_VAR_SET_MULTI:
		assignment, err := utilityAssignment(n)
		set.Assignments = []stmt.Assignment{assignment}
		return set, err
	case n.Name == "TRANSACTION":
		set.Transaction, set.Assignments = true, utilityModes("", n.Args)
	case n.Name == "TRANSACTION SNAPSHOT":
		return &stmt.SetSnapshot{Name: utilityText(n.Args[0])}, nil
	case n.Name == "SESSION CHARACTERISTICS":
		set.Assignments = utilityModes("default_", n.Args)
	default:
		return nil, pgerr.Unsupported("SET %s", n.Name)
	}
	return set, nil
}

func utilityAssignment(n *pg.VariableSetStmt) (stmt.Assignment, error) {
	a := stmt.Assignment{Name: n.Name, Current: n.Kind == pg.VariableSetKind_VAR_SET_CURRENT}
	a.Default = n.Kind == pg.VariableSetKind_VAR_SET_DEFAULT || n.Kind == pg.VariableSetKind_VAR_RESET
	for _, arg := range n.Args {
		text := utilityText(arg)
		if cast := arg.GetTypeCast(); cast != nil { // SET TIME ZONE INTERVAL '+02:00'
			t, err := typeName(cast.TypeName)
			if err != nil {
				return a, err
			}
			offset, err := types.Parse(t, utilityText(cast.Arg), nil)
			if err != nil {
				return a, err
			}
			span := offset.(types.Interval)
			if span.Months != 0 || span.Days != 0 {
				return a, pgerr.New(pgerr.InvalidParameterValue, "a time zone interval cannot have months or days")
			}
			text = strconv.FormatFloat(float64(span.Micros)/3600e6, 'f', -1, 64)
		}
		a.Values = append(a.Values, text)
	}
	return a, nil
}

// utilityModes turns a transaction's modes into the settings that hold them.
func utilityModes(prefix string, nodes []*pg.Node) []stmt.Assignment {
	var modes []stmt.Assignment
	for _, option := range utilityOptions(nodes) {
		modes = append(modes, stmt.Assignment{Name: prefix + option.Name, Values: []string{option.Value}})
	}
	return modes
}

// utilityText returns the text of a constant, or "" for any other node.
func utilityText(node *pg.Node) string {
	switch n := node.GetNode().(type) {
	case *pg.Node_String_:
		return n.String_.Sval
	case *pg.Node_Integer:
		return strconv.Itoa(int(n.Integer.Ival))
	case *pg.Node_Float:
		return n.Float.Fval
	case *pg.Node_Boolean:
		return strconv.FormatBool(n.Boolean.Boolval)
	case *pg.Node_AConst:
		if number := n.AConst.GetIval(); number != nil {
			return strconv.Itoa(int(number.Ival))
		}
		return n.AConst.GetSval().GetSval() + n.AConst.GetFval().GetFval()
	}
	return ""
}

func utilityTransaction(n *pg.TransactionStmt) (stmt.Utility, error) {
	switch n.Kind {
	case pg.TransactionStmtKind_TRANS_STMT_BEGIN:
		return &stmt.BeginTransaction{Tag: "BEGIN", Modes: utilityModes("", n.Options)}, nil
	case pg.TransactionStmtKind_TRANS_STMT_START:
		return &stmt.BeginTransaction{Tag: "START TRANSACTION", Modes: utilityModes("", n.Options)}, nil
	case pg.TransactionStmtKind_TRANS_STMT_COMMIT:
		return &stmt.EndTransaction{Commit: true, Chain: n.Chain}, nil
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK:
		return &stmt.EndTransaction{Chain: n.Chain}, nil
	case pg.TransactionStmtKind_TRANS_STMT_SAVEPOINT:
		return &stmt.Savepoint{Name: n.SavepointName}, nil
	case pg.TransactionStmtKind_TRANS_STMT_RELEASE:
		return &stmt.ReleaseSavepoint{Name: n.SavepointName}, nil
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO:
		return &stmt.RollbackToSavepoint{Name: n.SavepointName}, nil
	}
	return nil, pgerr.Unsupported("two-phase commit")
}
