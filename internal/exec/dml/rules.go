package dml

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// rules are a table's stored expressions, compiled.
type rules struct {
	bound     *plan.Rules
	checks    []check      // Those of domains, and then the table's in order of name, as PostgreSQL tests them.
	generated []*eval.Expr // One for each column, or nil.
}

type check struct {
	plan.Check
	cond *eval.Expr
}

func (t *table) compileRules() (*rules, error) {
	if t.rules != nil {
		return t.rules, nil
	}
	bound, err := t.Rules(t.declared)
	if err != nil {
		return nil, err
	}
	r := &rules{bound: bound}
	for _, c := range bound.Checks {
		cond, err := eval.Compile(t.Eval, c.Cond, bound.Cols)
		if err != nil {
			return nil, err
		}
		r.checks = append(r.checks, check{c, cond})
	}
	own := slices.IndexFunc(r.checks, func(c check) bool { return c.Domain == "" })
	if own >= 0 {
		slices.SortFunc(r.checks[own:], func(a, b check) int { return cmp.Compare(a.Name, b.Name) })
	}
	r.generated, err = t.compileAll(bound.Generated, bound.Cols)
	if err != nil {
		return nil, err
	}
	t.rules = r
	return r, nil
}

// compileAll compiles the expressions that are not nil.
func (s *statement) compileAll(exprs []plan.Expr, cols []*plan.Column) (compiled []*eval.Expr, err error) {
	compiled = make([]*eval.Expr, len(exprs))
	for i, e := range exprs {
		if e != nil {
			compiled[i], err = eval.Compile(s.Eval, e, cols)
			if err != nil {
				return nil, err
			}
		}
	}
	return compiled, nil
}

// evaluate returns an expression's values in a vector of their own.
func (s *statement) evaluate(e *eval.Expr, b *vec.Batch) (*vec.Vector, error) {
	if b.N == 0 {
		return e.Eval(b)
	}
	out := new(vec.Vector)
	return out, s.steps(b, func(_ int, part *vec.Batch) error {
		v, err := e.Eval(part)
		if err == nil {
			out.Kind = v.Kind
			out.AppendVector(v)
		}
		return err
	})
}

// defaultOf compiles a column's default. Nil means NULL.
func (t *table) defaultOf(col int) (*eval.Expr, error) {
	if c := &t.rel.Columns[col]; c.Generated || c.Default == "" && c.Identity == 0 && c.Domain == 0 {
		return nil, nil
	}
	r, err := t.compileRules()
	if err != nil || r.bound.Defaults[col] == nil {
		return nil, err
	}
	return eval.Compile(t.Eval, r.bound.Defaults[col], nil)
}

// fill returns n values of a column's default.
func (t *table) fill(col int, value *eval.Expr, n int) (*vec.Vector, error) {
	if value != nil {
		return t.evaluate(value, &vec.Batch{N: n})
	}
	v := vec.New(t.rel.Columns[col].Type)
	v.ResetNull(n)
	return v, nil
}

// admit computes b's generated columns, and checks the rules that look at one row. A domain's rules apply
// only where assigned has a vector.
func (t *table) admit(b *vec.Batch, assigned []*vec.Vector) error {
	var r rules
	if slices.ContainsFunc(t.rel.Columns, func(c schema.Column) bool { return c.Generated || c.Domain != 0 }) ||
		slices.ContainsFunc(t.rel.Constraints, func(c schema.Constraint) bool { return c.Kind == 'c' }) {
		compiled, err := t.compileRules()
		if err != nil {
			return err
		}
		r = *compiled
	}
	for col, e := range r.generated {
		if e != nil {
			v, err := t.evaluate(e, b)
			if err != nil {
				return err
			}
			b.Cols[col] = v
		}
	}
	checks := slices.DeleteFunc(slices.Clone(r.checks), func(c check) bool {
		return c.Domain != "" && assigned[c.Column] == nil && !t.rel.Columns[c.Column].Generated
	})
	return t.steps(b, func(_ int, part *vec.Batch) error {
		return cmp.Or(t.checkRows(part, checks), t.checkPartition(part))
	})
}

// checkRows reports the first row that breaks a rule, and the first rule that it breaks.
func (t *table) checkRows(b *vec.Batch, checks []check) error {
	var broken *pgerr.Error
	good, prob := b.N, t.rel.Probability()
	for col, v := range b.Cols {
		if v.HasNulls() && (t.rel.Columns[col].NotNull || col == prob) {
			if row := slices.Index(v.Nulls[:good], true); row >= 0 {
				good, broken = row, t.nullError(col)
			}
		}
	}
	if prob >= 0 {
		for row, p := range b.Cols[prob].Floats[:good] {
			if !(p >= 0 && p <= 1) { // Negated so that NaN fails too.
				good, broken = row, t.rangeError(prob, p)
				break
			}
		}
	}
	for _, c := range checks {
		row, err := firstFalse(c.cond, b.Slice(0, good))
		if err != nil {
			return err
		}
		if row >= 0 && c.Domain != "" {
			return &RowError{row, c.DomainError()}
		}
		if row >= 0 {
			good = row
			broken = t.violation(pgerr.CheckViolation, c.Name,
				`new row for relation "%s" violates check constraint "%s"`, t.rel.Name, c.Name)
		}
	}
	if broken == nil {
		return nil
	}
	return &RowError{good, t.quotingRow(broken, b, good)}
}

// firstFalse returns the first row for which a condition is false, or -1.
func firstFalse(cond *eval.Expr, b *vec.Batch) (int, error) {
	v, err := cond.Eval(b)
	if err != nil {
		return -1, err
	}
	for row, x := range v.Ints {
		if x == 0 && !v.IsNull(row) {
			return row, nil
		}
	}
	return -1, nil
}
