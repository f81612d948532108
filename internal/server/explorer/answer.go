package explorer

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/exec/whatif"
	"github.com/probdb/probdb/internal/sqlplan/plan"
)

type openRequest struct {
	SQL       string // The script that gave the key. Only a key of an earlier run needs it.
	Key       string
	Statement int
	Column    *int // The first that can be opened, unless it is set.
}

type link struct {
	Row  int    `json:"row"`
	From string `json:"from"`
	To   string `json:"to"`
}

type proof struct {
	P       float64  `json:"p"`
	Present []string `json:"present"`
	Absent  []string `json:"absent"`
}

// outline is what stays the same in every view of an answer.
type outline struct {
	Root        int      `json:"root"`
	Rows        int      `json:"rows"`
	Tables      []string `json:"tables"`
	ReadOnce    *bool    `json:"readOnce"`
	Stuck       int      `json:"stuck"` // How many parts are.
	CoTable     [][2]int `json:"coTable"`
	NoCoTable   string   `json:"noCoTable"`
	Sum         bool     `json:"sum"`
	Conditional bool     `json:"conditional"`
	Exclusive   bool     `json:"exclusive"` // Some of its rows are.
	Network     []link   `json:"network"`
	Proofs      []proof  `json:"proofs"`
}

func (v *visit) open(ctx context.Context, request *openRequest) (*outline, error) {
	v.answer.Close()
	v.answer = nil
	r, row, err := v.locate(ctx, request)
	if err != nil {
		return nil, err
	}
	first := slices.IndexFunc(r.Fields, func(f plan.Field) bool { return f.Role.Is(plan.AnswerRole) })
	a, err := v.conn.OpenAnswer(ctx, r, row, *cmp.Or(request.Column, &first))
	v.answer = a
	if err != nil {
		return nil, err
	}
	o := &outline{
		Root:        len(a.Parts) - 1,
		Rows:        len(a.Rows),
		Tables:      []string{},
		ReadOnce:    a.ReadOnce,
		CoTable:     append([][2]int{}, a.CoTable...),
		NoCoTable:   a.NoCoTable,
		Sum:         a.Sum,
		Conditional: a.Conditional(),
		Network:     []link{},
		Proofs:      []proof{},
	}
	for _, l := range a.Network {
		o.Network = append(o.Network, link{l.Row, shortened(l.From), shortened(l.To)})
	}
	for _, p := range a.Proofs {
		o.Proofs = append(o.Proofs, proof(p))
	}
	for _, r := range a.Rows {
		o.Exclusive = o.Exclusive || r.Block != 0
		if !slices.Contains(o.Tables, r.Table) {
			o.Tables = append(o.Tables, r.Table)
		}
	}
	for _, part := range a.Parts {
		if part.Stuck {
			o.Stuck++
		}
	}
	return o, nil
}

// viewRequest says what the page has on show, since an answer may be far larger.
type viewRequest struct {
	Changes  map[int]float64 // Other probabilities for some rows.
	Marks    map[int]bool    // Evidence on some rows.
	Estimate bool            // One is wanted if the exact value is too hard.
	Unfolded map[int]int     // How many operands are shown of some parts.
	Ranked   int             // How many rows are shown by influence.
	Watched  []int           // Rows that stay on show whatever their rank.
}

type shownPart struct {
	Operator string   `json:"operator"`
	Row      int      `json:"row"`
	Operands []int    `json:"operands"`
	Count    int      `json:"count"` // Of all its operands.
	Shared   bool     `json:"shared"`
	Stuck    bool     `json:"stuck"`
	Trouble  bool     `json:"trouble"` // It is stuck, or has a part that is.
	Weight   *float64 `json:"weight"`
	P        *float64 `json:"p"`
}

type shownRow struct {
	Table     string   `json:"table"`
	Name      string   `json:"name"`
	Block     int      `json:"block"`
	Exclusive bool     `json:"exclusive"`
	Exists    string   `json:"exists"`
	Stored    float64  `json:"stored"`
	P         float64  `json:"p"`
	Influence *float64 `json:"influence"`
	Tangled   bool     `json:"tangled"` // It is in a component that is not read-once.
}

type viewResponse struct {
	P       *float64           `json:"p"`
	Epsilon float64            `json:"epsilon"` // The relative error of P, or 0 if it is exact.
	Parts   map[int]*shownPart `json:"parts"`
	Rows    map[int]*shownRow  `json:"rows"`
	Ranking []int              `json:"ranking"`
}

