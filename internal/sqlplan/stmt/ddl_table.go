package stmt

import (
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
)

// NewRelation is what every statement that creates a relation says about it.
type NewRelation struct {
	Name                schema.Name
	Temporary, Unlogged bool
	IfNotExists         bool
	OnCommit            *schema.OnCommit
	With                []Option
}

// CreateTable is CREATE TABLE or, with a Server, CREATE FOREIGN TABLE.
type CreateTable struct {
	NewRelation
	Elements []TableElement
	Server   string
	Options  []Option

	PartitionBy *PartitionKey
	PartitionOf *PartitionBound
	Changes     []Change // What a partition adds to its parent's columns.
}

// PartitionKey is PARTITION BY RANGE or LIST.
type PartitionKey struct {
	List    bool
	Columns []string
}

// PartitionBound is the keys that a partition takes. Table is the other one of parent and partition.
type PartitionBound struct {
	Table        schema.Name
	Default      bool
	From, To, In []Expr
}

// TableElement is a *ColumnDef, a *ConstraintDef or a *Like.
type TableElement interface{ element() }

// ColumnDef declares a column.
type ColumnDef struct {
	Name        string
	Type        types.Type
	Domain      types.OID // As schema.Column.Domain.
	Serial      bool
	NotNull     bool
	Default     Expr
	Generated   Expr
	Identity    *Identity
	Collation   string
	Constraints []*ConstraintDef // With Columns filled in, except for a check.
	Options     []Option         // Of a foreign table's column.
}

// Identity is GENERATED ... AS IDENTITY.
type Identity struct {
	When byte // As schema.Column.Identity.
	SequenceDef
}

// ConstraintDef declares a constraint.
type ConstraintDef struct {
	Name                 string
	Kind                 byte // As schema.Constraint.Kind.
	Columns              []string
	Include              []string
	Index                string // USING INDEX
	Check                Expr
	NotValid             bool
	Deferrable, Deferred bool

	References         schema.Name
	ReferencedColumns  []string
	OnDelete, OnUpdate byte
	MatchFull          bool
}

// Like is a LIKE clause, with what it includes.
type Like struct {
	Source                                                        schema.Name
	Comments, Constraints, Defaults, Generated, Identity, Indexes bool
}

func (*ColumnDef) element()     {}
func (*ConstraintDef) element() {}
func (*Like) element()          {}

// CreateTableAs is CREATE TABLE AS or SELECT INTO.
type CreateTableAs struct {
	NewRelation
	Columns []string
	Query   *plan.Query
	Copied  []bool // For each field, whether it copies a probability column without a cast.
	NoData  bool
}

// CreateView is CREATE VIEW.
type CreateView struct {
	NewRelation
	Columns []string
	Query   Parsed
	Replace bool
}

// CreateMaterializedView is CREATE MATERIALIZED VIEW.
type CreateMaterializedView struct {
	NewRelation
	Columns []string
	Query   Parsed
	NoData  bool
}

// Refresh is REFRESH MATERIALIZED VIEW.
type Refresh struct {
	View                 schema.Name
	Concurrently, NoData bool
}

// SequenceDef holds the options of a sequence.
type SequenceDef struct {
	Type     *types.Type
	Options  []Option     // The numeric ones, and cycle.
	OwnedBy  []string     // A qualified column, or "none".
	Sequence *schema.Name // SEQUENCE NAME, of an identity column.
}

// CreateSequence is CREATE SEQUENCE.
type CreateSequence struct {
	NewRelation
	SequenceDef
}

// AlterSequence is ALTER SEQUENCE with options.
type AlterSequence struct {
	Object
	SequenceDef
}

// CreateIndex is CREATE INDEX.
type CreateIndex struct {
	Name                string
	Table               schema.Name
	Method              string
	Keys                []IndexKey
	Include             []string
	Where               Expr
	Unique, IfNotExists bool
	Only                bool // The partitions are left as they are.
}

