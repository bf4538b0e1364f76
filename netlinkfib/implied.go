package netlinkfib

import (
	"maps"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// This file holds what the kernel does to routes without announcing it. The
// rules are those of fib_sync_down_dev, fib_sync_down_addr, fib_sync_up,
// rt6_sync_down_dev and mpls_ifdown.

func (t *pathTable) liveness(p *path, link int) (dead, linkDown bool) {
	switch {
	case !p.followsLinks():
		return false, false
	case slices.Contains(p.stranded, link):
		return true, true
	}
	return t.devices.liveness(link, p.family)
}

// refresh brings the flags of a path's hops up to date.
func (t *pathTable) refresh(p *path) {
	copied := false
	for i := range p.hops {
		dead, linkDown := t.liveness(p, p.hops[i].Link)
		if dead == p.hops[i].Dead && linkDown == p.hops[i].LinkDown {
			continue
		}
		if !copied {
			p.hops = slices.Clone(p.hops)
			copied = true
		}
		p.hops[i].Dead = dead
		p.hops[i].LinkDown = linkDown
	}
}

// flush hides the routes of a path at once. They, and the path's place in the
// indexes, stay until they are replaced or the next dump sweeps them away.
func (t *pathTable) flush(p *path) {
	if p.isFlushed() {
		return
	}
	if p.object != nil {
		p.object.routes -= p.routes
	}
	p.flushed = true
	t.orderMattered = t.orderMattered || len(p.hops) > 1
	t.flushedRoutes += p.routes
	t.countVTEPs(p, -1)
}

// settle flushes an IP path that has lost its last hop, and refreshes any other.
func (t *pathTable) settle(p *path) {
	if p.flushed {
		return
	}
	// IPv6 keeps a dead hop whose living siblings were deleted.
	survives := p.family == unix.AF_MPLS || !p.followsLinks() || p.family == unix.AF_INET6 && p.dead()
	for i := 0; i < len(p.hops) && !survives; i++ {
		d := t.devices.byIndex[p.hops[i].Link]
		survives = d != nil && d.link.Up && !slices.Contains(p.stranded, p.hops[i].Link)
	}
	if survives {
		t.refresh(p)
	} else {
		t.flush(p)
	}
}

// linkChanged follows a change of a link's state or sysctls.
func (t *pathTable) linkChanged(link int) {
	for _, p := range t.through(link) {
		t.settle(p)
	}
}

// through returns the paths with a hop on a link, in a slice that changes to them leave alone.
func (t *pathTable) through(link int) []*path { return slices.Collect(maps.Keys(t.byLink[link])) }

// linkRemoved flushes every IPv4 route with a hop on the link. The other
// families lose only that hop.
func (t *pathTable) linkRemoved(link int) {
	for _, p := range t.through(link) {
		if p.flushed || p.family == unix.AF_INET {
			t.flush(p)
			continue
		}
		rest := slices.DeleteFunc(slices.Clone(p.hops), func(hop NextHop) bool { return hop.Link == link })
		if p.family == unix.AF_INET6 && len(rest) == 0 {
			t.flush(p)
			continue
		}
		t.unregister(p)
		p.hops = rest
		p.key = ""
		t.register(p, p.table)
	}
}

// strand kills the IPv4 hops through a link that has lost its last address.
func (t *pathTable) strand(link int) {
	for _, p := range t.through(link) {
		switch {
		case p.flushed || p.family != unix.AF_INET || slices.Contains(p.stranded, link):
		case !p.followsLinks():
			t.flush(p)
		default:
			t.unshare(p)
			p.stranded = append(p.stranded, link)
			t.settle(p)
		}
	}
}

// revive undoes strand, when the link comes up or gets an address.
func (t *pathTable) revive(link int) {
	for _, p := range t.through(link) {
		if i := slices.Index(p.stranded, link); i >= 0 {
			t.unshare(p)
			p.stranded = slices.Delete(p.stranded, i, i+1)
			t.refresh(p)
		}
	}
}

// sourceRemoved follows the loss of a table's last copy of an address: IPv4
// routes that prefer it are deleted. IPv6 routes may forget it, by rules that
// differ between kernels, so it reports whether there are any.
func (t *pathTable) sourceRemoved(table uint32, addr netip.Addr) (unclear bool) {
	for p := range t.bySource[addr] {
		if addr.Is6() {
			unclear = unclear || !p.isFlushed()
		} else if p.table == table {
			t.flush(p)
		}
	}
	return unclear
}
