// Package sample estimates the probability of a formula from random worlds, 64
// to a machine word.
//
// A trial succeeds with a probability that is a known multiple of the formula's.
// The interval around it is a confidence sequence (Robbins 1970): with the stated
// confidence it holds after every number of trials at once, so the caller may
// look as often as it likes and stop by any rule.
package sample

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/infer/bound"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

const (
	// A long run is cut into streams for the cores. Their number depends on its
	// length alone, so results are the same on every machine.
	maxStreams = 16
	streamCost = 1 << 21
	// maxLiterals bounds the DNF of a rare event; that of any other is kept near
	// the formula's own size.
	maxLiterals = 1 << 22
)

// Sampler estimates one formula. It belongs to one goroutine at a time.
type Sampler struct {
	program
	trial func(rng *rand.PCG, words []uint64) (successes uint64)
	// The formula's probability is scale times that of success, or if side is
	// negated the complement of that.
	scale   xfloat.Num
	side    formula.Lit
	covered bool

	seed, streams     uint64
	successes, trials int64
}

// New returns a sampler for f. It uses Karp and Luby's trial where f or its
// negation is a rare union of terms, and otherwise draws plain worlds.
func New(m *budget.Meter, f *formula.Formula, slots []xfloat.Pair, seed uint64) (*Sampler, error) {
	defer m.ReleaseTo(m.Held())
	if err := m.Hold(64 * f.Len()); err != nil {
		return nil, err
	}
	s := &Sampler{seed: seed, scale: xfloat.Of(1)}
	rough, _ := f.Independent(slots, make([]xfloat.Pair, 0, f.Len()))
	sizes := f.DNFSizes()
	for _, side := range []formula.Lit{formula.True, formula.False} {
		// The union takes fewer trials by about its probability, and longer ones.
		p, size := rough.P.Float(), sizes[f.Root^side]
		rough = rough.Not()
		if !(size <= maxLiterals && p < 0.5 && p*size < 4*float64(f.Size())) {
			continue
		}
		if ok, err := s.cover(m, f, slots, side); ok || err != nil {
			return s, err
		}
	}
	s.plain(f, slots)
	return s, m.Spend(50 * f.Size())
}

// Bytes returns the memory that the sampler holds.
func (s *Sampler) Bytes() int { return 200 + 24*cap(s.gates) + 4*cap(s.args) }

// Run makes more trials, for about the given work.
func (s *Sampler) Run(m *budget.Meter, budget int64) error {
	cost := 200 + 6*len(s.gates) + len(s.args)
	if s.covered {
		cost += 4000
	}
	streams := min(budget/max(streamCost, int64(cost))+1, maxStreams)
	words := budget/streams/int64(cost) + 1
	var successes [maxStreams]int64
	err := par.For(m.Context(), int(streams), func(_, i int) error {
		own := m.Fork()
		defer own.Close()
		if err := own.Hold(8 * len(s.gates)); err != nil {
			return err
		}
		rng := rand.NewPCG(formula.Scramble(s.seed), formula.Scramble(s.streams+uint64(i)+1))
		values, count := make([]uint64, len(s.gates)), 0
		for range words {
			count += bits.OnesCount64(s.trial(rng, values))
			if err := own.Spend(cost); err != nil {
				return err
			}
		}
		successes[i] = int64(count)
		return nil
	})
	if err != nil {
		return err
	}
	for _, n := range successes {
		s.successes += n
	}
	s.streams, s.trials = s.streams+uint64(streams), s.trials+64*words*streams
	return nil
}

// Starved reports whether plain worlds have nearly all agreed, so that many more
// would be needed to measure the rare side.
func (s *Sampler) Starved() bool { return !s.covered && min(s.successes, s.trials-s.successes) < 64 }

// Estimate returns the mean of the trials, and a range that ever fails to hold the
// formula's probability with a chance of at most e^logDelta.
func (s *Sampler) Estimate(logDelta float64) (xfloat.Pair, bound.Range) {
	mean, r := interval(s.scale, s.successes, s.trials, logDelta)
	return bound.Point(mean).Signed(s.side).Lo, r.Signed(s.side)
}

// Interval is Estimate for any trials, and their chance of success.
func Interval(successes, trials int64, logDelta float64) (xfloat.Pair, bound.Range) {
	return interval(xfloat.Of(1), successes, trials, logDelta)
}

func interval(scale xfloat.Num, successes, trials int64, logDelta float64) (xfloat.Pair, bound.Range) {
	scaled := func(x float64) xfloat.Pair { return xfloat.Complemented(scale.Mul(xfloat.Of(x))) }
	yes, no := float64(successes), float64(trials-successes)
	return scaled(yes / (yes + no)), bound.Range{
		Lo: scaled(least(yes, no, logDelta)),
		Hi: scaled(1 - least(no, yes, logDelta)),
	}
}

// least returns the lower end of the chances x of success for which the count of
// successes, in n trials, has a binomial probability above δ/(n+1). The ratio of
// 1/(n+1) to that probability is a martingale of mean 1 under the true x, so by
// Ville's inequality it ever reaches 1/δ with a chance of at most δ.
func least(yes, no, logDelta float64) float64 {
	logFactorial := func(x float64) float64 {
		log, _ := math.Lgamma(x + 1)
		return log
	}
	limit := logDelta - logFactorial(yes+no+1) + logFactorial(yes) + logFactorial(no)
	low, high := 0.0, yes/(yes+no)
	for i := 0; i < 44 && yes > 0; i++ {
		if x := (low + high) / 2; yes*math.Log(x)+no*math.Log1p(-x) > limit {
			high = x
		} else {
			low = x
		}
	}
	return low
}
