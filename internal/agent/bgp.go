package agent

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

func sessions(c *config.Config) session.Config {
	s := session.Config{
		ASN: uint32(c.BGP.ASN), RouterID: c.BGP.RouterID, Listen: c.BGP.Listen, RestartTime: c.BGP.RestartTime.Std(),
	}
	reports := ribConfig(c)
	for _, p := range c.BGP.Peers {
		s.Peers = append(s.Peers, session.Peer{
			Address: p.Address, Port: p.Port, LocalAddress: p.LocalAddress, ASN: uint32(p.ASN), Passive: p.Passive,
			VRF: p.VRF, LocalASN: uint32(p.LocalASN),
			Password: p.Password.Reveal(), HoldTime: c.BGP.HoldTime.Std(), Families: p.Families,
			Capabilities: reports.Capabilities(p.Address.Unmap()),
		})
	}
	return s
}

// followAddresses keeps the view told of this host's addresses, by which it
// knows the PE's own routes, and of its VNIs, by which it reads the others'.
func (a *agent) followAddresses(ctx context.Context) error {
	changed, cancel := a.mirror.Subscribe(netlinkfib.ChangeLinks)
	defer cancel()
	for {
		start := time.Now()
		a.shareAddresses()
		// Each pass reads all links, so a storm of changes gets only a share of a core.
		const restFactor, longestRest = 50, 250 * time.Millisecond
		time.Sleep(min(restFactor*time.Since(start), longestRest))
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
		}
	}
}

func (a *agent) shareAddresses() {
	var addresses []netip.Addr
	var plane bgpview.DataPlane
	a.mirror.Read(func(state *netlinkfib.State) {
		addresses = state.LocalAddresses()
		plane = dataPlane(state)
	})
	a.view.SetLocalAddresses(addresses)
	a.view.SetDataPlane(plane)
}

func dataPlane(state *netlinkfib.State) bgpview.DataPlane {
	plane := bgpview.DataPlane{
		VNIs: make(map[evpn.VNI]bgpview.Encapsulation, len(state.Tunnels())),
		MPLS: slices.ContainsFunc(state.Links(), func(link *netlinkfib.Link) bool { return link.MPLSInput }),
	}
	for _, tunnel := range state.Tunnels() {
		switch {
		case tunnel.Device.Kind == netlinkfib.KindGeneve:
			plane.VNIs[tunnel.VNI] = bgpview.Geneve
		case tunnel.Device.VXLAN.GPE:
			plane.VNIs[tunnel.VNI] = bgpview.GPE
		default:
			plane.VNIs[tunnel.VNI] = bgpview.VXLAN
		}
	}
	return plane
}
