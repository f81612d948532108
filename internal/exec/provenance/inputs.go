package provenance

import (
	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types/vec"
)

// Inputs runs the plans below an operator.
type Inputs interface {
	// Collect evaluates exprs over all of n's rows, which it charges to memory.
	// With a lookup it may leave out rows whose key is not among the values.
	Collect(n plan.Node, exprs []plan.Expr, only *Lookup, memory *mem.Account) ([]*vec.Batch, error)
	// Locate is Collect without a copy. It returns nil unless exprs are columns
	// of a stored table that n at most filters. The slots lie in the arena.
	Locate(n plan.Node, exprs []plan.Expr, only *Lookup, arena *scratch.Arena) (*Located, error)
	// Indexed returns the number of rows that n scans, if an index or a sieve on key could
	// spare it that, and otherwise 0.
	Indexed(n plan.Node, key plan.Expr) int
	// Rounds prepares a recursive step. Call done after its last round.
	Rounds(source *plan.Source, step plan.Branch) (round Round, done func(), err error)
}

// Round runs a recursive step on the given rows.
type Round func(rows *vec.Batch, emit func(*vec.Batch) error) error

// Lookup narrows a scan to some values of a key, which are distinct.
type Lookup struct {
	Key    plan.Expr
	Values *vec.Vector
	Also   *Lookup // Optional: on another key.
}

// Located is rows that are still in their table. An atom reads each column only
// once, and only in the rows that have joined so far, so it needs no copy.
type Located struct {
	Table     storage.Table
	Positions []int // Of the columns wanted, in the table.
	Parts     []Part
}

// Part is some rows of an input, in order: the given slots or, without those,
// the rows [From, To) of a chunk or a batch.
type Part struct {
	From, To int
	Slots    []int32
	Batch    *vec.Batch // Set unless the rows are stored.
}

// Len returns the number of rows.
func (p *Part) Len() int {
	if p.Slots != nil {
		return len(p.Slots)
	}
	return p.To - p.From
}

// Collect evaluates exprs over n's rows into one batch.
func Collect(inputs Inputs, n plan.Node, exprs []plan.Expr, memory *mem.Account) (*vec.Batch, error) {
	batches, err := inputs.Collect(n, exprs, nil, memory)
	if err != nil {
		return nil, err
	}
	if len(batches) == 1 {
		return batches[0], nil
	}
	all := vec.NewBatch(plan.TypesOf(exprs)...)
	for _, b := range batches {
		if err := memory.Grow(b.Bytes()); err != nil {
			return nil, err
		}
		all.AppendBatch(b)
	}
	return all, nil
}
