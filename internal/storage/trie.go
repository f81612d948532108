package storage

import (
	"iter"

	"github.com/probdb/probdb/internal/types"
)

// trie is an immutable map from OIDs: a digital search tree that branches on
// two bits of the key at each level. The nil pointer is the empty map.
type trie[V any] struct {
	key      types.OID
	value    V
	children [4]*trie[V]
}

// get returns the key's value, or the zero value.
func (t *trie[V]) get(key types.OID) (value V) {
	for path := key; t != nil; t, path = t.children[path&3], path>>2 {
		if t.key == key {
			return t.value
		}
	}
	return value
}

func (t *trie[V]) with(key types.OID, value V) *trie[V] { return t.put(key, key, value) }

func (t *trie[V]) put(key, path types.OID, value V) *trie[V] {
	if t == nil {
		return &trie[V]{key: key, value: value}
	}
	c := *t
	if t.key == key {
		c.value = value
	} else {
		c.children[path&3] = t.children[path&3].put(key, path>>2, value)
	}
	return &c
}

func (t *trie[V]) without(key types.OID) *trie[V] { return t.remove(key, key) }

func (t *trie[V]) remove(key, path types.OID) *trie[V] {
	switch {
	case t == nil:
		return nil
	case t.key == key:
		return t.withoutRoot()
	}
	c := *t
	c.children[path&3] = t.children[path&3].remove(key, path>>2)
	return &c
}

// withoutRoot moves a child up, whose key shares the path to t.
func (t *trie[V]) withoutRoot() *trie[V] {
	for i, child := range t.children {
		if child != nil {
			c := trie[V]{child.key, child.value, t.children}
			c.children[i] = child.withoutRoot()
			return &c
		}
	}
	return nil
}

func (t *trie[V]) all() iter.Seq2[types.OID, V] {
	return func(yield func(types.OID, V) bool) { t.walk(yield) }
}

func (t *trie[V]) walk(yield func(types.OID, V) bool) bool {
	if t == nil {
		return true
	}
	if !yield(t.key, t.value) {
		return false
	}
	for _, child := range t.children {
		if !child.walk(yield) {
			return false
		}
	}
	return true
}
