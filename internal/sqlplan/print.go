package sqlplan

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// printer writes a parse tree as SQL, laid out as PostgreSQL's pg_get_viewdef does.
//
// With notes it writes text to be stored. Every relation is then qualified,
// every FROM item has a name of its own, every column is qualified by that
// name, and USING and NATURAL are spelled out as ON. So no later table, column
// or change of name can alter what the text means.
type printer struct {
	// selected is the select list while GROUP BY is written, where a subquery
	// that repeats one of it must get the same aliases.
	selected []*pg.Node
	strings.Builder
	pretty   bool // Leave out the parentheses that precedence makes needless.
	ofDomain bool // The only column is a domain's VALUE.
	indent   int
	err      error

	notes   *notes
	catalog *schema.Catalog    // Has the names to print.
	table   *schema.Relation   // Of a TableExpr.
	names   map[message]string // Of the FROM items.

	scope    *schema.Scope // If set, what it finds is not qualified,
	shadowed []string      // unless a WITH query has one of these names.
}

func (p *printer) write(parts ...string) {
	for _, part := range parts {
		p.WriteString(part)
	}
}

// when writes text if a condition holds.
func (p *printer) when(cond bool, text string) {
	if cond {
		p.WriteString(text)
	}
}

func (p *printer) line(text string) { p.write("\n", strings.Repeat(" ", min(p.indent, 40)), text) }

func (p *printer) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

func (p *printer) list(nodes []*pg.Node, item func(*pg.Node)) {
	for i, node := range nodes {
		p.when(i > 0, ", ")
		item(node)
	}
}

// bracketed writes a list between two texts.
func (p *printer) bracketed(open string, nodes []*pg.Node, item func(*pg.Node), end string) {
	p.write(open)
	p.list(nodes, item)
	p.write(end)
}

func quoteAll(names []string, separator string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = types.QuoteIdent(name)
	}
	return strings.Join(quoted, separator)
}

// nameItems gives every FROM item a name that no other has.
func (p *printer) nameItems() {
	p.names = map[message]string{}
	taken := namer{}
	for _, source := range p.notes.order {
		it := p.notes.items[source]
		name := it.name
		if it.rel != nil && !it.aliased {
			name = p.current(it.rel).Name
		} else if name == "" {
			name = "unnamed_subquery"
		}
		p.names[source] = taken.unique(name)
	}
}

// current returns a relation as it is in the catalog whose names are printed.
func (p *printer) current(rel *schema.Relation) *schema.Relation {
	if p.table != nil && p.table.OID == rel.OID {
		return p.table
	}
	return p.catalog.Relation(rel.OID)
}

// columnNames returns the distinct names under which an item's columns are
// printed, and whether those need declaring in its alias.
func (p *printer) columnNames(it *item) (names []string, declared bool) {
	taken := namer{}
	alias, _ := it.source.(interface{ GetAlias() *pg.Alias })
	_, declared = it.source.(*pg.RangeFunction)
	// A table's columns go by their real names, since a list of aliases would
	// shift when one is dropped. But the row as a whole shows its aliases.
	declared = declared || alias != nil && alias.GetAlias().GetColnames() != nil &&
		(it.rel == nil || p.notes.items[it.source].pinned)
	for _, f := range it.fields {
		name := f.name
		if it.rel != nil && !declared {
			name = p.current(it.rel).ColumnNames([]int16{f.num})[0]
		}
		names = append(names, taken.unique(name))
		declared = declared || names[len(names)-1] != name
	}
	return names, declared
}

// field writes a column, and returns the name that it would give an output column.
func (p *printer) field(f *field) (name string) {
	if f.of != nil {
		return p.joinField(f)
	}
	it := f.item
	qualifier, named := p.names[it.source]
	if _, isJoin := it.source.(*pg.JoinExpr); isJoin {
		p.fail(pgerr.Unsupported("the whole row of a join in a view").WithHint("Put the join in a subquery."))
		return ""
	}
	name = f.name
	if name == "" && !named {
		qualifier, named = p.current(it.rel).Name, true
	}
	p.when(named, types.QuoteIdent(qualifier)+".")
	if i := slices.Index(it.fields, f); i >= 0 {
		names, _ := p.columnNames(it)
		name = names[i]
	} else if name == "" {
		p.write("*")
		return ""
	}
	p.write(types.QuoteIdent(name))
	return name
}

func (p *printer) joinField(f *field) (name string) {
	if len(f.of) == 2 {
		p.write("COALESCE(")
		p.field(f.of[0])
		p.write(", ")
		p.field(f.of[1])
		p.write(")")
		return ""
	}
	name = p.field(f.of[0])
	if f.expr.Type() != f.of[0].expr.Type() {
		p.write("::", p.typeText(f.expr.Type()))
	}
	return name
}

