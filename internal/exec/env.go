// Package exec runs an optimised plan.
//
// Operators push batches of columns through pipelines. A pipeline's source is
// cut into morsels, which the cores share; one of a single morsel, or with a
// volatile call, runs on the caller's goroutine. Whatever the schedule, rows
// come out in the order of a serial run, groups in the order first seen. Only the
// number of cores, never timing, decides how a floating-point sum rounds.
//
// A plan is only read, so sessions may run it concurrently. No goroutine
// outlives Run, and by then all memory that it charged has been given back.
package exec

import (
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/probability"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/exec/sampling"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Env is what one run of a plan needs from its session. Tables, Foreign and
// Writer are called by one goroutine at a time.
type Env struct {
	Fn       *fn.Env // Also holds the statement's context and memory account.
	Params   []types.Value
	Tables   Tables
	Foreign  Foreign
	Writer   Writer
	Profile  *Profile           // Optional.
	Progress *sampling.Progress // Optional.

	Inference   provenance.Settings
	Probability probability.Session
}

// Tables gives a statement its rows. Run asks for each whole relation at most once,
// and for every stored one before it writes anything.
type Tables interface {
	// Stored returns a table as of the statement's start.
	Stored(rel *schema.Relation) (storage.Table, error)
	// Virtual computes all columns of any other local relation. Given keys, it may leave out
	// the rows that have none of them at a position, which is that of a schema.Key.
	Virtual(rel *schema.Relation, position int, keys *vec.Vector) (*vec.Batch, error)
}

// Writer applies the writes of a plan.Modify.
type Writer interface {
	// Write is called once for each Modify, even if it has no input rows.
	Write(w *Write) (*Written, error)
	// Lock locks rows for a plan.Lock. Unless it may wait, a busy row is error 55P03.
	Lock(l plan.RowLock, ids []int64) error
}

// Write is the whole input of a plan.Modify, evaluated. The vectors may be
// views of stored memory or of one another, so the writer must not change them.
type Write struct {
	Node       *plan.Modify
	N          int
	RowIDs     []int64       // Node.RowID, for Update and Delete. It may repeat.
	Partitions []int64       // Node.Partition, if that is set.
	Row        []*vec.Vector // Node.Row; nil where that is nil.
	// Returning is false when only the number of rows written is wanted.
	Returning bool
}

// Written is the outcome of a Write.
type Written struct {
	// Rows holds the rows written or removed, with all of the table's columns.
	// Without Returning only its N is read.
	Rows *vec.Batch
	// From gives the input row that each of Rows came from. Nil means that row
	// i came from row i.
	From []int32
}
