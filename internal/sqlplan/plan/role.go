package plan

import "github.com/probdb/probdb/internal/fn"

// Role says what a column is to the explorer. Only a statement that asks for
// them has roles; see sqlplan.Statement.WithRoles.
type Role struct {
	Kind RoleKind
	// Refusal says why the statement's answers cannot be opened.
	Refusal string

	// The rest describe the aggregate of an AnswerRole.
	Fn       *fn.Function
	Filtered bool
	Argument string // Its first, if that is a constant.
	Derived  bool   // The column is computed from it, or is something other than its number.
	Rounded  bool   // The column is its number, rounded or cast.
}

// RoleKind is a kind of Role.
type RoleKind uint8

// The kinds. Those from MethodRole on are columns that the user did not ask for.
const (
	PlainRole    RoleKind = iota
	AnswerRole            // It reads an aggregate over possible worlds.
	OutcomeRole           // The one grouping key, of which no world has two values.
	MeasureRole           // A value in each drawn world.
	MethodRole            // How the probabilities were found.
	KeyRole               // A grouping key. They stand in their order.
	GroupingRole          // GROUPING of all keys, where there are several sets.
)

// Is reports whether r, which may be nil, is of a kind.
func (r *Role) Is(kind RoleKind) bool { return r != nil && r.Kind == kind }

// Added reports whether the user did not ask for the column. The role may be nil.
func (r *Role) Added() bool { return r != nil && r.Kind >= MethodRole }

// IsProbability reports whether the column is a probability, a bound or an estimate. The role may be nil.
func (r *Role) IsProbability() bool {
	return r.Is(AnswerRole) && !r.Derived && r.Fn.Has(fn.Probability)
}
