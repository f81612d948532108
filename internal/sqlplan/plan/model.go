package plan

import (
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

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

// Keep encodes the rows that a materialised view's query has in any world, with their lineage.
// It has one row, of their number and the encoding, or none if the query is certain.
type Keep struct {
	Branch                    // Once it is lifted, its last expression is the event.
	Tables []*schema.Relation // The stored tables beneath the view.
	// AllWorlds keeps rows at 1 as variables, as the aggregates that show lineage need.
	AllWorlds bool
	Cols      []*Column
}

// Kept reads the rows that Keep encoded.
type Kept struct {
	View      *schema.Relation
	Tables    []*schema.Relation // Those of View.Lineage, with nil for one that is gone.
	Cols      []*Column
	Positions []int   // Of each of Cols in the view.
	Root      *Column // Names the row's event in the stored lineage.
}

// Recall appends to each row, which comes from a Kept, its event in the statement's lineage.
type Recall struct {
	Input     Node
	From      *Kept
	Root      Expr
	Event     *Column
	AllWorlds bool
}

func (n *Keep) Columns() []*Column   { return n.Cols }
func (n *Kept) Columns() []*Column   { return withOptional(n.Cols, n.Root) }
func (n *Recall) Columns() []*Column { return withOptional(n.Input.Columns(), n.Event) }

func (n *Keep) Map(m Mapper) Node { return &Keep{m.Branch(n.Branch), n.Tables, n.AllWorlds, n.Cols} }
func (n *Kept) Map(Mapper) Node   { return n }

func (n *Recall) Map(m Mapper) Node {
	return &Recall{m.Input(n.Input), n.From, m.Expr(n.Root), n.Event, n.AllWorlds}
}

func (n *Kept) Explain(func(Expr) string) (string, []string) {
	return "Possible Rows of " + types.QuoteIdent(n.View.Name), nil
}

func (n *Recall) Explain(func(Expr) string) (string, []string) { return "Stored Lineage", nil }
