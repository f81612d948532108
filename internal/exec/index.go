package exec

import (
	"github.com/probdb/probdb/internal/plan"
	"github.com/probdb/probdb/internal/schema"
)

// FilterIndex returns the index through which f reads the Scan directly below
// it, and the conjunct of f.Cond that gives the keys. The index is nil if f
// reads the whole table.
func FilterIndex(f *plan.Filter) (*schema.Index, plan.Expr) { return nil, nil }

// JoinIndex returns the Scan on j's left side that is read through an index,
// and that index, provided that the right side turns out to have few keys.
// Both are nil if there is none.
func JoinIndex(j *plan.Join) (*plan.Scan, *schema.Index) { return nil, nil }
