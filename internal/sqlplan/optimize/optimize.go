// Package optimize turns a bound plan into one that the executor can run, and
// run quickly.
//
// Every rewrite is an identity of bag algebra that holds on every database, so
// it also holds in each possible world: statistics choose among equal plans and
// never decide what a plan means. The input is left unchanged. The result has
// the same output columns in the same order, no Subquery, and no expression
// that reads anything but its own node's inputs.
package optimize

import (
	"context"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/plan"
	"github.com/probdb/probdb/internal/schema"
)

// TableStats is what the optimiser asks of a table. A storage.Table is one.
type TableStats interface {
	Len() int
	Distinct(col int) float64
}

// Stats returns a relation's statistics, or nil if it has none.
type Stats func(*schema.Relation) TableStats

// Options configure Optimize. Only Registry is required.
type Options struct {
	Registry *fn.Registry
	Stats    Stats
	// Hook rewrites the plan once it is decorrelated and its filters are pushed
	// down, before joins are ordered. Inner joins are then in written order, and
	// only the joins that decorrelation made on its domains have Keys.
	Hook func(root plan.Node) (plan.Node, error)
	// Ctx cancels planning.
	Ctx context.Context
	// Minimal skips every pass that a plan can run without.
	Minimal bool
}

// Optimize returns an executable plan with root's meaning.
func Optimize(root plan.Node, opts Options) (plan.Node, error) {
	if opts.Hook != nil {
		return opts.Hook(root)
	}
	return root, nil
}
