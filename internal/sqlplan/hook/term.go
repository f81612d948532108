package hook

import (
	"slices"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/sqlplan/optimize"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// termWriter writes an expression over marks as a gate.Term and its arguments.
type termWriter struct {
	marks map[*plan.Column]test
	args  []plan.Expr
	// failed is set if a mark lies in an expression that a Term cannot evaluate.
	failed bool
}

// termOf returns e as a term, or nil if it cannot be one.
func termOf(e plan.Expr, marks map[*plan.Column]test) (*gate.Term, []plan.Expr) {
	w := &termWriter{marks: marks}
	t := w.term(e)
	if w.failed || optimize.IsVolatile(e) {
		return nil, nil
	}
	return t, w.args
}

func (w *termWriter) term(e plan.Expr) *gate.Term {
	t := w.operation(e)
	// What is the same in every world is left to the executor, unless it may fail
	// and so must be evaluated only where it is reached.
	certain := func(operand *gate.Term) bool { return operand.Op == gate.OpValue }
	call, isCall := e.(*plan.Call)
	if len(t.Operands) == 0 || isCall && !isComparison(call) && t.Op != gate.OpNot ||
		slices.ContainsFunc(t.Operands, func(operand *gate.Term) bool { return !certain(operand) }) {
		return t
	}
	w.args = w.args[:t.Operands[0].Arg]
	return w.value(e)
}

func (w *termWriter) operation(e plan.Expr) *gate.Term {
	switch e := e.(type) {
	case *plan.Column:
		if mark, ok := w.marks[e]; ok {
			w.args = append(w.args, mark.holds, mark.unknownEvent())
			return &gate.Term{Op: gate.OpTest, Arg: len(w.args) - 2, T: types.Bool}
		}
	case *plan.And:
		return w.over(gate.OpAnd, e, e.Args)
	case *plan.Or:
		return w.over(gate.OpOr, e, e.Args)
	case *plan.Coalesce:
		return w.over(gate.OpCoalesce, e, e.Args)
	case *plan.Case:
		var operands []plan.Expr
		for i, when := range e.When {
			operands = append(operands, when, e.Then[i])
		}
		return w.over(gate.OpCase, e, append(operands, e.Else))
	case *plan.Quantified:
		if e.Op.Scalar != nil {
			t := w.over(gate.OpCall, e, []plan.Expr{e.Left, e.Array})
			t.Fn = gate.Quantified(e.Op, e.All)
			return t
		}
	case *plan.Call:
		if e.Fn == fn.Not() {
			return w.over(gate.OpNot, e, e.Args)
		}
		if t := w.threshold(e); t != nil {
			return t
		}
		if e.Fn.Scalar != nil {
			t := w.over(gate.OpCall, e, e.Args)
			t.Fn = e.Fn
			return t
		}
	}
	w.failed = w.failed || readsMark(e, w.marks)
	return w.value(e)
}

func (w *termWriter) over(op gate.Op, e plan.Expr, operands []plan.Expr) *gate.Term {
	t := &gate.Term{Op: op, T: e.Type()}
	for _, operand := range operands {
		t.Operands = append(t.Operands, w.term(operand))
	}
	return t
}

func (w *termWriter) value(e plan.Expr) *gate.Term {
	w.args = append(w.args, e)
	return &gate.Term{Op: gate.OpValue, Arg: len(w.args) - 1, T: e.Type()}
}

func readsMark(e plan.Expr, marks map[*plan.Column]test) (found bool) {
	plan.WalkExpr(e, func(e plan.Expr) {
		col, _ := e.(*plan.Column)
		_, isMark := marks[col]
		found = found || isMark
	})
	return found
}

// threshold recognises a count of conditions that is compared with an integer, as in
// a::int + b::int + c::int >= 2. It returns nil for anything else.
func (w *termWriter) threshold(c *plan.Call) *gate.Term {
	if !isComparison(c) || !isInteger(c.Args[0].Type()) || !isInteger(c.Args[1].Type()) {
		return nil
	}
	count, bound, operator := c.Args[0], c.Args[1], c.Fn.Name
	if isSimple(count) {
		mirrored := map[string]string{"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "<>": "<>"}
		count, bound, operator = bound, count, mirrored[operator]
	}
	conditions, ok := w.counted(nil, count)
	if !ok || !isSimple(bound) {
		return nil
	}
	operands := append([]*gate.Term{w.value(bound)}, w.over(gate.OpAnd, c, conditions).Operands...)
	of := func(op gate.Op, operands ...*gate.Term) *gate.Term {
		return &gate.Term{Op: op, Operands: operands, T: types.Bool}
	}
	atLeast, moreThan := of(gate.OpAtLeast, operands...), of(gate.OpMoreThan, operands...)
	switch operator {
	case ">=":
		return atLeast
	case ">":
		return moreThan
	case "<":
		return of(gate.OpNot, atLeast)
	case "<=":
		return of(gate.OpNot, moreThan)
	case "=":
		return of(gate.OpAnd, atLeast, of(gate.OpNot, moreThan))
	}
	return of(gate.OpOr, moreThan, of(gate.OpNot, atLeast))
}

// counted appends the conditions of which e is the count, if it is one.
func (w *termWriter) counted(conditions []plan.Expr, e plan.Expr) ([]plan.Expr, bool) {
	switch e := e.(type) {
	case *plan.Call:
		if e.Fn.Name == "+" && len(e.Args) == 2 && e.T.OID != types.Int2.OID {
			conditions, ok := w.counted(conditions, e.Args[0])
			if !ok {
				return nil, false
			}
			return w.counted(conditions, e.Args[1])
		}
		if e.Fn.Syntax == fn.Conversion && len(e.Args) == 1 && isInteger(e.T) && w.twoValued(e.Args[0]) {
			return append(conditions, e.Args[0]), true
		}
	case *plan.Case:
		if len(e.When) == 1 && isNumber(e.Then[0], 1) && isNumber(e.Else, 0) && w.twoValued(e.When[0]) {
			return append(conditions, e.When[0]), true
		}
	}
	return nil, false
}

// twoValued reports whether e is a formula over marks that are never NULL.
func (w *termWriter) twoValued(e plan.Expr) bool {
	var operands []plan.Expr
	switch e := e.(type) {
	case *plan.Column:
		mark, ok := w.marks[e]
		return ok && mark.unknown == nil
	case *plan.And:
		operands = e.Args
	case *plan.Or:
		operands = e.Args
	case *plan.Call:
		if e.Fn == fn.Not() {
			operands = e.Args
		}
	}
	return len(operands) > 0 && !slices.ContainsFunc(operands, func(e plan.Expr) bool { return !w.twoValued(e) })
}

func isInteger(t types.Type) bool {
	return t.OID == types.Int2.OID || t.OID == types.Int4.OID || t.OID == types.Int8.OID
}

func isSimple(e plan.Expr) bool {
	switch e.(type) {
	case *plan.Const, *plan.Param, *plan.Column:
		return true
	}
	return false
}

func isNumber(e plan.Expr, n int64) bool {
	c, ok := e.(*plan.Const)
	return ok && isInteger(c.T) && c.Value == n
}
