// Package whatif keeps one answer's lineage after its statement has ended, so that
// the explorer can draw it and evaluate it under other probabilities.
package whatif

import (
	"context"
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/render"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/readonce"
)

// The largest graph that an Answer holds, since it is there to be drawn.
const (
	maxDrawnRows  = 300
	maxDrawnEdges = 3000
)

// The operators of the parts that stand above the formulas.
const (
	SumOperator   = "SUM"   // Its operands' probabilities, each times its Weight.
	GivenOperator = "GIVEN" // Its first operand, given its second.
)

// Opening asks a statement for its answer.
type Opening struct {
	Memory    *mem.Account // The answer is charged to a child of it.
	Inexact   bool         // The user asked for no exact number, so one is not worth a long wait.
	Recursive bool         // The rows may be the edges of a network.
	// TableName returns a table's name as SQL writes it.
	TableName func(*schema.Relation) string

	Answer *Answer // The result, or nil if there is no such answer.
}

// Question is the sum of some events' probabilities given the evidence, each times
// its weight. Unless Sum is set, it has one event, of weight 1.
type Question struct {
	Graph    *lineage.Graph
	Events   []lineage.ID
	Weights  []float64
	Evidence lineage.ID
	Sum      bool
}

// Answer is one answer's lineage, which outlives its statement. One goroutine uses it at a time.
type Answer struct {
	Question
	Rows  []Row
	Parts []Part // Operands before their gates, so the root is last.
	// ReadOnce is nil where it is undecided.
	ReadOnce *bool
	// CoTable has the co-table graph's edges, as places in Rows, unless NoCoTable says why not.
	CoTable   [][2]int
	NoCoTable string
	Network   []Link
	Proofs    []Proof // Nil for a sum, or if they were not found in time.

	joint     []lineage.ID  // Each event with the evidence.
	forms     []infer.Form  // Of the events, and then of the evidence if there is any.
	places    map[int64]int // Of each tag in Rows.
	memory    *mem.Account
	impatient bool
	// What has proved too hard, and is not tried again.
	hard, hardInfluence bool
}

// Row is a stored row in an answer's lineage.
type Row struct {
	Table, Name string
	P           float64
	Block       int // The same for rows that exclude one another, and 0 for an independent row.
	// Exists is SQL that is true in the worlds that have the row. It is empty if SQL cannot single the row out.
	Exists   string
	variable lineage.ID // In the question's graph.
}

// Close gives the answer's memory back. The answer may be nil.
func (a *Answer) Close() {
	if a != nil {
		a.memory.Close()
	}
}

// Part is a node of an answer's formula: the read-once form where there is one.
type Part struct {
	render.Part
	Weight *float64 // Set for an operand of a sum.
	// Shared says that a row in it also bears on its formula outside it.
	Shared bool
	// Stuck marks where decomposition stopped: a part that is not shared, with operands that are.
	Stuck bool
	form  int // A place in Answer.forms, or -1 above the formulas.
}

// Open sets and returns the opening's answer.
func (o *Opening) Open(rows *render.Rows, q Question, opts infer.Options) (_ *Answer, err error) {
	a := &Answer{Question: q, places: map[int64]int{}, memory: o.Memory.Child(), impatient: o.Inexact}
	o.Answer = a
	for _, id := range q.Events {
		a.joint = append(a.joint, q.Graph.And2(id, q.Evidence))
	}
	shown := q.Events
	if a.Conditional() {
		shown = append(slices.Clip(shown), q.Evidence)
	}
	if len(shown) > 0 {
		a.forms, err = infer.ReadOnceForm(eventsOf(q.Graph, shown), max(render.MaxParts, 2*q.Graph.Len()), opts)
		if err != nil {
			return nil, err
		}
	}
	size := q.Graph.Bytes()
	var formulas []*render.Formula
	var tags []int64
	for _, form := range a.forms {
		f := rows.Formula(form.Event)
		formulas, size = append(formulas, f), size+form.Graph.Bytes()+120*int64(len(f.Parts))
		for _, r := range f.Rows {
			tags, size = append(tags, tagOf(r)), size+2*r.Bytes()
		}
	}
	if err := a.memory.Grow(size); err != nil {
		return nil, err
	}
	stored, _ := rows.Ordered(tags)
	a.addRows(rows, stored, o.TableName)
	a.addParts(formulas)
	a.markShared()
	if !slices.ContainsFunc(a.forms, func(f infer.Form) bool { return !f.ReadOnce }) {
		a.ReadOnce = new(true)
	}
	a.NoCoTable = "The co-table graph is defined only for the probability, without evidence, " +
		"of an equi-join of different tables whose rows are independent."
	if o.Recursive && len(stored) <= maxDrawnRows {
		a.Network = networkOf(rows, stored)
	}
	return a, a.findProofs(rows, opts)
}

