package optimize

import "github.com/probdb/probdb/internal/sqlplan/plan"

// markSmallLefts marks the joins whose left side is so much smaller than what the right side
// reads that its keys should narrow that first. The other way round needs no mark.
func markSmallLefts(o *optimizer, n plan.Node) plan.Node {
	if !containsJoin(n) {
		return n
	}
	o.est.Enter(n)
	small := false
	j, ok := n.(*plan.Join)
	if ok && j.Kind != plan.Full && len(j.Keys) > 0 && (j.Kind != plan.Inner || groups(j.Right)) {
		const share = 4
		small = share*o.est.Rows(j.Left) < o.largestScan(j.Right)
	}
	n = plan.MapInputs(n, func(in plan.Node) plan.Node { return markSmallLefts(o, in) })
	if small {
		n.(*plan.Join).SmallLeft = true
	}
	return n
}

func containsJoin(n plan.Node) bool {
	_, ok := n.(*plan.Join)
	return ok || anyInput(n, containsJoin)
}

// groups reports whether n has an operator that merges rows, and so may read far more than it gives.
func groups(n plan.Node) bool {
	switch n.(type) {
	case *plan.Aggregate, *plan.Distribution, *plan.Conjunction:
		return true
	}
	return anyInput(n, groups)
}

// largestScan estimates the most rows that n reads from one table, after that table's own filter.
func (o *optimizer) largestScan(n plan.Node) (rows float64) {
	table := n
	if f, ok := n.(*plan.Filter); ok {
		table = f.Input
	}
	if _, ok := table.(*plan.Scan); ok {
		return o.est.Rows(n)
	}
	for _, in := range plan.Inputs(n) {
		rows = max(rows, o.largestScan(in))
	}
	return rows
}
