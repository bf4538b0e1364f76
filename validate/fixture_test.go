package validate_test

import (
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/routetest"
)

// peScript makes a PE with a local and a remote host in VNI 10, an empty
// second tenant in VNI 20, and the L3VNI 100 with a route to the other PE.
const peScript = `
sysctl -qw net.ipv4.ip_forward=1
ip address add 192.0.2.1/32 dev lo
for vni in 10 20 100; do
	ip link add br$vni address 02:00:00:00:01:$(printf %02x $vni) up type bridge
	ip link add vx$vni up master br$vni type vxlan id $vni local 192.0.2.1 dstport 4789 nolearning
done
ip link add port up master br10 type veth peer name far
ip link set far up
ip address add 203.0.113.1/26 dev br10
bridge fdb add 02:00:00:00:aa:01 dev port master static
ip neigh add 203.0.113.11 lladdr 02:00:00:00:aa:01 dev br10
bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.2
bridge fdb add 02:00:00:00:aa:02 dev vx10 master static
bridge fdb add 02:00:00:00:aa:02 dev vx10 self dst 192.0.2.2
ip neigh add 203.0.113.12 lladdr 02:00:00:00:aa:02 dev br10
ip route add 203.0.113.128/26 via 192.0.2.2 dev br100 onlink proto bgp
ip neigh add 192.0.2.2 lladdr 02:00:00:00:02:64 dev br100
bridge fdb add 02:00:00:00:02:64 dev vx100 self dst 192.0.2.2
until ip link show br10 | grep -q 'state UP'; do sleep 0.05; done
`

var (
	self, other, third    = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2"), netip.MustParseAddr("192.0.2.3")
	localIP, remoteIP     = netip.MustParseAddr("203.0.113.11"), netip.MustParseAddr("203.0.113.12")
	localMAC, remoteMAC   = evpn.MAC{2, 0, 0, 0, 0xaa, 1}, evpn.MAC{2, 0, 0, 0, 0xaa, 2}
	localNet, remoteNet   = netip.MustParsePrefix("203.0.113.0/26"), netip.MustParsePrefix("203.0.113.128/26")
	segment               = evpn.ESI{3, 2, 0, 0, 0, 0xe5, 1, 0, 0, 1}
	unknownMAC, unknownIP = evpn.MAC{2, 0, 0, 0, 0xaa, 9}, netip.MustParseAddr("203.0.113.19")
)

var (
	route       = routetest.Advertised
	hostRoute   = routetest.Host
	prefixRoute = routetest.Prefix
)

func moved(r bgpview.Route) bgpview.Route {
	r.Path.MobilitySequence++
	return r
}

func onSegment(r bgpview.Route) bgpview.Route {
	r.ESI = segment
	return r
}

func newView(t testing.TB, more ...bgpview.Route) *bgpview.View {
	t.Helper()
	view := bgpview.New(bgpview.Options{})
	view.SetLocalAddresses([]netip.Addr{self})
	labtest.Must(t, view.Add(
		hostRoute(self, localMAC, localIP), hostRoute(other, remoteMAC, remoteIP), prefixRoute(self, localNet), prefixRoute(other, remoteNet),
		route(self, 10, evpn.Route{Type: evpn.InclusiveMulticast, IP: self}), route(self, 10, evpn.Route{Type: evpn.EthernetAD, ESI: segment}),
	))
	labtest.Must(t, view.Add(more...))
	return view
}

// newKernel returns the state of a real PE after a script has changed it.
func newKernel(t testing.TB, script string) *netlinkfib.State {
	t.Helper()
	mirror := newMirror(t, script)
	t.Cleanup(func() {
		mirror.Release()
		labtest.Must(t, mirror.Close())
	})
	return mirror.Acquire()
}

func newMirror(t testing.TB, script string) *netlinkfib.Mirror {
	t.Helper()
	labtest.RequireTool(t, "ip", "bridge")
	var mirror *netlinkfib.Mirror
	labtest.InNamespace(t, func(ns *lab.Namespace) {
		labtest.Shell(t, ns, peScript+script)
		var err error
		mirror, err = netlinkfib.Open(netlinkfib.Options{})
		labtest.Must(t, err)
	})
	return mirror
}

func wild(f fec.FEC, given fec.Fields) fec.FEC {
	f.Wild = f.Type.Fields() &^ given
	return f
}

func macFEC(mac evpn.MAC) fec.FEC {
	return wild(fec.FEC{Type: fec.TypeEVPNMAC, MAC: mac}, fec.FieldMAC)
}

func hostFEC(ip netip.Addr) fec.FEC { return wild(fec.FEC{Type: fec.TypeEVPNMAC, IP: ip}, fec.FieldIP) }

func prefixFEC(p netip.Prefix) fec.FEC {
	return wild(fec.FEC{Type: fec.TypeEVPNPrefix, Prefix: p}, fec.FieldPrefix|fec.FieldPrefixLen)
}

func addressFEC(ip netip.Addr) fec.FEC {
	return wild(fec.FEC{Type: fec.TypeEVPNPrefix, Prefix: netip.PrefixFrom(ip, 32)}, fec.FieldPrefix)
}

func eviFEC(id uint64) fec.FEC { return fec.FEC{Type: fec.TypeEVI, EVI: fec.EVI{ID: id}} }

func newRequest(scope echo.Scope, fecs ...fec.FEC) *echo.Message {
	return &echo.Message{
		Header: echo.Header{Type: echo.Request, ReplyMode: echo.ReplyUDP}, FECs: fecs, Scope: scope, DiagnosisRoom: echo.DefaultDiagnosisRoom,
	}
}
