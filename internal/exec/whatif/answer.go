package whatif

import (
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/readonce"
	"github.com/probdb/probdb/internal/sqlplan/plan"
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
	Rows  []AnswerRow
	Parts []AnswerPart // Operands before their gates, so the root is last.
	// ReadOnce is nil where it is undecided.
	ReadOnce *bool
	// CoTable has the co-table graph's edges, as places in Rows, unless NoCoTable says why not.
	CoTable   [][2]int
	NoCoTable string

	event, form infer.Event
	places      map[int64]int // Of each tag in Rows.
	memory      *mem.Account
}

// AnswerRow is a stored row in an answer's lineage.
type AnswerRow struct {
	Table, Name string
	P           float64
	Exclusive   bool
	variable    lineage.ID // In the event's graph.
}

// AnswerPart is a node of an answer's formula: the read-once form where there is one.
type AnswerPart struct {
	Operator string // AND, OR, NOT, true or false; empty for a row.
	Row      int    // A place in Rows.
	Operands []int  // Places in Parts.
	// Shared says that a row in it also bears on the formula outside it.
	Shared bool
	// Stuck marks where decomposition stopped: a part that is not shared, with operands that are.
	Stuck bool
	id    lineage.ID
}

// Close gives the answer's memory back. The answer may be nil.
func (a *Answer) Close() {
	if a != nil {
		a.memory.Close()
	}
}

// keyOf spells out an answer's group keys.
func (in *inference) keyOf(answer int) (key []byte) {
	for i, col := range in.node.Cols {
		key = plan.AppendValue(key, col.T, in.pass.Cols[i].Get(answer))
	}
	return key
}

// open gives Settings.Open its answer.
func (in *inference) open(c *plan.InferCall) error {
	opening := in.settings.Open
	rows := rowsWhere(in.pass.N, func(i int) bool { return string(in.keyOf(i)) == opening.Key })
	if len(rows) == 0 {
		return nil
	}
	in.answers = in.pick(rows[:1])
	forms, err := in.formsOf(0)
	if err != nil {
		return err
	}
	a := &Answer{event: in.roots(0)[0], form: forms[0].Event, places: map[int64]int{}, memory: opening.Memory.Child()}
	opening.Answer = a
	if forms[0].ReadOnce || c.Class != nil {
		a.ReadOnce = &forms[0].ReadOnce
	}
	shown := in.shownRows()
	f := shown.formula(a.form)
	size := in.graph.Bytes() + a.form.Graph.Bytes() + 100*int64(len(f.terms))
	for _, r := range f.rows {
		size += int64(100 + len(r.json))
	}
	if err := a.memory.Grow(size); err != nil {
		return err
	}
	a.setRows(f.rows, shown.names(f.rows))
	a.setParts(f)
	return in.drawCoTable(a, c)
}

func (a *Answer) setRows(rows []*shownRow, names []string) {
	for i, r := range rows {
		a.places[r.table.tag(r.slot)] = i
		a.Rows = append(a.Rows, AnswerRow{
			Table:     r.table.rel.Name,
			Name:      names[i],
			P:         r.p(),
			Exclusive: r.table.blocks != nil,
			variable:  r.table.get(r.slot),
		})
	}
}

func (a *Answer) setParts(f *formula) {
	places := make(map[*term]int, len(f.terms))
	for i, t := range f.terms {
		part := AnswerPart{id: t.id, Row: t.row}
		places[t] = i
		if t.kind != lineage.KindVar {
			part.Operator = t.operator()
		}
		for _, operand := range t.operands {
			part.Operands = append(part.Operands, places[operand])
		}
		a.Parts = append(a.Parts, part)
	}
	a.markShared()
}

// visits are the times at which a depth-first walk reaches something.
type visits struct{ first, last int }

func (v *visits) add(from, to int) {
	v.last = max(v.last, to)
	if v.first == 0 || from < v.first {
		v.first = from
	}
}

// markShared finds the modules of the formula, after Dutuit and Rauzy, "A
// linear-time algorithm to find modules of fault trees" (1996): a part shares
// nothing if all visits to it and below it fall within its own first.
func (a *Answer) markShared() {
	type frame struct{ part, next int }
	own, all := make([]visits, len(a.Parts)), make([]visits, len(a.Parts))
	blocks := map[lineage.ID]visits{} // The rows of a block count as one.
	now := 0
	for stack := []frame{{part: len(a.Parts) - 1}}; len(stack) > 0; {
		top := &stack[len(stack)-1]
		part, again := &a.Parts[top.part], top.next == 0 && own[top.part].first > 0
		now++
		all[top.part].add(now, now)
		if !again {
			own[top.part].add(now, now)
		}
		if block, ok := a.blockOf(part); ok {
			v := blocks[block]
			v.add(now, now)
			blocks[block] = v
		}
		if again || top.next == len(part.Operands) {
			stack = stack[:len(stack)-1]
		} else {
			top.next++
			stack = append(stack, frame{part: part.Operands[top.next-1]})
		}
	}
	for i := range a.Parts {
		part := &a.Parts[i]
		if block, ok := a.blockOf(part); ok {
			all[i] = blocks[block]
		}
		for _, operand := range part.Operands {
			all[i].add(all[operand].first, all[operand].last)
		}
		part.Shared = all[i] != own[i]
		part.Stuck = !part.Shared && slices.ContainsFunc(part.Operands, func(operand int) bool {
			return a.Parts[operand].Shared
		})
	}
}

func (a *Answer) blockOf(part *AnswerPart) (lineage.ID, bool) {
	if part.Operator != "" {
		return 0, false
	}
	block, ok := a.form.Graph.BlockOf(part.id)
	return block.First, ok
}

func (in *inference) drawCoTable(a *Answer, c *plan.InferCall) error {
	if c.Class == nil {
		a.NoCoTable = "The co-table graph is defined only for equi-joins of different tables whose rows are independent."
		return nil
	}
	a.NoCoTable = "The co-table graph is too large to draw. cotable_graph() returns it as JSON."
	if len(a.Rows) > maxDrawnRows {
		return nil
	}
	graph, err := readonce.CompCoTable(in.ctx(), in.graph, a.event.Root, in.tablesOf(c), maxDrawnEdges)
	if errors.Is(err, readonce.ErrTooLarge) {
		return nil
	} else if err != nil {
		return err
	}
	a.NoCoTable = ""
	for _, e := range graph.Edges {
		a.CoTable = append(a.CoTable, [2]int{
			a.places[in.graph.Tag(graph.Nodes[e[0]])], a.places[in.graph.Tag(graph.Nodes[e[1]])],
		})
	}
	return nil
}
