package exec

import (
	"slices"

	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

func (r *run) openProject(n *plan.Project, want need) (stream, error) {
	cols, exprs := make([]*plan.Column, 0, len(n.Defs)), make([]plan.Expr, 0, len(n.Defs))
	for _, d := range n.Defs {
		if want.has(d.Col) || eval.VolatileCalls(d.Expr) > 0 {
			cols, exprs = append(cols, d.Col), append(exprs, d.Expr)
		}
	}
	below := need{lookups: want.lookups}.reading(exprs...)
	below.rows = want.rows
	in, err := r.open(n.Input, below)
	if err != nil {
		return stream{}, err
	}
	if want.rows > 0 && placesOf(exprs, in.cols) == nil {
		// A row that no one reads must neither fail nor have effects.
		in = r.limit(in, 0, want.rows)
	}
	s := r.project(in, exprs)
	s.cols = cols
	return s, nil
}

// placesOf returns where exprs are among cols, or nil unless all are there.
func placesOf(exprs []plan.Expr, cols []*plan.Column) []int {
	places := make([]int, len(exprs))
	for i, e := range exprs {
		c, _ := e.(*plan.Column)
		places[i] = slices.Index(cols, c)
		if places[i] < 0 {
			return nil
		}
	}
	return places
}

// columnsFor returns a column for each expression: itself, if it is one.
func columnsFor(exprs []plan.Expr) []*plan.Column {
	cols := make([]*plan.Column, len(exprs))
	for i, e := range exprs {
		c, ok := e.(*plan.Column)
		if !ok {
			c = &plan.Column{T: e.Type()}
		}
		cols[i] = c
	}
	return cols
}

// project returns the values of exprs over in's rows.
func (s *statement) project(in stream, exprs []plan.Expr) stream {
	if slices.EqualFunc(exprs, in.cols, func(e plan.Expr, c *plan.Column) bool { return e == plan.Expr(c) }) {
		return in
	}
	if places := placesOf(exprs, in.cols); places != nil {
		return s.rearrange(in, columnsFor(exprs), places)
	}
	var states perWorker[projector]
	return in.through(columnsFor(exprs), eval.VolatileCalls(exprs...) > 0,
		func(w worker, b *vec.Batch, out consumer) error {
			p, err := states.get(s, w, func() (*projector, error) { return s.newProjector(exprs, in.cols) })
			if err != nil {
				return err
			}
			b, err = p.apply(w, b)
			if err != nil {
				return err
			}
			return out(b)
		})
}

// rearrange returns the columns of in at the given places, without a copy.
func (s *statement) rearrange(in stream, cols []*plan.Column, places []int) stream {
	next := func(_ worker, b *vec.Batch, out consumer) error { return out(pick(b, places)) }
	result := stream{cols: cols, run: func(drive driver) error {
		return in.run(func(p pipeline) error { return drive(p.then(next)) })
	}}
	if in.stored != nil {
		result.stored = func() ([]*vec.Batch, bool) {
			batches, ok := in.stored()
			picked := make([]*vec.Batch, len(batches))
			for i, b := range batches {
				picked[i] = pick(b, places)
			}
			return picked, ok
		}
	}
	return result
}

// projector evaluates a list of expressions for one worker.
type projector struct {
	parts []projected
	out   vec.Batch
	// byRow collects the output when several volatile calls must take turns,
	// as nextval and currval do.
	byRow *vec.Batch
}

// projected is an expression or, if that is nil, the input column at a place.
type projected struct {
	expr *eval.Expr
	at   int
}

func (s *statement) newProjector(exprs []plan.Expr, cols []*plan.Column) (*projector, error) {
	p := &projector{parts: make([]projected, len(exprs)), out: vec.Batch{Cols: make([]*vec.Vector, len(exprs))}}
	for i, e := range exprs {
		c, _ := e.(*plan.Column)
		p.parts[i].at = slices.Index(cols, c)
		if p.parts[i].at >= 0 {
			continue
		}
		var err error
		p.parts[i].expr, err = eval.Compile(s.eval, e, cols)
		if err != nil {
			return nil, err
		}
	}
	if eval.VolatileCalls(exprs...) > 1 {
		p.byRow = emptyBatch(columnsFor(exprs))
	}
	return p, nil
}

// apply returns the values for b, which are valid until the next call.
func (p *projector) apply(w worker, b *vec.Batch) (*vec.Batch, error) {
	if p.byRow == nil || b.N == 1 {
		return &p.out, p.evaluate(b)
	}
	gather(p.byRow, p.byRow, nil)
	row := blankBatch(len(b.Cols))
	row.N = 1
	for i := range b.N {
		for c, v := range b.Cols {
			*row.Cols[c] = v.Slice(i, i+1)
		}
		if err := w.interrupted(); err != nil {
			return nil, err
		}
		if err := p.evaluate(row); err != nil {
			return nil, err
		}
		p.byRow.AppendBatch(&p.out)
	}
	return p.byRow, nil
}

func (p *projector) evaluate(b *vec.Batch) (err error) {
	for i, part := range p.parts {
		if part.expr == nil {
			p.out.Cols[i] = b.Cols[part.at]
		} else {
			p.out.Cols[i], err = part.expr.Eval(b)
			if err != nil {
				return err
			}
		}
	}
	p.out.N = b.N
	return nil
}
