package doctor

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/frr"
)

// Installation says where things are on this host.
type Installation struct {
	// ConfigFile is where the agent's part belongs.
	ConfigFile string
	VTYSocket  string
	// AgentAddress is the first loopback address to try for the side-session.
	AgentAddress netip.Addr
	// HasFleetKey tells that fleet.pem lies beside ConfigFile.
	HasFleetKey bool
}

// Plan is the configuration that joins an agent to a running FRR.
type Plan struct {
	// Agent is the agent's configuration file.
	Agent string `json:"agent"`
	// FRR holds lines for frr.conf or "vtysh -f". It is empty without BGP.
	FRR   string   `json:"frr"`
	Notes []string `json:"notes"`

	configFile string
}

// Setup reads FRR, and proposes a Plan.
func Setup(ctx context.Context, here Installation) (Plan, error) {
	dir, err := filepath.Abs(here.VTYSocket)
	if err != nil {
		return Plan{}, err
	}
	here.VTYSocket = dir
	r, err := readRouter(ctx, dir)
	if errors.Is(err, frr.ErrNotRunning) {
		return Plan{}, fmt.Errorf("%w; start FRR, or name its sockets' directory with --vty-socket", err)
	}
	if err != nil {
		return Plan{}, err
	}
	return r.plan(here)
}

func (r *router) plan(here Installation) (Plan, error) {
	plan := Plan{Notes: []string{}, configFile: here.ConfigFile}
	switch {
	case r.noBGP == nil:
		if err := r.planSession(&plan, here.AgentAddress); err != nil {
			return Plan{}, err
		}
	case !r.hasLabels:
		return Plan{}, fmt.Errorf("%w, and FRR has no LDP or segment-routing label: "+
			"the agent needs no configuration to answer from the kernel alone", r.noBGP)
	default:
		plan.note("FRR runs no BGP, so the agent gets no side-session.")
	}
	r.planAccess(&plan, here.VTYSocket)
	planFleet(&plan, here)
	return plan, nil
}

func (r *router) planSession(plan *Plan, firstAddress netip.Addr) error {
	peer, ok := r.sessionAddress()
	if !ok {
		return errors.New("FRR has no IPv4 address outside 127.0.0.0/8 for the agent to connect to: " +
			"add one to lo, such as the router ID")
	}
	id := r.agentAddress(firstAddress)
	local := id
	if r.inVRF() {
		// A VRF has no loopback network, so the agent connects from the address that it connects to.
		local = peer
	}
	if r.takesReports {
		id = r.reporterID()
	}
	plan.Agent = fmt.Sprintf("bgp:\n  asn: %d\n  router_id: %s\n  peers:\n    - address: %s\n      local_address: %s\n",
		r.bgp.ASN.Number, id, peer, local)
	if r.inVRF() {
		plan.Agent += fmt.Sprintf("      vrf: %q\n", r.bgp.VRF)
	}
	plan.FRR = r.sideSession(local)
	if r.takesReports {
		r.planReports(plan, local)
	}
	if slices.ContainsFunc(r.families(), func(f message.Family) bool { return f.SAFI() == message.SAFIUnicast }) {
		plan.note("Unicast routes serve to explain failures. With a full Internet table, leave those families out.")
	}
	return nil
}

// planAccess lets the agent ask FRR for what BGP does not carry.
func (r *router) planAccess(plan *Plan, dir string) {
	if r.hasLabels || dir != frr.DefaultDir {
		plan.Agent += fmt.Sprintf("frr:\n  enabled: %t\n  vty_socket: %q\n", r.hasLabels, dir)
	}
	switch {
	case r.hasLabels:
		plan.note("To read FRR's labels the agent needs the group frrvty: " + finding.JoinFRRVTY)
		plan.note("Routers that are no BGP next hop here are not answered: list their addresses under responder.allow.")
	case r.evpn.AdvertisesVNIs:
		plan.note("With the group frrvty the agent also names causes that only FRR knows: " + finding.JoinFRRVTY)
	}
}

func planFleet(plan *Plan, here Installation) {
	const section = "fleet: {key_file: fleet.pem}\n"
	if here.HasFleetKey {
		plan.Agent += section
		return
	}
	key := filepath.Join(filepath.Dir(here.ConfigFile), "fleet.pem")
	plan.Agent += "# To ask other PEs (--from, locate), put the same key on each: lsp-ping fleet key > " + key + "\n"
	plan.Agent += "# " + section
}

// sessionAddress returns the address that an agent should dial: one that
// outlives a link where there is one. FRR refuses a session to 127.0.0.1.
func (r *router) sessionAddress() (netip.Addr, bool) {
	for _, fits := range []func(frr.Address) bool{
		func(a frr.Address) bool { return a.Addr == r.bgp.RouterID && a.Interface == "lo" },
		func(a frr.Address) bool { return a.Addr.Is4() && a.Interface == "lo" },
		func(a frr.Address) bool { return a.Addr == r.bgp.RouterID },
		func(a frr.Address) bool { return a.Addr.Is4() },
	} {
		if i := slices.IndexFunc(r.addresses, fits); i >= 0 {
			return r.addresses[i].Addr, true
		}
	}
	return netip.Addr{}, false
}

// agentAddress returns the first loopback address that is free, or that is
// already an internal neighbour, so that a second run proposes the same.
func (r *router) agentAddress(first netip.Addr) netip.Addr {
	for addr := first; ; addr = addr.Next() {
		neighbor, taken := r.bgp.Neighbors[addr.String()]
		if addr != r.bgp.RouterID && (!taken || neighbor.Internal) {
			return addr
		}
	}
}

func (p *Plan) note(text string) { p.Notes = append(p.Notes, text) }

// Text is the plan as steps to follow.
func (p Plan) Text() string {
	var b strings.Builder
	fmt.Fprintf(&b, "# The agent's configuration, for %s (alone with --only agent):\n\n%s", p.configFile, p.Agent)
	if p.FRR != "" {
		fmt.Fprintf(&b, "\n# The side-session, for FRR's configuration (alone with --only frr):\n\n%s", p.FRR)
	}
	b.WriteString("\n# Nothing was changed. When you have applied this: systemctl restart lsp-ping && lsp-ping doctor\n")
	for _, note := range p.Notes {
		fmt.Fprintf(&b, "# %s\n", note)
	}
	return b.String()
}
