package fn

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Every collation here sorts text by its bytes. They differ in what they take for a letter: the default knows all of
// Unicode, and "C" only ASCII.

var (
	collateC       = &Function{Name: "collate_c", Syntax: Special, Scalar: identity().scalar, Kernel: identity().kernel}
	collateDefault = &Function{Name: "collate", Syntax: Special, Scalar: identity().scalar, Kernel: identity().kernel}
)

// Collate is x COLLATE with a collation that knows only ASCII letters, or all. It gives x back.
func Collate(ascii bool) *Function {
	if ascii {
		return collateC
	}
	return collateDefault
}

// KnowsLetters reports whether a function's result depends on which characters are letters.
func KnowsLetters(f *Function) bool {
	names := []string{"lower", "upper", "initcap", "~~*", "!~~*", "~", "!~", "~*", "!~*", "substring"}
	return len(f.Args) > 0 && f.Args[0].Category() == 'S' && f.Args[len(f.Args)-1] != types.Int4 &&
		slices.Contains(names, f.Name) || strings.HasPrefix(f.Name, "regexp_")
}

// ForASCII returns a function that KnowsLetters as it is under collation "C".
func (r *Registry) ForASCII(f *Function) *Function {
	ascii := *f
	if f.Scalar != nil {
		ascii.Scalar = func(c *Call, args []types.Value) (types.Value, error) {
			c.asciiLetters = true
			return f.Scalar(c, args)
		}
	}
	if f.Kernel != nil {
		ascii.Kernel = func(c *Call, args []*vec.Vector, n int, out *vec.Vector) error {
			c.asciiLetters = true
			return f.Kernel(c, args, n, out)
		}
	}
	if f.Rows != nil {
		ascii.Rows = func(c *Call, args []types.Value, emit emitter) error {
			c.asciiLetters = true
			return f.Rows(c, args, emit)
		}
	}
	kept, _ := r.forASCII.LoadOrStore(f, &ascii)
	return kept.(*Function)
}

// mapLetters changes the case of the characters that the call's collation knows.
func (c *Call) mapLetters(change func(rune) rune, s string) string {
	if !c.asciiLetters {
		return strings.Map(change, s)
	}
	return strings.Map(func(r rune) rune {
		if r >= utf8.RuneSelf {
			return r
		}
		return change(r)
	}, s)
}
