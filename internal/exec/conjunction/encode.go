package conjunction

import (
	"cmp"
	"slices"
	"time"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/exec/hashtable"
	"github.com/probdb/probdb/internal/fn/gate"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/readonce"
	"github.com/probdb/probdb/internal/types/vec"
)

// encode replaces each variable's values by dense codes. Atoms go from the
// smallest up. Each looks its keys up in the dictionaries made so far, which is
// a semi-join, and makes those of its other variables from the rows that are
// left. Atoms that need no dictionary from one another go together, as a wave.
func (c *conjunction) encode() (*readonce.Query, error) {
	waiting := make([]*atom, 0, len(c.atoms))
	for i := range c.atoms {
		if !c.atoms[i].encoded {
			waiting = append(waiting, &c.atoms[i])
		}
	}
	slices.SortStableFunc(waiting, func(a, b *atom) int { return cmp.Compare(a.rows, b.rows) })
	for len(waiting) > 0 {
		if err := c.encodeWave(c.nextWave(waiting)...); err != nil {
			return nil, err
		}
		waiting = slices.DeleteFunc(waiting, func(a *atom) bool { return a.encoded })
	}
	q := &readonce.Query{
		Fold:    c.node.Hard != nil,
		TryFold: c.node.TryFold,
		Atoms:   make([]readonce.Atom, len(c.atoms)),
		Domains: make([]int, len(c.dicts)),
	}
	for i := range c.atoms {
		q.Atoms[i] = c.atoms[i].out
	}
	for v, dict := range c.dicts {
		if dict != nil { // A foreign server may have folded the variable away.
			q.Domains[v] = dict.Len()
		}
	}
	for _, h := range c.node.Head {
		if !slices.Contains(q.Head, readonce.Var(h.Var)) {
			q.Head = append(q.Head, readonce.Var(h.Var))
		}
	}
	return q, nil
}

// nextWave returns the atoms that wait for no dictionary from an earlier one.
func (c *conjunction) nextWave(waiting []*atom) (wave []*atom) {
	for i, a := range waiting {
		blocks := func(earlier *atom) bool {
			return slices.ContainsFunc(a.Vars, func(v int) bool {
				return c.dicts[v] == nil && slices.Contains(earlier.Vars, v)
			})
		}
		if !slices.ContainsFunc(waiting[:i], blocks) {
			wave = append(wave, a)
		}
	}
	return wave
}

// job is some tasks that may run at once.
type job struct {
	tasks int
	run   func(r *partReader, task int) error
}

func (c *conjunction) encodeWave(wave ...*atom) error {
	defer func(start time.Time) { c.encoding += time.Since(start) }(time.Now())
	var lookups, builds, copies []job
	rows := 0
	for _, a := range wave {
		if err := c.allocateCodes(a); err != nil {
			return err
		}
		rows += a.rows
		if len(a.known) > 0 {
			lookups = append(lookups, job{len(a.in.Parts), func(r *partReader, part int) error {
				c.semiJoin(r, a, part)
				return nil
			}})
		}
	}
	if err := c.runJobs(lookups, rows); err != nil {
		return err
	}
	for _, a := range wave {
		if err := c.closeGaps(a); err != nil {
			return err
		}
		for key, v := range a.Vars {
			if c.dicts[v] == nil {
				c.dicts[v] = hashtable.New(c.working, c.node.Vars[v].Type).Within(c.Context()).Transient()
				builds = append(builds, job{1, func(r *partReader, _ int) error {
					return c.buildDictionary(r, a, key)
				}})
			}
		}
		if err := c.allocateWeights(a); err != nil {
			return err
		}
		copies = append(copies, job{len(a.in.Parts), func(r *partReader, part int) error {
			a.copyWeights(r, part)
			return nil
		}})
	}
	if err := c.runJobs(append(builds, copies...), rows); err != nil {
		return err
	}
	for _, a := range wave {
		a.setColumns()
		if err := c.spare(a); err != nil {
			return err
		}
	}
	return nil
}

func (c *conjunction) runJobs(jobs []job, rows int) error {
	tasks := 0
	for _, j := range jobs {
		tasks += j.tasks
	}
	workers, parallelRows := 1, c.Settings.Tuning.Operators.ParallelRows
	if rows >= parallelRows {
		workers = min(par.Workers(tasks), 1+rows/parallelRows)
	}
	for len(c.readers) < workers {
		c.readers = append(c.readers, new(partReader))
	}
	return par.ForUpTo(c.Context(), workers, tasks, func(worker, task int) error {
		at := 0
		for ; task >= jobs[at].tasks; at++ {
			task -= jobs[at].tasks
		}
		return jobs[at].run(c.readers[worker], task)
	})
}

// stretch is where a part's rows lie in its atom's arrays.
type stretch struct {
	from, to int
	kept     []int32 // The part's rows that joined, or nil for all.
}

// allocateCodes lays out a's parts, and lists its keys that have a dictionary:
// the smallest first, as the cheapest to search and the likeliest to drop rows.
func (c *conjunction) allocateCodes(a *atom) (err error) {
	a.stretches, a.codes = make([]stretch, len(a.in.Parts)), make([][]int32, len(a.Vars))
	next := 0
	for i := range a.stretches {
		a.stretches[i] = stretch{from: next, to: next + a.in.Parts[i].Len()}
		next = a.stretches[i].to
	}
	for key, v := range a.Vars {
		if c.dicts[v] != nil {
			a.known = append(a.known, key)
		}
		a.codes[key], err = scratch.Make[int32](c.arena, a.rows)
		if err != nil {
			return err
		}
	}
	if len(a.known) == 0 {
		return nil
	}
	slices.SortStableFunc(a.known, func(j, k int) int {
		return cmp.Compare(c.dicts[a.Vars[j]].Len(), c.dicts[a.Vars[k]].Len())
	})
	a.kept, err = scratch.Make[int32](c.arena, a.rows)
	return err
}

