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
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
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
	Format   *types.Format // For folding constants.
	// Hook rewrites the plan once it is decorrelated and its filters are pushed
	// down, before joins are ordered. Inner joins are then in written order, and
	// only the joins that decorrelation made on its domains have Keys. What it
	// returns may define one column or source in several scopes, so the later
	// passes neither inline a With nor rename a column.
	Hook func(root plan.Node) (plan.Node, error)
	// Ctx cancels planning.
	Ctx context.Context
	// Memory is charged for constants that folding computes.
	Memory *mem.Account
	// Minimal skips every pass that a plan can run without.
	Minimal bool
}

// optimizer holds what the passes over one plan share.
type optimizer struct {
	Options
	est *Estimator
	err error // The first failure. Passes carry on, and their result is dropped.
}

// pass rewrites a plan. It keeps the root's columns available, though not
// their order, and may add others.
type pass func(*optimizer, plan.Node) plan.Node

// Optimize returns an executable plan with root's meaning.
func Optimize(root plan.Node, opts Options) (plan.Node, error) {
	if opts.Ctx == nil {
		opts.Ctx = context.Background()
	}
	o := &optimizer{Options: opts, est: NewEstimator(opts.Stats)}
	cols := root.Columns()
	if opts.Minimal {
		root = o.run(root, cols, decorrelate, applyHook)
		return root, o.err
	}
	root = o.run(root, cols, inlineWith, simplify, decorrelate, dropRenames, deriveAndPushFilters, prune,
		mergeProjections)
	if hooked := o.run(root, cols, applyHook); hooked != root {
		root = o.run(hooked, cols, pushFilters, prune, mergeProjections)
	}
	root = o.run(root, cols, sinkSemiJoins, orderJoins, markSmallLefts)
	return root, o.err
}

// run applies passes in turn, and makes each result's output exactly cols.
func (o *optimizer) run(root plan.Node, cols []*plan.Column, passes ...pass) plan.Node {
	for _, p := range passes {
		if o.stopped() {
			return nil
		}
		root = p(o, root)
		if o.err != nil {
			return nil
		}
		if !slices.Equal(root.Columns(), cols) {
			root = &plan.Project{Input: root, Defs: plan.Pass(cols)}
		}
	}
	return root
}

func applyHook(o *optimizer, root plan.Node) plan.Node {
	if o.Hook != nil {
		root, o.err = o.Hook(root)
	}
	return root
}

// stopped reports whether planning has failed or has been cancelled.
func (o *optimizer) stopped() bool {
	o.fail(pgerr.Interrupted(o.Ctx))
	return o.err != nil
}

func (o *optimizer) fail(err error) {
	if o.err == nil {
		o.err = err
	}
}

// operator applies an infix operator to operands that need no cast.
func (o *optimizer) operator(name string, a, b plan.Expr) plan.Expr {
	r, err := o.Registry.ResolveOperator(name, a.Type(), b.Type())
	if err != nil {
		o.fail(err)
		return a
	}
	return &plan.Call{Fn: r.Fn, Args: []plan.Expr{a, b}, T: r.Result}
}
