package compile

import (
	"errors"

	"github.com/probdb/probdb/internal/infer/bdd"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
)

// method is a way to compile one formula, whose cost is known only by trying.
type method interface {
	// name is what EXPLAIN ANALYZE calls it.
	name() string
	// advance goes on for about so much work, and returns the formula's slot once it is
	// done. The error is budget.ErrTooLarge if no amount of work would do.
	advance(work int64) (slot formula.Lit, done bool, err error)
}

// The names of the methods that need no trying.
const (
	peeling = "peeling"
	tables  = "tables"
)

// restarting is a method that keeps nothing from one turn to the next. It saves up its
// work, and starts again when it has four times as much as the last time.
type restarting struct {
	meter       *budget.Meter
	label       string
	run         func() (formula.Lit, error)
	saved, last int64
}

func (r *restarting) name() string { return r.label }

func (r *restarting) advance(work int64) (slot formula.Lit, done bool, err error) {
	r.saved += work
	if r.saved < 4*r.last {
		return formula.False, false, nil
	}
	r.saved, r.last = 0, r.saved
	var failure error
	done, err = r.meter.Try(r.last, func() error {
		slot, failure = r.run()
		return failure
	})
	if err == nil && errors.Is(failure, budget.ErrTooLarge) {
		err = failure
	}
	return slot, done, err
}

// diagrams is the method of decision diagrams.
type diagrams struct {
	c     *Compiler
	f     *formula.Formula
	race  *bdd.Race // Nil before the first turn.
	order string    // That of the winner.
	err   error     // Set once every order has failed.
}

func (c *Compiler) newDiagrams(f *formula.Formula) *diagrams { return &diagrams{c: c, f: f} }

func (d *diagrams) name() string { return "decision diagram (" + d.order + ")" }

func (d *diagrams) advance(work int64) (slot formula.Lit, done bool, err error) {
	if d.err != nil {
		return formula.False, false, d.err
	}
	if d.race == nil {
		orders := bdd.Orders()
		if d.c.Quick {
			orders = orders[:1]
		}
		d.race = bdd.NewRace(d.c.Meter, d.f, orders)
	}
	var winner *bdd.Diagram
	winner, d.order, d.err = d.race.Run(work)
	if winner == nil {
		return formula.False, false, d.err
	}
	slot, d.err = winner.Emit(d.c.reserveChoices, d.c.Circuit.Choose)
	return slot, d.err == nil, d.err
}

func (d *diagrams) close() {
	if d.race != nil {
		d.race.Close()
	}
}

// reserveChoices charges for so many more steps of three operands, and makes room for them.
func (c *Compiler) reserveChoices(n int) error {
	if err := c.store.Hold(56 * n); err != nil {
		return err
	}
	c.Circuit.Reserve(n, 3*n)
	return nil
}

// newUnions returns the method of inclusion-exclusion. It compiles each term of an
// expansion by the other methods.
func (c *Compiler) newUnions(expansion *formula.Expansion) method {
	return &restarting{meter: c.Meter, label: "inclusion-exclusion", run: func() (formula.Lit, error) {
		start := c.Circuit.Len()
		terms := make([]formula.Lit, len(expansion.Coefficients))
		for i := range terms {
			var err error
			terms[i], err = expansion.Term(i).Decompose(c.Meter, termAlgebra{c, expansion.Leaves})
			if err != nil {
				return formula.False, err
			}
		}
		return c.Circuit.Sum(start, expansion.Constant, expansion.Coefficients, terms), c.charge()
	}}
}

// termAlgebra compiles a term of an expansion. Only a part with at most half of the
// expansion's leaves may be expanded in its turn, so that the recursion is shallow.
type termAlgebra struct {
	*Compiler
	leaves int
}

func (a termAlgebra) Prime(f *formula.Formula) (formula.Lit, error) {
	defer func(before bool) { a.expanding = before }(a.expanding)
	a.expanding = 2*f.Leaves() > a.leaves
	return a.Compiler.Prime(f)
}
