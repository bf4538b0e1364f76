package doctor

import (
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/frr"
)

func unnumbered(r *router) {
	r.bgp.Neighbors = map[string]frr.Neighbor{
		"swp51": {Name: "swp51", Local: addr("fe80::1"), Families: activations{message.EVPN: {}, message.IPv4Unicast: {}}},
	}
}

func TestPlan(t *testing.T) {
	for _, test := range []struct {
		name   string
		change func(*router)
		// want and not are parts of the printed plan.
		want, not []string
	}{
		{
			name:   "iBGP",
			change: func(*router) {},
			want:   []string{"router_id: 127.0.0.2", "address: 192.0.2.1", "neighbor 127.0.0.2 route-reflector-client", "# fleet:"},
			not:    []string{"unicast", "unreachability", "upa", "frr:"},
		},
		{
			name:   "eBGP unnumbered",
			change: unnumbered,
			want:   []string{"neighbor 127.0.0.2 remote-as internal", "address-family ipv4 unicast", "address-family l2vpn evpn"},
		},
		{
			name:   "a dotted AS",
			change: func(r *router) { r.bgp.ASN = frr.ASN{Number: 65539, Text: "1.3"} },
			want:   []string{"asn: 65539", "router bgp 1.3\n"},
		},
		{
			name:   "the first address is an external neighbour's",
			change: func(r *router) { r.bgp.Neighbors["127.0.0.2"] = frr.Neighbor{} },
			want:   []string{"local_address: 127.0.0.3"},
		},
		{
			name:   "the EVPN instance in a VRF",
			change: func(r *router) { r.bgp.VRF = "underlay" },
			want: []string{
				"local_address: 192.0.2.1", `vrf: "underlay"`, "router bgp 65000 vrf underlay",
				"bgp listen range 192.0.2.1/32 peer-group lsp-ping",
			},
		},
		{
			name: "reports by eBGP",
			change: func(r *router) {
				unnumbered(r)
				r.takesReports = true
			},
			want: []string{
				"router_id: 127.0.2.1", "form: community", "no bgp suppress-duplicates",
				"ipv6 unreachability\n  neighbor 127.0.0.2 activate", "ipv6 unicast\n  neighbor 127.0.0.2 upa",
			},
			not: []string{"127.0.0.3", "neighbor swp51"},
		},
		{
			name: "reports by iBGP",
			change: func(r *router) {
				r.bgp.Neighbors["192.0.2.2"] = frr.Neighbor{Internal: true, Local: addr("198.51.100.1")}
				r.takesReports = true
			},
			want: []string{"router_id: 198.51.100.1", "local_asn: 4199999999", "ipv4 unreachability\n  neighbor 127.0.0.3 activate"},
			not:  []string{"unreachability\n  neighbor 127.0.0.2"},
		},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := leaf()
			test.change(r)
			plan, err := r.plan(Installation{ConfigFile: config.DefaultPath, VTYSocket: frr.DefaultDir, AgentAddress: agentAddress})
			if err != nil {
				t.Fatal(err)
			}
			if _, err := config.Parse("plan", []byte(plan.Agent)); err != nil {
				t.Errorf("the agent refuses it: %v", err)
			}
			for _, part := range test.want {
				if !strings.Contains(plan.Text(), part) {
					t.Errorf("no %q in:\n%s", part, plan.Text())
				}
			}
			for _, part := range test.not {
				if strings.Contains(plan.Text(), part) {
					t.Errorf("%q in:\n%s", part, plan.Text())
				}
			}
		})
	}
}
