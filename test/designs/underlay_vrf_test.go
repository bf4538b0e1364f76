package designs_test

import (
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

func TestUnderlayInVRF(t *testing.T) {
	const (
		linkLocal = "fe80::ff:fe00:aa12"
		host      = "host 203.0.113.12 -c 1 -W 1"
	)
	up(t, "underlay-vrf")
	t.Run("healthy", func(t *testing.T) {
		expect(t, clean("a1", "192.0.2.2 10")...)
		expect(t, clean("a2", "192.0.2.1 10")...)
		expect(t, passes("a1", host), passes("a1", host+" --via udp"), passes("a2", "host 203.0.113.11 -c 1"))
		expect(t, passes("a1", "audit --from all"), traces("a1", "203.0.113.11 203.0.113.12:5432"))
	})
	try(t, []fault{
		{
			name:     "no multicast flooding, for an IPv6 host",
			breaks:   "bridge -n a1 link set dev vx10 mcast_flood off; ip -n h1 neigh flush all; ip -n h2 neigh flush all",
			repair:   "bridge -n a1 link set dev vx10 mcast_flood on",
			ping:     "reaches h1 " + linkLocal + "%eth0",
			verdicts: []verdict{fails("a1", "host "+linkLocal+" -c 1", finding.FloodOff, "mcast_flood", "vx10")},
		},
		{
			name:     "no route in the underlay's VRF",
			breaks:   "freeze a1 zebra; ip -n a1 route replace vrf underlay unreachable 192.0.2.2",
			repair:   "ip -n a1 route replace vrf underlay 192.0.2.2 via 198.51.100.2; thaw a1 zebra",
			ping:     "reaches h1 203.0.113.12",
			verdicts: []verdict{fails("a1", host, finding.NoUnderlayRoute, "192.0.2.2")},
		},
	})
}
