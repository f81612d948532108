package fn

import "strings"

// trimEnds says from which ends of a string characters are trimmed.
type trimEnds struct{ left, right bool }

func declareTrimming(l *library) {
	for _, f := range []struct {
		name string
		trimEnds
	}{{"btrim", trimEnds{true, true}}, {"ltrim", trimEnds{left: true}}, {"rtrim", trimEnds{right: true}}} {
		l.scalar(f.name+"(text) text", pure1(func(s string) string { return f.trimFew(s, " ") }))
		l.scalar(f.name+"(text, text) text", call2(f.trimCharacters))
		l.scalar(f.name+"(bytea, bytea) bytea", pure2(f.trimBytes))
	}
}

// trimFew searches the whole set for each character.
func (e trimEnds) trimFew(s, set string) string {
	if e.left {
		s = strings.TrimLeft(s, set)
	}
	if e.right {
		s = strings.TrimRight(s, set)
	}
	return s
}

func (e trimEnds) trimCharacters(c *Call, s, set string) (string, error) {
	const few = 32
	if len(set) <= few {
		return e.trimFew(s, set), nil
	}
	members, err := remember(c, set, func(set string) (map[rune]bool, error) {
		members := map[rune]bool{}
		for _, r := range set {
			members[r] = true
		}
		return members, nil
	})
	isMember := func(r rune) bool { return members[r] }
	if e.left {
		s = strings.TrimLeftFunc(s, isMember)
	}
	if e.right {
		s = strings.TrimRightFunc(s, isMember)
	}
	return s, err
}

func (e trimEnds) trimBytes(s, set string) string {
	var members [256]bool
	for i := range len(set) {
		members[set[i]] = true
	}
	for e.left && s != "" && members[s[0]] {
		s = s[1:]
	}
	for e.right && s != "" && members[s[len(s)-1]] {
		s = s[:len(s)-1]
	}
	return s
}
