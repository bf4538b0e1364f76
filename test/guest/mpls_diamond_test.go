package guest_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// diamond has static labels, and bindings for its control plane. The first
// digit of a label tells who reads it: 1 is p1, 2 is p2, 3 is p3 and 5 is pe2.
//
//	pe1 .1 - .2 p1 .5 - .6 p2 .13 - .14 pe2 - ce1, ce2 in the VRF red
//	 .21        .9                      .18
//	  |         .10                      |
//	  +--- .22  p3 .17 ------------------+
type diamond struct {
	*testbed.Bed
	pe1, p1, p2, p3, pe2 *testbed.PE
	ce1                  *lab.Namespace
}

const (
	viaP1, viaP2, viaP3 = " via inet 198.51.100.2", " via inet 198.51.100.6", " via inet 198.51.100.10"
	p2ToPE2, p3ToPE2    = " via inet 198.51.100.14", " via inet 198.51.100.18"
	straight            = "p1:8 p2:8 pe2:3"
)

// The addresses of pe2 each have an LSP of their own: 192.0.2.5 with PHP, .50
// with explicit null, .51 with a label to the end, .52 with ECMP at p1, .53 with
// ECMP at pe1, and .54 through a tunnel from p3 to p2.
var diamondKernels = map[string]string{
	"pe1": `
route add default via 198.51.100.2
route add 192.0.2.4/32 via 198.51.100.22
route add 192.0.2.5/32 encap mpls 100` + viaP1 + `
route add 2001:db8::5/128 encap mpls 106 via 2001:db8:c::2
route add 192.0.2.50/32 encap mpls 101` + viaP1 + `
route add 192.0.2.51/32 encap mpls 102` + viaP1 + `
route add 192.0.2.52/32 encap mpls 103` + viaP1 + `
nexthop add id 1 encap mpls 104 via 198.51.100.2 dev p1
nexthop add id 2 encap mpls 304 via 198.51.100.22 dev p3
nexthop add id 3 group 1/2
route add 192.0.2.53/32 nhid 3
route add 192.0.2.54/32 encap mpls 309 via 198.51.100.22
route add 203.0.113.16/28 encap mpls 100/501` + viaP1 + `
route add 203.0.113.32/28 encap mpls 100/500` + viaP1,
	"p1": `
route add default via 198.51.100.1
route add ::/0 via 2001:db8:c::1
route add 192.0.2.5/32 via 198.51.100.6
-M 100 as 200` + viaP2 + `
-M 101 as 201` + viaP2 + `
-M 102 as 202` + viaP2 + `
-M 103 nexthop as 203` + viaP2 + ` nexthop as 303` + viaP3 + `
-M 104 as 204` + viaP2 + `
-M 106 nexthop as 206 via inet6 2001:db8:c:1::2 nexthop as 306 via inet6 2001:db8:c:2::2
-M 107 as 207` + viaP2 + `
-M 110` + viaP2 + `
-M 111 dev lo
-M 100688 as 100688` + viaP2 + `
-M 100704 as 100704` + viaP2,
	"p2": `
route add default via 198.51.100.5
route add ::/0 via 2001:db8:c:1::1
route add 192.0.2.5/32 via 198.51.100.14
-M 200` + p2ToPE2 + `
-M 201 as 0` + p2ToPE2 + `
-M 202 as 502` + p2ToPE2 + `
-M 203` + p2ToPE2 + `
-M 204` + p2ToPE2 + `
-M 206 via inet6 2001:db8:c:3::2
-M 207 as 507` + p2ToPE2 + `
-M 209` + p2ToPE2 + `
-M 100688 as 100688` + p2ToPE2 + `
-M 100704 as 100704` + p2ToPE2,
	"p3": `
route add default via 198.51.100.21
route add ::/0 via 2001:db8:c:5::1
link add br0 up type bridge
link add port up master br0 type dummy
-M 303` + p3ToPE2 + `
-M 304` + p3ToPE2 + `
-M 306 as 2 via inet6 2001:db8:c:4::2
-M 309 as 110/209 via inet 198.51.100.9
-M 360 dev br0`,
	"pe2": `
route add default via 198.51.100.17
route add ::/0 via 2001:db8:c:4::1
route add vrf red 198.51.100.0/24 via 198.51.100.17 dev p3
route add vrf red default via 203.0.113.18
address add 192.0.2.50/32 dev lo
address add 192.0.2.51/32 dev lo
address add 192.0.2.52/32 dev lo
address add 192.0.2.53/32 dev lo
address add 192.0.2.54/32 dev lo
link add br0 up type bridge
link add port up master br0 type dummy
-M 500 dev red
-M 501 via inet 203.0.113.18 dev ce1
-M 502 dev lo
-M 507 dev lo
-M 508 dev lo
-M 560 dev br0
-M 561 dev circuit
-M 100688 dev lo
-M 100704 dev lo`,
}

