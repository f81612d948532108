package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/worlds"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types/vec"
)

// lineage returns the statement's lineage, which most statements never need.
func (s *statement) lineage() *worlds.State {
	if s.worlds == nil {
		s.worlds = worlds.NewState(s.eval, s.env.Worlds, worldsHost{s})
	}
	return s.worlds
}

// openWorlds computes the output of a probabilistic operator.
func (r *run) openWorlds(n plan.Node, lookups []*lookup) stream {
	return r.materialized(n.Columns(), func(memory *mem.Account) (b *vec.Batch, err error) {
		switch in := (worldsInputs{r, lookups}); n := n.(type) {
		case *plan.Conjunction:
			b, err = r.lineage().Conjunction(in, n)
		case *plan.Distribution:
			b, err = r.lineage().Distribution(in, n)
		case *plan.Fixpoint:
			b, err = r.lineage().Fixpoint(in, n)
		case *plan.Infer:
			b, err = r.lineage().Infer(in, n)
		default:
			err = pgerr.New(pgerr.InternalError, "cannot execute %T", n)
		}
		if err != nil {
			return nil, err
		}
		return b, memory.Grow(b.Bytes())
	})
}

// worldsHost is the statement as package worlds sees it.
type worldsHost struct{ *statement }

func (h worldsHost) Table(rel *schema.Relation) (storage.Table, error) { return h.table(rel) }

func (h worldsHost) Note(n plan.Node, format string, args ...any) { h.note(n, format, args...) }

func (h worldsHost) Profiling() bool { return h.env.Profile != nil }

// worldsInputs runs the inputs of a probabilistic operator, in its scope.
type worldsInputs struct {
	*run
	outer []*lookup // From the operators above it.
}

func (in worldsInputs) Collect(
	n plan.Node, exprs []plan.Expr, only *worlds.Lookup, memory *mem.Account,
) ([]*vec.Batch, error) {
	l, err := in.lookups(n, only)
	if err != nil {
		return nil, err
	}
	return in.collectExprs(n, exprs, memory, l...)
}

func (in worldsInputs) Locate(
	n plan.Node, exprs []plan.Expr, only *worlds.Lookup, arena *scratch.Arena,
) (*worlds.Located, error) {
	l, err := in.lookups(n, only)
	if err != nil {
		return nil, err
	}
	return in.locate(n, exprs, l, arena)
}

func (in worldsInputs) lookups(n plan.Node, only *worlds.Lookup) ([]*lookup, error) {
	if only == nil {
		return lookupsThrough(n, in.outer), nil
	}
	l := newLookup(n, only.Key)
	return lookupsThrough(n, append(slices.Clip(in.outer), l)), in.offerDistinct(l, only.Values)
}

func (in worldsInputs) Indexed(n plan.Node, key plan.Expr) int {
	l := newLookup(n, key)
	if l == nil || fewRows(n) || slices.ContainsFunc(lookupsThrough(n, in.outer), (*lookup).active) {
		return 0
	}
	if remote, ok := l.path[0].(*plan.Remote); ok && remote.Reduced {
		return 0
	}
	scanned, _ := in.scanned(l) // Collect will report an error.
	return scanned
}

func (in worldsInputs) Rounds(source *plan.Source, step plan.Branch) (worlds.Round, func(), error) {
	l, err := in.openLoop(source, step)
	return func(rows *vec.Batch, emit func(*vec.Batch) error) error {
		return in.each(l.round(rows), emit)
	}, l.close, err
}
