package sqlplan

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"
	"google.golang.org/protobuf/proto"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

func (r *ddlReader) column(n *pg.ColumnDef) *stmt.ColumnDef {
	r.refuse(n.Compression != "" || n.StorageName != "", "COMPRESSION or STORAGE of a column")
	c := &stmt.ColumnDef{Name: n.Colname, Collation: collationName(n.CollClause), Options: r.options(n.Fdwoptions)}
	c.Type, c.Serial = serialType(n.TypeName)
	if c.Serial {
		r.refuse(len(n.TypeName.ArrayBounds) > 0, "an array of serial")
	} else {
		c.Type, c.Domain = r.declaredType(n.TypeName)
	}
	c.NotNull = c.Serial
	nullable, sources := false, 0
	if c.Serial {
		sources++
	}
	for _, con := range r.withTiming(n.Constraints) {
		switch con.Contype {
		case pg.ConstrType_CONSTR_NULL:
			nullable = true
		case pg.ConstrType_CONSTR_NOTNULL:
			c.NotNull = true
		case pg.ConstrType_CONSTR_DEFAULT:
			c.Default, sources = r.expr(con.RawExpr), sources+1
		case pg.ConstrType_CONSTR_GENERATED:
			c.Generated, sources = r.expr(con.RawExpr), sources+1
		case pg.ConstrType_CONSTR_IDENTITY:
			c.Identity, c.NotNull, sources = r.identity(con), true, sources+1
		default:
			def := r.constraint(con)
			if def.Kind != 'c' {
				def.Columns = []string{c.Name}
			}
			c.Constraints = append(c.Constraints, def)
		}
	}
	if nullable && c.NotNull {
		r.fail(errorAt(n.Location, pgerr.SyntaxError, `conflicting NULL/NOT NULL declarations for column "%s"`, c.Name))
	}
	if sources > 1 {
		r.fail(errorAt(n.Location, pgerr.SyntaxError, `multiple default values specified for column "%s"`, c.Name))
	}
	return c
}

// withTiming returns a column's constraints, with DEFERRABLE and its kin folded into the one that they follow.
func (r *ddlReader) withTiming(nodes []*pg.Node) (constraints []*pg.Constraint) {
	fixed := false // The last one was declared NOT DEFERRABLE.
	for _, node := range nodes {
		con := node.GetConstraint()
		if !strings.HasPrefix(con.Contype.String(), "CONSTR_ATTR_") {
			constraints, fixed = append(constraints, proto.Clone(con).(*pg.Constraint)), false
			continue
		}
		keys := []pg.ConstrType{pg.ConstrType_CONSTR_PRIMARY, pg.ConstrType_CONSTR_UNIQUE, pg.ConstrType_CONSTR_FOREIGN}
		if len(constraints) == 0 || !slices.Contains(keys, constraints[len(constraints)-1].Contype) {
			r.fail(errorAt(con.Location, pgerr.SyntaxError, "misplaced DEFERRABLE or INITIALLY clause"))
			continue
		}
		last := constraints[len(constraints)-1]
		fixed = fixed || con.Contype == pg.ConstrType_CONSTR_ATTR_NOT_DEFERRABLE
		last.Initdeferred = last.Initdeferred || con.Contype == pg.ConstrType_CONSTR_ATTR_DEFERRED
		last.Deferrable = last.Deferrable || last.Initdeferred || con.Contype == pg.ConstrType_CONSTR_ATTR_DEFERRABLE
		if fixed && last.Deferrable {
			r.fail(errorAt(con.Location, pgerr.SyntaxError, "a constraint that is NOT DEFERRABLE cannot be deferred"))
		}
	}
	return constraints
}

func serialType(name *pg.TypeName) (types.Type, bool) {
	if len(name.Names) == 1 && len(name.Typmods) == 0 {
		switch name.Names[0].GetString_().GetSval() {
		case "smallserial", "serial2":
			return types.Int2, true
		case "serial", "serial4":
			return types.Int4, true
		case "bigserial", "serial8":
			return types.Int8, true
		}
	}
	return types.Type{}, false
}

func collationName(clause *pg.CollateClause) string {
	names := nameList(clause.GetCollname())
	if len(names) == 0 {
		return ""
	}
	return names[len(names)-1]
}

func (r *ddlReader) identity(con *pg.Constraint) *stmt.Identity {
	return &stmt.Identity{When: con.GeneratedWhen[0], SequenceDef: r.sequenceDef(con.Options)}
}

func (r *ddlReader) constraint(n *pg.Constraint) *stmt.ConstraintDef {
	r.refuse(n.NullsNotDistinct, "NULLS NOT DISTINCT")
	r.refuse(len(n.Options) > 0, "a storage parameter of an index")
	r.placement(n.Indexspace, "")
	c := &stmt.ConstraintDef{Name: n.Conname, Columns: nameList(n.Keys), Include: nameList(n.Including),
		Index: n.Indexname, NotValid: n.SkipValidation, Deferrable: n.Deferrable, Deferred: n.Initdeferred}
	switch n.Contype {
	case pg.ConstrType_CONSTR_PRIMARY:
		c.Kind = 'p'
	case pg.ConstrType_CONSTR_UNIQUE:
		c.Kind = 'u'
	case pg.ConstrType_CONSTR_CHECK:
		c.Kind, c.Check = 'c', r.expr(n.RawExpr)
	case pg.ConstrType_CONSTR_FOREIGN:
		r.refuse(len(n.FkDelSetCols) > 0, "a column list in ON DELETE")
		c.Kind, c.Columns = 'f', nameList(n.FkAttrs)
		c.References, c.ReferencedColumns = rangeName(n.Pktable), nameList(n.PkAttrs)
		c.OnDelete, c.OnUpdate, c.MatchFull = n.FkDelAction[0], n.FkUpdAction[0], n.FkMatchtype == "f"
	default:
		r.fail(unsupportedAt(n.Location, "an EXCLUDE constraint").
			WithHint("To make rows exclude one another in each possible world, use WITH (exclusive = 'column, ...')."))
	}
	return c
}
