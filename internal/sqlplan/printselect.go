package sqlplan

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/types"
)

const indentStep = 8

// view writes a whole query. Names renames its first columns.
func (p *printer) view(s *pg.SelectStmt, names []string) {
	if p.notes != nil {
		p.nameItems()
	}
	leftmost := s
	for leftmost.Larg != nil {
		leftmost = leftmost.Larg
	}
	if len(names) == 0 || leftmost.ValuesLists == nil {
		p.query(s, names)
		return
	}
	// VALUES cannot name its columns, but a subquery's alias can.
	p.write(" SELECT *")
	p.line("   FROM ")
	p.subquery(s)
	p.write(` "*VALUES*"(`, quoteAll(names, ", "), ")")
}

func (p *printer) subquery(s *pg.SelectStmt) {
	p.write("(")
	p.indent += indentStep
	p.query(s, nil)
	p.indent -= indentStep
	p.write(")")
}

func (p *printer) query(s *pg.SelectStmt, names []string) {
	p.with(s.WithClause)
	switch {
	case s.Larg != nil:
		p.setOperand(s, s.Larg, names)
		p.line(setOperationName(s))
		p.when(s.All, " ALL")
		p.line("")
		p.setOperand(s, s.Rarg, nil)
	case s.ValuesLists != nil:
		p.bracketed(" VALUES ", s.ValuesLists, func(list *pg.Node) { p.row("(", list.GetList().Items) }, "")
	default:
		p.simpleSelect(s, names)
	}
	p.listClause("  ORDER BY ", s.SortClause, p.sortBy)
	p.lineClause(" OFFSET ", s.LimitOffset)
	if s.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES {
		p.lineClause(" FETCH FIRST (", s.LimitCount)
		p.write(") ROWS WITH TIES")
	} else {
		p.lineClause(" LIMIT ", s.LimitCount)
	}
	for _, node := range s.LockingClause {
		p.locking(s, readLock(node))
	}
}

func (p *printer) lineClause(keyword string, node *pg.Node) {
	if node != nil {
		p.line(keyword)
		p.expr(node)
	}
}

func (p *printer) listClause(keyword string, nodes []*pg.Node, item func(*pg.Node)) {
	if len(nodes) > 0 {
		p.line(keyword)
		p.list(nodes, item)
	}
}

func (p *printer) setOperand(s, side *pg.SelectStmt, names []string) {
	bracket := side.WithClause != nil || side.SortClause != nil || side.LimitCount != nil || side.LimitOffset != nil ||
		side.Larg != nil && (side != s.Larg || side.Op != s.Op)
	p.when(bracket, "(")
	p.query(side, names)
	p.when(bracket, ")")
}

func (p *printer) with(n *pg.WithClause) {
	if n == nil {
		return
	}
	p.write(" WITH ")
	p.when(n.Recursive, "RECURSIVE ")
	p.list(n.Ctes, func(node *pg.Node) {
		c := node.GetCommonTableExpr()
		p.write(types.QuoteIdent(c.Ctename))
		p.when(c.Aliascolnames != nil, "("+quoteAll(nameList(c.Aliascolnames), ", ")+")")
		p.write(" AS ")
		p.when(c.Ctematerialized == pg.CTEMaterialize_CTEMaterializeNever, "NOT MATERIALIZED ")
		p.when(c.Ctematerialized == pg.CTEMaterialize_CTEMaterializeAlways, "MATERIALIZED ")
		if c.Ctequery.GetSelectStmt() == nil {
			p.fail(unsupportedAt(c.Location, "a data-modifying statement here"))
			return
		}
		p.write("(")
		p.indent += indentStep
		p.line("")
		p.query(c.Ctequery.GetSelectStmt(), nil)
		p.line(")")
		p.indent -= indentStep
	})
	p.line("")
}

