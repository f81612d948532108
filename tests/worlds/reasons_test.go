package worlds

import (
	"slices"
	"testing"
)

// reason is an object of proofs() or likeliest_world(): whether each of some rows is present.
type reason map[int]bool

func reasonOf(object any) (r reason, p float64) {
	r = reason{}
	for key, present := range map[string]bool{"present": true, "absent": false} {
		for _, leaf := range object.(map[string]any)[key].([]any) {
			r[idOf(leaf)] = present
		}
	}
	return r, object.(map[string]any)["p"].(float64)
}

// holds is 1 in the worlds that agree with r on all rows but one.
func (r reason) holds(except int) Variable {
	return func(w World) float64 {
		for row, present := range r {
			if row != except && w.Has(row) != present {
				return 0
			}
		}
		return 1
	}
}

func TestReasons(t *testing.T) { eachTrial(t, anyQuery, checkReasons) }

// checkReasons checks that each reason is one, is minimal and has its probability. That they are
// the likeliest is checked in package infer.
func checkReasons(x *trial) {
	for _, g := range x.ask("proofs(3), likeliest_world()") {
		implies := func(v Variable) bool {
			return !slices.ContainsFunc(x.Worlds(), func(w World) bool { return v(w) > g.event(w) })
		}
		proofs, possible := g.columns[0].([]any), x.Mean(g.event) > 0
		if len(proofs) > 0 != possible || g.columns[1] != nil != possible {
			x.fail("group %v has the reasons %v", g.key, g.columns)
			continue
		}
		last := 1.0
		for _, object := range proofs {
			r, p := reasonOf(object)
			x.near("a proof's p", g, p, x.Mean(r.holds(-1)), 0)
			for row := range r {
				if implies(r.holds(row)) {
					x.fail("the proof %v of group %v does not need row %d", object, g.key, row)
				}
			}
			if !implies(r.holds(-1)) || p > last*(1+1e-9) {
				x.fail("%v is no proof of group %v, or is out of order", object, g.key)
			}
			last = p
		}
		if possible {
			r, p := reasonOf(g.columns[1])
			x.near("the likeliest world's p", g, p, x.Mean(r.holds(-1)), 0)
			if !implies(r.holds(-1)) {
				x.fail("group %v has no row in %v", g.key, g.columns[1])
			}
		}
	}
}
