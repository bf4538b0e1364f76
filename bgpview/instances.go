package bgpview

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"
	"sync"
)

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

// instance is the stored form of an Instance, at less than half its size.
type instance struct {
	path           *Path
	sample         nlri
	routes         uint32
	l3, own, stale bool
}

func (in *instance) service() Service {
	l2, l3 := in.path.services(in.sample.kind, in.sample.label1, in.sample.label2)
	if in.l3 {
		return l3
	}
	return l2
}

func (in *instance) rank() int {
	ranks := [...]int{MACIP: 1, EthernetAD: 2, VPN: 3, IPPrefix: 4, InclusiveMulticast: 5}
	if in.stale {
		return 2*ranks[in.sample.kind] - 1
	}
	return 2 * ranks[in.sample.kind]
}

func (in *instance) export() Instance {
	out := Instance{NextHop: in.path.NextHop, Service: in.service(), L3: in.l3, Routes: int(in.routes)}
	in.sample.unpack(&out.Sample)
	out.Sample.Own = in.own
	out.Sample.Stale = in.stale
	out.Sample.Path = in.path
	return out
}

type instanceCache struct {
	mu         sync.Mutex
	generation uint64
	instances  []instance // never changed, only replaced
}

// AllInstances yields the distinct pairs of next hop and service, in that order.
// It scans the routes once after each change, without holding up lookups.
func (v *View) AllInstances() iter.Seq[Instance] {
	instances := v.currentInstances()
	return func(yield func(Instance) bool) {
		for i := range instances {
			if !yield(instances[i].export()) {
				return
			}
		}
	}
}

// Instances lists what [View.AllInstances] yields.
func (v *View) Instances() []Instance {
	instances := v.currentInstances()
	all := make([]Instance, len(instances))
	for i := range instances {
		all[i] = instances[i].export()
	}
	return all
}

func (v *View) currentInstances() []instance {
	cache := &v.instances
	cache.mu.Lock()
	defer cache.mu.Unlock()
	if generation := v.Generation(); generation != cache.generation {
		expected := len(cache.instances)
		cache.instances = nil
		cache.instances = v.scanInstances(expected)
		cache.generation = generation
	}
	return cache.instances
}

func (v *View) scanInstances(expected int) []instance {
	all := make([]instance, 0, expected)
	positions := map[netip.Addr]map[Service]uint32{}
	note := func(r *Route, service Service, l3 bool) {
		if service.IsZero() {
			return
		}
		ofPE := positions[r.Path.NextHop]
		if ofPE == nil {
			ofPE = map[Service]uint32{}
			positions[r.Path.NextHop] = ofPE
		}
		i, known := ofPE[service]
		if !known {
			i = uint32(len(all))
			ofPE[service] = i
			all = append(all, instance{})
		}
		in := instance{
			path: r.Path, sample: nlri{kind: r.Kind}, routes: all[i].routes, l3: l3, own: r.Own, stale: r.Stale,
		}
		if in.rank() > all[i].rank() {
			in.sample = pack(r.Kind, r.PathID, &r.Route)
			all[i] = in
		}
		all[i].routes++
	}
	for r := range v.All() {
		if r.Kind <= VPN {
			l2, l3 := r.Services()
			note(&r, l2, false)
			// Nothing is routed to a link-local address, and FRR leaves an outdated L3VNI in such a route.
			if r.Kind != MACIP || !r.IP.IsLinkLocalUnicast() {
				note(&r, l3, true)
			}
		}
	}
	slices.SortFunc(all, func(a, b instance) int {
		if order := a.path.NextHop.Compare(b.path.NextHop); order != 0 {
			return order
		}
		first, second := a.service(), b.service()
		return cmp.Or(cmp.Compare(first.Encapsulation, second.Encapsulation), cmp.Compare(first.ID, second.ID))
	})
	return all
}
