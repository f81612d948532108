package fn

import (
	"iter"
	"strings"

	"github.com/probdb/probdb/internal/fn/regex"
	"github.com/probdb/probdb/internal/types"
)

func declareRegexps(l *library) {
	for _, name := range []string{"~", "!~", "~*", "!~*"} {
		flags, negate := strings.Repeat("i", strings.Count(name, "*")), name[0] == '!'
		l.scalar(forEach("text name bpchar", infix(name, "$", "text", "bool")),
			call2(func(c *Call, s, pattern string) (bool, error) {
				matched, err := matchesRegexp(c, s, pattern, flags)
				return matched != negate, err
			}))
	}
	l.scalar(trailing("regexp_like(text, text", "text", "bool"),
		boxedBody(func(c *Call, args []types.Value) (types.Value, error) {
			return matchesRegexp(c, args[0].(string), args[1].(string), optional(args, 2, ""))
		}))
	l.scalar(trailing("regexp_match(text, text", "text", "text[]"), boxedBody(firstGroups))
	l.rows(trailing("regexp_matches(text, text", "text", "text[]"), allGroups)
	l.scalar(trailing("regexp_replace(text, text, text", "int4 int4 text",
		"text")+"; regexp_replace(text, text, text, text) text", boxedBody(replaceMatches))
	l.scalar(trailing("regexp_count(text, text", "int4 text", "int4"), boxedBody(countMatches))
	l.scalar(trailing("regexp_substr(text, text", "int4 int4 text int4", "text"), boxedBody(matchedText))
	l.scalar(trailing("regexp_instr(text, text", "int4 int4 int4 text int4", "int4"), boxedBody(matchedPosition))
	l.rows(trailing("regexp_split_to_table(text, text", "text", "text"), splitAtMatches)
	l.scalar(trailing("regexp_split_to_array(text, text", "text", "text[]"), collected(splitAtMatches))
	l.scalar("substring(text, text) text", call2(firstGroup))
	l.scalar("substring(text, text, text) text", call3(func(c *Call, s, pattern, escape string) (types.Value, error) {
		pattern, err := similarToRegexp(pattern, escape)
		if err != nil {
			return nil, err
		}
		return firstGroup(c, s, pattern)
	}))
}

// trailing returns a signature for each number of the optional parameters.
func trailing(head, optional, result string) string {
	signatures := head + ") " + result
	for param := range strings.FieldsSeq(optional) {
		head += ", " + param
		signatures += ";" + head + ") " + result
	}
	return signatures
}

func (c *Call) stopped() bool { return c.interrupted() != nil }

func compileRegexp(c *Call, pattern, flags string) (*regex.Pattern, error) {
	return remember(c, [2]string{pattern, flags}, func([2]string) (*regex.Pattern, error) {
		return regex.Compile(pattern, flags, c.asciiLetters)
	})
}

func matchesRegexp(c *Call, s, pattern, flags string) (bool, error) {
	p, err := compileRegexp(c, pattern, flags)
	if err != nil {
		return false, err
	}
	return p.Match(s, c.stopped), c.interrupted()
}

// regexpMatches searches the first argument for the second, from a one-based
// position. The caller must check for an interruption afterwards.
func regexpMatches(c *Call, args []types.Value, start int64, flags string) (iter.Seq[[]int], error) {
	if start <= 0 {
		return nil, errRegexpParameter("start", start)
	}
	p, err := compileRegexp(c, args[1].(string), flags)
	if err != nil {
		return nil, err
	}
	s := args[0].(string)
	from := skipCharacters(s, start-1)
	if from == len(s) && start-1 > characters(s) {
		from++
	}
	return p.Matches(s, from, c.stopped), nil
}

func errRegexpParameter(name string, value int64) error {
	return errParameter("invalid value for parameter %q: %d", name, value)
}

// nthMatch returns nil if there are fewer than n.
func nthMatch(c *Call, args []types.Value, start, n int64, flags string) ([]int, error) {
	if n <= 0 {
		return nil, errRegexpParameter("n", n)
	}
	matches, err := regexpMatches(c, args, start, flags)
	if err != nil {
		return nil, err
	}
	for match := range matches {
		n--
		if n == 0 {
			return match, c.interrupted()
		}
	}
	return nil, c.interrupted()
}

// groupText is NULL for a group that took no part.
func groupText(s string, match []int, group int) types.Value {
	if 2*group >= len(match) || match[2*group] < 0 {
		return nil
	}
	return s[match[2*group]:match[2*group+1]]
}

// groupTexts returns the groups or, without any, the whole match.
func groupTexts(s string, match []int) array {
	var values []types.Value
	for group := min(1, len(match)/2-1); group < len(match)/2; group++ {
		values = append(values, groupText(s, match, group))
	}
	return types.NewArray(types.Text, values)
}

