package fn

import (
	"fmt"
	"strings"

	"github.com/probdb/probdb/internal/types"
)

// library collects the declarations of built-in functions.
type library struct{ all []*Function }

// declare adds a function without a body. A signature looks like one of
//
//	substr(text, int4) text
//	||(text, text) text
//	concat(any...) text
//	jsonb_set(target jsonb, path text[], value jsonb, create bool = true) jsonb
//	json_each(json) (key text, value json)
func (l *library) declare(signature string) *Function {
	name, rest, _ := strings.Cut(signature, "(")
	params, result, _ := strings.Cut(rest, ") ")
	f := &Function{Name: name}
	if schema, local, ok := strings.Cut(name, "."); ok {
		f.Schema, f.Name = schema, local
	}
	if name[0]-'a' >= 26 {
		f.Syntax = Operator
	}
	params, f.Variadic = strings.CutSuffix(params, "...")
	for param := range strings.SplitSeq(params, ", ") {
		if param != "" {
			f.addParameter(param)
		}
	}
	if columns, ok := strings.CutPrefix(result, "("); ok {
		for column := range strings.SplitSeq(strings.TrimSuffix(columns, ")"), ", ") {
			f.Columns = append(f.Columns, namedType(column))
		}
		f.Result = types.RecordType
		if len(f.Columns) == 1 {
			f.Result = f.Columns[0].Type
		}
	} else {
		f.Result = namedType(result).Type
	}
	l.all = append(l.all, f)
	return f
}

func (f *Function) addParameter(text string) {
	text, fallback, optional := strings.Cut(text, " = ")
	param := namedType(text)
	f.Args = append(f.Args, param.Type)
	if param.Name != "" {
		f.ArgNames = append(f.ArgNames, param.Name)
	}
	if optional {
		v, err := types.Parse(param.Type, fallback, nil)
		if err != nil {
			panic(err)
		}
		f.Defaults = append(f.Defaults, v)
	}
}

// namedType reads a type's name, after an optional name of what has that type.
func namedType(text string) types.Field {
	var field types.Field
	if name, rest, ok := strings.Cut(text, " "); ok {
		field.Name, text = name, rest
	}
	elem, isArray := strings.CutSuffix(text, "[]")
	t, ok := types.ByName(elem)
	if !ok {
		panic("fn: a signature names the unknown type " + text)
	}
	field.Type = t
	if isArray {
		field.Type = t.Array()
	}
	return field
}

// overloads are functions that were declared together.
type overloads []*Function

func (fs overloads) each(change func(*Function)) overloads {
	for _, f := range fs {
		change(f)
	}
	return fs
}

func (fs overloads) stable() overloads { return fs.each(func(f *Function) { f.Volatility = Stable }) }

func (fs overloads) volatile() overloads {
	return fs.each(func(f *Function) { f.Volatility = Volatile })
}

func (fs overloads) takesNulls() overloads { return fs.each(func(f *Function) { f.TakesNulls = true }) }

// declareAll declares signatures that semicolons separate.
func (l *library) declareAll(signatures string) (fs overloads) {
	for signature := range strings.SplitSeq(signatures, ";") {
		fs = append(fs, l.declare(strings.TrimSpace(signature)))
	}
	return fs
}

// scalar declares functions that share a body.
func (l *library) scalar(signatures string, b body) overloads {
	return l.declareAll(signatures).each(func(f *Function) { f.Scalar, f.Kernel = b.scalar, b.kernel })
}

type emitter = func(row ...types.Value) error

// rows declares set-returning functions that share a body.
func (l *library) rows(signatures string, rows func(c *Call, args []types.Value, emit emitter) error) overloads {
	return l.declareAll(signatures).each(func(f *Function) { f.Rows = rows })
}

// aggregate declares aggregates that share a body.
func (l *library) aggregate(signatures string, start func(c *Call) Accumulator) overloads {
	return l.declareAll(signatures).each(func(f *Function) { f.Aggregate = start })
}

// forEach repeats signatures for each of the words, which takes the place of every $.
func forEach(words, signatures string) string {
	var all []string
	for word := range strings.FieldsSeq(words) {
		all = append(all, strings.ReplaceAll(signatures, "$", word))
	}
	return strings.Join(all, ";")
}

// infix returns the signature of an operator.
func infix(name, left, right, result string) string {
	return fmt.Sprintf("%s(%s, %s) %s", name, left, right, result)
}
