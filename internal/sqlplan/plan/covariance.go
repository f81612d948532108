package plan

// ProductMoment gives, for each group of uncertain rows, the expectation of the sum
// of X times the sum of Y. It has a row for each group that has any.
type ProductMoment struct {
	Input Node
	Row   Expr // The event of an input row.
	Keys  []Def
	X, Y  Expr // Of float8. NULL counts as 0.
	Col   *Column
}

func (n *ProductMoment) Columns() []*Column { return append(Defined(n.Keys), n.Col) }

func (n *ProductMoment) Map(m Mapper) Node {
	return &ProductMoment{m.Input(n.Input), m.Expr(n.Row), m.Defs(n.Keys), m.Expr(n.X), m.Expr(n.Y), n.Col}
}

func (n *ProductMoment) Explain(show func(Expr) string) (string, []string) {
	return "Expectation by Covariance", []string{"Product: sum(" + show(n.X) + ") * sum(" + show(n.Y) + ")"}
}