// typeText names a type so that it reads back with the same modifier.
func (p *printer) typeText(t types.Type) string {
	switch t {
	case types.BPChar:
		return "bpchar"
	case types.BPChar.Array():
		return "bpchar[]"
	case types.Bit:
		return `"bit"`
	case types.Bit.Array():
		return `"bit"[]`
	}
	if enum := t.Enum(); enum != 0 {
		return p.userType(enum, t.IsArray())
	}
	return t.String()
}

func (p *printer) userType(oid types.OID, array bool) string {
	name := p.catalog.TypeName(p.scope, p.catalog.Type(oid))
	if array {
		name += "[]"
	}
	return name
}

// typeName returns the text for a type's name. Without a catalog, that of a user's type stays as it is written.
func (p *printer) typeName(n *pg.TypeName) string {
	t, err := typeName(n)
	if err == nil {
		return p.typeText(t)
	}
	if p.notes != nil && p.notes.types[n] != nil {
		own := p.notes.types[n]
		return p.userType(own.OID, len(n.ArrayBounds) > 0 || lastName(n.Names) != own.Name)
	}
	if !pgerr.Is(err, pgerr.UndefinedObject) || len(n.Typmods) > 0 {
		p.fail(err)
	}
	if p.scope != nil {
		if named, _ := resolveType(p.catalog, schema.Scope{User: schema.FirstUser}, n); named.own != nil {
			return p.userType(named.own.OID, len(n.ArrayBounds) > 0)
		}
	}
	return quoteAll(nameList(n.Names), ".") + strings.Repeat("[]", len(n.ArrayBounds))
}

// className qualifies the name of a relation or an index, unless the scope finds it.
func (p *printer) className(name schema.Name) string {
	if p.scope != nil && name.Schema != "" && !slices.Contains(p.shadowed, name.Name) {
		if n := p.catalog.NamespaceNamed(name.Schema); n != nil &&
			p.catalog.Visible(*p.scope, p.catalog.ClassIn(n.OID, name.Name), name.Name) {
			name.Schema = ""
		}
	}
	return quoteAll(slices.DeleteFunc([]string{name.Database, name.Schema, name.Name},
		func(part string) bool { return part == "" }), ".")
}

func (p *printer) relationName(rel *schema.Relation) schema.Name {
	return schema.Name{Schema: p.catalog.Namespace(rel.Namespace).Name, Name: rel.Name}
}

// constant writes a constant as it was written or, once it has been read as a
// type, as that type prints it. Cast is the type that the text casts it to, if any.
func (p *printer) constant(n *pg.A_Const, cast string) {
	var read *plan.Const
	if p.notes != nil {
		read = p.notes.literals[n]
	}
	if read != nil && !isUnknown(read) && cast == "" {
		cast = p.typeText(read.T)
	}
	switch v := n.Val.(type) {
	case nil:
		p.write("NULL")
	case *pg.A_Const_Ival:
		p.write(strconv.Itoa(int(v.Ival.Ival)))
	case *pg.A_Const_Fval:
		p.write(v.Fval.Fval)
	case *pg.A_Const_Boolval:
		p.write(strconv.FormatBool(v.Boolval.Boolval))
	case *pg.A_Const_Bsval:
		p.write(strings.ToUpper(v.Bsval.Bsval[:1]), "'", v.Bsval.Bsval[1:], "'")
	case *pg.A_Const_Sval:
		p.write("'", strings.ReplaceAll(p.literalText(v.Sval.Sval, read, cast), "'", "''"), "'")
	}
	p.when(cast != "", "::"+cast)
}

// literalText returns a string constant's value in a form that no setting affects.
func (p *printer) literalText(written string, read *plan.Const, cast string) string {
	if read == nil {
		if cast == types.RegClass.String() && p.scope != nil {
			if parts, err := types.SplitName(written); err == nil && len(parts) == 2 {
				return p.className(schema.Name{Schema: parts[0], Name: parts[1]})
			}
		}
		return written
	}
	if read.T == types.RegClass {
		oid := types.OID(read.Value.(int64))
		if rel := p.catalog.Relation(oid); rel != nil {
			return p.className(p.relationName(rel))
		}
		if table := p.catalog.Parent(oid); table != nil && table.Index(oid) != nil {
			return p.className(schema.Name{Schema: p.relationName(table).Schema, Name: table.Index(oid).Name})
		}
	}
	if isUnknown(read) || strings.HasPrefix(strings.TrimPrefix(types.Lookup(read.T.OID).Name, "_"), "reg") {
		return written
	}
	if read.T.Enum() != 0 {
		return types.ToText(read.T, read.Value, &types.Format{Names: labelsIn{Catalog: p.catalog}})
	}
	return types.ToText(read.T, read.Value, nil)
}

// labelsIn is as much of types.Names as writing an enum needs.
type labelsIn struct{ *schema.Catalog }

func (labelsIn) NameOf(types.Type, types.OID) string { return "" }

func (labelsIn) OIDOf(t types.Type, _ string) (types.OID, error) {
	return 0, pgerr.Unsupported("reading a %s by name in this place", t)
}
