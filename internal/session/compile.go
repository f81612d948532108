package session

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/foreign"
	"github.com/probdb/probdb/internal/session/settings"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/hook"
	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// compiled is a statement bound for one catalog, role and search path.
type compiled struct {
	version  uint64
	scope    schema.Scope
	declared []types.Type

	bound    *sqlplan.Bound
	shape    *Shape
	warnings []*pgerr.Error // Each run of it gives them.

	// These are set by optimize.
	root   plan.Node
	sizes  []tableSize
	remote bool   // The plan is for foreign tables as they were, and serves once.
	writes string // The command, if the plan writes or locks rows.
	rules  map[types.OID]*plan.Rules
}

// tableSize is the number of rows that a plan was chosen for.
type tableSize struct {
	table types.OID
	rows  int
}

func (s *Session) scope() schema.Scope { return s.scopeOf(s.settings.Current) }

func (s *Session) scopeOf(values *settings.Values) schema.Scope {
	return schema.Scope{User: values.CurrentUser, SearchPath: values.SearchPath, TempSchema: s.tempSchema}
}

func (s *Session) bindEnv() *sqlplan.Env {
	return &sqlplan.Env{
		Ctx:      s.ctx,
		Catalog:  s.txn.store.Catalog(),
		Scope:    s.scope(),
		Registry: s.engine.registry,
		Format:   s.Codec().Format,
	}
}

// current reports whether binding again would give the same.
func (s *Session) current(c *compiled) bool {
	values := s.settings.Current
	return c != nil && c.version == s.txn.store.Catalog().Version() &&
		c.scope.User == values.CurrentUser && slices.Equal(c.scope.SearchPath, values.SearchPath)
}

// compile binds a query, a write or DDL, unless an earlier binding still holds.
func (s *Session) compile(p *prepared) (*compiled, error) {
	if s.current(p.compiled) {
		return p.compiled, nil
	}
	if p.refusal != nil {
		return nil, p.refusal
	}
	c := p.latest
	if !s.current(c) || !slices.Equal(c.declared, p.params) {
		env := s.bindEnv()
		bound, err := sqlplan.Bind(env, p.tree, p.params)
		if err != nil {
			return nil, err
		}
		c = &compiled{version: env.Catalog.Version(), scope: env.Scope, declared: p.params, bound: bound}
		if q := bound.Query; q != nil && (q.Fields != nil || q.Tag == "SELECT") {
			c.shape = &Shape{Fields: q.Fields}
		}
		if bound.Query != nil {
			c.warnings = sqlplan.Warnings(bound.Query, false)
		}
		if p.timeless {
			p.latest = c
		}
	}
	return c, p.adopt(c)
}

// optimize plans a bound query, unless its tables are still near the sizes
// that its plan was chosen for.
func (s *Session) optimize(c *compiled) error {
	if c.root != nil && !c.remote && !slices.ContainsFunc(c.sizes, s.resized) {
		return nil
	}
	root := c.bound.Query.Root
	if c.shape == nil {
		root = &plan.Project{Input: root} // Only the number of rows is wanted.
	}
	root, sizes, err := s.plan(root)
	if err != nil {
		return err
	}
	c.remote = foreign.Reads(root)
	c.root, c.sizes, c.writes = root, sizes, writeCommand(c.bound.Query, root)
	return nil
}

func (s *Session) resized(planned tableSize) bool {
	const factor, slack = 2, 16
	table, err := s.txn.store.Table(planned.table)
	return err != nil || table.Len() > factor*planned.rows+slack || planned.rows > factor*table.Len()+slack
}

// plan optimises a bound plan, and notes the sizes that the optimiser asked for.
func (s *Session) plan(root plan.Node) (_ plan.Node, sizes []tableSize, err error) {
	stats := func(rel *schema.Relation) optimize.TableStats {
		table := s.stats(rel)
		if table != nil && rel.Kind == schema.Table &&
			!slices.ContainsFunc(sizes, func(t tableSize) bool { return t.table == rel.OID }) {
			sizes = append(sizes, tableSize{rel.OID, table.Len()})
		}
		return table
	}
	memory, registry := s.engine.Memory.Child(), s.engine.registry
	defer memory.Close()
	root, err = optimize.Optimize(root, optimize.Options{Registry: registry, Stats: stats, Ctx: s.ctx, Memory: memory,
		Format: s.Codec().Format, Minimal: s.engine.Tuning.OrDefault().MinimalPlans,
		Hook: func(root plan.Node) (plan.Node, error) { return hook.Rewrite(registry, root) }})
	if err == nil {
		root = hook.PlaceDraws(root)
	}
	if err == nil && foreign.Reads(root) {
		servers := s.foreign.Begin(s.ctx, s.txn.store.Catalog(), s.txn.store.Isolation(), memory)
		defer servers.Close()
		root, err = servers.Push(root)
	}
	return root, sizes, err
}

func (s *Session) stats(rel *schema.Relation) optimize.TableStats {
	if rel.Kind == schema.Foreign {
		return foreign.Guess{}
	}
	if rel.Kind != schema.Table {
		return nil
	}
	table, err := s.txn.store.Table(rel.OID)
	if err != nil {
		return nil // Running the plan reports it.
	}
	return table
}

// writeCommand names the command if it writes or locks rows anywhere in it.
func writeCommand(q *plan.Query, root plan.Node) (command string) {
	if q.Tag != "SELECT" {
		return q.Tag
	}
	plan.Walk(root, func(n plan.Node) {
		switch n.(type) {
		case *plan.Modify:
			command = "SELECT"
		case *plan.Lock:
			command = cmp.Or(command, "SELECT FOR UPDATE")
		}
	})
	return command
}
