package fn

import (
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
)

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
// always gives the same Fn. The slices must not be changed.
type Resolved struct {
	Fn      *Function
	Args    []types.Type // What to cast each argument to, implicitly, if its OID differs.
	Result  types.Type
	Columns []types.Field // Fn.Columns, with polymorphic types resolved.
}

// candidate is an overload with its parameters lined up with a call's arguments.
type candidate struct {
	fn     *Function
	params []types.Type
	places []int // Each argument's parameter, if names or defaults are in play.
}

// Resolve chooses among a function's overloads. It fails with 42883 or 42725.
func (r *Registry) Resolve(req Request) (Resolved, error) {
	var found []candidate
	for _, f := range r.byName[req.Name] {
		if f.Syntax == ByName && f.isIn(req.Schema) {
			if c, ok := lineUp(f, req); ok {
				found = append(found, c)
			}
		}
	}
	args := plainTypes(req.Args)
	found = r.choose(found, args)
	if len(found) != 1 {
		return Resolved{}, errFunction(req, len(found))
	}
	c := found[0]
	if req.Variadic && c.fn.Variadic && c.params[len(args)-1] == types.Any && !args[len(args)-1].IsArray() {
		return Resolved{}, pgerr.New(pgerr.DatatypeMismatch, "VARIADIC argument must be an array")
	}
	resolved, err := r.instantiate(c, args)
	resolved.Fn = r.adapt(c, req.Variadic && c.fn.Variadic)
	return resolved, err
}

type operatorKey struct {
	name        string
	left, right types.OID
}

// ResolveOperator chooses a prefix operator for one argument, or an infix one for two.
func (r *Registry) ResolveOperator(name string, args ...types.Type) (Resolved, error) {
	key := operatorKey{name: name, right: args[len(args)-1].OID}
	if len(args) == 2 {
		key.left = args[0].OID
	}
	if known, ok := r.operators.Load(key); ok {
		return known.(Resolved), nil
	}
	args = plainTypes(args)
	found := r.operatorCandidates(name, args)
	if len(found) != 1 {
		return Resolved{}, errOperator(name, args, len(found))
	}
	resolved, err := r.instantiate(found[0], args)
	if err == nil && slices.Contains(comparisonNames[:], name) && slices.ContainsFunc(resolved.Args, incomparable) {
		err = pgerr.New(pgerr.UndefinedFunction, "could not identify a comparison function for type %s",
			resolved.Args[0].Elem())
	}
	if err == nil {
		r.operators.Store(key, resolved)
	}
	return resolved, err
}

func incomparable(t types.Type) bool { return !t.Comparable() }

func (r *Registry) operatorCandidates(name string, args []types.Type) []candidate {
	assumed := slices.Clone(args) // An unknown operand is first taken to be like the other.
	if i := slices.Index(args, types.Unknown); i >= 0 && len(args) == 2 {
		assumed[i] = args[1-i]
	}
	var found []candidate
	for _, f := range r.byName[name] {
		if f.Syntax == Operator && len(f.Args) == len(args) {
			found = append(found, candidate{fn: f, params: f.Args})
			if sameOIDs(f.Args, assumed) {
				return found[len(found)-1:]
			}
		}
	}
	return r.choose(found, args)
}

func plainTypes(ts []types.Type) []types.Type {
	plain := make([]types.Type, len(ts))
	for i, t := range ts {
		plain[i] = t.Wire().Bare()
	}
	return plain
}

func sameOIDs(a, b []types.Type) bool {
	return slices.EqualFunc(a, b, func(s, t types.Type) bool { return s.OID == t.OID })
}

