package history

// maxRecent is how many of its latest keys a recent map is sure to hold. It holds at most twice as many.
const maxRecent = 16_384

// A recent is a map that forgets its oldest keys. The zero value is empty.
type recent[K comparable, V any] struct{ newer, older map[K]V }

func (r *recent[K, V]) get(key K) (V, bool) {
	if value, ok := r.newer[key]; ok {
		return value, true
	}
	value, ok := r.older[key]
	return value, ok
}

func (r *recent[K, V]) put(key K, value V) {
	if r.newer == nil || len(r.newer) >= maxRecent {
		r.older = r.newer
		r.newer = map[K]V{}
	}
	r.newer[key] = value
}

func (r *recent[K, V]) delete(key K) {
	delete(r.newer, key)
	delete(r.older, key)
}

func (r *recent[K, V]) isEmpty() bool { return len(r.newer)+len(r.older) == 0 }
