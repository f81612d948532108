package exec

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/sqlplan/plan"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

const (
	// insertionRows is the most entries that are sorted by insertion.
	insertionRows = 32
	// wordBytes is how much of a string one word holds, above a byte of length.
	wordBytes = 7
	// maxWordOffset is how far into strings words go before comparisons take over.
	maxWordOffset = 8 * wordBytes
	// parallelRows is the least entries whose buckets are sorted in parallel.
	parallelRows = 1 << 16
)

// sortColumn is a key and its values.
type sortColumn struct {
	values *vec.Vector
	plan.SortKey
}

// sortEntry is a row, and a word whose order is that of the key in hand.
type sortEntry struct {
	word uint64
	row  int32
}

// sorter is a stable radix sort from the most significant bit. It sorts by one
// key, or one word of a string, and then each run of ties by the next.
type sorter struct {
	*statement
	keys []sortColumn
}

// order returns the rows of b sorted by its first columns, one for each key.
func (s *statement) order(b *vec.Batch, keys []plan.SortKey, memory *mem.Account) ([]int32, error) {
	if err := memory.Grow(36 * int64(b.N)); err != nil {
		return nil, err
	}
	defer memory.Shrink(32 * int64(b.N))
	if b.N < 2 || len(keys) == 0 {
		return sequence(nil, b.N), nil
	}
	so := sorter{s, make([]sortColumn, len(keys))}
	for i, k := range keys {
		so.keys[i] = sortColumn{b.Cols[i], k}
	}
	space := make([]sortEntry, 2*b.N)
	entries := space[:b.N]
	row := int32(0)
	err := so.pass(entries, func(part []sortEntry) {
		for i := range part {
			part[i].row = row
			row++
		}
	})
	if err == nil {
		err = so.byKey(entries, space[b.N:], 0)
	}
	if err != nil {
		return nil, err
	}
	order := make([]int32, 0, b.N)
	err = so.pass(entries, func(part []sortEntry) {
		for _, e := range part {
			order = append(order, e.row)
		}
	})
	return order, err
}

// pass visits entries in order, in parts that are short enough to cancel between.
func (s sorter) pass(entries []sortEntry, visit func(part []sortEntry)) error {
	return par.Steps(s.ctx, len(entries), func(from, to int) { visit(entries[from:to]) })
}

// byKey sorts entries that tie on the keys before this one. Spare is as long.
func (s sorter) byKey(entries, spare []sortEntry, key int) error {
	if len(entries) < 2 || key == len(s.keys) {
		return nil
	}
	k := s.keys[key]
	if !k.values.HasNulls() {
		return s.byValue(entries, spare, key, 0)
	}
	split, rest := 0, spare[:0]
	err := s.pass(entries, func(part []sortEntry) {
		for _, e := range part {
			if k.values.Nulls[e.row] == k.NullsFirst {
				entries[split] = e
				split++
			} else {
				rest = append(rest, e)
			}
		}
	})
	if err != nil {
		return err
	}
	copy(entries[split:], rest)
	nulls, values := entries[split:], entries[:split]
	if k.NullsFirst {
		nulls, values = values, nulls
	}
	if err := s.byKey(nulls, spare[:len(nulls)], key+1); err != nil {
		return err
	}
	return s.byValue(values, spare[:len(values)], key, 0)
}

// byValue sorts by a key that is not NULL and, if a string, ties up to offset.
func (s sorter) byValue(entries, spare []sortEntry, key, offset int) error {
	if err := s.interrupted(); err != nil || len(entries) < 2 {
		return err
	}
	if !s.keys[key].hasWords() || offset >= maxWordOffset {
		return s.byComparison(entries, spare, key)
	}
	if err := s.pass(entries, func(part []sortEntry) { s.keys[key].fillWords(part, offset) }); err != nil {
		return err
	}
	return s.byWord(entries, spare, key, offset, s.workers)
}

func (s sorter) byWord(entries, spare []sortEntry, key, offset, workers int) error {
	if len(entries) <= insertionRows {
		insertionSort(entries)
		return s.eachRun(entries, spare, key, offset)
	}
	low, high := uint64(math.MaxUint64), uint64(0)
	err := s.pass(entries, func(part []sortEntry) {
		least, most := low, high
		for _, e := range part {
			least, most = min(least, e.word), max(most, e.word)
		}
		low, high = least, most
	})
	if err != nil {
		return err
	}
	if low == high {
		return s.eachRun(entries, spare, key, offset)
	}
	width := min(8, bits.Len(uint(len(entries)))-2)
	ends, err := s.distribute(entries, spare, low, max(0, bits.Len64(high-low)-width))
	if err != nil {
		return err
	}
	if workers > 1 && len(entries) >= parallelRows {
		return s.inParallel(entries, spare, slices.Clone(ends[:]), key, offset)
	}
	from := int32(0)
	for _, to := range ends[:1<<width] {
		if to-from > 1 {
			if err := s.byWord(entries[from:to], spare[from:to], key, offset, 1); err != nil {
				return err
			}
		}
		from = to
	}
	return nil
}

// inParallel sorts buckets. Only one that holds most of the entries is split again.
func (s sorter) inParallel(entries, spare []sortEntry, ends []int32, key, offset int) error {
	return s.parallel(s.workers, len(ends), func(_ worker, i int) error {
		from, to := int32(0), ends[i]
		if i > 0 {
			from = ends[i-1]
		}
		workers := 1
		if int(to-from) > len(entries)/2 {
			workers = s.workers
		}
		return s.byWord(entries[from:to], spare[from:to], key, offset, workers)
	})
}

