package plan

// Chance keeps each row in the worlds where the event that its Key names holds,
// which it does with probability P. Over stored rows it keeps them all.
type Chance struct {
	Input  Node
	P      Expr // A float8.
	Key    Expr // A text.
	Stored bool // As for a Scan.
}

// Groups has a row for each possible group of the aggregate in whose evidence it
// stands. Its columns are the values of that call's arguments.
type Groups struct{ Cols []*Column }

// GroupEvidence is the evidence of a call that has its own for each group. It has a row
// in the worlds where a group's evidence holds, and Exprs name the group as Groups does.
type GroupEvidence struct{ Branch }

func (n *Chance) Columns() []*Column        { return n.Input.Columns() }
func (n *Groups) Columns() []*Column        { return n.Cols }
func (n *GroupEvidence) Columns() []*Column { return nil }

func (n *Chance) Map(m Mapper) Node {
	return &Chance{m.Input(n.Input), m.Expr(n.P), m.Expr(n.Key), n.Stored}
}

func (n *Groups) Map(Mapper) Node          { return &Groups{n.Cols} }
func (n *GroupEvidence) Map(m Mapper) Node { return &GroupEvidence{m.Branch(n.Branch)} }

func (n *Chance) Explain(show func(Expr) string) (string, []string) {
	return "Chance", []string{"Probability: " + show(n.P), "Key: " + show(n.Key)}
}
