// Package probability runs a plan.Infer: it turns each answer's event into a
// probability, a formula, a graph or a list of the rows that matter. Every
// aggregate over possible worlds is one entry of the table in aggregates.go.
package probability

import (
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/exec/render"
	"github.com/probdb/probdb/internal/exec/whatif"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Session is what outlives one statement.
type Session struct {
	Cache *Cache          // The server's cache, or nil while probdb.cache is off.
	Open  *whatif.Opening // For fn.OpenAnswer.
}

// answers is the rows of a plan.Answers.
type answers struct {
	pass   *vec.Batch
	events [][]lineage.ID
	hard   []*vec.Vector // For each event, or nil.
}

// inference is one run of a plan.Infer.
type inference struct {
	*provenance.State
	session Session
	inputs  provenance.Inputs
	node    *plan.Infer
	working *mem.Account
	log     *infer.Log // Set under EXPLAIN ANALYZE.
	answers
	evidence    lineage.ID                     // Of given, or True.
	ownEvidence map[*plan.InferCall]lineage.ID // Of each prob_given, with that of given.
	// What has been computed, by event.
	exacts    map[int][]infer.Result
	intervals map[int][]infer.Interval
	estimates map[estimate][]infer.Result
	givens    map[*plan.InferCall][]infer.Result
	forms     map[int][]infer.Form

	unfolded bool // Whether the answers are those of the plan that folds nothing.
}

// Run runs n and returns its rows. If wanted is positive, the rows after so many may be left out.
func Run(
	s *provenance.State, session Session, inputs provenance.Inputs, n *plan.Infer, wanted int64,
) (out *vec.Batch, err error) {
	if !n.DropImpossible || n.Cut.Col != nil {
		wanted = 0
	}
	if wanted > 0 {
		session.Cache = nil // It would compile every answer.
	}
	in := &inference{State: s, session: session, inputs: inputs, node: n, working: s.Env.Fn.Memory.Child()}
	defer in.working.Close()
	if s.Exec.Profiling() {
		in.log = &infer.Log{}
	}
	defer func(shared *provenance.Record) { s.Record = shared }(s.Record) // See read.
	defer func(outer lineage.ID) { s.Evidence = outer }(s.Evidence)
	if err := in.readAllEvidence(); err != nil {
		return nil, s.Explain(err)
	}
	if err := in.read(); err != nil {
		return nil, s.Explain(err)
	}
	start := time.Now()
	out, err = in.computeFirst(wanted)
	if err != nil {
		return nil, s.Explain(err)
	}
	if s.Exec.Profiling() {
		in.report(time.Since(start))
	}
	return out, nil
}

func (in *inference) readAnswers(a plan.Answers) (answers, error) {
	if in.node.Asks(fn.Inexact) {
		in.BoundsOptions() // It starts the clock.
	}
	// A join that folds is as sure to end as one that asks for no probability.
	if a.Hard[0] == nil {
		defer in.Limit()()
	}
	exprs := slices.Concat(a.Pass, a.Events,
		slices.DeleteFunc(slices.Clone(a.Hard), func(e plan.Expr) bool { return e == nil }))
	b, err := provenance.Collect(in.inputs, a.Input, exprs, in.working)
	if err != nil {
		return answers{}, err
	}
	if b.N == 0 && !in.node.DropImpossible { // Without GROUP BY there is always a row.
		b = vec.NewBatch(plan.TypesOf(exprs)...)
		b.AppendRow(make([]types.Value, len(exprs))...)
	}
	out := answers{pass: &vec.Batch{Cols: b.Cols[:len(a.Pass)], N: b.N}, hard: make([]*vec.Vector, len(a.Events))}
	hard := b.Cols[len(a.Pass)+len(a.Events):]
	for e := range a.Events {
		ids := make([]lineage.ID, b.N)
		for i := range ids {
			ids[i] = gate.At(b.Cols[len(a.Pass)+e], i)
		}
		out.events = append(out.events, ids)
		if a.Hard[e] != nil {
			out.hard[e], hard = hard[0], hard[1:]
		}
	}
	return out, nil
}

func (a answers) pick(rows []int32) answers {
	out := answers{pass: a.pass.Keep(rows), hard: slices.Clone(a.hard)}
	for e, ids := range a.events {
		out.events = append(out.events, make([]lineage.ID, len(rows)))
		for i, row := range rows {
			out.events[e][i] = ids[row]
		}
		if a.hard[e] != nil {
			out.hard[e] = a.hard[e].Take(rows)
		}
	}
	return out
}

// computeFirst computes ever more of the answers, until so many of them are possible. With 0 it computes all.
func (in *inference) computeFirst(wanted int64) (*vec.Batch, error) {
	all := in.answers
	for n := wanted; n > 0 && n < int64(all.pass.N); n *= 4 {
		part := *in
		part.answers = all.pick(vec.AllRows(int(n)))
		out, err := part.compute()
		if err != nil || int64(out.N) >= wanted {
			*in = part
			return out, err
		}
	}
	return in.compute()
}

func (in *inference) compute() (*vec.Batch, error) {
	if last := len(in.node.Calls) - 1; last >= 0 && in.node.Calls[last].Fn.Has(fn.Opens) {
		_, err := in.call(&in.node.Calls[last])
		return vec.NewBatch(plan.TypesOf(in.node.Columns())...), err
	}
	if err := in.unfoldIfTiny(); err != nil {
		return nil, err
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
	if !in.node.DropImpossible && (!in.conditioned() || in.exacts != nil) { // Else the evidence is still unchecked.
		return out, nil
	}
	possible, err := in.possible()
	if err != nil || !in.node.DropImpossible {
		return out, err
	}
	return out.Keep(vec.RowsWhere(out.N, possible)), nil
}

// call returns one aggregate's value for every answer.
func (in *inference) call(c *plan.InferCall) (*vec.Vector, error) {
	compute := table[placeOf(c)].compute
	if compute == nil {
		return nil, pgerr.New(pgerr.InternalError, "%s() was not planned", c.Fn.Name)
	}
	return compute(in, c)
}

// applyCut drops the rows whose bounds show that the query will not keep them,
// and computes the probabilities of the others.
func (in *inference) applyCut() error {
	if in.node.Cut.Col == nil || in.folded(0) {
		return nil
	}
	var cut infer.Cut
	for i, e := range in.node.Cut.Top {
		v, err := eval.Value(in.Env, e)
		n, _ := v.(int64)
		if err != nil || n < 0 || n >= int64(in.pass.N) || i == 0 && v == nil {
			cut.K = 0 // No limit, or one whose error the Limit will raise.
			break
		}
		cut.K += int(n)
	}
	if e := in.node.Cut.Threshold; e != nil {
		if v, err := eval.Value(in.Env, e); err == nil && v != nil && v.(float64) > 0 {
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
	in.Exec.Note(in.node, "Skipped by Bounds: %d of %d answers", in.pass.N-len(rows), in.pass.N)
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
	possible, err := in.possibleEvents(in.events[0])
	return func(i int) bool { return possible[i] }, err
}

// options also has the read-once form looked for where the query asks for the method.
func (in *inference) options() infer.Options {
	opts := in.Options()
	opts.Classify, opts.Log = in.node.Asks(fn.TellsMethod), in.log
	return opts
}

func (in *inference) roots(event int) []infer.Event { return in.Events(in.events[event]) }

func (in *inference) report(took time.Duration) {
	counts := map[infer.Method]int{}
	for _, r := range in.exacts[0] {
		counts[r.Method]++
	}
	in.Exec.Note(in.node, "Inference: %.3f ms, %d answers, %d lineage nodes", provenance.Milliseconds(took), in.pass.N,
		in.Graph.Len())
	if len(counts) > 0 {
		in.Exec.Note(in.node, "Exact Answers: %d read-once, %d compiled", counts[infer.ReadOnce],
			counts[infer.Compiled])
	}
	for _, c := range in.log.Choices() {
		in.Exec.Note(in.node, "Method: %s, because %s (parts=%d largest=%d)", c.Method, c.Reason, c.Parts, c.Largest)
	}
}

// remember returns what compute gave for key before, or else calls it.
func remember[K comparable, V any](known *map[K]V, key K, compute func() (V, error)) (V, error) {
	if v, ok := (*known)[key]; ok {
		return v, nil
	}
	v, err := compute()
	if *known == nil {
		*known = map[K]V{}
	}
	(*known)[key] = v
	return v, err
}

func (in *inference) rows() *render.Rows { return render.NewRows(in.State, in.working) }

// texts returns a column with one text for each answer, and charges for it.
func (in *inference) texts(c *plan.InferCall, text func(answer int) ([]byte, error)) (*vec.Vector, error) {
	out := vec.New(c.Col.T)
	for i := range in.pass.N {
		b, err := text(i)
		if err == nil {
			err = in.working.Grow(int64(len(b)))
		}
		if err == nil {
			err = pgerr.Interrupted(in.Context())
		}
		if err != nil {
			return nil, err
		}
		out.Strs = append(out.Strs, string(b))
	}
	return out, nil
}
