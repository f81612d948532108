package compile

import (
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/infer/bdd"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/treedp"
)

const (
	// planCost is the work of finding another plan, for each edge of a formula. A
	// plan that costs less is taken at once.
	planCost = 600
	// maxFlat bounds the literals of a formula that is multiplied out.
	maxFlat = 1 << 22
	// maxTable is the work beyond which a table is of no use: some hours.
	maxTable = 1 << 44
	// raceShare is how many times more a table may cost than a rival's longest turn.
	raceShare = 16
)

// FlatLimit returns how many literals are worth multiplying f out to.
func FlatLimit(f *formula.Formula) int { return min(maxFlat, 1<<12+64*f.Size()) }

// Prime adds a formula that does not come apart.
//
// The cost of a table is known from its plan. That of a decision diagram or of a
// search is known only by trying, so these get growing shares of the table's.
func (c *Compiler) Prime(f *formula.Formula) (formula.Lit, error) {
	if c.Classify {
		if form, err := f.ReadOnce(c.Meter, FlatLimit(f)); form != nil || err != nil {
			return c.readOnce(form, err)
		}
	}
	cheap, limit := int64(planCost*f.Size()), min(maxTable, c.Meter.Left())
	if c.Quick {
		limit = cheap
	}
	best, err := c.planner.Plan(c.Meter, f, limit)
	switch {
	case err != nil:
		return formula.False, err
	case best != nil && best.Cost() <= cheap:
		return c.table(best)
	case best != nil:
		limit = best.Cost()
	}
	// A chain of shared gates is too wide for a table, yet has a small diagram.
	if (c.Quick || limit/raceShare >= cheap) && f.SharesGates() {
		if slot, done, err := c.attempt(c.diagram, f, min(4*cheap, max(cheap, limit/raceShare))); done ||
			err != nil && !errors.Is(err, budget.ErrTooLarge) {
			return slot, err
		}
	}
	if c.Quick {
		return formula.False, budget.ErrTooLarge
	}
	form, flat, err := c.flatten(f, limit)
	if form != nil || err != nil {
		return c.readOnce(form, err)
	}
	if flat != nil {
		best, limit = flat, flat.Cost()
	}
	if best != nil {
		limit /= raceShare
	} else {
		limit /= 8 // A caller's budget must cover several turns.
	}
	slot, done, err := c.race(f, limit)
	switch {
	case done || err != nil:
		return slot, err
	case best == nil:
		return formula.False, budget.ErrTooLarge
	}
	return c.table(best)
}

func (c *Compiler) readOnce(form *formula.Formula, err error) (formula.Lit, error) {
	if err != nil {
		return formula.False, err
	}
	return form.Decompose(c.Meter, c)
}

// table adds a program, and counts the work that running it will be.
func (c *Compiler) table(p *treedp.Program) (formula.Lit, error) {
	c.Compiled = true
	slot := c.Circuit.Table(p)
	if err := c.charge(); err != nil {
		return formula.False, err
	}
	return slot, c.Meter.Spend(int(p.Cost()))
}

// flatten multiplies f out, which frees the order of elimination from the way
// in which f happens to be bracketed. It returns a read-once form, or else a
// program that costs less than limit, or neither.
func (c *Compiler) flatten(f *formula.Formula, limit int64) (form *formula.Formula, p *treedp.Program, err error) {
	m := c.Meter
	side, ok := f.SmallerDNF(int(min(int64(FlatLimit(f)), limit/planCost*2)))
	if !ok {
		return nil, nil, nil
	}
	defer m.ReleaseTo(m.Held())
	dnf, err := f.DNF(m, side)
	if err == nil {
		dnf, err = formula.Minimal(m, dnf)
	}
	if err != nil {
		return nil, nil, err
	}
	flat := f.FromDNF(dnf)
	form, err = f.Factor(m, dnf)
	if form != nil {
		form.Root = form.Root.Signed(side ^ f.Root)
	} else if err == nil {
		flat.Root = flat.Root.Signed(side ^ f.Root)
		p, err = c.planner.Plan(m, flat, limit-1)
	}
	return form, p, err
}

// race gives the diagram and the search turns of growing length, up to limit.
func (c *Compiler) race(f *formula.Formula, limit int64) (slot formula.Lit, done bool, err error) {
	methods := []func(*formula.Formula) (formula.Lit, error){c.diagram, c.search}
	turn := limit
	for turn > 4*int64(planCost*f.Size()) {
		turn /= 4
	}
	for ; turn <= limit && turn >= int64(planCost*f.Size()) && len(methods) > 0; turn *= 4 {
		for i := 0; i < len(methods); i++ {
			slot, done, err = c.attempt(methods[i], f, turn)
			if errors.Is(err, budget.ErrTooLarge) {
				methods = slices.Delete(methods, i, i+1)
				i--
			} else if done || err != nil {
				return slot, done, err
			}
		}
	}
	return formula.False, false, nil
}

// attempt runs a method on a budget, and takes back what it added if it does not
// finish. The error is budget.ErrTooLarge if no budget would do.
func (c *Compiler) attempt(
	method func(*formula.Formula) (formula.Lit, error), f *formula.Formula, turn int64,
) (slot formula.Lit, done bool, err error) {
	mark := c.Circuit.Mark()
	var failure error
	done, err = c.Meter.Try(turn, func() error {
		slot, failure = method(f)
		return failure
	})
	if done {
		c.Compiled = true
		return slot, true, nil
	}
	c.Circuit.Truncate(mark)
	if err == nil && errors.Is(failure, budget.ErrTooLarge) {
		err = failure
	}
	return formula.False, false, err
}

func (c *Compiler) diagram(f *formula.Formula) (formula.Lit, error) {
	defer c.Meter.ReleaseTo(c.Meter.Held())
	if err := c.Meter.Spend(60 * f.Size()); err != nil {
		return formula.False, err
	}
	d, err := bdd.Build(c.Meter, f, bdd.DepthFirst(f))
	if err != nil {
		return formula.False, err
	}
	return d.Emit(c.Circuit.Choose), c.charge()
}
