package validate_test

import (
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/validate"
)

func TestIngress(t *testing.T) {
	host, prefix := hostRoute(other, remoteMAC, remoteIP), prefixRoute(other, remoteNet)
	const toThird = "bridge fdb replace 02:00:00:00:aa:02 dev vx10 self dst 192.0.2.3"
	for _, c := range []struct {
		name, script string
		route        bgpview.Route
		more         []bgpview.Route
		want         validate.Code
	}{
		{"host", "", host, nil, ""},
		{"prefix", "", prefix, nil, ""},
		{"shared subnet", "", prefixRoute(other, localNet), nil, ""},
		{"other PE of the segment", toThird, onSegment(host), []bgpview.Route{route(third, 10, evpn.Route{Type: evpn.EthernetAD, ESI: segment})}, ""},
		{"flood entry gone", "bridge fdb del 00:00:00:00:00:00 dev vx10 dst 192.0.2.2", host, nil, validate.NoFloodEntry},
		{"MAC gone", "bridge fdb del 02:00:00:00:aa:02 dev vx10 self", host, nil, validate.NotInFIB},
		{"MAC at another VTEP", toThird, host, nil, validate.StaleFDB},
		{"MAC at the PE that it left", toThird, host, []bgpview.Route{hostRoute(third, remoteMAC, netip.Addr{}), moved(hostRoute(other, remoteMAC, netip.Addr{}))}, validate.StaleFDB},
		{"MAC still on a port", "bridge fdb replace 02:00:00:00:aa:02 dev port master static", host, nil, validate.StaleFDB},
		{"MAC in another VNI", "bridge fdb replace 02:00:00:00:aa:02 dev vx10 self dst 192.0.2.2 vni 20", host, nil, validate.LabelMismatch},
		{"MAC at another UDP port", "bridge fdb replace 02:00:00:00:aa:02 dev vx10 self dst 192.0.2.2 port 8472", host, nil, validate.StaleFDB},
		{"imported into another VNI", "", route(other, 30, evpn.Route{Type: evpn.MACIP, MAC: remoteMAC}), nil, validate.LabelMismatch},
		{"neighbour has another MAC", "ip neigh replace 203.0.113.12 lladdr 02:00:00:00:aa:09 dev br10", host, nil, validate.NeighborMissing},
		{"VNI gone", "ip link del vx100", prefix, nil, validate.EVIMissing},
		{"tunnel down", "ip link set vx10 down", host, nil, validate.EVIDown},
		{"route gone", "ip route del 203.0.113.128/26", prefix, nil, validate.NotInFIB},
		{"route overridden", "ip route replace 203.0.113.128/26 dev far", prefix, nil, validate.NotInFIB},
		{"route to another PE", "ip route replace 203.0.113.128/26 via 192.0.2.3 dev br100 onlink", prefix, nil, validate.NotInFIB},
		{"route in another VNI", "ip route replace 203.0.113.128/26 via 192.0.2.2 dev br20 onlink", prefix, nil, validate.LabelMismatch},
		{"blackhole", "ip route replace blackhole 203.0.113.128/26", prefix, nil, validate.Blackhole},
		{"wrong router MAC", "ip neigh replace 192.0.2.2 lladdr 02:00:00:00:02:ff dev br100", prefix, nil, validate.RouterMACMismatch},
		{"router MAC not in the FDB", "bridge fdb del 02:00:00:00:02:64 dev vx100 self", prefix, nil, validate.NotInFIB},
	} {
		t.Run(c.name, func(t *testing.T) {
			v := validate.Validator{Sources: validate.Sources{RIB: newView(t, c.more...), FIB: newKernel(t, c.script)}}
			found := v.Ingress(new(validate.DestinationOf(&c.route)))
			if len(found) == 0 && c.want != "" || len(found) > 0 && found[0].Code != c.want {
				t.Errorf("got %+v, want %q", found, c.want)
			}
		})
	}
}
