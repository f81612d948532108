package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

// cte is a WITH query.
type cte struct {
	node   *pg.CommonTableExpr
	clause *withClause
	source *plan.Source
	fields []*field
	result *result // Set once it is bound.
	uses   int

	state cteState
	// While the recursive term is bound: the rows of the previous round, how
	// often they are read, and how many bars to recursion were up at its start.
	work           *plan.Source
	selfUses, bars int
}

// maxCTEs bounds the queries of one WITH.
const maxCTEs = 8192

type cteState uint8

const (
	cteUnbound cteState = iota
	cteBinding          // It does not have the form of a recursive query.
	cteInBase
	cteInStep
	cteBound
)

// withClause is a WITH whose queries are being bound.
type withClause struct {
	*level
	recursive bool
	current   *cte   // The innermost one that is being bound.
	bound     []*cte // Each after those that it reads.
	all       []*cte
	places    map[string]int // In all, by name.
}

// with binds an optional WITH clause, and then the statement that it belongs to.
func (lv *level) with(n *pg.WithClause, top bool, body func(*level) (*result, error)) (*result, error) {
	if n == nil {
		return body(lv)
	}
	w := &withClause{level: lv.child(), recursive: n.Recursive}
	if err := w.declare(n.Ctes, top); err != nil {
		return nil, err
	}
	w.clause = w
	if w.recursive {
		w.ctes = w.all
	}
	for i, c := range w.all {
		if c.state == cteUnbound {
			if err := w.bind(c); err != nil {
				return nil, err
			}
		}
		if !w.recursive {
			w.ctes = w.all[:i+1]
		}
	}
	r, err := body(w.level)
	if err != nil {
		return nil, err
	}
	for _, c := range slices.Backward(w.bound) {
		if c.uses > 0 || c.writes() {
			r.node, r.union = &plan.With{Source: c.source, Def: c.result.branch(), Body: r.node}, nil
		}
	}
	return r, nil
}

func (c *cte) writes() bool { return c.node.Ctequery.GetSelectStmt() == nil }

func (w *withClause) declare(nodes []*pg.Node, top bool) error {
	if len(nodes) > maxCTEs {
		return tooDeep()
	}
	w.places = make(map[string]int, len(nodes))
	for _, node := range nodes {
		n := node.GetCommonTableExpr()
		_, repeated := w.places[n.Ctename]
		w.places[n.Ctename] = len(w.all)
		c := &cte{node: n, clause: w, source: &plan.Source{Name: n.Ctename}}
		switch {
		case repeated:
			return errorAt(n.Location, pgerr.DuplicateAlias, `WITH query name "%s" specified more than once`, n.Ctename)
		case c.writes() && !top:
			return errorAt(n.Location, pgerr.FeatureNotSupported,
				"WITH clause containing a data-modifying statement must be at the top level")
		case n.SearchClause != nil || n.CycleClause != nil:
			return unsupportedAt(n.Location, "SEARCH or CYCLE").
				WithHint("Carry the path in an array column, and test it with = ANY.")
		}
		w.all = append(w.all, c)
	}
	return nil
}

func (w *withClause) bind(c *cte) (err error) {
	outer, volatiles := w.current, w.volatiles
	w.current, c.state = c, cteBinding
	if s := c.node.Ctequery.GetSelectStmt(); w.recursive && s.GetOp() == pg.SetOperation_SETOP_UNION {
		c.result, err = w.recursiveUnion(c, s)
	} else {
		c.result, err = w.statement(c.node.Ctequery, selectOptions{})
	}
	if err != nil {
		return err
	}
	c.source.Materialized = c.source.Materialized || w.volatiles > volatiles ||
		c.node.Ctematerialized == pg.CTEMaterialize_CTEMaterializeAlways
	w.current, c.state, w.bound = outer, cteBound, append(w.bound, c)
	return c.name(c.result.fields)
}

// name gives the query its columns, under the names that it declares.
func (c *cte) name(fields []*field) error {
	names := nameList(c.node.Aliascolnames)
	if len(names) > len(fields) {
		return errorAt(c.node.Location, pgerr.InvalidColumnReference,
			`WITH query "%s" has %d columns available but %d columns specified`,
			c.node.Ctename, len(fields), len(names))
	}
	c.fields = make([]*field, len(fields))
	for i, f := range fields {
		c.fields[i] = f.copy()
		if i < len(names) {
			c.fields[i].name = names[i]
		}
	}
	return nil
}

// recursiveUnion binds a UNION that may read itself.
func (w *withClause) recursiveUnion(c *cte, s *pg.SelectStmt) (*result, error) {
	if !mentions(s, c.node.Ctename) {
		return w.selectStmt(s, selectOptions{})
	}
	if s.SortClause != nil || s.LimitCount != nil || s.LimitOffset != nil || s.LockingClause != nil {
		return nil, errorAt(c.node.Location, pgerr.FeatureNotSupported,
			"ORDER BY, LIMIT, OFFSET or FOR UPDATE in a recursive query is not implemented")
	}
	c.state = cteInBase
	return w.with(s.WithClause, false, func(in *level) (*result, error) {
		base, err := in.operand(s, s.Larg, false, false)
		if err == nil {
			err = c.name(base.fields)
		}
		if err != nil {
			return nil, err
		}
		c.state, c.work, c.bars = cteInStep, &plan.Source{Name: c.node.Ctename}, len(w.bars)
		step, err := in.operand(s, s.Rarg, false, false)
		if err != nil {
			return nil, err
		}
		if c.selfUses == 0 {
			return in.combine(s, base, step)
		}
		return in.recursion(c, s, base, step)
	})
}

