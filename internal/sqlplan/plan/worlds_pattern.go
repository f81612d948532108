package plan

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/fn"
	"github.com/probdb/probdb/internal/types"
)

// Pattern identifies a query whose lineage depends only on its parameters, on
// its tables' rows, and on which of those are at 0 or 1.
type Pattern struct {
	// Key is equal for two patterns only if their plans are, as long as both are
	// alive: it holds addresses, which the pattern keeps from being reused.
	Key    string
	Tables []*schema.Relation
	Params []*Param
	plan   Node
}

// PatternOf returns the pattern of a pruned plan, or nil if its rows depend on
// anything else: a probability read as a number, the session, or a CTE outside it.
func PatternOf(n Node) *Pattern {
	p := &Pattern{plan: n}
	defined, read := map[*Source]bool{}, []*Source(nil)
	stable := true
	Walk(n, func(n Node) {
		switch n := n.(type) {
		case *Scan:
			stable = stable && n.Table.Kind == schema.Table && n.Table.Lineage == nil &&
				len(n.Table.Exclusive) == 0 &&
				!slices.Contains(n.Positions, n.Table.Probability())
			if !slices.Contains(p.Tables, n.Table) {
				p.Tables = append(p.Tables, n.Table)
			}
		case *With:
			defined[n.Source] = true
		case *Recursive:
			defined[n.Source] = true
		case *Ref:
			read = append(read, n.Source)
		case *Modify, *Chance:
			stable = false
		}
	})
	if !stable || slices.ContainsFunc(read, func(s *Source) bool { return !defined[s] }) {
		return nil
	}
	w := &keyWriter{pattern: p, numbers: map[any]int{}}
	w.write(reflect.ValueOf(n))
	if w.unstable {
		return nil
	}
	p.Key = string(w.key)
	return p
}

// keyWriter spells out every field of a plan, so that a field added to a node
// cannot be forgotten.
type keyWriter struct {
	pattern  *Pattern
	key      []byte
	numbers  map[any]int // Columns and sources, in order of appearance.
	unstable bool
}

func (w *keyWriter) write(v reflect.Value) {
	switch v.Kind() {
	case reflect.Interface, reflect.Pointer:
		if v.IsNil() {
			w.key = append(w.key, '-')
		} else if v.Kind() == reflect.Interface || !w.writeLeaf(v.Interface()) {
			w.write(v.Elem())
		}
	case reflect.Struct:
		w.key = append(w.key, v.Type().Name()...)
		for i := range v.NumField() {
			w.write(v.Field(i))
		}
	case reflect.Slice:
		w.key = append(strconv.AppendInt(append(w.key, '['), int64(v.Len()), 10), ':')
		for i := range v.Len() {
			w.write(v.Index(i))
		}
	case reflect.Bool:
		w.key = strconv.AppendBool(w.key, v.Bool())
	case reflect.Int:
		w.key = append(strconv.AppendInt(w.key, v.Int(), 10), ',')
	default:
		w.key = fmt.Appendf(w.key, "%#v,", v)
	}
}

// writeLeaf writes the parts of a plan that are more than their fields.
func (w *keyWriter) writeLeaf(x any) bool {
	switch x := x.(type) {
	case *Column:
		w.key = fmt.Appendf(w.key, "c%d:%d:%d,", w.number(x), x.T.OID, x.T.Mod)
	case *Source:
		w.key = fmt.Appendf(w.key, "s%d,", w.number(x))
	case *schema.Relation:
		w.key = fmt.Appendf(w.key, "r%p,", x)
	case *Const:
		w.key = AppendValue(fmt.Appendf(w.key, "k%d:%d:", x.T.OID, x.T.Mod), x.T, x.Value)
	case *Param:
		w.pattern.Params = append(w.pattern.Params, x)
		return false
	case *fn.Function:
		w.unstable = w.unstable || x.Volatility != fn.Immutable
		if x.Syntax == fn.Conversion { // Its call has the types that define it.
			w.key = append(w.key, "cast,"...)
		} else {
			w.key = fmt.Appendf(w.key, "f%p,", x)
		}
	default:
		return false
	}
	return true
}

func (w *keyWriter) number(x any) int {
	if _, ok := w.numbers[x]; !ok {
		w.numbers[x] = len(w.numbers)
	}
	return w.numbers[x]
}

// AppendValue appends a value to a pattern's key.
func AppendValue(key []byte, t types.Type, v types.Value) []byte {
	if v == nil {
		return append(key, '-')
	}
	return fmt.Appendf(key, "%q", types.AppendBinary(nil, t, v))
}
