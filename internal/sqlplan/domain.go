package sqlplan

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// domainOf returns the domain that an expression is known to have, or 0. Only a column and a cast have one.
func (b *binder) domainOf(e plan.Expr) types.OID {
	if col, ok := e.(*plan.Column); ok {
		return col.Domain
	}
	return b.domains[e]
}

// intoDomain checks a value against a domain, which it then has. With 0 it loses its domain.
func (lv *level) intoDomain(e plan.Expr, domain types.OID) (plan.Expr, error) {
	value := &plan.Column{Name: "value", T: e.Type()}
	checks, err := lv.domainChecks(domain, value)
	if err != nil {
		return nil, err
	}
	if checks != nil && !repeatable(e) {
		if lv.place.allows&allowLets == 0 {
			return nil, pgerr.Unsupported("casting a subquery or a volatile value to a domain here").
				WithHint("Compute the value in a subquery in FROM.")
		}
		e = lv.let(e)
	}
	size := 0
	plan.WalkExpr(e, func(plan.Expr) { size++ })
	args := []plan.Expr{e}
	for _, check := range checks {
		cond := plan.Substitute(check.Cond, map[*plan.Column]plan.Expr{value: e})
		plan.WalkExpr(check.Cond, func(part plan.Expr) {
			if part == value && err == nil {
				err = lv.charge(size)
			}
		})
		args = append(args, cond)
	}
	if lv.domains == nil {
		lv.domains, lv.domainCasts = map[plan.Expr]types.OID{}, map[types.OID]*fn.Function{}
	}
	if lv.domainCasts[domain] == nil {
		lv.domainCasts[domain] = domainCast(checks)
	}
	cast := apply(lv.domainCasts[domain], e.Type(), args...)
	lv.domains[cast] = domain
	return cast, err
}

// domainCast returns a function that takes a value and the outcome of each check, and gives the value back.
func domainCast(checks []plan.Check) *fn.Function {
	return &fn.Function{Name: "check_domain", TakesNulls: true,
		Scalar: func(_ *fn.Call, args []types.Value) (types.Value, error) {
			if broken := slices.Index(args[1:], types.Value(false)); broken >= 0 {
				return nil, checks[broken].DomainError()
			}
			return args[0], nil
		}}
}

// domainChecks binds the rules of a domain, and of those beneath it, over a value. NOT NULL is a check without
// a name.
func (b *binder) domainChecks(domain types.OID, value *plan.Column) (checks []plan.Check, _ error) {
	chain := b.env.Catalog.Domains(domain)
	if chain == nil {
		return nil, nil
	}
	defer b.enterStored(b.role)()
	name := b.env.Catalog.TypeName(&b.env.Scope, chain[len(chain)-1])
	if slices.ContainsFunc(chain, func(t *schema.Type) bool { return t.NotNull }) {
		checks = append(checks, plan.Check{Domain: name, Cond: apply(fn.IsNotNull(), types.Bool, value)})
	}
	for _, t := range chain {
		byName := func(a, b schema.Constraint) int { return cmp.Compare(a.Name, b.Name) }
		for _, con := range slices.SortedFunc(slices.Values(t.Constraints), byName) {
			lv, row := b.root(), t.Row()
			it, _ := lv.rowItem(row, row.Name)
			it.stand([]plan.Expr{value})
			_, cond, err := lv.tableExpr(TableExpr{Kind: CheckExpr, Table: row, SQL: con.Check})
			if err != nil {
				return nil, err
			}
			checks = append(checks, plan.Check{Name: con.Name, Domain: name, Cond: cond})
		}
	}
	return checks, nil
}

// defaultSQL returns a column's default, which may be its domain's.
func (b *binder) defaultSQL(col *schema.Column) string {
	if domain := b.env.Catalog.Type(col.Domain); domain != nil && col.Default == "" {
		return domain.Default
	}
	return col.Default
}

// DisplayDomainCheck prints a stored check of a domain.
func DisplayDomainCheck(cat *schema.Catalog, scope schema.Scope, sql string, pretty bool) (string, error) {
	return (&printer{catalog: cat, scope: &scope, pretty: pretty, ofDomain: true}).display(sql)
}
