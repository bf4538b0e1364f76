package bgp_test

import (
	"errors"
	"net/netip"
	"slices"
	"testing"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/apiutil"
	gobgp "github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/osrg/gobgp/v4/pkg/server"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func path(family message.Family, nlri gobgp.NLRI, nextHop netip.Addr, more ...gobgp.PathAttributeInterface) *apiutil.Path {
	return &apiutil.Path{Family: gobgpFamily(family), Nlri: nlri, Attrs: append(more,
		gobgp.NewPathAttributeOrigin(0),
		built(gobgp.NewPathAttributeMpReachNLRI(gobgpFamily(family), []gobgp.PathNLRI{{NLRI: nlri}}, nextHop)),
	)}
}

// everyKind returns a route of each kind and family, and how the view must show them.
func everyKind() (paths []*apiutil.Path, described []string) {
	rd, label := gobgp.NewRouteDistinguisherTwoOctetAS(fabricAS, 1), *gobgp.NewMPLSLabelStack(16)
	var noESI gobgp.EthernetSegmentIdentifier
	esi := gobgp.EthernetSegmentIdentifier{Value: []byte{8: 1}}
	v4, v6, remote6 := prefix("203.0.113.0/24"), prefix("2001:db8:a::/48"), addr("2001:db8::2")
	vxlan := gobgp.NewPathAttributeExtendedCommunities([]gobgp.ExtendedCommunityInterface{gobgp.NewEncapExtended(gobgp.TUNNEL_TYPE_VXLAN)})
	pmsi := gobgp.NewPathAttributePmsiTunnel(gobgp.PMSI_TUNNEL_TYPE_INGRESS_REPL, false, 10, built(gobgp.NewIngressReplTunnelID(pe1)))
	host := built(gobgp.NewEVPNMacIPAdvertisementRoute(rd, noESI, 0, "02:00:00:00:aa:01", addr("203.0.113.11"), []uint32{10, 100}))
	med := gobgp.NewPathAttributeMultiExitDisc(0) // over eBGP, it marks the peer's own unicast route
	add := func(description string, p *apiutil.Path) {
		paths, described = append(paths, p), append(described, description)
	}
	add("mac-ip 02:00:00:00:aa:01 203.0.113.11 VNI 10 VNI 100", path(message.EVPN, host, pe1, vxlan))
	add("ethernet-ad "+evpn.ESI{9: 1}.String()+" label 17", path(message.EVPN, gobgp.NewEVPNEthernetAutoDiscoveryRoute(rd, esi, 0, 17<<4), pe1))
	add("inclusive-multicast 192.0.2.1 VNI 10", path(message.EVPN, built(gobgp.NewEVPNMulticastEthernetTagRoute(rd, 0, pe1)), pe1, vxlan, pmsi))
	add("ethernet-segment "+evpn.ESI{9: 1}.String()+" 192.0.2.1", path(message.EVPN, built(gobgp.NewEVPNEthernetSegmentRoute(rd, esi, pe1)), pe1))
	add("ip-prefix 2001:db8:a::/48 VNI 100 2001:db8::2",
		path(message.EVPN, built(gobgp.NewEVPNIPPrefixRoute(rd, noESI, 0, 48, v6.Addr(), netip.IPv6Unspecified(), 100)), remote6, vxlan))
	add("vpn 203.0.113.0/24 label 16", path(message.IPv4VPN, built(gobgp.NewLabeledVPNIPAddrPrefix(v4, label, rd)), pe1))
	add("vpn 2001:db8:a::/48 label 16", path(message.IPv6VPN, built(gobgp.NewLabeledVPNIPAddrPrefix(v6, label, rd)), pe1))
	add("labeled 203.0.113.0/24 label 16", path(message.IPv4Labeled, built(gobgp.NewLabeledIPAddrPrefix(v4, label)), pe1))
	add("labeled 2001:db8:a::/48 label 16 2001:db8::2", path(message.IPv6Labeled, built(gobgp.NewLabeledIPAddrPrefix(v6, label)), remote6))
	add("unicast 203.0.113.0/24", path(message.IPv4Unicast, built(gobgp.NewIPAddrPrefix(v4)), pe1, med))
	add("unicast 2001:db8:a::/48 2001:db8::2", path(message.IPv6Unicast, built(gobgp.NewIPAddrPrefix(v6)), remote6))
	return paths, described
}

func announce(t *testing.T, s *server.BgpServer, paths ...*apiutil.Path) {
	t.Helper()
	_, err := s.AddPath(apiutil.AddPathRequest{Paths: paths})
	must(t, err)
}

func TestGoBGPAsThePeer(t *testing.T) {
	for name, test := range map[string]struct {
		at       netip.Addr
		asn      uint32
		password string
		passive  bool
	}{
		"iBGP":    {at: loopback, asn: fabricAS},
		"eBGP":    {at: loopback, asn: 4200000000},
		"IPv6":    {at: netip.IPv6Loopback(), asn: fabricAS},
		"MD5":     {at: loopback, asn: fabricAS, password: "secret"},
		"passive": {at: loopback, asn: fabricAS, passive: true},
	} {
		t.Run(name, func(t *testing.T) {
			at, neighbor := freePort(t, test.at), agentAsNeighbor(test.at)
			config := peerAt(at)
			config.Peers[0].ASN, config.Peers[0].Password, neighbor.Conf.AuthPassword = test.asn, test.password, test.password
			if test.passive {
				config.Listen, config.Peers[0].Passive = at, true
				neighbor.Transport, at = &api.Transport{RemotePort: uint32(at.Port())}, netip.AddrPort{}
			}
			router := startGoBGP(t, test.asn, at)
			defer router.Stop()
			paths, described := everyKind()
			announce(t, router, paths...)
			addNeighbor(t, router, neighbor)

			a := startAgent(t, session.Options{}, config)
			a.awaitRoutes(t, described...)
			for _, family := range bgpview.Families() {
				a.awaitStatus(t, family, synchronized)
			}
			must(t, router.DeletePath(apiutil.DeletePathRequest{Paths: paths}))
			a.awaitRoutes(t)
			if status := a.Status()[0]; status.Sessions != 1 || status.UpdatesMalformed != 0 {
				t.Errorf("%+v", status)
			}
		})
	}
}

func TestAddPath(t *testing.T) {
	at, neighbor := freePort(t, loopback), agentAsNeighbor(loopback)
	for _, family := range neighbor.AfiSafis {
		family.AddPaths = &api.AddPaths{Config: &api.AddPathsConfig{SendMax: 4}}
	}
	router := startGoBGP(t, fabricAS, at)
	defer router.Stop()
	addNeighbor(t, router, neighbor)
	paths, described := everyKind()
	second := path(message.IPv4VPN, paths[5].Nlri, addr("192.0.2.2"))
	second.RemoteID = 2
	announce(t, router, append(paths, second)...)

	a := startAgent(t, session.Options{}, peerAt(at))
	a.awaitRoutes(t, append(described, "vpn 203.0.113.0/24 label 16 192.0.2.2")...)
	must(t, router.DeletePath(apiutil.DeletePathRequest{Paths: []*apiutil.Path{second}}))
	a.awaitRoutes(t, described...)
}

func TestGoBGPRestartsGracefully(t *testing.T) {
	at := freePort(t, loopback)
	paths, described := everyKind()
	router := startGoBGP(t, fabricAS, at)
	announce(t, router, paths[:2]...)
	addNeighbor(t, router, agentAsNeighbor(loopback))
	a := startAgent(t, session.Options{}, peerAt(at))
	a.awaitStatus(t, message.EVPN, synchronized)

	must(t, router.StopBgp(t.Context(), &api.StopBgpRequest{AllowGracefulRestart: true}))
	a.awaitRoutes(t, described[0]+" stale", described[1]+" stale")

	router = startGoBGP(t, fabricAS, at)
	announce(t, router, paths[0])
	neighbor := agentAsNeighbor(loopback)
	neighbor.GracefulRestart.LocalRestarting = true
	addNeighbor(t, router, neighbor)
	a.awaitRoutes(t, described[0])
	a.awaitStatus(t, message.EVPN, synchronized)
	if past := a.view.Withdrawals(bgpview.WithdrawalQuery{}); len(past) != 1 || describe(past[0].Route) != described[1] {
		t.Errorf("only the route that did not come back may have left: %+v", past)
	}

	router.Stop()
	a.awaitStatus(t, message.EVPN, bgpview.Status{Configured: true})
	a.awaitRoutes(t)
}

func TestRecoveryFromTheRouteLimit(t *testing.T) {
	at := freePort(t, loopback)
	paths, described := everyKind()
	router := startGoBGP(t, fabricAS, at)
	defer router.Stop()
	addNeighbor(t, router, agentAsNeighbor(loopback))
	a := startAgent(t, session.Options{}, peerAt(at))
	a.view.SetMaxRoutes(2)
	a.awaitStatus(t, message.EVPN, synchronized)
	announce(t, router, paths[:2]...)
	a.awaitRoutes(t, described[:2]...)

	announce(t, router, paths[2])
	incomplete := synchronized
	incomplete.Incomplete = true
	a.awaitStatus(t, message.EVPN, incomplete)

	must(t, router.DeletePath(apiutil.DeletePathRequest{Paths: paths[:1]}))
	a.awaitStatus(t, message.EVPN, synchronized)
	a.awaitRoutes(t, described[1:3]...)
	if sessions := a.Status()[0].Sessions; sessions != 1 {
		t.Errorf("it took %d sessions", sessions)
	}
}

// sender announces the same UPDATEs to every peer.
type sender struct {
	session.NopHandler
	updates []*message.Update
}

func (h sender) Advertise(s *session.Session, family message.Family) {
	for _, u := range h.updates {
		if u.Reach[0].Family == family && s.Send(u) != nil {
			return
		}
	}
}

func TestGoBGPReadsWhatWeSend(t *testing.T) {
	run := message.NLRI{Family: message.EVPN, NextHop: pe1}
	run.AppendEVPN(message.EVPNRoute{Route: evpn.Route{Type: evpn.InclusiveMulticast, RD: built(evpn.ParseRD("65000:1")), IP: pe1}})
	update := &message.Update{Reach: []message.NLRI{run}, Attributes: message.Attributes{
		ASPath: message.ASPath{}.Prepend(4200000000), MED: 5, HasMED: true, LocalPref: 200, HasLocalPref: true,
		Communities: []message.Community{message.NoExport}, LargeCommunities: []message.LargeCommunity{{1, 2, 3}},
		OriginatorID: addr("192.0.2.9"), ClusterList: []netip.Addr{agentID},
		PMSI: &message.PMSI{TunnelType: message.TunnelIngressReplication, Label: 10, TunnelID: pe1.AsSlice()},
		ExtendedCommunities: []message.ExtendedCommunity{
			message.RouteTargetCommunity(built(evpn.ParseRouteTarget("65000:10"))),
			message.EncapsulationCommunity(message.TunnelVXLAN), message.RouterMACCommunity(evpn.MAC{2, 5: 1}),
			message.MACMobilityCommunity(7, true), message.ESILabelCommunity(32, true), message.DefaultGatewayCommunity(),
		},
	}}
	at := freePort(t, loopback)
	router := startGoBGP(t, fabricAS, at)
	defer router.Stop()
	addNeighbor(t, router, agentAsNeighbor(loopback))
	startAgent(t, session.Options{Handler: sender{updates: []*message.Update{update}}}, peerAt(at))

	var got []string
	labtest.Eventually(t, func() error {
		request := apiutil.ListPathRequest{TableType: api.TableType_TABLE_TYPE_GLOBAL, Family: gobgp.RF_EVPN}
		must(t, router.ListPath(request, func(nlri gobgp.NLRI, paths []*apiutil.Path) {
			got = append(got, nlri.String())
			for _, attribute := range paths[0].Attrs {
				got = append(got, attribute.String())
			}
		}))
		if len(got) == 0 {
			return errors.New("GoBGP has no route")
		}
		return nil
	})
	for _, want := range []string{
		"[type:multicast][rd:65000:1][etag:0][ip:192.0.2.1]", "{AsPath: 4200000000}", "{Med: 5}", "{LocalPref: 200}",
		"{Communities: no-export}", "{LargeCommunity: [ 1:2:3]}", "{Originator: 192.0.2.9}", "{ClusterList: [192.0.2.200]}",
		"{Pmsi: type: ingress-repl, label: 10, tunnel-id: 192.0.2.1}",
		"{Extcomms: [65000:10], [VXLAN], [router's mac: 02:00:00:00:00:01], [mac-mobility: 7, sticky], " +
			"[esi-label: 32, single-active], [default-gateway]}",
	} {
		if !slices.Contains(got, want) {
			t.Errorf("GoBGP lacks %s: it has %q", want, got)
		}
	}
}
