package plan

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
)

// The nodes in this file run a plan in drawn worlds. Package exec/sampling runs them.

// Worlds says which worlds to draw.
type Worlds struct {
	Count Expr // A constant int8. It is nil where a tolerance decides.
	// Evidence, if set, is an uncorrelated plan that has a row in the worlds that count.
	Evidence Node
	// Event is the evidence as at most one row of one event, if its lineage can be built.
	Event Branch
	// With defines, in order, the sources that the plan and its evidence read in the same world.
	With []Definition
}

// Definition gives a source its rows.
type Definition struct {
	Source *Source
	Def    Branch
}

func (w Worlds) mapped(m Mapper) Worlds {
	w.With = mapAll(w.With, func(d Definition) Definition { return Definition{d.Source, m.Branch(d.Def)} })
	w.Count, w.Evidence = m.Optional(w.Count), mapOptional(w.Evidence, m.Input)
	if w.Event.Input != nil {
		w.Event = m.Branch(w.Event)
	}
	return w
}

// Sample runs its input in each drawn world, and puts the worlds' rows together.
type Sample struct {
	Input Node
	Worlds
}

// Frequency groups its input in each drawn world, and gives the share of the
// worlds in which each group has a row.
type Frequency struct {
	Input Node
	Worlds
	Keys   []Def
	Shares []Share
}

// Share is one result of a Frequency.
type Share struct {
	Col    *Column
	Filter Expr // Optional.
	// Tolerance is the arguments of prob_approx, if worlds are drawn until that is met.
	Tolerance []Expr
}

// World appends the number of the drawn world to each row.
type World struct {
	Input Node
	Col   *Column
}

// Draw is a part of a sampled plan that is run once, over the stored rows. Each
// of its rows is then in the worlds that hold all of its leaves.
type Draw struct {
	Input  Node
	Leaves []Leaf
}

// Leaf names the columns that give a row of an uncertain table. For a materialised
// view there is no P, and Slot is the row's event.
type Leaf struct {
	Table   *schema.Relation
	Slot, P Expr
}

// Fallback gives the rows of First or, if that passes a limit of exact
// inference, those of Second.
type Fallback struct {
	First, Second Branch
	Cols          []*Column
	// OnAnyError says that First rests on a guess about the data, so that any error leads to Second.
	OnAnyError bool
}

func (n *Sample) Columns() []*Column   { return n.Input.Columns() }
func (n *World) Columns() []*Column    { return withOptional(n.Input.Columns(), n.Col) }
func (n *Fallback) Columns() []*Column { return n.Cols }

// Columns includes those of the leaves, which nothing above reads.
func (n *Draw) Columns() []*Column { return n.Input.Columns() }

func (n *Frequency) Columns() []*Column {
	cols := Defined(n.Keys)
	for _, s := range n.Shares {
		cols = append(cols, s.Col)
	}
	return cols
}

func (n *Sample) Map(m Mapper) Node { return &Sample{m.Input(n.Input), n.mapped(m)} }
func (n *World) Map(m Mapper) Node  { return &World{m.Input(n.Input), n.Col} }
func (n *Fallback) Map(m Mapper) Node {
	return &Fallback{m.Branch(n.First), m.Branch(n.Second), n.Cols, n.OnAnyError}
}

func (n *Draw) Map(m Mapper) Node {
	leaf := func(l Leaf) Leaf { return Leaf{l.Table, m.Expr(l.Slot), m.Optional(l.P)} }
	return &Draw{m.Input(n.Input), mapAll(n.Leaves, leaf)}
}

func (n *Frequency) Map(m Mapper) Node {
	share := func(s Share) Share { return Share{s.Col, m.Optional(s.Filter), m.Exprs(s.Tolerance)} }
	return &Frequency{m.Input(n.Input), n.mapped(m), m.Defs(n.Keys), mapAll(n.Shares, share)}
}

func (w Worlds) explain(show func(Expr) string) []string {
	if w.Count == nil {
		return []string{"Worlds: until the tolerance is met"}
	}
	return []string{"Worlds: " + show(w.Count)}
}

// worldByWorld lists the calls in a sampled plan that the ordinary executor computes for each world apart.
func worldByWorld(n Node) (calls []string) {
	switch n := n.(type) {
	case *Draw:
		return nil
	case *Aggregate:
		atOnce := []string{"count", "sum", "avg", "min", "max", "bool_and", "bool_or", "every"}
		for _, a := range n.Aggs {
			if !slices.Contains(atOnce, a.Fn.Name) {
				calls = append(calls, a.Fn.Name+"()")
			}
		}
	case *Window:
		for i := 0; i < len(n.Calls) && !n.OnlyRanks(); i++ {
			calls = append(calls, n.Calls[i].Fn.Name+"() OVER")
		}
	}
	for _, input := range Inputs(n) {
		calls = append(calls, worldByWorld(input)...)
	}
	return calls
}

func (n *Sample) Explain(show func(Expr) string) (string, []string) {
	return "Sampled Worlds", appendList(n.explain(show), "World by World", worldByWorld(n.Input))
}

func (n *Frequency) Explain(show func(Expr) string) (string, []string) {
	var keys []string
	for _, k := range n.Keys {
		keys = append(keys, show(k.Expr))
	}
	details := appendList(n.explain(show), "Group Key", keys)
	return "Sampled Probability", appendList(details, "World by World", worldByWorld(n.Input))
}

func (n *World) Explain(func(Expr) string) (string, []string) { return "World Number", nil }

func (n *Draw) Explain(func(Expr) string) (string, []string) {
	if len(n.Leaves) == 0 {
		return "Same In Every World", nil
	}
	var tables []string
	for _, l := range n.Leaves {
		tables = append(tables, l.Table.Name)
	}
	return "Draw", appendList(nil, "Rows Of", tables)
}

func (n *Fallback) Explain(func(Expr) string) (string, []string) {
	if n.OnAnyError {
		return "If Rows Join One Row, Else", nil
	}
	return "Lineage, Else Sampled Worlds", nil
}
