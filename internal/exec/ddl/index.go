package ddl

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/pgcatalog"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/dml"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/types"
)

const maxIndexKeys = 32

func (r *runner) createIndex(s *stmt.CreateIndex) error {
	table, err := r.relation(s.Table)
	if err != nil {
		return err
	}
	if err := r.checkOwned(class{rel: table}); err != nil {
		return err
	}
	if table.Kind != schema.Table && table.Kind != schema.Partitioned {
		return pgerr.New(pgerr.WrongObjectType, `cannot create index on relation "%s"`, table.Name).
			WithDetail("This operation is not supported for %ss.", table.Noun())
	}
	t := r.edit(table)
	if s.Name != "" && t.classTaken(s.Name) {
		return r.skipIf(s.IfNotExists, duplicateRelation(s.Name))
	}
	if err := t.addIndex(s); err != nil {
		return err
	}
	if err := t.save(); err != nil {
		return err
	}
	return t.spread(ruleOIDs(table), s.Only)
}

func (t *tableEdit) addIndex(s *stmt.CreateIndex) (err error) {
	index := schema.Index{OID: t.Txn.NewOID(), Name: s.Name, Unique: s.Unique}
	index.Method, err = indexMethod(s)
	if err != nil {
		return err
	}
	var labels []string
	for _, key := range s.Keys {
		if err := t.addIndexKey(&index, key); err != nil {
			return err
		}
		labels = append(labels, cmp.Or(key.Column, key.Label))
	}
	index.Include, err = t.columnNums(s.Include, "")
	if err != nil {
		return err
	}
	index.Where, err = t.storeIndexExpr(&index, sqlplan.CheckExpr, s.Where)
	if err != nil {
		return err
	}
	if err := t.checkIndexable(&index); err != nil {
		return err
	}
	if index.Name == "" {
		index.Name = chooseName(t.rel.Name, append(labels, s.Include...), "idx", t.classTaken)
	}
	if err := t.checkClasses(&index); err != nil {
		return err
	}
	if index.Unique && (index.Where != "" || slices.Contains(index.Columns, 0)) {
		return t.addComputedKey(index)
	}
	if slices.Contains(index.Columns, 0) {
		t.rel.ExprIndexes = append(t.rel.ExprIndexes, index)
		return nil
	}
	t.rel.Indexes = append(t.rel.Indexes, index)
	if !index.Unique {
		return nil
	}
	return t.validate(func(env dml.Env, table *schema.Relation) error {
		return dml.ValidateUnique(env, table, table.Index(index.OID))
	})
}

// addComputedKey adds a unique index that has an expression or a WHERE clause. Its keys are stored beside the
// rows, so the table is written anew.
func (t *tableEdit) addComputedKey(index schema.Index) error {
	free := schema.FirstHidden
	for _, c := range t.rel.Stored().Columns {
		free = max(free, c.Num+1)
	}
	if int(free)+len(index.Keys) > math.MaxInt16 {
		return pgerr.New(pgerr.ProgramLimitExceeded, `table "%s" has too many unique indexes`, t.rel.Name)
	}
	for i := range index.Keys {
		index.Keys[i].Hidden = free + int16(i)
	}
	if err := t.typeHiddenKeys(&index); err != nil {
		return err
	}
	before := t.rel.Clone()
	t.rel.ExprIndexes = append(t.rel.ExprIndexes, index)
	if t.fresh {
		return nil
	}
	err := t.rewrite(before, nil)
	if e, ok := errors.AsType[*pgerr.Error](err); ok && e.Code == pgerr.UniqueViolation {
		e.Message = fmt.Sprintf(`could not create unique index "%s"`, index.Name)
		e.Detail = strings.Replace(e.Detail, "already exists.", "is duplicated.", 1)
	}
	return err
}

