// Package schema is the metadata of databases, relations and roles.
//
// Its objects are plain data that storage saves through Encode. One that has been
// published is never changed: DDL stores a changed copy. Expressions and view
// bodies are kept as SQL text that means the same under any search_path.
package schema

import (
	"cmp"
	"maps"
	"slices"

	"github.com/probdb/probdb/internal/types"
)

// Kind is what a relation is, by pg_class.relkind's letters where it has one.
type Kind byte

// The kinds of relation.
const (
	Table       Kind = 'r'
	Partitioned Kind = 'p' // It has no rows of its own.
	View        Kind = 'v'
	Sequence    Kind = 'S'
	Foreign     Kind = 'f'
	Virtual     Kind = 'x' // Computed on demand by the system catalog.
)

// Relation is a table, view, sequence or foreign table.
type Relation struct {
	OID       types.OID
	Database  types.OID // 0 for a system relation, which every database has.
	Namespace types.OID
	Name      string
	Kind      Kind
	Owner     types.OID
	Temporary bool
	Columns   []Column
	LastNum   int16 // The highest column number ever given out.
	RowType   types.OID
	ACL       ACL
	Comment   string
	OnCommit  OnCommit // Of a temporary table.
	Unlogged  bool     // As declared. It is stored like any other table.
	Settings  []string // Storage parameters as "name=value", except exclusive.

	Exclusive   []int16 // Column numbers that key the blocks of alternatives.
	Indexes     []Index
	Constraints []Constraint
	// ExprIndexes are the indexes that have an expression among their keys, and the unique ones that have a
	// WHERE clause. No query uses them. The unique ones are enforced through Stored; the rest are only recorded.
	ExprIndexes []Index

	Sequence *SequenceOptions // Of a sequence.

	Partitioning *Partitioning // Of a partitioned table.
	Parent       types.OID     // The table that it is a partition of, or 0.

	ViewSQL string       // Of a view, also a materialised one.
	Uses    []Dependency // What ViewSQL reads.
	// Materialized marks a materialised view. Its Kind is Table, since it is stored
	// and read as one, but only REFRESH writes it.
	Materialized    bool
	Unpopulated     bool              // It was created or last refreshed WITH NO DATA.
	Lineage         *Lineage          // Of a materialised view whose rows are uncertain.
	SecurityBarrier bool              // A reader's conditions must not see the rows that the view leaves out.
	SecurityInvoker bool              // The view reads with its reader's privileges, not its owner's.
	CheckOption     string            // "local", "cascaded" or empty.
	Server          types.OID         // Of a foreign table.
	Options         map[string]string // Of a foreign table.
}

// Lineage is the rows that a materialised view has in any world, with their lineage. It is never changed.
type Lineage struct {
	Tables  []types.OID // The stored tables beneath the view.
	Rows    int64
	Data    []byte // As package exec/kept encodes it.
	Failure string // Why there is no Data, if there is none.
}

// OnCommit is what happens to a temporary table when a transaction commits.
type OnCommit byte

// The choices of ON COMMIT.
const (
	PreserveRows OnCommit = iota
	DeleteRows
	DropTable
)

// Dependency names a relation, and the columns of it, that stored SQL mentions. It may also name a Type.
type Dependency struct {
	Relation types.OID
	Columns  []int16
}

// SequenceOptions define a sequence. Its current value is storage's.
type SequenceOptions struct {
	Type                              types.Type
	Start, Increment, Min, Max, Cache int64
	Cycle                             bool
	OwnedBy                           types.OID // The table that it is dropped with, or 0.
	OwnedByColumn                     int16
}

