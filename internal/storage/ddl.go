package storage

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// ddlKeys lists objects, by OID, and names, by hash.
type ddlKeys struct {
	changed []uint64
	// annotated relations have changed only in their privileges or comments, which is nothing to their writers.
	annotated []uint64
	used      []uint64 // Something has come to depend on them.
}

func (k *ddlKeys) add(other ddlKeys) {
	k.changed = append(k.changed, other.changed...)
	k.annotated = append(k.annotated, other.annotated...)
	k.used = append(k.used, other.used...)
}

// ddlRecord is a committed change to the catalog. Records link to later ones,
// so those that no snapshot precedes are garbage.
type ddlRecord struct {
	ddlKeys
	next atomic.Pointer[ddlRecord]
}

// lockObject locks an object or a name, and makes sure that the snapshot is
// right about it: that it has not changed since, nor, if the lock is for
// changing it, gained dependents.
func (t *Txn) lockObject(ctx context.Context, key uint64, mode LockMode, noWait bool) error {
	if err := t.lock(ctx, spaceID{}, []uint64{key}, mode, noWait); err != nil {
		return err
	}
	for r := t.now.base.history.next.Load(); r != nil; r = r.next.Load() {
		if slices.Contains(r.changed, key) ||
			mode >= ShareUpdateExclusive && slices.Contains(r.annotated, key) ||
			mode == AccessExclusive && slices.Contains(r.used, key) {
			return t.Conflict()
		}
	}
	return nil
}

// claim locks an object or a name in order to change it.
func (t *Txn) claim(ctx context.Context, key uint64, mode LockMode) error {
	ddl := &t.now.work.ddl
	if mode == ShareUpdateExclusive {
		ddl.annotated = append(ddl.annotated, key)
	} else {
		ddl.changed = append(ddl.changed, key)
	}
	return t.lockObject(ctx, key, mode, false)
}

// NewOID returns an OID that no object has.
func (t *Txn) NewOID() types.OID {
	for {
		oid := types.OID(t.store.nextOID.Add(1) - 1)
		c := t.Catalog()
		if oid >= schema.FirstFreeOID && !types.IsUserType(oid) && c.Object(oid) == nil && c.Parent(oid) == nil {
			return oid
		}
	}
}

// NewTypeOID is NewOID for an enum or a domain.
func (t *Txn) NewTypeOID(domain bool) types.OID {
	for {
		if oid := types.UserTypeOID(t.NewOID(), domain); t.Catalog().Object(oid) == nil {
			return oid
		}
	}
}

// Put creates or replaces objects, taking every lock that this needs. A table's
// rows follow its columns by Num: a new column is NULL, a dropped one goes. A
// column may change its type's kind only while the table is empty, so a rewrite
// is Table, Truncate, Put and a dml.Loader. Put checks no constraint.
func (t *Txn) Put(ctx context.Context, objects ...schema.Object) error {
	for _, o := range objects {
		if err := t.lockDefinition(ctx, o); err != nil {
			return err
		}
		if rel, ok := o.(*schema.Relation); ok {
			if err := t.provide(rel); err != nil {
				return err
			}
		}
		t.now.work.objects = t.now.work.objects.with(o.ID(), o)
		t.now.catalog = t.now.catalog.With(o)
	}
	return nil
}

// lockDefinition locks an object, the names that it takes and what it depends on.
func (t *Txn) lockDefinition(ctx context.Context, o schema.Object) error {
	old, mode := t.Catalog().Object(o.ID()), Exclusive
	if rel, ok := o.(*schema.Relation); ok {
		before, _ := old.(*schema.Relation)
		mode = modeToChange(before, rel)
	} else if typ, ok := o.(*schema.Type); ok && typ.IsDomain() {
		mode = AccessExclusive // A new rule must meet every column of the domain, also one that is being added.
	}
	if err := t.claim(ctx, uint64(o.ID()), mode); err != nil {
		return err
	}
	for _, name := range fresh(namesOf, o, old) {
		if err := t.claim(ctx, xxh3.HashString(name)|1<<63, AccessExclusive); err != nil {
			return err
		}
	}
	// A new foreign key is a new rule for the writers of the table that it references.
	for _, fk := range fresh(foreignKeysOf, o, old) {
		if err := t.claim(ctx, uint64(fk.references), ShareRowExclusive); err != nil {
			return err
		}
	}
	for _, oid := range dependenciesOf(o) {
		if oid == 0 {
			continue
		}
		t.now.work.ddl.used = append(t.now.work.ddl.used, uint64(oid))
		if err := t.lockObject(ctx, uint64(oid), AccessShare, false); err != nil {
			return err
		}
	}
	return nil
}

