package agent

import (
	"context"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

func (a *agent) buildFleet() api.Members {
	local := &fleet.Local{Directory: a.directory, Tables: a.mirror, Log: a.history, Facts: a.facts, Echo: a.answersEcho}
	return api.Members{Fleet: fleet.New(local, a.log), Local: local}
}

func (a *agent) facts() fleet.Facts {
	c := a.config.Load()
	facts := fleet.Facts{
		Remember:     c.Fabric.Remember.Std(),
		Agentless:    c.Fabric.Agentless,
		Acknowledged: c.Fabric.Acknowledged,
		CodePoints:   c.CodePoints.ByKey(),
	}
	for _, peer := range a.speaker.Status() {
		facts.Peers = append(facts.Peers, fleet.Peer{Address: peer.Address, RouterID: peer.RouterID, ASN: peer.ASN})
	}
	return facts
}

// answersEcho asks about an EVI that the PE need not have: any reply will do.
func (a *agent) answersEcho(ctx context.Context, pe netip.Addr) bool {
	result, err := a.prober.Ping(ctx, probe.Spec{Kind: probe.EVI, Target: "1", PE: pe, Via: probe.UDP, Count: 1}, nil)
	return err == nil && result.Received > 0
}
