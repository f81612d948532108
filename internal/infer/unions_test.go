package infer

import (
	"math"
	"slices"
	"testing"

	"github.com/probdb/probdb/internal/base/tuning"
	"github.com/probdb/probdb/internal/infer/compile"
	"github.com/probdb/probdb/internal/lineage"
)

// safeUnion is Dalvi and Suciu's query Q_W over an n by n database, as a conjunction of unions or as
// a union of conjunctions.
func (c *cores) safeUnion(n int, conjunction bool) Event {
	r, t := c.rows(n), c.rows(n)
	var h [4][]lineage.ID
	var columns [][]lineage.ID
	for x := range n {
		s1, s2, s3 := c.rows(n), c.rows(n), c.rows(n)
		h[0], columns = append(h[0], c.And2(r[x], c.Or(s1...))), append(columns, s3)
		for y := range n {
			h[1], h[2] = append(h[1], c.And2(s1[y], s2[y])), append(h[2], c.And2(s2[y], s3[y]))
		}
	}
	for y := range n {
		var s3 []lineage.ID
		for _, row := range columns {
			s3 = append(s3, row[y])
		}
		h[3] = append(h[3], c.And2(t[y], c.Or(s3...)))
	}
	q := func(i int) lineage.ID { return c.Or(h[i]...) }
	if conjunction {
		return Event{c.Graph, c.And(c.Or2(q(0), q(2)), c.Or2(q(0), q(3)), c.Or2(q(1), q(3)))}
	}
	return Event{c.Graph, c.Or(c.And2(q(0), q(1)), c.And2(q(0), q(3)), c.And2(q(2), q(3)))}
}

// With rare rows the terms cancel in all the digits of a float64, and with 1e-200 they underflow.
func TestInclusionExclusionKeepsItsDigits(t *testing.T) {
	for _, mean := range []float64{0.3, 1e-3, 1e-9, 1e-200} {
		c, opts := newCores(1), accounted(t)
		c.mean, opts.Log = mean, &Log{}
		events := []Event{c.safeUnion(3, true), c.safeUnion(3, false)}
		opts.Tuning = tuning.Default().Only(tuning.BDD)
		want := must(Exact(events, opts))(t)
		for _, other := range []tuning.Method{tuning.BDD, tuning.Search | tuning.TreeDP} {
			opts.Tuning = tuning.Default().Only(tuning.InclusionExclusion | other)
			for i, r := range must(Exact(events, opts))(t) {
				if math.Abs(r.Log-want[i].Log) > 1e-10 || !near(r.Q, want[i].Q) {
					t.Errorf("rows at %g, event %d: got %+v, want %+v", mean, i, r, want[i])
				}
			}
		}
		expanded := func(c compile.Choice) bool { return c.Method == "inclusion-exclusion" }
		if !slices.ContainsFunc(opts.Log.Choices(), expanded) {
			t.Errorf("rows at %g: the methods were %v", mean, opts.Log.Choices())
		}
	}
}

// Any circuit for this has more than 2²⁰ nodes.
func TestSafeUnionsArePolynomial(t *testing.T) {
	for _, conjunction := range []bool{true, false} {
		c, opts := newCores(1), accounted(t)
		c.mean = 0.03
		events := []Event{c.safeUnion(24, conjunction)}
		p := must(Exact(events, opts))(t)[0].P
		share := must(Influence(events, opts))(t)[0][0]
		without := c.Reweighted(func(v lineage.ID) (float64, float64) {
			if v == share.Var {
				return 1, 0
			}
			return c.Pair(v)
		})
		given := must(Exact([]Event{{without, events[0].Root}}, opts))(t)[0].P
		if want := (given - p) / (1 - c.P(share.Var)); p <= 0 || math.Abs(share.Value-want) > 1e-9 {
			t.Errorf("the probability is %g, and the influence %g; want %g", p, share.Value, want)
		}
	}
}
