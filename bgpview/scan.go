package bgpview

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"
	"sync"
)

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

// Instance is one service at one PE, as its EVPN or VPN routes show it.
type Instance struct {
	NextHop netip.Addr
	Service Service
	L3      bool // an IP-VRF, not a bridge domain
	Routes  int
	// Sample is the route that speaks best for the instance, with its RD and
	// route targets: type 3 for a bridge domain, type 5 or VPN for an IP-VRF,
	// and failing those type 1 or 2.
	Sample Route
}

type instanceKey struct {
	nextHop netip.Addr
	service Service
}

type instanceCache struct {
	mu         sync.Mutex
	generation uint64
	instances  []Instance
}

// Instances lists the distinct pairs of next hop and service, in that order.
// It scans the routes once after each change, without holding up lookups.
func (v *View) Instances() []Instance {
	cache := &v.instances
	cache.mu.Lock()
	defer cache.mu.Unlock()
	if generation := v.Generation(); generation != cache.generation {
		cache.generation, cache.instances = generation, v.scanInstances()
	}
	return slices.Clone(cache.instances)
}

func (v *View) scanInstances() []Instance {
	var all []Instance
	positions := make(map[instanceKey]int)
	note := func(r *Route, service Service, l3 bool) {
		if service.IsZero() {
			return
		}
		key := instanceKey{r.Path.NextHop, service}
		i, known := positions[key]
		if !known {
			i, positions[key] = len(all), len(all)
			all = append(all, Instance{NextHop: key.nextHop, Service: service})
		}
		if all[i].Routes++; !known || sampleRank(r) > sampleRank(&all[i].Sample) {
			all[i].Sample, all[i].L3 = *r, l3
		}
	}
	for r := range v.All() {
		if r.Kind <= VPN {
			l2, l3 := r.Services()
			note(&r, l2, false)
			note(&r, l3, true)
		}
	}
	slices.SortFunc(all, func(a, b Instance) int {
		return cmp.Or(a.NextHop.Compare(b.NextHop),
			cmp.Compare(a.Service.Encapsulation, b.Service.Encapsulation), cmp.Compare(a.Service.ID, b.Service.ID))
	})
	return all
}

func sampleRank(r *Route) uint64 {
	ranks := [...]uint64{MACIP: 0, EthernetAD: 1, VPN: 2, IPPrefix: 3, InclusiveMulticast: 4}
	return ranks[r.Kind]<<1 | flag(!r.Stale)
}
