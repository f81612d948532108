package fn

import (
	"math"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
)

func declareStatistics(l *library) {
	dispersion := func(names string, s spread) {
		l.aggregate(forEach(names, "$(int2) numeric; $(int4) numeric; $(int8) numeric; $(numeric) numeric"),
			func(*Call) Accumulator { return &exactSpread{spread: s} })
		l.aggregate(forEach(names, "$(float4) float8; $(float8) float8"), measuring(s.ofFloats))
	}
	dispersion("var_pop", spread{})
	dispersion("var_samp variance", spread{lost: 1})
	dispersion("stddev_pop", spread{root: true})
	dispersion("stddev_samp stddev", spread{lost: 1, root: true})

	paired := func(name string, f func(m *moments) types.Value) {
		l.aggregate(name+"(float8, float8) float8", measuring(f))
	}
	paired("regr_avgx", func(m *moments) types.Value { return m.x / m.n })
	paired("regr_avgy", func(m *moments) types.Value { return m.y / m.n })
	paired("regr_sxx", func(m *moments) types.Value { return m.xx })
	paired("regr_syy", func(m *moments) types.Value { return m.yy })
	paired("regr_sxy", func(m *moments) types.Value { return m.xy })
	paired("covar_pop", func(m *moments) types.Value { return m.xy / m.n })
	paired("covar_samp", func(m *moments) types.Value { return nullUnless(m.n > 1, m.xy/(m.n-1)) })
	paired("corr", func(m *moments) types.Value {
		return nullUnless(m.xx != 0 && m.yy != 0, m.xy/math.Sqrt(m.xx*m.yy))
	})
	paired("regr_slope", func(m *moments) types.Value { return nullUnless(m.xx != 0, m.xy/m.xx) })
	paired("regr_intercept", func(m *moments) types.Value { return nullUnless(m.xx != 0, (m.y-m.x*m.xy/m.xx)/m.n) })
	paired("regr_r2", func(m *moments) types.Value {
		if m.yy == 0 {
			return nullUnless(m.xx != 0, 1)
		}
		return nullUnless(m.xx != 0, m.xy*m.xy/(m.xx*m.yy))
	})
	l.aggregate("regr_count(float8, float8) int8", func(*Call) Accumulator { return new(counter) }).
		each(func(f *Function) { f.Empty = int64(0) })
}

func nullUnless(defined bool, x float64) types.Value {
	if !defined {
		return nil
	}
	return x
}

// spread is a variance with so many degrees of freedom lost, or its root.
type spread struct {
	lost int64
	root bool
}

func (s spread) ofFloats(m *moments) types.Value {
	variance := m.xx / (m.n - float64(s.lost))
	if s.root {
		variance = math.Sqrt(variance)
	}
	return nullUnless(m.n > float64(s.lost), variance)
}

// moments holds sums, and sums of products of deviations from the mean, by the
// method of Youngs and Cramer (1971). The arguments are y and x, or x alone.
type moments struct {
	n, x, y, xx, yy, xy float64
	result              func(*moments) types.Value
}

func measuring(result func(*moments) types.Value) func(*Call) Accumulator {
	return func(*Call) Accumulator { return &moments{result: result} }
}

func (m *moments) Add(args []types.Value) error {
	y, x := args[0].(float64), args[len(args)-1].(float64)
	if err := m.take(1, x, y); err != nil {
		return err
	}
	dx, dy, weight := x*m.n-m.x, y*m.n-m.y, 1/max(m.n*(m.n-1), 1)
	if len(args) == 1 {
		m.xx += dx * dx / max(m.n*(m.n-1), 1)
	} else {
		m.xx, m.yy, m.xy = m.xx+dx*dx*weight, m.yy+dy*dy*weight, m.xy+dx*dy*weight
	}
	return m.check()
}

func (m *moments) take(n, x, y float64) (err error) {
	m.n += n
	m.x, err = addFloats(m.x, x)
	if err == nil {
		m.y, err = addFloats(m.y, y)
	}
	return err
}

func (m *moments) check() error {
	if isInf(m.x) || math.IsNaN(m.x) {
		m.xx, m.xy = math.NaN(), math.NaN()
	}
	if isInf(m.y) || math.IsNaN(m.y) {
		m.yy, m.xy = math.NaN(), math.NaN()
	}
	if isInf(m.xx) || isInf(m.yy) {
		return errOverflow()
	}
	return nil
}

func (m *moments) Merge(other Accumulator) error {
	o := other.(*moments)
	if m.n > 0 && o.n > 0 {
		dx, dy, weight := m.x/m.n-o.x/o.n, m.y/m.n-o.y/o.n, m.n*o.n/(m.n+o.n)
		m.xx, m.yy, m.xy = m.xx+dx*dx*weight, m.yy+dy*dy*weight, m.xy+dx*dy*weight
	}
	m.xx, m.yy, m.xy = m.xx+o.xx, m.yy+o.yy, m.xy+o.xy
	if err := m.take(o.n, o.x, o.y); err != nil {
		return err
	}
	return m.check()
}

func (m *moments) Result() (types.Value, error) {
	if m.n == 0 {
		return nil, nil
	}
	return m.result(m), nil
}

// exactSpread is the spread of integers or numerics.
type exactSpread struct {
	spread
	sum, squares decimal.Decimal
	count        int64
}

func (s *exactSpread) Add(args []types.Value) error {
	d := toNumber(args[0])
	decimal.Accumulate(&s.sum, d)
	decimal.Accumulate(&s.squares, decimal.Mul(d, d))
	s.count++
	return nil
}

func (s *exactSpread) Merge(other Accumulator) error {
	o := other.(*exactSpread)
	decimal.Accumulate(&s.sum, &o.sum)
	decimal.Accumulate(&s.squares, &o.squares)
	s.count += o.count
	return nil
}

func (s *exactSpread) Result() (types.Value, error) {
	switch {
	case s.count <= s.lost:
		return nil, nil
	case !decimal.IsFinite(&s.sum):
		return decimal.NaN(), nil
	}
	n := decimal.FromInt(s.count)
	excess := decimal.Sub(decimal.Mul(n, &s.squares), decimal.Mul(&s.sum, &s.sum))
	if excess.Sign() <= 0 {
		return decimal.FromInt(0), nil
	}
	variance, err := decimal.Div(excess, decimal.Mul(n, decimal.FromInt(s.count-s.lost)))
	if err != nil || !s.root {
		return variance, err
	}
	return decimal.SqrtTo(variance, decimal.Scale(variance)), nil
}