// Column is a column of a relation. Code addresses it by its position in
// Relation.Columns; metadata refers to it by Num, which never changes.
type Column struct {
	Num       int16 // pg_attribute.attnum
	Name      string
	Type      types.Type
	Domain    types.OID // The domain that it is declared with, whose base is Type; or 0.
	NotNull   bool
	Default   string // SQL, or empty.
	Identity  byte   // 'a' (always), 'd' (by default) or 0.
	Generated bool   // Default computes the column from the others.

	// Sequence feeds an identity column, whose Default is empty.
	Sequence  types.OID
	Uses      []Dependency      // What Default mentions.
	Collation types.OID         // As declared, or 0. Text always sorts bytewise.
	Options   map[string]string // Of a foreign table's column.
	ACL       ACL               // Privileges on this column alone, which add to the relation's.
	Comment   string
}

// Index is an index on columns. Primary and unique keys each have one.
type Index struct {
	OID     types.OID
	Name    string
	Columns []int16
	Unique  bool
	// Deferrable marks the index of a deferrable key. It is not Unique, since a query may meet duplicates.
	Deferrable bool
	Parent     types.OID // The index of the partitioned table that it is a part of, or 0.

	Method  string     // As declared. Empty means btree.
	Keys    []IndexKey // Beside Columns, or empty if all have the defaults.
	Include []int16
	Where   string       // SQL. Unless the index is unique, every row is indexed all the same.
	Reads   []int16      // The columns that Where and the keys' expressions mention.
	Uses    []Dependency // The types that they mention.
	Comment string
}

// IndexKey is how one key of an index was declared.
type IndexKey struct {
	Expr       string // SQL. Its entry in Index.Columns is 0.
	Descending bool
	NullsFirst bool
	Class      string // The operator class, or empty for the default.
	// Hidden and Type are those of the column that holds the key, for a unique one of ExprIndexes.
	Hidden int16
	Type   types.Type
}

// FirstHidden is the lowest number of a hidden column. No declared column reaches it.
const FirstHidden int16 = 10000

// Stored returns the table as it is stored and written. Each unique index of ExprIndexes is there an ordinary one,
// on generated columns that follow the declared ones. They are NULL in the rows that its WHERE clause leaves out.
func (r *Relation) Stored() *Relation {
	if !slices.ContainsFunc(r.ExprIndexes, func(index Index) bool { return index.Unique }) {
		return r
	}
	stored := r.Clone()
	stored.ExprIndexes = nil
	for _, index := range r.ExprIndexes {
		if !index.Unique {
			continue
		}
		names := r.ColumnNames(index.Columns)
		index.Reads, index.Columns = slices.Concat(index.Reads, index.Columns), nil
		for i, key := range index.Keys {
			name := cmp.Or(key.Expr, types.QuoteIdent(names[i]))
			hidden := Column{Num: key.Hidden, Name: name, Type: key.Type, Generated: true}
			stored.Columns = append(stored.Columns, hidden)
			index.Columns = append(index.Columns, key.Hidden)
		}
		stored.Indexes = append(stored.Indexes, index)
	}
	return stored
}

// Constraint is a primary key, unique, check or foreign key constraint.
type Constraint struct {
	OID     types.OID
	Name    string
	Kind    byte // 'p', 'u', 'c' or 'f', as in pg_constraint.
	Columns []int16
	Index   types.OID // Its own index, or for a foreign key the referenced one.
	Check   string    // SQL.

	References         types.OID
	ReferencedColumns  []int16
	OnDelete, OnUpdate byte // 'a', 'r', 'c', 'n' or 'd', as in pg_constraint.
	MatchFull          bool
	Deferrable         bool
	Deferred           bool // INITIALLY DEFERRED

	Uses     []Dependency // What Check mentions.
	Parent   types.OID    // The constraint of the partitioned table that it is a part of, or 0.
	NotValid bool         // Rows older than the constraint may break it.
	Comment  string
}

// Position returns the place in Columns of the column numbered num, or -1.
func (r *Relation) Position(num int16) int {
	for i := range r.Columns {
		if r.Columns[i].Num == num {
			return i
		}
	}
	return -1
}

