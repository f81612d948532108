package types

import (
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
)

// keywords are the words that cannot stand for a name everywhere.
var keywords = func() map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(
		`all analyse analyze and any array as asc asymmetric authorization between bigint binary bit boolean both case cast
	char character check coalesce collate collation column concurrently constraint create cross current_catalog
	current_date current_role current_schema current_time current_timestamp current_user dec decimal default deferrable
	desc distinct do else end except exists extract false fetch float for foreign freeze from full grant greatest group
	grouping having ilike in initially inner inout int integer intersect interval into is isnull join lateral leading
	least left like limit localtime localtimestamp national natural nchar none normalize not notnull null nullif
	numeric offset on only or order out outer overlaps overlay placing position precision primary real references
	returning right row select session_user setof similar smallint some substring symmetric table tablesample then time
	timestamp to trailing treat trim true union unique user using values varchar variadic verbose when where window
	with xmlattributes xmlconcat xmlelement xmlexists xmlforest xmlnamespaces xmlparse xmlpi xmlroot xmlserialize
	xmltable`) {
		set[word] = true
	}
	return set
}()

// QuoteIdent quotes a name if SQL would not read it back as it is.
func QuoteIdent(name string) string {
	plain := name != "" && name[0]-'0' > 9 && !keywords[name]
	for i := 0; plain && i < len(name); i++ {
		plain = name[i]-'a' < 26 || name[i]-'0' <= 9 || name[i] == '_'
	}
	if plain {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}

// QuoteLiteral writes s as an SQL string constant.
func QuoteLiteral(s string) string {
	quoted := "'" + strings.ReplaceAll(s, "'", "''") + "'"
	if strings.Contains(s, `\`) {
		return "E" + strings.ReplaceAll(quoted, `\`, `\\`)
	}
	return quoted
}

// SplitName reads a possibly qualified and quoted name, folding what is not quoted.
func SplitName(text string) ([]string, error) {
	var parts []string
	for more := true; more; {
		part, rest, ok := CutIdent(text, func(c byte) bool { return c != '.' && strings.IndexByte(whiteSpace, c) < 0 })
		text, more = strings.CutPrefix(rest, ".")
		if !ok || !more && text != "" {
			return nil, pgerr.New(pgerr.InvalidName, "invalid name syntax")
		}
		parts = append(parts, TruncateName(part))
	}
	return parts, nil
}

// CutIdent reads a leading identifier, and the white space around it. One
// without quotes is a run of the given bytes, and is folded to lower case.
func CutIdent(text string, bare func(byte) bool) (ident, rest string, ok bool) {
	var name []byte
	rest = strings.TrimLeft(text, whiteSpace)
	if !strings.HasPrefix(rest, `"`) {
		for ; rest != "" && bare(rest[0]); rest = rest[1:] {
			name = append(name, rest[0])
			if rest[0]-'A' < 26 {
				name[len(name)-1] += 'a' - 'A'
			}
		}
		return string(name), strings.TrimLeft(rest, whiteSpace), len(name) > 0
	}
	for strings.HasPrefix(rest, `"`) {
		ident, rest, ok = strings.Cut(rest[1:], `"`)
		if !ok {
			return "", "", false
		}
		name = append(append(name, ident...), '"')
	}
	return string(name[:len(name)-1]), strings.TrimLeft(rest, whiteSpace), len(name) > 1
}
