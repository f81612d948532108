// Package hashtable numbers the distinct keys in columns of values.
//
// A Table gives ids 0, 1, 2, ... in the order in which it first sees keys. Keys
// are equal as in GROUP BY: NULL equals NULL, NaN equals NaN and -0 equals 0.
//
// It is an open-addressing table of 8-byte slots, each a 32-bit hash and an id.
// Keys are handled in blocks, one short loop for each step, so that the cache
// misses of a step overlap: hash, probe by hash alone, then compare the keys.
// The hash is a bijection on integers of 32 bits, which skip the last step.
package hashtable

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/probdb/probdb/internal/base/mem"
	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/base/scratch"
	"github.com/probdb/probdb/internal/types"
	"github.com/probdb/probdb/internal/types/vec"
)

// Miss is the id that Find gives a key that is not in the table.
const Miss = -1

const (
	blockSize = 256
	// Up to sparseKeys keys, a table fits the cache even when it is mostly
	// empty, and probes rarely go past their first slot.
	sparseKeys = 1 << 13
	// pooledSlots is the size from which clearing a pooled array beats making one.
	pooledSlots = 1 << 12
	// sampleRows is the fewest rows from which the number of keys is guessed.
	sampleRows = 1 << 11
	maxKeys    = math.MaxInt32 - blockSize
)

// Table maps keys to dense ids. Any number of goroutines may call Find at once,
// but none while another calls Insert or Reserve.
type Table struct {
	types   []types.Type
	keys    []*vec.Vector // Each id's key, as first seen.
	match   []*vec.Vector // The same, but encoded where a type's equality needs it.
	encodes bool
	slots   []uint64 // hash<<32 | id+1, or 0.
	n, room int
	seed    uint32
	narrow  bool // Every key is one integer of 32 bits, so equal hashes mean equal keys.
	ctx     context.Context
	memory  *mem.Account
	charged int64
	// arena holds the slots of a large table, and the integer keys of a transient one.
	arena     *scratch.Arena
	transient bool
	// The rows inserted so far, and how many Expect announced.
	rows, expected int
}

// New returns an empty table for keys with the given types, which charges its
// memory to an account. With no types, all keys are equal.
func New(memory *mem.Account, ts ...types.Type) *Table {
	t := &Table{types: ts, seed: rand.Uint32(), narrow: len(ts) == 1, ctx: context.Background(), memory: memory}
	t.keys = vec.NewBatch(ts...).Cols
	t.match = t.keys
	for _, typ := range ts {
		t.encodes = t.encodes || needsEncoding(typ)
	}
	if t.encodes {
		t.match = t.encode(t.keys, 0, 0)
	}
	return t
}

// Within makes t fail to grow, which can take long, once ctx has ended. It returns t.
func (t *Table) Within(ctx context.Context) *Table {
	t.ctx = ctx
	return t
}

// Transient lets t keep its keys in pooled memory, so that they end with
// Release. It returns t.
func (t *Table) Transient() *Table {
	t.transient = true
	return t
}

// Expect says how many rows will be inserted in all. From how often the first
// of them repeat, the table can then grow to its final size in one step.
func (t *Table) Expect(rows int) { t.expected = rows }

// Len returns the number of keys.
func (t *Table) Len() int { return t.n }

// Keys returns the keys' columns, indexed by id. They are read-only, and stay
// valid after Release unless the table is transient.
func (t *Table) Keys() []*vec.Vector { return t.keys }

// Release gives the table's memory back to its account. Only Len and Keys may
// be called afterwards.
func (t *Table) Release() {
	t.memory.Shrink(t.charged)
	if t.arena != nil {
		t.arena.Release()
	}
	t.slots, t.arena, t.charged = nil, nil, 0
}

func (t *Table) charge(bytes int64) error {
	if err := t.memory.Grow(bytes); err != nil {
		return err
	}
	t.charged += bytes
	return nil
}

// Reserve makes room for n keys in all. A table also grows by itself.
func (t *Table) Reserve(n int) error {
	if n <= t.room {
		return nil
	}
	if n > maxKeys {
		return pgerr.New(pgerr.ProgramLimitExceeded, "a hash table cannot hold more than %d keys", maxKeys)
	}
	size := 2*n + 6*min(n, sparseKeys)
	if err := t.charge(8*int64(size-len(t.slots)) + 12*int64(len(t.keys)*(n-t.room))); err != nil {
		return err
	}
	var arena *scratch.Arena
	if size >= pooledSlots {
		arena = scratch.New(nil)
	}
	slots, err := t.rehash(arena, size)
	for c := 0; c < len(t.keys) && err == nil; c++ {
		err = t.move(t.keys[c], arena, n)
	}
	if err != nil {
		return err
	}
	if t.arena != nil {
		t.arena.Release()
	}
	t.slots, t.room, t.arena = slots, n, arena
	return nil
}

