package probability

import (
	"container/list"
	"sync"

	"github.com/probdb/probdb/internal/base/mem"
)

// Cache keeps the compiled lineage of hard queries between statements, and drops
// the least recently used. It is safe for concurrent use.
type Cache struct {
	memory *mem.Account
	limit  int64

	mu      sync.Mutex
	entries map[string]*list.Element
	recent  list.List // Of *compiled, the latest first.
	bytes   int64
}

// NewCache returns a cache of at most limit bytes, charged to memory.
func NewCache(memory *mem.Account, limit int64) *Cache {
	return &Cache{memory: memory, limit: limit, entries: map[string]*list.Element{}}
}

func (c *Cache) get(key string) *compiled {
	c.mu.Lock()
	defer c.mu.Unlock()
	e := c.entries[key]
	if e == nil {
		return nil
	}
	c.recent.MoveToFront(e)
	return e.Value.(*compiled)
}

// put keeps x in place of any entry with its key, if there is room.
func (c *Cache) put(x *compiled) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e := c.entries[x.key]; e != nil {
		c.remove(e)
	}
	if x.bytes > c.limit {
		return
	}
	for c.bytes+x.bytes > c.limit {
		c.remove(c.recent.Back())
	}
	if c.memory.Grow(x.bytes) == nil {
		c.entries[x.key], c.bytes = c.recent.PushFront(x), c.bytes+x.bytes
	}
}

func (c *Cache) remove(e *list.Element) {
	x := c.recent.Remove(e).(*compiled)
	delete(c.entries, x.key)
	c.bytes -= x.bytes
	c.memory.Shrink(x.bytes)
}
