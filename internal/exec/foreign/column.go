package foreign

import (
	"fmt"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// A foreign column's value is what it is in postgres_fdw: the text that the server prints, read as the declared type.
// A cast is not that, since it rounds 1.4 to an integer, cuts a long text short, and adds /32 to an address. So the
// server is given a cast only where the two agree, which is also where its indexes apply.

// column returns the SQL for a column's value, in the declared type and with bytewise equality. If it is not exact,
// the value gets its length only when it arrives, and the server must not compute with it.
func (p *pusher) column(at site, table *remoteTable, alias string, c *schema.Column) (sql string, exact bool) {
	sql, declared := alias+"."+types.QuoteIdent(columnName(c)), c.Type.Wire()
	actual, known := table.columns[columnName(c)]
	if !known {
		actual.t, actual.deterministic = declared.Bare(), true
	}
	// A real that is a probability is cast for speed. That keeps its exact value, which its text only names.
	realScore := c.Type.OID == types.Probability.OID && actual.t.OID == types.Float4.OID
	if !realScore && !castsAsItReads(actual.t, declared) {
		sql = fmt.Sprintf("CASE WHEN %[1]s::text IS NOT NULL THEN concat(%[1]s) END", sql)
		actual.t = types.Text
	}

	exact = true
	switch {
	case !holdsText(declared) || declared.Mod < 0 || actual.t == declared:
		sql += "::" + typeName(declared)
	case declared.IsArray() || !known || table.recodes():
		sql, exact = sql+"::"+typeName(declared.Bare()), false
	default: // The function that fits a value on assignment, and refuses one that is too long.
		name := types.Lookup(declared.OID).Name
		sql = fmt.Sprintf(`"%s"(%s::%s, %d, false)`, name, sql, typeName(declared.Bare()), declared.Mod)
	}
	if holdsText(declared) && !p.keepsCollation(at, actual) {
		sql = "(" + sql + ` COLLATE "default")`
	}
	return sql, exact
}

// castsAsItReads reports whether a cast gives what reading the value's text would, or fails when that would.
func castsAsItReads(from, to types.Type) bool {
	plainText := func(t types.Type) bool { return isOneOf(t, types.Text, types.Varchar) }
	switch {
	case from.OID == to.OID, plainText(from):
		return true
	case isInteger(from):
		return isInteger(to) || isOneOf(to, types.Float8, types.Numeric) || plainText(to)
	case from.OID == types.Numeric.OID:
		return to.OID == types.Float8.OID
	}
	return false
}

// keepsCollation reports whether a column may keep its collation, and so its indexes. A database's own is always
// deterministic, and yields to any other. Two others would conflict, so a statement keeps the first that it meets.
func (p *pusher) keepsCollation(at site, c remoteColumn) bool {
	if c.collation == "" {
		return true
	}
	if c.deterministic && p.collations[at] == "" {
		p.collations[at] = c.collation
	}
	return p.collations[at] == c.collation
}

// recodes reports whether the server holds text in another encoding. It then sorts and counts characters in its own
// way, and may have none for a character that it is sent.
func (in instance) recodes() bool { return in.encoding != "UTF8" && in.encoding != "" }

func holdsText(t types.Type) bool { return isText(t) || t.IsArray() && isText(t.Elem()) }

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= 0x80 {
			return false
		}
	}
	return true
}
