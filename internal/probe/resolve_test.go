package probe

import (
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/validate"
)

func TestAFormerPEIsAskedOnlyIfAdmitted(t *testing.T) {
	labtest.RequireTool(t, "ip")
	former, view := netip.MustParseAddr("192.0.2.2"), bgpview.New(bgpview.Options{})
	route := bgpview.Route{
		Route: evpn.Route{Type: evpn.MACIP, MAC: evpn.MAC{2, 5: 0x12}, IP: netip.MustParseAddr("203.0.113.12"), Label1: 10},
		Path:  &bgpview.Path{NextHop: former, Encapsulation: bgpview.VXLAN},
	}
	labtest.Must(t, view.Add(route))
	labtest.Must(t, view.Withdraw(route))
	labtest.InNamespace(t, func(ns *lab.Namespace) {
		labtest.Shell(t, ns, `
			ip link add core up type veth peer name spine
			ip address add 192.0.2.1/24 dev core
			ip link add vx10 up type vxlan id 10 local 192.0.2.1 dstport 4789`)
		mirror, err := netlinkfib.Open(netlinkfib.Options{})
		labtest.Must(t, err)
		defer func() { labtest.Must(t, mirror.Close()) }()
		for _, admitted := range []bool{true, false} {
			asked := false
			spec := Spec{Kind: Host, Target: route.IP.String()}
			admits := func(pe netip.Addr, fib *netlinkfib.State) bool {
				asked = pe == former && fib.Tunnel(10) != nil
				return admitted
			}
			q, err := parseQuestion(spec.withDefaults())
			labtest.Must(t, err)
			plans, err := New(Options{Mirror: mirror, View: view, Admits: admits}).resolve(q)
			labtest.Must(t, err)
			if p := plans[0]; !asked || (p.via == VXLAN) != admitted || p.faults[len(p.faults)-1].Code != validate.NotInRIB {
				t.Errorf("admitted: %t; asked: %t; plan %+v", admitted, asked, p)
			}
		}
	})
}
