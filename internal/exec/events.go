package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/conjunction"
	"github.com/probdb/probdb/internal/exec/distribution"
	"github.com/probdb/probdb/internal/exec/fixpoint"
	"github.com/probdb/probdb/internal/exec/kept"
	"github.com/probdb/probdb/internal/exec/probability"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types/vec"
)

// lineage returns the statement's lineage, which most statements never need.
func (s *statement) lineage() *provenance.State {
	if s.provenance == nil {
		s.provenance = provenance.NewState(s.eval, s.env.Inference, eventHost{s})
	}
	return s.provenance
}

// openEvents computes the output of an operator that carries events.
func (r *run) openEvents(n plan.Node, want need) stream {
	return r.materialized(n.Columns(), func(memory *mem.Account) (b *vec.Batch, err error) {
		switch in := (eventInputs{r, want.lookups}); n := n.(type) {
		case *plan.Conjunction:
			b, err = conjunction.Run(r.lineage(), in, n)
		case *plan.Existence:
			b, err = conjunction.RunExistence(r.lineage(), in, n)
		case *plan.Distribution:
			b, err = distribution.Run(r.lineage(), in, n)
		case *plan.Ranking:
			b, err = distribution.Rank(r.lineage(), in, n)
		case *plan.ProductMoment:
			b, err = distribution.Moment(r.lineage(), in, n)
		case *plan.Fixpoint:
			b, err = fixpoint.Run(r.lineage(), in, n)
		case *plan.Keep:
			b, err = kept.Keep(r.lineage(), in, n)
		case *plan.Frequency:
			b, err = r.sampler().Frequency(n)
		case *plan.Fallback:
			b, err = r.fallback(n, memory)
		case *plan.Infer:
			b, err = probability.Run(r.lineage(), r.env.Probability, in, n, want.rows)
		default:
			err = pgerr.New(pgerr.InternalError, "cannot execute %T", n)
		}
		if err != nil {
			return nil, err
		}
		return b, memory.Grow(b.Bytes())
	})
}

// eventHost is the statement as package provenance sees it.
type eventHost struct{ *statement }

func (h eventHost) Table(rel *schema.Relation) (storage.Table, error) { return h.table(rel) }

func (h eventHost) Note(n plan.Node, format string, args ...any) { h.note(n, format, args...) }

func (h eventHost) Profiling() bool { return h.env.Profile != nil }

func (h eventHost) Abort(err error) { h.abort(err) }

// eventInputs runs the inputs of an operator that carries events, in its scope.
type eventInputs struct {
	*run
	outer []*lookup // From the operators above it.
}

func (in eventInputs) Collect(
	n plan.Node, exprs []plan.Expr, only *provenance.Lookup, memory *mem.Account,
) ([]*vec.Batch, error) {
	l, err := in.lookups(n, only)
	if err != nil {
		return nil, err
	}
	return in.collectExprs(n, exprs, memory, l...)
}

func (in eventInputs) Locate(
	n plan.Node, exprs []plan.Expr, only *provenance.Lookup, arena *scratch.Arena,
) (*provenance.Located, error) {
	l, err := in.lookups(n, only)
	if err != nil {
		return nil, err
	}
	return in.locate(n, exprs, l, arena)
}

func (in eventInputs) lookups(n plan.Node, only *provenance.Lookup) (_ []*lookup, err error) {
	all := slices.Clip(in.outer)
	for ; only != nil && err == nil; only = only.Also {
		l := newLookup(n, only.Key)
		if l != nil {
			err = in.offerDistinct(l, only.Values)
		} else {
			l = in.newSieve(n, only.Key)
			err = in.fill(l, only.Values, in.memory)
		}
		all = append(all, l)
	}
	return lookupsThrough(n, all), err
}

func (in eventInputs) Indexed(n plan.Node, key plan.Expr) int {
	l := newLookup(n, key)
	if l == nil && filteredScan(n) == nil && in.loop == nil { // A join drops a stored table's other rows as cheaply.
		l = in.newSieve(n, key)
	}
	narrowed := func(l *lookup) bool { return l.sieve == nil && l.active() }
	if l == nil || fewRows(n) || slices.ContainsFunc(lookupsThrough(n, in.outer), narrowed) {
		return 0
	}
	if remote, ok := l.path[0].(*plan.Remote); ok && remote.Reduced {
		return 0
	}
	scanned, _ := in.scanned(l) // Collect will report an error.
	return scanned
}

func (in eventInputs) Rounds(source *plan.Source, step plan.Branch) (provenance.Round, func(), error) {
	l, err := in.openLoop(source, step)
	return func(rows *vec.Batch, emit func(*vec.Batch) error) error {
		return in.each(l.round(rows), emit)
	}, l.close, err
}
