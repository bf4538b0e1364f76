package bgpview

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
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
	// Inferred tells that the EVPN route names no encapsulation, so that the view decided: see [DataPlane].
	Inferred bool
	SIDs     *message.ServiceSIDs // nil unless the encapsulation is SRv6

	RouterMAC evpn.MAC // zero if absent

	PMSILabel    evpn.LabelField
	PMSIEndpoint netip.Addr // for ingress replication

	ESILabel     evpn.LabelField
	SingleActive bool

	MobilitySequence uint32
	Sticky           bool
	DefaultGateway   bool

	relayed bool // the peer passes on another router's route

	LocalPref    uint32 // 100 if absent
	ASPathLength int
}

func (p *Path) services(kind Kind, first, second evpn.LabelField) (l2, l3 Service) {
	e := p.Encapsulation
	switch kind {
	case EthernetAD:
		return e.service(first), Service{}
	case MACIP:
		return e.service(first), e.service(second)
	case InclusiveMulticast:
		return e.service(p.PMSILabel), Service{}
	case IPPrefix:
		return Service{}, e.service(first)
	case VPN, Labeled:
		if e == SRv6 {
			return Service{}, Service{}
		}
		return Service{}, LabelService(first.Label())
	default:
		return Service{}, Service{}
	}
}

// pathOf extracts what the view keeps of an announcement.
func pathOf(s *session.Session, run *message.NLRI, a *message.Attributes, sids *message.ServiceSIDs) Path {
	p := Path{
		NextHop: run.NextHop, Peer: s.Peer, OriginatorID: a.OriginatorID,
		LocalPref: defaultLocalPref, ASPathLength: a.ASPath.Length(),
		Encapsulation: statedEncapsulation(a), SIDs: sids, relayed: relays(s, run.Family, a),
	}
	p.Inferred = p.Encapsulation == 0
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
	case family == message.EVPN && p.Encapsulation.HasVNI():
	case p.SIDs != nil:
		p.Encapsulation = SRv6
	default: // RFC 8365 section 5.1.3
		p.Encapsulation = MPLS
	}
	if p.Encapsulation != SRv6 {
		p.SIDs = nil
	}
	p.Inferred = p.Inferred && family == message.EVPN && p.Encapsulation != SRv6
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
		uint64(p.LocalPref), uint64(p.ASPathLength),
		flag(p.SingleActive) | flag(p.Sticky)<<1 | flag(p.DefaultGateway)<<2,
		flag(p.Inferred) | flag(p.relayed)<<1,
	} {
		b = binary.AppendUvarint(b, n)
	}
	if p.SIDs != nil {
		for _, sid := range [...]message.ServiceSID{p.SIDs.L2, p.SIDs.L3} {
			b = append(b, sid.TranspositionLength, sid.TranspositionOffset, byte(sid.Base.BitLen()))
			b = append(b, sid.Base.AsSlice()...)
		}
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
	evidence evidence
	key      []byte
}

// intern returns the shared copy of a path under an encapsulation. The caller must release it when done.
func (pool *pathPool) intern(path *Path, encapsulation Encapsulation, from *source, own bool) *sharedPath {
	p := *path
	p.Encapsulation = encapsulation
	pool.key = p.appendKey(pool.key[:0])
	shared := from.paths[string(pool.key)]
	if shared == nil {
		shared = &sharedPath{Path: p, source: from, key: string(pool.key), own: own}
		shared.RouteTargets = slices.Clip(slices.Clone(p.RouteTargets))
		if last := len(pool.free) - 1; last >= 0 {
			shared.id, pool.free = pool.free[last], pool.free[:last]
		} else {
			shared.id, pool.byID = uint32(len(pool.byID)), append(pool.byID, nil)
		}
		pool.byID[shared.id], from.paths[shared.key] = shared, shared
		pool.nextHops.add(p.NextHop, 1)
		pool.evidence.count(shared, 1)
	}
	shared.routes++
	return shared
}

func (pool *pathPool) release(shared *sharedPath) {
	if shared == nil {
		return
	}
	if shared.routes--; shared.routes == 0 {
		delete(shared.source.paths, shared.key)
		pool.byID[shared.id], pool.free = nil, append(pool.free, shared.id)
		pool.nextHops.add(shared.NextHop, -1)
		pool.evidence.count(shared, -1)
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
