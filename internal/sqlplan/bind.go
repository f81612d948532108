package sqlplan

import (
	"context"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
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
	b := newBinder(env, s.Text, params)
	b.roles = s.roles
	bound := &Bound{}
	if isQuery(s.node) {
		bound.Query, err = b.query(s.node)
	} else {
		bound.Command, err = b.ddl(s.node)
	}
	if err != nil {
		return nil, err
	}
	bound.Params, err = b.params.resolved()
	if err != nil {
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

// BindAs is Bind for a SELECT whose columns are assigned to the given types,
// as EXECUTE's arguments are to its parameters.
func BindAs(env *Env, s *Statement, params, results []types.Type) (_ *plan.Query, err error) {
	defer pgerr.Recover(&err)
	b := newBinder(env, s.Text, params)
	r, err := b.root().selectStmt(s.node.GetSelectStmt(), selectOptions{keepUntyped: true})
	if err != nil {
		return nil, err
	}
	if len(r.fields) != len(results) {
		return nil, pgerr.New(pgerr.SyntaxError, "expected %d values but got %d", len(results), len(r.fields))
	}
	r, err = b.convert(r, func(i int, e plan.Expr) (plan.Expr, error) {
		cast, err := b.coerce(e, results[i], fn.Assignment)
		if cast == nil && err == nil {
			err = pgerr.New(pgerr.DatatypeMismatch,
				"parameter $%d of type %s cannot be coerced to the expected type %s", i+1, e.Type(), results[i]).
				WithHint(castHint).At(int(r.fields[i].at))
		}
		return cast, err
	})
	if err != nil {
		return nil, err
	}
	return b.finish(r, "SELECT")
}

// The limits on what a statement may grow to once its views are expanded and
// its shorthands, such as BETWEEN, are spelled out.
const (
	maxNesting   = 3 * maxDepth
	maxRelations = 10_000
	maxFromItems = maxDepth / joinCost
	maxColumns   = 1664
	// spareSteps is the work allowed beyond that for the statement's own text.
	spareSteps = 1_000_000
)

// binder binds one statement.
type binder struct {
	env    *Env
	text   string  // The statement's SQL.
	params *params // Nil where there may be none.

	role   types.OID   // Whose privileges apply: the user's or a view's owner's.
	stored bool        // The text is stored SQL, not the client's.
	views  []types.OID // Those being expanded.
	// storing is set if the statement is bound in order to be stored, and notes
	// while its own text, and not a view's, is being bound.
	storing bool
	notes   *notes
	denied  error    // The first read of a column without the privilege.
	bars    []string // The enclosing constructs in which a query may not read itself.

	reads     []read // Every use of a column or an aggregate so far.
	volatiles int    // How many calls of volatile functions, and locks, were bound.
	outputs   []*field
	roles     *roles    // Set if the outermost SELECT is to give its columns roles.
	outcomes  plan.Node // The rows that it groups, if a column has an OutcomeRole.

	records     map[plan.Expr][]types.Field // The fields of record-valued expressions.
	domains     map[plan.Expr]types.OID     // Of the casts to domains.
	domainCasts map[types.OID]*fn.Function
	sources     map[*plan.Subquery]*pg.SubLink
	linkNames   map[*pg.SubLink]string  // Of the columns that subqueries give.
	rows        map[string]*fn.Function // Row constructors by their fields' names.

	budget, nesting, relations int
}

func newBinder(env *Env, text string, declared []types.Type) *binder {
	return &binder{env: env, text: text, params: newParams(declared), role: env.Scope.User,
		budget: spareSteps + 4*len(text)}
}

// enter charges one step and one level of nesting, which leave gives back.
func (b *binder) enter() error {
	b.nesting++
	if b.nesting > maxNesting {
		return tooDeep()
	}
	return b.charge(1)
}

func (b *binder) leave() { b.nesting-- }

func (b *binder) charge(steps int) error {
	const checkEvery = 1 << 10
	before := b.budget
	b.budget -= steps
	if b.budget < 0 {
		return tooLarge()
	}
	if b.env.Ctx != nil && before/checkEvery != b.budget/checkEvery {
		return pgerr.Interrupted(b.env.Ctx)
	}
	return nil
}

func tooLarge() error {
	return pgerr.New(pgerr.StatementTooComplex, "statement is too large once its views and WITH queries are expanded").
		WithHint("Store an intermediate result in a table, or read it through WITH ... AS MATERIALIZED.")
}

// query binds a whole SELECT, VALUES, INSERT, UPDATE or DELETE. It ignores a
// SELECT's own INTO clause, which is the caller's business.
func (b *binder) query(node *pg.Node) (*plan.Query, error) {
	r, err := b.root().statement(node, selectOptions{top: true, into: true})
	if err != nil {
		return nil, err
	}
	return b.finish(r, commandTag(node))
}

func commandTag(node *pg.Node) string {
	switch node.Node.(type) {
	case *pg.Node_InsertStmt:
		return "INSERT"
	case *pg.Node_UpdateStmt:
		return "UPDATE"
	case *pg.Node_DeleteStmt:
		return "DELETE"
	case *pg.Node_MergeStmt:
		return "MERGE"
	}
	return "SELECT"
}

func (b *binder) finish(r *result, tag string) (_ *plan.Query, err error) {
	if b.denied != nil {
		return nil, b.denied
	}
	q := &plan.Query{Root: r.node, Tag: tag}
	b.outputs = r.fields
	if !r.silent {
		q.Root, q.Fields = r.exact(), make([]plan.Field, len(r.fields))
		for i, f := range r.fields {
			q.Fields[i] = plan.Field{Name: f.name, Type: f.expr.Type(), Table: f.table, Column: f.num, Role: f.role,
				Domain: b.domainOf(f.expr), ASCIILetters: collationOf(f.expr).isASCII()}
		}
	}
	if b.roles != nil {
		b.settleRoles(q)
	}
	q.Params, err = b.params.resolved()
	if err != nil {
		return nil, err
	}
	return q, nil
}

// statement binds a query or a write whose enclosing query is lv.
func (lv *level) statement(node *pg.Node, opts selectOptions) (*result, error) {
	switch n := node.Node.(type) {
	case *pg.Node_SelectStmt:
		return lv.selectStmt(n.SelectStmt, opts)
	case *pg.Node_InsertStmt:
		return lv.with(n.InsertStmt.WithClause, opts.top, func(in *level) (*result, error) {
			return in.insert(n.InsertStmt)
		})
	case *pg.Node_UpdateStmt:
		return lv.with(n.UpdateStmt.WithClause, opts.top, func(in *level) (*result, error) {
			return in.update(n.UpdateStmt)
		})
	case *pg.Node_DeleteStmt:
		return lv.with(n.DeleteStmt.WithClause, opts.top, func(in *level) (*result, error) {
			return in.delete(n.DeleteStmt)
		})
	case *pg.Node_MergeStmt:
		if !opts.top {
			return nil, pgerr.New(pgerr.FeatureNotSupported, "MERGE not supported in WITH query")
		}
		return lv.with(n.MergeStmt.WithClause, opts.top, func(in *level) (*result, error) {
			return in.child().mergeStmt(n.MergeStmt)
		})
	}
	return nil, pgerr.Unsupported("this statement as a query")
}

// copiesProbability reports whether a column of the last query that b bound is
// a plain copy of a probability column, also through views and subqueries.
func (b *binder) copiesProbability(field int) bool {
	f := b.outputs[field]
	return f.probability && f.expr.Type().OID != types.Probability.OID
}
