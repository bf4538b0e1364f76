package capture

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// BGPCodePoints are the numbers that the unreachability drafts leave open.
type BGPCodePoints struct{ EVPNUnreachability, UPAAttribute uint8 }

// An Update is a BGP UPDATE.
type Update struct {
	Length    int            `json:"length"`
	EndOfRIB  message.Family `json:"end_of_rib,omitzero"`
	Withdrawn []Route        `json:"withdrawn,omitempty"`
	Announced []Route        `json:"announced,omitempty"`

	ASPath           []uint32           `json:"as_path,omitempty"`
	LocalPref        *uint32            `json:"local_pref,omitempty"`
	MED              *uint32            `json:"med,omitempty"`
	OriginatorID     netip.Addr         `json:"originator_id,omitzero"`
	RouteTargets     []evpn.RouteTarget `json:"route_targets,omitempty"`
	RouterMAC        evpn.MAC           `json:"router_mac,omitzero"`
	MobilitySequence uint32             `json:"mobility_sequence,omitempty"`
	UPA              *upa.Marker        `json:"upa,omitempty"`
}

// notDecoded is the kind of the routes of an unknown family.
const notDecoded = "not-decoded"

// A Route is one NLRI of an UPDATE.
type Route struct {
	Family message.Family `json:"family"`
	// Kind is as in "show routes", or "unreachable".
	Kind    string       `json:"kind"`
	PathID  uint32       `json:"path_id,omitempty"`
	RD      evpn.RD      `json:"rd,omitzero"`
	ESI     evpn.ESI     `json:"esi,omitzero"`
	Tag     uint32       `json:"tag,omitempty"`
	MAC     evpn.MAC     `json:"mac,omitzero"`
	IP      netip.Addr   `json:"ip,omitzero"`
	Prefix  netip.Prefix `json:"prefix,omitzero"`
	Gateway netip.Addr   `json:"gateway,omitzero"`
	NextHop netip.Addr   `json:"next_hop,omitzero"`

	Encapsulation bgpview.Encapsulation `json:"encapsulation,omitzero"`
	// Inferred tells that the route names no encapsulation. If its label fields could be either, it has VNIs and Labels.
	Inferred  bool               `json:"inferred,omitempty"`
	VNIs      []evpn.VNI         `json:"vnis,omitempty"`
	Labels    []evpn.Label       `json:"labels,omitempty"`
	SIDs      []netip.Addr       `json:"sids,omitempty"`
	Reporters []unreach.Reporter `json:"reporters,omitempty"`
}

// parseUpdate reads an UPDATE as the two OPENs have agreed. Without both, path
// IDs are told by their two leading zero octets, with which no list of routes begins.
func parseUpdate(wire []byte, sender, receiver *message.Open) (*message.Update, error) {
	options := message.Options{ExtendedMessages: true}
	options.TwoOctetAS = sender != nil && !sender.FourOctetAS || receiver != nil && !receiver.FourOctetAS
	agreed := sender != nil && receiver != nil
	if agreed {
		options.AddPath = addPathFamilies(sender, receiver)
	}
	parsed, err := message.Parse(wire, options)
	if err != nil && !agreed {
		options.AddPath = []message.Family{message.IPv4Unicast}
		parsed, _ = message.Parse(wire, options)
	}
	u, ok := parsed.(*message.Update)
	if !ok {
		return nil, err
	}
	for _, runs := range [][]message.NLRI{u.Reach, u.Unreach} {
		for i := range runs {
			runs[i].AddPath = runs[i].AddPath || !agreed && bytes.HasPrefix(runs[i].Data, []byte{0, 0})
		}
	}
	return u, nil
}

func addPathFamilies(sender, receiver *message.Open) []message.Family {
	var families []message.Family
	for _, offer := range sender.AddPath {
		takes := func(other message.AddPath) bool { return other.Family == offer.Family && other.Receive }
		if offer.Send && slices.ContainsFunc(receiver.AddPath, takes) {
			families = append(families, offer.Family)
		}
	}
	return families
}

