package probe

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// describe writes what is special about each plan.
func describe(plans []*plan) string {
	var lines []string
	for _, p := range plans {
		var words sentences
		words.add(p.pe().IsValid(), p.pe().String())
		words.add(true, string(p.via))
		words.add(!p.service.IsZero(), fmt.Sprint(p.service.ID))
		words.add(p.tunnel != nil && uint32(p.tunnel.VNI) != p.service.ID, "own VNI differs")
		words.add(p.via.isTunnel() && p.tunnelPort != echo.VXLANPort, fmt.Sprint("port ", p.tunnelPort))
		words.add(p.via != "" && p.from.Source != addr(self), "from "+p.from.Source.String())
		words.add(p.from.Device != 0, "in a VRF")
		words.add(p.replyTo.IsValid(), "back to "+p.replyTo.String())
		words.add(p.spreads, "by "+list(p.waysOut(), linkOf))
		words.add(p.scope != echo.ScopeBoth, p.scope.String())
		words.add(!p.alsoRouted.IsZero(), fmt.Sprint("and routed in ", p.alsoRouted.ID))
		words.add(p.unsendable != 0, "for "+p.unsendable.String())
		words.add(p.sid().IsValid(), p.sid().String())
		if p.agentless != nil {
			words.add(true, "agentless")
			words.add(p.agentless.address.IsValid(), "echo to "+p.agentless.address.String())
		}
		for _, f := range p.faults {
			words.add(true, string(f.Code))
		}
		lines = append(lines, strings.Join(words, " "))
	}
	return strings.Join(lines, "; ")
}

type resolveCase struct {
	name, probe string
	change      func(*world)
	want        string
}

func expectPlans(t *testing.T, cases []resolveCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			w := newWorld(t)
			if c.change != nil {
				c.change(w)
			}
			plans, err := w.resolve(c.probe)
			if got := describe(plans); err != nil || got != c.want {
				t.Errorf("got %q, %v; want %q", got, err, c.want)
			}
		})
	}
}

func withL3VNI(route *bgpview.Route) { route.Label2, route.HasLabel2 = evpn.VNI(100).Field(), true }

func TestWhoIsAsked(t *testing.T) {
	expectPlans(t, []resolveCase{
		{"the PE of the route", farHost, nil, "192.0.2.2 vxlan 10"},
		{"the kernel's, without a route", farHost, func(w *world) { w.withdraw(farHostRoute()) }, "192.0.2.2 vxlan 10"},
		{"the PE that had it last", farHost, func(w *world) {
			w.withdraw(farHostRoute())
			w.DeleteNeighbor(remoteIP)
		}, "192.0.2.2 vxlan 10 not-in-rib"},
		{"not a former PE that is no longer admitted", farHost, func(w *world) {
			w.withdraw(farHostRoute())
			w.DeleteNeighbor(remoteIP)
			w.admits = nil
		}, "not-in-rib"},
		{"nobody for an unknown host", `"kind": "host", "target": "203.0.113.50"`, nil, "not-in-rib"},
		{"only the PE to which a MAC with 40 addresses has moved", `"kind": "mac", "target": "` + remoteMAC + `"`, func(w *world) {
			for n := range 40 {
				w.add(hostRoute(other, 10, remoteMAC, fmt.Sprint("2001:db8::", n+1)))
			}
			w.add(changed(hostRoute(third, 10, remoteMAC, ""), func(r *bgpview.Route) { r.Path.MobilitySequence = 1 }))
		}, "192.0.2.3 vxlan 10"},
		{"both PEs of a segment that is in 2,000 EVIs", farHost, func(w *world) {
			esi := evpn.ESI{3, 9: 1}
			w.add(changed(farHostRoute(), func(r *bgpview.Route) { r.ESI = esi }))
			for vni := 2009; vni >= 10; vni-- {
				w.add(routeOf(third, vni, evpn.Route{Type: evpn.EthernetAD, ESI: esi, Label1: evpn.VNI(vni).Field()}))
			}
		}, "192.0.2.2 vxlan 10; 192.0.2.3 vxlan 10"},
		{"every PE and EVI that is named", `"kind": "imet", "pe": "192.0.2.2", "more_pes": ["192.0.2.3", "192.0.2.2"],
			"evi": 10, "more_evis": [20]`, func(w *world) {
			w.add(floodRoute(third, 10), floodRoute(third, 20), floodRoute(other, 20))
		}, "192.0.2.2 vxlan 10; 192.0.2.3 vxlan 10; 192.0.2.2 vxlan 20; 192.0.2.3 vxlan 20"},
		{"a name in any letter case", `"kind": "evi", "target": "blue"`, func(w *world) {
			w.names = []directory.Name{{ID: 999, Name: "Blue", Device: "br10"}}
		}, "192.0.2.2 vxlan 10"},
		{"a liaison VRF, by UDP at first", `"kind": "evi", "target": "999", "pe": "192.0.2.2"`, nil, "192.0.2.2 udp 999"},
	})
}

