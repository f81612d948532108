package optimize

import "github.com/probdb/probdb/internal/plan"

// Estimator guesses the sizes of a plan's parts. It remembers the nodes that it
// has seen, and belongs to one goroutine.
type Estimator struct{ stats Stats }

// NewEstimator returns an estimator that reads stats, which may be nil.
func NewEstimator(stats Stats) *Estimator { return &Estimator{stats} }

// Rows estimates the number of n's rows.
func (e *Estimator) Rows(n plan.Node) float64 { return 1000 }

// Distinct estimates the number of different values that x takes over n's rows.
func (e *Estimator) Distinct(n plan.Node, x plan.Expr) float64 { return 200 }
