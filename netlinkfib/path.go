package netlinkfib

import (
	"cmp"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// pathAttributes is what routes share besides their next hops.
type pathAttributes struct {
	source    netip.Addr
	objectID  uint32
	mtu       uint32
	family    uint8
	kind      RouteType
	protocol  Protocol
	hostScope bool // an IPv4 route that outlives its link going down
}

// path is everything about a route but its destination and metric. Routes share
// paths, as they share a fib_info in the kernel, so a link going down is applied
// to a few paths instead of many routes.
type path struct {
	pathAttributes
	hops     []NextHop // replaced, never changed: queries hand it out
	object   *object
	key      string
	table    uint32 // only if there is a source, whose removal affects one table
	stranded []int  // links whose hops died with their last IPv4 address
	routes   int
	flushed  bool // the kernel has silently deleted its routes
}

func (p *path) isFlushed() bool { return p.flushed || p.object != nil && p.object.deleted }

// dead reports whether the kernel's lookup passes over the path.
func (p *path) dead() bool {
	for i := range p.hops {
		if !p.hops[i].Dead {
			return false
		}
	}
	return len(p.hops) > 0
}

// followsLinks reports whether the state of its links affects the path.
func (a *pathAttributes) followsLinks() bool {
	return !a.hostScope && (a.kind == RouteUnicast || a.kind == RouteBroadcast)
}

// matches reports whether the kernel would take r for the same route.
func (p *path) matches(r *routeMessage) bool {
	if r.objectID != 0 || p.objectID != 0 {
		sameOrigin := p.protocol == r.protocol && p.source == r.source && p.mtu == r.mtu
		return p.objectID == r.objectID && (p.family == unix.AF_INET6 || sameOrigin)
	}
	if p.family == unix.AF_INET6 {
		return slices.EqualFunc(p.hops, r.hops, func(a, b NextHop) bool { return compareHops(a, b) == 0 })
	}
	return p.pathAttributes == r.pathAttributes && slices.EqualFunc(p.hops, r.hops, func(a, b NextHop) bool {
		return compareHops(a, b) == 0 && a.Weight == b.Weight && a.OnLink == b.OnLink
	})
}

// compareHops orders next hops by where they lead.
func compareHops(a, b NextHop) int {
	return cmp.Or(a.Link-b.Link, a.Gateway.Compare(b.Gateway), cmp.Compare(a.Encap, b.Encap),
		slices.Compare(a.Labels, b.Labels), cmp.Compare(a.TTL, b.TTL), cmp.Compare(a.VNI, b.VNI),
		a.VTEP.Compare(b.VTEP), a.SID.Compare(b.SID), cmp.Compare(a.LocalTable, b.LocalTable))
}

type pathTable struct {
	devices  *deviceTable
	objects  *objectTable
	shared   map[string]*path
	byLink   setMap[int, *path]
	bySource setMap[netip.Addr, *path]
	vteps    counter[netip.Addr]
	sent     counter[deviceVNI]
	scratch  []byte
	// asDumped keeps the flags of next hops as the kernel gave them, for want of links.
	asDumped bool
	// flushedRoutes counts the stored routes whose path is flushed.
	flushedRoutes int
	// orderMattered is set by a change whose outcome depended on other entries
	// than the one that its event names.
	orderMattered bool
}

// acquire returns the path of a route and counts the route as its user.
func (t *pathTable) acquire(r *routeMessage) *path {
	stranded := t.strandedLinks(r)
	t.scratch = appendPathKey(t.scratch[:0], r, stranded)
	p := t.shared[string(t.scratch)]
	if p == nil || p.isFlushed() {
		p = &path{pathAttributes: r.pathAttributes, key: string(t.scratch), stranded: stranded}
		p.hops = append(p.hops, r.hops...)
		t.register(p, r.table)
	}
	p.routes++
	if p.object != nil {
		p.object.routes++
	}
	return p
}

func (t *pathTable) register(p *path, table uint32) {
	t.shared[p.key] = p
	if p.objectID != 0 {
		p.object = t.objects.ensure(p.objectID)
	}
	if p.source.IsValid() {
		p.table = table
		t.bySource.add(p.source, p)
	}
	if p.family == unix.AF_INET6 {
		// Events and dumps list IPv6 next hops in different orders.
		slices.SortFunc(p.hops, compareHops)
	}
	if len(p.hops) == 1 {
		p.hops[0].Weight = 1
	}
	for i := range p.hops {
		hop := &p.hops[i]
		if !t.asDumped {
			hop.Dead, hop.LinkDown = t.liveness(p, hop.Link)
		}
		t.byLink.add(hop.Link, p)
	}
	t.countVTEPs(p, 1)
}

func (t *pathTable) countVTEPs(p *path, delta int) {
	for i := range p.hops {
		if vtep := p.hops[i].VTEP; vtep.IsValid() {
			t.vteps.add(vtep, delta)
		}
		countSent(t.sent, &p.hops[i], delta)
	}
}

func (t *pathTable) release(p *path) {
	p.routes--
	switch {
	case p.flushed:
		t.flushedRoutes--
	case p.object != nil && p.object.deleted:
		t.objects.flushedRoutes--
	case p.object != nil:
		p.object.routes--
	}
	if p.routes == 0 {
		t.unregister(p)
	}
}

func (t *pathTable) unregister(p *path) {
	t.unshare(p)
	t.bySource.remove(p.source, p)
	for i := range p.hops {
		t.byLink.remove(p.hops[i].Link, p)
	}
	if !p.flushed {
		t.countVTEPs(p, -1)
	}
}

// unshare keeps new routes off a path that no longer is what its key says.
func (t *pathTable) unshare(p *path) {
	if t.shared[p.key] == p {
		delete(t.shared, p.key)
	}
}

// strandedLinks returns the links of the hops that the kernel calls dead for
// want of an IPv4 address.
func (t *pathTable) strandedLinks(r *routeMessage) (links []int) {
	for i := range r.hops {
		hop := &r.hops[i]
		if !hop.Dead || r.family != unix.AF_INET {
			continue
		}
		if dead, _ := t.devices.liveness(hop.Link, r.family); !dead && !t.devices.byIndex[hop.Link].hasIPv4() {
			links = append(links, hop.Link)
		}
	}
	return links
}

func appendPathKey(key []byte, r *routeMessage, stranded []int) []byte {
	key = append(key, r.family, byte(r.kind), byte(r.protocol), flagIf(r.hostScope, 1))
	key = appendAddrKey(native.AppendUint32(key, r.objectID), r.source)
	key = native.AppendUint32(key, r.mtu)
	if r.source.IsValid() {
		key = native.AppendUint32(key, r.table)
	}
	for i := range r.hops {
		hop := &r.hops[i]
		key = append(key, byte(hop.Encap), hop.TTL, byte(hop.Weight), flagIf(hop.OnLink, 1))
		key = append(key, flagIf(slices.Contains(stranded, hop.Link), 1))
		key = native.AppendUint32(native.AppendUint32(key, uint32(hop.Link)), uint32(hop.VNI))
		key = appendAddrKey(appendAddrKey(append(key, hop.GatewayMAC[:]...), hop.Gateway), hop.VTEP)
		key = native.AppendUint32(appendAddrKey(key, hop.SID), hop.LocalTable)
		key = native.AppendUint16(key, uint16(len(hop.Labels)))
		for _, label := range hop.Labels {
			key = native.AppendUint32(key, uint32(label))
		}
	}
	return key
}

func appendAddrKey(key []byte, addr netip.Addr) []byte {
	octets := addr.As16()
	return append(append(key, byte(addr.BitLen())), octets[len(octets)-addr.BitLen()/8:]...)
}
