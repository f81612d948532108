package storage

import (
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"github.com/probdb/probdb/internal/catalog/schema"
	"github.com/probdb/probdb/internal/types"
)

// The keys in the Pebble database. Their numbers are big-endian.
//
//	'o' oid(4)                              an object, as schema.Encode writes it
//	'q' oid(4)                              a sequence: last value(8) called(1)
//	'r' oid(4) born(8) first(8) commit(8)   a record of a chunk, see record.go
//	'z'                                     the head: commit(8) next OID(4) sum(8)
//
// Commits are numbered from 1. A chunk is named by the commit that wrote its
// first record, and by a number that orders the chunks of its table. A large
// commit writes records ahead of time: they count once the head reaches their
// commit. The head's sum adds up the hashes of all keys that count and of their
// values, which shows whether any is lost or has come back.
const (
	objectPrefix   = 'o'
	sequencePrefix = 'q'
	recordPrefix   = 'r'
	headKey        = "z"

	oidKeyLen    = 5
	recordKeyLen = oidKeyLen + 24
	headLen      = 20
	sequenceLen  = 9
)

func oidKey(prefix byte, oid types.OID) []byte {
	return binary.BigEndian.AppendUint32(append(make([]byte, 0, recordKeyLen), prefix), uint32(oid))
}

func recordKey(oid types.OID, c storedChunk, commit uint64) []byte {
	key := binary.BigEndian.AppendUint64(oidKey(recordPrefix, oid), c.born)
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(key, uint64(c.first)), commit)
}

func hashPair(key, value []byte) uint64 { return mix(mix(xxh3.Hash(key)) + xxh3.Hash(value)) }

// head is what makes a commit count.
type head struct {
	commit  uint64
	nextOID uint32
	sum     uint64
}

func (h head) encode() []byte {
	buf := binary.BigEndian.AppendUint64(make([]byte, 0, headLen), h.commit)
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(buf, h.nextOID), h.sum)
}

func decodeHead(data []byte) (head, error) {
	if len(data) != headLen {
		return head{}, errMalformed
	}
	return head{
		binary.BigEndian.Uint64(data), binary.BigEndian.Uint32(data[8:]), binary.BigEndian.Uint64(data[12:]),
	}, nil
}

func (c counter) encode() []byte {
	buf := binary.BigEndian.AppendUint64(make([]byte, 0, sequenceLen), uint64(c.last))
	if c.called {
		return append(buf, 1)
	}
	return append(buf, 0)
}

func decodeCounter(data []byte) (*counter, error) {
	if len(data) != sequenceLen {
		return nil, errMalformed
	}
	return &counter{int64(binary.BigEndian.Uint64(data)), data[8] != 0}, nil
}

// image says what the disk holds after one commit. It is immutable.
type image struct {
	head
	objects *trie[storedObject]
	bytes   int64 // Of all records.
}

// storedObject is an object on disk. A sum of 0 stands for a key that is absent.
type storedObject struct {
	object                schema.Object
	objectSum, counterSum uint64
	rows                  *rows
	chunks                []storedChunk // Beside rows.chunks.
}

// storedChunk is the records of one chunk.
type storedChunk struct {
	born  uint64
	first int64
	sum   uint64
	bytes int64
	waste int64 // What writing the chunk afresh would save, in bytes and in time to load.
}

// recordCost is what one more record costs to load, as if it were bytes.
const recordCost = 256

// count adds a record, given how many rows it edits.
func (c *storedChunk) count(key, value []byte, edited int) {
	if c.bytes > 0 {
		c.waste += recordCost + 10*int64(edited)
	}
	c.sum += hashPair(key, value)
	c.bytes += int64(len(value))
}

// worn reports whether a chunk should be written afresh instead of edited further.
func (c storedChunk) worn(edited int) bool { return c.waste+10*int64(edited) > c.bytes/2+16*recordCost }
