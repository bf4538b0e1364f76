package doctor

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

const bgpPort = 179

// examineSessions checks each session. local is nil where FRR was not read.
func examineSessions(sessions []Session, local *router) []Check {
	switch {
	case len(sessions) == 0 && local == nil:
		return []Check{Warned(finding.DoctorNoSession())}
	case len(sessions) == 0 && local.noBGP == nil:
		return []Check{Failed(finding.DoctorNoSession())}
	}
	var checks []Check
	for _, session := range sessions {
		var far *router
		if local.isPeerOf(session) {
			far = local
		}
		if session.Established {
			checks = append(checks, session.examineUp(far)...)
		} else {
			checks = append(checks, session.examineDown(far))
		}
	}
	return checks
}

func (r *router) isPeerOf(s Session) bool {
	return r != nil && r.owns(s.Peer.Addr()) && s.Peer.Port() == bgpPort
}

// examineUp is given the FRR at the far end, or nil if the peer is another router.
func (s Session) examineUp(far *router) []Check {
	peer := s.Peer.Addr()
	var faults []Check
	for _, family := range s.OverLimit {
		faults = append(faults, Failed(finding.DoctorRouteLimit(family.String(), peer)))
	}
	switch {
	case far != nil && !s.isForReports():
		faults = append(faults, far.examineFamilies(s)...)
	case len(s.Negotiated) == 0:
		faults = append(faults, Failed(finding.DoctorNoFamily(peer)))
	}
	if len(faults) == 0 && s.Loaded && s.Routes == 0 && !s.isForReports() {
		faults = append(faults, Warned(finding.DoctorNoRoutes(peer)))
	}
	up := Passed(SessionUp, "the BGP session with %s is up for %s; routes: %d", peer, names(s.Negotiated), s.Routes)
	return append([]Check{up}, faults...)
}

func names(families []message.Family) string {
	words := make([]string, len(families))
	for i, family := range families {
		words[i] = family.String()
	}
	return cmp.Or(strings.Join(words, ", "), "no family")
}

// examineFamilies holds a session against the families that FRR has in use.
// Unicast is left out: no probe needs it.
func (r *router) examineFamilies(s Session) []Check {
	neighbor := r.bgp.Neighbors[s.Local.String()]
	var checks []Check
	for _, family := range r.families() {
		lines := r.instance(r.activation(s.Local, family)...)
		switch {
		case family.SAFI() == message.SAFIUnicast:
		case !slices.Contains(s.Offered, family):
			checks = append(checks, Failed(finding.DoctorFamilyNotOffered(family.String(), s.Peer.Addr())))
		case !slices.Contains(s.Negotiated, family):
			checks = append(checks, Failed(finding.DoctorFamilyNotActivated(family.String())).withFRR(lines))
		case neighbor.Internal && r.withholds(family) && !neighbor.Families[family].ReflectorClient:
			checks = append(checks, Failed(finding.DoctorNotReflectorClient(family.String())).withFRR(lines))
		}
	}
	return checks
}
