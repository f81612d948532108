package foreign

import (
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// maxInlined is the longest expression that is written out wherever it is used.
const maxInlined = 200

// pusher holds what one run of Push shares.
type pusher struct {
	catalog    *schema.Catalog
	aliases    int
	args       []plan.Expr
	identities map[types.OID][]int     // The positions by which a table's rows are known.
	queries    map[*plan.Remote]*query // What each finished query was made from.
	tables     map[reach]*remoteTable
	recoded    map[site]bool         // The server's encoding is not UTF-8.
	collations map[site]string       // See keepsCollation.
	inexact    map[*plan.Column]bool // See column.
	blockReads map[types.OID][]blockRead
}

// reach is a foreign table as one user reaches it.
type reach struct{ table, user types.OID }

// Push returns a plan in which plan.Remote has replaced every scan of a foreign table. The input, which must be
// optimised, is left unchanged. The result suits the servers' tables as they are now, and is not to be kept.
func (s *Statement) Push(root plan.Node) (plan.Node, error) {
	p := &pusher{
		catalog:    s.catalog,
		identities: map[types.OID][]int{},
		queries:    map[*plan.Remote]*query{},
		tables:     map[reach]*remoteTable{},
		recoded:    map[site]bool{},
		collations: map[site]string{},
		inexact:    map[*plan.Column]bool{},
		blockReads: map[types.OID][]blockRead{},
	}
	if err := p.describe(s, foreignScans(root)); err != nil {
		return nil, err
	}
	if err := p.survey(root); err != nil {
		return nil, err
	}
	cols := root.Columns()
	root = p.node(root, cols)
	if !slices.Equal(root.Columns(), cols) {
		root = &plan.Project{Input: root, Defs: plan.Pass(cols)}
	}
	p.addBlockQueries()
	return root, nil
}

// Reads reports whether a plan reads a foreign table, before or after Push.
func Reads(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Scan:
		return n.Table.Kind == schema.Foreign
	case *plan.Remote:
		return true
	}
	return slices.ContainsFunc(plan.Inputs(n), Reads)
}

func foreignScans(root plan.Node) (scans []*plan.Scan) {
	plan.Walk(root, func(n plan.Node) {
		if scan, ok := n.(*plan.Scan); ok && scan.Table.Kind == schema.Foreign {
			scans = append(scans, scan)
		}
	})
	return scans
}

// describe asks each site once about all its tables.
func (p *pusher) describe(s *Statement, scans []*plan.Scan) error {
	for _, first := range scans {
		if p.described(first) != nil {
			continue
		}
		var rels []*schema.Relation
		for _, scan := range scans {
			if siteOf(scan) == siteOf(first) && !slices.Contains(rels, scan.Table) {
				rels = append(rels, scan.Table)
			}
		}
		tables, err := s.describe(siteOf(first), rels)
		if err != nil {
			return err
		}
		for i, rel := range rels {
			p.tables[reach{rel.OID, first.User}] = tables[i]
		}
		p.recoded[siteOf(first)] = tables[0].recodes()
	}
	return nil
}

func (p *pusher) described(n *plan.Scan) *remoteTable { return p.tables[reach{n.Table.OID, n.User}] }

// pushed is a plan as a query that may yet grow, or else as local operators.
type pushed struct {
	*query
	local plan.Node
}

// open reports whether operators may be added to the query.
func (x pushed) open() bool { return x.query != nil && x.scan == nil }

// node rewrites a plan, of whose columns only the needed ones have to stay.
func (p *pusher) node(n plan.Node, needed []*plan.Column) plan.Node {
	return p.finish(p.visit(n, needed), n, needed)
}

func (p *pusher) finish(x pushed, n plan.Node, needed []*plan.Column) plan.Node {
	if x.query == nil {
		return x.local
	}
	return p.remote(x.query, among(n.Columns(), needed))
}

// among returns those of cols that are needed, each once.
func among(cols, needed []*plan.Column) (kept []*plan.Column) {
	for _, col := range cols {
		if slices.Contains(needed, col) && !slices.Contains(kept, col) {
			kept = append(kept, col)
		}
	}
	return kept
}