// Conditional reports whether any evidence bears on the answer.
func (a *Answer) Conditional() bool { return a.Evidence != lineage.True }

func tagOf(r *render.Row) int64 { return r.Table.Tag(r.Slot) }

func eventsOf(g *lineage.Graph, roots []lineage.ID) []infer.Event {
	events := make([]infer.Event, len(roots))
	for i, root := range roots {
		events[i] = infer.Event{Graph: g, Root: root}
	}
	return events
}

func (a *Answer) addRows(rows *render.Rows, stored []*render.Row, tableName func(*schema.Relation) string) {
	uses := map[string]int{}
	for i, name := range rows.Names(stored) {
		r := stored[i]
		a.places[tagOf(r)] = i
		row := Row{Table: r.Table.Rel.Name, Name: name, P: r.P(), variable: r.Table.Variable(r.Slot)}
		if block, ok := a.Graph.BlockOf(row.variable); ok {
			row.Block = int(block.First)
		}
		if r.Table.Rel.Kind != schema.Virtual {
			row.Exists = "EXISTS (SELECT FROM " + tableName(r.Table.Rel) + " WHERE " + rows.Condition(r) + ")"
		}
		uses[row.Exists]++
		a.Rows = append(a.Rows, row)
	}
	for i := range a.Rows {
		if uses[a.Rows[i].Exists] > 1 {
			a.Rows[i].Exists = ""
		}
	}
}

// addParts puts the formulas one after another, and joins them under one root.
func (a *Answer) addParts(formulas []*render.Formula) {
	var roots []int
	for form, f := range formulas {
		first := len(a.Parts)
		for _, part := range f.Parts {
			for i := range part.Operands {
				part.Operands[i] += first
			}
			if part.Operator == "" {
				part.Row = a.places[tagOf(f.Rows[part.Row])]
			}
			a.Parts = append(a.Parts, Part{Part: part, form: form})
		}
		roots = append(roots, len(a.Parts)-1)
	}
	join := func(operator string, operands ...int) int {
		a.Parts = append(a.Parts, Part{Part: render.Part{Operator: operator, Operands: operands}, form: -1})
		return len(a.Parts) - 1
	}
	var value int
	if a.Sum {
		for i := range a.Events {
			a.Parts[roots[i]].Weight = &a.Weights[i]
		}
		value = join(SumOperator, roots[:len(a.Events)]...)
	} else {
		value = roots[0]
	}
	if a.Conditional() {
		join(GivenOperator, value, roots[len(a.Events)])
	}
}

// DrawCoTable sets the co-table graph of an answer in the paper's class, if it is small enough.
func (a *Answer) DrawCoTable(ctx context.Context, tables readonce.Tables) error {
	a.NoCoTable = "The co-table graph is too large to draw. cotable_graph() returns it as JSON."
	if len(a.Rows) > maxDrawnRows || len(a.Rows) == 0 {
		return nil
	}
	g := a.Graph
	graph, err := readonce.CompCoTable(ctx, g, a.Events[0], tables, maxDrawnEdges)
	if errors.Is(err, readonce.ErrTooLarge) {
		return nil
	} else if err != nil {
		return err
	}
	a.NoCoTable = ""
	for _, e := range graph.Edges {
		from, to := graph.Nodes[e[0]], graph.Nodes[e[1]]
		a.CoTable = append(a.CoTable, [2]int{a.places[g.Tag(from)], a.places[g.Tag(to)]})
	}
	return nil
}
