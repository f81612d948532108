package provenance

import (
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
)

// Settings are the session's probdb.* settings, and the server's thresholds.
type Settings struct {
	ExactTimeout time.Duration // probdb.exact_timeout; 0 means none.
	BoundsTime   time.Duration // probdb.bounds_time
	Seed         int64         // probdb.seed; 0 draws a fresh one for each statement.
	Tuning       *tuning.Values
}

// Events returns nodes of the graph as package infer takes them.
func (s *State) Events(ids []lineage.ID) []infer.Event {
	events := make([]infer.Event, len(ids))
	for i, id := range ids {
		events[i] = infer.Event{Graph: s.Graph, Root: id}
	}
	return events
}

// Options gives inference until probdb.exact_timeout, counted from the statement's start.
func (s *State) Options() infer.Options {
	opts := infer.Options{
		Context: s.Context(), Memory: s.Env.Fn.Memory, Seed: s.Settings.Seed, Tuning: s.Settings.Tuning,
	}
	if s.Settings.ExactTimeout > 0 {
		opts.Deadline = s.started.Add(s.Settings.ExactTimeout)
	}
	if opts.Seed == 0 {
		opts.Seed = rand.Int64()
	}
	return opts
}

// Explain words inference's errors for the user.
func (s *State) Explain(err error) error {
	switch {
	case errors.Is(err, infer.ErrDeadline):
		return pgerr.New(pgerr.ProgramLimitExceeded,
			"the exact probability was not found within probdb.exact_timeout (%s)", s.Settings.ExactTimeout).
			WithHint("Use prob_sampled(10000) or prob_approx(0.01) for an estimate, or prob_lower() and prob_upper() " +
				"for bounds, or raise probdb.exact_timeout.")
	case errors.Is(err, infer.ErrTooLarge):
		return pgerr.New(pgerr.ProgramLimitExceeded, "the lineage is too large for an exact probability").
			WithHint("Use prob_sampled(10000) or prob_approx(0.01) for an estimate, or prob_lower() and prob_upper() " +
				"for bounds.")
	case errors.Is(err, infer.ErrImpossibleEvidence):
		return pgerr.New(pgerr.DivisionByZero, "the evidence is impossible").
			WithHint("The evidence must hold in some world; SELECT prob() WHERE <evidence> gives its probability.")
	}
	return err
}

// BoundsOptions is Options with the end of probdb.bounds_time as the deadline.
// That time starts with the statement's first call, which comes before its lineage is built.
func (s *State) BoundsOptions() infer.Options {
	if s.boundsEnd.IsZero() {
		s.boundsEnd = time.Now().Add(s.Settings.BoundsTime)
	}
	opts := s.Options()
	opts.Deadline, opts.FirstBounds = s.boundsEnd, opts.Deadline
	return opts
}

// Together reports whether some pair of events, one from rows and the one at the
// same place in others, holds in a possible world. Inside a recursion the rows'
// events are not known yet, so they count as true.
func (s *State) Together(rows, others []lineage.ID) (together bool, err error) {
	err = s.Build(func(g *lineage.Graph) error {
		both := slices.Clone(others)
		for i := range both {
			if s.Recursing == 0 {
				both[i] = g.And2(rows[i], others[i])
			}
		}
		opts := s.Options()
		opts.Decide = true
		possible, err := infer.Possible(s.Events([]lineage.ID{g.Or(both...)}), opts)
		if errors.Is(err, infer.ErrTooLarge) {
			return pgerr.New(pgerr.ProgramLimitExceeded,
				"the lineage is too large to tell whether a subquery can return more than one row").
				WithHint("Use EXISTS, or an aggregate such as min() or max() in the subquery.")
		}
		together = err == nil && possible[0]
		return s.Explain(err)
	})
	return together, err
}

// MayHold implements fn.Lineage. Inside a Fixpoint the events are not known yet.
func (s *State) MayHold(events []lineage.ID, allWorlds bool) (holds []bool, err error) {
	err = s.Build(func(g *lineage.Graph) error {
		if s.Recursing == 0 && !g.IsMonotone() {
			holds, err = s.MayHoldIn(g, events, allWorlds)
		}
		return err
	})
	return holds, err
}

// MayHoldIn is MayHold for events of any graph. It may take as long as the statement has so far.
func (s *State) MayHoldIn(g *lineage.Graph, ids []lineage.ID, allWorlds bool) ([]bool, error) {
	const leastTime = 100 * time.Millisecond
	if allWorlds { // Any row may then be absent.
		given := g
		g = g.Reweighted(func(v lineage.ID) (p, q float64) { return given.P(v) / 2, 1 - given.P(v)/2 })
	}
	events, opts := make([]infer.Event, len(ids)), s.Options()
	for i, id := range ids {
		events[i] = infer.Event{Graph: g, Root: id}
	}
	opts.Deadline = time.Now().Add(max(leastTime, time.Since(s.started)))
	holds, err := infer.Possible(events, opts)
	if errors.Is(err, infer.ErrDeadline) || errors.Is(err, infer.ErrTooLarge) {
		return slices.Repeat([]bool{true}, len(ids)), nil
	}
	return holds, err
}

// Limit ends the statement at probdb.exact_timeout, unless stop is called first. It is for the
// building of lineage, which runs in operators that know no other deadline.
func (s *State) Limit() (stop func()) {
	deadline := s.Options().Deadline
	if deadline.IsZero() {
		return func() {}
	}
	timer := time.AfterFunc(time.Until(deadline), func() {
		s.Exec.Abort(pgerr.New(pgerr.ProgramLimitExceeded,
			"the lineage was not built within probdb.exact_timeout (%s)", s.Settings.ExactTimeout).
			WithHint("Check that every recursion ends, use prob_sampled(10000), which needs no lineage, " +
				"or raise probdb.exact_timeout."))
	})
	return func() { timer.Stop() }
}
