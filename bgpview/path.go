package bgpview

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
)

const defaultLocalPref = 100

// Path holds the attributes that routes share. One that comes from a view must
// not be changed, and stays valid after its routes have gone.
type Path struct {
	NextHop      netip.Addr // never IPv4-mapped
	Peer         netip.Addr // the session that it came from
	OriginatorID netip.Addr // zero unless reflected
	RouteTargets []evpn.RouteTarget

	Encapsulation Encapsulation
	RouterMAC     evpn.MAC // zero if absent

	PMSILabel    evpn.LabelField
	PMSIEndpoint netip.Addr // for ingress replication

	ESILabel     evpn.LabelField
	SingleActive bool

	MobilitySequence uint32
	Sticky           bool
	DefaultGateway   bool

	LocalPref    uint32 // 100 if absent
	ASPathLength int
}

func (p *Path) services(kind Kind, first, second evpn.LabelField) (l2, l3 Service) {
	switch kind {
	case EthernetAD:
		return p.service(first), Service{}
	case MACIP:
		return p.service(first), p.service(second)
	case InclusiveMulticast:
		return p.service(p.PMSILabel), Service{}
	case IPPrefix:
		return Service{}, p.service(first)
	case VPN, Labeled:
		return Service{}, LabelService(first.Label())
	default:
		return Service{}, Service{}
	}
}

// service reads an EVPN label field, in which zero means none.
func (p *Path) service(field evpn.LabelField) Service {
	s := LabelService(field.Label())
	if p.Encapsulation == VXLAN {
		s = VNIService(field.VNI())
	}
	if s.ID == 0 {
		return Service{}
	}
	return s
}

// pathOf extracts what the view keeps of an announcement.
func pathOf(peer netip.Addr, run *message.NLRI, a *message.Attributes) Path {
	p := Path{
		NextHop: run.NextHop, Peer: peer, OriginatorID: a.OriginatorID,
		LocalPref: defaultLocalPref, ASPathLength: a.ASPath.Length(),
	}
	if run.LinkLocal.IsValid() && run.NextHop.IsUnspecified() {
		p.NextHop = run.LinkLocal
	}
	if a.HasLocalPref {
		p.LocalPref = a.LocalPref
	}
	if a.PMSI != nil {
		p.PMSILabel, p.PMSIEndpoint = a.PMSI.Label, a.PMSI.Endpoint()
	}
	for _, community := range a.ExtendedCommunities {
		p.absorb(community)
	}
	p.normalize(run.Family)
	return p
}

func (p *Path) absorb(c message.ExtendedCommunity) {
	if target, ok := c.RouteTarget(); ok {
		p.RouteTargets = append(p.RouteTargets, target)
	} else if tunnel, ok := c.Encapsulation(); ok && tunnel == message.TunnelVXLAN {
		p.Encapsulation = VXLAN
	} else if mac, ok := c.RouterMAC(); ok && p.RouterMAC.IsZero() { // the first counts: RFC 9135 section 8.1
		p.RouterMAC = mac
	} else if sequence, sticky, ok := c.MACMobility(); ok {
		p.MobilitySequence, p.Sticky = sequence, sticky
	} else if label, singleActive, ok := c.ESILabel(); ok {
		p.ESILabel, p.SingleActive = label, singleActive
	} else if c.IsDefaultGateway() {
		p.DefaultGateway = true
	}
}

func (p *Path) normalize(family message.Family) {
	p.NextHop, p.Peer = p.NextHop.Unmap(), p.Peer.Unmap()
	switch {
	case family.SAFI() == message.SAFIUnicast:
		p.Encapsulation = 0
	case family != message.EVPN || p.Encapsulation != VXLAN: // the default: RFC 8365 section 5.1.3
		p.Encapsulation = MPLS
	}
}

// sharedPath is a Path that the view has interned.
type sharedPath struct {
	Path
	source *source
	key    string
	id     uint32
	routes int
	own    bool
}

// appendKey appends what tells p from the other paths of a source.
func (p *Path) appendKey(b []byte) []byte {
	for _, addr := range [...]netip.Addr{p.NextHop, p.OriginatorID, p.PMSIEndpoint} {
		b = append(append(b, byte(addr.BitLen())), addr.AsSlice()...)
	}
	for _, n := range [...]uint64{
		uint64(p.Encapsulation), uint64(p.PMSILabel), uint64(p.ESILabel), uint64(p.MobilitySequence),
		uint64(p.LocalPref), uint64(p.ASPathLength), flag(p.SingleActive) | flag(p.Sticky)<<1 | flag(p.DefaultGateway)<<2,
	} {
		b = binary.AppendUvarint(b, n)
	}
	b = append(b, p.RouterMAC[:]...)
	for _, target := range p.RouteTargets {
		b = append(b, target[:]...)
	}
	return b
}

func flag(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}

// pathPool numbers the shared paths, so that records need hold no pointer.
type pathPool struct {
	byID     []*sharedPath // 0 is not used
	free     []uint32
	nextHops addressCounts
	key      []byte
}

// intern returns the shared copy of p. The caller must release it when done.
func (pool *pathPool) intern(p *Path, from *source, local *localIdentity) *sharedPath {
	pool.key = p.appendKey(pool.key[:0])
	shared := from.paths[string(pool.key)]
	if shared == nil {
		shared = &sharedPath{Path: *p, source: from, key: string(pool.key), own: local.owns(p)}
		shared.RouteTargets = slices.Clip(slices.Clone(p.RouteTargets))
		if last := len(pool.free) - 1; last >= 0 {
			shared.id, pool.free = pool.free[last], pool.free[:last]
		} else {
			shared.id, pool.byID = uint32(len(pool.byID)), append(pool.byID, nil)
		}
		pool.byID[shared.id], from.paths[shared.key] = shared, shared
		pool.nextHops.add(p.NextHop, 1)
	}
	shared.routes++
	return shared
}

func (pool *pathPool) release(shared *sharedPath) {
	if shared.routes--; shared.routes == 0 {
		delete(shared.source.paths, shared.key)
		pool.byID[shared.id], pool.free = nil, append(pool.free, shared.id)
		pool.nextHops.add(shared.NextHop, -1)
	}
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
