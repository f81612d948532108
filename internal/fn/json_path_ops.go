package fn

import (
	"math"
	"strconv"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/fn/regex"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/decimal"
	"github.com/probdb/probdb/internal/types/jsonpath"
	"github.com/probdb/probdb/internal/types/jsontext"
)

// truth is a value of three-valued logic. AND is the least of two, and OR the greatest.
type truth uint8

const (
	no truth = iota
	unknown
	yes
)

func truthOf(holds bool) truth { return truth(2 * bit(holds)) }

// test evaluates a predicate. An error in the data makes it unknown.
func (w *pathWalk) test(n *jsonpath.Node) (t truth, err error) {
	switch n.Op {
	case jsonpath.And, jsonpath.Or, jsonpath.Not, jsonpath.IsUnknown:
		return w.connective(n)
	case jsonpath.Exists:
		var items []string
		items, err = w.collect(n.Left, false, true)
		t = truthOf(len(items) > 0)
	case jsonpath.LikeRegex:
		if err := w.compile(n); err != nil {
			return no, err
		}
		t, err = w.anyPair(n)
	default:
		t, err = w.anyPair(n)
	}
	if isItemError(err) {
		return unknown, nil
	}
	return t, err
}

func (w *pathWalk) connective(n *jsonpath.Node) (truth, error) {
	left, err := w.test(n.Left)
	switch {
	case n.Op == jsonpath.Not:
		return yes - left, err
	case n.Op == jsonpath.IsUnknown:
		return truthOf(left == unknown), err
	case err != nil, n.Op == jsonpath.And && left == no, n.Op == jsonpath.Or && left == yes:
		return left, err
	}
	right, err := w.test(n.Right)
	if n.Op == jsonpath.And {
		return min(left, right), err
	}
	return max(left, right), err
}

func (w *pathWalk) compile(n *jsonpath.Node) (err error) {
	if w.patterns[n] != nil {
		return nil
	}
	// The regular expressions have one letter for each way to treat line ends.
	flags := map[string]string{"": "p", "s": "s", "m": "n", "sm": "w"}[strings.Trim(n.Flags, "ixq")]
	if strings.Contains(n.Flags, "q") {
		flags = "q"
	}
	if strings.Contains(n.Flags, "i") {
		flags += "i"
	}
	w.patterns[n], err = regex.Compile(n.Text, flags, false)
	return err
}

// anyPair tests each item on the left against each on the right. One true pair settles a lax path, and one unknown
// pair a strict one.
func (w *pathWalk) anyPair(n *jsonpath.Node) (truth, error) {
	left, err := w.collect(n.Left, true, false)
	right := []string{""}
	if err == nil && n.Right != nil {
		right, err = w.collect(n.Right, n.Op == jsonpath.Comparison, false)
	}
	if err != nil {
		return no, err
	}
	found := no
	for _, a := range left {
		for _, b := range right {
			t := w.testPair(n, a, b)
			if err := w.call.interrupted(); err != nil || t == yes && !w.strict || t == unknown && w.strict {
				return t, err
			}
			found = max(found, t)
		}
	}
	return found, nil
}

func (w *pathWalk) testPair(n *jsonpath.Node, a, b string) truth {
	left := jsontext.KindOf(a)
	if n.Op == jsonpath.LikeRegex {
		if left != jsontext.String {
			return unknown
		}
		return truthOf(w.patterns[n].Match(unquoted(a), func() bool { return w.call.interrupted() != nil }))
	}
	switch right := jsontext.KindOf(b); {
	case n.Op == jsonpath.StartsWith && left == jsontext.String && right == left:
		return truthOf(strings.HasPrefix(unquoted(a), unquoted(b)))
	case n.Op == jsonpath.StartsWith:
		return unknown
	case left != right && (left == jsontext.Null || right == jsontext.Null):
		return truthOf(n.Text == "!=")
	case left != right || !left.IsScalar():
		return unknown
	}
	switch order := jsontext.Compare(a, b); {
	case order == 0:
		return truthOf(n.Text == "==" || n.Text == "<=" || n.Text == ">=")
	case order < 0:
		return truthOf(n.Text == "!=" || n.Text[0] == '<')
	}
	return truthOf(n.Text == "!=" || n.Text[0] == '>')
}

