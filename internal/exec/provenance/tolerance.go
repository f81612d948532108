package provenance

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

const defaultDelta = 0.01

// Tolerance evaluates the arguments of prob_approx.
func Tolerance(env eval.Env, args []plan.Expr) (epsilon, delta float64, err error) {
	values, names := []float64{0, defaultDelta}, []string{"epsilon", "delta"}
	for i, e := range args {
		v, err := eval.Value(env, e)
		if err != nil {
			return 0, 0, err
		}
		values[i], _ = v.(float64)
		if !(values[i] > 0 && values[i] < 1) {
			return 0, 0, pgerr.New(pgerr.InvalidParameterValue, "%s of prob_approx() must lie between 0 and 1",
				names[i]).
				WithHint("prob_approx(0.01, 0.05) is within 1%% of the probability, 95 times out of 100.")
		}
	}
	return values[0], values[1], nil
}

// ToleranceMissed is the error of a prob_approx that has run out of time.
func (s *State) ToleranceMissed() error {
	return pgerr.New(pgerr.ProgramLimitExceeded,
		"prob_approx() could not meet its guarantee within probdb.exact_timeout (%s)", s.Settings.ExactTimeout).
		WithHint("Allow a larger epsilon, use prob_sampled(10000) for a share of drawn worlds, or raise " +
			"probdb.exact_timeout.")
}
