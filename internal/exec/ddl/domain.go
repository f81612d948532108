package ddl

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

func (r *runner) createDomain(s *stmt.CreateDomain) error {
	t, err := r.newType(s.Name, true)
	if err != nil {
		return err
	}
	def := s.Value
	switch {
	case def.Serial || def.Identity != nil || def.Generated != "":
		return pgerr.New(pgerr.SyntaxError, "a domain cannot be serial, an identity or generated")
	case types.Lookup(def.Type.OID).Class == 'p':
		return pgerr.New(pgerr.DatatypeMismatch, `"%s" is not a valid base type for a domain`, def.Type)
	}
	value := schema.Column{Name: t.Name}
	if err := r.edit(&schema.Relation{Kind: schema.View}).giveType(&value, def); err != nil {
		return err
	}
	t.Base, t.Parent, t.Collation, t.NotNull = value.Type, value.Domain, value.Collation, def.NotNull
	if parent := r.catalog().Type(t.Parent); parent != nil {
		t.Default, t.Uses = parent.Default, parent.Uses
	}
	if def.Default != "" {
		if err := r.setDomainDefault(t, def.Default); err != nil {
			return err
		}
	}
	if err := each(def.Constraints, func(c *stmt.ConstraintDef) error { return r.addDomainCheck(t, c) }); err != nil {
		return err
	}
	return r.put(t)
}

func (r *runner) setDomainDefault(t *schema.Type, sql stmt.Expr) error {
	row := r.edit(t.Row())
	value := &row.rel.Columns[0]
	err := row.storeDefault(r.binding(), value, sql)
	t.Default, t.Uses = value.Default, value.Uses
	return err
}

func (r *runner) addDomainCheck(t *schema.Type, def *stmt.ConstraintDef) error {
	if def.Kind != 'c' {
		return pgerr.New(pgerr.SyntaxError, "a domain can have no key constraint")
	}
	check := sqlplan.TableExpr{Kind: sqlplan.CheckExpr, Table: t.Row(), SQL: def.Check}
	stored, err := sqlplan.StoreExpr(r.binding(), check)
	if err != nil {
		return err
	}
	name := cmp.Or(def.Name, chooseName(t.Name, nil, "check", func(name string) bool {
		return checkDomainConstraintName(t, name) != nil
	}))
	if err := checkDomainConstraintName(t, name); err != nil {
		return err
	}
	uses := slices.DeleteFunc(stored.Depends, func(d schema.Dependency) bool { return d.Relation == t.OID })
	t.Constraints = append(t.Constraints, schema.Constraint{
		OID: r.Txn.NewOID(), Name: name, Kind: 'c', Check: stored.SQL, Uses: uses, NotValid: def.NotValid,
	})
	return nil
}

func domainConstraint(t *schema.Type, name string) (*schema.Constraint, error) {
	at := slices.IndexFunc(t.Constraints, func(con schema.Constraint) bool { return con.Name == name })
	if at < 0 {
		return nil, pgerr.New(pgerr.UndefinedObject, `constraint "%s" of domain "%s" does not exist`, name, t.Name)
	}
	return &t.Constraints[at], nil
}

func checkDomainConstraintName(t *schema.Type, name string) error {
	if con, _ := domainConstraint(t, name); con != nil {
		return pgerr.New(pgerr.DuplicateObject, `constraint "%s" for domain "%s" already exists`, name, t.Name)
	}
	return nil
}

func (r *runner) alterDomain(s *stmt.AlterDomain) error {
	t, err := r.editType(stmt.KindDomain, s.Name)
	if err != nil {
		return err
	}
	var validate []string // The checks that stored values must now pass. NOT NULL has no name.
	switch c := s.Change; c.Action {
	case stmt.SetDefault:
		err = r.setDomainDefault(t, c.Expr)
	case stmt.DropNotNull:
		t.NotNull = false
	case stmt.SetNotNull:
		t.NotNull, validate = true, []string{""}
	case stmt.AddConstraint:
		err = r.addDomainCheck(t, c.Constraint)
		if err == nil && !c.Constraint.NotValid {
			validate = []string{t.Constraints[len(t.Constraints)-1].Name}
		}
	default:
		con, err := domainConstraint(t, c.Name)
		if err != nil {
			return r.skipIf(c.Lenient, pgerr.From(err))
		}
		if c.Action == stmt.ValidateConstraint {
			con.NotValid, validate = false, []string{c.Name}
		} else {
			dropped := func(con schema.Constraint) bool { return con.Name == c.Name }
			t.Constraints = slices.DeleteFunc(t.Constraints, dropped)
		}
	}
	if err != nil {
		return err
	}
	if err := r.put(t); err != nil {
		return err
	}
	return each(validate, func(check string) error { return r.validateDomain(t, check) })
}

// validateDomain checks every stored value of a domain, and of those declared over it.
func (r *runner) validateDomain(domain *schema.Type, check string) error {
	cat := r.catalog()
	for _, table := range schema.All[*schema.Relation](cat) {
		for at, c := range table.Columns {
			if table.Kind != schema.Table || !slices.Contains(cat.Domains(c.Domain), domain) {
				continue
			}
			// Storing the table again makes each of its writers learn of the new rule.
			if err := r.put(table); err != nil {
				return err
			}
			if err := dml.ValidateDomain(r.writing(c.Num), table, at, check); err != nil {
				return err
			}
		}
	}
	return nil
}
