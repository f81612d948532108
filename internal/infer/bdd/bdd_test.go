package bdd

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

const leaves = 10

// circuit returns a random formula with shared gates, its slots, and its probability by enumeration.
func circuit(seed uint64) (f *formula.Formula, slots []xfloat.Pair, p float64) {
	rng := rand.New(rand.NewPCG(seed, 0))
	f, slots = formula.New(0, 0), []xfloat.Pair{xfloat.Certain()}
	var pool []formula.Lit
	for i := 1; i <= leaves; i++ {
		chance := rng.Float64()
		pool, slots = append(pool, f.Leaf(formula.LitOf(i))), append(slots, xfloat.PairOf(chance, 1-chance))
	}
	some := func() formula.Lit { return pool[rng.IntN(len(pool))] ^ formula.Lit(rng.IntN(2)) }
	for range 30 {
		pool = append(pool, f.And(some(), some(), some()).Not())
	}
	f.Root = f.And(pool[len(pool)-6:]...)
	for world := range 1 << leaves {
		weight, truth := 1.0, slices.Clone(slots)
		for i := 1; i <= leaves; i++ {
			truth[i] = xfloat.PairOf(float64(world>>(i-1)&1), float64(^world>>(i-1)&1))
			weight *= slots[i].Choose(truth[i], truth[i].Not()).P.Float()
		}
		holds, _ := f.Independent(truth, nil)
		p += weight * holds.P.Float()
	}
	return f, slots, p
}

func newMeter(t *testing.T) *budget.Meter {
	return budget.NewMeter(t.Context(), time.Time{}, nil, &tuning.Eager().Inference)
}

// Each order is stopped and resumed after every few steps, and collects its garbage all the time.
func TestEveryOrderGivesTheProbability(t *testing.T) {
	for seed := range uint64(40) {
		f, slots, want := circuit(seed)
		for _, order := range Orders() {
			race := NewRace(newMeter(t), f, []Order{order})
			d, _, err := race.Run(600)
			for d == nil && err == nil {
				d, _, err = race.Run(600)
			}
			if err != nil {
				t.Fatal(err)
			}
			values := slices.Clone(slots)
			root, err := d.Emit(func(int) error { return nil }, func(condition, yes, no formula.Lit) formula.Lit {
				values = append(values, condition.In(values).Choose(yes.In(values), no.In(values)))
				return formula.LitOf(len(values) - 1)
			})
			if got := root.In(values).P.Float(); err != nil || math.Abs(got-want) > 1e-12 {
				t.Errorf("seed %d, %s: got %g, %v; want %g", seed, order.Name, got, err, want)
			}
		}
	}
}

func TestSubsetsEncloseTheProbability(t *testing.T) {
	loose := 0
	for seed := range uint64(60) {
		f, slots, want := circuit(seed)
		for _, limit := range []int{2, 6, 16, 1 << leaves} {
			lower, upper, err := Enclose(newMeter(t), f, heaviestFirst(f), slots, limit)
			lo, hi := lower.P.Float(), upper.P.Float()
			if err != nil || lo > want+1e-12 || hi < want-1e-12 || limit == 1<<leaves && hi-lo > 1e-12 {
				t.Errorf("seed %d, %d nodes: got [%g, %g], %v; want %g", seed, limit, lo, hi, err, want)
			}
			if hi-lo > 1e-6 {
				loose++
			}
		}
	}
	if loose < 60 {
		t.Errorf("only %d diagrams were cut down", loose)
	}
}
