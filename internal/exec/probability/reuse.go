package probability

import (
	"cmp"
	"errors"
	"slices"
	"strconv"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// compiled is a pattern's answers, ready for other probabilities. It never changes.
type compiled struct {
	key     string
	pattern *plan.Pattern // Keeps the addresses in key alive.
	tables  []tableState  // For each of pattern.Tables.
	tableOf []int         // For each table in the graph's tags, its place in tables.
	answers
	program *infer.Program
	bytes   int64
}

// tableState is all that lineage takes from a table, apart from the numbers.
type tableState struct {
	shape uint64
	edges []int32 // The slots at 1, and the complements of those at 0, in order.
}

// snapshot is a pattern's tables as one statement sees them.
type snapshot struct {
	tables []storage.Table
	states []tableState
	ps     [][]float64 // By table and slot; nil for a certain table.
}

// read sets the answers, and their exact probabilities where the cache is of use.
func (in *inference) read() (err error) {
	pattern := in.node.Pattern
	if pattern == nil || in.session.Cache == nil {
		in.answers, err = in.readAnswers(in.node.Answers)
		return err
	}
	now, err := in.snapshot(pattern)
	if err != nil {
		return err
	}
	key := strconv.AppendBool([]byte(pattern.Key), in.node.Asks(fn.TellsMethod))
	for _, p := range pattern.Params {
		key = plan.AppendValue(key, p.T, in.Env.Params[p.Index])
	}
	if hit, err := in.reuse(in.session.Cache.get(string(key)), now); hit || err != nil {
		return err
	}

	if in.node.Hard[0] != nil {
		in.HardRows, in.HardNodes = 0, 0
		in.answers, err = in.readAnswers(in.node.Answers)
		mostlyFolded := in.HardNodes*in.Settings.Tuning.Operators.RowsPerHardNode < in.HardRows
		if err != nil || mostlyFolded || !in.worthKeeping(in.HardNodes, now) {
			return err
		}
	}
	recorded := cmp.Or(in.node.Recorded, &in.node.Answers)
	in.unfolded = true
	// The lineage gets a graph of its own, which can outlive the statement.
	in.Record = provenance.NewRecord(in.working)
	in.answers, err = in.readAnswers(*recorded)
	if err != nil || in.folded(0) || !in.worthKeeping(in.Graph.Len(), now) {
		return err
	}
	return in.compile(&compiled{key: string(key), pattern: pattern}, now)
}

func (in *inference) worthKeeping(nodes int, now *snapshot) bool {
	slots := 0
	for _, t := range now.tables {
		slots += t.Len()
	}
	limits := &in.Settings.Tuning.Operators
	return nodes >= limits.CachedNodes && nodes*limits.SlotsPerCachedNode >= slots
}

// reuse answers from x, unless it is nil or its tables have changed.
func (in *inference) reuse(x *compiled, now *snapshot) (hit bool, err error) {
	if x == nil || !slices.EqualFunc(x.tables, now.states, func(a, b tableState) bool { return a.shape == b.shape }) {
		return false, nil
	}
	if err := in.readProbabilities(now); err != nil {
		return false, err
	}
	if !slices.EqualFunc(x.tables, now.states, func(a, b tableState) bool { return slices.Equal(a.edges, b.edges) }) {
		return false, nil
	}
	results, err := x.program.Run(func(g *lineage.Graph, v lineage.ID) (float64, float64) {
		table, slot := provenance.SplitTag(g.Tag(v))
		p := now.ps[x.tableOf[table]][slot]
		return p, 1 - p
	}, in.options())
	if errors.Is(err, infer.ErrStale) {
		return false, nil
	}
	in.Exec.Note(in.node, "Cache: compiled lineage reused")
	in.answers, in.exacts = x.answers, map[int][]infer.Result{0: results}
	in.unfolded = true
	return true, err
}

// compile computes the answers' probabilities, and keeps the program if any needed one.
func (in *inference) compile(x *compiled, now *snapshot) (err error) {
	x.program, err = infer.Compile(in.roots(0), in.options())
	if err != nil {
		return err
	}
	results, err := x.program.Run(nil, in.options())
	in.exacts = map[int][]infer.Result{0: results}
	if err != nil || !slices.ContainsFunc(results, func(r infer.Result) bool { return r.Method == infer.Compiled }) {
		return err
	}
	if err := in.readProbabilities(now); err != nil {
		return err
	}
	for _, t := range in.Tables {
		x.tableOf = append(x.tableOf, slices.Index(x.pattern.Tables, t.Rel))
	}
	x.tables, x.answers = now.states, in.answers
	x.pass = x.pass.Clone()
	x.bytes = x.program.Bytes() + in.Graph.Bytes() + x.pass.Bytes() + 4*int64(x.pass.N) + 32*int64(len(x.key))
	for _, t := range x.tables {
		x.bytes += 4 * int64(cap(t.edges))
	}
	in.session.Cache.put(x)
	return nil
}

func (in *inference) snapshot(pattern *plan.Pattern) (*snapshot, error) {
	now := &snapshot{}
	for _, rel := range pattern.Tables {
		t, err := in.Exec.Table(rel)
		if err != nil {
			return nil, err
		}
		now.tables, now.states = append(now.tables, t), append(now.states, tableState{shape: t.Shape()})
	}
	return now, nil
}

// readProbabilities completes a snapshot, once.
func (in *inference) readProbabilities(now *snapshot) error {
	if now.ps != nil {
		return nil
	}
	now.ps = make([][]float64, len(now.tables))
	buffer := vec.New(types.Float8)
	for i, t := range now.tables {
		position := in.node.Pattern.Tables[i].Probability()
		if position < 0 {
			continue
		}
		if err := in.working.Grow(8 * int64(provenance.SlotsOf(t))); err != nil {
			return err
		}
		now.ps[i] = make([]float64, 0, provenance.SlotsOf(t))
		for _, span := range t.Spans() {
			now.ps[i] = append(now.ps[i], t.Read(position, span.From, span.To, buffer).Floats...)
		}
		now.states[i].edges = edgesOf(now.ps[i])
		if err := pgerr.Interrupted(in.Context()); err != nil {
			return err
		}
	}
	return nil
}

func edgesOf(ps []float64) (edges []int32) {
	for slot, p := range ps {
		switch p {
		case 1:
			edges = append(edges, int32(slot))
		case 0:
			edges = append(edges, ^int32(slot))
		}
	}
	return edges
}
