package fabric_test

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// A flowBed is a fleet of three PEs with tracers, all in VNI 10 and in L3VNI 100.
type flowBed struct {
	*testbed.Bed
	bgp           *speaker.Speaker
	pe1, pe2, pe3 *testbed.PE
	// near (11) and beside (14) are in VNI 10 on PE1, far (12) on PE2, and third (13) on PE3.
	near, beside, far, third *lab.Host
	// client (139) is in VNI 30, which only PE1 has, and server (82) in VNI 20, which only PE2 has.
	client, server *lab.Host
}

var traced = testbed.FlowVerdict{}

func newFlowBed(t testing.TB, ipv6 bool) *flowBed {
	t.Helper()
	bed := testbed.New(t, testbed.Options{PEs: 3, VNIs: []uint32{10, 100}, IPv6: ipv6})
	b := &flowBed{Bed: bed, pe1: bed.PEs[0], pe2: bed.PEs[1], pe3: bed.PEs[2]}
	labtest.Must(t, errors.Join(b.pe1.AddVNI(30, ""), b.pe2.AddVNI(20, "")))
	b.near = b.pe1.Host(t, 10, 11)
	b.beside = b.pe1.Host(t, 10, 14)
	b.far = b.pe2.Host(t, 10, 12)
	b.third = b.pe3.Host(t, 10, 13)
	b.client = b.pe1.Host(t, 30, 139)
	b.server = b.pe2.Host(t, 20, 82)

	var routes []speaker.Route
	for _, pe := range b.PEs {
		routes = append(routes, speaker.Flood(pe.PE, 10))
		if ipv6 {
			// The kernel takes a VTEP as an on-link gateway only if just a default route covers it.
			pe.Sh(t, fmt.Sprintf("ip route del 2001:db8::/64; ip route add ::/0 via 2001:db8:c:%d::2", pe.Index))
		}
	}
	for _, host := range b.hosts() {
		routes = append(routes, speaker.Host(host)...)
	}
	for _, host := range []*lab.Host{b.client, b.server} {
		routes = append(routes,
			speaker.Prefix(host.PE, 100, netip.PrefixFrom(host.IPv4, 26)),
			speaker.Prefix(host.PE, 100, netip.PrefixFrom(host.IPv6, 64)))
	}
	b.bgp = b.StartSpeaker(t)
	labtest.Must(t, b.bgp.Publish(routes...))
	b.StartTracing(t)
	testbed.Reaches(t, b.near, b.far)
	testbed.Reaches(t, b.client, b.server)
	b.pe3.AwaitFlow(t, traced, "203.0.113.11 203.0.113.12")
	return b
}

func (b *flowBed) hosts() []*lab.Host {
	return []*lab.Host{b.near, b.beside, b.far, b.third, b.client, b.server}
}

// safely runs a subtest in which no tenant may get a packet, and after which the PEs must be as before.
func (b *flowBed) safely(t *testing.T, name string, f func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		witness := testbed.Watch(t, b.hosts()...)
		before := b.footprint(t)
		t.Cleanup(func() { // It runs after the repairs.
			b.awaitFootprint(t, before)
			witness.ExpectSilence(t)
		})
		f(t)
	})
}

func (b *flowBed) footprint(t testing.TB) string { return b.pe1.Footprint(t) + b.pe2.Footprint(t) }

func (b *flowBed) awaitFootprint(t testing.TB, before string) {
	t.Helper()
	labtest.Eventually(t, func() error {
		if after := b.footprint(t); after != before {
			return fmt.Errorf("the PEs had\n%s\nand now have\n%s", before, after)
		}
		return nil
	})
}
