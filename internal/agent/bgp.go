package agent

import (
	"context"

	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/report"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

func sessions(c *config.Config) session.Config {
	s := session.Config{ASN: uint32(c.BGP.ASN), RouterID: c.BGP.RouterID, Listen: c.BGP.Listen}
	for _, p := range c.BGP.Peers {
		s.Peers = append(s.Peers, session.Peer{
			Address: p.Address, Port: p.Port, LocalAddress: p.LocalAddress, ASN: uint32(p.ASN), Passive: p.Passive,
			Password: p.Password.Reveal(), HoldTime: c.BGP.HoldTime.Std(), Families: p.Families,
			Capabilities: report.Capabilities(c, p.Address),
		})
	}
	return s
}

// followAddresses keeps the view told of this host's addresses, by which it
// knows the PE's own routes.
func (a *agent) followAddresses(ctx context.Context) error {
	changed, cancel := a.mirror.Subscribe(netlinkfib.ChangeLinks)
	defer cancel()
	for {
		a.shareAddresses()
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
		}
	}
}

func (a *agent) shareAddresses() {
	addresses := a.mirror.Acquire().LocalAddresses()
	a.mirror.Release()
	a.view.SetLocalAddresses(addresses)
}
