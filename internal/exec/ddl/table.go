package ddl

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// tableEdit is a relation under construction or alteration. Rel is its own
// copy, and others see changes only after save.
type tableEdit struct {
	*runner
	rel   *schema.Relation
	fresh bool // It is being created, so there are no rows to validate.
}

func (r *runner) edit(rel *schema.Relation) *tableEdit {
	return &tableEdit{runner: r, rel: rel.Clone()}
}

// save stores the relation. If nothing has changed, it only keeps others from changing it.
func (t *tableEdit) save() error {
	if reflect.DeepEqual(t.rel, t.catalog().Relation(t.rel.OID)) {
		return t.Txn.LockTable(t.ctx, t.rel.OID, storage.ShareUpdateExclusive, false)
	}
	return t.put(t.rel.Clone())
}

// reload picks up changes that were stored behind the edit's back.
func (t *tableEdit) reload() { t.rel = t.catalog().Relation(t.rel.OID).Clone() }

// validate saves a new rule and checks it against the rows, if there can be any.
func (t *tableEdit) validate(check func(dml.Env, *schema.Relation) error) error {
	if t.fresh {
		return nil
	}
	if err := t.save(); err != nil || t.rel.Kind != schema.Table {
		return err
	}
	return check(t.writing(), t.catalog().Relation(t.rel.OID))
}

func (r *runner) createTable(s *stmt.CreateTable) error {
	kind := schema.Table
	if s.Server != "" {
		kind = schema.Foreign
	} else if s.PartitionBy != nil {
		kind = schema.Partitioned
	}
	rel, err := r.newRelation(s.NewRelation, kind)
	if rel == nil {
		return err
	}
	t := &tableEdit{runner: r, rel: rel, fresh: true}
	if kind == schema.Foreign {
		if err := t.attachServer(s.Server); err != nil {
			return err
		}
	}
	if s.PartitionOf != nil {
		return t.definePartition(s)
	}
	return t.define(s, s.Elements)
}

// define gives a new table its columns, constraints and parameters, and stores it.
func (t *tableEdit) define(s *stmt.CreateTable, elements []stmt.TableElement) error {
	steps, err := t.declare(elements)
	if err != nil {
		return err
	}
	if err := t.setForeignOptions(s.Options); err != nil {
		return err
	}
	if s.PartitionBy != nil {
		if err := t.partitionBy(s.PartitionBy); err != nil {
			return err
		}
	}
	if err := t.save(); err != nil {
		return err
	}
	if err := each(steps, func(step func() error) error { return step() }); err != nil {
		return err
	}
	if err := t.setParameters(s.With); err != nil {
		return err
	}
	if t.rel.Kind == schema.Partitioned && t.rel.Exclusive != nil { // LIKE has copied the option.
		return t.setExclusive(stmt.Option{})
	}
	if err := t.save(); err != nil {
		return err
	}
	return t.spread(nil, false)
}

// definePartition is define for CREATE TABLE ... PARTITION OF.
func (t *tableEdit) definePartition(s *stmt.CreateTable) error {
	parent, err := t.partitionedTable(s.PartitionOf.Table)
	if err != nil {
		return err
	}
	var elements []stmt.TableElement
	for _, c := range parent.Columns {
		elements = append(elements, inheritedColumn(c))
	}
	if err := t.define(s, append(elements, s.Elements...)); err != nil {
		return err
	}
	if err := each(s.Changes, func(c stmt.Change) error { return t.changeTree(c, false) }); err != nil {
		return err
	}
	return t.edit(parent).attach(t.catalog().Relation(t.rel.OID), s.PartitionOf, true)
}

// declare adds a new table's columns, and returns the steps that need them all:
// defaults, constraints and what LIKE copies besides columns.
func (t *tableEdit) declare(elements []stmt.TableElement) (steps []func() error, err error) {
	var constraints []*stmt.ConstraintDef
	for _, element := range elements {
		switch e := element.(type) {
		case *stmt.ColumnDef:
			err = t.declareColumn(e)
			steps = append(steps, func() error { return t.defineValue(e) })
			constraints = append(constraints, e.Constraints...)
		case *stmt.ConstraintDef:
			constraints = append(constraints, e)
		case *stmt.Like:
			var source *schema.Relation
			source, err = t.declareLike(e)
			steps = append(steps, func() error { return t.defineLike(e, source) })
		}
		if err != nil {
			return nil, err
		}
	}
	return append(steps, func() error { return t.addConstraints(constraints) }), nil
}

