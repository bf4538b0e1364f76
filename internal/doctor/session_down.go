package doctor

import (
	"net/netip"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// troubles match the words in which a session reports its last error.
var troubles = []struct {
	words string
	fault func(peer netip.Addr, trouble string) finding.Fault
}{
	{"NOTIFICATION 2/2", finding.DoctorDownBadAS},
	{"NOTIFICATION 2/3", finding.DoctorDownBadRouterID},
	{"refused", finding.DoctorDownRefused},
	{"not an address of this host", finding.DoctorDownBadSource},
	{"no route to", finding.DoctorDownNoRoute},
	{"no answer from", finding.DoctorDownSilent},
}

func (s Session) examineDown(far *router) Check {
	if far != nil {
		if cause, found := far.whyDown(s); found {
			return cause
		}
	}
	for _, known := range troubles {
		if strings.Contains(s.Trouble, known.words) {
			return Failed(known.fault(s.Peer.Addr(), s.Trouble))
		}
	}
	return Failed(finding.DoctorDown(s.Peer.Addr(), s.Trouble))
}

// whyDown looks for the cause in FRR, which mostly hangs up without a word.
func (r *router) whyDown(s Session) (Check, bool) {
	peer := s.Peer.Addr()
	neighbor, known := r.bgp.Neighbors[s.Local.String()]
	switch {
	case r.noBGP != nil:
		return Failed(finding.DoctorDownNoBGP(peer, r.noBGP.Error())), true
	case s.ASN != r.bgp.ASN.Number:
		return Failed(finding.DoctorDownOtherAS(peer, int(s.ASN), int(r.bgp.ASN.Number))), true
	case s.isForReports():
		// examineReports gives its lines.
	case r.inVRF() && !known:
		return Failed(finding.DoctorDownInVRF(peer, r.bgp.VRF)).withFRR(r.sideSession(peer)), true
	case !s.Local.IsValid() || !known && r.owns(s.Local) && !s.Local.IsLoopback():
		return Failed(finding.DoctorDownOwnAddress(peer)), true
	case !known:
		return Failed(finding.DoctorDownNoNeighbor(peer, s.Local)).withFRR(r.sideSession(s.Local)), true
	case neighbor.Shutdown:
		lines := r.instance("no " + r.neighbor(s.Local) + " shutdown")
		return Failed(finding.DoctorDownShutDown(peer, s.Local)).withFRR(lines), true
	case len(neighbor.Families) == 0:
		return Failed(finding.DoctorDownNoFamily(peer, s.Local)).withFRR(r.sideSession(s.Local)), true
	case peer.IsLoopback():
		return Failed(finding.DoctorDownLoopback(peer)), true
	}
	return Check{}, false
}
