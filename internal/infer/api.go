package infer

import (
	"errors"

	"github.com/probdb/probdb/internal/lineage"
)

var errUnbuilt = errors.New("infer: not built")

// Exact returns each event's probability, within 1e-9 relative.
func Exact(events []Event, opts Options) ([]Result, error) { return nil, errUnbuilt }

// Possible reports for each event whether its probability is above 0.
func Possible(events []Event, opts Options) ([]bool, error) { return nil, errUnbuilt }

// Given returns each event's probability given the evidence, or
// ErrImpossibleEvidence. Possible in a result is about the event alone.
func Given(events []Event, evidence Event, opts Options) ([]Result, error) { return nil, errUnbuilt }

// ReadOnceForm returns for each event an equivalent formula that names each
// variable once if it finds one, and otherwise the simplified formula. Outcomes
// are expanded; a formula of more than limit nodes is ErrTooLarge.
func ReadOnceForm(events []Event, limit int, opts Options) ([]Form, error) { return nil, errUnbuilt }

// Bounds returns guaranteed bounds, tightened until they meet or opts.Deadline
// comes. It never fails with ErrDeadline.
func Bounds(events []Event, opts Options) ([]Interval, error) { return nil, errUnbuilt }

// Approx returns probabilities that are each within a factor 1 ± epsilon with
// confidence 1 - delta, both in (0, 1), or ErrDeadline.
func Approx(events []Event, epsilon, delta float64, opts Options) ([]Result, error) {
	return nil, errUnbuilt
}

// Prune reports for each event whether it can still pass the cut. Every event
// that full evaluation would keep is kept; call Exact on those.
func Prune(events []Event, cut Cut, opts Options) ([]bool, error) { return nil, errUnbuilt }

// Influence returns for each event, and each variable below its root in
// ascending order, P(event | it holds) - P(event | none of its block holds).
func Influence(events []Event, opts Options) ([][]Share, error) { return nil, errUnbuilt }

// Shapley returns for each event the Shapley value of each variable below its
// root, in ascending order, or ErrTooLarge.
func Shapley(events []Event, opts Options) ([][]Share, error) { return nil, errUnbuilt }

// Weights gives a variable's probability and its complement. For a member of a
// block q is ignored, and the block is complete if its members sum to within
// 1e-9 of 1. It may be called from several goroutines at once.
type Weights func(g *lineage.Graph, v lineage.ID) (p, q float64)

// Program is a batch of events compiled for any probabilities of their
// variables. It is safe for concurrent use.
type Program struct{}

// Compile plans the events. Compile and one Run cost about as much as Exact.
func Compile(events []Event, opts Options) (*Program, error) { return nil, errUnbuilt }

// Run returns what Exact would with these weights, or with the graphs' own if
// weights is nil. It recomputes only the parts whose inputs have changed.
func (p *Program) Run(weights Weights, opts Options) ([]Result, error) { return nil, errUnbuilt }

// Bytes returns the memory that the program holds, without the graphs.
func (p *Program) Bytes() int64 { return 0 }
