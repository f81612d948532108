package sqlplan

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// columnRef resolves a name to a column or a whole row.
func (lv *level) columnRef(ref *pg.ColumnRef) (*field, error) {
	if lv.place.name == defaultPlace {
		return nil, errorAt(ref.Location, pgerr.FeatureNotSupported,
			"cannot use column reference in DEFAULT expression")
	}
	f, err := lv.findField(ref)
	if err != nil {
		return nil, located(err, ref.Location)
	}
	lv.use(f, ref.Location)
	lv.notes.column(ref, f)
	return f, nil
}

// use records that an expression reads f.
func (lv *level) use(f *field, at int32) {
	lv.checkRead(f)
	lv.reads = append(lv.reads, read{
		level:   f.item.level,
		field:   f,
		at:      at,
		grouped: f.item.level.place.allows&allowAggregates != 0,
	})
	lv.notes.depend(f)
}

func isStar(fields []*pg.Node) bool {
	return len(fields) > 0 && fields[len(fields)-1].GetAStar() != nil
}

func (lv *level) findField(ref *pg.ColumnRef) (*field, error) {
	names := nameList(ref.Fields)
	qualifier, name := names[:len(names)-1], names[len(names)-1]
	if len(qualifier) == 0 {
		if f, err := lv.findColumn(name); f != nil || err != nil {
			return f, err
		}
		it, err := lv.findItem(names)
		if it == nil && err == nil {
			err = lv.noSuchColumn("", name)
		}
		if err != nil {
			return nil, err
		}
		return lv.wholeRow(it), nil
	}
	it, err := lv.requireItem(qualifier)
	if err != nil {
		return nil, err
	}
	if isStar(ref.Fields) {
		return lv.wholeRow(it), nil
	}
	f, err := it.find(name)
	if f == nil && err == nil {
		err = lv.noSuchColumn(qualifier[len(qualifier)-1], name)
	}
	return f, err
}

// findColumn looks an unqualified column up, from lv outwards.
func (lv *level) findColumn(name string) (*field, error) {
	for l := lv; l != nil; l = l.parent {
		if f, err := l.findOwnColumn(name); f != nil || err != nil {
			return f, err
		}
	}
	return nil, nil
}

func (lv *level) findOwnColumn(name string) (found *field, _ error) {
	for _, it := range lv.visible {
		if it.qualifiedOnly {
			continue
		}
		f, err := it.find(name)
		switch {
		case err != nil:
			return nil, err
		case f == nil:
			continue
		case found != nil:
			return nil, ambiguousColumn(name)
		case it.barred || f.item.barred:
			return nil, barredItem(f.item)
		}
		found = f
	}
	return found, nil
}

func (it *item) find(name string) (found *field, _ error) {
	for _, f := range it.fields {
		if f.name != name {
			continue
		}
		if found != nil {
			return nil, ambiguousColumn(name)
		}
		found = f
	}
	if found == nil && it.rel != nil && it.rel.Kind != schema.View {
		return it.systemColumn(name)
	}
	return found, nil
}

// systemColumn returns one of the hidden columns of a table, or nil.
func (it *item) systemColumn(name string) (*field, error) {
	f := &field{name: name, item: it, table: it.rel.OID}
	switch name {
	case "tableoid":
		f.num, f.expr = -6, it.unlessPadded(&plan.Const{Value: int64(it.rel.OID), T: types.Oid})
		if it.partition != nil {
			f.expr = it.partition
		} else if it.rel.Kind == schema.Partitioned {
			return nil, pgerr.Unsupported(`system column "tableoid" here`)
		}
	case "ctid":
		if it.scan == nil || it.rel.Kind != schema.Table {
			return nil, pgerr.Unsupported(`system column "ctid" here`)
		}
		f.num, f.expr = -1, it.rowID()
	case "xmin", "xmax", "cmin", "cmax":
		// Clients compare a row's xmin to detect a change, so a constant would mislead them.
		if it.rel.Kind != schema.Virtual {
			return nil, pgerr.Unsupported(`system column "%s"`, name).
				WithHint("Keep a version number in a column of your own.")
		}
		var xid int64
		if name == "xmin" {
			xid = 2 // PostgreSQL's frozen transaction.
		}
		f.num, f.expr = -2, it.unlessPadded(&plan.Const{Value: xid, T: types.Xid})
	default:
		return nil, nil
	}
	return f, nil
}

// rowID makes a table's scan output its rows' identities.
func (it *item) rowID() *plan.Column {
	if it.scan.RowID == nil {
		it.scan.RowID = &plan.Column{Name: "ctid", Table: it.name, T: types.Int8}
		if it.marked != nil {
			it.marked.Defs = append(it.marked.Defs, plan.Def{Col: it.scan.RowID, Expr: it.scan.RowID})
		}
	}
	return it.scan.RowID
}

// wholeRow returns an item's row as one value.
func (lv *level) wholeRow(it *item) *field {
	if it.scalar {
		return it.fields[0]
	}
	names, args := make([]string, len(it.fields)), make([]plan.Expr, len(it.fields))
	for i, f := range it.fields {
		names[i], args[i] = cmp.Or(f.ownName, f.name), f.expr
		lv.checkRead(f)
		lv.notes.depend(f)
	}
	it.pinned = true
	row := lv.makeRow(names, args)
	if _, isJoin := it.source.(*pg.JoinExpr); !isJoin { // That of a join is just its columns.
		row = lv.describe(it.unlessPadded(row), lv.recordFields(row))
	}
	return &field{expr: row, item: it}
}

