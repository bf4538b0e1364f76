package bgpview

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// Encapsulation tells how a route's traffic travels, and so what its label fields mean.
type Encapsulation uint8

// The encapsulations. Unicast routes have none, the zero value.
const (
	MPLS Encapsulation = iota + 1
	VXLAN
	Geneve
	GPE // VXLAN-GPE
	NVGRE
	SRv6
)

var encapsulationNames = [...]string{
	0: "none", MPLS: "mpls", VXLAN: "vxlan", Geneve: "geneve", GPE: "gpe", NVGRE: "nvgre", SRv6: "srv6",
}

// String returns a name such as "vxlan", or "none".
func (e Encapsulation) String() string {
	if e > SRv6 {
		return encapsulationNames[0]
	}
	return encapsulationNames[e]
}

// MarshalText implements [encoding.TextMarshaler].
func (e Encapsulation) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// HasVNI reports whether a label field holds a VNI under e (RFC 8365 section 5.1.3).
func (e Encapsulation) HasVNI() bool { return e >= VXLAN && e <= NVGRE }

// tunnelTypes is in the order of preference, for a route that offers several.
var tunnelTypes = [...]struct {
	code          uint16
	encapsulation Encapsulation
}{
	{message.TunnelVXLAN, VXLAN},
	{message.TunnelGeneve, Geneve},
	{message.TunnelGPE, GPE},
	{message.TunnelNVGRE, NVGRE},
	{message.TunnelMPLS, MPLS},
	{message.TunnelMPLSInUDP, MPLS},
	{message.TunnelMPLSInGRE, MPLS},
}

// statedEncapsulation returns the encapsulation that the attributes name, or none.
func statedEncapsulation(a *message.Attributes) Encapsulation {
	offered := a.TunnelTypes()
	for _, tunnel := range tunnelTypes {
		if slices.Contains(offered, tunnel.code) {
			return tunnel.encapsulation
		}
	}
	return 0
}

// service reads an EVPN label field, in which zero means none.
func (e Encapsulation) service(field evpn.LabelField) Service {
	switch {
	case e == SRv6: // the field is a part of the SID
		return Service{}
	case e.HasVNI() && field.VNI() != 0:
		return VNIService(field.VNI())
	case !e.HasVNI() && field.Label() != 0:
		return LabelService(field.Label())
	}
	return Service{}
}

// SIDs returns the SRv6 SIDs under which r's PE takes bridged (l2) and routed
// (l3) traffic (RFC 9252 sections 5 and 6). Such a route has no [Route.Services].
func (r *Route) SIDs() (l2, l3 netip.Addr) {
	if r.Path == nil || r.Path.SIDs == nil {
		return l2, l3
	}
	sids := r.Path.SIDs
	switch {
	case r.Kind == EthernetAD && r.Tag == evpn.MaxTag:
		l2 = sids.L2.With(r.Path.ESILabel)
	case r.Kind == EthernetAD:
		l2 = sids.L2.With(r.Label1)
	case r.Kind == MACIP:
		l2 = sids.L2.With(r.Label1)
		l3 = sids.L3.With(r.Label2)
	case r.Kind == InclusiveMulticast:
		l2 = sids.L2.With(r.Path.PMSILabel)
	case r.Kind.hasPrefix():
		l3 = sids.L3.With(r.Label1)
	}
	return l2, l3
}

// SID returns the first of [Route.SIDs] that r has, or the zero Addr.
func (r *Route) SID() netip.Addr {
	l2, l3 := r.SIDs()
	if l2.IsValid() {
		return l2
	}
	return l3
}
