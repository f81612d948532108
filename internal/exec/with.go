package exec

import (
	"errors"
	"iter"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// binding gives the Refs to a source their rows.
type binding struct {
	source *plan.Source
	outer  *binding
	loop   *loop // In which the rows change from round to round, if any.
	rows   stream
}

// bind returns a scope in which source has the given rows.
func (r *run) bind(source *plan.Source, rows stream) *run {
	return &run{r.statement, &binding{source, r.sources, r.loop, rows}, r.loop}
}

func (r *run) binding(source *plan.Source) *binding {
	b := r.sources
	for b != nil && b.source != source {
		b = b.outer
	}
	return b
}

func (r *run) openRef(n *plan.Ref, want need) (stream, error) {
	b := r.binding(n.Source)
	if b == nil {
		return stream{}, pgerr.New(pgerr.InternalError, "rows of %q are not in scope", n.Source.Name)
	}
	cols, places := want.among(n.Cols)
	for i, at := range places {
		places[i] = n.Positions[at]
	}
	return r.rearrange(b.rows, cols, places), nil
}

// shared holds a With's rows during one run of it.
type shared struct {
	*statement
	def      stream
	account  *mem.Account
	batches  []*vec.Batch
	complete bool
	// A definition that may never end runs as a coroutine, only as far as it is
	// read. Its rows so far are then a single batch.
	endless bool
	next    func() (*vec.Batch, bool)
	stop    func()
	err     error
}

func (r *run) openWith(n *plan.With, want need) (stream, error) {
	writes, recursions := r.writes, r.recursions
	def, err := r.openExprs(n.Def.Input, n.Def.Exprs, need{})
	if err != nil {
		return stream{}, err
	}
	writing := r.writes > writes
	s := &shared{statement: r.statement, def: def, endless: r.recursions > recursions && !writing}
	rows := stream{cols: def.cols, run: s.read, stored: func() ([]*vec.Batch, bool) { return s.batches, s.complete }}
	body, err := r.bind(n.Source, rows).open(n.Body, want)
	if err != nil {
		return stream{}, err
	}
	return stream{cols: body.cols, run: func(drive driver) error {
		s.account = r.memory.Child()
		defer s.reset()
		if writing {
			if err := s.compute(); err != nil {
				return err
			}
		}
		return body.run(drive)
	}}, nil
}

func (s *shared) reset() {
	if s.stop != nil {
		s.stop()
	}
	s.account.Close()
	*s = shared{statement: s.statement, def: s.def, endless: s.endless}
}

func (s *shared) compute() (err error) {
	s.batches, err = s.collect(s.def, s.account)
	s.complete = err == nil
	return err
}

func (s *shared) read(drive driver) error {
	if !s.complete && s.endless {
		return sequential(s.def.cols, s.follow).run(drive)
	}
	if !s.complete {
		if err := s.compute(); err != nil {
			return err
		}
	}
	return drive(readBatches(s.batches...))
}

// follow reads the rows computed so far, and has more computed as it runs out.
func (s *shared) follow(out consumer) error {
	if s.next == nil {
		s.start()
	}
	rows := s.batches[0]
	for read := 0; ; {
		if end := rows.N; read < end {
			if err := eachSlice(worker{ctx: s.ctx}, rows.Slice(read, end), 0, end-read, out); err != nil {
				return err
			}
			read = end
			continue
		}
		b, ok := s.next()
		if !ok {
			s.complete = s.err == nil
			return s.err
		}
		if err := s.account.Grow(2 * b.Bytes()); err != nil {
			return err
		}
		extend(rows, b)
	}
}

func (s *shared) start() {
	s.batches = []*vec.Batch{emptyBatch(s.def.cols)}
	s.next, s.stop = iter.Pull(func(yield func(*vec.Batch) bool) {
		defer pgerr.Recover(&s.err)
		s.err = s.each(s.def, func(b *vec.Batch) error {
			if !yield(b) {
				return errors.New("rows no longer needed")
			}
			return nil
		})
	})
}