func (p *pusher) visit(n plan.Node, needed []*plan.Column) pushed {
	below := slices.Concat(needed, plan.Reads(plan.Exprs(n)...))
	switch n := n.(type) {
	case *plan.Scan:
		if n.Table.Kind == schema.Foreign {
			q, _ := p.scan(n, nil)
			return pushed{query: q}
		}
	case *plan.Filter:
		return p.filter(n, needed, below)
	case *plan.Conjunction:
		return pushed{local: p.conjunction(n)}
	case *plan.Limit:
		return pushed{
			local: &plan.Limit{Input: p.limited(n.Input, below, rowsRead(n)), Count: n.Count, Offset: n.Offset},
		}
	}
	var inputs []pushed
	for _, in := range plan.Inputs(n) {
		inputs = append(inputs, p.visit(in, below))
	}
	if q := p.operator(n, inputs); q != nil {
		return pushed{query: q}
	}
	return pushed{local: plan.MapInputs(n, func(in plan.Node) plan.Node {
		x := inputs[0]
		inputs = inputs[1:]
		return p.finish(x, in, below)
	})}
}

func (p *pusher) filter(n *plan.Filter, needed, below []*plan.Column) pushed {
	var q *query
	kept := plan.Conjuncts(n.Cond)
	if scan, ok := n.Input.(*plan.Scan); ok && scan.Table.Kind == schema.Foreign {
		q, kept = p.scan(scan, kept)
	} else if in := p.visit(n.Input, below); in.query == nil {
		return pushed{local: &plan.Filter{Input: in.local, Cond: n.Cond}}
	} else {
		var texts []string
		_, texts, kept = p.conditions(in.query, kept)
		q = in.filtered(texts...)
	}
	if len(kept) == 0 {
		return pushed{query: q}
	}
	return pushed{local: plan.Where(p.finish(pushed{query: q}, n, slices.Concat(needed, plan.Reads(kept...))), kept...)}
}

// operator returns the query that does n's work too, or nil.
func (p *pusher) operator(n plan.Node, inputs []pushed) *query {
	if len(inputs) == 0 ||
		slices.ContainsFunc(inputs, func(x pushed) bool { return !x.open() || x.site != inputs[0].site }) {
		return nil
	}
	switch n := n.(type) {
	case *plan.Project:
		return p.project(inputs[0].query, n.Defs)
	case *plan.Aggregate:
		return p.aggregate(inputs[0].query, n)
	case *plan.Join:
		return p.join(inputs[0].query, inputs[1].query, n)
	}
	return nil
}

func (p *pusher) project(in *query, defs []plan.Def) *query {
	pr, out, long := p.over(in), *in, false
	out.values = map[*plan.Column]string{}
	for _, d := range defs {
		out.values[d.Col] = pr.expr(d.Expr)
		long = long || len(out.values[d.Col]) > maxInlined
	}
	switch {
	case pr.failed:
		return nil
	case long:
		return p.nestAll(&out, plan.Defined(defs), "")
	}
	return &out
}

func (p *pusher) aggregate(in *query, n *plan.Aggregate) *query {
	pr := p.over(in)
	var outputs []string
	for _, key := range n.Keys {
		pr.require(portable(key.Expr.Type()))
		outputs = append(outputs, pr.expr(key.Expr))
	}
	for _, a := range n.Aggs {
		pr.require(a.Fn.Schema == "" && len(a.Order) == 0 && len(a.Args) <= 1 &&
			slices.Contains([]string{"count", "sum", "avg", "min", "max", "bool_and", "bool_or"}, a.Fn.Name))
		arg := "*"
		if len(a.Args) == 1 {
			pr.require(portable(a.Args[0].Type()))
			arg = pr.expr(a.Args[0])
		}
		if a.Fn.Name == "min" || a.Fn.Name == "max" {
			arg = pr.bytewise(arg, a.Args[0].Type())
		}
		if a.Distinct {
			arg = "DISTINCT " + arg
		}
		call := a.Fn.Name + "(" + arg + ")"
		if a.Filter != nil {
			call += " FILTER (WHERE " + pr.expr(a.Filter) + ")"
		}
		outputs = append(outputs, call)
	}
	if pr.failed || len(outputs) == 0 {
		return nil
	}
	return p.nestGroups(in, n.Columns(), outputs, len(n.Keys), "")
}