func addTwins(w *world) {
	w.withdraw(floodRoute(other, 10), farHostRoute())
	w.add(behindAnycast(floodRoute(other, 10)), behindAnycast(floodRoute(third, 10)), behindAnycast(farHostRoute()))
}

func TestTwinsAreAskedAtTheirOwnAddresses(t *testing.T) {
	expectPlans(t, []resolveCase{
		{"both for an EVI", `"kind": "evi", "target": "10"`, addTwins, "192.0.2.2 vxlan 10; 192.0.2.3 vxlan 10"},
		{"the one that is named", `"kind": "evi", "target": "10", "pe": "192.0.2.3"`, addTwins, "192.0.2.3 vxlan 10"},
		{"the kernel of the one without the route", farHost, addTwins, "192.0.2.2 vxlan 10; 192.0.2.3 vxlan 10 data"},
		{"replies come to this PE's own address", farHost, func(w *world) {
			w.Address("lo", anycast+"/32")
			w.Link("vx10").VXLAN.Local = addr(anycast)
		}, "192.0.2.2 vxlan 10 from 192.0.2.100 back to 192.0.2.1"},
	})
}

func TestWhichWayIsTaken(t *testing.T) {
	const farNet = `"kind": "prefix", "target": "` + remoteNet + `"`
	encapsulated := func(e bgpview.Encapsulation) func(*world) {
		return func(w *world) {
			w.add(changed(prefixRoute(other, 300, "203.0.113.192/26"), func(r *bgpview.Route) { r.Path.Encapsulation = e }))
		}
	}
	const otherNet = `"kind": "prefix", "target": "203.0.113.192/26"`
	expectPlans(t, []resolveCase{
		{"the device's port", farHost, func(w *world) { w.Link("vx10").VXLAN.Port = 8472 }, "192.0.2.2 vxlan 10 port 8472"},
		{"each uplink in turn", farHost, (*world).secondUplink, "192.0.2.2 vxlan 10 by uplink or uplink2"},
		{"with lo renamed", `"kind": "evi", "target": "999", "pe": "192.0.2.2"`, func(w *world) {
			w.Link("lo").Name = "loop0"
		}, "192.0.2.2 udp 999"},
		{"the underlay's VRF", farHost, func(w *world) {
			w.Link("vx10").VXLAN.Underlay = w.VRF("underlay", 10).Index
			w.Enslave("uplink", "underlay")
			w.Route("underlay", "192.0.2.0/24", w.Via(spine, "uplink"))
		}, "192.0.2.2 vxlan 10 in a VRF"},
		{"an IPv6 VTEP", farHost, func(w *world) {
			w.Address("lo", "2001:db8::1/128")
			w.Link("vx10").VXLAN.Local = addr("2001:db8::1")
			w.add(changed(farHostRoute(), func(r *bgpview.Route) { r.Path.NextHop = addr("2001:db8::2") }))
		}, "2001:db8::2 vxlan 10 from 2001:db8::1"},
		{"routed, to a subnet that is not here", `"kind": "host", "target": "203.0.113.130"`, func(w *world) {
			w.add(changed(hostRoute(other, 30, "02:00:00:00:aa:30", "203.0.113.130"), withL3VNI))
		}, "192.0.2.2 vxlan 100"},
		{"bridged and routed, if another subnet is here", farHost, func(w *world) {
			w.add(changed(farHostRoute(), withL3VNI))
			w.Port("routed", "red")
			w.Address("routed", "203.0.113.65/26")
		}, "192.0.2.2 vxlan 10 and routed in 100"},
		{"never routed to a link-local host", `"kind": "host", "target": "fe80::12%br10"`, func(w *world) {
			w.add(changed(hostRoute(other, 10, remoteMAC, "fe80::12"), withL3VNI))
			w.add(changed(hostRoute(other, 20, remoteMAC, "fe80::12"), withL3VNI))
			w.Port("routed", "red")
			w.Address("routed", "203.0.113.65/26")
		}, "192.0.2.2 vxlan 10"},
		{"a downstream-assigned VNI, named by the one here", `"kind": "mac", "target": "02:00:00:00:aa:20", "evi": 20`, func(w *world) {
			w.add(hostRoute(other, 21, "02:00:00:00:aa:20", ""))
			w.Remote(20, flood, other).RemoteVNI = 21
		}, "192.0.2.2 vxlan 21 own VNI differs"},
		{"the VNI and VTEP of encap ip", farNet, func(w *world) {
			hop := w.Via(other, "br100")
			hop.Encap = netlinkfib.EncapIP
			hop.VNI = 101
			hop.VTEP = addr(third)
			w.DeleteRoute("red", remoteNet)
			w.Route("red", remoteNet, hop)
		}, "192.0.2.3 vxlan 101 own VNI differs"},
		{"Geneve, as the device", farHost, func(w *world) {
			w.Link("vx10").Kind = netlinkfib.KindGeneve
			w.Link("vx10").VXLAN.Port = echo.GenevePort
		}, "192.0.2.2 geneve 10 port 6081"},
		{"GPE, as the route", otherNet, encapsulated(bgpview.GPE), "192.0.2.2 gpe 300 port 4790"},
		{"UDP for NVGRE", otherNet, encapsulated(bgpview.NVGRE), "192.0.2.2 udp 300 for nvgre"},
		{"UDP for SRv6, with its SID", otherNet, bySID, "192.0.2.2 udp for srv6 2001:db8:5::1"},
		{"a UPA for the SID's locator", otherNet, func(w *world) {
			bySID(w)
			w.hearUPA("2001:db8:5::/64")
		}, "192.0.2.2 udp for srv6 2001:db8:5::1 upa-next-hop"},
		{"a UPA for another locator", otherNet, func(w *world) {
			bySID(w)
			w.hearUPA("2001:db8:6::/64")
		}, "192.0.2.2 udp for srv6 2001:db8:5::1"},
	})
}

