package ddl

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// setType is ALTER COLUMN ... TYPE.
func (t *tableEdit) setType(c *schema.Column, change stmt.Change) error {
	if err := t.checkRetypable(c); err != nil {
		return err
	}
	before := t.rel.Clone()
	if err := t.giveType(c, change.Column); err != nil {
		return err
	}
	conversion, err := t.conversion(before, c, change.Expr)
	if err != nil {
		return err
	}
	if err := t.adaptRules(c); err != nil {
		return err
	}
	if err := t.rewrite(before, conversion); err != nil {
		return err
	}
	return t.revalidateKeys(c.Num)
}

func (t *tableEdit) checkRetypable(c *schema.Column) error {
	for _, view := range schema.All[*schema.Relation](t.catalog()) {
		if readsColumn(view.Uses, t.rel.OID, c.Num) {
			return pgerr.New(pgerr.FeatureNotSupported, "cannot alter type of a column used by a view or rule").
				WithDetail(`rule _RETURN on %s %s depends on column "%s"`, view.Noun(),
					types.QuoteIdent(view.Name), c.Name)
		}
	}
	for _, other := range t.rel.Columns {
		if readsColumn(other.Uses, t.rel.OID, c.Num) {
			return pgerr.New(pgerr.FeatureNotSupported, "cannot alter type of a column used by a generated column").
				WithDetail(`Column "%s" is used by generated column "%s".`, c.Name, other.Name)
		}
	}
	return nil
}

// conversion computes one column of a rewritten table from the old row.
type conversion struct {
	position int
	value    *eval.Expr
}

func (t *tableEdit) conversion(before *schema.Relation, c *schema.Column, using stmt.Expr) (*conversion, error) {
	e := sqlplan.TableExpr{Kind: sqlplan.UsingExpr, Table: before, SQL: using, Column: c}
	if using == "" {
		e.SQL = types.QuoteIdent(c.Name)
	} else if !t.rel.Writable() {
		return nil, requireTable(t.rel)
	}
	if t.rel.Kind != schema.Table {
		return nil, nil
	}
	expr, cols, err := sqlplan.BindExpr(t.binding(), e)
	if pgerr.Is(err, pgerr.DatatypeMismatch) && using == "" {
		return nil, pgerr.New(pgerr.DatatypeMismatch, `column "%s" cannot be cast automatically to type %s`, c.Name,
			c.Type.Bare()).
			WithHint(`You might need to specify "USING %s::%s".`, e.SQL, c.Type)
	}
	if err != nil {
		return nil, err
	}
	value, err := eval.Compile(eval.Env{Fn: t.Fn}, expr, cols)
	return &conversion{t.rel.Position(c.Num), value}, err
}

// adaptRules checks that all that mentions a column still makes sense with its new type.
func (t *tableEdit) adaptRules(c *schema.Column) error {
	if err := t.adaptValue(c); err != nil {
		return err
	}
	if len(t.rel.Exclusive) > 0 && t.rel.Probability() < 0 {
		return t.columnIs(pgerr.InvalidTableDefinition, c,
			"must stay a probability while the table's rows are exclusive").
			WithHint("First run ALTER TABLE ... RESET (exclusive).")
	}
	if slices.Contains(t.rel.Exclusive, c.Num) {
		if err := checkExclusiveKey(*c); err != nil {
			return err
		}
	}
	if err := each(t.rel.AllIndexes(), func(index schema.Index) error { return t.checkIndexable(&index) }); err != nil {
		return err
	}
	if err := t.adaptIndexes(); err != nil {
		return err
	}
	env := t.rebinding(t.catalog(), t.rel)
	return mapExprs(t.rel, t.rel, func(e sqlplan.TableExpr) (string, error) {
		stored, err := sqlplan.StoreExpr(env, e)
		if err != nil {
			return "", err
		}
		return stored.SQL, nil
	})
}

// adaptIndexes carries the operator classes and the computed keys over to a column's new type.
func (t *tableEdit) adaptIndexes() error {
	for _, index := range t.rel.AllIndexes() {
		own := t.rel.Index(index.OID)
		own.Keys = slices.Clone(own.Keys)
		if err := t.checkClasses(own); err != nil {
			return err
		}
		if len(own.Keys) > 0 && own.Keys[0].Hidden != 0 {
			if err := t.typeHiddenKeys(own); err != nil {
				return err
			}
		}
	}
	return nil
}

