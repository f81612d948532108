package sqlplan

import (
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/probdb/probdb/internal/pgerr"
)

// ddl binds every statement that is neither a query nor a utility statement.
func (b *binder) ddl(*pg.Node) (any, error) {
	return nil, pgerr.Unsupported("this statement")
}
