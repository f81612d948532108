package kept

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// view is what was stored for a materialised view, decoded. Sessions share it.
type view struct {
	fingerprints []int64
	unchanged    []atomic.Pointer[unchanged] // For each table beneath.
	data         []byte
	offsets      []uint32   // Of each record in data.
	rows         *vec.Batch // With each row's record as a last column.
}

// views has the decoded form of each schema.Lineage, for as long as a catalog has that.
var views sync.Map

func viewOf(rel *schema.Relation) (*view, error) {
	key := weak.Make(rel.Lineage)
	if v, ok := views.Load(key); ok {
		return v.(*view), nil
	}
	d := &decoder{data: rel.Lineage.Data}
	d.damaged = d.bytes(1)[0] != version
	v := &view{fingerprints: d.numbers(nil), data: rel.Lineage.Data}
	v.unchanged = make([]atomic.Pointer[unchanged], len(v.fingerprints))
	var r record
	for range d.count() {
		v.offsets = append(v.offsets, uint32(len(v.data)-len(d.data)))
		d.record(&r)
	}
	roots := &vec.Vector{Kind: types.KindInt, Ints: d.numbers(nil)}
	v.rows = &vec.Batch{N: roots.Len()}
	for _, col := range rel.Columns {
		v.rows.Cols = append(v.rows.Cols, d.column(col.Type, v.rows.N))
	}
	v.rows.Cols = append(v.rows.Cols, roots)
	if d.damaged || len(v.fingerprints) != len(rel.Lineage.Tables) {
		return nil, pgerr.New(pgerr.DataCorrupted, `the lineage of materialized view "%s" is damaged`, rel.Name).
			WithHint("Use the REFRESH MATERIALIZED VIEW command.")
	}
	views.Store(key, v)
	runtime.AddCleanup(rel.Lineage, func(key weak.Pointer[schema.Lineage]) { views.Delete(key) }, key)
	return v, nil
}

// Rows returns a view's possible rows: all its columns, and then the number that Importer.Events takes.
func Rows(s *provenance.State, n *plan.Kept) (*vec.Batch, error) {
	v, _, err := open(s, n)
	if err != nil {
		return nil, err
	}
	return v.rows, nil
}

// open returns a view, if the tables beneath it are as they were.
func open(s *provenance.State, n *plan.Kept) (*view, []*unchanged, error) {
	v, err := viewOf(n.View)
	if err != nil {
		return nil, nil, err
	}
	tables := make([]*unchanged, len(n.Tables))
	for place, rel := range n.Tables {
		detail := "A table beneath it has been added or dropped."
		if rel != nil {
			detail = fmt.Sprintf(`Table "%s" has changed since it was refreshed.`, rel.Name)
			tables[place], err = v.verify(s, place, rel)
		}
		if err != nil {
			return nil, nil, err
		}
		if tables[place] == nil {
			return nil, nil, pgerr.New(pgerr.ObjectNotInPrerequisiteState,
				`the lineage of materialized view "%s" is out of date`, n.View.Name).WithDetail("%s", detail).
				WithHint("Use the REFRESH MATERIALIZED VIEW command.")
		}
	}
	return v, tables, nil
}

// Importer copies stored lineage into a statement's graph: only what the rows that it is asked for reach.
type Importer struct {
	state       *provenance.State
	node        *plan.Kept
	keepCertain bool
	view        *view
	tables      []*unchanged
	events      []lineage.ID           // Of each record, plus one, or 0 until it is copied.
	parts       map[int64][]lineage.ID // Of each machine or loop.
	record      record
}

// NewImporter returns an importer for one statement. A row at 1 is True, unless keepCertain asks for a variable.
func NewImporter(s *provenance.State, n *plan.Kept, keepCertain bool) (*Importer, error) {
	v, tables, err := open(s, n)
	if err != nil {
		return nil, err
	}
	im := &Importer{state: s, node: n, keepCertain: keepCertain, view: v, tables: tables}
	im.events, im.parts = make([]lineage.ID, len(v.offsets)+2), map[int64][]lineage.ID{}
	im.events[0], im.events[1] = lineage.False+1, lineage.True+1
	return im, s.Env.Fn.Memory.Grow(4 * int64(len(im.events)))
}