// mentions reports whether some table in s has the unqualified name.
func mentions(s *pg.SelectStmt, name string) (found bool) {
	walkTree(s, func(m message) bool {
		rv, ok := m.(*pg.RangeVar)
		found = found || ok && rv.Schemaname == "" && rv.Relname == name
		return !found
	})
	return found
}

func (b *binder) recursion(c *cte, s *pg.SelectStmt, base, step *result) (*result, error) {
	out, sides, err := b.align(s, base, step)
	if err != nil {
		return nil, err
	}
	for i, f := range out.fields {
		if first, overall := base.fields[i].expr.Type(), f.expr.Type(); first != overall {
			return nil, errorAt(f.at, pgerr.DatatypeMismatch,
				`recursive query "%s" column %d has type %s in non-recursive term but type %s overall`,
				c.node.Ctename, i+1, first, overall).
				WithHint("Cast the output of the non-recursive term to the correct type.")
		}
	}
	out.node = &plan.Recursive{
		Source:   c.work,
		Base:     sides[0].branch(),
		Step:     sides[1].branch(),
		Distinct: !s.All,
		Cols:     out.columns(),
	}
	return out, nil
}

// barRecursion keeps an enclosing recursive query from reading itself within a
// construct, until the function that it returns is called.
func (b *binder) barRecursion(construct string) (lift func()) {
	b.bars = append(b.bars, construct)
	return func() { b.bars = b.bars[:len(b.bars)-1] }
}

func (lv *level) findCTE(rv *pg.RangeVar) *cte {
	for l := lv; l != nil && rv.Schemaname == ""; l = l.parent {
		if len(l.ctes) == 0 {
			continue
		}
		if at, ok := l.clause.places[rv.Relname]; ok && at < len(l.ctes) {
			return l.ctes[at]
		}
	}
	return nil
}

// explainMissing adds to the error for an unknown table, if a WITH query that
// cannot be read from here has its name.
func (lv *level) explainMissing(rv *pg.RangeVar, err error) error {
	for l := lv; l != nil && rv.Schemaname == "" && pgerr.Is(err, pgerr.UndefinedTable); l = l.parent {
		if l.clause != nil &&
			slices.ContainsFunc(l.clause.all, func(c *cte) bool { return c.node.Ctename == rv.Relname }) {
			return pgerr.From(err).
				WithDetail(`There is a WITH item named "%s", but it cannot be referenced from this part of the query.`,
					rv.Relname).
				WithHint("Use WITH RECURSIVE, or re-order the WITH items to remove forward references.")
		}
	}
	return err
}

func (lv *level) cteItem(c *cte, rv *pg.RangeVar) (*source, error) {
	if c.state == cteUnbound {
		mark := len(lv.reads)
		if err := c.clause.bind(c); err != nil {
			return nil, err
		}
		lv.reads = append(lv.reads[:mark], c.clause.readsSince(mark)...)
	}
	ref := &plan.Ref{Source: c.source, Positions: upTo(len(c.fields))}
	if c.state != cteBound {
		if err := lv.checkSelfReference(c); err != nil {
			return nil, err
		}
		c.selfUses, ref.Source, lv.recurses = c.selfUses+1, c.work, true
	} else {
		c.uses++
		if c.result.silent {
			return nil, pgerr.New(pgerr.FeatureNotSupported, `WITH query "%s" does not have a RETURNING clause`,
				rv.Relname)
		}
	}
	it := &item{name: rv.Relname, source: rv}
	for _, f := range c.fields {
		col := lv.column(f.name, f.expr)
		ref.Cols = append(ref.Cols, col)
		it.show([]*field{f.derive(col)})
	}
	return lv.add(it, rv.Alias, ref)
}

func (b *binder) checkSelfReference(c *cte) error {
	name := c.node.Ctename
	misplaced := func(where string) error {
		return pgerr.New(pgerr.InvalidRecursion, `recursive reference to query "%s" must not appear %s`, name, where)
	}
	switch {
	case c.clause.current != c:
		return pgerr.New(pgerr.FeatureNotSupported, "mutual recursion between WITH items is not implemented")
	case c.writes():
		return pgerr.New(pgerr.InvalidRecursion, `recursive query "%s" must not contain data-modifying statements`,
			name)
	case c.state == cteBinding:
		return errorAt(c.node.Location, pgerr.InvalidRecursion,
			`recursive query "%s" does not have the form non-recursive-term UNION [ALL] recursive-term`, name)
	case c.state == cteInBase:
		return misplaced("within its non-recursive term")
	case len(b.bars) > c.bars:
		return misplaced("within " + b.bars[len(b.bars)-1])
	case c.selfUses > 0:
		return misplaced("more than once")
	}
	return nil
}
