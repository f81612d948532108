package foreign

import (
	"cmp"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Exclusive rows make sense only as whole blocks, of which a query may read a part. So before the first read of such a
// table, a statement fetches every block that any of its reads could touch.

// largestSum is what a block's probabilities may add up to. The last digits allow for rounding in the sum.
const largestSum = 1 + 1e-6 + 1e-15

// blockRead is a scan of a table with exclusive rows, and its conditions.
type blockRead struct {
	scan  *plan.Scan
	conds []plan.Expr
}

func blockPositions(rel *schema.Relation) (positions []int) {
	for _, num := range rel.Exclusive {
		positions = append(positions, rel.Position(num))
	}
	return positions
}

// addBlockQueries gives each read of a table with exclusive rows the query for the statement's blocks.
func (p *pusher) addBlockQueries() {
	blocks := map[types.OID]*plan.Remote{}
	var reads []*plan.Remote
	for n := range p.queries {
		if n.Slot != nil && len(n.Tables[0].Exclusive) > 0 {
			reads = append(reads, n)
		}
	}
	for _, n := range reads {
		oid := n.Tables[0].OID
		if blocks[oid] == nil {
			blocks[oid] = p.blockQuery(p.blockReads[oid])
		}
		n.Blocks = blocks[oid]
	}
}

// blockQuery reads a table under those of its reads' conditions that hold of a whole block or not at all.
func (p *pusher) blockQuery(reads []blockRead) *plan.Remote {
	q, _ := p.scan(reads[0].scan, nil)
	keys := blockPositions(q.scan.Table)
	var alternatives []string
	for _, read := range reads {
		pr := p.over(q)
		clear(pr.values)
		for i, position := range q.scan.Positions {
			if slices.Contains(keys, position) {
				pr.values[read.scan.Cols[i]] = q.values[q.scan.Cols[i]]
			}
		}
		var conds []string
		for _, cond := range read.conds {
			pr.failed = mayFail(cond)
			if sql := pr.expr(cond); !pr.failed {
				conds = append(conds, sql)
			}
		}
		alternatives = append(alternatives, cmp.Or(strings.Join(conds, " AND "), "true"))
	}
	q.where = slices.Insert(q.where, 0, "("+strings.Join(alternatives, " OR ")+")")
	return p.remote(q, nil)
}

// fetchBlocks reads a table's blocks, once in a statement, and checks their sums.
func (s *Statement) fetchBlocks(f *exec.Fetch) error {
	n := f.Node
	rel := n.Tables[0]
	t := s.table(rel)
	if t.complete {
		return nil
	}
	var keyAt []int
	var keyTypes []types.Type
	for _, position := range blockPositions(rel) {
		at := slices.Index(n.Positions, position)
		keyAt, keyTypes = append(keyAt, at), append(keyTypes, n.Cols[at].T)
	}
	blocks := hashtable.New(s.memory, keyTypes...)
	defer blocks.Release()
	var sums []float64
	err := s.Fetch(f, func(b *vec.Batch) error {
		var keys []*vec.Vector
		for _, at := range keyAt {
			keys = append(keys, b.Cols[at])
		}
		ids := make([]int32, b.N)
		if err := blocks.Insert(keys, ids); err != nil {
			return err
		}
		sums = append(sums, make([]float64, blocks.Len()-len(sums))...)
		ps := b.Cols[slices.Index(n.Positions, rel.Probability())].Floats
		for row, id := range ids {
			sums[id] += ps[row]
			if sums[id] > largestSum {
				return errOverfull(rel)
			}
		}
		return nil
	})
	t.complete = true
	return err
}

func errOverfull(rel *schema.Relation) error {
	return pgerr.New(pgerr.CheckViolation, `exclusive rows of foreign table "%s" have probabilities that sum to over 1`,
		rel.Name).
		WithHint("Group the table by %s to find them, and correct them on their server.",
			strings.Join(rel.ColumnNames(rel.Exclusive), ", "))
}