// modeToChange returns the weakest lock under which a relation can be redefined. New privileges and comments
// wait for nobody who reads or writes it, and a new index waits for no reader, such as a running pg_dump.
func modeToChange(before, after *schema.Relation) LockMode {
	// A caller that stores what is there already, or changes a sequence, is about to do more.
	if before == nil || after.Kind == schema.Sequence || reflect.DeepEqual(before, after) {
		return AccessExclusive
	}
	before, after = withoutAnnotations(before), withoutAnnotations(after)
	if reflect.DeepEqual(before, after) {
		return ShareUpdateExclusive
	}
	after.Indexes = keepFirst(after.Indexes, len(before.Indexes))
	after.ExprIndexes = keepFirst(after.ExprIndexes, len(before.ExprIndexes))
	if reflect.DeepEqual(before, after) {
		return Exclusive
	}
	return AccessExclusive
}

// withoutAnnotations returns a copy of a relation that has no privileges and no comments.
func withoutAnnotations(rel *schema.Relation) *schema.Relation {
	rel = rel.Clone()
	rel.ACL, rel.Comment = nil, ""
	for i := range rel.Columns {
		rel.Columns[i].ACL, rel.Columns[i].Comment = nil, ""
	}
	for i := range rel.Constraints {
		rel.Constraints[i].Comment = ""
	}
	for _, indexes := range []*[]schema.Index{&rel.Indexes, &rel.ExprIndexes} {
		*indexes = keepFirst(*indexes, len(*indexes))
		for i := range *indexes {
			(*indexes)[i].Comment = ""
		}
	}
	return rel
}

// keepFirst returns at most n indexes, and nil for none.
func keepFirst(indexes []schema.Index, n int) []schema.Index {
	return append([]schema.Index(nil), indexes[:min(n, len(indexes))]...)
}

// fresh returns the parts that o has and its old version, if any, lacks.
func fresh[T comparable](parts func(schema.Object) []T, o, old schema.Object) []T {
	had := parts(old)
	return slices.DeleteFunc(parts(o), func(part T) bool { return slices.Contains(had, part) })
}

// namesOf lists what must be unique about an object.
func namesOf(o schema.Object) []string {
	name := func(parts ...any) string { return fmt.Sprintf("%T%v", o, parts) }
	switch o := o.(type) {
	case *schema.Relation:
		names := []string{name(o.Namespace, o.Name)}
		for _, index := range o.AllIndexes() {
			names = append(names, name(o.Namespace, index.Name))
		}
		return names
	case *schema.Type: // A table's row is a type too, so the two share their names.
		return namesOf(&schema.Relation{Namespace: o.Namespace, Name: o.Name})
	case *schema.Namespace:
		return []string{name(o.Database, o.Name)}
	case *schema.Database:
		return []string{name(o.Name)}
	case *schema.Role:
		return []string{name(o.Name)}
	case *schema.Server:
		return []string{name(o.Database, o.Name)}
	case *schema.Extension:
		return []string{name(o.Database, o.Name)}
	case *schema.UserMapping:
		return []string{name(o.Server, o.Role)}
	case *schema.DefaultACL:
		return []string{name(o.Database, o.Role, o.Namespace, o.Kind)}
	}
	return nil
}

type foreignKey struct{ constraint, references types.OID }

func foreignKeysOf(o schema.Object) (keys []foreignKey) {
	if rel, ok := o.(*schema.Relation); ok {
		for _, con := range rel.Constraints {
			if con.Kind == 'f' {
				keys = append(keys, foreignKey{con.OID, con.References})
			}
		}
	}
	return keys
}