// describeUpdate fills r.BGP with as much of an UPDATE as can be decoded.
func (r *Record) describeUpdate(codes BGPCodePoints, wire []byte, sender, receiver *message.Open) {
	r.BGP.Length = len(wire)
	u, err := parseUpdate(wire, sender, receiver)
	if err != nil {
		r.note(err)
		return
	}
	if family, isMarker := u.EndOfRIB(); isMarker {
		r.BGP.EndOfRIB = family
		return
	}
	for _, fault := range u.Faults {
		r.note(errors.New(fault.String()))
	}
	for _, run := range u.Unreach {
		r.BGP.Withdrawn = append(r.BGP.Withdrawn, r.routesOf(codes, run, nil)...)
	}
	for _, run := range u.Reach {
		r.BGP.Announced = append(r.BGP.Announced, r.routesOf(codes, run, &u.Attributes)...)
	}
	r.BGP.setAttributes(&u.Attributes)
	r.BGP.UPA, err = upa.ReadMarker(&u.Attributes, codes.UPAAttribute)
	if err != nil {
		r.note(fmt.Errorf("the UPA attribute is malformed: %w", err))
	}
}

func (u *Update) setAttributes(a *message.Attributes) {
	for _, segment := range a.ASPath {
		u.ASPath = append(u.ASPath, segment.ASNs...)
	}
	if a.HasLocalPref {
		u.LocalPref = &a.LocalPref
	}
	if a.HasMED {
		u.MED = &a.MED
	}
	u.OriginatorID = a.OriginatorID
	for _, community := range a.ExtendedCommunities {
		if target, ok := community.RouteTarget(); ok {
			u.RouteTargets = append(u.RouteTargets, target)
		}
	}
}

// routesOf returns the routes of a run. The attributes are nil in a withdrawal.
func (r *Record) routesOf(codes BGPCodePoints, run message.NLRI, a *message.Attributes) []Route {
	if !slices.Contains(message.Families(), run.Family) {
		return []Route{{Family: run.Family, Kind: notDecoded}}
	}
	reachable, err := bgpview.ReadRoutes(&run, a)
	r.note(err)
	routes := mapAll(reachable, describeRoute)
	if len(reachable) > 0 && a != nil {
		r.BGP.RouterMAC = reachable[0].Path.RouterMAC
		r.BGP.MobilitySequence = reachable[0].Path.MobilitySequence
	}
	unreachable, err := unreach.Read(run, a == nil, codes.EVPNUnreachability)
	r.note(err)
	for _, n := range unreachable {
		r.Problems = append(r.Problems, n.Faults...)
		routes = append(routes, Route{
			Family: run.Family, Kind: "unreachable", PathID: n.PathID,
			RD: n.RD, Tag: n.Tag, Prefix: n.Prefix, NextHop: run.NextHop.Unmap(), Reporters: n.Reporters,
		})
	}
	return routes
}

func describeRoute(r bgpview.Route) Route {
	out := Route{
		Family: r.Family(), Kind: r.Kind.String(), PathID: r.PathID,
		RD: r.RD, ESI: r.ESI, Tag: r.Tag, MAC: r.MAC, IP: r.IP, Prefix: r.Prefix, Gateway: r.Gateway,
	}
	if r.Path == nil {
		return out
	}
	out.NextHop = r.Path.NextHop
	out.Encapsulation = r.Path.Encapsulation
	out.Inferred = r.Path.Inferred
	out.addServices(r.Services())
	if r.Path.Inferred && r.Path.Encapsulation == bgpview.MPLS {
		r.Path.Encapsulation = bgpview.VXLAN
		out.addServices(r.Services())
	}
	l2, l3 := r.SIDs()
	out.SIDs = slices.DeleteFunc([]netip.Addr{l2, l3}, func(sid netip.Addr) bool { return !sid.IsValid() })
	return out
}

func (r *Route) addServices(l2, l3 bgpview.Service) {
	for _, service := range []bgpview.Service{l2, l3} {
		if service.Encapsulation.HasVNI() {
			r.VNIs = append(r.VNIs, evpn.VNI(service.ID))
		} else if !service.IsZero() {
			r.Labels = append(r.Labels, evpn.Label(service.ID))
		}
	}
}
