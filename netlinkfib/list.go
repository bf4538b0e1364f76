package netlinkfib

import (
	"slices"
	"sync/atomic"
)

// list is a sorted slice that readers may keep: once it has been lent, the next change is made to a copy.
type list[T any] struct {
	items []T
	lent  atomic.Bool
}

// peek returns the items, for use before the next change. The list may be nil.
func (l *list[T]) peek() []T {
	if l == nil {
		return nil
	}
	return l.items
}

// lend returns the items for good. The list may be nil.
func (l *list[T]) lend() []T {
	if l != nil && !l.lent.Load() {
		l.lent.Store(true)
	}
	return slices.Clip(l.peek())
}

// set adds an item that is not there, or removes one that is.
func (l *list[T]) set(item T, present bool, compare func(a, b T) int) {
	i, found := slices.BinarySearchFunc(l.items, item, compare)
	if found == present {
		return
	}
	if l.lent.Swap(false) {
		l.items = slices.Clone(l.items)
	}
	if present {
		l.items = slices.Insert(l.items, i, item)
	} else {
		l.items = slices.Delete(l.items, i, i+1)
	}
}

// listMap holds a list under each key that has items.
type listMap[K comparable, T any] map[K]*list[T]

func (m listMap[K, T]) set(key K, item T, present bool, compare func(a, b T) int) {
	if m[key] == nil {
		m[key] = &list[T]{}
	}
	m[key].set(item, present, compare)
	if len(m[key].items) == 0 {
		delete(m, key)
	}
}
