package validate

import (
	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
)

func kindOf(t fec.Type) bgpview.Kind {
	switch t {
	case fec.TypeEVPNMAC:
		return bgpview.MACIP
	case fec.TypeEVPNMulticast:
		return bgpview.InclusiveMulticast
	case fec.TypeEVPNAD:
		return bgpview.EthernetAD
	case fec.TypeEVPNPrefix:
		return bgpview.IPPrefix
	case fec.TypeVPNv4, fec.TypeVPNv6:
		return bgpview.VPN
	case fec.TypeBGPv4, fec.TypeBGPv6, fec.TypeGenericV4, fec.TypeGenericV6:
		return bgpview.Labeled
	}
	return 0
}

// QueryFor returns the query for the routes that fit f. It finds nothing if BGP does not carry f.
func QueryFor(f *fec.FEC) bgpview.Query {
	q := bgpview.Query{Kind: kindOf(f.Type)}
	given := f.Type.Fields() &^ f.Wild
	if given.Has(fec.FieldRD) {
		q.RD, q.Given = f.RD, q.Given|bgpview.FieldRD
	}
	if given.Has(fec.FieldTag) {
		q.Tag, q.Given = f.Tag, q.Given|bgpview.FieldTag
	}
	if given.Has(fec.FieldESI) {
		q.ESI, q.Given = f.ESI, q.Given|bgpview.FieldESI
	}
	if given.Has(fec.FieldMAC) {
		q.MAC, q.Given = f.MAC, q.Given|bgpview.FieldMAC
	}
	if given.Has(fec.FieldIP) {
		q.IP, q.Given = f.IP, q.Given|bgpview.FieldIP
	}
	if given.Has(fec.FieldGateway) {
		if q.Given |= bgpview.FieldGateway; !f.Gateway.IsUnspecified() {
			q.Gateway = f.Gateway
		}
	}
	if f.Wild.Has(fec.FieldPrefixLen) {
		q.Prefix, q.Match = hostPrefix(f.Prefix.Addr()), bgpview.Longest
	} else if f.Prefix.IsValid() {
		q.Prefix = f.Prefix.Masked()
	}
	return q
}

// FECOf returns the FEC that names r exactly. Its Type is zero if r has none.
func FECOf(r *bgpview.Route) fec.FEC {
	f := fec.FEC{RD: r.RD, Tag: r.Tag, ESI: r.ESI, MAC: r.MAC, IP: r.IP, Prefix: r.Prefix, Gateway: r.Gateway}
	switch r.Kind {
	case bgpview.MACIP:
		f.Type = fec.TypeEVPNMAC
	case bgpview.InclusiveMulticast:
		f.Type = fec.TypeEVPNMulticast
	case bgpview.EthernetAD:
		f.Type = fec.TypeEVPNAD
	case bgpview.IPPrefix:
		f.Type = fec.TypeEVPNPrefix
	case bgpview.VPN:
		f = fec.VPN(r.RD, r.Prefix)
	case bgpview.Labeled:
		f = fec.BGP(r.Prefix)
	}
	return f
}

// MatchOf describes r as a Diagnosis does.
func MatchOf(r *bgpview.Route) echo.Match {
	m := serviceMatch(r.Service())
	m.FEC, m.NextHop, m.RouterMAC, m.Own, m.Stale = FECOf(r), r.Path.NextHop, r.Path.RouterMAC, r.Own, r.Stale
	if r.HasLabel2 {
		_, l3 := r.Services()
		m.Label2 = l3.ID
	}
	return m
}

func serviceMatch(s bgpview.Service) echo.Match {
	m := echo.Match{Label: s.ID, Own: true}
	switch s.Encapsulation {
	case bgpview.VXLAN:
		m.LabelKind = echo.LabelKindVNI
	case bgpview.MPLS:
		m.LabelKind = echo.LabelKindMPLS
	}
	return m
}

// serviceOf returns the VNI or label that an EVI FEC names, if its identifier can be one.
func serviceOf(e fec.EVI) bgpview.Service {
	switch {
	case e.IsLabel && e.ID <= uint64(evpn.MaxLabel):
		return bgpview.LabelService(evpn.Label(e.ID))
	case !e.IsLabel && e.ID <= uint64(evpn.MaxVNI):
		return bgpview.VNIService(evpn.VNI(e.ID))
	}
	return bgpview.Service{}
}

// hasHost reports whether f asks about an IP address and not just a MAC.
func hasHost(f *fec.FEC) bool {
	return f.Type == fec.TypeEVPNMAC && f.IP.IsValid() && !f.Wild.Has(fec.FieldIP)
}

// isPerSegment reports whether f names the A-D route of a whole segment, which belongs to no EVI.
func isPerSegment(f *fec.FEC) bool {
	return f.Type == fec.TypeEVPNAD && f.Tag == evpn.MaxTag && !f.Wild.Has(fec.FieldTag)
}

// isService reports whether FECs of type t belong to a tenant, not to the transport.
func isService(t fec.Type) bool {
	return t.IsEVPN() || t == fec.TypeEVI || t == fec.TypeVPNv4 || t == fec.TypeVPNv6
}

// first returns one route that fits q, valid until the next call.
func (v *Validator) first(q bgpview.Query) *bgpview.Route {
	if routes, _ := v.RIB.Lookup(q, v.others[:0:1]); len(routes) > 0 {
		return &routes[0]
	}
	return nil
}
