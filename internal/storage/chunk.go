package storage

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

const (
	chunkRows  = 1 << 16
	chunkBytes = 32 << 20 // A chunk takes no more rows once its values are this large.
	maxPatches = 128
	// maxRowBytes keeps a chunk's record, which holds whole rows, within maxWriteBytes.
	maxRowBytes = maxWriteBytes - 4*chunkBytes
)

// chunk is one version of up to chunkRows rows, in order of id. It is immutable
// once shared. Later versions use the same arrays, and append to them in place.
type chunk struct {
	family   *family
	n, dead  int
	capacity int // The rows that the arrays were sized for.
	cols     []column

	first   int64   // The id of row 0.
	offsets []int64 // Each row's id less first. Nil means 0, 1, 2, ...
	origins []int64 // The id of each row's first version, or 0 for its own. May be short.

	deleted []uint64 // A bitmap. May be short.
	prob    int      // The column that patches apply to, or -1.
	patches []patch  // In order of row.
	bytes   int64
}

// family is shared by the versions of a chunk. Where they have the same row,
// they differ only in its probability and in whether it is deleted.
type family struct {
	// filled counts the rows written. Only a version with that many may append:
	// any other has been overtaken by one that was rolled back.
	filled int
}

// patch overrides a row's probability, which saves copying the column.
type patch struct {
	row int32
	p   float64
}

// block is rows on their way into a chunk.
type block struct {
	cols    []*vec.Vector
	n       int
	ids     []int64 // Nil for consecutive ids.
	origins []int64 // Optional.
}

func newChunk(l *layout, first int64) *chunk {
	c := &chunk{family: new(family), first: first, prob: l.prob, cols: make([]column, len(l.types))}
	for i, t := range l.types {
		c.cols[i].values.Kind = t.Kind()
	}
	return c
}

func (c *chunk) live() int { return c.n - c.dead }

func (c *chunk) id(row int) int64 {
	if c.offsets != nil {
		return c.first + c.offsets[row]
	}
	return c.first + int64(row)
}

func (c *chunk) origin(row int) int64 {
	if row < len(c.origins) && c.origins[row] != 0 {
		return c.origins[row]
	}
	return c.id(row)
}

// find returns the row with the given id, or -1. It looks at row hint first.
func (c *chunk) find(id int64, hint int) int {
	offset := id - c.first
	switch {
	case c.offsets == nil:
		if offset >= 0 && offset < int64(c.n) {
			return int(offset)
		}
	case hint < c.n && c.offsets[hint] == offset:
		return hint
	default:
		if row, ok := slices.BinarySearch(c.offsets, offset); ok {
			return row
		}
	}
	return -1
}

func (c *chunk) isDeleted(row int) bool {
	return row>>6 < len(c.deleted) && c.deleted[row>>6]>>(row&63)&1 != 0
}

// liveRows appends the live rows in [from, to), each less by base.
func (c *chunk) liveRows(from, to, base int, out []int32) []int32 {
	out = slices.Grow(out, to-from)
	for row := from; row < to; row++ {
		if !c.isDeleted(row) {
			out = append(out, int32(row-base))
		}
	}
	return out
}

// mayHaveDeleted is false only if every row in [from, to) is live.
func (c *chunk) mayHaveDeleted(from, to int) bool {
	for word := from >> 6; word < min(len(c.deleted), (to+63)>>6); word++ {
		if c.deleted[word] != 0 {
			return true
		}
	}
	return false
}

// patchFrom returns the patches of the given row and those after it.
func (c *chunk) patchFrom(row int) []patch {
	at, _ := slices.BinarySearchFunc(c.patches, int32(row), func(p patch, row int32) int {
		return cmp.Compare(p.row, row)
	})
	return c.patches[at:]
}

func (c *chunk) probability(row int) float64 {
	if rest := c.patchFrom(row); len(rest) > 0 && int(rest[0].row) == row {
		return rest[0].p
	}
	return c.cols[c.prob].values.Floats[row]
}

func (c *chunk) read(col, from, to int, buf *vec.Vector) vec.Vector {
	out := c.cols[col].read(from, to, buf)
	if col != c.prob {
		return out
	}
	if rest := c.patchFrom(from); len(rest) > 0 && int(rest[0].row) < to {
		buf.Kind, buf.Nulls = types.KindFloat, buf.Nulls[:0]
		buf.Floats = append(buf.Floats[:0], out.Floats...)
		out.Floats = slices.Clip(buf.Floats)
		for ; len(rest) > 0 && int(rest[0].row) < to; rest = rest[1:] {
			out.Floats[int(rest[0].row)-from] = rest[0].p
		}
	}
	return out
}

