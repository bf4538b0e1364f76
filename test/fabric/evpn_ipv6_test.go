package fabric_test

import (
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// FRR 8.4 has no IPv6 VTEPs, so the built-in speaker serves the routes.
func TestIPv6Underlay(t *testing.T) {
	t.Parallel()
	labtest.RequireTool(t, "nft")
	b := newSpokenBed(t, testbed.Options{PEs: 2, IPv6: true})

	for _, command := range []string{
		"host 203.0.113.12", "host 2001:db8:a::12", "mac 02:00:00:00:aa:12", "imet 2001:db8::2", "evi 10 --pe 2001:db8::2",
	} {
		if r := b.pe1.Expect(t, testbed.Healthy, command); r.Via != probe.VXLAN || r.Replies[0].From != b.pe2.VTEP {
			t.Errorf("%s went by %s and was answered by %s", command, r.Via, r.Replies[0].From)
		}
		b.pe1.Expect(t, testbed.Healthy, command+" --via udp")
	}
	b.scenario(t, "firewall", func(t *testing.T) {
		b.pe2.Break(t, dropUDP("input", 4789), removeFirewall)
		b.pe1.Await(t, testbed.Silence(finding.TunnelDropped), "host 2001:db8:a::12 -W 500ms")
	})
	b.scenario(t, "neighbour missing", func(t *testing.T) {
		b.pe2.Sh(t, "ip neigh del 2001:db8:a::12 dev br10")
		b.pe1.Await(t, testbed.Remote(4, finding.NeighborMissing), "host 2001:db8:a::12")
	})
	t.Run("flood entry missing", func(t *testing.T) {
		labtest.Must(t, b.pe1.RemoveFlood(10, b.pe2.VTEP))
		b.pe1.Await(t, testbed.Local(finding.NoFloodEntry), "imet 2001:db8::2")
	})
	t.Run("VNI absent", func(t *testing.T) {
		labtest.Must(t, b.pe2.DeleteLink("vx10"))
		b.pe1.Await(t, testbed.Remote(11, finding.UnknownLabel), "host 2001:db8:a::12")
	})
	t.Run("prefixes", func(t *testing.T) {
		routed := newSpokenRoutedBed(t, true)
		routed.pe2.Sh(t, "ip route replace blackhole 203.0.113.192/26; ip route replace blackhole 2001:db8:a:3::/64")
		routed.expectFault(t, testbed.Remote(4, finding.Blackhole))
	})
}
