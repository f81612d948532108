package sqlplan

import (
	"context"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/pgerr"
	"github.com/probdb/probdb/internal/plan"
	"github.com/probdb/probdb/internal/schema"
	"github.com/probdb/probdb/internal/types"
)

// Env is what binding reads from the session.
type Env struct {
	Ctx      context.Context // Optional: cancels a long binding.
	Catalog  *schema.Catalog
	Scope    schema.Scope
	Registry *fn.Registry
	Format   *types.Format // Reads literals; its Names resolve those of the reg* types.
}

// Bound is a bound statement. Exactly one of Query and Command is set.
type Bound struct {
	// Query is a SELECT, VALUES, INSERT, UPDATE or DELETE. A Field has type
	// probability only where the SQL casts to it.
	Query *plan.Query
	// Command is a DDL statement, as a value of package stmt.
	Command any
	// Params has the type of every parameter, declared or inferred.
	Params []types.Type
}

// Bind resolves a query, a write or a DDL statement. A parameter that params
// leaves out, or gives OID 0 or the type unknown, takes its type from its use.
func Bind(env *Env, s *Statement, params []types.Type) (_ *Bound, err error) {
	defer pgerr.Recover(&err)
	b := newBinder(env, params)
	bound := &Bound{}
	if isQuery(s.node) {
		bound.Query, err = b.query(s.node)
	} else {
		bound.Command, err = b.ddl(s.node)
	}
	if err != nil {
		return nil, err
	}
	if bound.Params, err = b.params.resolved(); err != nil {
		return nil, err
	}
	return bound, nil
}

// isQuery reports whether node binds to a plan. SELECT INTO is DDL.
func isQuery(node *pg.Node) bool {
	switch n := node.Node.(type) {
	case *pg.Node_SelectStmt:
		return intoClause(n.SelectStmt) == nil
	case *pg.Node_InsertStmt, *pg.Node_UpdateStmt, *pg.Node_DeleteStmt, *pg.Node_MergeStmt:
		return true
	}
	return false
}

// intoClause returns the INTO of a SELECT, which its leftmost branch holds.
func intoClause(s *pg.SelectStmt) *pg.IntoClause {
	for s.Larg != nil {
		s = s.Larg
	}
	return s.IntoClause
}

// binder binds one statement.
type binder struct {
	env    *Env
	params *params
}

func newBinder(env *Env, declared []types.Type) *binder {
	return &binder{env: env, params: newParams(declared)}
}
