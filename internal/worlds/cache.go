package worlds

import "github.com/probdb/probdb/internal/mem"

// Cache keeps lineage and compiled forms between statements.
type Cache struct {
	memory *mem.Account
	limit  int64
}

// NewCache returns a cache of at most limit bytes, charged to memory.
func NewCache(memory *mem.Account, limit int64) *Cache { return &Cache{memory, limit} }