func (c *chunk) gather(col int, rows []int32, base int32, out *vec.Vector, at int) {
	c.cols[col].gather(rows, base, out, at)
	if col == c.prob && len(c.patches) > 0 {
		for i, row := range rows {
			out.Floats[at+i] = c.probability(int(row - base))
		}
	}
}

// collect appends the given rows to b.
func (c *chunk) collect(rows []int32, b *block) {
	for col, v := range b.cols {
		c.gather(col, rows, 0, v, lengthen(v, len(rows)))
	}
	for i, row := range rows {
		b.ids = append(b.ids, c.id(int(row)))
		if int(row) < len(c.origins) && c.origins[row] != 0 {
			b.origins = append(b.origins, make([]int64, b.n+i+1-len(b.origins))...)
			b.origins[b.n+i] = c.origins[row]
		}
	}
	b.n += len(rows)
	if b.origins != nil {
		b.origins = append(b.origins, make([]int64, b.n-len(b.origins))...)
	}
}

// valueBytes returns the size of the chunk's values, as rowBytes counts it.
func (c *chunk) valueBytes() int64 {
	size := int64(slotBytes * c.n * len(c.cols))
	for i := range c.cols {
		size += int64(c.cols[i].text.size) + c.cols[i].boxed
	}
	return size
}

// slotBytes is what each value counts for, besides what lies behind a string or a boxed value.
const slotBytes = 8

// varying lists the block's columns whose values differ in size.
func (b *block) varying() (cols []*vec.Vector) {
	for _, v := range b.cols {
		if v.Kind >= types.KindString {
			cols = append(cols, v)
		}
	}
	return cols
}

// rowBytes returns the size of one row, given the block's varying columns.
func (b *block) rowBytes(varying []*vec.Vector, row int) int64 {
	size := int64(slotBytes * len(b.cols))
	for _, v := range varying {
		switch {
		case v.IsNull(row):
		case v.Kind == types.KindString:
			size += int64(len(v.Strs[row]))
		case !v.Scaled:
			size += types.Bytes(v.Boxed[row])
		}
	}
	return size
}

// checkSize refuses a row that is too large to store.
func (b *block) checkSize() error {
	varying := b.varying()
	for row := 0; varying != nil && row < b.n; row++ {
		if size := b.rowBytes(varying, row); size > maxRowBytes {
			return pgerr.New(pgerr.ProgramLimitExceeded, "row is too big: size %d, maximum size %d", size, maxRowBytes)
		}
	}
	return nil
}

// room returns how many of b's rows, starting at from, the chunk can take.
func (c *chunk) room(b *block, from int) int {
	most, size, varying := min(b.n-from, chunkRows-c.n), c.valueBytes(), b.varying()
	if varying == nil && size+int64(most)*b.rowBytes(nil, 0) <= chunkBytes {
		return most
	}
	n := 0
	for ; n < most && size < chunkBytes; n++ {
		size += b.rowBytes(varying, from+n)
	}
	return n
}

// extended returns the chunk with b's rows [from, to) added, the first of which
// has the given id. It makes room for at least capacity rows.
func (c *chunk) extended(b *block, from, to int, id int64, capacity int) *chunk {
	out := *c
	out.cols = slices.Clone(c.cols)
	if c.family.filled != c.n {
		out.pack()
		out.family = new(family)
	}
	out.n += to - from
	out.family.filled = out.n
	if out.n > out.capacity {
		out.capacity = min(chunkRows, max(out.n, 2*c.n, capacity))
	}
	for i, v := range b.cols {
		part := v.Slice(from, to)
		out.cols[i].extend(c.n, &part, out.capacity)
	}
	out.extendIDs(c.n, b, from, id)
	if b.origins != nil {
		out.origins = append(reserve(out.origins, out.capacity)[:c.n], b.origins[from:to]...)
	}
	out.measure()
	return &out
}

// extendIDs gives ids to the rows from old on: b's from position from, or else
// consecutive ones from id.
func (c *chunk) extendIDs(old int, b *block, from int, id int64) {
	idOf := func(row int) int64 {
		if b.ids != nil {
			return b.ids[from+row-old]
		}
		return id + int64(row-old)
	}
	if c.offsets == nil && idOf(c.n-1) == c.first+int64(c.n-1) {
		return
	}
	c.offsets = reserve(c.offsets, c.capacity)
	for row := len(c.offsets); row < old; row++ {
		c.offsets = append(c.offsets, int64(row))
	}
	for row := old; row < c.n; row++ {
		c.offsets = append(c.offsets, idOf(row)-c.first)
	}
}

