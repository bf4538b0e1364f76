package validate

import (
	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// QueryFor returns the query for the routes that fit f. It finds nothing if BGP does not carry f.
func QueryFor(f *fec.FEC) bgpview.Query { return routecheck.QueryFor(f) }

// FECOf returns the FEC that names r exactly. Its Type is zero if r has none.
func FECOf(r *bgpview.Route) fec.FEC { return routecheck.FECOf(r) }

// Supersedes reports whether newer takes a MAC away from the PE of older: it is
// in the same EVI, on another site, and has the higher sequence number (RFC 7432 section 15).
func Supersedes(newer, older *bgpview.Route) bool { return directory.Supersedes(newer, older) }

// ShareEVI reports whether two routes may belong to one EVI.
func ShareEVI(a, b *bgpview.Route) bool {
	return directory.SameTenant(a, b) || directory.ShareTarget(a.Path.RouteTargets, b.Path.RouteTargets)
}

// MatchOf describes r as a Diagnosis does.
func MatchOf(r *bgpview.Route) echo.Match {
	m := serviceMatch(r.Service())
	m.FEC = FECOf(r)
	m.NextHop = r.Path.NextHop
	m.RouterMAC = r.Path.RouterMAC
	m.Own = r.Own
	m.Stale = r.Stale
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

// isPerSegment reports whether f names the A-D route of a whole segment, which belongs to no EVI.
func isPerSegment(f *fec.FEC) bool {
	return f.Type == fec.TypeEVPNAD && f.Tag == evpn.MaxTag && !f.Wild.Has(fec.FieldTag)
}

// isService reports whether FECs of type t belong to a tenant, not to the transport.
func isService(t fec.Type) bool {
	return t.IsEVPN() || t == fec.TypeEVI || t == fec.TypeVPNv4 || t == fec.TypeVPNv6
}
