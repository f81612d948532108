package dml

import (
	"cmp"
	"errors"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/storage"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// partitioned is a partitioned table that a statement writes, with all of its partitions open.
type partitioned struct {
	*statement
	rel    *schema.Relation
	leaves []*table
	places map[types.OID]int // Of each in leaves.
	keys   []int             // The columns that any level is partitioned by.
}

func (s *statement) openPartitioned(rel *schema.Relation, removes bool) (*partitioned, error) {
	p := &partitioned{statement: s, rel: rel, places: map[types.OID]int{}}
	for _, member := range s.Txn.Catalog().PartitionTree(rel) {
		if member.Kind == schema.Partitioned {
			if err := s.Txn.LockTable(s.ctx, member.OID, storage.RowExclusive, false); err != nil {
				return nil, err
			}
			for _, num := range member.Partitioning.Columns {
				p.keys = append(p.keys, member.Position(num))
			}
			continue
		}
		t, err := s.openForWrite(member.OID, removes)
		if err != nil {
			return nil, err
		}
		t.named = rel
		p.places[member.OID], p.leaves = len(p.leaves), append(p.leaves, t)
	}
	return p, nil
}

// partitionOf returns the table directly beneath a partitioned one that takes a row, or 0.
func (s *statement) partitionOf(rel *schema.Relation, b *vec.Batch, row int) (_ types.OID, err error) {
	if s.routers[rel] == nil {
		s.routers[rel], err = schema.NewRouter(rel)
		if err != nil {
			return 0, err
		}
	}
	return s.routers[rel].Find(func(at int) types.Value { return b.Cols[at].Get(row) }), nil
}

// checkPartition checks that rows belong in the table, if it is a partition.
func (t *table) checkPartition(b *vec.Batch) error {
	cat := t.Txn.Catalog()
	for rel := t.declared; rel.Parent != 0; rel = cat.Relation(rel.Parent) {
		parent := cat.Relation(rel.Parent)
		for row := range b.N {
			found, err := t.partitionOf(parent, b, row)
			if err != nil {
				return err
			}
			if found != rel.OID {
				e := t.violation(pgerr.CheckViolation, "", `new row for relation "%s" violates partition constraint`,
					t.rel.Name)
				return &RowError{row, t.quotingRow(e, b, row)}
			}
		}
	}
	return nil
}

// ValidatePartition checks that the rows of a table belong in it, under the bounds that have just been Put.
func ValidatePartition(env Env, table *schema.Relation) error {
	t, err := inspect(env, table)
	if err != nil {
		return err
	}
	err = t.each(t.columns(), t.checkPartition)
	if _, broken := errors.AsType[*RowError](err); broken {
		return t.violation(pgerr.CheckViolation, "", `partition constraint of relation "%s" is violated by some row`,
			table.Name)
	}
	return err
}

// route returns, for each of leaves, the rows that belong in it.
func (p *partitioned) route(b *vec.Batch) ([][]int32, error) {
	groups, cat := make([][]int32, len(p.leaves)), p.Txn.Catalog()
	return groups, p.steps(b, func(from int, part *vec.Batch) error {
		for row := range part.N {
			rel := p.rel
			for rel.Kind == schema.Partitioned {
				found, err := p.partitionOf(rel, part, row)
				if err != nil {
					return err
				}
				if found == 0 {
					return &RowError{row, p.homeless(rel, part, row)}
				}
				rel = cat.Relation(found)
			}
			at := p.places[rel.OID]
			groups[at] = append(groups[at], int32(from+row))
		}
		return nil
	})
}

func (p *partitioned) homeless(rel *schema.Relation, b *vec.Batch, row int) error {
	t := &table{statement: p.statement, declared: rel, rel: rel, named: p.rel}
	cols := t.positions(rel.Partitioning.Columns)
	e := t.violation(pgerr.CheckViolation, "", `no partition of relation "%s" found for row`, rel.Name)
	return t.quoting(e, cols, "Partition key of the failing row contains (%s) = (%s).", t.columnList(cols),
		t.rowText(cols, project(b, cols), row))
}

// outcome gathers what the partitions have written.
type outcome struct {
	parts []*vec.Batch
	from  []int32
}

// add takes what was written for some rows of the input.
func (o *outcome) add(w *exec.Written, width int, rows []int32) {
	o.parts = append(o.parts, &vec.Batch{Cols: w.Rows.Cols[:width], N: w.Rows.N})
	if w.From != nil {
		rows = at(rows, w.From)
	}
	o.from = append(o.from, rows[:w.Rows.N]...)
}

func (p *partitioned) write(in *exec.Write) (_ *exec.Written, err error) {
	empty := (&table{rel: p.rel}).typesOf(count[int](len(p.rel.Columns)))
	out := &outcome{parts: []*vec.Batch{vec.NewBatch(empty...)}}
	input := &vec.Batch{Cols: in.Row, N: in.N}
	if err := p.charge(16 * int64(in.N) * int64(len(empty)+1)); err != nil {
		return nil, err
	}
	if in.Node.Kind == plan.Insert {
		err = p.insert(in.Node, input, count[int32](in.N), out)
	} else {
		err = p.change(in, out)
	}
	if err != nil {
		return nil, err
	}
	return interleave(out.parts, out.from), nil
}

// insert writes rows, each of which comes from the input's row with the number in from.
func (p *partitioned) insert(n *plan.Modify, rows *vec.Batch, from []int32, out *outcome) error {
	groups, err := p.route(rows)
	for i := 0; i < len(groups) && err == nil; i++ {
		if len(groups[i]) == 0 {
			continue
		}
		own := *n
		own.Conflict, err = p.conflictIn(p.leaves[i], n.Conflict)
		if err != nil {
			return err
		}
		var w *exec.Written
		w, err = p.leaves[i].write(&exec.Write{Node: &own, N: len(groups[i]), Row: choose(rows, groups[i]).Cols})
		if err == nil {
			out.add(w, len(p.rel.Columns), at(from, groups[i]))
		}
	}
	return err
}

// conflictIn returns an ON CONFLICT clause with the partition's own part of its arbiter.
func (p *partitioned) conflictIn(t *table, c *plan.OnConflict) (*plan.OnConflict, error) {
	if c == nil || c.Index == 0 {
		return c, nil
	}
	cat := p.Txn.Catalog()
	for _, index := range t.rel.Indexes {
		for above := index.Parent; above != 0; above = cat.Parent(above).Index(above).Parent {
			if above == c.Index {
				own := *c
				own.Index = index.OID
				return &own, nil
			}
		}
	}
	return nil, pgerr.New(pgerr.InvalidColumnReference,
		`partition "%s" has no unique index matching the ON CONFLICT specification`, t.rel.Name)
}

// change is UPDATE or DELETE. A row whose new key belongs elsewhere is deleted, and inserted there.
func (p *partitioned) change(in *exec.Write, out *outcome) error {
	groups := make([][]int32, len(p.leaves))
	for row, oid := range in.Partitions {
		place := p.places[types.OID(oid)]
		groups[place] = append(groups[place], int32(row))
	}
	assigned := func(col int) bool { return in.Row[col] != nil }
	mayMove := in.Node.Kind == plan.Update && slices.ContainsFunc(p.keys, assigned)
	moved := &outcome{parts: out.parts[:1:1]}
	for i, rows := range groups {
		if len(rows) == 0 {
			continue
		}
		part := &exec.Write{Node: in.Node, N: len(rows), RowIDs: at(in.RowIDs, rows), Returning: true,
			Row: choose(&vec.Batch{Cols: in.Row, N: in.N}, rows).Cols}
		if mayMove {
			if err := p.updateOrEvict(i, part, rows, out, moved); err != nil {
				return err
			}
			continue
		}
		w, err := p.leaves[i].change(part)
		if err != nil {
			return err
		}
		out.add(w, len(p.rel.Columns), rows)
	}
	arrivals := interleave(moved.parts, moved.from)
	return p.insert(&plan.Modify{Kind: plan.Insert, Table: p.rel}, arrivals.Rows, arrivals.From, out)
}

// updateOrEvict updates the rows that stay in one partition, and deletes the others, whose new values go to moved.
func (p *partitioned) updateOrEvict(place int, in *exec.Write, rows []int32, out, moved *outcome) error {
	t, width := p.leaves[place], len(p.rel.Columns)
	v, slots, from, err := t.lockTargets(in, storage.ForUpdate)
	if err != nil {
		return err
	}
	values := choose(&vec.Batch{Cols: in.Row, N: in.N}, from)
	next, err := t.fetch(v, slots, count[int](width))
	if err != nil {
		return err
	}
	for col, value := range values.Cols {
		next.Cols[col] = cmp.Or(value, next.Cols[col])
	}
	groups, err := p.route(next)
	if err != nil {
		return err
	}
	staying := groups[place]
	groups[place] = nil
	leaving := slices.Sorted(slices.Values(slices.Concat(groups...)))
	updated, err := t.update(v, at(slots, staying), choose(values, staying).Cols)
	if err != nil {
		return err
	}
	out.add(&exec.Written{Rows: updated, From: at(from, staying)}, width, rows)
	moved.add(&exec.Written{Rows: gather(next, leaving), From: at(from, leaving)}, width, rows)
	_, err = t.delete(v, at(slots, leaving), false)
	return err
}

// load is Loader.Append, for rows that have all of the table's columns.
func (p *partitioned) load(rows *vec.Batch) error {
	groups, err := p.route(rows)
	if err != nil {
		return err
	}
	for i, group := range groups {
		if len(group) == 0 {
			continue
		}
		t := p.leaves[i]
		own, err := t.widened(choose(rows, group).Cols, len(group))
		if err == nil {
			err = t.load(own)
		}
		if bad, ok := errors.AsType[*RowError](err); ok {
			bad.Row = int(group[bad.Row])
		}
		if err != nil {
			return err
		}
	}
	return nil
}
