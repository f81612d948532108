package plan

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// The nodes in this file come from the planner's hook, which replaces each
// aggregate over possible worlds. An event is an int8 that names a node of the
// statement's lineage graph: the worlds in which a row exists.

// Conjunction joins atoms on equal variables, projects on the head, and gives
// each distinct result its event in read-once form where there is one. With one
// atom it is DISTINCT over uncertain rows.
type Conjunction struct {
	Atoms []Atom
	Vars  []Variable
	Head  []HeadColumn
	Event *Column
	// Hard is set where the atoms' rows are independent and only probabilities
	// are wanted. Read-once parts are then folded into numbers, and Hard says
	// whether any other part was left.
	Hard *Column
	// TryFold is set where only probabilities are wanted, but the atoms may share rows.
	TryFold bool
	Safe    bool // The query is read-once on every database.
}

// Atom is one input of a Conjunction.
type Atom struct {
	Name  string
	Input Node
	Keys  []Expr
	Vars  []int // The variable that each key equals.
	// Weight is the row's probability where the Conjunction folds, and its event
	// elsewhere. It is nil for a certain atom.
	Weight Expr
	// Table and Slot are set where the Conjunction folds under evidence, whose rows must
	// stay variables.
	Table *schema.Relation
	Slot  Expr
}

// Variable is a class of equated expressions.
type Variable struct {
	Type     types.Type
	Nullable bool // NULL is a value like any other. Otherwise it joins nothing.
}

// HeadColumn outputs a variable.
type HeadColumn struct {
	Col *Column
	Var int
}

// Existence has one row, which gives for each branch the event that it has a row. A
// branch's one expression is the event of its rows.
type Existence struct {
	Branches []Branch
	Cols     []*Column
}

// Distribution aggregates uncertain rows. It outputs a row for each value that
// a group's measures can take together, with the event that they take it.
type Distribution struct {
	Input    Node
	Row      Expr // The event of an input row.
	Keys     []Def
	Measures []Measure
	Event    *Column
	// AllWorlds keeps the values that arise only in worlds of probability 0,
	// which attribution visits.
	AllWorlds bool
}

// Measure is an aggregate as a commutative monoid over values that are not NULL.
type Measure struct {
	Col      *Column
	Value    Expr
	Add      *fn.Function // Sums Value. Without it the measure is a minimum or a maximum.
	Max      bool
	Distinct Expr        // If set, rows that agree on it count once.
	Empty    types.Value // The result over no values.
	// Bounds is set if the query only compares a sum with these constants, so
	// that all the values above them can be merged.
	Bounds []Expr
	// Subsets says that the measure is the set of the rows that are there, so no two cases have the same value.
	Subsets bool
}

// Fixpoint is WITH RECURSIVE ... UNION over uncertain rows. The last column of
// the branches, of the source and of Cols is the event.
type Fixpoint struct {
	Source     *Source
	Base, Step Branch
	Cols       []*Column
	// MayLoop lets a recursion with a cycle stay a graph, as a lineage.Loop.
	MayLoop bool
	// AllWorlds keeps the rows that arise only in worlds of probability 0.
	AllWorlds bool
}

// Infer computes probabilities, and all else that is asked of events.
type Infer struct {
	Answers
	// Pattern is set if the answers' lineage can be kept, and evaluated with
	// other probabilities. If Answers may fold, Recorded is the same rows unfolded,
	// for that or for numbers that underflow.
	Pattern  *Pattern
	Recorded *Answers
	Cols     []*Column // Outputs Answers.Pass.
	Calls    []InferCall
	// DropImpossible leaves out the rows whose first event has probability 0.
	DropImpossible bool
	Cut            Cut
	// Given, if set, is at most one row of one event, which every call is conditioned on.
	Given Branch
}

// Answers is rows with events. Events[0] says when a row exists; the others are
// narrowed by FILTERs. A NULL event is false.
type Answers struct {
	Input  Node
	Pass   []Expr
	Events []Expr
	Hard   []Expr // For each event, its Conjunction's Hard column, or nil.
}

