package catalog

import (
	"strconv"

	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/pgerr"
	"github.com/probdb/probdb/internal/schema"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/vec"
)

// Relations returns the system relations, for schema.New.
func Relations() []*schema.Relation { return nil }

// Functions returns the functions over metadata, for fn.NewRegistry.
func Functions() []*fn.Function { return nil }

// Rows computes all columns of a system relation or of a sequence.
func Rows(env *fn.Env, rel *schema.Relation) (*vec.Batch, error) {
	return nil, pgerr.Unsupported("reading %s", rel.Name)
}

// NamesIn returns what reads and prints the reg* types in a catalog.
func NamesIn(cat *schema.Catalog, scope schema.Scope, registry *fn.Registry) types.Names {
	return names{cat, scope}
}

// CollationNamed returns the OID of a collation.
func CollationNamed(name string) (types.OID, error) { return 100, nil }

type names struct {
	cat   *schema.Catalog
	scope schema.Scope
}

func (n names) NameOf(t types.Type, oid types.OID) string { return strconv.Itoa(int(oid)) }

func (n names) OIDOf(t types.Type, name string) (types.OID, error) {
	return 0, pgerr.Unsupported("%s", t)
}
