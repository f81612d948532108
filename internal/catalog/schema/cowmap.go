package schema

import (
	"hash/maphash"
	"iter"
	"maps"
)

const shardCount = 128

// cowMap is a map whose copies share memory: assigning one copies a small
// array, and set and remove replace the one shard that they change.
type cowMap[K comparable, V any] struct {
	seed   maphash.Seed
	shards [shardCount]map[K]V
}

func newCowMap[K comparable, V any]() cowMap[K, V] {
	return cowMap[K, V]{seed: maphash.MakeSeed()}
}

func (m *cowMap[K, V]) shard(k K) *map[K]V {
	return &m.shards[maphash.Comparable(m.seed, k)%shardCount]
}

func (m *cowMap[K, V]) get(k K) V { return (*m.shard(k))[k] }

func (m *cowMap[K, V]) set(k K, v V) {
	shard := m.shard(k)
	fresh := make(map[K]V, len(*shard)+1)
	maps.Copy(fresh, *shard)
	fresh[k] = v
	*shard = fresh
}

func (m *cowMap[K, V]) remove(k K) {
	shard := m.shard(k)
	*shard = maps.Clone(*shard)
	delete(*shard, k)
}

func (m *cowMap[K, V]) values() iter.Seq[V] {
	return func(yield func(V) bool) {
		for _, shard := range m.shards {
			for _, v := range shard {
				if !yield(v) {
					return
				}
			}
		}
	}
}
