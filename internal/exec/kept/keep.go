package kept

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// maxBytes bounds what is stored for one view. It lies in the view's definition, which is always in memory.
const maxBytes = 512 << 20

// Keep runs n, and returns one row: the number of possible rows, and what is to be stored.
func Keep(s *provenance.State, inputs provenance.Inputs, n *plan.Keep) (*vec.Batch, error) {
	memory := s.Env.Fn.Memory.Child()
	defer memory.Close()
	rows, err := provenance.Collect(inputs, n.Input, n.Exprs, memory)
	if err != nil {
		return nil, err
	}
	var fingerprints []int64
	identities := make([][]int64, len(n.Tables))
	for place, rel := range n.Tables {
		fingerprint, slots, err := fingerprintOf(s, rel)
		if err != nil {
			return nil, err
		}
		for id, slot := range slots {
			own := &identities[place]
			*own = append(*own, make([]int64, max(0, int(slot)+1-len(*own)))...)
			(*own)[slot] = id
		}
		fingerprints = append(fingerprints, fingerprint)
	}
	width := len(n.Exprs) - 1
	roots := make([]lineage.ID, rows.N)
	for row := range roots {
		roots[row] = gate.At(rows.Cols[width], row)
	}
	w := &writer{State: s, tables: n.Tables, identities: identities, memory: memory}
	w.data = appendNumbers([]byte{version}, fingerprints)
	if err := w.lineage(roots); err != nil {
		return nil, err
	}
	for c, v := range rows.Cols[:width] {
		for row := 0; row < rows.N && err == nil; row++ {
			w.data = appendValue(w.data, n.Exprs[c].Type(), v, row)
			err = w.check()
		}
	}
	out := vec.NewBatch(plan.TypesOf(n.Cols)...)
	out.AppendRow(int64(rows.N), string(w.data))
	return out, err
}

// writer encodes a view's lineage and rows.
type writer struct {
	*provenance.State
	tables     []*schema.Relation
	identities [][]int64 // Of each table's rows, by slot.
	memory     *mem.Account
	data       []byte
	charged    int
	names      []int32 // Each node's number among the records.
}

// check charges for what has been written, now and then.
func (w *writer) check() error {
	const step = 1 << 20
	if len(w.data) < w.charged+step {
		return nil
	}
	limit := int64(maxBytes)
	if w.memory.Limit() > 0 {
		limit = min(limit, w.memory.Limit()/8)
	}
	if int64(len(w.data)) > limit {
		return pgerr.New(pgerr.ProgramLimitExceeded, "its rows and lineage take more than %s", mem.Size(limit))
	}
	grown := len(w.data) - w.charged
	w.charged = len(w.data)
	return cmp.Or(w.memory.Grow(4*int64(grown)), pgerr.Interrupted(w.Context()))
}

// lineage writes the records below the roots, and then the roots.
func (w *writer) lineage(roots []lineage.ID) error {
	nodes := slices.DeleteFunc(w.Graph.Reachable(roots...), func(id lineage.ID) bool { return id <= lineage.True })
	w.names = make([]int32, w.Graph.Len())
	w.names[lineage.True] = 1
	w.data = binary.AppendVarint(w.data, int64(len(nodes)))
	for i, id := range nodes {
		r, err := w.record(id)
		if err != nil {
			return err
		}
		w.data, w.names[id] = r.append(w.data), int32(i+2)
		if err := w.check(); err != nil {
			return err
		}
	}
	w.data = appendNumbers(w.data, w.named(roots))
	return nil
}

func (w *writer) named(ids []lineage.ID) []int64 {
	names := make([]int64, len(ids))
	for i, id := range ids {
		names[i] = int64(w.names[id])
	}
	return names
}

func (w *writer) record(id lineage.ID) (record, error) {
	g := w.Graph
	r := record{operands: w.named(g.Children(id))}
	switch g.Kind(id) {
	case lineage.KindVar:
		return w.leaf(id)
	case lineage.KindAnd:
		r.kind = andRecord
	case lineage.KindOr:
		r.kind = orRecord
	case lineage.KindNot:
		r.kind = notRecord
	case lineage.KindMachine:
		r = record{kind: machineRecord}
		for _, step := range g.Machine(id).Steps {
			r.operands = append(r.operands, w.named(step.Branches)...)
			r.numbers = append(r.numbers, int64(len(step.Branches)), int64(len(step.Next)))
			for _, next := range step.Next {
				r.numbers = append(r.numbers, int64(next))
			}
		}
	case lineage.KindLoop:
		loop := g.Loop(id)
		r = record{kind: loopRecord, operands: w.named(loop.Entries), numbers: []int64{int64(len(loop.Entries))}}
		for _, arc := range loop.Arcs {
			r.operands = append(r.operands, int64(w.names[arc.Event]))
			r.numbers = append(r.numbers, int64(arc.From), int64(arc.To))
		}
	case lineage.KindOutcome:
		_, state := g.Outcome(id)
		r.kind, r.numbers = partRecord, []int64{int64(state)}
	case lineage.KindUnknown:
		r.kind, r.numbers = partRecord, []int64{int64(id - g.Children(id)[0] - 1)}
	default:
		return r, pgerr.New(pgerr.InternalError, "cannot store lineage of kind %d", g.Kind(id))
	}
	return r, nil
}

func (w *writer) leaf(v lineage.ID) (record, error) {
	t, slot := w.RowOf(w.Graph.Tag(v))
	p := int64(math.Float64bits(w.Graph.P(v)))
	if key, ok := t.ChanceKey(slot); ok {
		return record{kind: chanceRecord, numbers: []int64{p}, key: key}, nil
	}
	place := slices.IndexFunc(w.tables, func(rel *schema.Relation) bool { return rel.OID == t.Rel.OID })
	if place < 0 {
		return record{}, pgerr.New(pgerr.FeatureNotSupported,
			`the rows of foreign table "%s" can change without notice`, t.Rel.Name)
	}
	return record{kind: rowRecord, numbers: []int64{int64(place), w.identities[place][slot], p}}, nil
}
