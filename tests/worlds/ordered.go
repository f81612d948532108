package worlds

import "fmt"

// ordered returns a query whose rows depend on their order in a world. Rows that tie are
// alike wherever that could show, so every correct engine gives the same result.
func (g *Generator) ordered(depth int, outer []string) string {
	x := g.alias()
	from, direction := g.from(depth-1, outer)+" "+x, pick(g.Rand, "", " DESC", " NULLS FIRST")
	partial, total := x+".b"+direction, x+".b"+direction+", "+x+".a"
	partition := pick(g.Rand, "", "PARTITION BY "+x+".a ")
	switch g.IntN(7) {
	case 0, 1:
		return fmt.Sprintf("SELECT * FROM (SELECT a, b FROM %s ORDER BY %s LIMIT %s OFFSET %d) %s", from, total,
			pick(g.Rand, "1", "1", "2", "0", "ALL"), pick(g.Rand, 0, 0, 1), g.alias())
	case 2:
		return fmt.Sprintf("SELECT * FROM (SELECT a, b FROM %s ORDER BY %s FETCH FIRST %d ROWS WITH TIES) %s", from,
			partial, 1+g.IntN(2), g.alias())
	case 3:
		return fmt.Sprintf("SELECT * FROM (SELECT DISTINCT ON (a) a, b FROM %s ORDER BY a, %s) %s", from, partial,
			g.alias())
	case 4, 5:
		rank := pick(g.Rand, "rank() OVER ("+partition+"ORDER BY "+partial,
			"row_number() OVER ("+partition+"ORDER BY "+total,
			"dense_rank() OVER ("+partition+"ORDER BY "+partial)
		return fmt.Sprintf("SELECT a, %s::int AS b FROM (SELECT a, b, %s) AS n FROM %s) %s%s", pick(g.Rand, "b", "n"),
			rank, from, g.alias(), pick(g.Rand, "", " WHERE n = 1", " WHERE n <= 2", " WHERE n > 1"))
	}
	call := pick(g.Rand, "lag(b) OVER (%sORDER BY %s)", "sum(b) OVER (%sORDER BY %s)", "ntile(2) OVER (%sORDER BY %s)",
		"count(b) OVER (%sORDER BY %s ROWS 1 PRECEDING)")
	return fmt.Sprintf("SELECT a, (%s)::int AS b FROM %s", fmt.Sprintf(call, partition, total), from)
}

// collecting returns an aggregate that must see all of a group's rows.
func (g *Generator) collecting(x, y, filter string) string {
	return pick(g.Rand,
		fmt.Sprintf("(percentile_disc(0.5) WITHIN GROUP (ORDER BY %s)%s)", x, filter),
		fmt.Sprintf("(array_agg(%s ORDER BY %s DESC, %[1]s)%[3]s)[1]", x, y, filter),
		fmt.Sprintf("length(string_agg(DISTINCT %s::text, '+')%s)", x, filter),
		fmt.Sprintf("(var_pop(12 * %s)%s + 0.01)::int", x, filter))
}