func (p *printer) simpleSelect(s *pg.SelectStmt, names []string) {
	p.write(" SELECT")
	if len(s.DistinctClause) > 0 {
		p.write(" DISTINCT")
		if s.DistinctClause[0].GetNode() != nil {
			p.bracketed(" ON (", s.DistinctClause, p.key, ")")
		}
	}
	p.targets(s.TargetList, names)
	for i, node := range s.FromClause {
		if i == 0 {
			p.line("   FROM ")
		} else {
			p.write(",")
			p.line("    ")
		}
		p.fromItem(node, false)
	}
	p.lineClause("  WHERE ", s.WhereClause)
	p.selected = s.TargetList
	defer func() { p.selected = nil }()
	if s.GroupDistinct {
		p.listClause("  GROUP BY DISTINCT ", s.GroupClause, p.groupingItem)
	} else {
		p.listClause("  GROUP BY ", s.GroupClause, p.groupingItem)
	}
	p.lineClause(" HAVING ", s.HavingClause)
	p.listClause("  WINDOW ", s.WindowClause, func(node *pg.Node) {
		p.write(types.QuoteIdent(node.GetWindowDef().Name), " AS ")
		p.window(node.GetWindowDef())
	})
}

func (p *printer) targets(nodes []*pg.Node, names []string) {
	position := 0
	for _, node := range nodes {
		n := node.GetResTarget()
		for _, e := range p.entries(n.Val) {
			switch {
			case position < len(names):
				e.name = names[position]
			case e.name != "":
			case p.notes != nil:
				e.name = p.notes.targets[n]
			default:
				e.name = n.Name
			}
			position++
			if position == 1 {
				p.write(" ")
			} else {
				p.write(",")
				p.line("    ")
			}
			own := e.write()
			p.when(e.name != "" && e.name != own, " AS "+types.QuoteIdent(e.name))
		}
	}
}

// key writes an item of ORDER BY or its kin. An output column's name might come
// to mean something else, so its position stands in for it.
func (p *printer) key(node *pg.Node) {
	var out output
	isOutput := false
	if p.notes != nil {
		out, isOutput = p.notes.outputs[node]
	}
	switch {
	case !isOutput:
		p.expr(node)
	case out.plain != nil:
		p.field(out.plain)
	default:
		p.write(strconv.Itoa(out.position + 1))
	}
}

func (p *printer) groupingItem(node *pg.Node) {
	if row := node.GetRowExpr(); row != nil && row.RowFormat == pg.CoercionForm_COERCE_IMPLICIT_CAST {
		p.bracketed("(", row.Args, p.groupingItem, ")")
	} else if set := node.GetGroupingSet(); set != nil {
		keyword := map[pg.GroupingSetKind]string{pg.GroupingSetKind_GROUPING_SET_ROLLUP: "ROLLUP",
			pg.GroupingSetKind_GROUPING_SET_CUBE: "CUBE",
			pg.GroupingSetKind_GROUPING_SET_SETS: "GROUPING SETS "}[set.Kind]
		p.bracketed(keyword+"(", set.Content, p.groupingItem, ")")
	} else {
		p.key(node)
	}
}

func (p *printer) locking(s *pg.SelectStmt, l *rowLock) {
	p.line(" " + l.String())
	p.when(l.of != nil, " OF ")
	p.list(l.of, func(node *pg.Node) {
		name := node.GetRangeVar().Relname
		printed := name
		for _, from := range s.FromClause {
			walkTree(unwrap(from), func(m message) bool {
				if own, ok := p.names[m]; ok && p.notes.items[m].name == name {
					printed = own
				}
				_, isJoin := m.(*pg.JoinExpr)
				return isJoin
			})
		}
		p.write(types.QuoteIdent(printed))
	})
	p.write([...]string{"", " SKIP LOCKED", " NOWAIT"}[l.wait])
}

