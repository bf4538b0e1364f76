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
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/frr"
)

// Plan is the configuration that joins an agent to a running FRR.
type Plan struct {
	// Agent is the agent's configuration file.
	Agent string `json:"agent"`
	// FRR holds lines for frr.conf or "vtysh -f". It is empty without BGP.
	FRR   string   `json:"frr"`
	Notes []string `json:"notes"`
}

const joinFRRVTY = "usermod -aG frrvty lsp-ping && systemctl restart lsp-ping"

// Setup reads the FRR whose sockets are in dir, and proposes a Plan.
func Setup(ctx context.Context, dir string) (Plan, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return Plan{}, err
	}
	r, err := readRouter(ctx, dir)
	if errors.Is(err, frr.ErrNotRunning) {
		return Plan{}, fmt.Errorf("%w; start FRR, or name its sockets' directory with --vty-socket", err)
	}
	if err != nil {
		return Plan{}, err
	}
	return r.plan()
}

func (r router) plan() (Plan, error) {
	plan := Plan{Notes: []string{}}
	switch {
	case r.noBGP == nil:
		if err := r.planSession(&plan); err != nil {
			return Plan{}, err
		}
	case !r.hasLabels:
		return Plan{}, fmt.Errorf("%w, and FRR has no LDP or segment-routing label: "+
			"the agent needs no configuration to answer from the kernel alone", r.noBGP)
	default:
		plan.Notes = append(plan.Notes, "FRR runs no BGP, so the agent gets no side-session.")
	}
	if r.hasLabels {
		plan.Agent += fmt.Sprintf("frr:\n  enabled: true\n  vty_socket: %q\n", r.dir)
		plan.Notes = append(plan.Notes,
			"To read FRR's labels the agent needs the group frrvty: "+joinFRRVTY,
			"Routers that are no BGP next hop here are not answered: list their addresses under responder.allow.")
	}
	return plan, nil
}

func (r router) planSession(plan *Plan) error {
	address, ok := r.sessionAddress()
	if !ok {
		return errors.New("FRR has no IPv4 address outside 127.0.0.0/8 for the agent to connect to: add one to lo, such as the router ID")
	}
	local := r.agentAddress()
	plan.Agent = fmt.Sprintf("bgp:\n  asn: %d\n  router_id: %s\n  peers:\n    - address: %s\n      local_address: %[2]s\n",
		r.bgp.ASN.Number, local, address)
	plan.FRR = r.newSession(local)
	if slices.ContainsFunc(r.families(), func(f message.Family) bool { return f.SAFI() == message.SAFIUnicast }) {
		plan.Notes = append(plan.Notes, "Unicast routes serve to explain failures. With a full Internet table, leave those families out.")
	}
	return nil
}

// agentAddress returns the first loopback address that is free, or that is
// already an internal neighbour, so that a second run proposes the same.
func (r router) agentAddress() netip.Addr {
	for addr := config.SideSessionAddress; ; addr = addr.Next() {
		if neighbor, taken := r.bgp.Neighbors[addr.String()]; addr != r.bgp.RouterID && (!taken || neighbor.Internal) {
			return addr
		}
	}
}

// Text is the plan as steps to follow.
func (p Plan) Text() string {
	var b strings.Builder
	fmt.Fprintf(&b, "# The agent's configuration, for %s (alone with --only agent):\n\n%s", config.DefaultPath, p.Agent)
	if p.FRR != "" {
		fmt.Fprintf(&b, "\n# The side-session, for FRR's configuration (alone with --only frr):\n\n%s", p.FRR)
	}
	b.WriteString("\n# Nothing was changed. When you have applied this: systemctl restart lsp-ping && lsp-ping doctor\n")
	for _, note := range p.Notes {
		fmt.Fprintf(&b, "# %s\n", note)
	}
	return b.String()
}
