package anytime

import (
	"math"
	"math/bits"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/infer/bdd"
	"github.com/probdb/probdb/internal/infer/bound"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/sample"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

const (
	// A first turn takes this much work, and so much for each edge.
	firstTurn, firstTurnPerEdge = 20_000, 100
	// A compilation is allowed this much beyond four turns. With less than so much
	// for each edge it would do no better than the quick one did.
	freeAllowance, leastPerEdge = 1 << 20, 1200
	// lastTurn is the work, some hours, beyond which a part is given up.
	lastTurn = 1 << 44
)

// task is the work on one outermost part, done in turns of growing length.
type task struct {
	*part
	*refiner
	seed     uint64
	spent    int64
	priority float64

	// What the last compilation and the last look at the terms were allowed.
	compiled, expanded int64
	region             int // The size of the regions that last bounded a network.
	// The nodes of the diagrams that last bounded a deep circuit, and what that cost.
	subset     int
	subsetCost int64
	sampler    *sample.Sampler
	bytes      int64 // Of its cases and its sampler.
}

func (t *task) size() int64 {
	if t.f == nil {
		return 0
	}
	return int64(t.f.Size())
}

// turn returns the work of the next turn.
func (t *task) turn() int64 { return max(firstTurn+firstTurnPerEdge*t.size(), t.spent/2) }

// advance takes one turn, in which its cases may grow by room bytes.
func (t *task) advance(c *compile.Compiler, room int64) error {
	budget := t.turn()
	t.spent += budget
	err := t.narrowBy(c, budget, room)
	if t.Open == 0 {
		t.memory.Shrink(t.bytes)
		t.sampler, t.bytes = nil, 0
	}
	return err
}

func (t *task) narrowBy(c *compile.Compiler, budget, room int64) error {
	allowance := 4*budget + freeAllowance
	if allowance >= max(3*t.compiled, leastPerEdge*t.size()) {
		t.compiled = allowance
		if err := t.compile(c, allowance); err != nil || t.Open == 0 {
			return err
		}
		if t.f == nil {
			if err := t.writeOut(c, allowance); err != nil {
				return err
			}
		}
	}
	if t.f == nil {
		return t.encloseNetwork(c, allowance)
	}
	if t.Sample {
		if err := t.sample(c, budget); err != nil || !t.sampler.Starved() || t.spent < 8*freeAllowance {
			return err
		}
	}
	if allowance >= 3*t.expanded {
		r, final, err := bound.Terms(c.Meter, t.f, t.slots, allowance)
		if err != nil {
			return err
		}
		t.expanded = allowance
		if final {
			t.expanded = math.MaxInt64 / 3
		}
		t.narrow(r)
	}
	if err := t.encloseCircuit(c, allowance); err != nil {
		return err
	}
	for stop := c.Meter.Spent() + budget; c.Meter.Spent() < stop && room > 0 && !math.IsInf(t.promise, -1); {
		bytes, err := t.deepen(c, 0)
		if err == nil {
			err = t.charge(bytes)
		}
		room -= bytes
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *task) charge(bytes int64) error {
	if bytes < 0 {
		bytes = -min(-bytes, t.bytes)
		t.memory.Shrink(-bytes)
	} else if err := t.memory.Grow(bytes); err != nil {
		return err
	}
	t.bytes += bytes
	return nil
}

// attempt runs something that may fail for want of work or memory, and reports
// whether it finished.
func (t *task) attempt(
	c *compile.Compiler, mode compile.Mode, allowance int64, run func() error,
) (done bool, err error) {
	defer c.Meter.ReleaseTo(c.Meter.Held())
	if err := t.load(c, t.Graph, mode); err != nil {
		return false, err
	}
	done, err = c.Meter.Try(allowance, run)
	if done {
		err = c.Evaluate()
	}
	if pgerr.Is(err, pgerr.OutOfMemory) {
		c.Discard()
		return false, nil
	}
	return done && err == nil, err
}

// compile tries for the exact value.
func (t *task) compile(c *compile.Compiler, allowance int64) error {
	var slot formula.Lit
	done, err := t.attempt(c, compile.Mode{Fold: true}, allowance, func() (err error) {
		if t.event != 0 {
			slot, err = c.Event(t.event)
		} else {
			slot, err = t.f.Decompose(c.Meter, c)
		}
		return err
	})
	if done {
		t.solved(slot.In(c.Circuit.Values()))
	}
	return err
}

// writeOut tries to give a part with a machine its formula.
func (t *task) writeOut(c *compile.Compiler, allowance int64) error {
	var f *formula.Formula
	done, err := t.attempt(c, compile.Mode{Fold: true, Open: true}, allowance, func() (err error) {
		f, err = c.Lower(t.event)
		return err
	})
	if !done {
		return err
	}
	if f.Root <= formula.False {
		t.solved(f.Root.In(c.Circuit.Values()))
		return nil
	}
	written := part{node: t.node, event: t.event, f: formula.New(0, 0), slots: []xfloat.Pair{xfloat.Certain()}}
	written.f.Root = written.f.Copy(f, func(label formula.Lit) formula.Lit {
		return written.leaf(label.In(c.Circuit.Values()))
	})
	if err := written.enclose(c.Meter); err != nil {
		return err
	}
	*t.part = written
	return t.charge(int64(t.formulaBytes()))
}

// encloseCircuit bounds a part whose gates are shared by diagrams of growing size, as far as the
// allowance goes. Two orders of the variables take turns.
func (t *task) encloseCircuit(c *compile.Compiler, allowance int64) error {
	const firstSubset, leastPerEdge = 32, 1000
	for allowance >= max(3*t.subsetCost, leastPerEdge*t.size()) && t.f.SharesGates() && !math.IsInf(t.LogWidth(), -1) {
		size, before := max(firstSubset, 2*t.subset), c.Meter.Spent()
		order := bdd.Orders()[1+bits.Len(uint(size))%2]
		if order.Cost(t.f) > allowance/2 {
			order = bdd.Orders()[1]
		}
		var r bound.Range
		done, err := t.attempt(c, compile.Mode{}, allowance, func() (err error) {
			c.Meter.Count(order.Cost(t.f))
			r.Lo, r.Hi, err = bdd.Enclose(c.Meter, t.f, order.Leaves(t.f), t.slots, size)
			return err
		})
		t.subsetCost = max(c.Meter.Spent()-before, t.subsetCost+t.subsetCost/2)
		if !done {
			return err
		}
		t.subset = size
		t.narrow(r)
	}
	return nil
}

// encloseNetwork bounds a part with a loop from regions of growing size, as far as the
// allowance goes.
func (t *task) encloseNetwork(c *compile.Compiler, allowance int64) error {
	const firstRegion = 9
	if !t.Graph.HasLoops() || allowance < 2*t.expanded {
		return nil
	}
	t.expanded = allowance
	for stop := c.Meter.Spent() + allowance; c.Meter.Spent() < stop && t.region < t.Graph.Len(); {
		size := max(firstRegion, t.region+t.region/2)
		var r bound.Range
		done, err := t.attempt(c, compile.Mode{Fold: true}, allowance, func() (err error) {
			r, err = c.Enclose(t.event, size)
			return err
		})
		if !done {
			return err
		}
		t.region = size
		t.narrow(r)
	}
	return nil
}

func (t *task) sample(c *compile.Compiler, budget int64) error {
	if t.sampler == nil {
		s, err := sample.New(c.Meter, t.f, t.slots, t.seed)
		if err == nil {
			err = t.charge(int64(s.Bytes()))
		}
		t.sampler = s
		if err != nil {
			return err
		}
	}
	if err := t.sampler.Run(c.Meter, budget); err != nil {
		return err
	}
	mean, r := t.sampler.Estimate(t.logDelta)
	t.Guess = mean
	t.narrow(r)
	return nil
}
