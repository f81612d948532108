package distribution

import (
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// maxTotals bounds the different partial results of one group's measures.
const maxTotals = 1_000_000

// maxCases bounds the subsets of one group's rows, for an operator that runs on each.
const maxCases = 1 << 16

// total names the values that the measures have over some rows.
type total int32

// noRows is the total over no rows, and the identity of add.
const noRows total = 0

// monoid numbers totals and adds them, remembering each sum.
type monoid struct {
	measures []measure
	memory   *mem.Account
	values   [][]types.Value // By total. NULL where no row had a value.
	numbers  map[string]total
	sums     map[total][]total // sums[b][a] is a + b, or 0 if not known yet.
	key      []byte
}

type measure struct {
	*plan.Measure
	call fn.Call
	// A sum above bound is replaced by beyond, the first such that was met.
	bound, beyond types.Value
}

// reset starts a group. A few totals that are the same whatever rows they came from serve the next one too.
func (m *monoid) reset() {
	const few = 256
	spelled := func(x measure) bool { return !x.Col.T.Plain() || x.Add == nil }
	if m.values != nil && len(m.values) <= few && !slices.ContainsFunc(m.measures, spelled) {
		return
	}
	m.memory.Close()
	m.values = [][]types.Value{make([]types.Value, len(m.measures))}
	m.numbers = map[string]total{}
	m.sums = map[total][]total{}
}

// newMeasure prepares a measure over the given values. A sum can be cut off at
// its bounds only if it never goes down again.
func newMeasure(env eval.Env, m *plan.Measure, each func(visit func(types.Value))) (measure, error) {
	out := measure{Measure: m, call: eval.NewCall(env, []plan.Expr{m.Value, m.Value}, m.Col.T)}
	if m.Bounds == nil {
		return out, nil
	}
	for _, e := range m.Bounds {
		bound, err := eval.Value(env, e)
		if err != nil {
			return out, err
		}
		if bound != nil && (out.bound == nil || types.Compare(m.Col.T, bound, out.bound) > 0) {
			out.bound = bound
		}
	}
	zero, err := types.Parse(m.Col.T, "0", nil)
	each(func(v types.Value) {
		if err == nil && v != nil && types.Compare(m.Col.T, v, zero) < 0 {
			out.bound = nil
		}
	})
	return out, err
}

// number returns the total that has the given values, which it keeps.
func (m *monoid) number(values []types.Value) (total, error) {
	m.key = m.key[:0]
	for i := range m.measures {
		x := &m.measures[i]
		if values[i] == nil {
			m.key = append(m.key, 0)
			continue
		}
		if x.bound != nil && types.Compare(x.Col.T, values[i], x.bound) > 0 {
			if x.beyond == nil {
				x.beyond = values[i]
			}
			values[i] = x.beyond
		}
		m.key = types.AppendKey(append(m.key, 1), x.Col.T, values[i])
	}
	if t, ok := m.numbers[string(m.key)]; ok {
		return t, nil
	}
	if m.measures[0].Subsets && len(m.values) > 2*maxCases {
		return 0, tooManyCases()
	}
	if len(m.values) > maxTotals {
		return 0, tooManyValues()
	}
	m.numbers[string(m.key)], m.values = total(len(m.values)), append(m.values, values)
	return total(len(m.values) - 1), m.memory.Grow(int64(96 + len(m.key) + 48*len(values)))
}

func tooManyValues() error {
	return pgerr.New(pgerr.ProgramLimitExceeded, "the distribution of an aggregate has too many values").
		WithHint("Use prob_sampled(10000) or sample_worlds(10000). Or round the values, compare the aggregate with " +
			"a constant, or use expected_sum().")
}

func tooManyCases() error {
	return pgerr.New(pgerr.ProgramLimitExceeded, "a group or a partition has too many possible sets of rows").
		WithDetail("This aggregate or window function is computed for each of them, and there are over %d.", maxCases).
		WithHint("Use prob_sampled(10000) or sample_worlds(10000), which take any query.")
}

// neverMerges reports whether adding to some totals always leaves about as many, as for sums without bounds.
func (m *monoid) neverMerges() bool {
	return !slices.ContainsFunc(m.measures, func(x measure) bool { return x.Add == nil || x.bound != nil })
}

// adder returns the function that adds b to a total.
func (m *monoid) adder(b total) func(a total) (total, error) {
	known := m.sums[b]
	return func(a total) (total, error) {
		switch {
		case a == noRows || b == noRows:
			return a + b, nil
		case int(a) < len(known) && known[a] != 0:
			return known[a], nil
		}
		sum, err := m.compute(a, b)
		if err != nil {
			return 0, err
		}
		if missing := int(a) + 1 - len(known); missing > 0 {
			known = append(known, make([]total, missing)...)
			m.sums[b], err = known, m.memory.Grow(4*int64(missing))
		}
		known[a] = sum
		return sum, err
	}
}

func (m *monoid) compute(a, b total) (t total, err error) {
	values := slices.Clone(m.values[a])
	for i, v := range m.values[b] {
		switch x := &m.measures[i]; {
		case v == nil:
		case values[i] == nil, x.Add == nil && x.better(v, values[i]):
			values[i] = v
		case x.Add != nil:
			values[i], err = x.Add.Scalar(&x.call, []types.Value{values[i], v})
			if err != nil {
				return 0, err
			}
		}
	}
	return m.number(values)
}

// better reports whether a minimum or maximum prefers a to b.
func (x *measure) better(a, b types.Value) bool {
	order := types.Compare(x.Col.T, a, b)
	return order != 0 && order > 0 == x.Max
}
