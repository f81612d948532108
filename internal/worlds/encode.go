package worlds

import (
	"slices"

	"github.com/probdb/probdb/internal/keys"
	"github.com/probdb/probdb/internal/lineage"
	"github.com/probdb/probdb/internal/par"
	"github.com/probdb/probdb/internal/pgerr"
	"github.com/probdb/probdb/internal/readonce"
	"github.com/probdb/probdb/internal/scratch"
	"github.com/probdb/probdb/internal/vec"
)

const (
	// parallelRows is the input size from which encoding uses every core.
	parallelRows = 1 << 14
	// sampleRows is how many rows show whether a key is nearly unique.
	sampleRows = 1 << 12
)

// encode replaces each variable's values by dense codes. The dictionary comes
// from the smallest atom that has the variable, so looking the others up in it
// is also a semi-join.
func (c *conjunction) encode() (*readonce.Query, error) {
	q := &readonce.Query{Fold: c.node.Hard != nil, Atoms: make([]readonce.Atom, len(c.atoms))}
	var builds, lookups []func() error
	for v := range c.dicts {
		if c.dicts[v] == nil {
			build, err := c.prepareDictionary(v)
			if err != nil {
				return nil, err
			}
			builds = append(builds, build)
		}
	}
	for i := range c.atoms {
		copies, err := c.prepareWeights(&c.atoms[i], &q.Atoms[i], q.Fold)
		if err != nil {
			return nil, err
		}
		finds, err := c.prepareLookups(&c.atoms[i])
		if err != nil {
			return nil, err
		}
		builds, lookups = append(builds, copies...), append(lookups, finds...)
	}
	for _, tasks := range [][]func() error{builds, lookups} {
		workers := min(par.Workers(len(tasks)), 1+c.rows()/parallelRows)
		if err := par.ForUpTo(c.ctx(), workers, len(tasks), func(_, i int) error { return tasks[i]() }); err != nil {
			return nil, err
		}
	}
	for i := range c.atoms {
		c.atoms[i].setColumns(&q.Atoms[i])
	}
	for _, dict := range c.dicts {
		q.Domains = append(q.Domains, dict.Len())
	}
	for _, h := range c.node.Head {
		if !slices.Contains(q.Head, readonce.Var(h.Var)) {
			q.Head = append(q.Head, readonce.Var(h.Var))
		}
	}
	return q, nil
}

// smallest returns the smallest atom read so far that has v, and its key.
func (c *conjunction) smallest(v int) (found *atom, key int) {
	for i := range c.atoms {
		a := &c.atoms[i]
		if k := slices.Index(a.Vars, v); k >= 0 && a.read && (found == nil || a.rows < found.rows) {
			found, key = a, k
		}
	}
	return found, key
}

func (c *conjunction) buildDictionary(v int) error {
	if c.dicts[v] != nil {
		return nil
	}
	build, err := c.prepareDictionary(v)
	if err != nil {
		return err
	}
	return build()
}

// prepareDictionary returns the task that fills v's dictionary.
func (c *conjunction) prepareDictionary(v int) (func() error, error) {
	a, key := c.smallest(v)
	dict := keys.New(c.working, c.node.Vars[v].Type)
	codes, err := scratch.Make[int32](c.arena, a.rows)
	c.dicts[v], a.codes[key] = dict, codes
	return func() error {
		done, sampled := 0, false
		for _, b := range a.batches {
			for from := 0; from < b.N; from += sampleRows {
				col := b.Cols[key].Slice(from, min(b.N, from+sampleRows))
				ids := codes[done : done+col.Len()]
				if err := dict.Insert([]*vec.Vector{&col}, ids); err != nil {
					return err
				}
				c.dropNulls(v, &col, ids)
				if done += len(ids); !sampled && done >= sampleRows {
					if sampled = true; dict.Len() > done/16*15 {
						if err := dict.Reserve(a.rows); err != nil {
							return err
						}
					}
				}
			}
			if err := pgerr.Interrupted(c.ctx()); err != nil {
				return err
			}
		}
		return nil
	}, err
}

// prepareLookups returns the tasks that encode the keys that built no dictionary.
func (c *conjunction) prepareLookups(a *atom) (tasks []func() error, err error) {
	for key, v := range a.Vars {
		if a.codes[key] != nil {
			continue
		}
		if a.codes[key], err = scratch.Make[int32](c.arena, a.rows); err != nil {
			return nil, err
		}
		tasks = append(tasks, a.eachBatch(func(b *vec.Batch, from int) {
			ids := a.codes[key][from : from+b.N]
			c.dicts[v].Find(b.Cols[key:key+1], ids)
			c.dropNulls(v, b.Cols[key], ids)
		})...)
	}
	return tasks, nil
}

func (c *conjunction) dropNulls(v int, col *vec.Vector, ids []int32) {
	if c.node.Vars[v].Nullable {
		return
	}
	for i, null := range col.Nulls {
		if null {
			ids[i] = keys.Miss
		}
	}
}

// prepareWeights returns the tasks that fill out's probabilities or events.
func (c *conjunction) prepareWeights(a *atom, out *readonce.Atom, fold bool) (tasks []func() error, err error) {
	if out.Rows = a.rows; fold {
		out.P, err = scratch.Make[float64](c.arena, a.rows)
	} else {
		out.Nodes, err = scratch.Make[lineage.ID](c.arena, a.rows)
	}
	return a.eachBatch(func(b *vec.Batch, from int) {
		switch {
		case fold && a.Weight != nil:
			copy(out.P[from:], b.Cols[len(a.Keys)].Floats)
		case fold:
			fill(out.P[from:from+b.N], 1)
		case a.Weight != nil:
			for i := range b.N {
				out.Nodes[from+i] = eventAt(b.Cols[len(a.Keys)], i)
			}
		default:
			fill(out.Nodes[from:from+b.N], lineage.True)
		}
	}), err
}

func fill[T any](s []T, x T) {
	for i := range s {
		s[i] = x
	}
}

// eachBatch returns a task for each batch, which is given its first row's number.
func (a *atom) eachBatch(do func(b *vec.Batch, from int)) []func() error {
	tasks, next := make([]func() error, len(a.batches)), 0
	for i, b := range a.batches {
		from := next
		tasks[i], next = func() error { do(b, from); return nil }, next+b.N
	}
	return tasks
}

// setColumns gives out one column for each variable. Where two keys equal the
// same variable, only the rows in which they agree stay.
func (a *atom) setColumns(out *readonce.Atom) {
	for key, v := range a.Vars {
		at := slices.Index(out.Vars, readonce.Var(v))
		if at < 0 {
			out.Vars, out.Codes = append(out.Vars, readonce.Var(v)), append(out.Codes, a.codes[key])
			continue
		}
		for i, code := range a.codes[key] {
			if out.Codes[at][i] != code {
				out.Codes[at][i] = keys.Miss
			}
		}
	}
}
