package fn

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn/regex"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/jsonpath"
	"github.com/probdb/probdb/internal/types/jsontext"
)

func declareJSONPaths(l *library) {
	signatures := func(name, result string) string {
		const params = "(target jsonb, path jsonpath, vars jsonb = {}, silent bool = false) "
		return "jsonb_path_" + name + params + result + "; jsonb_path_" + name + "_tz" + params + result
	}
	l.scalar(signatures("exists", "bool")+"; @?(jsonb, jsonpath) bool", boxedBody(pathExists))
	l.scalar(signatures("match", "bool")+"; @@(jsonb, jsonpath) bool", boxedBody(pathMatches))
	l.scalar(signatures("query_array", "jsonb"), boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
		items, _, err := queryPath(c, args, false)
		array := jsontext.NewArray(items)
		return array, cmp.Or(err, jsontext.CheckDepth(array))
	}))
	l.scalar(signatures("query_first", "jsonb"), boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
		items, _, err := queryPath(c, args, false)
		if len(items) == 0 {
			return nil, err
		}
		return items[0], err
	}))
	l.rows(signatures("query", "jsonb"), func(c *Call, args []types.Value, emit emitter) error {
		items, _, err := queryPath(c, args, false)
		for i := 0; i < len(items) && err == nil; i++ {
			err = emit(items[i])
		}
		return err
	})
}

// preparedPath is a path with those of its regular expressions that have been compiled.
type preparedPath struct {
	*jsonpath.Path
	patterns map[*jsonpath.Node]*regex.Pattern
}

// isSilent reports whether a call suppresses the errors of evaluation. The operators always do.
func isSilent(args []types.Value) bool { return len(args) < 4 || args[3].(bool) }

// queryPath returns the items that a path finds, or with firstOnly as few as tell whether there are any. After an
// error that is suppressed, failed is set and the items are those found before it.
func queryPath(c *Call, args []types.Value, firstOnly bool) (items []string, failed bool, err error) {
	path, err := remember(c, args[1].(string), func(text string) (preparedPath, error) {
		parsed, err := jsonpath.Parse(text)
		return preparedPath{parsed, map[*jsonpath.Node]*regex.Pattern{}}, err
	})
	if err != nil {
		return nil, false, err
	}
	w := &pathWalk{call: c, strict: path.Strict, forgiving: !path.Strict, document: args[0].(string), vars: "{}",
		patterns: path.patterns}
	if len(args) > 2 {
		w.vars = args[2].(string)
	}
	if jsontext.KindOf(w.vars) != jsontext.Object {
		return nil, false, errParameter(`"vars" argument is not an object`)
	}
	items, err = w.collect(path.Root, false, firstOnly)
	if isItemError(err) && isSilent(args) {
		return items, true, nil
	}
	return items, false, err
}

func pathExists(c *Call, args []types.Value) (types.Value, error) {
	items, failed, err := queryPath(c, args, true)
	if failed {
		return nil, nil
	}
	return len(items) > 0, err
}

func pathMatches(c *Call, args []types.Value) (types.Value, error) {
	switch items, _, err := queryPath(c, args, false); {
	case err != nil:
		return nil, err
	case len(items) == 1 && jsontext.KindOf(items[0]) == jsontext.Boolean:
		return items[0] == "true", nil
	case len(items) == 1 && items[0] == "null", isSilent(args):
		return nil, nil
	}
	return nil, pgerr.New(pgerr.SingletonSQLJSONItemRequired, "single boolean result is expected")
}

// isItemError reports whether an error is about the data, so that a predicate takes it for unknown.
func isItemError(err error) bool {
	return err != nil && err != errFound && strings.HasPrefix(pgerr.From(err).Code, "22")
}

// errFound ends a walk that needs only one item.
var errFound = errors.New("found")

// pathWalk evaluates a path. Its items are canonical jsonb texts.
type pathWalk struct {
	call           *Call
	strict         bool
	forgiving      bool // An accessor that does not suit its item gives nothing, and not an error.
	document, vars string
	current        string // What @ is.
	last           int    // What last is.
	objects        int    // Counts those that keyvalue() has taken apart.
	patterns       map[*jsonpath.Node]*regex.Pattern
}

type itemSink = func(item string) error

// collect returns a node's items. With unwrap, a lax path gives an array's elements in its place.
func (w *pathWalk) collect(n *jsonpath.Node, unwrap, firstOnly bool) (items []string, err error) {
	const itemHeader = 48
	var size int64
	keep := func(item string) error {
		items, size = append(items, item), size+itemHeader+int64(len(item))
		if firstOnly && !w.strict { // A strict path must be followed to its end, for its errors.
			return errFound
		}
		return w.call.allow(size)
	}
	if unwrap {
		keep = w.unwrapping(keep)
	}
	err = w.each(n, keep)
	if err == errFound {
		err = nil
	}
	return items, err
}

// unwrapping passes on an array's elements in its place, if the path is lax.
func (w *pathWalk) unwrapping(out itemSink) itemSink {
	return func(item string) error {
		if w.strict || jsontext.KindOf(item) != jsontext.Array {
			return out(item)
		}
		return eachChild(item, out)
	}
}

// eachChild passes on the elements of an array, or the values of an object.
func eachChild(container string, out itemSink) error {
	if jsontext.KindOf(container) == jsontext.Object {
		for m := range jsontext.Members(container) {
			if err := out(m.Value); err != nil {
				return err
			}
		}
		return nil
	}
	for child := range jsontext.Elements(container) {
		if err := out(child); err != nil {
			return err
		}
	}
	return nil
}

