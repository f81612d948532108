package pgcatalog

import (
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
)

var sizeSyntax = regexp.MustCompile(`^\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,4})?)\s*([A-Za-z]*)\s*$`)

func sizeUnits() []string { return []string{"bytes", "kB", "MB", "GB", "TB", "PB"} }

// sizeFunctions report the memory that tables take. A table's size includes its indexes, whose own is 0.
func sizeFunctions() []*fn.Function {
	size := func(stored func(a args) bool) lookup {
		return func(r reader, a args) any {
			_, name := r.class(a.oid(0))
			_, bytes := r.host.TableSize(a.oid(0))
			return when(name != "", choose(stored(a), bytes, 0))
		}
	}
	whole := size(func(args) bool { return true })
	pretty := func(t types.Type) *fn.Function {
		return pure("pg_size_pretty", types.Text, func(a args) (any, error) {
			return prettySize(types.ToText(t, a[0], nil)), nil
		}, t)
	}
	return []*fn.Function{
		reading("pg_relation_size", types.Int8, whole, types.RegClass),
		reading("pg_relation_size", types.Int8, size(func(a args) bool { return a.text(1) == "main" }), types.RegClass,
			types.Text),
		reading("pg_table_size", types.Int8, whole, types.RegClass),
		reading("pg_total_relation_size", types.Int8, whole, types.RegClass),
		reading("pg_indexes_size", types.Int8, size(func(args) bool { return false }), types.RegClass),
		reading("pg_stat_get_live_tuples", types.Int8, func(r reader, a args) any {
			rows, _ := r.host.TableSize(a.oid(0))
			return choose(r.cat.Relation(a.oid(0)) != nil, rows, 0)
		}, types.Oid),
		stable("pg_database_size", types.Int8, databaseSize, types.Name),
		stable("pg_database_size", types.Int8, databaseSize, types.Oid),
		stable("pg_tablespace_size", types.Int8, tablespaceSize, types.Name),
		stable("pg_tablespace_size", types.Int8, tablespaceSize, types.Oid),
		pretty(types.Int8),
		pretty(types.Numeric),
		pure("pg_size_bytes", types.Int8, parseSize, types.Text),
	}
}

func (r reader) totalSize(counts func(*schema.Relation) bool) (total int64) {
	for _, o := range r.cat.Objects() {
		if rel, ok := o.(*schema.Relation); ok && rel.Kind == schema.Table && counts(rel) {
			_, bytes := r.host.TableSize(rel.OID)
			total += bytes
		}
	}
	return total
}

func databaseSize(r reader, a args) (any, error) {
	db, err := findDatabase(r.names, a)
	if db == nil {
		return nil, err
	}
	if !r.cat.ActsAs(r.scope.User, schema.RoleReadStats) {
		err = r.cat.Check(r.scope.User, db, schema.Connect)
	}
	return r.totalSize(func(rel *schema.Relation) bool { return rel.Database == db.ID() }), err
}

func tablespaceSize(r reader, a args) (any, error) {
	if found, err := findReserved("tablespace", tablespaceList()...)(r.names, a); found == nil {
		return nil, err
	}
	isDefault := a[0] == "pg_default" || a[0] == int64(defaultTablespace)
	return r.totalSize(func(*schema.Relation) bool { return isDefault }), nil
}

// prettySize shows a number of bytes in the first unit that needs fewer than 10240 of itself.
func prettySize(number string) string {
	const limit = 10 * 1024
	whole, _, _ := strings.Cut(number, ".")
	size, ok := new(big.Int).SetString(whole, 10)
	if !ok || size.CmpAbs(big.NewInt(limit)) < 0 {
		return number + choose(ok, " bytes", " PB")
	}
	units := sizeUnits()[1:]
	halves := size.Quo(size, big.NewInt(512)) // Half units, so that the result can be rounded.
	for len(units) > 1 && halves.CmpAbs(big.NewInt(2*limit-1)) >= 0 {
		units = units[1:]
		halves.Quo(halves, big.NewInt(1024))
	}
	halves.Add(halves, big.NewInt(int64(halves.Sign())))
	return halves.Quo(halves, big.NewInt(2)).String() + " " + units[0]
}

func parseSize(a args) (any, error) {
	invalid := pgerr.New(pgerr.InvalidParameterValue, `invalid size: "%s"`, a.text(0))
	parts := sizeSyntax.FindStringSubmatch(a.text(0))
	if parts == nil {
		return nil, invalid
	}
	unit := slices.IndexFunc(sizeUnits(), func(name string) bool {
		return parts[2] == "" || strings.EqualFold(name, parts[2])
	})
	if _, err := decimal.Parse(parts[1]); pgerr.Is(err, pgerr.NumericValueOutOfRange) {
		return nil, err // It is too long or too large to compute with.
	}
	size, ok := new(big.Rat).SetString(parts[1])
	if unit < 0 || !ok {
		return nil, invalid.WithHint("Valid units are %s.", strings.Join(sizeUnits(), ", "))
	}
	return types.ParseInt(types.Int8, size.Mul(size, big.NewRat(1<<(10*unit), 1)).FloatString(0), nil)
}
