package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/exec/kept"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// openKept reads a materialised view's possible rows.
func (r *run) openKept(n *plan.Kept, want need) (stream, error) {
	rows, err := kept.Rows(r.lineage(), n)
	if err != nil {
		return stream{}, err
	}
	positions := append(slices.Clone(n.Positions), len(n.View.Columns))
	cols, places := want.among(n.Columns())
	for i, at := range places {
		places[i] = positions[at]
	}
	return finished(cols, pick(rows, places)), nil
}

// openRecall gives such rows their events. The statement copies each part of a view's lineage once.
func (r *run) openRecall(n *plan.Recall, want need) (stream, error) {
	in, err := r.open(n.Input, want.reading(n.Root))
	if err != nil {
		return stream{}, err
	}
	key := importKey{n.From.View.OID, n.AllWorlds}
	if r.importers[key] == nil {
		importer, err := kept.NewImporter(r.lineage(), n.From, n.AllWorlds)
		if err != nil {
			return stream{}, err
		}
		if r.importers == nil {
			r.importers = map[importKey]*kept.Importer{}
		}
		r.importers[key] = importer
	}
	importer, root, events := r.importers[key], slices.Index(in.cols, n.Root.(*plan.Column)), vec.New(types.Int8)
	return in.through(append(slices.Clip(in.cols), n.Event), true, func(_ worker, b *vec.Batch, out consumer) error {
		events.Reset(b.N)
		if err := importer.Events(b.Cols[root].Ints, events.Ints); err != nil {
			return err
		}
		return out(&vec.Batch{Cols: append(slices.Clip(b.Cols), events), N: b.N})
	}), nil
}

type importKey struct {
	view      types.OID
	allWorlds bool
}
