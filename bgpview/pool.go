package bgpview

import (
	"hash/maphash"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// sharedPath is a Path that the view has interned. A type 3 route rarely shares its own, so its size counts.
type sharedPath struct {
	Path
	source *source
	id     recordID
	next   recordID // the next path with the same hash
	routes int32
	own    bool
}

// pathPool numbers the shared paths, so that records need hold no pointer.
type pathPool struct {
	byID     []*sharedPath // 0 is not used
	byHash   heads
	free     []recordID
	nextHops addressCounts
	evidence evidence
}

// intern returns the shared copy of a path under an encapsulation. The caller must release it when done.
func (pool *pathPool) intern(path *Path, encapsulation Encapsulation, from *source, own bool) *sharedPath {
	p := *path
	p.Encapsulation = encapsulation
	first := pool.byHash.claim(p.hash())
	for id := *first; id != 0; id = pool.byID[id].next {
		if shared := pool.byID[id]; shared.source == from && shared.equal(&p) {
			shared.routes++
			return shared
		}
	}
	shared := &sharedPath{Path: p, source: from, id: pool.newID(), next: *first, routes: 1, own: own}
	shared.RouteTargets = slices.Clip(slices.Clone(p.RouteTargets))
	*first = shared.id
	pool.byID[shared.id] = shared
	pool.nextHops.add(p.NextHop, 1)
	pool.evidence.count(shared, 1)
	return shared
}

func (pool *pathPool) newID() recordID {
	if last := len(pool.free) - 1; last >= 0 {
		id := pool.free[last]
		pool.free = pool.free[:last]
		return id
	}
	pool.byID = append(pool.byID, nil)
	return recordID(len(pool.byID) - 1)
}

func (pool *pathPool) release(shared *sharedPath) {
	if shared == nil {
		return
	}
	shared.routes--
	if shared.routes > 0 {
		return
	}
	key := shared.hash()
	for id := pool.byHash.get(key); id != 0; id = pool.byID[id].next {
		if before := pool.byID[id]; before.next == shared.id {
			before.next = shared.next
		}
	}
	pool.byHash.replace(key, shared.id, shared.next)
	pool.byID[shared.id] = nil
	pool.free = append(pool.free, shared.id)
	pool.nextHops.add(shared.NextHop, -1)
	pool.evidence.count(shared, -1)
}

// pathKey is a Path in a form that can be compared, less its route targets.
type pathKey struct {
	addresses [4]netip.Addr
	numbers   [6]uint32
	flags     [5]bool
	routerMAC evpn.MAC
	sids      message.ServiceSIDs
}

func (p *Path) key() pathKey {
	key := pathKey{
		addresses: [...]netip.Addr{p.NextHop, p.Peer, p.OriginatorID, p.PMSIEndpoint},
		numbers: [...]uint32{
			uint32(p.Encapsulation), uint32(p.PMSILabel), uint32(p.ESILabel),
			p.MobilitySequence, p.LocalPref, uint32(p.ASPathLength),
		},
		flags:     [...]bool{p.SingleActive, p.Sticky, p.DefaultGateway, p.Inferred, p.relayed},
		routerMAC: p.RouterMAC,
	}
	if p.SIDs != nil {
		key.sids = *p.SIDs
	}
	return key
}

func (p *Path) equal(other *Path) bool {
	return p.key() == other.key() && slices.Equal(p.RouteTargets, other.RouteTargets)
}

var pathSeed = maphash.MakeSeed()

func (p *Path) hash() hash {
	h := hash(maphash.Comparable(pathSeed, p.key()))
	for _, target := range p.RouteTargets {
		h = h.withBytes8(target[:])
	}
	return h
}

// addressCounts is a multiset of host addresses.
type addressCounts map[netip.Addr]int

func (c addressCounts) add(addr netip.Addr, delta int) {
	if !addr.IsValid() || addr.IsUnspecified() {
		return
	}
	if c[addr] += delta; c[addr] == 0 {
		delete(c, addr)
	}
}