func TestAnAgentlessPEIsPingedAtAnAddressOfItsOwn(t *testing.T) {
	listed := func(gateways ...string) func(*world) {
		return func(w *world) {
			w.settings.Agentless = []netip.Addr{addr(other)}
			for _, address := range gateways {
				w.add(changed(hostRoute(other, 10, otherRouterMAC, address), func(r *bgpview.Route) { r.Path.DefaultGateway = true }))
			}
		}
	}
	expectPlans(t, []resolveCase{
		{"it has none", farHost, listed(), "192.0.2.2 vxlan 10 agentless"},
		{"it has one", farHost, listed("203.0.113.2"), "192.0.2.2 vxlan 10 agentless echo to 203.0.113.2"},
		{"this PE has only the anycast gateway", farHost, listed(gateway, "203.0.113.2"), "192.0.2.2 vxlan 10 agentless"},
		{"plain requests go all the same", farHost + `, "plain": true`, listed(), "192.0.2.2 vxlan 10"},
	})
}

func TestWithoutAnAdmissionNobodyIsAdmitted(t *testing.T) {
	w := newWorld(t)
	w.admits = nil
	if _, err := w.resolve(farHost); !errors.Is(err, ErrNotAdmitted) {
		t.Errorf("a PE: %v", err)
	}
	labelled := Spec{Kind: Nil, Labels: Labels{16}, NextHop: addr(spine)}
	if err := w.prober().Permit(labelled); !errors.Is(err, ErrNotAdmitted) {
		t.Errorf("a next hop: %v", err)
	}
	labelled.Trusted = true
	if err := w.prober().Permit(labelled); err != nil {
		t.Errorf("the agent's own probe: %v", err)
	}
}

func TestAHostWithOnlyAMACRouteIsFoundByANeighborEntry(t *testing.T) {
	const silentMAC, silentIP = "02:00:00:00:aa:19", "203.0.113.19"
	w := newWorld(t)
	w.add(hostRoute(other, 10, silentMAC, ""))
	q, err := parseQuestion(Spec{Kind: Host, Target: silentIP}.withDefaults())
	if err != nil {
		t.Fatal(err)
	}
	search := w.prober().resolver(q, &routecheck.Checker{Directory: directory.Directory{Kernel: w.State(), View: w.view}}).searchNeighbor()
	if len(search.ask) != 1 || search.ask[0] != (eviAtPE{addr(other), bgpview.VNIService(10)}) {
		t.Errorf("without an entry here, want the other PE of the subnet asked: %+v", search)
	}
	w.Neighbor("br10", silentIP, silentMAC)
	if byMAC := w.prober().byMAC(t.Context(), q); byMAC.Kind != MAC || byMAC.Target != silentMAC || byMAC.EVI != "10" {
		t.Errorf("with one, want its MAC probed: %+v", byMAC.Spec)
	}
}

func bySID(w *world) {
	w.add(changed(prefixRoute(other, 0, "203.0.113.192/26"), func(r *bgpview.Route) {
		r.Path.Encapsulation = bgpview.SRv6
		r.Path.SIDs = &message.ServiceSIDs{L3: message.ServiceSID{Base: addr("2001:db8:5::1")}}
	}))
}
