package circuit

import (
	"math"
	"math/big"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

const (
	// maxCancellation is how many times larger than their sum the terms may be before
	// the sum is computed again with more digits.
	maxCancellation = 1e3
	// maxGradientCancellation is the same for derivatives, which are then refused.
	maxGradientCancellation = 1e9
	// Precisions, in bits: the first and the last that are tried, and what a result keeps.
	firstPrecision, lastPrecision, keptPrecision = 256, 1 << 14, 96
)

// sum is a probability as an integer combination of others. It is the one step that
// subtracts.
type sum struct {
	start        int // The steps from here on serve this sum alone.
	constant     int
	coefficients []int
	terms        []formula.Lit
}

// Sum adds the slot whose probability is a constant plus multiples of the terms'. The
// slots from start on must be those made for the terms, by And, Choose, Table and Sum.
func (c *Circuit) Sum(start, constant int, coefficients []int, terms []formula.Lit) formula.Lit {
	c.sums, c.extra = append(c.sums, sum{start, constant, coefficients, terms}), c.extra+64+12*len(terms)
	return c.add(step{op: opSum, at: int32(len(c.sums) - 1)})
}

// estimate returns the sum and its complement in float64, and how many times larger the
// terms were than the one of these that lost most.
func (s *sum) estimate(values []xfloat.Pair) (x xfloat.Pair, cancellation float64) {
	// Each may be had from the terms' probabilities, or from their complements.
	var byP, byQ, sizeP, sizeQ float64
	total := float64(s.constant)
	for i, term := range s.terms {
		a, p, q := float64(s.coefficients[i]), term.In(values).P.Float(), term.In(values).Q.Float()
		byP, sizeP = byP+a*p, sizeP+math.Abs(a*p)
		byQ, sizeQ = byQ+a*q, sizeQ+math.Abs(a*q)
		total += a
	}
	better := func(constantP, sumP, constantQ, sumQ float64) float64 {
		value, size := constantP+sumP, math.Abs(constantP)+sizeP
		if math.Abs(constantQ)+sizeQ < size {
			value, size = constantQ+sumQ, math.Abs(constantQ)+sizeQ
		}
		if value < xfloat.Reliable {
			cancellation = math.Inf(1)
			return 0
		}
		cancellation = max(cancellation, size/value)
		return min(value, 1)
	}
	p := better(float64(s.constant), byP, total, -byQ)
	q := better(float64(1-s.constant), -byP, 1-total, byQ)
	return xfloat.PairOf(p, q), cancellation
}

// computeSum sets slot i. Where float64 loses too many digits it evaluates the sum's own
// steps again, with twice the precision each time.
func (c *Circuit) computeSum(m *budget.Meter, i int) error {
	s := &c.sums[c.steps[i].at]
	x, cancellation := s.estimate(c.values)
	c.values[i] = x
	if cancellation <= maxCancellation {
		return nil
	}
	for precision := uint(firstPrecision); precision <= lastPrecision; precision *= 2 {
		p, exact, err := c.precisely(m, s.start, i, precision)
		if err != nil {
			return err
		}
		q := new(big.Float).Sub(big.NewFloat(1), p)
		resolved := func(x *big.Float) bool { return x.Sign() > 0 && x.MantExp(nil) > keptPrecision-int(precision) }
		// At the last precision, a complement that is still lost leaves a probability of 1.
		if exact || resolved(p) && (resolved(q) || precision == lastPrecision) {
			c.values[i] = xfloat.Pair{P: xfloat.OfBig(p), Q: xfloat.OfBig(q)}
			return nil
		}
	}
	return budget.ErrTooLarge
}

// precisely returns the probability of slot last, from those of the slots before start,
// and whether nothing was rounded.
func (c *Circuit) precisely(m *budget.Meter, start, last int, precision uint) (*big.Float, bool, error) {
	defer m.ReleaseTo(m.Held())
	a := &xfloat.Precise{Bits: precision}
	if err := m.Hold(a.Bytes() * (last + 1 - start)); err != nil {
		return nil, false, err
	}
	values := make([]*big.Float, last+1-start)
	read := func(l formula.Lit) *big.Float {
		switch {
		case l.Index() < start:
			return a.Of(l.In(c.values))
		case l.Negated():
			return a.Not(values[l.Index()-start])
		}
		return values[l.Index()-start]
	}
	for i := range values {
		s := c.steps[start+i]
		args := c.reads(s)
		err := m.Spend(a.Cost() * (1 + len(args)))
		if err != nil {
			return nil, false, err
		}
		switch s.op {
		case opAnd:
			values[i] = read(formula.True)
			for _, l := range args {
				values[i] = a.Mul(values[i], read(l))
			}
		case opChoose:
			values[i] = a.Choose(read(args[0]), read(args[1]), read(args[2]))
		case opTable:
			values[i], err = c.tables[s.at].RunPrecisely(m, a, read)
		default:
			values[i] = big.NewFloat(float64(c.sums[s.at].constant))
			for j, l := range args {
				values[i] = a.Add(values[i], a.Mul(big.NewFloat(float64(c.sums[s.at].coefficients[j])), read(l)))
			}
		}
		if err != nil {
			return nil, false, err
		}
	}
	return values[len(values)-1], !a.Rounded, nil
}

// backward passes a derivative on to the terms.
func (s *sum) backward(values []xfloat.Pair, own xfloat.Pair, seed float64, gradient []float64) error {
	// A tiny probability that is left over from large terms has derivatives that are too.
	size := 0.0
	for i, term := range s.terms {
		x := term.In(values)
		size += math.Abs(float64(s.coefficients[i])) * min(x.P.Float(), x.Q.Float())
	}
	if least := min(own.P.Float(), own.Q.Float()); least > 0 && size > least*maxGradientCancellation {
		return budget.ErrTooLarge
	}
	for i, term := range s.terms {
		gradient[term.Index()] += term.Sign() * seed * float64(s.coefficients[i])
	}
	return nil
}
