package sqlplan

import (
	"cmp"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// Stored is SQL text that means the same under any search_path.
type Stored struct {
	SQL     string
	Fields  []plan.Field        // A view's columns.
	Depends []schema.Dependency // Direct ones only. A regclass literal, as in nextval, is one.
}

// StoreView binds a view's query and gives the text to store. Names renames its first columns.
func StoreView(env *Env, query *Statement, names []string) (*Stored, error) {
	return storeView(env, env.Catalog, query, names)
}

// StoreExpr binds an expression and gives the text to store.
func StoreExpr(env *Env, e TableExpr) (*Stored, error) { return storeExpr(env, e, nil) }

// RenameInView rewrites a stored view, which is right for env's catalog, for a
// later one in which schemas, relations or columns have other names. Names
// renames the view's own first columns.
func RenameInView(env *Env, after *schema.Catalog, sql string, names ...string) (string, error) {
	node, err := parseOne(sql)
	if err != nil {
		return "", withoutPosition(err)
	}
	stored, err := storeView(env, after, &Statement{Text: sql, node: node}, names)
	if err != nil {
		return "", withoutPosition(err)
	}
	return stored.SQL, nil
}

// RenameInExpr is RenameInView for an expression, whose Table is as in env's catalog.
func RenameInExpr(env *Env, after *schema.Catalog, e TableExpr) (string, error) {
	stored, err := storeExpr(env, e, after)
	if err != nil {
		return "", err
	}
	return stored.SQL, nil
}

// KeysOfView returns the primary keys that let a view show columns which its GROUP BY leaves out.
func KeysOfView(env *Env, view *schema.Relation) (_ []types.OID, err error) {
	defer pgerr.Recover(&err)
	if !strings.Contains(view.ViewSQL, "GROUP BY") {
		return nil, nil
	}
	node, err := parseOne(view.ViewSQL)
	if err != nil {
		return nil, withoutPosition(err)
	}
	b := newStoringBinder(env, view.ViewSQL)
	b.stored = true
	_, err = b.root().selectStmt(node.GetSelectStmt(), selectOptions{})
	return b.notes.keys, withoutPosition(err)
}

// BindView binds the query of a view or a materialised view, with its owner's privileges.
func BindView(env *Env, view *schema.Relation) (_ *plan.Query, err error) {
	defer pgerr.Recover(&err)
	node, err := parseOne(view.ViewSQL)
	if err != nil {
		return nil, withoutPosition(err)
	}
	b := newTextBinder(env, view.ViewSQL)
	b.role, b.stored = view.Owner, true
	q, err := b.query(node)
	return q, withoutPosition(err)
}

func newStoringBinder(env *Env, text string) *binder {
	b := newTextBinder(env, text)
	b.storing, b.notes = true, newNotes()
	return b
}

func storeView(env *Env, after *schema.Catalog, query *Statement, names []string) (_ *Stored, err error) {
	defer pgerr.Recover(&err)
	s := query.node.GetSelectStmt()
	if intoClause(s) != nil {
		return nil, pgerr.New(pgerr.FeatureNotSupported, "views must not contain SELECT INTO")
	}
	b := newStoringBinder(env, query.Text)
	r, err := b.root().selectStmt(s, selectOptions{})
	if err != nil {
		return nil, err
	}
	if len(names) > len(r.fields) {
		return nil, pgerr.New(pgerr.SyntaxError, "CREATE VIEW specifies more column names than columns")
	}
	q, err := b.finish(r, "SELECT")
	if err != nil {
		return nil, err
	}
	for i, name := range names {
		q.Fields[i].Name = name
	}
	p := &printer{notes: b.notes, catalog: after, pretty: true}
	p.view(s, names)
	if p.err != nil {
		return nil, p.err
	}
	// Expanding its stars and joins may have taken the text past a limit.
	if err := checkDepth(p.String()); err != nil {
		return nil, withoutPosition(err)
	}
	return &Stored{SQL: p.String(), Fields: q.Fields, Depends: b.notes.depends}, nil
}

// storeExpr prints names as they are in after, or if that is nil as they are now.
func storeExpr(env *Env, e TableExpr, after *schema.Catalog) (_ *Stored, err error) {
	defer pgerr.Recover(&err)
	lv := newStoringBinder(env, e.SQL).root()
	lv.rowItem(e.Table, e.Table.Name)
	node, _, err := lv.tableExpr(e)
	if err != nil {
		return nil, err
	}
	p := &printer{notes: lv.notes, catalog: env.Catalog, table: e.Table, pretty: true}
	if after != nil {
		p.catalog, p.table = after, cmp.Or(after.Relation(e.Table.OID), e.Table)
	}
	p.expr(node)
	return &Stored{SQL: p.String(), Depends: lv.notes.depends}, withoutPosition(p.err)
}

// DisplayView prints a stored view as pg_get_viewdef does: relations that the
// search path finds are not qualified. Pretty leaves out needless parentheses.
func DisplayView(cat *schema.Catalog, scope schema.Scope, sql string, pretty bool) (string, error) {
	node, err := parseOne(sql)
	if err != nil {
		return "", withoutPosition(err)
	}
	p := &printer{catalog: cat, scope: &scope, pretty: pretty}
	walkTree(node, func(m message) bool {
		if c, ok := m.(*pg.CommonTableExpr); ok {
			p.shadowed = append(p.shadowed, c.Ctename)
		}
		return true
	})
	p.view(node.GetSelectStmt(), nil)
	return p.String() + ";", withoutPosition(p.err)
}

// DisplayExpr prints a stored expression as pg_get_expr does.
func DisplayExpr(cat *schema.Catalog, scope schema.Scope, sql string, pretty bool) (string, error) {
	return (&printer{catalog: cat, scope: &scope, pretty: pretty}).display(sql)
}

func (p *printer) display(sql string) (string, error) {
	node, err := parseExpr(sql)
	if err != nil {
		return "", err
	}
	p.expr(node)
	return p.String(), withoutPosition(p.err)
}

// exprText prints an expression, unbound, as SQL for a TableExpr.
func exprText(node *pg.Node) (string, error) {
	p := &printer{pretty: true}
	p.expr(node)
	return p.String(), p.err
}
