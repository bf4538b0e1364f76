package bgpview

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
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
	return l.addresses[p.NextHop] && !p.relayed && (!id.IsValid() || l.addresses[id] || l.routerIDs[id])
}

// relays reports whether a peer passes on another router's unicast route, or
// over eBGP its labeled route, which may then have the peer's next hop like its
// own. One from another AS shows that in its AS_PATH. Over eBGP, a unicast one
// of the peer's AS has lost its MED, which FRR sends with each route that it originates.
func relays(s *session.Session, family message.Family, a *message.Attributes) bool {
	external := s.Options.External
	switch {
	case family.SAFI() != message.SAFIUnicast && (family.SAFI() != message.SAFILabeled || !external):
		return false
	case a.Aggregator != nil:
		return a.Aggregator.RouterID != s.RouterID
	case external && !a.HasMED && family.SAFI() == message.SAFIUnicast:
		return true
	}
	return slices.ContainsFunc(a.ASPath, func(segment message.Segment) bool {
		return slices.ContainsFunc(segment.ASNs, func(asn uint32) bool { return asn != s.ASN })
	})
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
