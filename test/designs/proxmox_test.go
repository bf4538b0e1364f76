package designs_test

import (
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

func TestProxmox(t *testing.T) {
	const (
		pingV2 = "reaches v1 203.0.113.12"
		hostV2 = "host 203.0.113.12 -c 1 -W 1"
		hostV3 = "host 203.0.113.73 -c 1 -W 1"
	)
	up(t, "proxmox")
	t.Run("healthy", func(t *testing.T) {
		expect(t, clean("p1", "198.51.100.2 10000", "198.51.100.2 11000", "198.51.100.2 12000",
			"198.51.100.3 10000", "198.51.100.3 11000", "198.51.100.3 12000")...)
		expect(t, clean("p2")...)
		expect(t, clean("p3")...)
		expect(t, passes("p1", hostV2), passes("p2", hostV3), passes("p1", "prefix 192.0.2.200 -c 1"))
		expect(t, passes("p1", "audit --from all"), traces("p3", "203.0.113.11 203.0.113.12:5432"),
			traces("p3", "203.0.113.12 203.0.113.73"), traces("p1", "203.0.113.11 192.0.2.200:443"))
	})
	try(t, []fault{
		{
			name:     "a tap down behind a firewall bridge",
			breaks:   "ip -n p2 link set tap112i0 down",
			repair:   "ip -n p2 link set tap112i0 up",
			ping:     pingV2,
			verdicts: []verdict{fails("p1", hostV2, finding.PortDown, "tap112i0")},
		},
		{
			name:     "a rule in a firewall bridge",
			breaks:   "on p2 nft 'table bridge fault { chain c { type filter hook forward priority filter; oifname tap112i0 drop; }; }'",
			repair:   "on p2 nft delete table bridge fault",
			ping:     pingV2,
			verdicts: []verdict{fails("p1", "flow 203.0.113.11 203.0.113.12", finding.FirewallDrop, "tap112i0")},
		},
		{
			name:     "the far SVI outside its VRF",
			breaks:   "ip -n p1 link set vnet2 nomaster",
			repair:   "ip -n p1 link set vnet2 master vrf_z1",
			ping:     "reaches v2 203.0.113.73",
			verdicts: []verdict{degrades("p2", hostV3, finding.WrongVRF, "vnet2", "vrf_z1")},
		},
		{
			name:     "an exit node without a default route",
			breaks:   "for n in p2 p3; do ip -n $n route del default; done",
			repair:   "for n in p2 p3; do ip -n $n route add default via 198.51.100.254; done",
			ping:     "reaches v1 192.0.2.200",
			verdicts: []verdict{fails("p1", "prefix 192.0.2.200 -c 1", finding.NotInFIB)},
		},
		{
			name:     "another UDP port",
			breaks:   "set_port 8472",
			repair:   "set_port 4789",
			ping:     pingV2,
			verdicts: []verdict{fails("p1", hostV2, finding.TunnelDropped, "8472", "4789")},
		},
	})
}
