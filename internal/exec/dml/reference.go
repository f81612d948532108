package dml

import (
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// reference is a foreign key, with both of its tables open.
type reference struct {
	con                   *schema.Constraint
	child, parent         *table
	childCols, parentCols []int      // Side by side.
	pending               *vec.Batch // Keys that the child has gained and that are not checked yet.
}

func (s *statement) reference(child types.OID, con *schema.Constraint) (_ *reference, err error) {
	r := &reference{con: con}
	r.child, err = s.open(child, storage.RowShare)
	if err != nil {
		return nil, err
	}
	r.parent, err = s.open(con.References, storage.RowShare)
	if err != nil {
		return nil, err
	}
	r.childCols, r.parentCols = r.child.positions(con.Columns), r.parent.positions(con.ReferencedColumns)
	return r, nil
}

// note leaves new keys of the child to checkPending. One with a NULL needs no parent.
func (r *reference) note(keys *vec.Batch) error {
	if slices.ContainsFunc(keys.Cols, (*vec.Vector).HasNulls) {
		var complete []int32
		for row := range keys.N {
			switch n := nulls(keys, row); {
			case n == 0:
				complete = append(complete, int32(row))
			case n < len(keys.Cols) && r.con.MatchFull:
				return &RowError{
					row, r.childError().WithDetail("MATCH FULL does not allow mixing of null and nonnull key values."),
				}
			}
		}
		keys = choose(keys, complete)
	}
	if r.pending == nil {
		r.pending = vec.NewBatch(r.child.typesOf(r.childCols)...)
	}
	r.pending.AppendBatch(keys)
	return r.child.charge(keys.Bytes())
}

func (r *reference) childError() *pgerr.Error {
	return r.child.violation(pgerr.ForeignKeyViolation, r.con.Name,
		`insert or update on table "%s" violates foreign key constraint "%s"`, r.child.rel.Name, r.con.Name)
}

// checkPending checks the noted keys, or leaves that to the end of the transaction.
func (r *reference) checkPending() error {
	pending := r.pending
	r.pending = nil
	if pending == nil {
		return nil
	}
	defer r.child.Eval.Fn.Memory.Shrink(pending.Bytes())
	if r.child.Deferred.waits(r.con) {
		return r.child.Deferred.add(laterCheck{gainedKeys, r.child.rel.OID, r.con.OID, pending})
	}
	return r.checkParents(pending)
}

// checkParents finds and locks the parent of each of the child's keys.
func (r *reference) checkParents(gained *vec.Batch) error {
	return r.child.steps(gained, func(_ int, keys *vec.Batch) error {
		wanted, err := r.asParent(keys)
		if err != nil {
			return err
		}
		found, err := r.findParents(wanted)
		if err != nil {
			return err
		}
		// A later write of the statement may have taken the key from the child again.
		lacking := choose(keys, found.missing(keys.N))
		p := r.child.handle.Latest().Probe(r.childCols, false, lacking.Cols)
		for row := range lacking.N {
			if len(p.Find(row, nil)) > 0 {
				return r.child.quoting(r.childError(), r.childCols, `Key %s is not present in table "%s".`,
					r.child.keyText(r.childCols, lacking, row), r.parent.rel.Name)
			}
		}
		return nil
	})
}

// findParents locks the parent's rows with the given keys, which have its types.
func (r *reference) findParents(keys *vec.Batch) (matches, error) {
	cols := r.parent.positions(r.parent.rel.Index(r.con.Index).Columns)
	order := make([]int, len(cols))
	for i, col := range cols {
		order[i] = slices.Index(r.parentCols, col)
	}
	return r.parent.lockMatches(r.parent.byIndex(cols, project(keys, order)), storage.ForKeyShare)
}

// children returns a finder of the child's rows that reference the given keys of
// the parent. Where the two hold values differently, only the child's convert
// without loss, so its index is of no use.
func (r *reference) children(parents *vec.Batch) (finder, error) {
	parentTypes := r.parent.typesOf(r.parentCols)
	if slices.EqualFunc(r.child.typesOf(r.childCols), parentTypes, alike) {
		return r.child.byIndex(r.childCols, parents), nil
	}
	set, ids := hashtable.New(r.child.Eval.Fn.Memory, parentTypes...), make([]int32, parents.N)
	if err := set.Insert(parents.Cols, ids); err != nil {
		return nil, err
	}
	places := make([]int32, set.Len())
	for place, id := range ids {
		places[id] = int32(place)
	}
	return func(v *storage.View) (matches, error) {
		m := matches{view: v}
		err := r.child.scan(v, r.childCols, func(slots []int32, b *vec.Batch) error {
			b, err := r.asParent(b)
			if err != nil {
				return err
			}
			found := make([]int32, b.N)
			set.Find(b.Cols, found)
			for row, id := range found {
				if id != hashtable.Miss && nulls(b, row) == 0 {
					m.keys, m.slots = append(m.keys, places[id]), append(m.slots, slots[row])
				}
			}
			return nil
		})
		return m, err
	}, nil
}

// alike reports whether values of two types are held and compared in the same way.
func alike(a, b types.Type) bool {
	for _, family := range [][]types.OID{
		{types.Int2.OID, types.Int4.OID, types.Int8.OID},
		{types.Text.OID, types.Varchar.OID, types.Name.OID},
		{types.Float4.OID, types.Float8.OID, types.Probability.OID},
	} {
		if slices.Contains(family, a.OID) && slices.Contains(family, b.OID) {
			return true
		}
	}
	return a.OID == b.OID
}

// asParent converts the child's keys so that they compare with the parent's.
func (r *reference) asParent(keys *vec.Batch) (*vec.Batch, error) {
	from, to := r.child.typesOf(r.childCols), r.parent.typesOf(r.parentCols)
	for i := range to {
		to[i] = to[i].Bare()
		if alike(from[i], to[i]) {
			to[i] = from[i]
		}
	}
	return r.child.convert(keys, from, to)
}

// convert casts b's columns as an assignment does.
func (s *statement) convert(b *vec.Batch, from, to []types.Type) (*vec.Batch, error) {
	if slices.Equal(from, to) {
		return b, nil
	}
	out, cols := &vec.Batch{Cols: slices.Clone(b.Cols), N: b.N}, variables(from)
	for i, col := range cols {
		if from[i] == to[i] {
			continue
		}
		cast, ok := s.Registry.Cast(from[i], to[i], fn.Assignment)
		if !ok {
			return nil, pgerr.New(pgerr.CannotCoerce, "cannot cast type %s to %s", from[i], to[i])
		}
		e, err := eval.Compile(s.Eval, &plan.Call{Fn: cast, Args: []plan.Expr{col}, T: to[i]}, cols)
		if err != nil {
			return nil, err
		}
		out.Cols[i], err = s.evaluate(e, b)
		if err != nil {
			return nil, err
		}
	}
	return out, nil
}