func (p *pusher) join(left, right *query, n *plan.Join) *query {
	if n.Kind == plan.Left { // Its conditions and computed columns come before the padding.
		right = p.nestAll(right, n.Right.Columns(), "")
	}
	pr := p.over(left, right)
	var on, leftKeys, rightKeys []string
	for _, key := range n.Keys {
		pr.require(portable(key.Left.Type()) && portable(key.Right.Type()))
		a, b := pr.expr(key.Left), pr.expr(key.Right)
		on = append(on, equal(a, b, key.NullsEqual))
		if !key.NullsEqual {
			leftKeys, rightKeys = append(leftKeys, a), append(rightKeys, b)
		}
	}
	if n.Cond != nil {
		on = append(on, pr.expr(n.Cond))
	}
	switch {
	case pr.failed:
	case n.Kind == plan.Inner && len(on) > 0 && canJoin(left.layout, right.layout, on):
		return join(left, "JOIN", right, on) // A cross product is smaller in parts.
	case n.Kind == plan.Semi && len(on) > 0 && len(on) == len(leftKeys):
		return keyedSemiJoin(left, right, leftKeys, rightKeys)
	case n.Kind == plan.Left && canProbe(left.layout, right.layout, on):
		return join(left, "LEFT JOIN", right, on)
	case !canCorrelate(left.layout, right.layout, on):
	case n.Kind == plan.Semi:
		return semiJoin(left, "EXISTS", right, on)
	case n.Kind == plan.Anti:
		return semiJoin(left, "NOT EXISTS", right, on)
	}
	return nil
}

// rowsRead returns how many rows a limit reads at most, or -1 if that is not known.
func rowsRead(n *plan.Limit) (rows int64) {
	for _, e := range []plan.Expr{n.Count, n.Offset} {
		if e == nil && n.Count != nil {
			continue
		}
		c, _ := e.(*plan.Const)
		if c == nil || c.Value == nil || c.Value.(int64) < 0 || c.Value.(int64) > 1<<40 {
			return -1
		}
		rows += c.Value.(int64)
	}
	return rows
}

// limited is node for a plan of which only the first rows are read. The operators
// that choose them stay, and get no more rows than they need.
func (p *pusher) limited(n plan.Node, needed []*plan.Column, rows int64) plan.Node {
	if rows < 0 {
		return p.node(n, needed)
	}
	below := slices.Concat(needed, plan.Reads(plan.Exprs(n)...))
	switch n := n.(type) {
	case *plan.Project:
		return &plan.Project{Input: p.limited(n.Input, below, rows), Defs: n.Defs}
	case *plan.Sort:
		return &plan.Sort{Input: p.first(n.Input, below, n.Keys, rows), Keys: n.Keys}
	}
	return p.first(n, needed, nil, rows)
}

func (p *pusher) first(n plan.Node, needed []*plan.Column, order []plan.SortKey, rows int64) plan.Node {
	x := p.visit(n, needed)
	if !x.open() {
		return p.finish(x, n, needed)
	}
	pr, clauses := p.over(x.query), ""
	for _, key := range order {
		pr.require(portable(key.Expr.Type()) && !isConstant(key.Expr))
		direction, nulls := "ASC", "LAST"
		if key.Desc {
			direction = "DESC"
		}
		if key.NullsFirst {
			nulls = "FIRST"
		}
		clauses += fmt.Sprintf(", %s %s NULLS %s", pr.bytewise(pr.expr(key.Expr), key.Expr.Type()), direction, nulls)
	}
	if !pr.failed {
		x.query = p.nestAll(x.query, among(n.Columns(), needed),
			fmt.Sprintf("%s LIMIT %d", strings.Replace(clauses, ",", " ORDER BY", 1), rows))
		x.layout = x.layout.grouped(nil)
	}
	return p.finish(x, n, needed)
}
