package probability

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/render"
	"github.com/probdb/probdb/internal/infer"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// measure gives, for each answer, the share that each variable has in it.
type measure func(*inference, *plan.InferCall) ([][]infer.Share, error)

// attribution returns the aggregate that lists each answer's rows by a measure of how much they matter.
func attribution(m measure) func(*inference, *plan.InferCall) (*vec.Vector, error) {
	return func(in *inference, c *plan.InferCall) (*vec.Vector, error) { return in.attribute(c, m) }
}

func influence(in *inference, c *plan.InferCall) ([][]infer.Share, error) {
	return in.influences(in.events[c.Event])
}

func shapley(in *inference, c *plan.InferCall) ([][]infer.Share, error) {
	if in.conditioned() {
		return nil, pgerr.New(pgerr.FeatureNotSupported, "shapley() has no meaning under given()").
			WithDetail("Its game takes rows away, which can make the evidence impossible.").
			WithHint("Use influence().")
	}
	return infer.Shapley(in.roots(c.Event), in.options())
}

// summands returns the rows of expected sums: each one's event, answer and value.
// The hook passes the rows' events and values as the answer's last two columns.
func (in *inference) summands() (events []lineage.ID, answers []int, values []float64) {
	lists := in.pass.Cols[len(in.pass.Cols)-2:]
	for answer := range in.pass.N {
		if lists[0].IsNull(answer) {
			continue
		}
		own := lists[0].Get(answer).(*types.Array).Values
		for i, value := range lists[1].Get(answer).(*types.Array).Values {
			if value != nil {
				events, answers = append(events, lineage.ID(own[i].(int64))), append(answers, answer)
				values = append(values, value.(float64))
			}
		}
	}
	return events, answers, values
}

// expectedInfluence adds up the influences on an answer's rows, each times the row's value.
func expectedInfluence(in *inference, _ *plan.InferCall) ([][]infer.Share, error) {
	events, answers, values := in.summands()
	shares, err := in.influences(events)
	if err != nil {
		return nil, err
	}
	sums, out := make([]shareSum, in.pass.N), make([][]infer.Share, in.pass.N)
	for i, answer := range answers {
		sums[answer].add(shares[i], values[i])
		out[answer] = sums[answer].shares
	}
	return out, nil
}

func (in *inference) attribute(c *plan.InferCall, measure measure) (*vec.Vector, error) {
	top, err := in.topRows(c)
	if err != nil {
		return nil, err
	}
	shares, err := measure(in, c)
	if errors.Is(err, infer.ErrTooLarge) {
		return nil, pgerr.New(pgerr.ProgramLimitExceeded, "the lineage of an answer is too large for %s()", c.Fn.Name).
			WithHint("Narrow the query with WHERE or GROUP BY. influence() costs far less than shapley().")
	} else if err != nil {
		return nil, err
	}
	rows := in.rows()
	return in.texts(c, func(answer int) ([]byte, error) {
		// Ties go in the order of the tables' rows, which needs no row to be read.
		best := least(shares[answer], top, func(a, b infer.Share) int {
			if order := cmp.Compare(math.Abs(b.Value), math.Abs(a.Value)); order != 0 {
				return order
			}
			return cmp.Compare(in.Graph.Tag(a.Var), in.Graph.Tag(b.Var))
		})
		return render.AppendArray(nil, best, func(out []byte, s infer.Share) []byte {
			return rows.Row(in.Graph.Tag(s.Var)).AppendValued(out, s.Value)
		}), nil
	})
}

// least returns the k least items in order. It overwrites the others.
func least[T any](items []T, k int, compare func(a, b T) int) []T {
	k = min(k, len(items))
	n, full := 0, false // Once full, items[k-1] is the greatest that can still be among them.
	for _, item := range items {
		if k == 0 || full && compare(item, items[k-1]) > 0 {
			continue
		}
		items[n], n = item, n+1
		if n == 2*k {
			slices.SortFunc(items[:n], compare)
			n, full = k, true
		}
	}
	slices.SortFunc(items[:n], compare)
	return items[:k]
}

// topRows returns k. Like LIMIT, NULL means all.
func (in *inference) topRows(c *plan.InferCall) (int, error) {
	if len(c.Args) == 0 {
		return math.MaxInt, nil
	}
	v, err := eval.Value(in.Env, c.Args[0])
	k, given := v.(int64)
	switch {
	case !given:
		return math.MaxInt, err
	case k < 0:
		return 0, pgerr.New(pgerr.InvalidParameterValue, "the number of rows that %s() returns must not be negative",
			c.Fn.Name)
	}
	return int(k), nil
}