var diamondBindings = map[string]string{
	"pe1": `
- {fec: rsvp, endpoint: 192.0.2.5, tunnel_id: 7, out_labels: 107, nexthop: 198.51.100.2}
- {fec: sr, prefix: 192.0.2.51, out_labels: 102, nexthop: 198.51.100.2}
- {fec: ldp, prefix: 192.0.2.51, out_labels: 199, nexthop: 198.51.100.2}`,
	"p1": `
- {fec: ldp, prefix: 192.0.2.5, label: 100, out_labels: 200, nexthop: 198.51.100.6}
- {fec: ldp, prefix: 192.0.2.50, label: 101}
- {fec: ldp, prefix: 192.0.2.52, label: 103}
- {fec: ldp, prefix: "2001:db8::5", label: 106}
- {fec: rsvp, endpoint: 192.0.2.5, tunnel_id: 7, label: 107}`,
	"p2": "[]",
	"p3": `
- {fec: ldp, prefix: 192.0.2.52, label: 303}
- {fec: ldp, prefix: 192.0.2.54, label: 309}
- {fec: ldp, prefix: "2001:db8::5", label: 306}
- {fec: ldp, prefix: 192.0.2.4, label: implicit-null}
- {fec: ldp, prefix: 0.0.0.0/0, label: implicit-null}
- {fec: ldp, prefix: 192.0.2.1, label: implicit-null}`,
	"pe2": `
- {fec: ldp, prefix: 192.0.2.5, label: implicit-null}
- {fec: ldp, prefix: "2001:db8::5", label: implicit-null}
- {fec: ldp, prefix: 192.0.2.50, label: explicit-null}
- {fec: sr, prefix: 192.0.2.51, label: 502}
- {fec: ldp, prefix: 192.0.2.52, label: implicit-null}
- {fec: ldp, prefix: 192.0.2.53, label: implicit-null}
- {fec: ldp, prefix: 192.0.2.54, label: implicit-null}
- {fec: rsvp, endpoint: 192.0.2.5, tunnel_id: 7, sender: 192.0.2.1, extended_tunnel_id: 192.0.2.1, lsp_id: 3, label: 507}
- {fec: rsvp, endpoint: 192.0.2.5, tunnel_id: 8, sender: 192.0.2.1, label: 508}
- {fec: pseudowire, sender: 192.0.2.1, remote: 192.0.2.5, pw_id: 9, label: 561}
- {fec: ldp, prefix: 192.0.2.51, label: 100688}
- {fec: rsvp, endpoint: 192.0.2.51, tunnel_id: 21362, sender: 192.0.2.1, extended_tunnel_id: 192.0.2.1, lsp_id: 16, label: 100704}`,
}

func TestMPLSWithStaticLabels(t *testing.T) {
	bed, r := labelRouters(t, "pe1", "p1", "p2", "p3", "pe2")
	d := &diamond{Bed: bed, pe1: r[0], p1: r[1], p2: r[2], p3: r[3], pe2: r[4]}
	for n, ends := range [][2]*testbed.PE{{d.pe1, d.p1}, {d.p1, d.p2}, {d.p1, d.p3}, {d.p2, d.pe2}, {d.p3, d.pe2}, {d.pe1, d.p3}} {
		joinRouters(t, n, ends[0], ends[1])
	}
	labtest.Must(t, d.pe2.AddVRF("red", 10))
	d.ce1 = attachCE(t, bed, d.pe2, "red", 1)
	attachCE(t, bed, d.pe2, "red", 2)
	labtest.Must(t, lab.Connect(d.pe2.Namespace, "circuit", d.ce1, "circuit"))
	labtest.Must(t, d.pe1.Sysctl("net.ipv4.nexthop_compat_mode=0"))
	edges := []*testbed.PE{d.pe1, d.p3, d.pe2}
	serveLabelledEVPN(t, d, edges)
	bed.Each(t, func(router *testbed.PE) error {
		layers := []string{admitRouters, "bindings: " + diamondBindings[router.Name]}
		if slices.Contains(edges, router) {
			layers = append(layers, strings.Replace(router.SideSession(), "}]", ", families: [evpn]}]", 1))
		}
		if err := ipBatch(router, diamondKernels[router.Name]); err != nil {
			return err
		}
		return router.StartAgent(t.Context(), layers...)
	})

	t.Run("arrival", d.arrivals)
	t.Run("traces", d.traces)
	t.Run("ECMP", d.multipath)
	t.Run("hash", d.hashes)
	t.Run("broken traffic is no success", d.falseSuccesses)
	t.Run("silence has a cause", d.silences)
	t.Run("on the wire", d.onTheWire)
	t.Run("tenants", d.tenants)
	t.Run("other implementations", d.replays)
	t.Run("EVPN", d.evpnByLabel)
	t.Run("allocations", d.allocations)
}
