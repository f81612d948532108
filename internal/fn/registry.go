package fn

import (
	"sync"

	"github.com/probdb/probdb/internal/types"
)

// firstOID starts the functions' OIDs, in a range that PostgreSQL leaves free below those of users' objects.
const firstOID = 6300

// Registry holds every function, operator and cast. It is safe for concurrent use.
type Registry struct {
	all         []*Function
	byName      map[string][]*Function
	conversions conversions
	casts       sync.Map // Of *Function by castKey.
	adapted     sync.Map // Of *Function by adaptation.
	forASCII    sync.Map // Of *Function by the *Function that it is made from.
	operators   sync.Map // Of Resolved by operatorKey.
}

// NewRegistry returns the built-in functions together with extra ones. An
// extra one takes the place of a built-in one with the same signature.
func NewRegistry(extra ...*Function) *Registry {
	var l library
	for _, declare := range []func(*library){
		declareComparisons, declareIntegers, declareFloats, declareNumerics,
		declareText, declareConcatenation, declareLike, declareRegexps, declareArrays, declareArraySearch,
		declareSeries, declareClock,
		declareDateArithmetic, declareDateMakers, declareDateParts, declareDateTruncation, declarePictures,
		declareBytes, declareBits, declareHashes, declareJSONPaths,
		declareJSONAccess, declareJSONBuilders, declareJSONEdits, declareJSONRows,
		declareAggregates, declareCollectors, declareStatistics, declareOrderedSets, declareWindows,
	} {
		declare(&l)
	}
	for _, f := range l.all {
		guard(f)
	}
	r := &Registry{byName: map[string][]*Function{}, conversions: builtinConversions()}
	for _, list := range [][]*Function{l.all, extra} {
		for _, f := range list {
			r.add(*f)
		}
	}
	return r
}

func (r *Registry) add(f Function) {
	for _, old := range r.byName[f.Name] {
		if old.Schema == f.Schema && old.Variadic == f.Variadic && sameOIDs(old.Args, f.Args) {
			f.OID = old.OID
			*old = f
			return
		}
	}
	f.OID = types.OID(firstOID + len(r.all))
	r.all, r.byName[f.Name] = append(r.all, &f), append(r.byName[f.Name], &f)
}

// All returns every function and operator, in OID order.
func (r *Registry) All() []*Function { return r.all }

// Named returns the overloads of a function or operator, in any schema.
func (r *Registry) Named(name string) []*Function { return r.byName[name] }
