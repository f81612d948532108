package fn

import (
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Context says how freely a cast may be applied.
type Context uint8

// The contexts, each of which allows the casts of those before it.
const (
	Implicit Context = iota
	Assignment
	Explicit
)

// conversion turns values of one type into another, without regard to modifiers.
type conversion struct {
	body
	context    Context
	volatility Volatility
	relabel    bool
}

type castKey struct {
	from, to types.OID
	fits     bool // There is a modifier, or a range, to apply.
	explicit bool
}

// Cast returns the function that converts from one type to another and applies
// to's modifier, or false if the context allows none. The Call's Args and
// Result must be from and to. The same request always gives the same function.
func (r *Registry) Cast(from, to types.Type, context Context) (*Function, bool) {
	conv, ok := r.conversion(from.Wire().Bare(), to.Wire().Bare())
	if !ok || conv.context > context {
		return nil, false
	}
	key := castKey{from: from.OID, to: to.OID, fits: from != to && (to.Mod >= 0 || to.OID == types.Probability.OID)}
	key.explicit = key.fits && context == Explicit
	if f, ok := r.casts.Load(key); ok {
		return f.(*Function), true
	}
	if key.fits {
		conv.body, conv.relabel = fitting(conv.body, key.explicit), false
	}
	if !conv.relabel && canBeLarge(from) {
		conv.body = castFactors(to).guarded(conv.body)
	}
	f, _ := r.casts.LoadOrStore(key, &Function{Name: types.Lookup(to.OID).Name, Syntax: Conversion,
		Args: []types.Type{from.Bare()}, Result: to.Bare(), Volatility: conv.volatility, Relabel: conv.relabel,
		Scalar: conv.scalar, Kernel: conv.kernel})
	return f.(*Function), true
}

func (r *Registry) coercible(from, to types.Type) bool {
	if from == to || from == types.Unknown {
		return true
	}
	if from.IsArray() && to.IsArray() {
		return !to.IsVector() && r.coercible(from.Elem(), to.Elem())
	}
	conv, ok := r.conversions[[2]types.OID{from.OID, to.OID}]
	return ok && conv.context == Implicit
}

func (r *Registry) conversion(from, to types.Type) (conversion, bool) {
	if types.Lookup(from.OID) == nil || types.Lookup(to.OID) == nil {
		return conversion{}, false
	}
	if from == to {
		return conversion{body: identity(), relabel: true}, true
	}
	if conv, ok := r.conversions[[2]types.OID{from.OID, to.OID}]; ok {
		return conv, true
	}
	switch {
	case from.IsArray() && to.IsArray() && !to.IsVector():
		elem, ok := r.conversion(from.Elem(), to.Elem())
		return conversion{body: elementwise(elem.body), context: elem.context, volatility: elem.volatility}, ok
	case from == types.Unknown:
		return conversion{body: throughText(), volatility: textVolatility(to)}, true
	case to.Category() == 'S':
		return conversion{body: throughText(), context: Assignment, volatility: textVolatility(from)}, true
	case from.Category() == 'S':
		return conversion{body: throughText(), context: Explicit, volatility: textVolatility(to)}, true
	}
	return conversion{}, false
}

// textVolatility says whether a type's text format depends on the session.
func textVolatility(t types.Type) Volatility {
	switch category := t.Category(); {
	case category == 'D' || category == 'T' || category == 'A' || category == 'P' || category == 'E' || t.IsReg():
		return Stable
	}
	return Immutable
}

// throughText converts by writing a value and reading it as the other type.
func throughText() body {
	b := call1(func(c *Call, v types.Value) (types.Value, error) {
		to := c.Result.Bare()
		if to.OID == types.IntervalType.OID {
			to = c.Result
		}
		return types.Parse(to, c.text(0, v), c.format())
	})
	toText := call1(func(c *Call, n int64) (string, error) {
		var buf [40]byte
		return types.ParseString(c.Result.Bare(), string(types.AppendInt(buf[:0], c.Args[0], n, c.format())))
	})
	toInt := call1(func(c *Call, s string) (int64, error) { return types.ParseInt(c.Result.Bare(), s, c.format()) })
	toFloat := call1(func(c *Call, s string) (float64, error) { return types.ParseFloat(c.Result, s) })
	general := b.kernel
	b.kernel = func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
		switch {
		case args[0].Kind == types.KindInt:
			return toText.kernel(c, args, n, out)
		case out.Kind == types.KindInt:
			return toInt.kernel(c, args, n, out)
		case out.Kind == types.KindFloat:
			return toFloat.kernel(c, args, n, out)
		}
		return general(c, args, n, out)
	}
	return b
}

func elementwise(b body) body {
	return call1(func(c *Call, a *types.Array) (*types.Array, error) {
		inner := &Call{Env: c.Env, Args: []types.Type{c.Args[0].Elem()}, Result: c.Result.Elem()}
		arg := make([]types.Value, 1)
		return a.Map(inner.Result.Bare(), func(v types.Value) (types.Value, error) {
			arg[0] = v
			return b.scalar(inner, arg)
		})
	})
}

// fitting applies the result type's modifier after b.
func fitting(b body, explicit bool) body {
	return boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
		v, err := b.scalar(c, args)
		if err != nil {
			return nil, err
		}
		if a, ok := v.(*types.Array); ok && (c.Result.Elem().OID == types.BPChar.OID || c.Result.Elem().IsBits()) {
			// Each element is padded.
			if err := c.allow(int64(len(a.Values)) * int64(c.Result.Mod)); err != nil {
				return nil, err
			}
		}
		return types.Fit(c.Result, v, explicit)
	})
}