// misfit is the outcome of an accessor that does not suit its item.
func (w *pathWalk) misfit(code, format string, args ...any) error {
	if w.forgiving {
		return nil
	}
	return pgerr.New(code, format, args...)
}

func (w *pathWalk) each(n *jsonpath.Node, out itemSink) error {
	if err := w.call.interrupted(); err != nil {
		return err
	}
	switch n.Op {
	case jsonpath.Literal:
		return out(n.Text)
	case jsonpath.Document:
		return out(w.document)
	case jsonpath.Current:
		return out(w.current)
	case jsonpath.Last:
		return out(strconv.Itoa(w.last))
	case jsonpath.Variable:
		if value := jsontext.Field(w.vars, n.Text); value != "" {
			return out(value)
		}
		return pgerr.New(pgerr.UndefinedObject, `could not find jsonpath variable "%s"`, n.Text)
	case jsonpath.Sign:
		return w.signed(n, out)
	case jsonpath.Arithmetic:
		return w.arithmetic(n, out)
	}
	if n.IsPredicate() {
		t, err := w.test(n)
		if err != nil {
			return err
		}
		return out([...]string{"false", "null", "true"}[t])
	}
	access := func(item string) error {
		if err := w.call.interrupted(); err != nil {
			return err
		}
		return w.access(n, item, out)
	}
	if n.Op == jsonpath.Member || n.Op == jsonpath.AnyMember || n.Op == jsonpath.Filter ||
		n.Op == jsonpath.Method && n.Text != "type" && n.Text != "size" {
		return w.each(n.Left, w.unwrapping(access))
	}
	return w.each(n.Left, access)
}

func (w *pathWalk) access(n *jsonpath.Node, item string, out itemSink) error {
	kind := jsontext.KindOf(item)
	switch n.Op {
	case jsonpath.Member:
		if kind != jsontext.Object {
			return w.misfit(pgerr.SQLJSONMemberNotFound, "jsonpath member accessor can only be applied to an object")
		}
		if value := jsontext.Field(item, n.Text); value != "" {
			return out(value)
		}
		return w.misfit(pgerr.SQLJSONMemberNotFound, `JSON object does not contain key "%s"`, n.Text)
	case jsonpath.AnyMember:
		if kind != jsontext.Object {
			return w.misfit(pgerr.SQLJSONObjectNotFound,
				"jsonpath wildcard member accessor can only be applied to an object")
		}
		return eachChild(item, out)
	case jsonpath.AnyElement, jsonpath.Element:
		if kind != jsontext.Array && w.strict {
			return w.misfit(pgerr.SQLJSONArrayNotFound, "jsonpath array accessor can only be applied to an array")
		}
		return w.elements(n, asElements(item), out)
	case jsonpath.Descendant:
		defer func(was bool) { w.forgiving = was }(w.forgiving)
		w.forgiving = true
		return w.descend(n, item, 0, out)
	case jsonpath.Filter:
		outer := w.current
		w.current = item
		t, err := w.test(n.Right)
		w.current = outer
		if t != yes || err != nil {
			return err
		}
		return out(item)
	}
	return w.method(n.Text, item, out)
}

func (w *pathWalk) elements(n *jsonpath.Node, elements []string, out itemSink) error {
	pass := func(from, to int) (err error) {
		for i := max(from, 0); i <= min(to, len(elements)-1) && err == nil; i++ {
			err = out(elements[i])
		}
		return err
	}
	if n.Op == jsonpath.AnyElement {
		return pass(0, len(elements))
	}
	for _, r := range n.Ranges {
		from, err := w.subscript(r[0], len(elements))
		to := from
		if err == nil && r[1] != nil {
			to, err = w.subscript(r[1], len(elements))
		}
		if err == nil && (from < 0 || from > to || to >= len(elements)) {
			err = w.misfit(pgerr.InvalidSQLJSONSubscript, "jsonpath array subscript is out of bounds")
		}
		if err == nil {
			err = pass(from, to)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *pathWalk) subscript(n *jsonpath.Node, length int) (int, error) {
	defer func(outer int) { w.last = outer }(w.last)
	w.last = length - 1
	items, err := w.collect(n, false, false)
	if err != nil {
		return 0, err
	}
	if len(items) != 1 || jsontext.KindOf(items[0]) != jsontext.Number {
		return 0, pgerr.New(pgerr.InvalidSQLJSONSubscript, "jsonpath array subscript is not a single numeric value")
	}
	whole, _, _ := strings.Cut(items[0], ".")
	index, err := strconv.ParseInt(whole, 10, 32)
	if err != nil {
		return 0, pgerr.New(pgerr.InvalidSQLJSONSubscript, "jsonpath array subscript is out of integer range")
	}
	return int(index), nil
}

func (w *pathWalk) descend(n *jsonpath.Node, item string, level int, out itemSink) error {
	scalar := jsontext.KindOf(item).IsScalar()
	if level >= n.From || n.From == jsonpath.Deepest && n.To == jsonpath.Deepest && scalar && level > 0 {
		if err := out(item); err != nil {
			return err
		}
	}
	if err := w.call.interrupted(); err != nil || scalar || level >= n.To {
		return err
	}
	return eachChild(item, func(child string) error { return w.descend(n, child, level+1, out) })
}
