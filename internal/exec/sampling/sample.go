package sampling

import (
	"cmp"
	"slices"

	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types/vec"
)

// Sample hands emit the rows of each drawn world in turn, with the given columns.
// A batch is valid until emit returns.
func (r Runner) Sample(n *plan.Sample, cols []*plan.Column, emit func(*vec.Batch) error) error {
	b := r.start(n, n.Worlds)
	defer b.end()
	worlds, err := b.count(n.Count)
	if err != nil {
		return err
	}
	read := func(b *builder) (*output, error) {
		rel, err := b.build(n.Input)
		if err != nil {
			return nil, err
		}
		rel = rel.with(rel.only(cols))
		if err := b.needSlab(rel.len(), rel.bytesPerWord()); err != nil {
			return nil, err
		}
		st, kept, err := b.readAll(rel)
		return &output{store: st, from: rel, kept: kept}, err
	}
	if _, _, err := prepare(b, read); err != nil {
		return err
	}
	return eachSlab(b, worlds, read, func(_ *slab, o *output) error { return o.emit(cols, emit) })
}

// output is a slab's rows, which it turns from row by row to world by world.
type output struct {
	*store
	from *relation
	kept []int32 // The row of each entry.

	// The cells of one word, by world.
	rows, places []int32
}

func (o *output) emit(cols []*plan.Column, emit func(*vec.Batch) error) error {
	next, batch := slices.Clone(o.starts), vec.NewBatch(plan.TypesOf(cols)...)
	for w := range o.words {
		if err := o.sortWord(w, next); err != nil {
			return err
		}
		for from := 0; from < len(o.rows); from += batch.N {
			batch.N = min(vec.BatchSize, len(o.rows)-from)
			for i, col := range cols {
				if at := slices.Index(o.from.varying, col); at >= 0 {
					batch.Cols[i].Gather(o.values[at], o.places[from:from+batch.N])
				} else {
					batch.Cols[i].Gather(o.from.fixed(col), o.rows[from:from+batch.N])
				}
			}
			if err := cmp.Or(o.interrupted(), emit(batch)); err != nil {
				return err
			}
		}
	}
	return nil
}

// sortWord lists the cells of one word by world. Next has the place of each entry's next value.
func (o *output) sortWord(w int, next []int32) error {
	var starts [65]int
	for entry := range o.kept {
		for world := range worldsIn(o.of(o.masks, entry)[w : w+1]) {
			starts[world+1]++
		}
	}
	for world := range 64 {
		starts[world+1] += starts[world]
	}
	if more := starts[64] - cap(o.rows); more > 0 {
		if err := o.account.Grow(10 * int64(more)); err != nil {
			return err
		}
	}
	o.rows, o.places = sized(o.rows, starts[64]), sized(o.places, starts[64])
	for entry, row := range o.kept {
		for world := range worldsIn(o.of(o.masks, entry)[w : w+1]) {
			o.rows[starts[world]], o.places[starts[world]] = row, next[entry]
			starts[world]++
			next[entry]++
		}
	}
	return nil
}
