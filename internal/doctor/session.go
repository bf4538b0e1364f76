package doctor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/agent/show"
)

const addToFRR = "add to FRR's configuration:"

// examineSessions checks each session. local is nil where FRR was not read.
func examineSessions(peers []show.Peer, local *router) []Check {
	if len(peers) == 0 && (local == nil || local.noBGP == nil) {
		check := Check{
			Status: Warn, Code: NoSession, Fix: "apply what lsp-ping setup prints",
			Message: "the agent has no BGP peer, so it answers from the kernel alone and finds no target by itself",
		}
		if local != nil {
			check.Status = Fail
		}
		return []Check{check}
	}
	var checks []Check
	for _, peer := range peers {
		far := local
		if far != nil && (!far.owns(peer.Address) || peer.Port != 179) {
			far = nil
		}
		if peer.Established() {
			checks = append(checks, examineEstablished(peer, far)...)
		} else {
			checks = append(checks, examineDown(peer, far))
		}
	}
	return checks
}

func examineEstablished(peer show.Peer, far *router) []Check {
	var negotiated []message.Family
	var faults []Check
	complete := true
	for _, family := range peer.Families {
		if family.Negotiated {
			negotiated, complete = append(negotiated, family.Family), complete && family.EndOfRIB
		}
		if family.Incomplete {
			faults = append(faults, Check{
				Status: Fail, Code: RouteLimit, Fix: "raise bgp.route_limit, or leave out families that are not needed",
				Message: fmt.Sprintf("%s routes of %s were dropped at the route limit", family.Family, peer.Address),
			})
		}
	}
	if far != nil {
		faults = append(faults, far.examineFamilies(peer, negotiated)...)
	} else if len(negotiated) == 0 {
		faults = append(faults, Check{
			Status: Fail, Code: FamilyNotNegotiated, Fix: "activate the agent in the peer's address families",
			Message: fmt.Sprintf("the session with %s carries no family", peer.Address),
		})
	}
	if len(faults) == 0 && complete && peer.Routes == 0 {
		faults = append(faults, Check{
			Status: Warn, Code: NoRoutes, Message: fmt.Sprintf("%s has sent no route", peer.Address),
			Fix: "check its outbound policy; FRR needs advertise-all-vni for EVPN, and sends nothing over eBGP without a policy",
		})
	}
	up := passed(SessionUp, "the BGP session with %s is up for %s; routes: %d", peer.Address, names(negotiated), peer.Routes)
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
func (r router) examineFamilies(peer show.Peer, negotiated []message.Family) []Check {
	neighbor, known := r.bgp.Neighbors[peer.LocalAddress.String()]
	var checks []Check
	for _, family := range r.families() {
		check := Check{Status: Fail, Code: FamilyNotNegotiated, Fix: addToFRR, FRR: r.configure(peer.LocalAddress, []message.Family{family})}
		switch {
		case family.SAFI() == message.SAFIUnicast:
			continue
		case !slices.ContainsFunc(peer.Families, func(f show.Family) bool { return f.Family == family }):
			check.Message = fmt.Sprintf("FRR uses %s, but the agent does not offer it", family)
			check.Fix, check.FRR = fmt.Sprintf("add %s to the families of peer %s in the agent's configuration", family, peer.Address), ""
		case !slices.Contains(negotiated, family):
			check.Message = fmt.Sprintf("FRR uses %s, but did not negotiate it with the agent", family)
		case known && neighbor.Internal && r.withholds(family) && !neighbor.Families[family].ReflectorClient:
			check.Code = NotReflectorClient
			check.Message = fmt.Sprintf("the agent is not a route-reflector client in %s, so it gets no route of another PE", family)
		default:
			continue
		}
		checks = append(checks, check)
	}
	return checks
}

// hints match the words in which the session reports its last error.
var hints = []struct{ words, fix string }{
	{"NOTIFICATION 2/2", "make bgp.asn and the peer's asn agree with what the peer has configured"},
	{"NOTIFICATION 2/3", "give the agent a bgp.router_id that differs from the peer's"},
	{"refused", "start the peer's BGP daemon, or correct the peer's address and port"},
	{"not an address of this host", "set local_address to an address of this host"},
	{"no route to", "add a route to the peer, or correct its address"},
	{"no answer from", "check that both sides have the same TCP MD5 password or none, and that no firewall drops the session"},
}

func examineDown(peer show.Peer, far *router) Check {
	check := Check{Fix: "check that the peer has the agent as a neighbour, with a family activated"}
	if i := slices.IndexFunc(hints, func(h struct{ words, fix string }) bool { return strings.Contains(peer.LastError, h.words) }); i >= 0 {
		check.Fix = hints[i].fix
	}
	check.Message = cmp.Or(peer.LastError, "it is in the state "+peer.State)
	if far != nil {
		if cause, found := far.whyDown(peer); found {
			check = cause
		}
	}
	check.Status, check.Code = Fail, SessionDown
	check.Message = fmt.Sprintf("the BGP session with %s is down: %s", peer.Address, check.Message)
	return check
}

// whyDown looks for the cause in FRR, which mostly hangs up without a word.
func (r router) whyDown(peer show.Peer) (Check, bool) {
	agent := peer.LocalAddress
	neighbor, known := r.bgp.Neighbors[agent.String()]
	var check Check
	switch {
	case r.noBGP != nil:
		check = Check{Message: r.noBGP.Error(), Fix: "set bgpd=yes in /etc/frr/daemons, restart FRR and configure BGP"}
	case !agent.IsValid() || !known && r.owns(agent) && !agent.IsLoopback():
		check = Check{Message: "FRR takes no neighbour with one of its own addresses", Fix: "set the peer's local_address to 127.0.0.2"}
	case !known:
		check = Check{Message: fmt.Sprintf("FRR has no neighbour %s", agent), Fix: addToFRR, FRR: r.newSession(agent)}
	case neighbor.Shutdown:
		check = Check{
			Message: fmt.Sprintf("FRR has shut down the neighbour %s", agent), Fix: addToFRR,
			FRR: fmt.Sprintf("router bgp %d\n no neighbor %s shutdown\nexit\n", r.bgp.ASN.Number, agent),
		}
	case len(neighbor.Families) == 0:
		check = Check{Message: fmt.Sprintf("FRR has activated no family for %s", agent), Fix: addToFRR, FRR: r.newSession(agent)}
	case peer.ASN != r.bgp.ASN.Number:
		check = Check{
			Message: fmt.Sprintf("the agent expects AS %d, but FRR is in AS %d", peer.ASN, r.bgp.ASN.Number),
			Fix:     fmt.Sprintf("set bgp.asn to %d, and leave out the peer's asn", r.bgp.ASN.Number),
		}
	case peer.Address.IsLoopback():
		check = Check{Message: "FRR refuses a session to a loopback address", Fix: "use the peer address that lsp-ping setup prints"}
	}
	return check, check.Message != ""
}