// choose narrows candidates as the chapter Type Conversion of PostgreSQL's manual describes.
func (r *Registry) choose(found []candidate, args []types.Type) []candidate {
	found = slices.DeleteFunc(found, func(c candidate) bool { return !r.accepts(c, args) })
	found = keepBest(found, args, func(param, arg types.Type) bool { return param == arg })
	found = keepBest(found, args, func(param, arg types.Type) bool {
		return param == arg || arg != types.Unknown && isPreferred(param) && param.Category() == arg.Category()
	})
	if len(found) > 1 {
		found = settleUnknowns(found, args)
	}
	known := slices.Compact(slices.DeleteFunc(slices.Clone(args), func(t types.Type) bool {
		return t == types.Unknown
	}))
	if len(found) > 1 && len(known) == 1 {
		assumed := slices.Repeat(known, len(args))
		if left := slices.DeleteFunc(slices.Clone(found),
			func(c candidate) bool { return !r.accepts(c, assumed) }); len(left) == 1 {
			return left
		}
	}
	return found
}

func isPreferred(t types.Type) bool { return types.Lookup(t.OID).Preferred }

// keepBest keeps the candidates with the most parameters that match.
func keepBest(found []candidate, args []types.Type, match func(param, arg types.Type) bool) []candidate {
	kept, best := found[:0], 0
	for _, c := range found {
		score := 0
		for i, arg := range args {
			score += int(bit(match(c.params[i], arg)))
		}
		if score > best {
			kept, best = found[:0], score
		}
		if score == best {
			kept = append(kept, c)
		}
	}
	return kept
}

// settleUnknowns gives each unknown argument a category, strings if possible,
// and keeps the candidates that take it, in its preferred type if any does.
func settleUnknowns(found []candidate, args []types.Type) []candidate {
	kept := slices.Clone(found)
	for i, arg := range args {
		if arg != types.Unknown {
			continue
		}
		category := found[0].params[i].Category()
		if slices.ContainsFunc(found, func(c candidate) bool { return c.params[i].Category() == 'S' }) {
			category = 'S'
		} else if slices.ContainsFunc(found, func(c candidate) bool { return c.params[i].Category() != category }) {
			return found
		}
		best := func(c candidate) bool { return c.params[i].Category() == category && isPreferred(c.params[i]) }
		preferred := slices.ContainsFunc(found, best)
		kept = slices.DeleteFunc(kept, func(c candidate) bool {
			return c.params[i].Category() != category || preferred && !best(c)
		})
	}
	if len(kept) == 0 {
		return found
	}
	return kept
}

func (r *Registry) accepts(c candidate, args []types.Type) bool {
	for i, param := range c.params {
		if param != types.Any && !isPolymorphic(param) && !r.coercible(args[i], param) {
			return false
		}
	}
	_, ok := r.bindTypes(c.params, args)
	return ok
}

func errFunction(req Request, candidates int) error {
	args := make([]string, len(req.Args))
	for i, t := range req.Args {
		args[i] = t.Wire().Bare().String()
		if len(req.Names) > 0 && req.Names[i] != "" {
			args[i] = req.Names[i] + " => " + args[i]
		}
	}
	call := strings.TrimPrefix(req.Schema+"."+req.Name, ".") + "(" + strings.Join(args, ", ") + ")"
	if candidates > 1 {
		return pgerr.New(pgerr.AmbiguousFunction, "function %s is not unique", call).
			WithHint("Could not choose a best candidate function. You might need to add explicit type casts.")
	}
	return pgerr.New(pgerr.UndefinedFunction, "function %s does not exist", call).
		WithHint("No function matches the given name and argument types. You might need to add explicit type casts.")
}

func errOperator(name string, args []types.Type, candidates int) error {
	use := name + " " + args[len(args)-1].String()
	if len(args) == 2 {
		use = args[0].String() + " " + use
	}
	if candidates > 1 {
		return pgerr.New(pgerr.AmbiguousFunction, "operator is not unique: %s", use).
			WithHint("Could not choose a best candidate operator. You might need to add explicit type casts.")
	}
	return pgerr.New(pgerr.UndefinedFunction, "operator does not exist: %s", use).
		WithHint("No operator matches the given name and argument types. You might need to add explicit type casts.")
}

// isIn reports whether a call that names a schema, or none, can mean f.
func (f *Function) isIn(home string) bool {
	return f.Schema == home || f.Schema == "" && home == "pg_catalog" || f.PerWorld != nil && home == ProbdbSchema
}
