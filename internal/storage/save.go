package storage

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/probdb/probdb/internal/base/pgerr"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

const (
	// stageBytes is the size at which a commit's records go ahead of it.
	stageBytes = 1 << 20
	// maxWriteBytes bounds a record, and all that is written with the head. Pebble's table files hold no block of
	// 2 GB, and it panics at a batch of 4 GB.
	maxWriteBytes = 2<<30 - 64<<20
)

// saving is one commit on its way to disk: the difference between an image and a state.
type saving struct {
	disk    *disk
	next    *image
	records *pebble.Batch // What may be written ahead.
	rest    *pebble.Batch // What must be written with the head.
	staged  [][]byte      // The keys of all its records.
	freed   int64
	dead    []pebble.KeyRange // Spans that hold only the records that it drops.
	grows   bool              // It adds rows.
	drops   bool              // It drops an object or a chunk.
	buf     []byte
}

// write saves the given objects, and returns nil only if the disk is known to hold them.
func (w *saving) write(oids []types.OID, now *state, seqs *sequences) (err error) {
	defer pgerr.Recover(&err)
	defer func() { err = errors.Join(err, w.records.Close(), w.rest.Close()) }()
	for _, oid := range oids {
		if err := w.object(oid, now, seqs); err != nil {
			return err
		}
	}
	w.disk.doubt = w.next
	return w.finish()
}

// share says how much of the disk's reserve the commit must leave.
func (w *saving) share() share {
	switch {
	case w.grows:
		return forNewRows
	case w.drops && len(w.staged) == 0:
		return forDrops
	}
	return forEdits
}

func errWriteTooLarge(what string) error {
	return pgerr.New(pgerr.ProgramLimitExceeded, "%s take more than %d MB on disk", what, maxWriteBytes>>20)
}

// object writes whatever has changed about one object.
func (w *saving) object(oid types.OID, now *state, seqs *sequences) (err error) {
	old := w.next.objects.get(oid)
	o := old
	o.object = durable(now.catalog, oid)
	if o.object != old.object {
		var value []byte
		if o.object != nil {
			value, err = w.encode(o.object)
			if err != nil {
				return err
			}
		}
		if err := w.replace(oidKey(objectPrefix, oid), value, &o.objectSum); err != nil {
			return err
		}
	}
	var value []byte
	if c := now.counters.get(oid); c != nil && o.object != nil {
		value = seqs.read(c).encode()
	}
	if err := w.replace(oidKey(sequencePrefix, oid), value, &o.counterSum); err != nil {
		return err
	}
	o.rows = nil
	if o.object != nil {
		o.rows = now.tables.get(oid)
	}
	if o.rows != old.rows {
		o.chunks, err = w.table(oid, old, o.rows)
		if err != nil {
			return err
		}
		w.dead = append(w.dead, deadSpans(oid, old.chunks, o.chunks)...)
	}
	if o.object == nil {
		w.drops = true
		w.next.objects = w.next.objects.without(oid)
	} else {
		w.next.objects = w.next.objects.with(oid, o)
	}
	return nil
}

// encode returns a definition's bytes, once the directory's version allows them.
func (w *saving) encode(o schema.Object) ([]byte, error) {
	value, version, err := schema.Encode(o)
	if err != nil {
		return nil, err
	}
	return value, w.disk.dir.require(version)
}

// replace sets a key or, if value is nil, deletes it; and keeps its sum.
func (w *saving) replace(key, value []byte, sum *uint64) error {
	old := *sum
	*sum = 0
	if value != nil {
		*sum = hashPair(key, value)
	}
	w.next.sum += *sum - old
	switch {
	case *sum == old:
		return nil
	case value == nil:
		return w.rest.Delete(key, nil)
	case w.rest.Len()+len(value) > maxWriteBytes:
		return errWriteTooLarge("the definitions in this commit")
	}
	return w.rest.Set(key, value, nil)
}