func (r *runner) createTableAs(s *stmt.CreateTableAs) (tag string, err error) {
	rel, err := r.newRelation(s.NewRelation, schema.Table)
	if rel == nil {
		return s.Tag(), err
	}
	t := &tableEdit{runner: r, rel: rel, fresh: true}
	if err := t.declareResult(s); err != nil {
		return "", err
	}
	if err := t.setParameters(s.With); err != nil {
		return "", err
	}
	if err := t.save(); err != nil || s.NoData {
		return s.Tag(), err
	}
	loader, err := dml.NewLoader(r.writing(), r.catalog().Relation(rel.OID), nil)
	if err != nil {
		return "", err
	}
	rows := 0
	for _, warning := range sqlplan.Warnings(s.Query, true) {
		r.Session.Notice(warning)
	}
	err = r.Session.Query(s.Query, func(b *vec.Batch) error {
		rows += b.N
		return loader.Append(b)
	})
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("SELECT %d", rows), loader.Finish()
}

// declareResult gives a new table the columns of a query.
func (t *tableEdit) declareResult(s *stmt.CreateTableAs) error {
	if len(s.Columns) > len(s.Query.Fields) {
		return pgerr.New(pgerr.SyntaxError, "too many column names were specified")
	}
	for i, field := range s.Query.Fields {
		if i < len(s.Columns) {
			field.Name = s.Columns[i]
		}
		if err := t.declareField(field); err != nil {
			return err
		}
	}
	if copied := slices.Index(s.Copied, true); copied >= 0 && t.rel.Probability() < 0 {
		name := t.rel.Columns[copied].Name
		t.Session.Notice(pgerr.Notice(`table "%s" is certain: probability column "%s" was copied as double precision`,
			t.rel.Name, name).
			WithHint("To make its rows independent uncertain events, select %s::probability. To keep their "+
				"correlation with the source, create a view.",
				types.QuoteIdent(name)))
	}
	return nil
}

// declareField appends a column that holds a column of a query.
func (t *tableEdit) declareField(f plan.Field) error {
	def := &stmt.ColumnDef{Name: f.Name, Type: f.Type}
	if f.ASCIILetters && f.Type.OID != types.Name.OID {
		def.Collation = "C"
	}
	// A copy of a probability is a plain number, also if its column has a domain.
	if domain := t.catalog().Type(f.Domain); domain != nil && domain.Base == f.Type {
		def.Domain = f.Domain
	}
	if own := t.catalog().Type(cmp.Or(def.Domain, f.Type.Enum())); own != nil {
		if err := t.catalog().Check(t.user(), own, schema.Usage); err != nil {
			return err
		}
	}
	return t.declareColumn(def)
}

func (r *runner) truncate(s *stmt.Truncate) error {
	tables, err := mapErr(s.Tables, r.relation)
	if err != nil {
		return err
	}
	cat := r.catalog()
	for i := 0; i < len(tables); i++ {
		table := tables[i]
		if err := cmp.Or(checkNotSystem(table), requireTable(table),
			cat.Check(r.user(), table, schema.Truncate), r.checkSettled(table, "TRUNCATE")); err != nil {
			return err
		}
		var keys []schema.ForeignKey
		for _, leaf := range cat.Leaves(table) {
			keys = append(keys, cat.ReferencesTo(leaf.OID)...)
		}
		for _, fk := range keys {
			covers := func(rel *schema.Relation) bool { return slices.Contains(cat.PartitionTree(rel), fk.Table) }
			if slices.ContainsFunc(tables, covers) {
				continue
			}
			if !s.Cascade {
				return pgerr.New(pgerr.FeatureNotSupported,
					"cannot truncate a table referenced in a foreign key constraint").
					WithDetail(`Table "%s" references "%s".`, fk.Table.Name, table.Name).
					WithHint(`Truncate table "%s" at the same time, or use TRUNCATE ... CASCADE.`, fk.Table.Name)
			}
			r.notice(`truncate cascades to table "%s"`, fk.Table.Name)
			tables = append(tables, fk.Table)
		}
	}
	return each(tables, func(table *schema.Relation) error {
		err := each(cat.Leaves(table), func(leaf *schema.Relation) error { return r.Txn.Truncate(r.ctx, leaf.OID) })
		if err != nil || !s.RestartIdentity {
			return err
		}
		return each(ownedSequences(cat, table.OID), func(seq *schema.Relation) error {
			if err := cat.CheckOwner(r.user(), seq); err != nil {
				return err
			}
			return r.Txn.RestartSequence(r.ctx, seq.OID, seq.Sequence.Start)
		})
	})
}

func requireTable(rel *schema.Relation) error {
	if !rel.Writable() {
		return wrongKind(class{rel: rel}, stmt.KindTable)
	}
	return nil
}
