package plan

// Exprs maps a list of expressions.
func (m Mapper) Exprs(exprs []Expr) []Expr { return mapAll(exprs, m.Expr) }

// Optional maps an expression that may be nil.
func (m Mapper) Optional(e Expr) Expr { return mapOptional(e, m.Expr) }

// Defs maps the expressions of a list of definitions.
func (m Mapper) Defs(defs []Def) []Def {
	return mapAll(defs, func(d Def) Def { return Def{d.Col, m.Expr(d.Expr)} })
}

// Branch maps a branch's input and expressions.
func (m Mapper) Branch(b Branch) Branch { return Branch{m.Input(b.Input), m.Exprs(b.Exprs)} }

// Agg maps an aggregate call's expressions and evidence.
func (m Mapper) Agg(a Agg) Agg {
	a.Args, a.Filter, a.Order = m.Exprs(a.Args), m.Optional(a.Filter), m.sortKeys(a.Order)
	a.Evidence = mapOptional(a.Evidence, m.Input)
	return a
}

func (m Mapper) sortKeys(keys []SortKey) []SortKey {
	return mapAll(keys, func(k SortKey) SortKey { return SortKey{m.Expr(k.Expr), k.Desc, k.NullsFirst} })
}

func (n *Scan) Map(Mapper) Node      { return n }
func (n *Ref) Map(Mapper) Node       { return n }
func (n *Values) Map(m Mapper) Node  { return &Values{n.Cols, mapAll(n.Rows, m.Exprs)} }
func (n *Filter) Map(m Mapper) Node  { return &Filter{m.Input(n.Input), m.Expr(n.Cond)} }
func (n *Project) Map(m Mapper) Node { return &Project{m.Input(n.Input), m.Defs(n.Defs)} }
func (n *Sort) Map(m Mapper) Node    { return &Sort{m.Input(n.Input), m.sortKeys(n.Keys)} }
func (n *SetOp) Map(m Mapper) Node   { return &SetOp{n.Kind, mapAll(n.Branches, m.Branch), n.Cols} }
func (n *With) Map(m Mapper) Node    { return &With{n.Source, m.Branch(n.Def), m.Input(n.Body)} }

func (n *Limit) Map(m Mapper) Node {
	return &Limit{m.Input(n.Input), m.Optional(n.Count), m.Optional(n.Offset)}
}

func (n *Unnest) Map(m Mapper) Node {
	call := func(c RowsCall) RowsCall { return RowsCall{c.Fn, m.Exprs(c.Args), c.Cols, c.Names} }
	return &Unnest{m.Input(n.Input), mapAll(n.Calls, call), n.Ordinality}
}

func (n *Join) Map(m Mapper) Node {
	c := *n
	c.Left, c.Right = m.Input(n.Left), m.Input(n.Right)
	c.Keys = mapAll(n.Keys, func(k JoinKey) JoinKey {
		k.Left, k.Right = m.Expr(k.Left), m.Expr(k.Right)
		return k
	})
	c.Cond, c.Test = m.Optional(n.Cond), m.Optional(n.Test)
	return &c
}

func (n *Aggregate) Map(m Mapper) Node {
	return &Aggregate{m.Input(n.Input), m.Defs(n.Keys), mapAll(n.Aggs, m.Agg)}
}

func (n *Window) Map(m Mapper) Node {
	call := func(c WindowCall) WindowCall {
		c.Agg = m.Agg(c.Agg)
		c.Frame.Start.Offset, c.Frame.End.Offset = m.Optional(c.Frame.Start.Offset), m.Optional(c.Frame.End.Offset)
		return c
	}
	return &Window{m.Input(n.Input), m.Exprs(n.Partition), m.sortKeys(n.Order), mapAll(n.Calls, call)}
}

func (n *Recursive) Map(m Mapper) Node {
	return &Recursive{n.Source, m.Branch(n.Base), m.Branch(n.Step), n.Distinct, n.Cols}
}
