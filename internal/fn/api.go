package fn

import "github.com/probdb/probdb/internal/types"

// Registry holds every function, operator and cast. It is safe for concurrent use.
type Registry struct{}

// NewRegistry returns the built-in functions together with extra ones.
func NewRegistry(extra ...*Function) *Registry { return &Registry{} }

// All returns every function and operator, in OID order.
func (r *Registry) All() []*Function { return nil }

// Named returns the overloads of a function or operator, in any schema.
func (r *Registry) Named(name string) []*Function { return nil }

// Request is a call as it was written. A literal or a parameter without a type is types.Unknown.
type Request struct {
	Schema   string // Empty means pg_catalog.
	Name     string
	Args     []types.Type
	Names    []string // Empty, or for each argument its name or "".
	Variadic bool     // The last argument is written VARIADIC array.
}

// Resolved is the overload that a call means. Fn takes the arguments as they
// were written: it has absorbed names, defaults and VARIADIC. The same request
// always gives the same Fn.
type Resolved struct {
	Fn      *Function
	Args    []types.Type // What to cast each argument to, implicitly, if its OID differs.
	Result  types.Type
	Columns []types.Field // Fn.Columns, with polymorphic types resolved.
}

// Resolve chooses among a function's overloads. It fails with 42883 or 42725.
func (r *Registry) Resolve(req Request) (Resolved, error) { return Resolved{}, nil }

// ResolveOperator chooses a prefix operator for one argument, or an infix one for two.
func (r *Registry) ResolveOperator(name string, args ...types.Type) (Resolved, error) {
	return Resolved{}, nil
}

// Context says how freely a cast may be applied.
type Context uint8

// The contexts, each of which allows the casts of those before it.
const (
	Implicit Context = iota
	Assignment
	Explicit
)

// Cast returns the function that converts from one type to another and applies
// to's modifier, or false if the context allows none. The Call's Args and
// Result must be from and to. The same request always gives the same function.
func (r *Registry) Cast(from, to types.Type, context Context) (*Function, bool) { return nil, false }

// CommonType returns the type that the branches of a construct such as UNION
// or CASE are cast to. It keeps a modifier that all share, and gives text if all are unknown.
func (r *Registry) CommonType(construct string, ts ...types.Type) (types.Type, error) {
	return ts[0], nil
}

// Not is NOT x. Like the other constructors without parameters, it always returns the same pointer.
func Not() *Function { return nil }

// IsNull is x IS NULL, which for a record means that all its fields are.
func IsNull() *Function { return nil }

// IsNotNull is x IS NOT NULL, which for a record means that none of its fields is NULL.
func IsNotNull() *Function { return nil }

// IsTrue is x IS TRUE.
func IsTrue() *Function { return nil }

// IsNotTrue is x IS NOT TRUE.
func IsNotTrue() *Function { return nil }

// IsFalse is x IS FALSE.
func IsFalse() *Function { return nil }

// IsNotFalse is x IS NOT FALSE.
func IsNotFalse() *Function { return nil }

// IsNotDistinct is a IS NOT DISTINCT FROM b, for arguments cast as "=" resolves them.
func IsNotDistinct() *Function { return nil }

// NullIf is NULLIF(a, b), for arguments cast as "=" resolves them.
func NullIf() *Function { return nil }

// Greatest is GREATEST over arguments of one type.
func Greatest() *Function { return nil }

// Least is LEAST over arguments of one type.
func Least() *Function { return nil }

// MakeArray is ARRAY[...] over elements, or sub-arrays, of one type.
func MakeArray() *Function { return nil }

// MakeRow is ROW(...). The fields have the given names, or else f1, f2 and so on.
func MakeRow(names ...string) *Function { return nil }

// Subscript is x[i]... for an array or a name with int4 subscripts, or jsonb with int4 or text ones.
func Subscript() *Function { return nil }

// Slice is array[lower:upper]..., with two int4 arguments for each dimension. A
// bound that is left out is passed as math.MinInt32 or math.MaxInt32.
func Slice() *Function { return nil }

// SetElement takes an array, a value and int4 subscripts, and is UPDATE's SET array[i]... = value.
func SetElement() *Function { return nil }

// Field takes a record and a zero-based int4 position, and is (record).field.
func Field() *Function { return nil }