// pack shrinks a chunk that is not shared yet, nor its list of columns.
func (c *chunk) pack() {
	for i := range c.cols {
		c.cols[i] = c.cols[i].packed(c.n)
	}
	c.offsets, c.origins, c.capacity = trim(c.offsets), trim(c.origins), c.n
	c.measure()
}

func (c *chunk) packed() *chunk {
	out := *c
	out.cols = slices.Clone(c.cols)
	out.pack()
	return &out
}

func (c *chunk) measure() {
	const columnHeader = 224
	c.bytes = int64(8*(cap(c.offsets)+cap(c.origins)+cap(c.deleted)) + 16*cap(c.patches) + columnHeader*(1+len(c.cols)))
	for i := range c.cols {
		c.bytes += c.cols[i].bytes()
	}
}

// without returns the chunk with the rows deleted.
func (c *chunk) without(rows []int32) *chunk {
	out := *c
	out.deleted = make([]uint64, max(len(c.deleted), int(slices.Max(rows))>>6+1))
	copy(out.deleted, c.deleted)
	for _, row := range rows {
		if !out.isDeleted(int(row)) {
			out.deleted[row>>6] |= 1 << (row & 63)
			out.dead++
		}
	}
	out.measure()
	return &out
}

// patched returns the chunk with new probabilities. Later patches win.
func (c *chunk) patched(patches []patch) *chunk {
	out := *c
	if len(c.patches)+len(patches) > maxPatches {
		out.fold(patches)
	} else {
		out.patches = append(make([]patch, 0, len(c.patches)+len(patches)), c.patches...)
		for _, p := range patches {
			if rest := out.patchFrom(int(p.row)); len(rest) > 0 && rest[0].row == p.row {
				rest[0] = p
			} else {
				out.patches = slices.Insert(out.patches, len(out.patches)-len(rest), p)
			}
		}
	}
	out.measure()
	return &out
}

// fold writes the chunk's patches, and then more, into a copy of the column.
func (c *chunk) fold(more []patch) {
	c.cols = slices.Clone(c.cols)
	v := &c.cols[c.prob].values
	v.Floats = append(make([]float64, 0, cap(v.Floats)), v.Floats...)
	for _, list := range [][]patch{c.patches, more} {
		for _, p := range list {
			v.Floats[p.row] = p.p
		}
	}
	c.patches = nil
}

// deletedSince lists the rows that are deleted in c but not in old, which is of
// the same family.
func (c *chunk) deletedSince(old *chunk) (rows []int32) {
	if sameArray(c.deleted, old.deleted) {
		return nil
	}
	for i, word := range c.deleted {
		if i < len(old.deleted) {
			word &^= old.deleted[i]
		}
		for ; word != 0; word &= word - 1 {
			rows = append(rows, int32(i<<6+bits.TrailingZeros64(word)))
		}
	}
	return rows
}

// patchedSince lists the probabilities in which c differs from old, which is of
// the same family and no longer.
func (c *chunk) patchedSince(old *chunk) (patches []patch) {
	if c.prob < 0 {
		return nil
	}
	note := func(row int32, before, after float64) {
		if math.Float64bits(before) != math.Float64bits(after) {
			patches = append(patches, patch{row, after})
		}
	}
	if !sameArray(c.cols[c.prob].values.Floats, old.cols[c.prob].values.Floats) {
		before, after := old.read(c.prob, 0, old.n, new(vec.Vector)), c.read(c.prob, 0, old.n, new(vec.Vector))
		for row, p := range after.Floats {
			note(int32(row), before.Floats[row], p)
		}
	} else if !sameArray(c.patches, old.patches) {
		for _, p := range slices.Concat(c.patches, unmatched(old.patches, c.patches)) {
			if int(p.row) < old.n {
				note(p.row, old.probability(int(p.row)), c.probability(int(p.row)))
			}
		}
	}
	return patches
}

// unmatched returns the patches of a for whose rows b has none.
func unmatched(a, b []patch) (rest []patch) {
	for _, p := range a {
		for len(b) > 0 && b[0].row < p.row {
			b = b[1:]
		}
		if len(b) == 0 || b[0].row != p.row {
			rest = append(rest, p)
		}
	}
	return rest
}

func sameArray[T any](a, b []T) bool { return len(a) > 0 && len(b) > 0 && &a[0] == &b[0] }