// Probability returns the position of the probability column, or -1 if the
// relation is certain.
func (r *Relation) Probability() int {
	if r.HasQuery() {
		return -1
	}
	for i := range r.Columns {
		if r.Columns[i].Type.OID == types.Probability.OID {
			return i
		}
	}
	return -1
}

// HasQuery reports whether the relation is a view, materialised or not.
func (r *Relation) HasQuery() bool { return r.Kind == View || r.Materialized }

// Writable reports whether the relation is a table that statements may write.
func (r *Relation) Writable() bool {
	return r.Kind == Table && !r.Materialized || r.Kind == Partitioned
}

// Find returns the position of the column with the given name, or -1.
func (r *Relation) Find(name string) int {
	return slices.IndexFunc(r.Columns, func(c Column) bool { return c.Name == name })
}

// ColumnNames returns the names of the columns with the given numbers.
func (r *Relation) ColumnNames(nums []int16) []string {
	names := make([]string, len(nums))
	for i, num := range nums {
		if at := r.Position(num); at >= 0 {
			names[i] = r.Columns[at].Name
		}
	}
	return names
}

// Nums returns the numbers of the columns at the given positions.
func (r *Relation) Nums(positions []int) []int16 {
	nums := make([]int16, len(positions))
	for i, at := range positions {
		nums[i] = r.Columns[at].Num
	}
	return nums
}

// AllIndexes returns Indexes followed by ExprIndexes.
func (r *Relation) AllIndexes() []Index { return slices.Concat(r.Indexes, r.ExprIndexes) }

// Index returns the index with the given OID, or nil.
func (r *Relation) Index(oid types.OID) *Index {
	for _, list := range [][]Index{r.Indexes, r.ExprIndexes} {
		for i := range list {
			if list[i].OID == oid {
				return &list[i]
			}
		}
	}
	return nil
}

// Constraint returns the constraint with the given name, or nil.
func (r *Relation) Constraint(name string) *Constraint {
	for i := range r.Constraints {
		if r.Constraints[i].Name == name {
			return &r.Constraints[i]
		}
	}
	return nil
}

// PrimaryKey returns the primary key constraint, or nil.
func (r *Relation) PrimaryKey() *Constraint {
	for i := range r.Constraints {
		if r.Constraints[i].Kind == 'p' {
			return &r.Constraints[i]
		}
	}
	return nil
}

// Clone returns a copy whose fields, and the elements of whose slices, may be
// assigned to. Slices and maps nested deeper are still shared.
func (r *Relation) Clone() *Relation {
	c := *r
	c.Columns, c.Constraints = slices.Clone(r.Columns), slices.Clone(r.Constraints)
	c.Indexes, c.ExprIndexes = slices.Clone(r.Indexes), slices.Clone(r.ExprIndexes)
	c.Exclusive, c.Settings, c.Uses = slices.Clone(r.Exclusive), slices.Clone(r.Settings), slices.Clone(r.Uses)
	c.ACL, c.Options = slices.Clone(r.ACL), maps.Clone(r.Options)
	if r.Sequence != nil {
		options := *r.Sequence
		c.Sequence = &options
	}
	return &c
}

// Noun is the word that messages use for the relation.
func (r *Relation) Noun() string {
	if r.Materialized {
		return "materialized view"
	}
	switch r.Kind {
	case View:
		return "view"
	case Sequence:
		return "sequence"
	case Foreign:
		return "foreign table"
	}
	return "table"
}

// The collations that know only ASCII letters.
const (
	CollationC        types.OID = 950
	CollationPOSIX    types.OID = 951
	CollationUCSBasic types.OID = 12340
)

// HasASCIILetters reports whether the column is declared with a collation that knows no other letters.
func (c *Column) HasASCIILetters() bool {
	return c.Collation == CollationC || c.Collation == CollationPOSIX || c.Collation == CollationUCSBasic
}
