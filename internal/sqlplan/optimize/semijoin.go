package optimize

import "github.com/probdb/probdb/internal/sqlplan/plan"

// sinkSemiJoins moves a semi or anti join that tests one input of some inner
// joins down to that input, where it promises to be cheaper.
func sinkSemiJoins(o *optimizer, root plan.Node) plan.Node {
	if !hasSemiJoin(root) {
		return root
	}
	return o.sink(root)
}

func asSemiJoin(n plan.Node) (*plan.Join, bool) {
	j, ok := n.(*plan.Join)
	return j, ok && (j.Kind == plan.Semi || j.Kind == plan.Anti)
}

func hasSemiJoin(n plan.Node) bool {
	_, ok := asSemiJoin(n)
	return ok || anyInput(n, hasSemiJoin)
}

func (o *optimizer) sink(n plan.Node) plan.Node {
	o.est.Enter(n)
	n = plan.MapInputs(n, o.sink)
	j, ok := asSemiJoin(n)
	if !ok || !reorderable(j.Left) || len(j.Keys) > 0 || mayFail(j.Cond) {
		return n
	}
	tested := colSet{}
	tested.add(j.Cond)
	for _, c := range j.Right.Columns() {
		delete(tested, c)
	}
	if sunk := o.sinkInto(j.Left, j, tested); sunk != nil {
		return sunk
	}
	return n
}

// sinkInto applies semi to the input of n's joins that has all of the tested
// columns. It returns nil if there is none or if that would not pay.
func (o *optimizer) sinkInto(n plan.Node, semi *plan.Join, tested colSet) plan.Node {
	if reorderable(n) {
		j := *n.(*plan.Join)
		if sunk := o.sinkInto(j.Right, semi, tested); sunk != nil {
			j.Right = sunk
		} else {
			j.Left = o.sinkInto(j.Left, semi, tested)
			if j.Left == nil {
				return nil
			}
		}
		return &j
	}
	cols := outputs(n)
	for c := range tested {
		if !cols[c] {
			return nil
		}
	}
	sunk := *semi
	sunk.Left = n
	if o.est.Rows(&sunk) > o.est.Rows(semi.Left) {
		return nil
	}
	return &sunk
}