// table takes a table from one version to another, which is nil if it is gone.
func (w *saving) table(oid types.OID, old storedObject, now *rows) ([]storedChunk, error) {
	var before, after []*chunk
	if old.rows != nil {
		before = old.rows.chunks
	}
	if now != nil {
		after = now.chunks
		w.grows = w.grows || len(after) > 0 && (old.rows == nil || now.next > old.rows.next)
	}
	stored, i := make([]storedChunk, len(after)), 0
	for j, c := range after {
		for ; i < len(before) && before[i].first < c.first; i++ {
			if err := w.drop(oid, old.chunks[i]); err != nil {
				return nil, err
			}
		}
		from, e, kept := 0, edits{}, false
		if i < len(before) && before[i] == c {
			stored[j] = old.chunks[i]
			i++
			continue
		} else if i < len(before) && c.follows(before[i]) {
			from, e = before[i].n, edits{c.deletedSince(before[i]), c.patchedSince(before[i])}
			kept = !old.chunks[i].worn(len(e.deleted)+len(e.patches)) || w.disk.room().tight()
		}
		if kept {
			stored[j] = old.chunks[i]
			i++
		} else {
			from = 0
			e = edits{deleted: c.deletedSince(new(chunk))}
			stored[j] = storedChunk{born: w.next.commit, first: c.first}
		}
		if err := w.record(oid, &stored[j], c, from, e); err != nil {
			return nil, err
		}
	}
	for ; i < len(before); i++ {
		if err := w.drop(oid, old.chunks[i]); err != nil {
			return nil, err
		}
	}
	return stored, nil
}

// follows reports whether a record can take old to c.
func (c *chunk) follows(old *chunk) bool {
	return c.family == old.family && c.first == old.first && c.n >= old.n && len(old.deletedSince(c)) == 0
}

func (w *saving) drop(oid types.OID, c storedChunk) error {
	w.next.sum, w.next.bytes, w.freed = w.next.sum-c.sum, w.next.bytes-c.bytes, w.freed+c.bytes
	w.drops = true
	return w.rest.DeleteRange(recordKey(oid, c, 0), recordKey(oid, c, math.MaxUint64), nil)
}

// deadSpans returns spans of keys that cover the chunks of a table that are gone, and none that is left. No later
// commit writes in them, since the keys of new chunks come after all of these.
func deadSpans(oid types.OID, before, after []storedChunk) (spans []pebble.KeyRange) {
	byKey := func(a, b storedChunk) int { return cmp.Or(cmp.Compare(a.born, b.born), cmp.Compare(a.first, b.first)) }
	if len(before) <= len(after) && slices.EqualFunc(before, after[:len(before)], func(a, b storedChunk) bool {
		return byKey(a, b) == 0
	}) {
		return nil
	}
	left := slices.SortedFunc(slices.Values(after), byKey)
	open := false
	for _, c := range slices.SortedFunc(slices.Values(before), byKey) {
		_, lives := slices.BinarySearchFunc(left, c, byKey)
		if !lives && !open {
			spans = append(spans, pebble.KeyRange{Start: recordKey(oid, c, 0)})
		}
		if !lives {
			spans[len(spans)-1].End = recordKey(oid, c, math.MaxUint64)
		}
		open = !lives
	}
	return spans
}

// record adds a record to a stored chunk.
func (w *saving) record(oid types.OID, stored *storedChunk, c *chunk, from int, e edits) (err error) {
	edited := len(e.deleted) + len(e.patches)
	if from == c.n && edited == 0 {
		return nil
	}
	w.buf, err = appendRecord(w.buf[:0], c, from, e)
	if err != nil {
		return err
	}
	if len(w.buf) > maxWriteBytes {
		return errWriteTooLarge("the values of one row")
	}
	key, sum := recordKey(oid, *stored, w.next.commit), stored.sum
	stored.count(key, w.buf, edited)
	w.next.sum, w.next.bytes = w.next.sum+stored.sum-sum, w.next.bytes+int64(len(w.buf))
	w.staged = append(w.staged, key)
	if err := w.records.Set(key, w.buf, nil); err != nil || w.records.Len() < stageBytes {
		return err
	}
	err = w.disk.apply(w.records, pebble.NoSync, w.share())
	w.records.Reset()
	return err
}

// finish writes what is left together with the head, and waits for the disk.
func (w *saving) finish() error {
	if err := w.records.Apply(w.rest, nil); err != nil {
		return err
	}
	if err := w.records.Set([]byte(headKey), w.next.encode(), nil); err != nil {
		return err
	}
	return w.disk.apply(w.records, pebble.Sync, w.share())
}
