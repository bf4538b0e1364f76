package validate

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// Supersedes reports whether newer takes a MAC away from the PE of older: it is
// in the same EVI, on another site, and has the higher sequence number (RFC 7432 section 15).
func Supersedes(newer, older *bgpview.Route) bool {
	return newer.Kind == bgpview.MACIP && older.Kind == bgpview.MACIP && newer.MAC == older.MAC &&
		newer.Path.MobilitySequence > older.Path.MobilitySequence && !older.Path.Sticky &&
		newer.Path.NextHop != older.Path.NextHop && (newer.ESI != older.ESI || newer.ESI.IsZero()) &&
		bridgedVNI(newer) == bridgedVNI(older) && (!bridgedVNI(older).IsZero() || ShareEVI(newer, older))
}

// bridgedVNI returns r's layer 2 VNI. Unlike a label, it means the same on every PE.
func bridgedVNI(r *bgpview.Route) bgpview.Service {
	if l2, _ := r.Services(); l2.Encapsulation == bgpview.VXLAN {
		return l2
	}
	return bgpview.Service{}
}

// ShareEVI reports whether two routes may belong to one EVI.
func ShareEVI(a, b *bgpview.Route) bool {
	if vni := bridgedVNI(a); !vni.IsZero() && vni == bridgedVNI(b) {
		return true
	}
	return slices.ContainsFunc(a.Path.RouteTargets, func(rt evpn.RouteTarget) bool {
		return slices.Contains(b.Path.RouteTargets, rt)
	})
}
