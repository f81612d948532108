package xfloat

// A flow is a Pair that holds the derivatives of some result by another pair's P and by its Q.
// These methods pass one back through And and Choose.

// ThroughAnd returns the flows of a and b, given that of a.And(b).
func (flow Pair) ThroughAnd(a, b Pair) (ofA, ofB Pair) {
	return Pair{flow.Weigh(b), flow.Q}, flow.Times(a.P)
}

// ThroughChoose returns the flows of its three operands, given that of condition.Choose(yes, no).
func (flow Pair) ThroughChoose(condition, yes, no Pair) (ofCondition, ofYes, ofNo Pair) {
	return Pair{flow.Weigh(yes), flow.Weigh(no)}, flow.Times(condition.P), flow.Times(condition.Q)
}

// AddSigned adds the flow of a literal to that of its slot.
func (flow *Pair) AddSigned(more Pair, negated bool) {
	if negated {
		more = more.Not()
	}
	flow.P, flow.Q = flow.P.Add(more.P), flow.Q.Add(more.Q)
}

// Weigh returns what a pair with this flow adds to the result.
func (flow Pair) Weigh(x Pair) Num { return flow.P.Mul(x.P).Add(flow.Q.Mul(x.Q)) }

// Times scales a flow.
func (flow Pair) Times(x Num) Pair { return Pair{flow.P.Mul(x), flow.Q.Mul(x)} }