func firstGroup(c *Call, s, pattern string) (types.Value, error) {
	match, err := nthMatch(c, []types.Value{s, pattern}, 1, 1, "")
	if match == nil {
		return nil, err
	}
	return groupText(s, match, min(1, len(match)/2-1)), err
}

func firstGroups(c *Call, args []types.Value) (types.Value, error) {
	match, err := nthMatch(c, args, 1, 1, optional(args, 2, ""))
	if match == nil {
		return nil, err
	}
	return groupTexts(args[0].(string), match), err
}

func cutGlobalFlag(flags string) (rest string, global bool) {
	rest = strings.ReplaceAll(flags, "g", "")
	return rest, rest != flags
}

func allGroups(c *Call, args []types.Value, emit emitter) error {
	flags, global := cutGlobalFlag(optional(args, 2, ""))
	matches, err := regexpMatches(c, args, 1, flags)
	if err != nil {
		return err
	}
	for match := range matches {
		if err := emit(groupTexts(args[0].(string), match)); err != nil || !global {
			return err
		}
	}
	return c.interrupted()
}

func countMatches(c *Call, args []types.Value) (types.Value, error) {
	matches, err := regexpMatches(c, args, optional(args, 2, int64(1)), optional(args, 3, ""))
	if err != nil {
		return nil, err
	}
	var count int64
	for range matches {
		count++
	}
	return count, c.interrupted()
}

// chosenGroup returns the offsets of the group that regexp_substr or regexp_instr asks for, or nil.
func chosenGroup(c *Call, args []types.Value, flagsAt int) ([]int, error) {
	group := int(optional(args, flagsAt+1, int64(0)))
	if group < 0 {
		return nil, errRegexpParameter("subexpr", int64(group))
	}
	match, err := nthMatch(c, args, optional(args, 2, int64(1)), optional(args, 3, int64(1)),
		optional(args, flagsAt, ""))
	if len(match) == 2 && group == 1 {
		group = 0
	}
	if groupText(args[0].(string), match, group) == nil {
		return nil, err
	}
	return match[2*group:], err
}

func matchedText(c *Call, args []types.Value) (types.Value, error) {
	span, err := chosenGroup(c, args, 4)
	return groupText(args[0].(string), span, 0), err
}

func matchedPosition(c *Call, args []types.Value) (types.Value, error) {
	end := optional(args, 4, int64(0))
	if end != 0 && end != 1 {
		return nil, errRegexpParameter("endoption", end)
	}
	span, err := chosenGroup(c, args, 5)
	if span == nil {
		return int64(0), err
	}
	return characters(args[0].(string)[:span[end]]) + 1, err
}

func replaceMatches(c *Call, args []types.Value) (types.Value, error) {
	flags, global, start, n := "", false, int64(1), int64(1) // An n of 0 means every match.
	if last, ok := args[len(args)-1].(string); ok && len(args) > 3 {
		flags, global = cutGlobalFlag(last)
		args, n = args[:len(args)-1], bit(!global)
	}
	start, n = optional(args, 3, start), optional(args, 4, n)
	if n < 0 {
		return nil, errRegexpParameter("n", n)
	}
	matches, err := regexpMatches(c, args, start, flags)
	if err != nil {
		return nil, err
	}
	s, b, done, seen := args[0].(string), builder{call: c}, 0, int64(0)
	for match := range matches {
		seen++
		if seen < n {
			continue
		}
		b.add(s[done:match[0]])
		b.substitute(args[2].(string), s, match)
		done = match[1]
		if n > 0 || b.err != nil {
			break
		}
	}
	if err := c.interrupted(); err != nil {
		return nil, err
	}
	b.add(s[done:])
	return b.result()
}

// substitute adds a replacement, in which \1 to \9 and \& stand for parts of the match.
func (b *builder) substitute(replacement, s string, match []int) {
	for {
		at := strings.IndexByte(replacement, '\\')
		if at < 0 || at == len(replacement)-1 {
			b.add(replacement)
			return
		}
		b.add(replacement[:at])
		switch mark := replacement[at+1]; {
		case mark == '&':
			b.add(s[match[0]:match[1]])
		case mark == '\\':
			b.add(`\`)
		case mark >= '1' && mark <= '9':
			text, _ := groupText(s, match, int(mark-'0')).(string)
			b.add(text)
		default:
			b.add(replacement[at : at+2])
		}
		replacement = replacement[at+2:]
	}
}

// splitAtMatches ignores an empty match at either end or right after another match.
func splitAtMatches(c *Call, args []types.Value, emit emitter) error {
	matches, err := regexpMatches(c, args, 1, optional(args, 2, ""))
	if err != nil {
		return err
	}
	s, done := args[0].(string), 0
	for match := range matches {
		if match[0] < len(s) && match[1] > done {
			if err := emit(s[done:match[0]]); err != nil {
				return err
			}
			done = match[1]
		}
	}
	if err := c.interrupted(); err != nil {
		return err
	}
	return emit(s[done:])
}
