package treedp

import (
	"math/big"

	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// RunPrecisely is Run in arithmetic of any precision, some hundred times slower. Input
// gives the probability of a slot's literal.
func (p *Program) RunPrecisely(
	m *budget.Meter, a *xfloat.Precise, input func(formula.Lit) *big.Float,
) (*big.Float, error) {
	defer m.ReleaseTo(m.Held())
	if err := m.Hold(a.Bytes() * p.entries); err != nil {
		return nil, err
	}
	memory := make([]*big.Float, p.entries)
	memory[indicator], memory[indicator+1] = big.NewFloat(0), big.NewFloat(1)
	for i, l := range p.inputs {
		memory[firstInput+i] = input(l)
	}
	read := func(operand int32, i int) *big.Float {
		if operand&1 != 0 {
			return a.Not(memory[int(operand>>1)+i])
		}
		return memory[int(operand>>1)+i]
	}
	sum := big.NewFloat(0)
	for c := range 1 << p.fixed {
		weight := big.NewFloat(1)
		for i, l := range p.inputs[:p.fixed] {
			memory[firstInput+i] = memory[indicator+c>>i&1]
			weight = a.Mul(weight, input(l^formula.Lit(^c>>i&1)))
		}
		for _, o := range p.ops {
			for i := range 1 << o.width {
				if err := m.Spend(4 * a.Cost()); err != nil {
					return nil, err
				}
				at, b := pack(i, o.maskA), read(o.b, pack(i, o.maskB))
				if o.summed == 0 {
					memory[int(o.out)+i] = a.Mul(read(o.a, at), b)
					continue
				}
				bit := 1 << (o.summed - 1)
				memory[int(o.out)+i] = a.Choose(b, read(o.a, spread(at, bit)+bit), read(o.a, spread(at, bit)))
			}
		}
		sum = a.Add(sum, a.Mul(weight, read(p.root, 0)))
	}
	return sum, nil
}
