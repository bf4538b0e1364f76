package directory_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	kt "github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
	"github.com/lsp-ping/lsp-ping/test/lab/routetest"
)

var (
	self  = netip.MustParseAddr(kt.Self)
	other = netip.MustParseAddr(kt.Other)
)

func TestEveryWordForAnEVI(t *testing.T) {
	d := directory.Directory{Kernel: kt.PE().State(), Names: []directory.Name{{ID: 999, Name: "Blue", Device: "br20"}}}
	for word, want := range map[string]evpn.VNI{
		"10": 10, " 10 ": 10, "br10": 10, "vx10": 10, "red": 100, "Blue": 20, "blue": 20, "999": 20,
	} {
		if ref, err := d.Resolve(word); err != nil || ref.Service != bgpview.VNIService(want) {
			t.Errorf("%q is %+v, %v; want VNI %d", word, ref, err, want)
		}
	}
	for _, word := range []string{"", "0", "green", "281474976710656"} {
		if ref, err := d.Resolve(word); err == nil {
			t.Errorf("%q is %+v", word, ref)
		}
	}
}

func TestOnlyAVNIWithoutTenantsIsRouted(t *testing.T) {
	for _, k := range []*kt.Kernel{kt.PE(), kt.VLANAwarePE()} {
		d := directory.Directory{Kernel: k.State(), View: routetest.View(self, routetest.Flood(self, 20))}
		for vni, want := range map[evpn.VNI]bool{10: false, 20: false, 100: true} {
			if evi, _ := d.OfService(bgpview.VNIService(vni)); d.IsRouted(evi) != want {
				t.Errorf("VNI %d is routed: %t", vni, !want)
			}
		}
	}
}

func TestTwinsAreTwoPEs(t *testing.T) {
	shared := netip.MustParseAddr("192.0.2.100")
	first := netip.MustParseAddr("192.0.2.3")
	second := netip.MustParseAddr("192.0.2.4")
	twin := func(pe netip.Addr) bgpview.Route {
		route := routetest.Flood(pe, 10)
		route.IP = shared
		route.Path.NextHop = shared
		return route
	}
	view := routetest.View(self, routetest.Flood(self, 10), routetest.Flood(other, 10), twin(first), twin(second))
	got := directory.Directory{Kernel: kt.PE().State(), View: view}.PEs()
	want := []directory.PE{{Address: other, VTEP: other}, {Address: first, VTEP: shared}, {Address: second, VTEP: shared}}
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestPEsBehindARewrittenNextHopAreNoTwins(t *testing.T) {
	spine := netip.MustParseAddr("192.0.2.101")
	routes := []bgpview.Route{routetest.Flood(other, 10), routetest.Flood(other.Next(), 10)}
	for _, route := range routes {
		route.Path.NextHop = spine
		route.Path.PMSIEndpoint = spine
	}
	got := directory.Directory{Kernel: kt.PE().State(), View: routetest.View(self, routes...)}.PEs()
	if !slices.Equal(got, []directory.PE{{Address: spine, VTEP: spine}}) {
		t.Errorf("got %v", got)
	}
}

func TestAMoveIsSeenBehindManyAddresses(t *testing.T) {
	mac := kt.MAC(kt.LocalMAC)
	var routes []bgpview.Route
	for i := range byte(200) {
		routes = append(routes, routetest.Host(self, mac, netip.AddrFrom4([4]byte{203, 0, 113, i})))
	}
	moved := routetest.Host(other, mac, netip.Addr{})
	moved.Path.MobilitySequence = 1
	d := directory.Directory{View: routetest.View(self, append(routes, moved)...)}
	if newer, ok := d.Superseding(&routes[0]); !ok || newer.Path.NextHop != other {
		t.Errorf("the own route is superseded: %t", ok)
	}
	if _, ok := d.Superseding(&moved); ok {
		t.Error("the newest route is superseded")
	}
}

func TestNoViewProvesNothing(t *testing.T) {
	if trust := directory.TrustOf(nil, message.EVPN); trust.HasTable() || trust.Fault().IsZero() {
		t.Errorf("trust %d", trust)
	}
}