// adaptValue carries a column's default or identity over to its new type.
func (t *tableEdit) adaptValue(c *schema.Column) error {
	if c.Identity != 0 {
		if err := checkIdentityType(c.Type); err != nil {
			return err
		}
		return t.changeSequence(t.catalog().Relation(c.Sequence).Clone(), stmt.SequenceDef{Type: &c.Type}, false)
	}
	err := t.storeDefault(t.rebinding(t.catalog(), t.rel), c, c.Default)
	if pgerr.Is(err, pgerr.DatatypeMismatch) {
		return pgerr.New(pgerr.DatatypeMismatch, `default for column "%s" cannot be cast automatically to type %s`,
			c.Name, c.Type.Bare())
	}
	return err
}

// revalidateKeys checks the foreign keys that reference a retyped column.
func (t *tableEdit) revalidateKeys(num int16) error {
	cat := t.catalog()
	return each(cat.ReferencesTo(t.rel.OID), func(fk schema.ForeignKey) error {
		if !slices.Contains(fk.Constraint.ReferencedColumns, num) {
			return nil
		}
		unchecked := fk.Constraint.NotValid || fk.Table.Kind == schema.Partitioned
		if err := t.checkKeyTypes(fk.Table, fk.Constraint, t.rel); err != nil || unchecked {
			return err
		}
		return dml.ValidateConstraint(t.writing(), fk.Table, fk.Constraint)
	})
}

// checkOwnKeys checks the types of the table's own foreign keys.
func (t *tableEdit) checkOwnKeys() error {
	return each(t.rel.Constraints, func(con schema.Constraint) error {
		switch {
		case con.Kind != 'f':
			return nil
		case con.References == t.rel.OID:
			return t.checkKeyTypes(t.rel, &con, t.rel)
		}
		return t.checkKeyTypes(t.rel, &con, t.catalog().Relation(con.References))
	})
}

// rewrite stores the table anew and loads into it the rows that it had when it
// was described by before. Columns added since then get their defaults.
func (t *tableEdit) rewrite(before *schema.Relation, convert *conversion) error {
	if t.rel.Kind != schema.Table {
		return t.save()
	}
	if err := t.checkOwnKeys(); err != nil {
		return err
	}
	// Storing first locks the table, so that the rows read next are its last.
	if err := t.put(before); err != nil {
		return err
	}
	old, err := t.Txn.Table(before.OID)
	if err != nil {
		return err
	}
	if err := t.Txn.Truncate(t.ctx, before.OID); err != nil {
		return err
	}
	if err := t.save(); err != nil {
		return err
	}
	return t.reloadRows(old, before, convert)
}

func (t *tableEdit) reloadRows(old storage.Table, before *schema.Relation, convert *conversion) error {
	positions := []int{}
	var assigned []int16
	for i, c := range t.rel.Columns {
		if i < len(before.Columns) {
			positions = append(positions, i)
		} else {
			assigned = append(assigned, c.Num)
		}
	}
	if convert != nil {
		assigned = append(assigned, t.rel.Columns[convert.position].Num)
	}
	loader, err := dml.NewLoader(t.writing(assigned...), t.catalog().Relation(t.rel.OID), positions)
	if err != nil {
		return err
	}
	err = scanRows(old, before, func(b *vec.Batch) error {
		if err := pgerr.Interrupted(t.ctx); err != nil {
			return err
		}
		if convert != nil {
			converted, err := convert.value.Eval(b)
			if err != nil {
				return err
			}
			b = &vec.Batch{Cols: slices.Clone(b.Cols), N: b.N}
			b.Cols[convert.position] = converted
		}
		return loader.Append(b)
	})
	if err != nil {
		return err
	}
	return loader.Finish()
}

// scanRows passes all live rows of a table to emit, a batch at a time.
func scanRows(rows storage.Table, table *schema.Relation, emit func(*vec.Batch) error) error {
	b := &vec.Batch{}
	for _, c := range table.Columns {
		b.Cols = append(b.Cols, vec.New(c.Type))
	}
	var slots []int32
	for _, span := range rows.Spans() {
		for from := span.From; from < span.To; from += vec.BatchSize {
			to := min(from+vec.BatchSize, span.To)
			live, all := rows.Live(from, to, nil)
			slots = slots[:0]
			for i := 0; all && i < to-from; i++ {
				slots = append(slots, int32(from+i))
			}
			for _, offset := range live {
				slots = append(slots, int32(from)+offset)
			}
			for i, column := range b.Cols {
				column.Reset(0)
				rows.Gather(i, slots, column)
			}
			b.N = len(slots)
			if err := emit(b); err != nil {
				return err
			}
		}
	}
	return nil
}
