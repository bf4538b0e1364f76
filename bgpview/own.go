package bgpview

import (
	"maps"
	"net/netip"
)

// localIdentity is what tells this PE's routes from the others.
type localIdentity struct {
	addresses map[netip.Addr]bool
	routerIDs map[netip.Addr]bool // of the peers on this host
}

// owns looks at ORIGINATOR_ID too, because FRR may reflect another PE's route
// with its own next hop.
func (l *localIdentity) owns(p *Path) bool {
	id := p.OriginatorID
	return l.addresses[p.NextHop] && (!id.IsValid() || l.addresses[id] || l.routerIDs[id])
}

// SetLocalAddresses tells the view this host's addresses, which decide
// [Route.Own]. Leave out those of tenant VRFs: they may equal another PE's.
func (v *View) SetLocalAddresses(addrs []netip.Addr) {
	addresses := make(map[netip.Addr]bool, len(addrs))
	for _, addr := range addrs {
		if addr.IsValid() {
			addresses[addr.Unmap().WithZone("")] = true
		}
	}
	v.mu.Lock()
	moved := v.setIdentity(addresses)
	v.reviewSoon()
	v.mu.Unlock()
	if moved {
		v.reorder()
	}
}

// setIdentity reports whether a path changed hands, which calls for reorder.
func (v *View) setIdentity(addresses map[netip.Addr]bool) (moved bool) {
	routerIDs := make(map[netip.Addr]bool)
	for addr, peer := range v.peers {
		if peer.routerID.IsValid() && (addr.IsLoopback() || addresses[addr]) {
			routerIDs[peer.routerID] = true
		}
	}
	if maps.Equal(addresses, v.local.addresses) && maps.Equal(routerIDs, v.local.routerIDs) {
		return false
	}
	v.local = localIdentity{addresses, routerIDs}
	for _, path := range v.paths.byID {
		if path != nil && path.own != v.local.owns(&path.Path) {
			v.paths.evidence.count(path, -1)
			path.own = !path.own
			v.paths.evidence.count(path, 1)
			moved = true
		}
	}
	return moved
}

// reorder moves the routes whose path changed hands to their end of each list.
func (v *View) reorder() {
	v.rewrite(func(id recordID, r *record) bool {
		path := v.pathOf(r)
		if r.own == path.own {
			return false
		}
		v.leave(id)
		r.own = path.own
		v.enter(id)
		v.changed(path.source.family)
		return true
	})
}
