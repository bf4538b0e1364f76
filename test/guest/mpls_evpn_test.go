package guest_test

import (
	"log/slog"
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

const (
	sharedSegment = "00:00:00:00:00:00:00:00:00:01"
	wireSegment   = "00:00:00:00:00:00:00:00:00:02"
	otherSegment  = "00:00:00:00:00:00:00:00:00:03"
	homedMAC      = "02:00:00:00:aa:01"
	esiLabel      = evpn.Label(570)
)

// labelledEVPN tells one agent the EVPN routes of a network with MPLS, which FRR cannot.
type labelledEVPN struct {
	session.NopHandler
	*diamond
	on *testbed.PE
}

func serveLabelledEVPN(t *testing.T, d *diamond, routers []*testbed.PE) {
	t.Helper()
	agent := session.Peer{Address: netip.MustParseAddr(lab.AgentAddress), Passive: true, Families: []message.Family{message.EVPN}}
	for _, router := range routers {
		speaker := session.New(session.Options{Handler: &labelledEVPN{diamond: d, on: router}, Enter: router.Do, Logger: slog.New(slog.DiscardHandler)})
		t.Cleanup(speaker.Close)
		labtest.Must(t, speaker.Configure(session.Config{
			ASN: lab.ASN, RouterID: router.RouterID, Listen: netip.AddrPortFrom(router.RouterID, session.DefaultPort), Peers: []session.Peer{agent},
		}))
	}
}

// Advertise sends a MAC of pe2 on a segment that p3 shares, and pe2's flood route, VPWS and IP-VRF.
func (e *labelledEVPN) Advertise(agent *session.Session, _ message.Family) {
	announce := func(pe *testbed.PE, evi byte, label evpn.Label, route evpn.Route) {
		route.RD, route.Label1 = evpn.RD{0, 1, 192, 0, 2, byte(pe.Index), 0, evi}, label.Field()
		attributes := message.Attributes{LocalPref: 100, HasLocalPref: true, ExtendedCommunities: []message.ExtendedCommunity{
			message.RouteTargetCommunity(evpn.RouteTarget{0, 2, 0xfd, 0xe8, 0, 0, 0, evi}),
		}}
		if route.Type == evpn.InclusiveMulticast {
			attributes.PMSI = &message.PMSI{TunnelType: message.TunnelIngressReplication, Label: label.Field(), TunnelID: pe.RouterID.AsSlice()}
		} else if route.Tag == evpn.MaxTag {
			route.Label1 = 0
			attributes.ExtendedCommunities = append(attributes.ExtendedCommunities, message.ESILabelCommunity(label.Field(), false))
		}
		if pe != e.on {
			attributes.OriginatorID, attributes.ClusterList = pe.RouterID, []netip.Addr{e.on.RouterID}
		}
		nlri := message.NLRI{Family: message.EVPN, NextHop: pe.RouterID}
		nlri.AppendEVPN(message.EVPNRoute{Route: route})
		_ = agent.Send(&message.Update{Reach: []message.NLRI{nlri}, Attributes: attributes}) // a loss shows in the probes
	}
	shared := evpn.ESI{9: 1}
	announce(e.pe2, 1, 560, evpn.Route{Type: evpn.EthernetAD, ESI: shared})
	announce(e.p3, 1, 360, evpn.Route{Type: evpn.EthernetAD, ESI: shared})
	announce(e.pe2, 1, esiLabel, evpn.Route{Type: evpn.EthernetAD, ESI: shared, Tag: evpn.MaxTag})
	announce(e.pe2, 1, 560, evpn.Route{Type: evpn.InclusiveMulticast, IP: e.pe2.RouterID})
	announce(e.pe2, 2, 561, evpn.Route{Type: evpn.EthernetAD, ESI: evpn.ESI{9: 2}, Tag: 77})
	announce(e.pe2, 3, 500, evpn.Route{Type: evpn.IPPrefix, Prefix: netip.MustParsePrefix("203.0.113.32/28")})
	announce(e.pe2, 1, 560, evpn.Route{Type: evpn.MACIP, ESI: shared, MAC: evpn.MAC{2, 0, 0, 0, 0xaa, 1}})
}

func (d *diamond) evpnByLabel(t *testing.T) {
	const learn = "bridge fdb add " + homedMAC + " dev port master static"
	d.pe2.Sh(t, learn)
	awaitBlame(t, d.pe1, "mac "+homedMAC, 0, finding.NotInFIB, d.p3)
	d.p3.Sh(t, learn)
	if aliased := d.pe1.Await(t, testbed.Healthy, "mac "+homedMAC+patient); len(aliased.Results) != 2 {
		t.Errorf("want a probe to each PE of the segment: %+v", aliased)
	}
	for _, command := range []string{
		"imet 192.0.2.5", "segment " + sharedSegment, "segment " + wireSegment + " --tag 77", "prefix 203.0.113.34", "evi 500 --via mpls --pe 192.0.2.5",
	} {
		if result := d.pe1.Expect(t, testbed.Healthy, command+patient); result.Via != "mpls" {
			t.Errorf("%s went by %s", command, result.Via)
		}
	}
	expectHealthyTrace(t, d.Bed, "prefix 203.0.113.34", straight)
	d.pe1.Expect(t, testbed.Verdict{OK: true, ReturnCode: 37}, "imet 192.0.2.5 --esi "+sharedSegment+patient)
	d.pe1.Expect(t, testbed.Verdict{OK: true, ReturnCode: 38}, "imet 192.0.2.5 --esi "+otherSegment+patient)
	awaitBlame(t, d.pe1, "evi 599 --via mpls --pe 192.0.2.5", 11, finding.UnknownLabel, d.pe2)
	awaitBlame(t, d.pe1, "mac "+homedMAC+" --pe 192.0.2.5 --label 500", 10, finding.LabelMismatch, d.pe2)

	labtest.Must(t, d.ce1.SetDown("circuit"))
	awaitBlame(t, d.pe1, "segment "+wireSegment, 4, finding.EVIDown, d.pe2)
}