// dependenciesOf lists the objects that must exist for o to make sense, and zeros.
func dependenciesOf(o schema.Object) []types.OID {
	oids := []types.OID{o.Home()}
	access := schema.AccessOf(o)
	for _, grant := range slices.Concat(access.ACL, schema.ColumnGrants(o)) {
		oids = append(oids, grant.Grantee)
	}
	switch o := o.(type) {
	case *schema.Relation:
		oids = append(oids, o.Namespace, o.Server, o.Parent)
		for _, use := range o.AllUses() {
			oids = append(oids, use.Relation)
		}
	case *schema.Type:
		oids = append(oids, o.Namespace)
		for _, use := range o.AllUses() {
			oids = append(oids, use.Relation)
		}
	case *schema.Role:
		for _, m := range o.MemberOf {
			oids = append(oids, m.Role)
		}
	case *schema.UserMapping:
		oids = append(oids, o.Server, o.Role)
	case *schema.Extension:
		oids = append(oids, o.Namespace, o.Owner)
	case *schema.DefaultACL:
		oids = append(oids, o.Namespace, o.Role)
	}
	oids = append(oids, access.Owner)
	slices.Sort(oids)
	return slices.Compact(oids)
}

// provide gives a relation that is being put the rows or the counter that it needs.
func (t *Txn) provide(rel *schema.Relation) error {
	if rel.Kind == schema.Sequence && t.counter(rel.OID) == nil {
		t.now.work.counters = t.now.work.counters.with(rel.OID, &counter{last: rel.Sequence.Start})
	}
	if rel.Kind != schema.Table {
		return nil
	}
	l, v := layoutOf(rel), t.now.view(rel.OID, t.now.base)
	switch {
	case v == nil:
		return t.own(rel.OID, newRows(l, firstID))
	case reflect.DeepEqual(l, v.base.layout):
		return nil
	case !(&Handle{t, rel.OID}).Current(v):
		return t.Conflict()
	}
	r := v.committed
	for i, num := range l.nums {
		if at := slices.Index(r.layout.nums, num); at >= 0 && v.Len() > 0 &&
			r.layout.types[at].Kind() != l.types[i].Kind() {
			return pgerr.New(pgerr.InternalError, `column "%s" changes its type without a rewrite`,
				rel.Stored().Columns[i].Name)
		}
	}
	if c := t.now.work.tables.get(rel.OID); c != nil {
		r, _ = c.merged(r, 0)
	}
	return t.own(rel.OID, r.relaid(l))
}

// own replaces a table, which the transaction has locked against all writers.
func (t *Txn) own(oid types.OID, r *rows) error {
	c := newChange(r)
	c.owned, c.extra = true, max(0, r.bytes-t.now.base.tables.get(oid).size())
	return t.setChange(oid, c)
}

// Truncate empties a table. It is a conflict if the snapshot lacks some of its
// rows, so a rewrite that has read them loses none.
func (t *Txn) Truncate(ctx context.Context, oid types.OID) error {
	if err := t.claim(ctx, uint64(oid), AccessExclusive); err != nil {
		return err
	}
	v := t.now.view(oid, t.now.base)
	switch {
	case v == nil:
		return missing(oid)
	case !(&Handle{t, oid}).Current(v):
		return t.Conflict()
	}
	return t.own(oid, newRows(v.base.layout, v.base.next))
}

// Delete drops objects, with their rows.
func (t *Txn) Delete(ctx context.Context, oids ...types.OID) error {
	for _, oid := range oids {
		if err := t.claim(ctx, uint64(oid), AccessExclusive); err != nil {
			return err
		}
	}
	w := &t.now.work
	for _, oid := range oids {
		if err := t.setChange(oid, nil); err != nil {
			return err
		}
		w.objects, w.counters = w.objects.with(oid, nil), w.counters.without(oid)
	}
	t.now.catalog = t.now.catalog.Without(oids...)
	return nil
}
