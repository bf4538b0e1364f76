package bgpview

import (
	"math/rand/v2"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
)

func hostRoute(mac, host int, vni evpn.VNI, sequence uint32) Route {
	return Route{
		Route: evpn.Route{Type: evpn.MACIP, RD: rdOf(int(vni)), MAC: macOf(mac), IP: hostOf(host), Label1: vni.Field()},
		Path:  &Path{NextHop: pe2, Encapsulation: VXLAN, MobilitySequence: sequence},
	}
}

func TestNewestAgainstAScan(t *testing.T) {
	random, v := rand.New(rand.NewPCG(1, 2)), New(Options{})
	for range 3000 {
		route := hostRoute(random.IntN(2), random.IntN(5), evpn.VNI(1+random.IntN(2)), random.Uint32N(9))
		if random.IntN(2) == 0 {
			must(t, v.Add(route))
		} else {
			must(t, v.Withdraw(route))
		}
		vni, want := evpn.VNI(random.IntN(3)), uint32(0)
		for r := range v.All() {
			if r.MAC == route.MAC && (vni == 0 || r.Label1.VNI() == vni) {
				want = max(want, r.Path.MobilitySequence)
			}
		}
		got, found := v.Newest(route.MAC, vni)
		if found != (want > 0) || found && got.Path.MobilitySequence != want {
			t.Fatalf("VNI %d: got %+v, want sequence %d", vni, got, want)
		}
	}
	v.Configured(nil)
	wantEmpty(t, v)
}

func TestNewestAmongManyAddresses(t *testing.T) {
	v := New(Options{})
	for host := range 5000 {
		must(t, v.Add(hostRoute(1, host, 10, 1)))
	}
	must(t, v.Add(hostRoute(1, 5000, 10, 2)))
	var newest Route
	equal(t, "allocations", testing.AllocsPerRun(10, func() { newest, _ = v.Newest(macOf(1), 10) }), 0)
	equal(t, "address", newest.IP, hostOf(5000))
}
