package treedp

import (
	"slices"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// Flows passes the flow of the program's result back to its inputs; see circuit.Flows.
func (p *Program) Flows(
	m *budget.Meter, slots []xfloat.Pair, flow xfloat.Pair, add func(formula.Lit, xfloat.Pair),
) error {
	defer m.ReleaseTo(m.Held())
	logged := 0
	for _, o := range p.ops {
		logged += 1 << o.width
	}
	if err := m.Hold(32 * (2*p.entries + logged)); err != nil {
		return err
	}
	memory := load(p, slots, func(x xfloat.Pair) xfloat.Pair { return x }, make([]xfloat.Pair, p.entries))
	flows, log := make([]xfloat.Pair, p.entries), make([]xfloat.Pair, 0, logged)
	for c := range 1 << p.fixed {
		// The case's probability, leaving out one of its conditions.
		weightWithout := func(skipped int) xfloat.Num {
			weight := xfloat.Of(1)
			for i, l := range p.inputs[:p.fixed] {
				if i != skipped {
					weight = weight.Mul((l ^ formula.Lit(^c>>i&1)).In(slots).P)
				}
			}
			return weight
		}
		for i := range p.fixed {
			memory[firstInput+i] = memory[indicator+c>>i&1]
		}
		// The log keeps what each operation overwrites, so that the way back can restore it.
		for i, o := range p.ops {
			if err := m.Spend(20 + 40<<o.width); err != nil {
				return err
			}
			log = append(log, memory[o.out:][:1<<o.width]...)
			runWide(p.ops[i:i+1], memory)
		}
		worth := flow.Weigh(formula.Lit(p.root).In(memory))
		for i, l := range p.inputs[:p.fixed] {
			add(l^formula.Lit(^c>>i&1), xfloat.Pair{P: worth.Mul(weightWithout(i))})
		}
		flows[p.root>>1].AddSigned(flow.Times(weightWithout(-1)), p.root&1 != 0)
		for _, o := range slices.Backward(p.ops) {
			o.passBack(memory, flows)
			log = log[:len(log)-copy(memory[o.out:], log[len(log)-1<<o.width:])]
		}
	}
	for i := p.fixed; i < len(p.inputs); i++ {
		add(p.inputs[i], flows[firstInput+i])
	}
	return nil
}

// passBack moves the flows of an operation's result to its operands.
func (o *op) passBack(memory, flows []xfloat.Pair) {
	read := func(operand int32, i int) xfloat.Pair { return (formula.Lit(operand) + formula.LitOf(i)).In(memory) }
	add := func(operand int32, i int, flow xfloat.Pair) { flows[int(operand>>1)+i].AddSigned(flow, operand&1 != 0) }
	for i := range 1 << o.width {
		flow, atA, atB := flows[int(o.out)+i], pack(i, o.maskA), pack(i, o.maskB)
		flows[int(o.out)+i] = xfloat.Pair{}
		if o.summed == 0 {
			ofA, ofB := flow.ThroughAnd(read(o.a, atA), read(o.b, atB))
			add(o.a, atA, ofA)
			add(o.b, atB, ofB)
			continue
		}
		bit := 1 << (o.summed - 1)
		atA = spread(atA, bit)
		ofB, ofYes, ofNo := flow.ThroughChoose(read(o.b, atB), read(o.a, atA+bit), read(o.a, atA))
		add(o.b, atB, ofB)
		add(o.a, atA+bit, ofYes)
		add(o.a, atA, ofNo)
	}
}
