package compile

import (
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/infer/budget"
	"github.com/probdb/probdb/internal/infer/formula"
	"github.com/probdb/probdb/internal/infer/treedp"
)

// This file is the one place that chooses how a formula is compiled.

const (
	// planCost is the work of finding another plan, for each edge of a formula. A
	// plan that costs less is taken at once.
	planCost = 600
	// maxFlat bounds the literals of a formula that is multiplied out.
	maxFlat = 1 << 22
	// maxTable is the work beyond which a table is of no use: some hours.
	maxTable = 1 << 44
	// raceShare is how many times more a table may cost than the longest turn of a race.
	raceShare = 16
)

// FlatLimit returns how many literals are worth multiplying f out to.
func FlatLimit(f *formula.Formula) int { return min(maxFlat, 1<<12+64*f.Size()) }

// Prime adds a formula that does not come apart.
//
// The cost of a table is known from its plan. That of the other methods is known only
// by trying, so they race one another for up to a share of the table's.
func (c *Compiler) Prime(f *formula.Formula) (formula.Lit, error) {
	if c.Classify {
		form, err := f.ReadOnce(c.Meter, FlatLimit(f))
		if form != nil || err != nil {
			return c.readOnce(form, err)
		}
	}
	cheap, limit := int64(planCost*f.Size()), min(maxTable, c.Meter.Left())
	if c.Quick {
		limit = cheap
	}
	best, err := c.plan(f, limit)
	switch {
	case err != nil:
		return formula.False, err
	case best != nil && best.Cost() <= cheap:
		c.note(tables, "its tree decomposition is narrow", f)
		return c.table(best)
	case best != nil:
		limit = best.Cost()
	}

	// "Some row of one large query and none of another" has two terms that come apart.
	var expansion *formula.Expansion
	if c.may(tuning.InclusionExclusion) && !c.expanding && !c.Quick {
		expansion = f.InclusionExclusion()
	}
	if expansion != nil && expansion.Large && limit/raceShare >= cheap {
		unions := c.newUnions(expansion)
		slot, done, err := c.turn(unions, min(16*cheap, limit/raceShare))
		if done {
			c.note(unions.name(), "it combines a few large unions", f)
		}
		if done || err != nil && !isHopeless(err) {
			return slot, err
		}
	}

	// A chain of shared gates is too wide for a table, yet has a small diagram.
	diagram := c.newDiagrams(f)
	defer diagram.close()
	if (c.Quick || limit/raceShare >= cheap) && f.SharesGates() && c.may(tuning.BDD) {
		slot, done, err := c.turn(diagram, min(8*cheap, max(cheap, limit/raceShare)))
		if done {
			c.note(diagram.name(), "its gates share operands, and the diagram is small", f)
		}
		if done || err != nil && !isHopeless(err) {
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
		limit /= 4 // A caller's budget must cover several turns.
	}
	slot, done, err := c.race(f, c.entrants(f, diagram, expansion), limit)
	switch {
	case done || err != nil && (best == nil || !isHopeless(err)):
		return slot, err
	case best == nil:
		return formula.False, budget.ErrTooLarge
	}
	c.note(tables, "no other method finished in a fraction of their cost", f)
	return c.table(best)
}

func (c *Compiler) may(m tuning.Method) bool { return c.Meter.Tuning.Methods.Has(m) }

// isHopeless reports whether a method has failed in a way that another may not.
func isHopeless(err error) bool {
	return errors.Is(err, budget.ErrTooLarge) || pgerr.Is(err, pgerr.OutOfMemory)
}

// entrant is a method in a race, which gets one in so many parts of each turn.
type entrant struct {
	method
	parts int64
}

// entrants returns the methods that apply to f, the most promising first.
func (c *Compiler) entrants(f *formula.Formula, diagram *diagrams, expansion *formula.Expansion) (all []entrant) {
	diagramParts, searchParts := int64(1), int64(1)
	if f.SharesGates() {
		searchParts = 8 // Fixing a variable seldom takes a deep circuit apart.
	}
	if expansion != nil && (expansion.Cancels || expansion.Large) {
		all, diagramParts, searchParts = append(all, entrant{c.newUnions(expansion), 1}), 2, 2*searchParts
	} else if expansion != nil {
		all = append(all, entrant{c.newUnions(expansion), 16})
	}
	if c.may(tuning.BDD) {
		all = append(all, entrant{diagram, diagramParts})
	}
	if c.may(tuning.Search) {
		all = append(all, entrant{c.newSearch(f), searchParts})
	}
	return all
}

// race gives the methods turns of growing length, up to limit. If all of them fail, it
// returns the last one's error.
func (c *Compiler) race(f *formula.Formula, entrants []entrant, limit int64) (slot formula.Lit, done bool, err error) {
	work, least := limit, int64(planCost*f.Size())
	for work > 2*least {
		work /= 2
	}
	for ; work <= limit && work >= least && len(entrants) > 0; work *= 2 {
		for i := 0; i < len(entrants); i++ {
			slot, done, err = c.turn(entrants[i], work/entrants[i].parts)
			switch {
			case done:
				c.note(entrants[i].name(), "it was the first of the methods to finish", f)
				return slot, true, nil
			case err != nil && !isHopeless(err):
				return formula.False, false, err
			case err != nil:
				entrants = slices.Delete(entrants, i, i+1)
				i--
			}
		}
	}
	if len(entrants) > 0 {
		err = nil
	}
	return formula.False, false, err
}

// turn lets a method work, and takes back what it added if it does not finish.
func (c *Compiler) turn(m method, work int64) (slot formula.Lit, done bool, err error) {
	if err := c.Meter.Check(); err != nil {
		return formula.False, false, err
	}
	mark := c.Circuit.Mark()
	c.racing++
	slot, done, err = m.advance(min(work, c.Meter.Left()))
	c.racing--
	if done {
		c.Compiled = true
	} else {
		c.Circuit.Truncate(mark)
	}
	return slot, done, err
}

func (c *Compiler) readOnce(form *formula.Formula, err error) (formula.Lit, error) {
	if err != nil {
		return formula.False, err
	}
	return form.Decompose(c.Meter, c)
}

// plan returns tables for f that cost at most limit, or nil.
func (c *Compiler) plan(f *formula.Formula, limit int64) (*treedp.Program, error) {
	if !c.may(tuning.TreeDP) {
		return nil, nil
	}
	return c.planner.Plan(c.Meter, f, limit)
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
		p, err = c.plan(flat, limit-1)
	}
	return form, p, err
}
