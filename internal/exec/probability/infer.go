package probability

import (
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// answers is the rows of a plan.Answers.
type answers struct {
	pass   *vec.Batch
	events [][]lineage.ID
	hard   []*vec.Vector // For each event, or nil.
}

// inference is one run of a plan.Infer.
type inference struct {
	*State
	inputs  Inputs
	node    *plan.Infer
	working *mem.Account
	answers
	// What has been computed, by event.
	exacts    map[int][]infer.Result
	intervals map[int][]infer.Interval
	estimates map[estimate][]infer.Result
	givens    map[*plan.InferCall][]infer.Result
	forms     map[int][]infer.Form
}

// Infer runs n and returns its rows.
func (s *State) Infer(inputs Inputs, n *plan.Infer) (out *vec.Batch, err error) {
	in := &inference{State: s, inputs: inputs, node: n, working: s.env.Fn.Memory.Child()}
	defer in.working.Close()
	defer func(shared *record) { s.record = shared }(s.record) // See read.
	if err := in.read(); err != nil {
		return nil, s.explain(err)
	}
	start := time.Now()
	out, err = in.compute()
	if err != nil {
		return nil, s.explain(err)
	}
	if s.exec.Profiling() {
		in.report(time.Since(start))
	}
	return out, nil
}

func (in *inference) readAnswers(a plan.Answers) (answers, error) {
	exprs := slices.Concat(a.Pass, a.Events,
		slices.DeleteFunc(slices.Clone(a.Hard), func(e plan.Expr) bool { return e == nil }))
	b, err := collect(in.inputs, a.Input, exprs, in.working)
	if err != nil {
		return answers{}, err
	}
	if b.N == 0 && !in.node.DropImpossible { // Without GROUP BY there is always a row.
		b = vec.NewBatch(typesOf(exprs)...)
		b.AppendRow(make([]types.Value, len(exprs))...)
	}
	out := answers{pass: &vec.Batch{Cols: b.Cols[:len(a.Pass)], N: b.N}, hard: make([]*vec.Vector, len(a.Events))}
	hard := b.Cols[len(a.Pass)+len(a.Events):]
	for e := range a.Events {
		ids := make([]lineage.ID, b.N)
		for i := range ids {
			ids[i] = eventAt(b.Cols[len(a.Pass)+e], i)
		}
		out.events = append(out.events, ids)
		if a.Hard[e] != nil {
			out.hard[e], hard = hard[0], hard[1:]
		}
	}
	return out, nil
}

func (a answers) pick(rows []int32) answers {
	out := answers{pass: pick(a.pass, rows), hard: slices.Clone(a.hard)}
	for e, ids := range a.events {
		out.events = append(out.events, make([]lineage.ID, len(rows)))
		for i, row := range rows {
			out.events[e][i] = ids[row]
		}
		if a.hard[e] != nil {
			out.hard[e] = pick(&vec.Batch{Cols: a.hard[e : e+1], N: len(ids)}, rows).Cols[0]
		}
	}
	return out
}

func (in *inference) compute() (*vec.Batch, error) {
	if last := len(in.node.Calls) - 1; last >= 0 && in.node.Calls[last].Func == OpenAnswer {
		return vec.NewBatch(typesOf(in.node.Columns())...), in.open(&in.node.Calls[last])
	}
	if err := in.applyCut(); err != nil {
		return nil, err
	}
	out := &vec.Batch{Cols: slices.Clone(in.pass.Cols), N: in.pass.N}
	for i := range in.node.Calls {
		col, err := in.call(&in.node.Calls[i])
		if err != nil {
			return nil, err
		}
		out.Cols = append(out.Cols, col)
	}
	if !in.node.DropImpossible {
		return out, nil
	}
	possible, err := in.possible()
	if err != nil {
		return nil, err
	}
	return pick(out, rowsWhere(out.N, possible)), nil
}

// applyCut drops the rows whose bounds show that the query will not keep them,
// and computes the probabilities of the others.
func (in *inference) applyCut() error {
	if in.node.Cut.Col == nil || in.folded(0) {
		return nil
	}
	var cut infer.Cut
	for i, e := range in.node.Cut.Top {
		v, err := eval.Value(in.env, e)
		n, _ := v.(int64)
		if err != nil || n < 0 || n >= int64(in.pass.N) || i == 0 && v == nil {
			cut.K = 0 // No limit, or one whose error the Limit will raise.
			break
		}
		cut.K += int(n)
	}
	if e := in.node.Cut.Threshold; e != nil {
		if v, err := eval.Value(in.env, e); err == nil && v != nil && v.(float64) > 0 {
			cut.Threshold = v.(float64)
		}
	}
	if cut.K == 0 && cut.Threshold == 0 {
		return nil
	}
	rows, results, err := infer.Prune(in.roots(0), cut, in.options())
	if err != nil {
		return err
	}
	in.exec.Note(in.node, "Skipped by Bounds: %d of %d answers", in.pass.N-len(rows), in.pass.N)
	in.answers, in.exacts = in.pick(rows), map[int][]infer.Result{0: results}
	return nil
}

// possible tells which rows exist in some world, from what is known already.
func (in *inference) possible() (func(row int) bool, error) {
	known := in.exacts[0]
	for key, results := range in.estimates {
		if key.event == 0 && known == nil {
			known = results
		}
	}
	if known != nil {
		return func(i int) bool { return known[i].Possible }, nil
	}
	if intervals := in.intervals[0]; intervals != nil {
		return func(i int) bool { return intervals[i].Possible }, nil
	}
	possible, err := infer.Possible(in.roots(0), in.options())
	return func(i int) bool { return possible[i] }, err
}

// options also has the read-once form looked for where the query asks for the method.
func (in *inference) options() infer.Options {
	opts := in.State.options()
	opts.Classify = in.asksMethod()
	return opts
}

func (in *inference) asksMethod() bool {
	return slices.ContainsFunc(in.node.Calls, func(c plan.InferCall) bool { return c.Func == "prob_method" })
}

func (in *inference) roots(event int) []infer.Event { return in.eventsOf(in.events[event]) }

func (in *inference) report(took time.Duration) {
	counts := map[infer.Method]int{}
	for _, r := range in.exacts[0] {
		counts[r.Method]++
	}
	in.exec.Note(in.node, "Inference: %.3f ms, %d answers, %d lineage nodes", milliseconds(took), in.pass.N,
		in.graph.Len())
	if len(counts) > 0 {
		in.exec.Note(in.node, "Exact Answers: %d read-once, %d compiled", counts[infer.ReadOnce],
			counts[infer.Compiled])
	}
}

func (s *State) eventsOf(ids []lineage.ID) []infer.Event {
	events := make([]infer.Event, len(ids))
	for i, id := range ids {
		events[i] = infer.Event{Graph: s.graph, Root: id}
	}
	return events
}

// options gives inference until probdb.exact_timeout, counted from the statement's start.
func (s *State) options() infer.Options {
	opts := infer.Options{Context: s.ctx(), Memory: s.env.Fn.Memory, Seed: s.settings.Seed}
	if s.settings.ExactTimeout > 0 {
		opts.Deadline = s.started.Add(s.settings.ExactTimeout)
	}
	if opts.Seed == 0 {
		opts.Seed = rand.Int64()
	}
	return opts
}

// explain words inference's errors for the user.
func (s *State) explain(err error) error {
	switch {
	case errors.Is(err, infer.ErrDeadline):
		return pgerr.New(pgerr.ProgramLimitExceeded,
			"the exact probability was not found within probdb.exact_timeout (%s)", s.settings.ExactTimeout).
			WithHint("Use prob_approx(0.01) for an estimate or prob_lower() and prob_upper() for bounds, or raise " +
				"probdb.exact_timeout.")
	case errors.Is(err, infer.ErrTooLarge):
		return pgerr.New(pgerr.ProgramLimitExceeded, "the lineage is too large for an exact probability").
			WithHint("Use prob_approx(0.01) for an estimate, or prob_lower() and prob_upper() for bounds.")
	case errors.Is(err, infer.ErrImpossibleEvidence):
		return pgerr.New(pgerr.DivisionByZero, "the evidence of prob_given() is impossible").
			WithHint("The evidence must hold in some world; SELECT prob() WHERE <evidence> gives its probability.")
	}
	return err
}