func (p *printer) fromItem(node *pg.Node, nested bool) {
	switch n := node.Node.(type) {
	case *pg.Node_RangeVar:
		name := rangeName(n.RangeVar)
		if p.notes != nil && p.notes.items[n.RangeVar].rel != nil {
			name = p.relationName(p.current(p.notes.items[n.RangeVar].rel))
		}
		p.write(p.className(name))
		p.alias(n.RangeVar, n.RangeVar.Alias, name.Name)
	case *pg.Node_RangeSubselect:
		p.when(n.RangeSubselect.Lateral, "LATERAL ")
		p.subquery(n.RangeSubselect.Subquery.GetSelectStmt())
		p.alias(n.RangeSubselect, n.RangeSubselect.Alias, "")
	case *pg.Node_RangeTableSample:
		p.tableSample(n.RangeTableSample)
	case *pg.Node_RangeFunction:
		p.rangeFunction(n.RangeFunction)
	case *pg.Node_JoinExpr:
		p.join(n.JoinExpr, nested || !p.pretty)
	default:
		p.fail(unsupportedAt(locationOf(node), "this kind of FROM item"))
	}
}

// alias writes an item's name and column names, unless it would have those anyway.
func (p *printer) alias(source message, written *pg.Alias, own string) {
	name, columns := written.GetAliasname(), nameList(written.GetColnames())
	if p.notes != nil {
		var declared bool
		name = p.names[source]
		columns, declared = p.columnNames(p.notes.items[source])
		if !declared {
			columns = nil
		}
	}
	p.when(name != "" && (name != own || len(columns) > 0), " "+types.QuoteIdent(name))
	p.when(len(columns) > 0, "("+quoteAll(columns, ", ")+")")
}

func (p *printer) rangeFunction(n *pg.RangeFunction) {
	p.when(n.Lateral, "LATERAL ")
	rowsFrom := n.IsRowsfrom || n.Coldeflist != nil
	p.when(rowsFrom, "ROWS FROM(")
	p.list(n.Functions, func(entry *pg.Node) {
		parts := entry.GetList().Items
		if cast := parts[0].GetTypeCast(); cast != nil {
			p.bracketed("CAST(", []*pg.Node{cast.Arg}, p.expr, " AS "+p.typeName(cast.TypeName)+")")
		} else {
			p.bare(parts[0])
		}
		if definitions := slices.Concat(parts[1].GetList().GetItems(), n.Coldeflist); len(definitions) > 0 {
			p.bracketed(" AS (", definitions, func(node *pg.Node) {
				p.write(types.QuoteIdent(node.GetColumnDef().Colname), " ",
					p.typeName(node.GetColumnDef().TypeName))
			}, ")")
		}
	})
	p.when(rowsFrom, ")")
	p.when(n.Ordinality, " WITH ORDINALITY")
	p.alias(n, n.Alias, "")
}

func (p *printer) join(n *pg.JoinExpr, bracket bool) {
	var equated [][2]*field
	if p.notes != nil {
		equated = p.notes.equated[n]
	}
	cross := n.Quals == nil && equated == nil
	kind := strings.TrimPrefix(n.Jointype.String(), "JOIN_") + " "
	if n.Jointype == pg.JoinType_JOIN_INNER {
		kind = ""
		if cross {
			kind = "CROSS "
		}
	}
	p.when(bracket, "(")
	p.fromItem(n.Larg, false)
	p.line("     " + kind + "JOIN ")
	p.fromItem(n.Rarg, true)
	p.when(cross && n.Jointype != pg.JoinType_JOIN_INNER, " ON true")
	if n.Quals != nil {
		p.write(" ON ")
		p.when(!p.pretty, "(")
		p.expr(n.Quals)
		p.when(!p.pretty, ")")
	}
	for i, pair := range equated {
		p.when(i == 0, " ON ")
		p.when(i > 0, " AND ")
		p.field(pair[0])
		p.write(" = ")
		p.field(pair[1])
	}
	p.when(bracket, ")")
}
