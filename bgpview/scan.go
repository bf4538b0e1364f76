package bgpview

import "iter"

// readBatch is how many records a scan looks at before it lets a writer in.
const readBatch = 256

// Cursor is a position among the routes; the zero value is the start.
type Cursor uint32

// Page returns in dst[:0] up to cap(dst) routes from a position on, in no
// useful order, and the position of the next page, which is 0 after the last.
// A route that is in the view throughout is on exactly one page.
func (v *View) Page(from Cursor, dst []Route) (routes []Route, next Cursor) {
	routes = dst[:0]
	for id := max(recordID(from), 1); ; {
		v.mu.RLock()
		for seen := 0; id <= v.last && seen < readBatch && len(routes) < cap(routes); id, seen = id+1, seen+1 {
			if r := v.at(id); r.path != 0 && v.pathOf(r).source.state != gone {
				routes = routes[:len(routes)+1]
				v.export(r, &routes[len(routes)-1])
			}
		}
		done := id > v.last
		v.mu.RUnlock()
		if done {
			return routes, 0
		}
		if len(routes) == cap(routes) {
			return routes, Cursor(id)
		}
	}
}

// All yields every route, as [View.Page] does. No lock is held in the loop's body.
func (v *View) All() iter.Seq[Route] {
	return func(yield func(Route) bool) {
		page := make([]Route, 0, readBatch)
		for next, more := Cursor(0), true; more; more = next != 0 {
			page, next = v.Page(next, page)
			for i := range page {
				if !yield(page[i]) {
					return
				}
			}
		}
	}
}
