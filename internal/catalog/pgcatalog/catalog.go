// Package pgcatalog presents metadata the way PostgreSQL 15 does: the relations
// of pg_catalog and information_schema, the names that the reg* types read and
// print, and the functions that describe objects.
//
// Nothing is stored. A relation's rows are computed from the statement's
// schema.Catalog each time a plan scans it, and the engine treats them like any
// table's. The package is safe for concurrent use.
package pgcatalog

import (
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// Wrapper names the only foreign-data wrapper, and the extension that stands for it.
const Wrapper = "postgres_fdw"

// Host is the running statement. It must be what fn.Env.Host holds.
type Host interface {
	// Catalog returns the metadata that the statement sees.
	Catalog() *schema.Catalog
	// Scope returns the session's role and search path.
	Scope() schema.Scope
	// Registry returns every function of the server.
	Registry() *fn.Registry
	// SessionRows returns the rows, by column name, of pg_settings,
	// pg_stat_activity, pg_stat_progress_sampling, pg_prepared_statements or pg_cursors.
	SessionRows(view string) []map[string]types.Value
	// TableSize returns the rows and bytes of a stored table of any database,
	// or zeros. It takes no lock.
	TableSize(table types.OID) (rows int, bytes int64)
	// SequenceState returns a sequence's last_value and is_called.
	SequenceState(sequence types.OID) (last int64, called bool, err error)
}
