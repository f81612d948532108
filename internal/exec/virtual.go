package exec

import (
	"regexp"
	"slices"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// A system relation is computed when it is read. Given the values of a keyed column, from
// a filter or from the other side of a join, it computes little more than the rows that have them.

// literalPatterns matches, for each operator, the patterns that stand for one name. psql's \d sends the first kind.
var literalPatterns = map[string]*regexp.Regexp{
	"~":  regexp.MustCompile(`^\^\((\w+)\)\$$`),
	"~~": regexp.MustCompile(`^([^%_\\]+)$`),
}

// virtualLookup returns a lookup on a keyed column of a system relation, or nil.
func virtualLookup(n *plan.Scan, col *plan.Column) *lookup {
	at := slices.Index(n.Cols, col)
	numbered := n.RowID != nil || n.Slot != nil // The numbers must not depend on the keys.
	if at < 0 || numbered || n.Table.Key(n.Positions[at]) == schema.NoKey {
		return nil
	}
	return &lookup{position: n.Positions[at], t: col.T, virtual: true}
}

// keyCondition is a conjunct that compares a keyed column with a constant.
type keyCondition struct {
	lookup  *lookup
	operand plan.Expr
	many    bool           // The operand is an array of keys.
	pattern *regexp.Regexp // If set, the operand is a pattern.
}

// keyConditions returns those of f, if it reads a system relation.
func keyConditions(f *plan.Filter) (found []keyCondition) {
	scan, ok := f.Input.(*plan.Scan)
	if !ok || scan.Table.Kind != schema.Virtual {
		return nil
	}
	consider := func(col plan.Expr, t types.Type, c keyCondition) {
		c.lookup = newLookup(scan, withoutRelabel(col))
		if c.lookup != nil && eval.SameKeys(col.Type(), t) && eval.Constant(c.operand) {
			found = append(found, c)
		}
	}
	for _, c := range plan.Conjuncts(f.Cond) {
		if a, b, ok := equality(c); ok {
			consider(a, b.Type(), keyCondition{operand: b})
			consider(b, a.Type(), keyCondition{operand: a})
		} else if q, ok := c.(*plan.Quantified); ok && q.Op.Name == "=" && !q.All {
			consider(q.Left, q.Array.Type().Elem(), keyCondition{operand: q.Array, many: true})
		} else if call, ok := c.(*plan.Call); ok && len(call.Args) == 2 && literalPatterns[call.Fn.Name] != nil {
			operand, pattern := call.Args[1], literalPatterns[call.Fn.Name]
			consider(call.Args[0], operand.Type(), keyCondition{operand: operand, pattern: pattern})
		}
	}
	return found
}

// withoutRelabel removes a cast that changes neither a value nor what it equals.
func withoutRelabel(e plan.Expr) plan.Expr {
	cast, ok := e.(*plan.Call)
	if ok && cast.Fn.Relabel && (e.Type().Kind() == types.KindInt || eval.SameKeys(e.Type(), cast.Args[0].Type())) {
		return cast.Args[0]
	}
	return e
}

// virtualLookups returns a lookup for each key condition of f.
func (r *run) virtualLookups(f *plan.Filter) (lookups []*lookup) {
	for _, c := range keyConditions(f) {
		c.lookup.constants = func() (*vec.Vector, error) { return c.keys(r.eval) }
		lookups = append(lookups, c.lookup)
	}
	return lookups
}

// keys returns the values for which c can hold, or nil if they cannot be listed.
func (c keyCondition) keys(env eval.Env) (*vec.Vector, error) {
	v, err := eval.Value(env, c.operand)
	switch {
	case err != nil:
		return nil, err
	case v != nil && c.many:
		return vec.Of(c.lookup.t, v.(*types.Array).Values...), nil
	case v != nil && c.pattern != nil:
		match := c.pattern.FindStringSubmatch(v.(string))
		if match == nil {
			return nil, nil
		}
		v = match[1]
	}
	return vec.Of(c.lookup.t, v), nil
}

// virtualRows computes a relation that is not stored, for the lookup with the fewest keys if there is one.
func (r *run) virtualRows(n *plan.Scan, lookups []*lookup) (*vec.Batch, error) {
	var best *lookup
	for _, l := range lookups {
		if l.keys == nil && l.constants != nil {
			l.keys, _ = l.constants() // The filter reports an error, if a row gets that far.
		}
		if l.keys != nil && (best == nil || l.keys.Len() < best.keys.Len()) {
			best = l
		}
	}
	if best == nil {
		t, err := r.relation(n.Table)
		return t.virtual, err
	}
	r.note(n, "Lookup: %s", n.Table.Columns[best.position].Name)
	return r.env.Tables.Virtual(n.Table, best.position, best.keys)
}

// narrowsVirtual reports whether one of some lookups is on a system relation below n.
func narrowsVirtual(n plan.Node, lookups []*lookup) bool {
	return slices.ContainsFunc(lookupsThrough(n, lookups), func(l *lookup) bool { return l.virtual })
}
