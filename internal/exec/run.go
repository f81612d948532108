package exec

import (
	"github.com/probdb/probdb/internal/pgerr"
	"github.com/probdb/probdb/internal/plan"
	"github.com/probdb/probdb/internal/vec"
)

// Run executes root and hands its rows to emit, in order and on the caller's
// goroutine. A batch is never empty, has root's columns and is valid until emit
// returns. An error from emit ends the run and is returned unchanged.
//
// A write outputs one row for each row written. Put a Project without columns
// above it when only their number matters.
func Run(env *Env, root plan.Node, emit func(*vec.Batch) error) error {
	return pgerr.Unsupported("execution")
}
