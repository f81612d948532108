package storage

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/probdb/probdb/internal/base/par"
	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// loading builds a state and its image from the keys of a database, in order.
type loading struct {
	state   state
	image   image
	sum     uint64
	garbage [][]byte // The records of a commit that never finished.
	tables  map[types.OID]*loadedTable
}

type loadedTable struct {
	layout *layout
	chunks []loadedChunk
}

type loadedChunk struct {
	*chunk
	stored storedChunk
}

func readHead(db *pebble.DB) (head, error) {
	value, closer, err := db.Get([]byte(headKey))
	if errors.Is(err, pebble.ErrNotFound) {
		return head{}, nil
	} else if err != nil {
		return head{}, err
	}
	defer closer.Close()
	return decodeHead(value)
}

func (l *loading) read(db *pebble.DB) (err error) {
	l.image.head, err = readHead(db)
	if err != nil {
		return err
	}
	it, err := db.NewIter(nil)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, it.Close()) }()
	for it.First(); it.Valid(); it.Next() {
		value, err := it.ValueAndErr()
		if err == nil {
			err = l.add(it.Key(), value)
		}
		if err != nil {
			return fmt.Errorf("key %x: %w", it.Key(), err)
		}
	}
	if err := it.Error(); err != nil {
		return err
	}
	if l.sum != l.image.sum {
		return errors.New("the stored keys do not add up to their checksum")
	}
	return l.assemble()
}

func (l *loading) add(key, value []byte) error {
	switch {
	case string(key) == headKey:
		return nil
	case len(key) == recordKeyLen && key[0] == recordPrefix:
		return l.addRecord(key, value)
	case len(key) != oidKeyLen:
		return errMalformed
	}
	oid, sum := types.OID(binary.BigEndian.Uint32(key[1:])), hashPair(key, value)
	o, err := l.image.objects.get(oid), errMalformed
	switch key[0] {
	case objectPrefix:
		o.object, err = schema.Decode(value)
		o.objectSum = sum
		if rel, ok := o.object.(*schema.Relation); ok && rel.Kind == schema.Table {
			l.tables[oid] = &loadedTable{layout: layoutOf(rel)}
		}
	case sequencePrefix:
		var c *counter
		c, err = decodeCounter(value)
		l.state.counters, o.counterSum = l.state.counters.with(oid, c), sum
	}
	if err == nil && (o.object == nil || o.object.ID() != oid) {
		err = errMalformed
	}
	l.image.objects, l.sum = l.image.objects.with(oid, o), l.sum+sum
	return err
}

func (l *loading) addRecord(key, value []byte) (err error) {
	number := func(i int) uint64 { return binary.BigEndian.Uint64(key[oidKeyLen+8*i:]) }
	t := l.tables[types.OID(binary.BigEndian.Uint32(key[1:]))]
	name := storedChunk{born: number(0), first: int64(number(1))}
	commit := number(2)
	switch {
	case commit > l.image.commit:
		l.garbage = append(l.garbage, bytes.Clone(key))
		return nil
	case t == nil || name.first < firstID || name.first >= firstPrivateID/2:
		return errMalformed
	case commit == name.born:
		t.seal()
		t.chunks = append(t.chunks, loadedChunk{newChunk(t.layout, name.first), name})
	case len(t.chunks) == 0:
		return errMalformed
	}
	c := &t.chunks[len(t.chunks)-1]
	if c.stored.born != name.born || c.stored.first != name.first {
		return errMalformed
	}
	var edited int
	c.chunk, edited, err = applyRecord(c.chunk, value)
	if err != nil {
		return err
	}
	l.sum -= c.stored.sum
	c.stored.count(key, value, edited)
	l.sum += c.stored.sum
	l.image.bytes += int64(len(value))
	return nil
}

// seal gives back the spare room of the chunk that was read last.
func (t *loadedTable) seal() {
	if len(t.chunks) == 0 {
		return
	}
	c := t.chunks[len(t.chunks)-1]
	c.measure()
	if c.stored.waste > 0 {
		c.pack()
	}
}

// assemble puts the tables together, and builds their indexes.
func (l *loading) assemble() error {
	var objects []schema.Object
	var builds []func()
	for oid, o := range l.image.objects.all() {
		objects = append(objects, o.object)
		t := l.tables[oid]
		if t == nil {
			continue
		}
		t.seal()
		slices.SortFunc(t.chunks, func(a, b loadedChunk) int { return cmp.Compare(a.first, b.first) })
		r := newRows(t.layout, firstID)
		for _, c := range t.chunks {
			if c.first < r.next {
				return fmt.Errorf("the chunks of table %d overlap", oid)
			}
			r.chunks, o.chunks, r.next = append(r.chunks, c.chunk), append(o.chunks, c.stored), c.first+int64(c.n)
		}
		for k := range r.measure().indexes {
			builds = append(builds, func() { r.indexes[k] = r.buildIndex(k) })
		}
		o.rows = r
		l.image.objects, l.state.tables = l.image.objects.with(oid, o), l.state.tables.with(oid, r)
	}
	err := par.For(context.Background(), len(builds), func(_, i int) error {
		builds[i]()
		return nil
	})
	for _, r := range l.state.tables.all() {
		l.state.bytes += r.measure().bytes
	}
	l.state.catalog = l.state.catalog.With(objects...)
	return err
}
