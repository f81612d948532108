package session

import "github.com/probdb/probdb/internal/sqlplan/stmt"

// Fate says what became of a statement's effects. It is empty for one that has none.
type Fate string

// The fates.
const (
	Committed  Fate = "committed"
	RolledBack Fate = "rolled back"
)

// setFates follows the transactions of a script that has run. Committed says whether the last one did.
func setFates(script []*parsed, results []*Result, committed bool) {
	type mark struct {
		name    string
		pending int
	}
	var pending []*Result
	var savepoints []mark
	settle := func(from int, commit bool) {
		for _, r := range pending[from:] {
			r.Fate = RolledBack
			if commit {
				r.Fate = Committed
			}
		}
		pending = pending[:from]
	}
	// unwind drops the savepoints after the latest with a name, which a statement that succeeded has found.
	unwind := func(name string) mark {
		for savepoints[len(savepoints)-1].name != name {
			savepoints = savepoints[:len(savepoints)-1]
		}
		return savepoints[len(savepoints)-1]
	}
	for i, r := range results[:min(len(results), len(script))] {
		switch u := script[i].utility.(type) {
		case *stmt.BeginTransaction:
		case *stmt.EndTransaction:
			settle(0, r.Tag == "COMMIT")
		case *stmt.Savepoint:
			savepoints = append(savepoints, mark{u.Name, len(pending)})
		case *stmt.ReleaseSavepoint:
			unwind(u.Name)
			savepoints = savepoints[:len(savepoints)-1]
		case *stmt.RollbackToSavepoint:
			settle(unwind(u.Name).pending, false)
		default:
			if !script[i].tree.HasRoles() && r.Tag != "SHOW" {
				pending = append(pending, r)
			}
		}
	}
	settle(0, committed)
}
