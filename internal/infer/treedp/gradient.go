package treedp

import (
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// Gradient adds seed times the derivative of the formula's probability to each
// slot's entry in gradient.
func (p *Program) Gradient(m *budget.Meter, slots []xfloat.Pair, seed float64, gradient []float64) error {
	var shares [maxShares]*differentiator
	idle := make(chan *differentiator, maxShares) // Buffers for later shares.
	task := func(m *budget.Meter, share, from, to int) error {
		defer m.ReleaseTo(m.Held())
		if err := m.Hold(16*p.logged() + 24*p.entries); err != nil {
			return err
		}
		var d *differentiator
		select {
		case d = <-idle:
		default:
			d = newDifferentiator(p, slots)
		}
		d.m, d.total, d.given = m, make([]float64, len(p.inputs)), make([][2]entry, p.fixed)
		for c := from; c < to; c++ {
			if err := d.addCase(c); err != nil {
				return err
			}
		}
		shares[share] = &differentiator{total: d.total, given: d.given}
		idle <- d
		return nil
	}
	var err error
	if p.fixed == 0 {
		err = task(m, 0, 0, 1)
	} else {
		err = p.eachShare(m, task)
	}
	if err != nil {
		return err
	}
	for i, l := range p.inputs {
		var given [2]entry
		sum := 0.0
		for _, d := range shares[:min(1<<p.fixed, maxShares)] {
			sum += d.total[i]
			if i < p.fixed {
				given[0].add(1, d.given[i][0])
				given[1].add(1, d.given[i][1])
			}
		}
		if i < p.fixed {
			sum = given[1].minus(given[0])
		}
		gradient[l.Index()] += seed * l.Sign() * sum
	}
	return nil
}

func (e *entry) add(weight float64, other entry) {
	e[0] += weight * other[0]
	e[1] += weight * other[1]
}

// differentiator runs a program forwards, logging the operands that later
// tables overwrite, and then backwards. A table's derivatives take its place.
type differentiator struct {
	*Program
	m           *budget.Meter
	memory, log []entry
	weights     []entry // Of the fixed inputs.
	derivative  []float64

	total []float64  // The derivative by each input that is not fixed.
	given [][2]entry // The formula's probability given each value of a fixed one.
}

// logged returns the number of entries in all operands.
func (p *Program) logged() (entries int) {
	for i := range p.ops {
		a, b := p.ops[i].sizes()
		entries += a + b
	}
	return entries
}

func newDifferentiator(p *Program, slots []xfloat.Pair) *differentiator {
	d := &differentiator{
		Program:    p,
		memory:     load(p, slots, toEntry, make([]entry, p.entries)),
		log:        make([]entry, 0, p.logged()),
		derivative: make([]float64, p.entries),
	}
	d.weights = slices.Clone(d.memory[firstInput:][:p.fixed])
	return d
}

// weight returns the probability of case c, leaving out one fixed input.
func (d *differentiator) weight(c, without int) float64 {
	weight := 1.0
	for i, w := range d.weights {
		if i != without {
			weight *= w[^c>>i&1]
		}
	}
	return weight
}

func (d *differentiator) addCase(c int) error {
	for i := range d.fixed {
		d.memory[firstInput+i] = d.memory[indicator+c>>i&1]
	}
	for i := range d.ops {
		o := &d.ops[i]
		if err := d.m.Spend(opCost + entryCost<<o.width); err != nil {
			return err
		}
		a, b := o.sizes()
		d.log = append(append(d.log, d.memory[o.a>>1:][:a]...), d.memory[o.b>>1:][:b]...)
		runFloat(d.ops[i:i+1], d.memory)
	}
	value, not := d.memory[d.root>>1], d.root&1
	for i := range d.given {
		d.given[i][c>>i&1].add(d.weight(c, i), entry{value[not], value[not^1]})
	}
	d.derivative[d.root>>1] = d.weight(c, -1) * float64(1-2*not)
	for i := len(d.ops) - 1; i >= 0; i-- {
		o := &d.ops[i]
		if err := d.m.Spend(opCost + entryCost<<o.width); err != nil {
			return err
		}
		a, b := o.sizes()
		operands, dOut := d.log[len(d.log)-a-b:], d.derivative[o.out:][:1<<o.width]
		o.backward(dOut, d.derivative[o.a>>1:], d.derivative[o.b>>1:], operands[:a], operands[a:])
		clear(dOut)
		d.log = d.log[:len(d.log)-a-b]
	}
	for i := range d.total {
		d.total[i] += d.derivative[firstInput+i]
		d.derivative[firstInput+i] = 0
	}
	return nil
}
