package whatif

import (
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/lineage"
)

// weights returns the probabilities that differ from the stored ones, by tag.
func (a *Answer) weights(changes map[int]float64) (map[int64]float64, error) {
	g, weights, blocks := a.Graph, map[int64]float64{}, map[lineage.Block]bool{}
	for row, p := range changes {
		if row < 0 || row >= len(a.Rows) || !(p >= 0 && p <= 1) {
			return nil, pgerr.New(pgerr.InvalidParameterValue, "row %d cannot have the probability %g", row, p)
		}
		v := a.Rows[row].variable
		weights[g.Tag(v)] = p
		if block, ok := g.BlockOf(v); ok {
			blocks[block] = true
		}
	}
	for block := range blocks {
		end := block.First + lineage.ID(block.Len)
		var changed, others float64
		for v := block.First; v < end; v++ {
			if p, ok := weights[g.Tag(v)]; ok {
				changed += p
			} else {
				others += g.P(v)
			}
		}
		for v := block.First; v < end && changed+others > 1; v++ {
			if p, ok := weights[g.Tag(v)]; ok {
				weights[g.Tag(v)] = p / max(1, changed)
			} else {
				weights[g.Tag(v)] = g.P(v) * max(0, 1-changed) / others
			}
		}
	}
	return weights, nil
}

// condition changes the weights to those given that some rows are, or are not, there.
func (a *Answer) condition(weights map[int64]float64, marks map[int]bool) error {
	g := a.Graph
	weight := func(v lineage.ID) float64 {
		if p, ok := weights[g.Tag(v)]; ok {
			return p
		}
		return g.P(v)
	}
	for row, present := range marks {
		if row < 0 || row >= len(a.Rows) {
			return pgerr.New(pgerr.InvalidParameterValue, "there is no row %d", row)
		}
		marked := a.Rows[row].variable
		p := weight(marked)
		if present && p == 0 || !present && p > 1-1e-12 {
			return errImpossible()
		}
		block, _ := g.BlockOf(marked)
		for v := block.First; v < block.First+lineage.ID(block.Len); v++ {
			if present {
				weights[g.Tag(v)] = 0
			} else {
				weights[g.Tag(v)] = min(1, weight(v)/(1-p))
			}
		}
		weights[g.Tag(marked)] = 0
		if present {
			weights[g.Tag(marked)] = 1
		}
	}
	return nil
}

func errImpossible() error {
	return pgerr.New(pgerr.DivisionByZero, "the evidence is impossible with these probabilities")
}

func reweighted(g *lineage.Graph, weights map[int64]float64) *lineage.Graph {
	if len(weights) == 0 {
		return g
	}
	return g.Reweighted(func(v lineage.ID) (float64, float64) {
		if p, ok := weights[g.Tag(v)]; ok {
			return p, 1 - p
		}
		return g.Pair(v)
	})
}
