package sqlplan

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// typeStatement reads the statements about enums and domains.
func (r *ddlReader) typeStatement(node *pg.Node) stmt.DDL {
	switch n := unwrap(node).(type) {
	case *pg.CreateEnumStmt:
		return &stmt.CreateEnum{Name: r.qualified(nameList(n.TypeName)), Labels: nameList(n.Vals)}
	case *pg.AlterEnumStmt:
		s := &stmt.AlterEnum{Name: r.qualified(nameList(n.TypeName)), Label: n.NewVal, After: n.NewValIsAfter,
			IfNotExists: n.SkipIfNewValExists}
		// The tree does not tell an empty label from none.
		tokens := tokensOf(r.binder.text)
		if slices.Contains(tokens, pg.Token_TO) {
			s.Renames = &n.OldVal
		} else if tokens[len(tokens)-2] == pg.Token_BEFORE || tokens[len(tokens)-2] == pg.Token_AFTER {
			s.Neighbour = &n.NewValNeighbor
		}
		return s
	case *pg.CreateDomainStmt:
		def := r.column(&pg.ColumnDef{Colname: "value", TypeName: n.TypeName, CollClause: n.CollClause,
			Constraints: n.Constraints, Location: -1})
		return &stmt.CreateDomain{Name: r.qualified(nameList(n.Domainname)), Value: def}
	case *pg.AlterDomainStmt:
		return &stmt.AlterDomain{Name: r.qualified(nameList(n.TypeName)), Change: r.domainChange(n)}
	}
	return nil
}

func (r *ddlReader) domainChange(n *pg.AlterDomainStmt) stmt.Change {
	actions := map[string]stmt.Action{"T": stmt.SetDefault, "N": stmt.DropNotNull, "O": stmt.SetNotNull,
		"C": stmt.AddConstraint, "X": stmt.DropConstraint, "V": stmt.ValidateConstraint}
	c := stmt.Change{Action: actions[n.Subtype], Name: n.Name, Lenient: n.MissingOk}
	switch c.Action {
	case stmt.SetDefault:
		c.Expr = r.expr(n.Def)
	case stmt.AddConstraint:
		c.Constraint = r.constraint(n.Def.GetConstraint())
	}
	return c
}

// declaredType resolves the type of a column, which the user must be allowed to use.
func (r *ddlReader) declaredType(name *pg.TypeName) (_ types.Type, domain types.OID) {
	t, err := r.binder.namedType(name)
	if t.own != nil {
		err = r.binder.env.Catalog.Check(r.binder.role, t.own, schema.Usage)
	}
	r.fail(err)
	return t.Type, t.domain()
}

// tokensOf returns the tokens of a statement, without its comments.
func tokensOf(sql string) (tokens []pg.Token) {
	scanned, _ := pg.Scan(sql) // It has been parsed.
	for _, token := range scanned.GetTokens() {
		if token.Token != pg.Token_SQL_COMMENT && token.Token != pg.Token_C_COMMENT {
			tokens = append(tokens, token.Token)
		}
	}
	return tokens
}