// rehash returns the keys' slots in a table of the given size.
func (t *Table) rehash(arena *scratch.Arena, size int) (slots []uint64, err error) {
	if arena == nil {
		slots = make([]uint64, size)
	} else {
		slots, err = scratch.Make[uint64](arena, size)
		if err == nil {
			err = par.Steps(t.ctx, size, func(from, to int) { clear(slots[from:to]) })
		}
	}
	if err != nil {
		return nil, err
	}
	// A slot's place rises with its hash, so this writes almost sequentially.
	return slots, par.Steps(t.ctx, len(t.slots), func(from, to int) {
		for _, s := range t.slots[from:to] {
			if s != 0 {
				at := home(uint32(s>>32), size)
				for slots[at] != 0 {
					at = next(at, size)
				}
				slots[at] = s
			}
		}
	})
}

// move gives a column of keys room for n.
func (t *Table) move(k *vec.Vector, arena *scratch.Arena, n int) (err error) {
	moved := vec.Vector{Kind: k.Kind}
	if t.transient && arena != nil && k.Kind == types.KindInt {
		moved.Ints, err = scratch.Make[int64](arena, n)
		if err != nil {
			return err
		}
		moved.Ints = moved.Ints[:0]
	}
	moved.Reserve(n)
	err = par.Steps(t.ctx, t.n, func(from, to int) {
		part := k.Slice(from, to)
		moved.AppendVector(&part)
	})
	if err == nil {
		*k = moved
	}
	return err
}

// Insert sets ids[i] to the id of the key in row i of cols, for each i in
// range of ids, and adds the keys that are new.
func (t *Table) Insert(cols []*vec.Vector, ids []int32) error {
	var buffer [blockSize]uint32
	known := t.n
	for from := 0; from < len(ids); from += blockSize {
		out := ids[from:min(from+blockSize, len(ids))]
		if t.n+len(out) > t.room {
			if err := t.Reserve(max(t.n+len(out), t.nextRoom())); err != nil {
				return err
			}
		}
		b := t.block(cols, from, len(out))
		hashes := buffer[:len(out)]
		t.narrow = b.hash(t.seed, hashes) && t.narrow
		if !t.insertByHash(b, hashes, out) {
			t.insertByKey(b, hashes, out)
		}
		t.rows += len(out)
	}
	return t.chargeValues(known)
}

// nextRoom grows a small table faster, since rehashing costs more than its memory.
func (t *Table) nextRoom() int {
	room := min(2*t.room, maxKeys)
	if t.room <= 4*sparseKeys {
		room = 4 * t.room
	}
	if t.rows >= t.expected {
		return room
	}
	// Among r draws from d keys, about r²/2d are repeats.
	if repeats := t.rows - t.n; t.rows >= sampleRows && repeats < t.n {
		room = max(room, int(min(0.75*float64(t.rows)*float64(t.rows)/float64(1+repeats), maxKeys)))
	}
	return min(room, t.n+t.expected-t.rows)
}

// chargeValues accounts for what the keys from id `from` on point to.
func (t *Table) chargeValues(from int) error {
	var bytes int64
	for c, k := range t.keys {
		if k.Kind < types.KindString {
			continue
		}
		added := k.Slice(from, t.n)
		bytes += added.Bytes()
		if t.match[c] != k {
			// An encoded key must not pin the rest of its block.
			for i, s := range t.match[c].Strs[from:] {
				t.match[c].Strs[from+i] = strings.Clone(s)
				bytes += int64(16 + len(s))
			}
		}
	}
	if bytes == 0 {
		return nil
	}
	return t.charge(bytes)
}

// Find sets ids[i] to the id of the key in row i of cols, or to Miss, for each
// i in range of ids.
func (t *Table) Find(cols []*vec.Vector, ids []int32) {
	if t.n == 0 {
		for i := range ids {
			ids[i] = Miss
		}
		return
	}
	var buffer [blockSize]uint32
	for from := 0; from < len(ids); from += blockSize {
		out := ids[from:min(from+blockSize, len(ids))]
		b := t.block(cols, from, len(out))
		hashes := buffer[:len(out)]
		narrow := b.hash(t.seed, hashes) && t.narrow
		t.findByHash(hashes, out)
		if narrow || b.agrees(t.match, out) {
			continue
		}
		for i, id := range out {
			if id != Miss && !b.equal(i, t.match, id) {
				_, out[i] = t.seek(b, i, hashes[i])
			}
		}
	}
}
