package bgpview

// A lookup examines at most walkBase + walkPerResult*cap(dst) routes.
const (
	walkBase      = 256
	walkPerResult = 8
)

// Lookup returns the routes that fit q in dst[:0], at most cap(dst) of them, and
// does not allocate. Own routes come first; under [Covering], first within each
// prefix. More reports that further routes fit, or may: a lookup gives up after
// trying 256 routes and 8 for each place in dst. So an empty result proves
// absence only if more is false.
func (v *View) Lookup(q Query, dst []Route) (routes []Route, more bool) {
	w := walk{store: &v.store, budget: walkBase + walkPerResult*cap(dst)}
	w.compile(&q)
	routes = dst[:0]
	if !w.indexed() {
		return routes, false
	}
	v.mu.RLock()
	defer v.mu.RUnlock()
	if !w.hasPrefix || q.Match == Exact {
		return w.collect(routes)
	}
	lengths := w.store.lengthCounts(&w.nlri)
	for bits := q.Prefix.Bits(); bits >= 0 && !more && (len(routes) == 0 || q.Match == Covering); bits-- {
		if lengths[bits] > 0 {
			shorter, _ := q.Prefix.Addr().Prefix(bits)
			w.setPrefix(shorter)
			routes, more = w.collect(routes)
		}
	}
	return routes, more
}

// walk is one lookup in progress.
type walk struct {
	filter
	store  *store
	budget int
}

// cursor is a position on a list; the zero value is the end.
type cursor struct {
	index     index
	first, at recordID
}

func (w *walk) open(i index, key hash) cursor {
	first := w.store.indexes[i].get(key)
	return cursor{i, first, first}
}

// collect appends the routes that fit.
func (w *walk) collect(routes []Route) (_ []Route, more bool) {
	lists := w.plan()
	for _, own := range [...]bool{true, false} {
		for i := range lists {
			for c := &lists[i]; c.at != 0; c.at = w.store.next(c.at, c.index, c.first) {
				r := w.store.at(c.at)
				if own && !r.own {
					break
				}
				if w.budget--; w.budget < 0 {
					return routes, true
				}
				if !w.fits(r, w.store.pathOf(r)) {
					continue
				}
				if len(routes) == cap(routes) {
					return routes, true
				}
				routes = routes[:len(routes)+1]
				w.store.export(r, &routes[len(routes)-1])
			}
		}
		if w.ownOnly {
			break
		}
	}
	return routes, false
}

// plan picks the narrowest lists that hold every route that fits. There are two
// when a service may be either of a route's.
func (w *walk) plan() [2]cursor {
	first, second := w.hasFirstKey(), w.hasSecondKey()
	if first && second && w.kind == MACIP && (w.has(FieldRD) || !w.service.IsZero()) {
		first = false // within a tenant an IP has fewer routes than a MAC
	}
	switch {
	case first:
		return w.narrowest(byFirst, w.firstKey())
	case second:
		return w.narrowest(bySecond, w.secondKey(w.service))
	}
	nextHop := addressOf(w.nextHop)
	return [2]cursor{w.open(byNextHop, nextHopKey(&nextHop))}
}

func (w *walk) narrowest(i index, key hash) [2]cursor {
	whole := w.open(i, key)
	if whole.first == 0 || !w.store.crowded(whole.first, i) {
		return [2]cursor{whole}
	}
	nextHop := addressOf(w.nextHop)
	keyIsService := i == bySecond && w.kind != MACIP
	switch {
	case w.has(FieldRD):
		return [2]cursor{w.open(i+andRD, key.withBytes8(w.rd[:]))}
	case keyIsService && w.nextHop.IsValid():
		return [2]cursor{w.open(bySecondAndService, key.withAddress(&nextHop))}
	case !keyIsService && !w.service.IsZero():
		key = key.withService(w.service)
		return [2]cursor{w.open(i+andService, key), w.open(i+andOtherService, key)}
	case i == byFirst && w.hasDetail():
		return [2]cursor{w.open(byFirstAndDetail, w.detailKey(key, &nextHop))}
	}
	return [2]cursor{whole}
}
