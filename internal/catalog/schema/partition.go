package schema

import (
	"cmp"
	"slices"
	"sort"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

// Partitioning says how a partitioned table's rows are spread over other tables. Those have the same columns, in
// the same order. It is never changed once it is stored.
type Partitioning struct {
	Strategy byte // 'r' (range) or 'l' (list).
	Columns  []int16
	Parts    []Partition
}

// Partition is one table of a Partitioning, with the keys that it takes.
type Partition struct {
	Table    types.OID
	Default  bool    // It takes the keys that no other does.
	From, To []Datum // A range, without its upper end.
	In       []Datum // A list.
}

// Datum is a value in a partition's bounds.
type Datum struct {
	Kind DatumKind
	Text string // In the type's text format, under the default settings.
}

// DatumKind tells a value from what else can stand in a bound. The first three are in their order.
type DatumKind int8

// The kinds of Datum.
const (
	MinValue DatumKind = iota - 1
	PlainValue
	MaxValue
	NullValue
)

// Part returns the bounds of one of the partitions.
func (p *Partitioning) Part(table types.OID) Partition {
	return p.Parts[slices.IndexFunc(p.Parts, func(part Partition) bool { return part.Table == table })]
}

// With returns a copy that has one more partition.
func (p *Partitioning) With(part Partition) *Partitioning {
	return &Partitioning{p.Strategy, p.Columns, append(slices.Clone(p.Parts), part)}
}

// Without returns a copy that lacks a partition.
func (p *Partitioning) Without(table types.OID) *Partitioning {
	parts := slices.DeleteFunc(slices.Clone(p.Parts), func(part Partition) bool { return part.Table == table })
	return &Partitioning{p.Strategy, p.Columns, parts}
}

// Partitions lists the tables directly beneath a partitioned table. Any other relation has none.
func (c *Catalog) Partitions(rel *Relation) (tables []*Relation) {
	if rel.Partitioning != nil {
		for _, part := range rel.Partitioning.Parts {
			tables = append(tables, c.Relation(part.Table))
		}
	}
	return tables
}

// PartitionTree lists a table and all that lie beneath it, each after its parent.
func (c *Catalog) PartitionTree(rel *Relation) []*Relation {
	tree := []*Relation{rel}
	for i := 0; i < len(tree); i++ {
		tree = append(tree, c.Partitions(tree[i])...)
	}
	return tree
}

// Leaves lists the tables that hold a table's rows: its lowest partitions, or else itself.
func (c *Catalog) Leaves(rel *Relation) []*Relation {
	return slices.DeleteFunc(c.PartitionTree(rel), func(rel *Relation) bool { return rel.Kind == Partitioned })
}

// Router finds the partition of a key.
type Router struct {
	Positions      []int // Of the key's columns.
	keyTypes       []types.Type
	isList         bool
	spans          []span // In order.
	null, fallback types.OID
}

// span is a range of keys or, in a list, the one key low.
type span struct {
	low, high []limit
	table     types.OID
}

type limit struct {
	kind  DatumKind
	value types.Value
}

// NewRouter reads the bounds of a table's partitions. It refuses ranges that are empty, and bounds that overlap.
func NewRouter(rel *Relation) (_ *Router, err error) {
	r := &Router{isList: rel.Partitioning.Strategy == 'l'}
	for _, num := range rel.Partitioning.Columns {
		at := rel.Position(num)
		r.Positions, r.keyTypes = append(r.Positions, at), append(r.keyTypes, rel.Columns[at].Type.Bare())
	}
	for _, part := range rel.Partitioning.Parts {
		if err := r.add(part); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(r.spans, func(a, b span) int { return r.compare(a.low, b.low) })
	for i := 1; i < len(r.spans); i++ {
		if before, s := r.spans[i-1], r.spans[i]; before.table != s.table && r.holds(before, s.low) {
			return nil, overlap()
		}
	}
	return r, nil
}

func overlap() error {
	return pgerr.New(pgerr.InvalidObjectDefinition, "the partition would overlap another partition")
}

func (r *Router) add(part Partition) error {
	claim := func(holder *types.OID) error {
		if *holder != 0 && *holder != part.Table {
			return overlap()
		}
		*holder = part.Table
		return nil
	}
	addSpan := func(from, to []Datum) error {
		low, lowErr := r.parse(from)
		high, highErr := r.parse(to)
		r.spans = append(r.spans, span{low, high, part.Table})
		if err := cmp.Or(lowErr, highErr); err != nil || r.isList || r.compare(low, high) < 0 {
			return err
		}
		return pgerr.New(pgerr.InvalidObjectDefinition, "empty range bound specified for partition")
	}
	switch {
	case part.Default:
		return claim(&r.fallback)
	case !r.isList:
		return addSpan(part.From, part.To)
	}
	for _, d := range part.In {
		var err error
		if d.Kind == NullValue {
			err = claim(&r.null)
		} else {
			err = addSpan([]Datum{d}, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Router) parse(datums []Datum) (limits []limit, err error) {
	limits = make([]limit, len(datums))
	for i, d := range datums {
		limits[i].kind = d.Kind
		if d.Kind == PlainValue && err == nil {
			limits[i].value, err = types.Parse(r.keyTypes[i], d.Text, nil)
		}
	}
	return limits, err
}

func (r *Router) compare(a, b []limit) int {
	for i, t := range r.keyTypes {
		if a[i].kind != PlainValue || b[i].kind != PlainValue {
			return cmp.Compare(a[i].kind, b[i].kind)
		}
		if order := types.Compare(t, a[i].value, b[i].value); order != 0 {
			return order
		}
	}
	return 0
}

// holds reports whether a span has a key that is not below it.
func (r *Router) holds(s span, key []limit) bool {
	if r.isList {
		return r.compare(key, s.low) == 0
	}
	return r.compare(key, s.high) < 0
}

// Find returns the partition of the row whose columns value gives by position, or 0 if it has none.
func (r *Router) Find(value func(position int) types.Value) types.OID {
	key := make([]limit, len(r.Positions))
	for i, at := range r.Positions {
		key[i].value = value(at)
		if key[i].value == nil {
			return cmp.Or(r.null, r.fallback)
		}
	}
	above := sort.Search(len(r.spans), func(i int) bool { return r.compare(r.spans[i].low, key) > 0 })
	if above > 0 && r.holds(r.spans[above-1], key) {
		return r.spans[above-1].table
	}
	return r.fallback
}
