package lineage

import (
	"slices"

	"github.com/probdb/probdb/internal/base/scratch"
)

const pageBits = 9

// Walker lists the nodes below some roots, again and again, each time in
// proportion to their number. The zero value is ready.
type Walker struct {
	// Order has the nodes of the last walk, each after its children.
	Order []ID
	pages []*[1 << pageBits]int32 // 1 + each node's place in Order, or 0.
	spare [][1 << pageBits]int32
	made  int
	stack []visit
}

// visit is a node with the children that are still to be walked.
type visit struct {
	id   ID
	left []ID
}

// Walk fills Order, depth first. If branches is not nil it stands in for the
// children of a KindMachine or KindLoop node. Walk reports its progress, in edges, to
// spend and stops when that fails.
func (w *Walker) Walk(g *Graph, roots []ID, branches func(hub ID) []ID, spend func(edges int) error) error {
	for _, id := range w.Order {
		w.pages[id>>pageBits][id&(1<<pageBits-1)] = 0
	}
	if missing := g.Len()>>pageBits + 1 - len(w.pages); missing > 0 {
		w.pages = append(w.pages, make([]*[1 << pageBits]int32, missing)...)
	}
	w.Order, w.stack = w.Order[:0], w.stack[:0]
	at := visit{left: roots}
	for edges := 1; ; edges++ {
		if edges&0xfff == 0 {
			if err := spend(0x1000); err != nil {
				return err
			}
		}
		if len(at.left) == 0 {
			if len(w.stack) == 0 {
				return spend(edges & 0xfff)
			}
			w.add(at.id)
			at, w.stack = w.stack[len(w.stack)-1], w.stack[:len(w.stack)-1]
			continue
		}
		id := at.left[0]
		at.left = at.left[1:]
		if w.Place(id) >= 0 {
			continue
		}
		children := g.Children(id)
		if branches != nil && (g.Kind(id) == KindMachine || g.Kind(id) == KindLoop) {
			children = branches(id)
		}
		if len(children) == 0 {
			w.add(id)
		} else {
			w.stack, at = append(scratch.Room(w.stack, 1), at), visit{id, children}
		}
	}
}

func (w *Walker) add(id ID) {
	page := &w.pages[id>>pageBits]
	if *page == nil {
		if len(w.spare) == 0 {
			w.spare = scratch.Zeroed(w.spare, max(1, w.made))
			w.made += len(w.spare)
		}
		*page, w.spare = &w.spare[0], w.spare[1:]
	}
	w.Order = append(scratch.Room(w.Order, 1), id)
	(*page)[id&(1<<pageBits-1)] = int32(len(w.Order))
}

// Place returns a node's index in Order, or -1.
func (w *Walker) Place(id ID) int {
	page := w.pages[id>>pageBits]
	if page == nil {
		return -1
	}
	return int(page[id&(1<<pageBits-1)]) - 1
}

// Bytes returns the memory that w holds.
func (w *Walker) Bytes() int {
	return 4*cap(w.Order) + 8*cap(w.pages) + 4<<pageBits*w.made + 32*cap(w.stack)
}

// Variables returns the variables of the last walk, in ascending order.
func (w *Walker) Variables(g *Graph) []ID {
	vars := slices.DeleteFunc(slices.Clone(w.Order), func(id ID) bool { return g.Kind(id) != KindVar })
	slices.Sort(vars)
	return vars
}
