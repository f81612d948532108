package ddl

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan"
	"github.com/probdb/probdb/internal/sqlplan/stmt"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
)

func (r *runner) drop(s *stmt.Drop) error {
	targets, err := mapErr(s.Objects, r.dropTarget)
	if err != nil {
		return err
	}
	return r.dropTargets(slices.DeleteFunc(targets, func(t target) bool { return t.object == 0 }), s.Cascade)
}

// dropTarget resolves what a DROP names. It is zero if IF EXISTS finds nothing.
func (r *runner) dropTarget(o stmt.Object) (target, error) {
	if !o.Kind.IsClass() {
		found, err := r.ownedObject(o)
		if found == nil {
			return target{}, err
		}
		return target{object: found.ID()}, nil
	}
	c, err := r.findClass(o, o.Kind)
	if c.rel == nil {
		return target{}, err
	}
	if c.kind() != o.Kind {
		return target{}, wrongKind(c, o.Kind).
			WithHint("Use DROP %s to remove %s.", strings.ToUpper(string(c.kind())), withArticle(c.kind()))
	}
	// The owner of a schema may drop whatever is in it.
	cat := r.catalog()
	if c.rel.Kind == schema.Virtual || !cat.ActsAs(r.user(), cat.Namespace(c.rel.Namespace).Owner) {
		if err := r.checkOwned(c); err != nil {
			return target{}, err
		}
	}
	t := target{object: c.rel.OID}
	if c.index != nil {
		t.part, t.member = indexPart, c.index.OID
		if whole := c.index.Parent; whole != 0 {
			return t, r.required(t, target{object: c.rel.Parent, part: indexPart, member: whole})
		}
		if con := constraintOfIndex(c.rel, c.index.OID); con != nil {
			return t, r.required(t, target{object: c.rel.OID, part: constraintPart, member: con.OID})
		}
	} else if r.feedsIdentity(c.rel) {
		return t, r.required(t, target{
			object: c.rel.Sequence.OwnedBy,
			part:   columnPart,
			column: c.rel.Sequence.OwnedByColumn,
		})
	}
	return t, nil
}

// required refuses to drop what is only the implementation of something else.
func (r *runner) required(t, by target) error {
	return pgerr.New(pgerr.DependentObjectsStillExist, "cannot drop %s because %s requires it", r.describe(t),
		r.describe(by)).
		WithHint("You can drop %s instead.", r.describe(by))
}

// dropTargets drops the targets and, if cascade allows, all that depends on them.
func (r *runner) dropTargets(targets []target, cascade bool) error {
	d := newDependencies(r.catalog())
	d.keysOf = func(view *schema.Relation) []types.OID {
		keys, _ := sqlplan.KeysOfView(r.rebinding(d.cat, view), view) // A view that does not bind holds on to no key.
		return keys
	}
	doomed, cascaded := d.closure(targets)
	if err := pgerr.Interrupted(r.ctx); err != nil {
		return err
	}
	lines := make([]string, len(cascaded))
	for i, dep := range cascaded {
		if cascade {
			lines[i] = "drop cascades to " + r.describe(dep.target)
		} else {
			lines[i] = r.describe(dep.target) + " depends on " + r.describe(dep.on)
		}
	}
	switch {
	case len(lines) == 0:
	case !cascade:
		message := "cannot drop desired object(s) because other objects depend on them"
		if len(targets) == 1 {
			message = fmt.Sprintf("cannot drop %s because other objects depend on it", r.describe(targets[0]))
		}
		return pgerr.New(pgerr.DependentObjectsStillExist, "%s", message).WithDetail("%s", listing(lines)).
			WithHint("Use DROP ... CASCADE to drop the dependent objects too.")
	case len(lines) == 1:
		r.notice("%s", lines[0])
	default:
		r.Session.Notice(pgerr.Notice("drop cascades to %d other objects", len(lines)).WithDetail("%s", listing(lines)))
	}
	return remove(r.ctx, r.Txn, doomed)
}

// listing joins the lines of a detail, of which it shows at most a hundred.
func listing(lines []string) string {
	const limit = 100
	if len(lines) > limit {
		lines = append(lines[:limit:limit], fmt.Sprintf("and %d other objects", len(lines)-limit))
	}
	return strings.Join(lines, "\n")
}

func dropQuietly(ctx context.Context, txn *storage.Txn, targets []target) error {
	if len(targets) == 0 {
		return nil
	}
	doomed, _ := newDependencies(txn.Catalog()).closure(targets)
	return remove(ctx, txn, doomed)
}

// remove drops targets that nothing else depends on.
func remove(ctx context.Context, txn *storage.Txn, doomed []target) error {
	var whole []types.OID
	for _, t := range doomed {
		if t.part == wholeObject {
			whole = append(whole, t.object)
		}
	}
	var changed []schema.Object
	copies := map[types.OID]*schema.Relation{}
	copyOf := func(oid types.OID) *schema.Relation {
		if copies[oid] == nil {
			copies[oid] = txn.Catalog().Relation(oid).Clone()
			changed = append(changed, copies[oid])
		}
		return copies[oid]
	}
	for _, t := range doomed {
		switch rel := txn.Catalog().Relation(t.object); {
		case !slices.Contains(whole, t.object):
			removePart(copyOf(t.object), t)
		case t.part == wholeObject && rel != nil && rel.Parent != 0 && !slices.Contains(whole, rel.Parent):
			parent := copyOf(rel.Parent)
			parent.Partitioning = parent.Partitioning.Without(rel.OID)
		}
	}
	if err := txn.Put(ctx, changed...); err != nil {
		return err
	}
	return txn.Delete(ctx, whole...)
}

func removePart(rel *schema.Relation, t target) {
	switch t.part {
	case columnPart:
		rel.Columns = slices.DeleteFunc(rel.Columns, func(c schema.Column) bool { return c.Num == t.column })
	case defaultPart:
		if at := rel.Position(t.column); at >= 0 {
			rel.Columns[at].Default, rel.Columns[at].Uses = "", nil
		}
	case constraintPart:
		rel.Constraints = slices.DeleteFunc(rel.Constraints, func(con schema.Constraint) bool {
			return con.OID == t.member
		})
	case indexPart:
		isTarget := func(index schema.Index) bool { return index.OID == t.member }
		rel.Indexes = slices.DeleteFunc(rel.Indexes, isTarget)
		rel.ExprIndexes = slices.DeleteFunc(rel.ExprIndexes, isTarget)
	case exclusivePart:
		rel.Exclusive = nil
	}
}