// InferCall is one function of an event.
type InferCall struct {
	Col      *Column
	Fn       *fn.Function // An aggregate over possible worlds.
	Event    int          // A place in Answers.Events.
	Args     []Expr       // Constants.
	Evidence Branch       // For prob_given: at most one row, of one event.
	// GroupEvidence, if not 0, is the place in Answers.Events of evidence that is each answer's own.
	GroupEvidence int
	Class         *PaperClass
}

// PaperClass describes an equi-join of different tuple-independent tables, for
// which read-once is decided and the co-table graph is defined.
type PaperClass struct {
	Tables   []types.OID
	Adjacent [][]bool // The table-adjacency graph.
}

// Cut says that the query keeps only the rows where Col, a prob() of the first
// event, is among the largest or reaches a threshold.
type Cut struct {
	Col       *Column
	Top       []Expr // Constants, whose sum is the number of rows kept.
	Threshold Expr
}

// Asks reports whether one of the calls has any of the traits.
func (n *Infer) Asks(traits fn.Traits) bool {
	return slices.ContainsFunc(n.Calls, func(c InferCall) bool { return c.Fn.Has(traits) })
}

func (n *Conjunction) Columns() []*Column {
	cols := make([]*Column, len(n.Head))
	for i, h := range n.Head {
		cols[i] = h.Col
	}
	return withOptional(cols, n.Event, n.Hard)
}

func (n *Distribution) Columns() []*Column {
	cols := Defined(n.Keys)
	for _, m := range n.Measures {
		cols = append(cols, m.Col)
	}
	return append(cols, n.Event)
}

func (n *Existence) Columns() []*Column { return n.Cols }

func (n *Fixpoint) Columns() []*Column { return n.Cols }

func (n *Infer) Columns() []*Column {
	cols := slices.Clone(n.Cols)
	for _, call := range n.Calls {
		cols = append(cols, call.Col)
	}
	return cols
}

func (n *Conjunction) Map(m Mapper) Node {
	c := *n
	c.Atoms = mapAll(n.Atoms, func(a Atom) Atom {
		a.Input, a.Keys, a.Weight = m.Input(a.Input), m.Exprs(a.Keys), m.Optional(a.Weight)
		a.Slot = m.Optional(a.Slot)
		return a
	})
	return &c
}

func (n *Distribution) Map(m Mapper) Node {
	c := *n
	c.Input, c.Row, c.Keys = m.Input(n.Input), m.Expr(n.Row), m.Defs(n.Keys)
	c.Measures = mapAll(n.Measures, func(x Measure) Measure {
		x.Value, x.Distinct = m.Expr(x.Value), m.Optional(x.Distinct)
		return x
	})
	return &c
}

func (n *Existence) Map(m Mapper) Node { return &Existence{mapAll(n.Branches, m.Branch), n.Cols} }

func (n *Fixpoint) Map(m Mapper) Node {
	return &Fixpoint{n.Source, m.Branch(n.Base), m.Branch(n.Step), n.Cols, n.MayLoop, n.AllWorlds}
}

func (n *Infer) Map(m Mapper) Node {
	answers := func(a Answers) Answers {
		return Answers{m.Input(a.Input), m.Exprs(a.Pass), m.Exprs(a.Events), mapAll(a.Hard, m.Optional)}
	}
	c := *n
	c.Answers = answers(n.Answers)
	if n.Recorded != nil {
		recorded := answers(*n.Recorded)
		c.Recorded = &recorded
	}
	if n.Given.Input != nil {
		c.Given = m.Branch(n.Given)
	}
	c.Calls = mapAll(n.Calls, func(call InferCall) InferCall {
		if call.Evidence.Input != nil {
			call.Evidence = m.Branch(call.Evidence)
		}
		return call
	})
	return &c
}
