package plan

import (
	"fmt"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// Remote is a query that a foreign server runs. It takes the place of scans of
// foreign tables, and of the operators above them, once a plan is optimised.
type Remote struct {
	Server *schema.Server
	User   types.OID // Whose mapping it connects with.
	Tables []*schema.Relation
	SQL    string // Its outputs are named c1, c2 and so on.
	Args   []Expr // Its parameters, which read no column.
	Cols   []*Column
	// Slot is set if each row is a row of Tables[0], whose columns at Positions
	// are Cols. It is the same in all of a statement's reads of that row.
	Slot      *Column
	Positions []int
	// Reduced says that the SQL already has the semi-joins with the other atoms of its Conjunction.
	Reduced bool
	// Comparable says of each of Cols whether the server may be asked for the rows with given values in it.
	Comparable []bool
	Recoded    bool // The server's encoding may lack characters beyond ASCII.
	// Blocks is set if the rows are exclusive. It reads the whole of each block that the statement may touch.
	Blocks *Remote
}

func (n *Remote) Columns() []*Column { return withOptional(n.Cols, n.Slot) }

func (n *Remote) Map(m Mapper) Node {
	c := *n
	c.Args = m.Exprs(n.Args)
	if n.Blocks != nil {
		c.Blocks = n.Blocks.Map(m).(*Remote)
	}
	return &c
}

// Explain implements Explainer.
func (n *Remote) Explain(show func(Expr) string) (string, []string) {
	title, separator := "Foreign Scan", " on "
	for _, t := range n.Tables {
		title, separator = title+separator+types.QuoteIdent(t.Name), ", "
	}
	args := showAll(n.Args, show)
	for i, arg := range args {
		args[i] = fmt.Sprintf("$%d = %s", i+1, arg)
	}
	details := []string{"Server: " + types.QuoteIdent(n.Server.Name), "Remote SQL: " + n.SQL}
	if n.Blocks != nil {
		details = append(details, "Remote SQL for Exclusive Blocks: "+n.Blocks.SQL)
	}
	return title, appendList(details, "Remote Parameters", args)
}
