package ddl

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/pgcatalog"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// partitionBy gives a new table its partition key.
func (t *tableEdit) partitionBy(key *stmt.PartitionKey) error {
	nums, err := t.columnNums(key.Columns, " named in partition key")
	if err != nil {
		return err
	}
	t.rel.Partitioning = &schema.Partitioning{Strategy: 'r', Columns: nums}
	if key.List {
		t.rel.Partitioning.Strategy = 'l'
	}
	if key.List && len(nums) > 1 {
		return pgerr.New(pgerr.InvalidObjectDefinition,
			`cannot use "list" partition strategy with more than one column`)
	}
	return each(nums, func(num int16) error {
		switch c := t.rel.Columns[t.rel.Position(num)]; {
		case c.Generated:
			return pgerr.New(pgerr.InvalidObjectDefinition, "cannot use generated column in partition key")
		case !c.Type.Comparable():
			return noOperatorClass(c.Type, &schema.Index{})
		case c.Type.Enum() != 0:
			return pgerr.Unsupported("an enum as a partition key")
		}
		return nil
	})
}

// partitionedTable finds the parent that CREATE TABLE ... PARTITION OF names.
func (r *runner) partitionedTable(name schema.Name) (*schema.Relation, error) {
	parent, err := r.relation(name)
	if err != nil {
		return nil, err
	}
	return parent, cmp.Or(r.checkOwned(class{rel: parent}), checkPartitioned(parent))
}

func checkPartitioned(rel *schema.Relation) error {
	if rel.Kind != schema.Partitioned {
		return pgerr.New(pgerr.InvalidObjectDefinition, `table "%s" is not partitioned`, rel.Name)
	}
	return nil
}

// inheritedColumn returns the definition that a partition takes from a column of its parent.
func inheritedColumn(c schema.Column) *stmt.ColumnDef {
	def := &stmt.ColumnDef{Name: c.Name, Type: c.Type, Domain: c.Domain, NotNull: c.NotNull, Default: c.Default,
		Collation: pgcatalog.CollationName(c.Collation)}
	if c.Generated {
		def.Generated = c.Default
	}
	return def
}

// attach makes a table a partition of t. A new one is given its parent's checks, which any other must have.
func (t *tableEdit) attach(table *schema.Relation, bound *stmt.PartitionBound, isNew bool) error {
	if err := cmp.Or(checkPartitioned(t.rel), t.checkOwned(class{rel: table}), t.checkAttachable(table)); err != nil {
		return err
	}
	for _, con := range t.rel.Constraints {
		own := table.Constraint(con.Name)
		if con.Kind == 'c' && !isNew && (own == nil || own.Check != con.Check) {
			return pgerr.New(pgerr.DatatypeMismatch, `child table is missing constraint "%s"`, con.Name)
		}
	}
	part, err := t.evaluateBound(bound)
	if err != nil {
		return err
	}
	part.Table = table.OID
	t.rel.Partitioning = t.rel.Partitioning.With(part)
	if _, err := schema.NewRouter(t.rel); err != nil {
		return err
	}
	child := t.edit(table)
	child.rel.Parent = t.rel.OID
	if err := t.put(t.rel.Clone(), child.rel.Clone()); err != nil {
		return err
	}
	for _, other := range t.rel.Partitioning.Parts {
		if other.Table == table.OID || other.Default { // The default partition has just lost some keys.
			if err := t.validatePartition(other.Table); err != nil {
				return err
			}
		}
	}
	return child.inherit(t.rel, ruleOIDs(t.rel))
}

func (t *tableEdit) checkAttachable(table *schema.Relation) error {
	switch {
	case !table.Writable():
		return wrongKind(class{rel: table}, stmt.KindTable)
	case table.Parent != 0:
		return pgerr.New(pgerr.WrongObjectType, `"%s" is already a partition`, table.Name)
	case slices.ContainsFunc(t.catalog().PartitionTree(table), func(rel *schema.Relation) bool {
		return rel.OID == t.rel.OID
	}):
		return pgerr.New(pgerr.DuplicateTable, "circular inheritance not allowed")
	case table.Temporary != t.rel.Temporary:
		return pgerr.New(pgerr.WrongObjectType, "a partition and its parent must both be temporary, or neither")
	case len(table.Columns) != len(t.rel.Columns):
		return pgerr.New(pgerr.DatatypeMismatch, `table "%s" does not have the columns of parent "%s"`, table.Name,
			t.rel.Name)
	}
	for i, c := range t.rel.Columns {
		switch at := table.Find(c.Name); {
		case at < 0:
			return pgerr.New(pgerr.DatatypeMismatch, `child table is missing column "%s"`, c.Name)
		case at != i:
			return pgerr.Unsupported("a partition whose columns are in another order than its parent's")
		}
		switch own := table.Columns[i]; {
		case own.Type != c.Type || own.Domain != c.Domain:
			return pgerr.New(pgerr.DatatypeMismatch, `child table "%s" has different type for column "%s"`, table.Name,
				c.Name)
		case c.NotNull && !own.NotNull:
			return pgerr.New(pgerr.DatatypeMismatch, `column "%s" in child table must be marked NOT NULL`, c.Name)
		case own.Generated != c.Generated || c.Generated && own.Default != c.Default:
			return pgerr.New(pgerr.DatatypeMismatch, `column "%s" in child table must be generated as in its parent`,
				c.Name)
		}
	}
	return nil
}

