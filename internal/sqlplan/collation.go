package sqlplan

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// collation is as much of an expression's collation as matters here: whether it knows only ASCII letters. Of an
// expression's operands, the one with the greatest decides. PostgreSQL refuses some mixtures that this accepts.
type collation uint8

const (
	byDefault     collation = iota
	impliedASCII            // It comes from a column, or from the type name.
	statedUnicode           // It comes from COLLATE.
	statedASCII
)

func (c collation) isASCII() bool { return c == impliedASCII || c == statedASCII }

// collationOf derives the collation that some expressions have together.
func collationOf(exprs ...plan.Expr) (c collation) {
	for _, e := range exprs {
		if info := types.Lookup(e.Type().OID); info != nil && info.Collation != 0 {
			c = max(c, collationOfText(e))
		}
	}
	return c
}

func collationOfText(e plan.Expr) collation {
	own := byDefault
	if e.Type().OID == types.Name.OID {
		own = impliedASCII
	}
	switch e := e.(type) {
	case *plan.Column:
		if e.ASCIILetters {
			return impliedASCII
		}
	case *plan.Call:
		switch e.Fn {
		case fn.Collate(true):
			return statedASCII
		case fn.Collate(false):
			return statedUnicode
		}
		return max(own, collationOf(e.Args...))
	case *plan.Case:
		return max(collationOf(e.Then...), collationOf(e.Else))
	case *plan.Coalesce:
		return collationOf(e.Args...)
	case *plan.Subquery:
		if collationOf(plan.AsExprs(e.Plan.Columns())...).isASCII() {
			return impliedASCII
		}
	}
	return own
}

// collated returns the form of a function that suits the collation of its arguments.
func (b *binder) collated(f *fn.Function, args []plan.Expr) *fn.Function {
	if fn.KnowsLetters(f) && collationOf(args...).isASCII() {
		return b.env.Registry.ForASCII(f)
	}
	return f
}

// collate accepts the collations that order text as probdb does: by its bytes.
func (lv *level) collate(n *pg.CollateClause) (plan.Expr, error) {
	e, err := lv.expr(n.Arg)
	if err != nil {
		return nil, err
	}
	if info := types.Lookup(e.Type().OID); !isUnknown(e) && (info == nil || info.Collation == 0) {
		return nil, errorAt(n.Location, pgerr.DatatypeMismatch, "collations are not supported by type %s",
			e.Type().Bare())
	}
	names := nameList(n.Collname)
	if len(names) == 2 && names[0] == "pg_catalog" {
		names = names[1:]
	}
	name := strings.Join(names, ".")
	ascii := slices.Contains([]string{"C", "POSIX", "ucs_basic"}, name)
	if !ascii && !slices.Contains([]string{"default", "C.utf8", "C.UTF-8"}, name) {
		return nil, errorAt(n.Location, pgerr.UndefinedObject, `collation "%s" for encoding "UTF8" does not exist`,
			name).
			WithHint(`Text sorts by its bytes, as in collation "C".`)
	}
	if isUnknown(e) {
		e, err = lv.implicit(e, types.Text)
		if err != nil {
			return nil, err
		}
	}
	return apply(fn.Collate(ascii), e.Type(), e), nil
}