func (v *visit) view(ctx context.Context, request *viewRequest) (response *viewResponse, _ error) {
	if v.answer == nil {
		return nil, pgerr.New(pgerr.ObjectNotInPrerequisiteState, "no answer is open").
			WithHint("Choose the answer again.")
	}
	err := v.conn.Do(ctx, "-- what if", func(ctx context.Context) (err error) {
		response, err = viewOf(ctx, v.answer, request)
		return err
	})
	return response, err
}

func viewOf(ctx context.Context, a *whatif.Answer, request *viewRequest) (*viewResponse, error) {
	r := &viewResponse{Parts: unfold(a, request.Unfolded), Rows: map[int]*shownRow{}}
	parts := slices.Sorted(maps.Keys(r.Parts))
	s, err := a.WhatIf(ctx,
		whatif.Supposition{Changes: request.Changes, Marks: request.Marks, Parts: parts, Estimate: request.Estimate})
	if err != nil {
		return nil, err
	}
	r.P, r.Ranking = s.Value, rank(a, s, max(0, request.Ranked))
	if s.Estimated {
		r.Epsilon = whatif.Epsilon
	}
	rows := slices.AppendSeq(slices.Clone(r.Ranking), maps.Keys(request.Changes))
	rows = slices.AppendSeq(rows, maps.Keys(request.Marks))
	rows = append(rows, slices.DeleteFunc(request.Watched, func(row int) bool {
		return row < 0 || row >= len(a.Rows)
	})...)
	for _, part := range parts {
		r.Parts[part].P = s.Parts[part]
		if a.Parts[part].Operator == "" {
			rows = append(rows, a.Parts[part].Row)
		}
	}
	for row := 0; (a.NoCoTable == "" || a.Network != nil) && row < len(a.Rows); row++ {
		rows = append(rows, row)
	}
	for _, i := range rows {
		row := a.Rows[i]
		r.Rows[i] = &shownRow{
			Exclusive: row.Block != 0,
			Table:     row.Table,
			Name:      shortened(row.Name),
			Block:     row.Block,
			Exists:    row.Exists,
			Stored:    row.P,
			P:         s.Rows[i],
		}
		if s.Influence != nil {
			r.Rows[i].Influence = &s.Influence[i]
		}
	}
	markTangled(a, r.Rows)
	return r, nil
}

// unfold returns the parts on show. Of a gate's operands, those in trouble come first.
func unfold(a *whatif.Answer, unfolded map[int]int) map[int]*shownPart {
	trouble := make([]bool, len(a.Parts))
	inTrouble := func(part int) bool { return trouble[part] }
	for i, part := range a.Parts {
		trouble[i] = part.Stuck || slices.ContainsFunc(part.Operands, inTrouble)
	}
	shown := map[int]*shownPart{}
	for todo := []int{len(a.Parts) - 1}; len(todo) > 0; todo = todo[1:] {
		i, part := todo[0], &a.Parts[todo[0]]
		if shown[i] != nil {
			continue
		}
		operands := []int{}
		if count := min(unfolded[i], len(part.Operands)); count > 0 {
			first := func(operand int) bool { return trouble[operand] || a.Parts[operand].Shared }
			operands = slices.DeleteFunc(slices.Clone(part.Operands), func(operand int) bool { return !first(operand) })
			operands = append(operands, slices.DeleteFunc(slices.Clone(part.Operands), first)...)[:count]
		}
		shown[i] = &shownPart{
			Operator: part.Operator, Row: part.Row, Operands: operands, Count: len(part.Operands),
			Shared: part.Shared, Stuck: part.Stuck, Trouble: trouble[i], Weight: part.Weight,
		}
		todo = append(todo, operands...)
	}
	return shown
}

func rank(a *whatif.Answer, s *whatif.Scenario, count int) []int {
	rows := make([]int, len(a.Rows))
	for i := range rows {
		rows[i] = i
	}
	if s.Influence != nil {
		slices.SortFunc(rows, func(x, y int) int {
			return cmp.Or(cmp.Compare(math.Abs(s.Influence[y]), math.Abs(s.Influence[x])), x-y)
		})
	}
	return rows[:min(count, len(rows))]
}

// markTangled finds the rows at and below the parts that are shared.
func markTangled(a *whatif.Answer, rows map[int]*shownRow) {
	below := make([]bool, len(a.Parts))
	for i, part := range slices.Backward(a.Parts) {
		if !below[i] && !part.Shared {
			continue
		}
		for _, operand := range part.Operands {
			below[operand] = true
		}
		if row := rows[part.Row]; part.Operator == "" && row != nil {
			row.Tangled = true
		}
	}
}
