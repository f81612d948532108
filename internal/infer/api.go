package infer

import (
	"errors"
)

var errUnbuilt = errors.New("infer: not built")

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