// validatePartition checks the rows beneath a partition. Storing each table again makes its writers learn of the
// new bounds.
func (r *runner) validatePartition(oid types.OID) error {
	return each(r.catalog().PartitionTree(r.catalog().Relation(oid)), func(table *schema.Relation) error {
		if err := r.put(table); err != nil || table.Kind != schema.Table {
			return err
		}
		return dml.ValidatePartition(r.writing(), table)
	})
}

func (t *tableEdit) evaluateBound(bound *stmt.PartitionBound) (part schema.Partition, err error) {
	key := t.rel.Partitioning
	switch {
	case bound.Default:
		return schema.Partition{Default: true}, nil
	case key.Strategy == 'l' && bound.In != nil:
		part.In, err = mapErr(bound.In, func(sql stmt.Expr) (schema.Datum, error) { return t.datum(0, sql) })
		return part, err
	case key.Strategy == 'l' || len(bound.From) != len(key.Columns) || len(bound.To) != len(key.Columns):
		return part, pgerr.New(pgerr.InvalidTableDefinition, "the bounds do not suit the table's partition key")
	}
	part.From, err = t.rangeEnd(bound.From)
	if err == nil {
		part.To, err = t.rangeEnd(bound.To)
	}
	return part, err
}

func (t *tableEdit) rangeEnd(exprs []stmt.Expr) (end []schema.Datum, err error) {
	end = make([]schema.Datum, len(exprs))
	for i, sql := range exprs {
		switch sql {
		case "minvalue":
			end[i].Kind = schema.MinValue
		case "maxvalue":
			end[i].Kind = schema.MaxValue
		default:
			end[i], err = t.datum(i, sql)
		}
		switch {
		case err != nil:
			return nil, err
		case end[i].Kind == schema.NullValue:
			return nil, pgerr.New(pgerr.InvalidObjectDefinition, "cannot specify NULL in range bound")
		case i > 0 && end[i-1].Kind != schema.PlainValue && end[i].Kind != end[i-1].Kind:
			return nil, pgerr.New(pgerr.DatatypeMismatch, "every bound following MINVALUE or MAXVALUE must be the same")
		}
	}
	return end, nil
}

// datum evaluates a bound for one column of the key.
func (t *tableEdit) datum(place int, sql stmt.Expr) (schema.Datum, error) {
	c := &t.rel.Columns[t.rel.Position(t.rel.Partitioning.Columns[place])]
	bound, _, err := sqlplan.BindExpr(t.binding(),
		sqlplan.TableExpr{Kind: sqlplan.DefaultExpr, Table: t.rel, SQL: sql, Column: c})
	if err != nil {
		return schema.Datum{}, err
	}
	compiled, err := eval.Compile(eval.Env{Fn: t.Fn}, bound, nil)
	if err != nil {
		return schema.Datum{}, err
	}
	value, err := compiled.Eval(&vec.Batch{N: 1})
	if err != nil || value.IsNull(0) {
		return schema.Datum{Kind: schema.NullValue}, err
	}
	return schema.Datum{Text: types.ToText(c.Type, value.Get(0), nil)}, nil
}

// detach makes a partition a table of its own, which keeps its indexes and constraints.
func (t *tableEdit) detach(table *schema.Relation) error {
	if err := checkPartitioned(t.rel); err != nil {
		return err
	}
	if table.Parent != t.rel.OID {
		return pgerr.New(pgerr.UndefinedTable, `relation "%s" is not a partition of relation "%s"`, table.Name,
			t.rel.Name)
	}
	t.rel.Partitioning = t.rel.Partitioning.Without(table.OID)
	child := table.Clone()
	child.Parent = 0
	for _, index := range table.AllIndexes() {
		child.Index(index.OID).Parent = 0
	}
	for i := range child.Constraints {
		child.Constraints[i].Parent = 0
	}
	return t.put(t.rel.Clone(), child)
}