// semiJoin encodes a part's known keys, and shortens its stretch to the rows that have them all.
func (c *conjunction) semiJoin(r *partReader, a *atom, part int) {
	s := &a.stretches[part]
	for i, key := range a.known {
		ids := a.codes[key][s.from:s.to]
		col := r.read(a.in, &a.in.Parts[part], key, s.kept)
		c.dicts[a.Vars[key]].Find(col, ids)
		c.dropNulls(a.Vars[key], col[0], ids)
		if !slices.Contains(ids, hashtable.Miss) {
			continue
		}
		for _, earlier := range a.known[:i] {
			keepFound(a.codes[earlier][s.from:s.to], ids)
		}
		if s.kept == nil {
			s.kept = a.kept[s.from:s.to]
			s.kept = s.kept[:listFound(s.kept, ids)]
		} else {
			s.kept = s.kept[:keepFound(s.kept, ids)]
			keepFound(ids, ids)
		}
		s.to = s.from + len(s.kept)
		if s.to == s.from {
			return
		}
	}
}

// keepFound moves to the front the values whose id is not keys.Miss, and counts them.
func keepFound(values, ids []int32) (n int) {
	for i, id := range ids {
		values[n] = values[i]
		n += int(1 + id>>31)
	}
	return n
}

// listFound is keepFound for ids themselves, and lists the rows that they came from.
func listFound(rows, ids []int32) (n int) {
	for i, id := range ids {
		rows[n], ids[n] = int32(i), id
		n += int(1 + id>>31)
	}
	return n
}

// closeGaps moves the stretches together.
func (c *conjunction) closeGaps(a *atom) error {
	next := 0
	for i := range a.stretches {
		s := &a.stretches[i]
		if s.from > next {
			for _, key := range a.known {
				copy(a.codes[key][next:], a.codes[key][s.from:s.to])
			}
			if err := pgerr.Interrupted(c.Context()); err != nil {
				return err
			}
		}
		s.from, s.to = next, next+s.to-s.from
		next = s.to
	}
	a.out.Rows = next
	return nil
}

// buildDictionary numbers a key's values, and then encodes a's other keys of that variable.
func (c *conjunction) buildDictionary(r *partReader, a *atom, first int) error {
	v := a.Vars[first]
	dict := c.dicts[v]
	dict.Expect(a.out.Rows)
	for key := first; key < len(a.Vars); key++ {
		for part, s := range a.stretches {
			if a.Vars[key] != v || s.from == s.to {
				continue
			}
			ids, col := a.codes[key][s.from:s.to], r.read(a.in, &a.in.Parts[part], key, s.kept)
			err := pgerr.Interrupted(c.Context())
			if key != first {
				dict.Find(col, ids)
			} else if err == nil {
				err = dict.Insert(col, ids)
			}
			if err != nil {
				return err
			}
			c.dropNulls(v, col[0], ids)
		}
	}
	return nil
}

func (c *conjunction) dropNulls(v int, col *vec.Vector, ids []int32) {
	if c.node.Vars[v].Nullable {
		return
	}
	for i, null := range col.Nulls {
		if null {
			ids[i] = hashtable.Miss
		}
	}
}

func (c *conjunction) allocateWeights(a *atom) (err error) {
	if c.node.Hard != nil {
		a.out.P, err = scratch.Make[float64](c.arena, a.out.Rows)
	} else {
		a.out.Nodes, err = scratch.Make[lineage.ID](c.arena, a.out.Rows)
	}
	return err
}

// copyWeights fills in a part's probabilities or events.
func (a *atom) copyWeights(r *partReader, part int) {
	s, fold := a.stretches[part], a.out.P != nil
	switch {
	case s.from == s.to:
	case a.Weight == nil && fold:
		fill(a.out.P[s.from:s.to], 1)
	case a.Weight == nil:
		fill(a.out.Nodes[s.from:s.to], lineage.True)
	case fold:
		copy(a.out.P[s.from:s.to], r.read(a.in, &a.in.Parts[part], len(a.Keys), s.kept)[0].Floats)
	default:
		events := r.read(a.in, &a.in.Parts[part], len(a.Keys), s.kept)[0]
		for i := range s.to - s.from {
			a.out.Nodes[s.from+i] = gate.At(events, i)
		}
	}
}

func fill[T any](s []T, x T) {
	for i := range s {
		s[i] = x
	}
}

// setColumns gives a.out one column for each variable. Where two keys equal the
// same variable, only the rows in which they agree stay.
func (a *atom) setColumns() {
	out := &a.out
	out.Vars, out.Codes = make([]readonce.Var, 0, len(a.Vars)), make([][]int32, 0, len(a.Vars))
	for key, v := range a.Vars {
		codes, at := a.codes[key][:out.Rows], slices.Index(out.Vars, readonce.Var(v))
		if at < 0 {
			out.Vars, out.Codes = append(out.Vars, readonce.Var(v)), append(out.Codes, codes)
			continue
		}
		for i, code := range codes {
			if out.Codes[at][i] != code {
				out.Codes[at][i] = hashtable.Miss
			}
		}
	}
	a.encoded = true
}