// Events sets out[i] to the event that roots[i] names.
func (im *Importer) Events(roots, out []int64) error {
	todo, r := slices.Clone(roots), &im.record
	slices.Reverse(todo)
	for steps := 1; len(todo) > 0; steps++ {
		name := todo[len(todo)-1]
		if im.events[name] != 0 {
			todo = todo[:len(todo)-1]
			continue
		}
		(&decoder{data: im.view.data[im.view.offsets[name-2]:]}).record(r)
		waiting := len(todo)
		for _, operand := range slices.Backward(r.operands) {
			if im.events[operand] == 0 {
				todo = append(todo, operand)
			}
		}
		if len(todo) > waiting {
			continue
		}
		event, err := im.copy(name, r)
		if err == nil && steps%vec.BatchSize == 0 {
			err = pgerr.Interrupted(im.state.Context())
		}
		if err != nil {
			return err
		}
		im.events[name] = event + 1
	}
	for i, name := range roots {
		out[i] = int64(im.events[name] - 1)
	}
	return nil
}

// copy adds a record whose operands have been copied.
func (im *Importer) copy(name int64, r *record) (event lineage.ID, err error) {
	var leaf [1]int64
	switch r.kind {
	case rowRecord:
		place, p := r.numbers[0], math.Float64frombits(uint64(r.numbers[2]))
		slot := int64(im.tables[place].slots[r.numbers[1]])
		err = im.state.Leaves(im.node.Tables[place], []int64{slot}, []float64{p}, im.keepCertain, leaf[:])
		return lineage.ID(leaf[0]), err
	case chanceRecord:
		p := vec.Of(types.Float8, math.Float64frombits(uint64(r.numbers[0])))
		err = im.state.Chances(p, vec.Of(types.Text, r.key), im.keepCertain, leaf[:])
		return lineage.ID(leaf[0]), err
	case partRecord:
		return im.parts[r.operands[0]][r.numbers[0]], nil
	}
	operands := make([]lineage.ID, len(r.operands))
	for i, operand := range r.operands {
		operands[i] = im.events[operand] - 1
	}
	err = im.state.Build(func(g *lineage.Graph) (err error) {
		switch r.kind {
		case andRecord:
			event = g.And(operands...)
		case orRecord:
			event = g.Or(operands...)
		case notRecord:
			event = g.Not(operands[0])
		case machineRecord:
			im.parts[name] = outcomes(g, operands, r.numbers)
		default:
			im.parts[name], err = im.unknowns(g, operands, r.numbers)
		}
		return err
	})
	return event, err
}

func outcomes(g *lineage.Graph, branches []lineage.ID, numbers []int64) []lineage.ID {
	var m lineage.Machine
	for len(numbers) > 0 {
		step := lineage.Step{Branches: branches[:numbers[0]], Next: make([]int32, numbers[1])}
		for i := range step.Next {
			step.Next[i] = int32(numbers[2+i])
		}
		m.Steps, branches, numbers = append(m.Steps, step), branches[len(step.Branches):], numbers[2+len(step.Next):]
	}
	first, all := g.Outcomes(m), make([]lineage.ID, m.States(len(m.Steps)))
	for state := range all {
		all[state] = first + lineage.ID(state)
	}
	return all
}

// unknowns writes a loop as equations, and has them solved again.
func (im *Importer) unknowns(g *lineage.Graph, operands []lineage.ID, numbers []int64) ([]lineage.ID, error) {
	s, n := im.state, int(numbers[0])
	placeholders, ways := make([]lineage.ID, n), make([][]lineage.ID, n)
	for i := range placeholders {
		placeholders[i], ways[i] = g.Placeholder(), []lineage.ID{operands[i]}
	}
	for arc, event := range operands[n:] {
		from, to := numbers[1+2*arc], numbers[2+2*arc]
		ways[to] = append(ways[to], g.And2(placeholders[from], event))
	}
	definitions := make([]lineage.ID, n)
	for i := range definitions {
		definitions[i] = g.Or(ways[i]...)
	}
	return g.Solve(s.Context(), s.Env.Fn.Memory, &s.Settings.Tuning.Inference, placeholders, definitions, true)
}
