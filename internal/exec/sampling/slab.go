package sampling

import (
	"iter"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/exec/eval"
	"github.com/probdb/probdb/internal/exec/provenance"
	"github.com/probdb/probdb/internal/types/vec"
)

// slab is the consecutive worlds that one worker runs at a time.
//
// A mask has one bit for each of them. The masks of several rows lie end to end.
// A cell is a row in a world, and the values of cells lie in the order of their bits.
type slab struct {
	*run
	first   int64 // The number of worlds drawn before it, a multiple of 64.
	words   int
	all     []uint64 // The mask of the worlds that count.
	numbers []int64  // Of each of those, from 1 on.
	block   int      // The most rows that a reader takes at once.
	env     eval.Env
	memory  *mem.Account
	stores  map[*relation]*store // The caches of relations that all slabs share.
	given   []uint64             // The mask of each row that compiled evidence mentions.
}

// blockWords is the size of the masks that a reader takes at once.
const blockWords = 256

func (r *run) newSlab(first int64, words int) *slab {
	s := &slab{
		run: r, first: first, words: words, all: slices.Repeat([]uint64{math.MaxUint64}, words),
		block: blockWords / words &^ 7, env: r.Env, memory: r.memory.Child(), stores: map[*relation]*store{},
	}
	own := *r.Env.Fn
	own.Memory, own.Random = s.memory, rand.NewPCG(r.seed, provenance.Scramble(uint64(first)))
	s.env.Fn = &own
	return s
}

// number numbers the slab's worlds on from those before it, and leaves out any
// beyond the last. It returns the number of worlds so far.
func (s *slab) number(before, last int64) int64 {
	s.numbers = sized(s.numbers, 64*s.words)
	for world := range worldsIn(s.all) {
		if before >= last {
			clearBit(s.all, world)
			continue
		}
		before++
		s.numbers[world] = before
	}
	return before
}

// of returns the mask of row i.
func (s *slab) of(masks []uint64, i int) []uint64 { return masks[i*s.words : (i+1)*s.words] }

// everyWorld returns full masks for n rows, in buf's memory if it is large enough.
func (s *slab) everyWorld(buf []uint64, n int) []uint64 {
	buf = buf[:0]
	for range n {
		buf = append(buf, s.all...)
	}
	return buf
}

// eachBlock calls visit for the rows 0 to n-1, a block at a time, with full masks.
func (s *slab) eachBlock(n int, visit func(rows []int32, mask []uint64) error) error {
	var rows []int32
	var mask []uint64
	for from := 0; from < n; from += s.block {
		rows = rows[:0]
		for row := from; row < min(n, from+s.block); row++ {
			rows = append(rows, int32(row))
		}
		mask = s.everyWorld(mask, len(rows))
		if err := s.interrupted(); err != nil {
			return err
		}
		if err := visit(rows, mask); err != nil {
			return err
		}
	}
	return nil
}

// rowOfEachCell repeats each of rows once for each world in its mask.
func (s *slab) rowOfEachCell(buf, rows []int32, mask []uint64) []int32 {
	buf = sized(buf, cellsIn(mask))
	rest := buf
	for i, row := range rows {
		n := cellsIn(s.of(mask, i))
		for j := range rest[:n] {
			rest[j] = row
		}
		rest = rest[n:]
	}
	return buf
}

// worldsIn lists the worlds of one row's mask.
func worldsIn(mask []uint64) iter.Seq[int] {
	return func(yield func(int) bool) {
		for w, word := range mask {
			for ; word != 0; word &= word - 1 {
				if !yield(64*w + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

func cellsIn(mask []uint64) int {
	n := 0
	for _, word := range mask {
		n += bits.OnesCount64(word)
	}
	return n
}

func isEmpty(mask []uint64) bool {
	for _, word := range mask {
		if word != 0 {
			return false
		}
	}
	return true
}

func setBit(mask []uint64, world int)   { mask[world/64] |= 1 << (world % 64) }
func clearBit(mask []uint64, world int) { mask[world/64] &^= 1 << (world % 64) }

func unite(mask, other []uint64) {
	for w, word := range other {
		mask[w] |= word
	}
}

func intersect(mask, other []uint64) {
	for w, word := range other {
		mask[w] &= word
	}
}

func subtract(mask, other []uint64) {
	for w, word := range other {
		mask[w] &^= word
	}
}

// appendSurvivors appends the places, counted from start, that the cells of a
// narrower mask have among those of a wider one.
func appendSurvivors(places []int32, start int, wider, narrower []uint64) []int32 {
	n := len(places)
	places = slices.Grow(places, cellsIn(narrower))[:n+cellsIn(narrower)]
	for w, all := range wider {
		for word := narrower[w]; word != 0; word &= word - 1 {
			places[n] = int32(start + bits.OnesCount64(all&(word&-word-1)))
			n++
		}
		start += bits.OnesCount64(all)
	}
	return places
}

// keepCells narrows a mask to its cells at the given places, which ascend.
func keepCells(mask []uint64, places []int32) {
	cell := int32(0)
	for w, word := range mask {
		end := cell + int32(bits.OnesCount64(word))
		var kept uint64
		for ; len(places) > 0 && places[0] < end; word &= word - 1 {
			if places[0] == cell {
				kept, places = kept|word&-word, places[1:]
			}
			cell++
		}
		mask[w], cell = kept, end
	}
}

// picker copies some cells' values into buffers of its own.
type picker struct {
	places []int32
	out    []*vec.Vector
}

func (p *picker) pick(values []*vec.Vector, places []int32) []*vec.Vector {
	for _, v := range values[len(p.out):] {
		p.out = append(p.out, &vec.Vector{Kind: v.Kind})
	}
	for i, v := range values {
		p.out[i].Gather(v, places)
	}
	return p.out
}

// narrow returns the values of a wider mask's cells that are in a narrower one.
func (p *picker) narrow(values []*vec.Vector, wider, narrower []uint64) []*vec.Vector {
	if len(values) == 0 || slices.Equal(wider, narrower) {
		return values
	}
	p.places = appendSurvivors(p.places[:0], 0, wider, narrower)
	return p.pick(values, p.places)
}

// sized returns n unspecified values, in s's memory if it is large enough.
func sized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// zeroed returns n zeros, in s's memory if it is large enough.
func zeroed[T any](s []T, n int) []T {
	s = sized(s, n)
	clear(s)
	return s
}

// mapRows returns each of rows as its place in another relation.
func mapRows(buf, rows, places []int32) []int32 {
	buf = sized(buf, len(rows))
	for i, row := range rows {
		buf[i] = places[row]
	}
	return buf
}
