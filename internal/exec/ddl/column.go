package ddl

import (
	"fmt"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/pgcatalog"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

const maxColumns = 1600

// declareColumn appends a column, without its default or its constraints.
func (t *tableEdit) declareColumn(def *stmt.ColumnDef) (err error) {
	if t.rel.Find(def.Name) >= 0 {
		return pgerr.New(pgerr.DuplicateColumn, `column "%s" specified more than once`, def.Name)
	}
	if t.rel.LastNum >= maxColumns {
		return pgerr.New(pgerr.TooManyColumns, "tables can have at most %d columns", maxColumns)
	}
	if err := t.checkColumnName(def.Name); err != nil {
		return err
	}
	c := schema.Column{Num: t.rel.LastNum + 1, Name: def.Name, NotNull: def.NotNull, Generated: def.Generated != ""}
	if err := t.giveType(&c, def); err != nil {
		return err
	}
	c.Options, err = changeOptions(nil, def.Options, "column_name")
	if err != nil {
		return err
	}
	t.rel.Columns, t.rel.LastNum = append(t.rel.Columns, c), c.Num
	return nil
}

func (t *tableEdit) checkColumnName(name string) error {
	if t.rel.Kind != schema.View && slices.Contains([]string{
		"tableoid", "ctid", "xmin", "xmax", "cmin", "cmax",
	}, name) {
		return pgerr.New(pgerr.DuplicateColumn, `column name "%s" conflicts with a system column name`, name)
	}
	return nil
}

// giveType gives a column the type and collation of def, if it may have them.
func (t *tableEdit) giveType(c *schema.Column, def *stmt.ColumnDef) (err error) {
	switch info := types.Lookup(def.Type.OID); {
	case info.Class == 'p':
		return pgerr.New(pgerr.InvalidTableDefinition, `column "%s" has pseudo-type %s`, c.Name, def.Type)
	case !info.Storable:
		return pgerr.Unsupported("a column of type %s", def.Type)
	case def.Type.Enum() != 0 && t.rel.Kind == schema.Foreign:
		return pgerr.Unsupported("a column of an enum type in a foreign table").WithHint("Declare it as text.")
	case def.Collation != "" && info.Collation == 0:
		return pgerr.New(pgerr.DatatypeMismatch, "collations are not supported by type %s", def.Type)
	}
	if def.Type.OID == types.Probability.OID && t.rel.Kind != schema.View {
		if at := t.rel.Probability(); at >= 0 && t.rel.Columns[at].Num != c.Num {
			return pgerr.New(pgerr.InvalidTableDefinition, `table "%s" can have only one probability column`,
				t.rel.Name).
				WithDetail(`Column "%s" is one already.`, t.rel.Columns[at].Name).
				WithHint("Declare other scores as double precision.")
		}
		c.NotNull = true
	}
	c.Type, c.Domain, c.Collation = def.Type, def.Domain, 0
	if domain := t.catalog().Type(def.Domain); domain != nil {
		c.Collation = domain.Collation
	}
	if def.Collation != "" {
		c.Collation, err = pgcatalog.CollationNamed(def.Collation)
	}
	return err
}

// column returns the column that a statement names, to be changed in place.
func (t *tableEdit) column(name string) (*schema.Column, error) {
	at := t.rel.Find(name)
	if at < 0 {
		return nil, t.missingColumn(name)
	}
	return &t.rel.Columns[at], nil
}

func (t *tableEdit) missingColumn(name string) *pgerr.Error {
	return pgerr.New(pgerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, name, t.rel.Name)
}

// columnNums resolves a list of columns. Role says, for an error, what it is for.
func (t *tableEdit) columnNums(names []string, role string) ([]int16, error) {
	return columnNums(t.rel, names, role)
}

func columnNums(rel *schema.Relation, names []string, role string) ([]int16, error) {
	return mapErr(names, func(name string) (int16, error) {
		at := rel.Find(name)
		if at < 0 {
			return 0, pgerr.New(pgerr.UndefinedColumn, `column "%s"%s does not exist`, name, role)
		}
		return rel.Columns[at].Num, nil
	})
}

// defineValue gives a declared column its default, generation or identity.
func (t *tableEdit) defineValue(def *stmt.ColumnDef) error {
	c := &t.rel.Columns[t.rel.Find(def.Name)]
	switch {
	case def.Identity != nil:
		return t.addIdentity(c, def.Identity)
	case def.Serial:
		seq, err := t.addOwnedSequence(c, stmt.SequenceDef{})
		if err != nil {
			return err
		}
		name := types.QuoteIdent(t.catalog().Namespace(seq.Namespace).Name) + "." + types.QuoteIdent(seq.Name)
		return t.storeDefault(t.rebinding(t.catalog(), t.rel), c,
			fmt.Sprintf("nextval(%s::regclass)", types.QuoteLiteral(name)))
	case def.Generated != "":
		return t.storeDefault(t.binding(), c, def.Generated)
	}
	return t.storeDefault(t.binding(), c, def.Default)
}

// storeDefault binds and records a column's default or generation expression.
func (t *tableEdit) storeDefault(env *sqlplan.Env, c *schema.Column, sql stmt.Expr) error {
	if sql == "NULL" && c.Domain == 0 && !c.Generated { // It overrides no other default.
		sql = ""
	}
	c.Default, c.Uses = sql, nil
	if sql == "" {
		return nil
	}
	stored, err := sqlplan.StoreExpr(env, defaultOf(t.rel, c))
	if err != nil {
		return err
	}
	c.Default, c.Uses = stored.SQL, stored.Depends
	return nil
}

func defaultOf(table *schema.Relation, c *schema.Column) sqlplan.TableExpr {
	e := sqlplan.TableExpr{Kind: sqlplan.DefaultExpr, Table: table, SQL: c.Default, Column: c}
	if c.Generated {
		e.Kind = sqlplan.GeneratedExpr
	}
	return e
}

func (t *tableEdit) addIdentity(c *schema.Column, identity *stmt.Identity) error {
	if err := checkIdentityType(c.Type); err != nil {
		return err
	}
	seq, err := t.addOwnedSequence(c, identity.SequenceDef)
	if err != nil {
		return err
	}
	c.Identity, c.Sequence = identity.When, seq.OID
	return nil
}

func checkIdentityType(t types.Type) error {
	if _, _, ok := integerRange(t); !ok {
		return pgerr.New(pgerr.InvalidParameterValue, "identity column type must be smallint, integer, or bigint")
	}
	return nil
}

// addOwnedSequence creates the sequence of a serial or identity column.
func (t *tableEdit) addOwnedSequence(c *schema.Column, def stmt.SequenceDef) (*schema.Relation, error) {
	n := t.catalog().Namespace(t.rel.Namespace)
	name := chooseName(t.rel.Name, []string{c.Name}, "seq", t.classTaken)
	if def.Sequence != nil {
		name = def.Sequence.Name
		if def.Sequence.Schema != "" && def.Sequence.Schema != n.Name {
			return nil, sequenceElsewhere()
		}
		if t.classTaken(name) {
			return nil, duplicateRelation(name)
		}
	}
	seq := t.relationIn(n, name, schema.Sequence, t.rel.Owner)
	def.Type = &c.Type
	if err := t.defineSequence(seq, def, &schema.SequenceOptions{OwnedBy: t.rel.OID, OwnedByColumn: c.Num}); err !=
		nil {
		return nil, err
	}
	return seq, nil
}

// reads returns the columns of a relation that stored SQL mentions.
func reads(uses []schema.Dependency, relation types.OID) (columns []int16, used bool) {
	for _, d := range uses {
		if d.Relation == relation {
			columns, used = append(columns, d.Columns...), true
		}
	}
	return columns, used
}

// readsColumn reports whether stored SQL mentions a column, or with num 0 its relation.
func readsColumn(uses []schema.Dependency, relation types.OID, num int16) bool {
	columns, used := reads(uses, relation)
	return used && (num == 0 || slices.Contains(columns, num))
}
