package stmt

import "github.com/probdb/probdb/internal/catalog/schema"

// Utility is a statement that the session carries out itself. It is converted
// from the parse tree without a catalog, so names in it are not yet resolved.
type Utility interface{ utility() }

// Parsed is a statement inside a utility statement, to be bound when it is
// needed. It is a *sqlplan.Statement, which this package cannot name.
type Parsed any

// TableRef names a relation in a utility statement.
type TableRef struct {
	schema.Name
	Offset int // In the SQL text.
}

// Assignment gives a setting a value, or its default.
type Assignment struct {
	Name    string
	Values  []string // The items of a list, unquoted.
	Default bool
	Current bool // FROM CURRENT
}

// SetVariables is SET and RESET, also of a transaction's characteristics.
type SetVariables struct {
	Assignments []Assignment
	Local       bool
	Reset       bool
	Transaction bool // SET TRANSACTION
}

// ResetAll is RESET ALL.
type ResetAll struct{}

// ShowVariable is SHOW. The name "all" lists every setting.
type ShowVariable struct{ Name string }

// BeginTransaction is BEGIN or START TRANSACTION.
type BeginTransaction struct {
	Modes []Assignment
	Tag   string
}

// EndTransaction is COMMIT or ROLLBACK.
type EndTransaction struct{ Commit, Chain bool }

// Savepoint is SAVEPOINT.
type Savepoint struct{ Name string }

// ReleaseSavepoint is RELEASE SAVEPOINT.
type ReleaseSavepoint struct{ Name string }

// RollbackToSavepoint is ROLLBACK TO SAVEPOINT.
type RollbackToSavepoint struct{ Name string }

// SetConstraints is SET CONSTRAINTS. No names mean ALL.
type SetConstraints struct {
	Names    []schema.Name
	Deferred bool
}

// SetSnapshot is SET TRANSACTION SNAPSHOT.
type SetSnapshot struct{ Name string }

// Copy is COPY FROM STDIN or COPY TO STDOUT.
type Copy struct {
	From    bool
	Table   TableRef // Unset for a query.
	Columns []string
	Query   Parsed
	Where   string // SQL, or empty.
	Options []UtilityOption
}

// UtilityOption is an option of COPY or EXPLAIN.
type UtilityOption struct {
	Name   string
	Value  string
	Bare   bool     // It was given without a value.
	List   []string // The value was a list of names.
	Star   bool     // The value was *.
	Offset int
}

// Prepare is PREPARE.
type Prepare struct {
	Name  string
	Types Parsed // For sqlplan.ParameterTypes.
	Query Parsed
}

// Execute is EXECUTE.
type Execute struct {
	Name  string
	Args  Parsed // A SELECT of the arguments, or nil.
	Count int    // Of the arguments.
}

// Deallocate is DEALLOCATE. An empty name means ALL.
type Deallocate struct{ Name string }

// DeclareCursor is DECLARE.
type DeclareCursor struct {
	Name                           string
	Query                          Parsed
	Binary, Hold, Scroll, NoScroll bool
}

// FetchDirection is how a FETCH counts.
type FetchDirection uint8

// The directions.
const (
	FetchForward FetchDirection = iota
	FetchBackward
	FetchAbsolute
	FetchRelative
)

// Fetch is FETCH or MOVE. ALL is a Count of math.MaxInt64.
type Fetch struct {
	Name      string
	Direction FetchDirection
	Count     int64
	Move      bool
}

// CloseCursor is CLOSE. An empty name means ALL.
type CloseCursor struct{ Name string }

// Discard is DISCARD of ALL, PLANS, SEQUENCES or TEMP.
type Discard struct{ What string }

// Explain is EXPLAIN.
type Explain struct {
	Query   Parsed
	Options []UtilityOption
}

// Listen is LISTEN.
type Listen struct{ Channel string }

// Unlisten is UNLISTEN. An empty channel means all.
type Unlisten struct{ Channel string }

// Notify is NOTIFY.
type Notify struct{ Channel, Payload string }

// Maintain is VACUUM, ANALYZE, CHECKPOINT or REINDEX, as Tag says.
type Maintain struct {
	Tag    string
	Tables []TableRef
}

// LockTables is LOCK TABLE. Mode runs from 1 (ACCESS SHARE) to 8 (ACCESS EXCLUSIVE).
type LockTables struct {
	Tables []TableRef
	Mode   int
	NoWait bool
}

func (*SetVariables) utility()        {}
func (*ResetAll) utility()            {}
func (*ShowVariable) utility()        {}
func (*BeginTransaction) utility()    {}
func (*EndTransaction) utility()      {}
func (*Savepoint) utility()           {}
func (*ReleaseSavepoint) utility()    {}
func (*RollbackToSavepoint) utility() {}
func (*SetConstraints) utility()      {}
func (*Copy) utility()                {}
func (*Prepare) utility()             {}
func (*Execute) utility()             {}
func (*Deallocate) utility()          {}
func (*DeclareCursor) utility()       {}
func (*Fetch) utility()               {}
func (*CloseCursor) utility()         {}
func (*Discard) utility()             {}
func (*Explain) utility()             {}
func (*Listen) utility()              {}
func (*Unlisten) utility()            {}
func (*Notify) utility()              {}
func (*Maintain) utility()            {}
func (*LockTables) utility()          {}
func (*SetSnapshot) utility()         {}
