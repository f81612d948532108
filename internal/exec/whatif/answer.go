// Package whatif keeps one answer's lineage after its statement has ended, so that
// the explorer can draw it and evaluate it under other probabilities.
package whatif

import (
	"context"
	"errors"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/exec/render"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/readonce"
)

// The largest co-table graph that an Answer holds, since it is there to be drawn.
const (
	maxDrawnRows  = 300
	maxDrawnEdges = 3000
)

// Opening asks a statement for one of its answers.
type Opening struct {
	Key    string
	Memory *mem.Account // The answer is charged to a child of it.
	Answer *Answer      // The result, or nil if there is no such answer.
}

// Answer is one answer's lineage, which outlives its statement. It never changes.
type Answer struct {
	Rows  []Row
	Parts []Part // Operands before their gates, so the root is last.
	// ReadOnce is nil where it is undecided.
	ReadOnce *bool
	// CoTable has the co-table graph's edges, as places in Rows, unless NoCoTable says why not.
	CoTable   [][2]int
	NoCoTable string

	event, form infer.Event
	places      map[int64]int // Of each tag in Rows.
	memory      *mem.Account
}

// Row is a stored row in an answer's lineage.
type Row struct {
	Table, Name string
	P           float64
	Exclusive   bool
	variable    lineage.ID // In the event's graph.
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
	// Shared says that a row in it also bears on the formula outside it.
	Shared bool
	// Stuck marks where decomposition stopped: a part that is not shared, with operands that are.
	Stuck bool
}

// NewAnswer returns the answer whose lineage is event, to be shown as the
// equivalent form. It is charged to a child of memory until it is closed.
func NewAnswer(rows *render.Rows, event, form infer.Event, memory *mem.Account) (*Answer, error) {
	a := &Answer{event: event, form: form, places: map[int64]int{}, memory: memory.Child()}
	f := rows.Formula(form)
	size := event.Graph.Bytes() + form.Graph.Bytes() + 100*int64(len(f.Parts))
	for _, r := range f.Rows {
		size += r.Bytes()
	}
	if err := a.memory.Grow(size); err != nil {
		a.Close()
		return nil, err
	}
	for i, name := range rows.Names(f.Rows) {
		r := f.Rows[i]
		a.places[r.Table.Tag(r.Slot)] = i
		a.Rows = append(a.Rows, Row{
			Table:     r.Table.Rel.Name,
			Name:      name,
			P:         r.P(),
			Exclusive: r.Table.Exclusive(),
			variable:  r.Table.Variable(r.Slot),
		})
	}
	for _, part := range f.Parts {
		a.Parts = append(a.Parts, Part{Part: part})
	}
	a.markShared()
	a.NoCoTable = "The co-table graph is defined only for equi-joins of different tables whose rows are independent."
	return a, nil
}

// DrawCoTable sets the co-table graph of an answer in the paper's class, if it is small enough.
func (a *Answer) DrawCoTable(ctx context.Context, tables readonce.Tables) error {
	a.NoCoTable = "The co-table graph is too large to draw. cotable_graph() returns it as JSON."
	if len(a.Rows) > maxDrawnRows {
		return nil
	}
	g := a.event.Graph
	graph, err := readonce.CompCoTable(ctx, g, a.event.Root, tables, maxDrawnEdges)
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