// IndexKey is a column or an expression that an index is on.
type IndexKey struct {
	Column                 string
	Expr                   Expr
	Label                  string // What Expr adds to a generated name.
	Class                  string // The operator class, or empty.
	Descending, NullsFirst bool
}

// Truncate is TRUNCATE.
type Truncate struct {
	Tables                   []schema.Name
	RestartIdentity, Cascade bool
}

// AlterTable is ALTER TABLE, VIEW, SEQUENCE, INDEX or FOREIGN TABLE.
type AlterTable struct {
	Object
	Changes []Change
	Only    bool // The partitions are left as they are.
}

// Change is one action of an AlterTable. Its Action says which fields apply.
type Change struct {
	Action     Action
	Name       string // The column or constraint that it is about.
	Lenient    bool   // IF EXISTS or IF NOT EXISTS
	Cascade    bool
	Column     *ColumnDef
	Constraint *ConstraintDef
	Identity   *Identity
	Expr       Expr // The new default, or the USING of a new type.
	Options    []Option
	Owner      RoleSpec
	Partition  *PartitionBound
}

// Action is a kind of Change, in the words that messages use for it.
type Action string

// The actions.
const (
	AddColumn          Action = "ADD COLUMN"
	DropColumn         Action = "DROP COLUMN"
	SetType            Action = "ALTER COLUMN ... SET DATA TYPE"
	SetDefault         Action = "ALTER COLUMN ... SET DEFAULT"
	SetNotNull         Action = "ALTER COLUMN ... SET NOT NULL"
	DropNotNull        Action = "ALTER COLUMN ... DROP NOT NULL"
	DropExpression     Action = "ALTER COLUMN ... DROP EXPRESSION"
	AddIdentity        Action = "ALTER COLUMN ... ADD IDENTITY"
	SetIdentity        Action = "ALTER COLUMN ... SET"
	DropIdentity       Action = "ALTER COLUMN ... DROP IDENTITY"
	SetColumnOptions   Action = "ALTER COLUMN ... OPTIONS"
	AddConstraint      Action = "ADD CONSTRAINT"
	DropConstraint     Action = "DROP CONSTRAINT"
	AlterConstraint    Action = "ALTER CONSTRAINT"
	ValidateConstraint Action = "VALIDATE CONSTRAINT"
	SetParameters      Action = "SET"
	ResetParameters    Action = "RESET"
	SetOptions         Action = "OPTIONS"
	SetLogged          Action = "SET LOGGED"
	SetUnlogged        Action = "SET UNLOGGED"
	AttachPartition    Action = "ATTACH PARTITION"
	DetachPartition    Action = "DETACH PARTITION"
	ChangeOwner        Action = "OWNER TO"
)

// Tag implements DDL.
func (s *CreateTable) Tag() string {
	if s.Server != "" {
		return "CREATE FOREIGN TABLE"
	}
	return "CREATE TABLE"
}

// Tag implements DDL.
func (*CreateTableAs) Tag() string { return "CREATE TABLE AS" }

// Tag implements DDL.
func (*CreateView) Tag() string { return "CREATE VIEW" }

// Tag implements DDL.
func (*CreateSequence) Tag() string { return "CREATE SEQUENCE" }

// Tag implements DDL.
func (*AlterSequence) Tag() string { return "ALTER SEQUENCE" }

// Tag implements DDL.
func (*CreateIndex) Tag() string { return "CREATE INDEX" }

// Tag implements DDL.
func (*Truncate) Tag() string { return "TRUNCATE TABLE" }

// Tag implements DDL.
func (s *AlterTable) Tag() string { return s.Kind.command("ALTER") }

// Tag implements DDL.
func (*CreateMaterializedView) Tag() string { return "CREATE MATERIALIZED VIEW" }

// Tag implements DDL.
func (*Refresh) Tag() string { return "REFRESH MATERIALIZED VIEW" }
