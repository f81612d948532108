package plan

import "github.com/probdb/probdb/internal/catalog/schema"

// Lock is SELECT ... FOR UPDATE and its kin. It passes its input on in order,
// having locked the table rows that each input row came from.
type Lock struct {
	Input Node
	Rows  []RowLock
	Count Expr // Optional int8: no more rows than this are locked or passed on.
}

// RowLock says how the rows of one table are locked.
type RowLock struct {
	Table    *schema.Relation
	RowID    Expr
	Strength LockStrength
	Wait     LockWait
}

// LockStrength is what a row lock keeps others from doing.
type LockStrength uint8

// The strengths, from the weakest.
const (
	ForKeyShare LockStrength = iota
	ForShare
	ForNoKeyUpdate
	ForUpdate
)

// LockWait is what happens at a row that another transaction has locked.
type LockWait uint8

// The choices. Where several clauses name a table, the last of these wins.
const (
	WaitForLock LockWait = iota
	SkipLocked
	NoWait
)

func (n *Lock) Columns() []*Column { return n.Input.Columns() }

func (n *Lock) Map(m Mapper) Node {
	row := func(r RowLock) RowLock { r.RowID = m.Expr(r.RowID); return r }
	return &Lock{m.Input(n.Input), mapAll(n.Rows, row), m.Optional(n.Count)}
}

// Explain implements Explainer.
func (*Lock) Explain(func(Expr) string) (title string, details []string) { return "LockRows", nil }
