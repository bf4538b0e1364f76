package designs_test

import (
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
)

func TestMultihoming(t *testing.T) {
	const (
		pingH3 = "reaches h1 203.0.113.73"
		hostM  = "host 203.0.113.12 -c 1 -W 1"
		hostH3 = "host 203.0.113.73 -c 1 -W 1"
	)
	up(t, "multihoming")
	t.Run("healthy", func(t *testing.T) {
		expect(t, clean("l1", "192.0.2.2 10", "192.0.2.2 20", "192.0.2.3 10", "192.0.2.3 20")...)
		expect(t, clean("l2")...)
		expect(t, clean("l3")...)
		expect(t, passes("l1", hostM), passes("l1", hostH3), passes("l2", hostH3), passes("l3", "host 203.0.113.11 -c 1"))
		expect(t, passes("l1", "audit --from all"),
			traces("l1", "203.0.113.11 203.0.113.12:5432"), traces("l1", "203.0.113.12 203.0.113.73"))
	})
	try(t, []fault{
		{
			name:     "forwarding off on the ingress leaf",
			breaks:   "on l1 sysctl -qw net.ipv4.conf.vlan10{,-v0}.forwarding=0",
			repair:   "on l1 sysctl -qw net.ipv4.conf.vlan10{,-v0}.forwarding=1",
			ping:     pingH3,
			verdicts: []verdict{fails("l1", hostH3, finding.ForwardingOff, "vlan10")},
		},
		{
			name:     "the far SVI down on the ingress leaf",
			breaks:   "ip -n l1 link set vlan20 down",
			repair:   "ip -n l1 link set vlan20 up",
			ping:     pingH3,
			verdicts: []verdict{fails("l1", "audit", finding.EVIDown, "vlan20")},
		},
		{
			name:     "one dead leg that BGP has not heard of",
			breaks:   "freeze l3 zebra; ip -n l3 link set swp1 down",
			repair:   "ip -n l3 link set swp1 up; thaw l3 zebra",
			verdicts: []verdict{degrades("l1", hostM, finding.PortDown, "bond1")},
		},
	})
}
