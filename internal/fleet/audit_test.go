package fleet

import (
	"encoding/binary"
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/health"
)

func pe(n int) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(n)}) }

func routeTarget(asn uint16, number uint32) []evpn.RouteTarget {
	target := evpn.RouteTarget{0, 2}
	binary.BigEndian.PutUint16(target[2:], asn)
	binary.BigEndian.PutUint32(target[4:], number)
	return []evpn.RouteTarget{target}
}

var gateway = netip.MustParseAddr("203.0.113.1")

// healthyProfile has the bridged VNI 10 with one host, and the L3VNI 100.
func healthyProfile(n int) *Profile {
	return &Profile{
		RouterID: pe(n), ASN: 65000, CodePoints: map[string]int{"evi": 31},
		EVIs: []EVIProfile{
			{
				VNI: 10, VTEP: pe(n), Port: 4789, MTU: 1500, RouteTargets: routeTarget(65000, 10),
				Gateways: map[netip.Addr]evpn.MAC{gateway: {2, 0, 0, 0, 0, 1}},
			},
			{
				VNI: 100, Routed: true, VTEP: pe(n), Port: 4789, MTU: 1500, RouteTargets: routeTarget(65000, 100),
				RouterMAC: evpn.MAC{2, 0, 0, 0, 1, byte(n)},
			},
		},
		Hosts: []Place{{
			MAC: evpn.MAC{2, 0, 0, 0, 0xaa, byte(n)}, IPs: []netip.Addr{netip.AddrFrom4([4]byte{203, 0, 113, byte(10 + n)})},
			VNI: 10, Port: "port", VTEP: pe(n), Advertised: true,
		}},
	}
}

// makeTwins gives PEs 1 and 2 one VTEP, router MAC and host.
func makeTwins(p map[int]*Profile) {
	for n := 1; n <= 2; n++ {
		p[n].EVIs[0].VTEP = pe(100)
		p[n].EVIs[1].VTEP = pe(100)
		p[n].Hosts[0].VTEP = pe(100)
	}
	p[2].EVIs[1].RouterMAC = p[1].EVIs[1].RouterMAC
	p[2].Hosts = p[1].Hosts
}

func TestWhatOnlyTheFleetSees(t *testing.T) {
	type profiles = map[int]*Profile
	for _, c := range []struct {
		name   string
		change func(profiles)
		code   finding.Code
		// odd is the PE to blame, or 0 if the fault is between two.
		odd int
	}{
		{name: "healthy", change: func(profiles) {}},
		{name: "twins", change: makeTwins},
		{name: "derived targets under eBGP", change: func(p profiles) {
			for n, profile := range p {
				profile.ASN = uint32(65000 + n)
				profile.EVIs[0].RouteTargets = routeTarget(uint16(profile.ASN), 10)
			}
		}},
		{name: "one more target", change: func(p profiles) {
			p[1].EVIs[0].RouteTargets = append(routeTarget(65000, 7), p[1].EVIs[0].RouteTargets...)
		}},
		{name: "a host on a segment", change: func(p profiles) {
			p[1].Hosts[0].ESI = evpn.ESI{3, 1}
			p[2].Hosts[0].ESI = evpn.ESI{3, 1}
			p[2].Hosts[0].MAC = p[1].Hosts[0].MAC
			p[2].Hosts[0].IPs = p[1].Hosts[0].IPs
		}},
		{name: "an address in two tenants", change: func(p profiles) {
			p[2].Hosts[0].VNI = 20
			p[2].Hosts[0].IPs = p[1].Hosts[0].IPs
		}},
		{name: "a bridge that is down", change: func(p profiles) {
			p[1].EVIs[0] = EVIProfile{VNI: 10, Routed: true, Idle: true, VTEP: pe(1), Port: 4789, MTU: 1500}
		}},

		{"router ID", func(p profiles) { p[1].RouterID = pe(3) }, finding.DuplicateIdentity, 1},
		{"VTEP", func(p profiles) { p[1].EVIs[0].VTEP = pe(2) }, finding.DuplicateIdentity, 1},
		{"router MAC", func(p profiles) { p[3].EVIs[1].RouterMAC = p[1].EVIs[1].RouterMAC }, finding.DuplicateIdentity, 3},
		{"a twin lacks a VNI", func(p profiles) { makeTwins(p); p[1].EVIs = p[1].EVIs[1:] }, finding.TwinsDiffer, 1},
		{"a twin's router MAC", func(p profiles) { makeTwins(p); p[2].EVIs[1].RouterMAC[4]++ }, finding.TwinsDiffer, 2},
		{"bridged here", func(p profiles) { p[1].EVIs[1].Routed = false }, finding.EVIMismatch, 1},
		{"target", func(p profiles) { p[1].EVIs[0].RouteTargets = routeTarget(65001, 10) }, finding.RouteTargetMismatch, 1},
		{"UDP port", func(p profiles) { p[2].EVIs[0].Port = 8472 }, finding.UDPPortMismatch, 2},
		{"MTU", func(p profiles) { p[1].EVIs[0].MTU = 1450 }, finding.MTUMismatch, 1},
		{"gateway", func(p profiles) { p[3].EVIs[0].Gateways[gateway] = evpn.MAC{2} }, finding.GatewayMismatch, 3},
		{"code point", func(p profiles) { p[1].CodePoints["evi"] = 32 }, finding.CodePointMismatch, 1},
		{"address twice", func(p profiles) { p[2].Hosts[0].IPs = p[1].Hosts[0].IPs }, finding.DuplicateAddress, 0},
		{"MAC twice", func(p profiles) {
			p[2].Hosts[0].MAC = p[1].Hosts[0].MAC
			p[2].Hosts[0].IPs = p[1].Hosts[0].IPs
		}, finding.DuplicateMAC, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			all := profiles{1: healthyProfile(1), 2: healthyProfile(2), 3: healthyProfile(3)}
			c.change(all)
			var answers Answers[Examination]
			for n := 1; n <= len(all); n++ {
				answers.Each = append(answers.Each, answerOf(n, Examination{health.Audit{OK: true}, *all[n]}))
			}
			audit := MergeAudits(answers, nil)
			if c.code == "" {
				if !audit.OK || len(audit.Findings) > 0 {
					t.Errorf("a false alarm: %+v", audit.Findings)
				}
				return
			}
			if audit.OK || len(audit.Findings) != 1 || audit.Findings[0].Code != c.code ||
				c.odd != 0 && audit.Findings[0].Node != pe(c.odd) {
				t.Errorf("want only %s on PE %d, got %+v", c.code, c.odd, audit.Findings)
			}
			if known := MergeAudits(answers, finding.Acknowledgements{{Code: c.code, Reason: "meant"}}); !known.OK {
				t.Error("it fails although it is acknowledged")
			}
		})
	}
}
