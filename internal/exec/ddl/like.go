package ddl

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

// declareLike copies the columns of a LIKE clause's source, which it returns.
func (t *tableEdit) declareLike(like *stmt.Like) (*schema.Relation, error) {
	source, err := t.relation(like.Source)
	if err != nil {
		return nil, err
	}
	if source.Kind == schema.Sequence {
		return nil, pgerr.New(pgerr.WrongObjectType, `relation "%s" is invalid in LIKE clause`, source.Name)
	}
	if err := t.catalog().Check(t.user(), source, schema.Select); err != nil {
		return nil, err
	}
	return source, each(source.Columns, func(c schema.Column) error {
		def := &stmt.ColumnDef{Name: c.Name, Type: c.Type, Domain: c.Domain, NotNull: c.NotNull}
		if err := t.declareColumn(def); err != nil {
			return err
		}
		added := &t.rel.Columns[len(t.rel.Columns)-1]
		added.Collation, added.Generated = c.Collation, c.Generated && like.Generated
		if like.Comments {
			added.Comment = c.Comment
		}
		return nil
	})
}

// defineLike copies whatever else a LIKE clause includes.
func (t *tableEdit) defineLike(like *stmt.Like, source *schema.Relation) error {
	if err := each(source.Columns, func(c schema.Column) error { return t.defineValue(t.valueLike(like, c)) }); err !=
		nil {
		return err
	}
	if len(source.Exclusive) > 0 && like.Constraints {
		t.rel.Exclusive, _ = t.columnNums(source.ColumnNames(source.Exclusive), "")
	} else if len(source.Exclusive) > 0 {
		t.Session.Notice(pgerr.Notice(`the exclusive option of "%s" was not copied`, source.Name).
			WithHint("Add INCLUDING CONSTRAINTS to copy it."))
	}
	for _, con := range source.Constraints {
		if con.Kind == 'c' && like.Constraints {
			if err := t.addConstraint(&stmt.ConstraintDef{Kind: 'c', Name: con.Name, Check: con.Check}); err != nil {
				return err
			}
		}
	}
	if !like.Indexes {
		return nil
	}
	return each(source.AllIndexes(), func(index schema.Index) error { return t.copyIndex(source, index) })
}

// valueLike declares the default, generation or identity that a column takes from c.
func (t *tableEdit) valueLike(like *stmt.Like, c schema.Column) *stmt.ColumnDef {
	def := &stmt.ColumnDef{Name: c.Name}
	switch {
	case c.Generated && like.Generated:
		def.Generated = c.Default
	case c.Identity != 0 && like.Identity:
		def.Identity = &stmt.Identity{When: c.Identity}
		def.Identity.Options = optionsOf(t.catalog().Relation(c.Sequence).Sequence)
	case !c.Generated && like.Defaults:
		def.Default = c.Default
	}
	return def
}

func (t *tableEdit) copyIndex(source *schema.Relation, index schema.Index) error {
	columns, include := source.ColumnNames(index.Columns), source.ColumnNames(index.Include)
	if con := constraintOfIndex(source, index.OID); con != nil {
		return t.addConstraint(&stmt.ConstraintDef{Kind: con.Kind, Columns: columns, Include: include,
			Deferrable: con.Deferrable, Deferred: con.Deferred})
	}
	s := &stmt.CreateIndex{Method: index.Method, Include: include, Where: index.Where, Unique: index.Unique}
	for i, name := range columns {
		key := stmt.IndexKey{Column: name, Label: "expr"}
		if len(index.Keys) > 0 {
			key.Expr = index.Keys[i].Expr
			key.Class = index.Keys[i].Class
			key.Descending = index.Keys[i].Descending
			key.NullsFirst = index.Keys[i].NullsFirst
		}
		s.Keys = append(s.Keys, key)
	}
	return t.addIndex(s)
}

// constraintOfIndex returns the primary key or unique constraint that an index enforces, or nil.
func constraintOfIndex(table *schema.Relation, index types.OID) *schema.Constraint {
	i := slices.IndexFunc(table.Constraints, func(con schema.Constraint) bool {
		return con.Kind != 'f' && con.Index == index
	})
	if i < 0 {
		return nil
	}
	return &table.Constraints[i]
}
