package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

const (
	// maxRemoteKeys is the most values of a join key that are sent to a foreign server.
	maxRemoteKeys = 100_000
	// assumedRemoteRows is taken as the size of any remote query.
	assumedRemoteRows = 4 * lookupCost * maxRemoteKeys
)

// Foreign runs a statement's queries on foreign servers.
type Foreign interface {
	// Fetch streams a query's rows. It stops at emit's first error and returns it unchanged.
	Fetch(f *Fetch, emit func(*vec.Batch) error) error
	// Rows returns the rows of a foreign table that have been given slots. Unlike a
	// stored table, it gains slots as more are fetched.
	Rows(rel *schema.Relation) storage.Table
}

// Fetch is one run of a plan.Remote.
type Fetch struct {
	Node *plan.Remote
	Args []types.Value
	// If Keys is set, only rows that have one of these values in column Key matter.
	Keys *vec.Vector
	Key  int
	// Blocks is the run of Node.Blocks, if there is one.
	Blocks *Fetch
	// Note adds a line to the node's entry in EXPLAIN ANALYZE.
	Note func(format string, args ...any)
}

// newFetch computes a remote query's parameters.
func (r *run) newFetch(n *plan.Remote, note func(string, ...any)) (f *Fetch, err error) {
	f = &Fetch{Node: n, Args: make([]types.Value, len(n.Args)), Note: note}
	for i, arg := range n.Args {
		f.Args[i], err = eval.Value(r.eval, arg)
		if err != nil {
			return nil, err
		}
	}
	if n.Blocks != nil {
		f.Blocks, err = r.newFetch(n.Blocks, note)
	}
	return f, err
}

func (r *run) openRemote(n *plan.Remote, want need) (stream, error) {
	return sequential(n.Columns(), func(out consumer) error {
		f, err := r.newFetch(n, func(format string, args ...any) { r.note(n, format, args...) })
		if err != nil {
			return err
		}
		for _, l := range want.lookups {
			if l.keys != nil && l.keys.Len() <= maxRemoteKeys && (f.Keys == nil || l.keys.Len() < f.Keys.Len()) {
				f.Keys, f.Key = l.keys, l.position
			}
		}
		return r.env.Foreign.Fetch(f, func(b *vec.Batch) error { return eachSlice(worker{ctx: r.ctx}, b, 0, b.N, out) })
	}), nil
}

// remoteLookup returns a lookup that sends a column's values to the server, or nil.
func remoteLookup(n *plan.Remote, col *plan.Column) *lookup {
	at := slices.Index(n.Cols, col)
	if at < 0 {
		return nil
	}
	return &lookup{position: at, t: col.T}
}

// isLocal reports whether a plan reads no foreign table.
func isLocal(n plan.Node) bool {
	_, remote := n.(*plan.Remote)
	return !remote && !slices.ContainsFunc(plan.Inputs(n), func(in plan.Node) bool { return !isLocal(in) })
}
