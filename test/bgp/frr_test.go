package bgp_test

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// startFRR runs FRR with VNI 10 and further lines for BGP, and an agent that offers it every family.
func startFRR(t *testing.T, lines string) (*frrlab.Router, agent) {
	labtest.RequireKernel(t, labtest.VXLAN)
	labtest.RequireTool(t, "vtysh", frrlab.BGPD.Path())
	fabric, err := lab.NewFabric(lab.Options{})
	must(t, err)
	t.Cleanup(func() { must(t, fabric.Close()) })
	pe, err := fabric.AddPE()
	must(t, err)
	must(t, pe.AddVNI(10, ""))
	config := frrlab.EVPN(pe, nil) + fmt.Sprintf("router bgp %d\n no bgp network import-check\n%s\nexit\n", lab.ASN, lines)
	router, err := frrlab.Start(t.Context(), pe, config, frrlab.BGPD)
	t.Cleanup(router.Close)
	must(t, err)
	peer := session.Peer{Address: pe.RouterID, LocalAddress: netip.MustParseAddr(lab.AgentAddress)}
	return router, startAgent(t, session.Options{Enter: pe.Do}, session.Config{Peers: []session.Peer{peer}})
}

const floodRoute = "inclusive-multicast 192.0.2.1 VNI 10"

// FRR cannot activate unicast and labeled unicast for one neighbor, but takes an offer of both.
func TestFRRWithEitherUnicastFamily(t *testing.T) {
	for family, want := range map[string]string{
		"unicast":         "unicast 198.51.100.0/24",
		"labeled-unicast": "labeled 198.51.100.0/24 label 3",
	} {
		t.Run(family, func(t *testing.T) {
			t.Parallel()
			router, a := startFRR(t, ` address-family ipv4 unicast
  network 198.51.100.0/24
 address-family ipv4 `+family+`
  neighbor 127.0.0.2 activate
 exit-address-family`)
			a.awaitRoutes(t, floodRoute, want)
			a.awaitStatus(t, message.EVPN, synchronized)
			a.awaitStatus(t, message.IPv4VPN, bgpview.Status{Configured: true, Connected: true})

			router.Kill(frrlab.BGPD)
			a.awaitRoutes(t)
			a.awaitStatus(t, message.EVPN, bgpview.Status{Configured: true})
			must(t, router.Restart(t.Context(), frrlab.BGPD))
			a.awaitRoutes(t, floodRoute, want)
		})
	}
}

func TestFRRRestartsGracefully(t *testing.T) {
	t.Parallel()
	router, a := startFRR(t, " bgp graceful-restart\n bgp graceful-restart preserve-fw-state")
	a.awaitRoutes(t, floodRoute)
	a.awaitStatus(t, message.EVPN, synchronized)
	router.Kill(frrlab.BGPD)
	a.awaitRoutes(t, floodRoute+" stale")
	must(t, router.Restart(t.Context(), frrlab.BGPD))
	a.awaitRoutes(t, floodRoute)
	a.awaitStatus(t, message.EVPN, synchronized)
}