// typeHiddenKeys records the types of a computed key, in the caller's own copy of its index.
func (t *tableEdit) typeHiddenKeys(index *schema.Index) error {
	keyTypes, err := sqlplan.IndexKeyTypes(t.rebinding(t.catalog(), t.rel), t.rel, index)
	if err != nil {
		return err
	}
	index.Keys = slices.Clone(index.Keys)
	for i, keyType := range keyTypes {
		if !keyType.Comparable() || !types.Lookup(keyType.OID).Storable {
			return noOperatorClass(keyType, index)
		}
		index.Keys[i].Type = keyType.Wire().Bare()
	}
	return nil
}

// checkClasses checks the operator classes that an index names, and forgets those that are the default.
func (t *tableEdit) checkClasses(index *schema.Index) error {
	for i := range index.Keys {
		key := &index.Keys[i]
		if key.Class == "" {
			continue
		}
		keyTypes, err := sqlplan.IndexKeyTypes(t.rebinding(t.catalog(), t.rel), t.rel, index)
		if err != nil {
			return err
		}
		key.Class, err = pgcatalog.CheckOperatorClass(key.Class, cmp.Or(index.Method, "btree"), keyTypes[i])
		if err != nil {
			return err
		}
	}
	return nil
}

// indexMethod checks USING. The method is only recorded: every index is built the same way.
func indexMethod(s *stmt.CreateIndex) (string, error) {
	switch s.Method {
	case "", "btree":
		return "", nil
	case "hash", "brin", "gin", "gist", "spgist":
		if s.Unique {
			return "", pgerr.New(pgerr.FeatureNotSupported, `access method "%s" does not support unique indexes`,
				s.Method)
		}
		return s.Method, nil
	}
	return "", pgerr.New(pgerr.UndefinedObject, `access method "%s" does not exist`, s.Method)
}

func (t *tableEdit) addIndexKey(index *schema.Index, key stmt.IndexKey) error {
	expr, err := t.storeIndexExpr(index, sqlplan.IndexExpr, key.Expr)
	nums := []int16{0}
	if key.Expr == "" {
		nums, err = t.columnNums([]string{key.Column}, "")
	}
	index.Columns = append(index.Columns, nums...)
	index.Keys = append(index.Keys, schema.IndexKey{
		Expr: expr, Descending: key.Descending, NullsFirst: key.NullsFirst, Class: key.Class,
	})
	return err
}

func (t *tableEdit) storeIndexExpr(index *schema.Index, kind sqlplan.ExprKind, sql stmt.Expr) (string, error) {
	if sql == "" {
		return "", nil
	}
	stored, err := sqlplan.StoreExpr(t.binding(), sqlplan.TableExpr{Kind: kind, Table: t.rel, SQL: sql})
	if err != nil {
		return "", err
	}
	columns, _ := reads(stored.Depends, t.rel.OID)
	index.Reads = slices.Concat(index.Reads, columns)
	for _, use := range stored.Depends {
		if types.IsUserType(use.Relation) {
			index.Uses = append(index.Uses, use)
		}
	}
	return stored.SQL, nil
}

func (t *tableEdit) checkIndexable(index *schema.Index) error {
	if len(index.Columns)+len(index.Include) > maxIndexKeys {
		return pgerr.New(pgerr.TooManyColumns, "cannot use more than %d columns in an index", maxIndexKeys)
	}
	for _, num := range index.Columns {
		at := t.rel.Position(num)
		if at < 0 {
			continue
		}
		key := t.rel.Columns[at].Type
		searchable := key == types.TSVector && (index.Method == "gin" || index.Method == "gist")
		if !key.Comparable() && !searchable {
			return noOperatorClass(key, index)
		}
	}
	return nil
}

func noOperatorClass(t types.Type, index *schema.Index) error {
	return pgerr.New(pgerr.UndefinedObject, `data type %s has no default operator class for access method "%s"`, t,
		cmp.Or(index.Method, "btree"))
}

// indexUses reports whether an index mentions a column in any way.
func indexUses(index schema.Index, num int16) bool {
	return slices.Contains(slices.Concat(index.Columns, index.Include, index.Reads), num)
}
