package netlinkfib

import "slices"

// sortedMap holds under each key a sorted list. Most lists have one element, so
// it costs little more than a map, yet a key that thousands of tenants share is
// searched in logarithmic time.
type sortedMap[K comparable, V any] map[K][]V

// put inserts or replaces an element and reports whether it is new.
func (m sortedMap[K, V]) put(key K, element V, compare func(a, b V) int) bool {
	list := m[key]
	i, found := slices.BinarySearchFunc(list, element, compare)
	if found {
		list[i] = element
	} else {
		m[key] = slices.Insert(list, i, element)
	}
	return !found
}

// get returns the element that compares equal to like.
func (m sortedMap[K, V]) get(key K, like V, compare func(a, b V) int) (V, bool) {
	list := m[key]
	if i, found := slices.BinarySearchFunc(list, like, compare); found {
		return list[i], true
	}
	var none V
	return none, false
}

// remove deletes the element that compares equal to like and reports whether there was one.
func (m sortedMap[K, V]) remove(key K, like V, compare func(a, b V) int) bool {
	list := m[key]
	i, found := slices.BinarySearchFunc(list, like, compare)
	switch {
	case !found:
	case len(list) == 1:
		delete(m, key)
	default:
		m[key] = slices.Delete(list, i, i+1)
	}
	return found
}

// set puts or removes an element.
func (m sortedMap[K, V]) set(key K, element V, present bool, compare func(a, b V) int) {
	if present {
		m.put(key, element, compare)
	} else {
		m.remove(key, element, compare)
	}
}

// first returns the least element under a key, or zero.
func (m sortedMap[K, V]) first(key K) (element V) {
	if list := m[key]; len(list) > 0 {
		return list[0]
	}
	return element
}

// setMap holds under each key a set.
type setMap[K, V comparable] map[K]map[V]struct{}

func (m setMap[K, V]) add(key K, element V) {
	if m[key] == nil {
		m[key] = map[V]struct{}{}
	}
	m[key][element] = struct{}{}
}

func (m setMap[K, V]) remove(key K, element V) {
	delete(m[key], element)
	if len(m[key]) == 0 {
		delete(m, key)
	}
}

// counter counts the references to each key.
type counter[K comparable] map[K]int

func (c counter[K]) add(key K, delta int) {
	c[key] += delta
	if c[key] <= 0 {
		delete(c, key)
	}
}

// sign returns what the coming or going of something adds to its count.
func sign(present bool) int {
	if present {
		return 1
	}
	return -1
}

// quota counts a table's entries against its limit.
type quota struct {
	used, limit int
	exceeded    bool
}

// admits reports whether there is room for another entry, and remembers a refusal.
func (q *quota) admits() bool {
	if q.used >= q.limit {
		q.exceeded = true
	}
	return q.used < q.limit
}

func hasRoom[V any](dst []V) bool { return len(dst) < cap(dst) }