// distribute groups entries by the byte (word-low)>>shift, and returns where each group ends.
func (s sorter) distribute(entries, spare []sortEntry, low uint64, shift int) (ends [256]int32, err error) {
	err = s.pass(entries, func(part []sortEntry) {
		for _, e := range part {
			ends[uint8((e.word-low)>>shift)]++
		}
	})
	if err != nil {
		return ends, err
	}
	start := int32(0)
	for i, count := range &ends {
		ends[i], start = start, start+count
	}
	err = s.pass(entries, func(part []sortEntry) {
		for _, e := range part {
			at := &ends[uint8((e.word-low)>>shift)]
			spare[*at] = e
			*at++
		}
	})
	if err != nil {
		return ends, err
	}
	return ends, par.Steps(s.ctx, len(entries), func(from, to int) { copy(entries[from:to], spare[from:to]) })
}

func insertionSort(entries []sortEntry) {
	for i := 1; i < len(entries); i++ {
		e, j := entries[i], i
		for ; j > 0 && entries[j-1].word > e.word; j-- {
			entries[j] = entries[j-1]
		}
		entries[j] = e
	}
}

// eachRun sorts each run of equal words by what comes next.
func (s sorter) eachRun(entries, spare []sortEntry, key, offset int) (err error) {
	k := s.keys[key]
	text := k.values.Kind == types.KindString
	if !text && key+1 == len(s.keys) {
		return nil
	}
	for from, to := 0, 0; from < len(entries) && err == nil; from = to {
		for to < len(entries) && entries[to].word == entries[from].word {
			to++
		}
		switch {
		case to-from == 1:
		case text && len(k.values.Strs[entries[from].row]) > offset+wordBytes:
			err = s.byValue(entries[from:to], spare[from:to], key, offset+wordBytes)
		default:
			err = s.byKey(entries[from:to], spare[from:to], key+1)
		}
	}
	return err
}

// byComparison sorts by this key and all later ones, with a merge sort.
func (s sorter) byComparison(entries, spare []sortEntry, key int) error {
	compare := func(a, b sortEntry) int {
		for _, k := range s.keys[key:] {
			if c := k.compare(int(a.row), k.values, int(b.row)); c != 0 {
				return c
			}
		}
		return cmp.Compare(a.row, b.row)
	}
	if len(entries) <= vec.BatchSize {
		slices.SortFunc(entries, compare)
		return s.interrupted()
	}
	bounds := [3]int{0, len(entries) / 2, len(entries)}
	err := s.parallel(min(2, s.workers, len(entries)/parallelRows), 2, func(_ worker, i int) error {
		return s.byComparison(entries[bounds[i]:bounds[i+1]], spare[bounds[i]:bounds[i+1]], key)
	})
	copy(spare, entries)
	left, right := spare[:bounds[1]], spare[bounds[1]:]
	for i := 0; i < len(entries) && err == nil; i++ {
		if len(right) == 0 || len(left) > 0 && compare(left[0], right[0]) < 0 {
			entries[i], left = left[0], left[1:]
		} else {
			entries[i], right = right[0], right[1:]
		}
		if i%vec.BatchSize == 0 {
			err = s.interrupted()
		}
	}
	return err
}

// hasWords reports whether the key's order can be had from words.
func (k sortColumn) hasWords() bool {
	return k.values.Kind == types.KindFloat || k.values.Scaled || k.Expr.Type().Plain()
}

// fillWords sets each entry's word, for a string from the bytes at offset.
func (k sortColumn) fillWords(entries []sortEntry, offset int) {
	flip := -uint64(bit(k.Desc))
	switch v := k.values; v.Kind {
	case types.KindFloat:
		for i, e := range entries {
			entries[i].word = floatWord(v.Floats[e.row]) ^ flip
		}
	case types.KindString:
		for i, e := range entries {
			var word [8]byte
			rest := v.Strs[e.row][offset:]
			copy(word[:], rest)
			word[wordBytes] = byte(min(len(rest), wordBytes+1))
			entries[i].word = binary.BigEndian.Uint64(word[:]) ^ flip
		}
	default:
		for i, e := range entries {
			entries[i].word = uint64(v.Ints[e.row]) ^ 1<<63 ^ flip
		}
	}
}

// floatWord orders floats as SQL does: -0 equals 0, and NaN is above all else.
func floatWord(x float64) uint64 {
	switch {
	case math.IsNaN(x):
		return math.MaxUint64
	case x == 0:
		return 1 << 63
	}
	word := math.Float64bits(x)
	return word ^ (uint64(int64(word)>>63) | 1<<63)
}

// compare orders the key's value i against value j of another vector.
func (k sortColumn) compare(i int, other *vec.Vector, j int) int {
	v := k.values
	if a, b := v.IsNull(i), other.IsNull(j); a || b {
		return (bit(a) - bit(b)) * (1 - 2*bit(k.NullsFirst))
	}
	var c int
	switch t := k.Expr.Type(); {
	case v.Kind == types.KindFloat:
		c = cmp.Compare(floatWord(v.Floats[i]), floatWord(other.Floats[j]))
	case v.Kind < types.KindFloat, v.Scaled && v.SameForm(other):
		c = cmp.Compare(v.Ints[i], other.Ints[j])
	case t.Plain():
		c = strings.Compare(v.Strs[i], other.Strs[j])
	default:
		c = types.Compare(t, v.Get(i), other.Get(j))
	}
	if k.Desc {
		return -c
	}
	return c
}
