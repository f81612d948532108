package treedp

import (
	"sync"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/xfloat"
)

// Memory starts with the table of a shared node as a function of itself, which
// has two entries, and then has one entry for each input.
const (
	indicator  = 0
	firstInput = 2
)

// maxShares is how many groups the cases are split into. It is fixed so that the
// order of summation does not depend on the number of cores.
const maxShares = 16

// Program computes the probability of one formula.
type Program struct {
	ops     []op
	inputs  []formula.Lit
	fixed   int // The program runs once for each assignment to its first inputs.
	root    int32
	entries int
	cost    int64
}

// Cost returns the work of one evaluation.
func (p *Program) Cost() int64 { return p.cost }

// Inputs returns the slots that the program reads.
func (p *Program) Inputs() []formula.Lit { return p.inputs }

// Bytes returns the memory that the program holds.
func (p *Program) Bytes() int { return 96 + 24*len(p.ops) + 4*len(p.inputs) }

// Run returns the formula's probability. It computes in float64, and again
// without underflow if that can have touched the result.
func (p *Program) Run(m *budget.Meter, slots []xfloat.Pair) (xfloat.Pair, error) {
	x, err := evaluate(p, m, slots, arithmetic[entry]{toEntry, fromEntry, runFloat, 16, &floatMemory})
	if err != nil || min(x.P.Float(), x.Q.Float()) >= xfloat.Reliable {
		return x, err
	}
	same := func(x xfloat.Pair) xfloat.Pair { return x }
	return evaluate(p, m, slots, arithmetic[xfloat.Pair]{same, same, runWide, 32, &wideMemory})
}

func toEntry(x xfloat.Pair) entry   { return entry{x.P.Float(), x.Q.Float()} }
func fromEntry(e entry) xfloat.Pair { return xfloat.PairOf(e[0], e[1]) }

// arithmetic is a representation of table entries.
type arithmetic[T any] struct {
	from  func(xfloat.Pair) T
	to    func(T) xfloat.Pair
	run   func([]op, []T)
	bytes int
	pool  *sync.Pool // Of *[]T.
}

// A run writes each table before it reads it, so memory is reused as it is.
var floatMemory, wideMemory sync.Pool

func evaluate[T any](p *Program, m *budget.Meter, slots []xfloat.Pair, a arithmetic[T]) (xfloat.Pair, error) {
	if p.fixed == 0 {
		return sumCases(p, m, slots, a, 0, 1)
	}
	var sums [maxShares]xfloat.Pair
	err := p.eachShare(m, func(m *budget.Meter, share, from, to int) (err error) {
		sums[share], err = sumCases(p, m, slots, a, from, to)
		return err
	})
	var total xfloat.Pair
	for _, s := range sums {
		total = xfloat.Pair{P: total.P.Add(s.P), Q: total.Q.Add(s.Q)}
	}
	return total, err
}

// eachShare runs task in parallel on ranges of cases that cover them all.
func (p *Program) eachShare(m *budget.Meter, task func(m *budget.Meter, share, from, to int) error) error {
	if err := m.Spend(int(p.cost)); err != nil {
		return err
	}
	cases := 1 << p.fixed
	shares := min(cases, maxShares)
	return par.For(m.Context(), shares, func(_, i int) error {
		own := m.Fork()
		defer own.Close()
		return task(own, i, i*(cases/shares), (i+1)*(cases/shares))
	})
}

func sumCases[T any](
	p *Program, m *budget.Meter, slots []xfloat.Pair, a arithmetic[T], from, to int,
) (sum xfloat.Pair, err error) {
	defer m.ReleaseTo(m.Held())
	if err := m.Hold(a.bytes * p.entries); err != nil {
		return sum, err
	}
	buffer, _ := a.pool.Get().(*[]T)
	if buffer == nil {
		buffer = new([]T)
	}
	defer a.pool.Put(buffer)
	*buffer = scratch.Room((*buffer)[:0], p.entries)
	memory := load(p, slots, a.from, *buffer)
	for c := from; c < to; c++ {
		weight := xfloat.Certain().P
		for i, l := range p.inputs[:p.fixed] {
			memory[firstInput+i] = memory[indicator+c>>i&1]
			weight = weight.Mul((l ^ formula.Lit(^c>>i&1)).In(slots).P)
		}
		for ops := p.ops; len(ops) > 0; {
			n, cost := stretch(ops)
			if err := m.Spend(cost); err != nil {
				return sum, err
			}
			a.run(ops[:n], memory)
			ops = ops[n:]
		}
		value := a.to(memory[p.root>>1])
		if p.root&1 != 0 {
			value = value.Not()
		}
		sum = xfloat.Pair{P: sum.P.Add(weight.Mul(value.P)), Q: sum.Q.Add(weight.Mul(value.Q))}
	}
	return sum, nil
}

func load[T any](p *Program, slots []xfloat.Pair, from func(xfloat.Pair) T, buffer []T) []T {
	memory := buffer[:p.entries]
	memory[indicator], memory[indicator+1] = from(xfloat.Certain().Not()), from(xfloat.Certain())
	for i, l := range p.inputs {
		memory[firstInput+i] = from(l.In(slots))
	}
	return memory
}

// stretch returns how many of ops to run before the next check, and their cost.
func stretch(ops []op) (n, cost int) {
	for n < len(ops) && cost < 1<<14 {
		cost += opCost + entryCost<<ops[n].width
		n++
	}
	return n, cost
}
