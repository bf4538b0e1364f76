package doctor

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/frr"
)

// peerGroup is the agent's name in FRR where it connects from one of FRR's own addresses,
// which FRR accepts only from a listen range.
const peerGroup = "lsp-ping"

// instance returns lines for FRR's configuration, inside its BGP instance.
func (r *router) instance(lines ...string) string {
	return r.bgp.Heading() + "\n " + strings.Join(lines, "\n ") + "\nexit\n"
}

func addressFamily(family message.Family, lines ...string) string {
	return block(frr.Keyword(family), lines...)
}

func block(family string, lines ...string) string {
	return fmt.Sprintf("address-family %s\n  %s\n exit-address-family", family, strings.Join(lines, "\n  "))
}

// neighbor returns the words that begin each setting of the agent with this address.
func (r *router) neighbor(agent netip.Addr) string {
	if r.inVRF() {
		return "neighbor " + peerGroup
	}
	return "neighbor " + agent.String()
}

// activation makes the agent a route-reflector client in a family.
func (r *router) activation(agent netip.Addr, family message.Family) []string {
	neighbor := r.neighbor(agent)
	var lines []string
	if unicast, conflicts := unicastOf[family]; conflicts {
		lines = append(lines, addressFamily(unicast, "no "+neighbor+" activate"))
	}
	return append(lines, addressFamily(family, neighbor+" activate", neighbor+" route-reflector-client"))
}

// sideSession returns FRR's lines for an agent's whole side-session.
func (r *router) sideSession(agent netip.Addr) string {
	neighbor := r.neighbor(agent)
	lines := []string{neighbor + " remote-as internal", neighbor + " description lsp-ping agent", neighbor + " passive"}
	if r.inVRF() {
		lines = append([]string{neighbor + " peer-group"}, lines...)
		lines = append(lines, fmt.Sprintf("bgp listen range %s/32 peer-group %s", agent, peerGroup))
	}
	families := r.families()
	if len(families) == 0 {
		families = []message.Family{message.EVPN}
	}
	for _, family := range families {
		lines = append(lines, r.activation(agent, family)...)
	}
	return r.instance(lines...)
}
