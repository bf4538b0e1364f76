package routecheck

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// KindOf returns the kind of route that a type of FEC names, or 0 if BGP does not carry it.
func KindOf(t fec.Type) bgpview.Kind {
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
	q := bgpview.Query{Kind: KindOf(f.Type)}
	given := f.Type.Fields() &^ f.Wild
	if given.Has(fec.FieldRD) {
		q.RD = f.RD
		q.Given |= bgpview.FieldRD
	}
	if given.Has(fec.FieldTag) {
		q.Tag = f.Tag
		q.Given |= bgpview.FieldTag
	}
	if given.Has(fec.FieldESI) {
		q.ESI = f.ESI
		q.Given |= bgpview.FieldESI
	}
	if given.Has(fec.FieldMAC) {
		q.MAC = f.MAC
		q.Given |= bgpview.FieldMAC
	}
	if given.Has(fec.FieldIP) {
		q.IP = f.IP
		q.Given |= bgpview.FieldIP
	}
	if given.Has(fec.FieldGateway) {
		q.Given |= bgpview.FieldGateway
		if !f.Gateway.IsUnspecified() {
			q.Gateway = f.Gateway
		}
	}
	if f.Wild.Has(fec.FieldPrefixLen) {
		q.Prefix = forward.HostPrefix(f.Prefix.Addr())
		q.Match = bgpview.Longest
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

// HasHost reports whether f asks about an IP address and not just a MAC.
func HasHost(f *fec.FEC) bool {
	return f.Type == fec.TypeEVPNMAC && f.IP.IsValid() && !f.Wild.Has(fec.FieldIP)
}

// addressesOf returns the destination of the IP packets that f asks about, or the zero Prefix.
func addressesOf(f *fec.FEC) netip.Prefix {
	switch {
	case f.Type == fec.TypeEVPNMAC:
		return forward.HostPrefix(f.IP)
	case !f.Prefix.IsValid():
		return netip.Prefix{}
	case f.Wild.Has(fec.FieldPrefixLen):
		return forward.HostPrefix(f.Prefix.Addr())
	}
	return f.Prefix.Masked()
}