// findItem looks a table's name up, from lv outwards.
func (lv *level) findItem(names []string) (found *item, _ error) {
	name := names[len(names)-1]
	if len(names) > 3 {
		return nil, pgerr.New(pgerr.SyntaxError, "improper qualified name (too many dotted names): %s",
			strings.Join(names, "."))
	}
	var namespace *schema.Namespace
	if len(names) > 1 {
		if len(names) == 3 {
			if err := lv.env.Catalog.CheckDatabase(schema.Name{Database: names[0], Schema: names[1],
				Name: name}); err != nil {
				return nil, err
			}
		}
		namespace, _ = lv.env.Catalog.LookupSchema(lv.env.Scope, names[len(names)-2])
		if namespace == nil {
			return nil, nil
		}
	}
	for l := lv; l != nil && found == nil; l = l.parent {
		for _, it := range l.visible {
			switch {
			case it.name != name, namespace != nil && (it.rel == nil || it.aliased ||
				it.rel.Namespace != namespace.OID):
				continue
			case found != nil:
				return nil, pgerr.New(pgerr.AmbiguousAlias, `table reference "%s" is ambiguous`, name)
			case it.barred:
				return nil, barredItem(it)
			}
			found = it
		}
	}
	return found, nil
}

func (lv *level) requireItem(names []string) (*item, error) {
	if it, err := lv.findItem(names); it != nil || err != nil {
		return it, err
	}
	name := names[len(names)-1]
	for l := lv; l != nil; l = l.parent {
		for _, it := range l.items {
			switch {
			case it.name == name:
				return nil, unreachableItem(pgerr.UndefinedTable, name)
			case it.rel != nil && it.rel.Name == name:
				return nil, invalidReference(pgerr.UndefinedTable, name).
					WithHint(`Perhaps you meant to reference the table alias "%s".`, it.name)
			}
		}
	}
	return nil, pgerr.New(pgerr.UndefinedTable, `missing FROM-clause entry for table "%s"`, name)
}

// star returns the columns that `*` or `t.*` stands for.
func (lv *level) star(ref *pg.ColumnRef) ([]*field, error) {
	var fields []*field
	if qualifier := nameList(ref.Fields[:len(ref.Fields)-1]); len(qualifier) > 0 {
		it, err := lv.requireItem(qualifier)
		if err != nil {
			return nil, located(err, ref.Location)
		}
		fields = it.fields
	} else {
		if len(lv.visible) == 0 {
			return nil, errorAt(ref.Location, pgerr.SyntaxError, "SELECT * with no tables specified is not valid")
		}
		for _, it := range lv.visible {
			if !it.qualifiedOnly {
				fields = append(fields, it.fields...)
			}
		}
	}
	for _, f := range fields {
		lv.use(f, ref.Location)
	}
	lv.notes.star(ref, fields)
	return fields, lv.charge(len(fields))
}

func ambiguousColumn(name string) error {
	return pgerr.New(pgerr.AmbiguousColumn, `column reference "%s" is ambiguous`, name)
}

func invalidReference(code, name string) *pgerr.Error {
	return pgerr.New(code, `invalid reference to FROM-clause entry for table "%s"`, name)
}

func unreachableItem(code, name string) error {
	return invalidReference(code, name).
		WithHint(`There is an entry for table "%s", but it cannot be referenced from this part of the query.`, name)
}

func barredItem(it *item) error {
	if it.destination != nil {
		return unreachableItem(pgerr.InvalidColumnReference, it.name)
	}
	return invalidReference(pgerr.InvalidColumnReference, it.name).
		WithDetail("The combining JOIN type must be INNER or LEFT for a LATERAL reference.")
}

// noSuchColumn reports an unknown column, with the likeliest ones that were meant.
func (lv *level) noSuchColumn(table, name string) error {
	e := pgerr.New(pgerr.UndefinedColumn, `column "%s" does not exist`, name)
	if table != "" {
		e.Message = fmt.Sprintf("column %s.%s does not exist", table, name)
	}
	const farthest = 3
	best, nearest := farthest+1, []string(nil)
	for l := lv; l != nil; l = l.parent {
		for _, it := range l.items {
			if _, isJoin := it.source.(*pg.JoinExpr); isJoin {
				continue
			}
			for _, f := range it.fields {
				distance := editDistance(name, f.name)
				if distance > len(name)/2 {
					continue
				}
				if table != "" {
					distance += editDistance(table, it.name)
				}
				switch {
				case distance == 0:
					return e.WithHint(`There is a column named "%s" in table "%s", but it cannot be referenced from `+
						`this part of the query.`, name, it.name)
				case distance < best:
					best, nearest = distance, []string{it.name + "." + f.name}
				case distance == best && best <= farthest:
					nearest = append(nearest, it.name+"."+f.name)
				}
			}
		}
	}
	if len(nearest) == 0 || len(nearest) > 2 {
		return e
	}
	return e.WithHint(`Perhaps you meant to reference the column "%s".`, strings.Join(nearest, `" or the column "`))
}

// editDistance is Levenshtein's, over bytes.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		above := slices.Clone(row)
		row[0] = i + 1
		for j := range len(b) {
			replace := above[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, above[j+1]+1, row[j]+1)
		}
	}
	return row[len(b)]
}