func unquoted(item string) string {
	text, _ := jsontext.Unquote(item) // A jsonb holds only valid strings.
	return text
}

func (w *pathWalk) signed(n *jsonpath.Node, out itemSink) error {
	items, err := w.collect(n.Left, true, false)
	for i := 0; i < len(items) && err == nil; i++ {
		switch {
		case jsontext.KindOf(items[i]) != jsontext.Number:
			err = pgerr.New(pgerr.SQLJSONNumberNotFound, "operand of unary jsonpath operator %s is not a numeric value",
				n.Text)
		case n.Text == "-":
			err = mapNumber(items[i], decimal.Neg, out)
		default:
			err = out(items[i])
		}
	}
	return err
}

func mapNumber(item string, f func(number) number, out itemSink) error {
	d, err := decimal.Parse(item)
	if err != nil {
		return err
	}
	return out(decimal.String(f(d)))
}

func (w *pathWalk) arithmetic(n *jsonpath.Node, out itemSink) (err error) {
	var operands [2]number
	for i, side := range []*jsonpath.Node{n.Left, n.Right} {
		items, err := w.collect(side, true, false)
		if err != nil {
			return err
		}
		if len(items) != 1 || jsontext.KindOf(items[0]) != jsontext.Number {
			return pgerr.New(pgerr.SingletonSQLJSONItemRequired,
				"%s operand of jsonpath operator %s is not a single numeric value", [...]string{"left", "right"}[i],
				n.Text)
		}
		operands[i], err = decimal.Parse(items[0])
		if err != nil {
			return err
		}
	}
	var result number
	switch a, b := operands[0], operands[1]; n.Text {
	case "+":
		result, err = decimal.Checked(decimal.Add(a, b))
	case "-":
		result, err = decimal.Checked(decimal.Sub(a, b))
	case "*":
		result, err = decimal.Checked(decimal.Mul(a, b))
	case "/":
		result, err = decimal.Div(a, b)
	default:
		result, err = decimal.Mod(a, b)
	}
	if err != nil {
		return err
	}
	return out(decimal.String(result))
}

func (w *pathWalk) method(name, item string, out itemSink) error {
	kind := jsontext.KindOf(item)
	unsuited := func(code, what string) error {
		return pgerr.New(code, "jsonpath item method .%s() can only be applied to %s", name, what)
	}
	switch name {
	case "type":
		return out(jsontext.Quote(kind.String()))
	case "size":
		if kind == jsontext.Array || !w.strict {
			return out(strconv.Itoa(len(asElements(item))))
		}
		return w.misfit(pgerr.SQLJSONArrayNotFound, "jsonpath item method .size() can only be applied to an array")
	case "keyvalue":
		if kind != jsontext.Object {
			return unsuited(pgerr.SQLJSONObjectNotFound, "an object")
		}
		return w.keyValues(item, out)
	case "double":
		text := item
		if kind == jsontext.String {
			text = unquoted(item)
		}
		x, err := types.ParseFloat(types.Float8, text)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return unsuited(pgerr.NonNumericSQLJSONItem, "a finite number, or a string that holds one")
		}
		if kind == jsontext.String {
			item = decimal.String(decimal.FromFloat(x, 15))
		}
		return out(item)
	}
	if kind != jsontext.Number {
		return unsuited(pgerr.NonNumericSQLJSONItem, "a numeric value")
	}
	apply := map[string]func(number) number{"abs": decimal.Abs, "floor": decimal.Floor, "ceiling": decimal.Ceil}
	return mapNumber(item, apply[name], out)
}

func (w *pathWalk) keyValues(object string, out itemSink) error {
	id := strconv.Itoa(w.objects)
	w.objects++
	for m := range jsontext.Members(object) {
		pair := jsontext.NewObject([]jsontext.Member{
			{Key: "id", Value: id}, {Key: "key", Value: jsontext.Quote(m.Key)}, {Key: "value", Value: m.Value},
		})
		if err := out(pair); err != nil {
			return err
		}
	}
	return nil
}
