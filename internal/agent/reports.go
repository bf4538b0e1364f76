package agent

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/report"
)

func reportSettings(c *config.Config) report.Settings {
	u := c.Unreachability
	linkDown := u.Triggers.LinkDown
	reason, _ := linkDown.ParseReason() // The configuration has been checked.
	return report.Settings{
		Reports: ribConfig(c), UPAs: upaConfig(c), Peers: sessions(c).Peers,
		Watch: u.Watch, Originate: u.Originate, StateFile: u.StateFile,
		LinkDown: report.LinkDownTrigger{
			Enabled: linkDown.Enabled, Interfaces: linkDown.Interfaces,
			Reason: reason, Rate: linkDown.Rate, HoldDown: linkDown.HoldDown.Std(),
		},
	}
}

func ribConfig(cfg *config.Config) unreach.Config {
	u := cfg.Unreachability
	c := unreach.Config{
		ASN: uint32(cfg.BGP.ASN), RouterID: cfg.BGP.RouterID, ClusterID: cfg.BGP.ClusterID,
		Peers:     map[netip.Addr]unreach.PeerConfig{},
		RouteType: cfg.CodePoints.EVPNUnreachability, Capability: cfg.CodePoints.UnreachabilityCapability,
		MaxReporters: u.MaxReporters, MaxRoutes: u.MaxRoutes, MaxAge: u.MaxAge.Std(),
		PeerRate: u.RateLimit.PerPeer, TotalRate: u.RateLimit.Total,
		Prefixes: u.Prefixes, ReporterIDs: u.ReporterIDs,
		CheckReporterAS: u.CheckReporterAS, PropagateStale: u.PropagateStale,
	}
	for _, asn := range u.ReporterASNs {
		c.ReporterASNs = append(c.ReporterASNs, uint32(asn))
	}
	for _, peer := range cfg.BGP.Peers {
		p := peer.Unreachability
		settings := unreach.PeerConfig{
			Send: p.Send, EVPN: p.EVPN, Aggregate: p.Aggregate, Client: peer.RouteReflectorClient,
		}
		if p.Framing == config.Draft05 {
			settings.Framing = unreach.Draft05
		}
		c.Peers[peer.Address.Unmap()] = settings
	}
	return c
}

func upaConfig(cfg *config.Config) upa.Config {
	c := upa.Config{
		ASN: uint32(cfg.BGP.ASN), RouterID: cfg.BGP.RouterID, ClusterID: cfg.BGP.ClusterID,
		Peers:     map[netip.Addr]upa.PeerConfig{},
		Attribute: cfg.CodePoints.UPAAttribute, MaxRoutes: cfg.UPA.MaxRoutes, NextHops: cfg.UPA.NextHops,
		SkipAggregateCheck: !cfg.UPA.RequireAggregate, SkipNextHopCheck: !cfg.UPA.CheckNextHop,
	}
	for _, peer := range cfg.BGP.Peers {
		c.Peers[peer.Address.Unmap()] = upa.PeerConfig{
			Send: peer.UPA.Send, Form: peer.UPA.Form, Client: peer.RouteReflectorClient,
		}
	}
	return c
}
