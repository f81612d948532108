package sqlplan

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// notes record what binding found out about a parse tree, so that the printer
// can write text that leaves nothing to find out. A nil *notes records nothing.
type notes struct {
	columns  map[*pg.ColumnRef]*field
	stars    map[message][]*field
	literals map[*pg.A_Const]*plan.Const // Nil for one that was read as several types.
	targets  map[*pg.ResTarget]string
	outputs  map[*pg.Node]output
	equated  map[*pg.JoinExpr][][2]*field
	items    map[message]*item
	types    map[*pg.TypeName]*schema.Type
	order    []message // The keys of items, as they were met.
	depends  []schema.Dependency
	keys     []types.OID // The primary keys that a GROUP BY relies on.
}

// output is an output column that ORDER BY or its kin names or numbers.
type output struct {
	position int
	plain    *field // The column that it shows, if it is no more than that.
}

func newNotes() *notes {
	return &notes{
		columns: map[*pg.ColumnRef]*field{}, stars: map[message][]*field{}, literals: map[*pg.A_Const]*plan.Const{},
		targets: map[*pg.ResTarget]string{}, outputs: map[*pg.Node]output{}, equated: map[*pg.JoinExpr][][2]*field{},
		items: map[message]*item{}, types: map[*pg.TypeName]*schema.Type{},
	}
}

func (n *notes) column(ref *pg.ColumnRef, f *field) {
	if n != nil {
		n.columns[ref] = f
	}
}

// star records the columns of `t.*` or `(record).*`.
func (n *notes) star(node message, fields []*field) {
	if n != nil {
		n.stars[node] = fields
	}
}

func (n *notes) target(node *pg.ResTarget, name string) {
	if n != nil {
		n.targets[node] = name
	}
}

func (n *notes) output(node *pg.Node, position int, plain *field) {
	if n != nil {
		n.outputs[node] = output{position, plain}
	}
}

// equate records a pair of columns that USING or NATURAL matches.
func (n *notes) equate(join *pg.JoinExpr, left, right *field) {
	if n == nil ||
		slices.ContainsFunc(n.equated[join], func(pair [2]*field) bool { return pair[0].name == left.name }) {
		return
	}
	n.equated[join] = append(n.equated[join], [2]*field{left, right})
	n.depend(left)
	n.depend(right)
}

func (n *notes) item(it *item) {
	if n == nil {
		return
	}
	if n.items[it.source] == nil {
		n.order = append(n.order, it.source)
	}
	n.items[it.source] = it
	if it.rel != nil {
		n.dependency(it.rel.OID)
	}
}

func (n *notes) literal(node *pg.A_Const, c *plan.Const) {
	if n == nil {
		return
	}
	if earlier, seen := n.literals[node]; seen && (earlier == nil || earlier.T != c.T) {
		n.literals[node] = nil
		return
	}
	n.literals[node] = c
	if enum := c.T.Enum(); enum != 0 {
		n.dependency(enum)
	}
	if c.T.OID == types.RegClass.OID && c.Value != nil {
		n.dependency(types.OID(c.Value.(int64)))
	}
}

// depend records that the SQL reads a column.
func (n *notes) depend(f *field) {
	if n == nil {
		return
	}
	for _, side := range f.of {
		n.depend(side)
	}
	if f.item.rel != nil && f.num > 0 {
		if d := n.dependency(f.item.rel.OID); !slices.Contains(d.Columns, f.num) {
			d.Columns = append(d.Columns, f.num)
		}
	}
}

func (n *notes) userType(name *pg.TypeName, t *schema.Type) {
	if n != nil && t != nil {
		n.types[name] = t
		n.dependency(t.OID)
	}
}

func (n *notes) key(constraint types.OID) {
	if n != nil && !slices.Contains(n.keys, constraint) {
		n.keys = append(n.keys, constraint)
	}
}

func (n *notes) dependency(relation types.OID) *schema.Dependency {
	i := slices.IndexFunc(n.depends, func(d schema.Dependency) bool { return d.Relation == relation })
	if i < 0 {
		i, n.depends = len(n.depends), append(n.depends, schema.Dependency{Relation: relation})
	}
	return &n.depends[i]
}

// namer hands out names that differ from one another.
type namer map[string]bool

func (taken namer) unique(wanted string) string {
	const longestStem = 56 // A name has at most 63 bytes.
	name := wanted
	for i := 1; taken[name]; i++ {
		name = strings.ToValidUTF8(wanted[:min(len(wanted), longestStem)], "") + "_" + strconv.Itoa(i)
	}
	taken[name] = true
	return name
}
