package bgpview

import (
	"net/netip"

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
	Inferred  bool
	RouterMAC evpn.MAC             // zero if absent
	SIDs      *message.ServiceSIDs // nil unless the encapsulation is SRv6

	PMSIEndpoint netip.Addr // for ingress replication
	PMSILabel    evpn.LabelField

	ESILabel     evpn.LabelField
	SingleActive bool

	DefaultGateway   bool
	Sticky           bool
	relayed          bool // the peer passes on another router's route
	MobilitySequence uint32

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
