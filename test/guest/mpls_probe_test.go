package guest_test

import (
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

func (d *diamond) arrivals(t *testing.T) {
	d.pe1.Await(t, testbed.Healthy, "ldp 192.0.2.5"+patient) // nothing has resolved the neighbour yet
	for _, command := range []string{
		"ldp 192.0.2.50/32", "ldp 192.0.2.5 --explicit-null --router-alert", "ldp 2001:db8::5", "sr 192.0.2.51", "generic 192.0.2.51",
		"ldp 192.0.2.5 --nexthop 198.51.100.2 --label 110,200", "vpn 203.0.113.34 --label 100,500 --nexthop 198.51.100.2",
		"vpn 203.0.113.16/28 --pe 192.0.2.5 --label 102,501 --over sr:192.0.2.51", "vpn 2001:db8:a:2::2 --pe 192.0.2.5 --label 500",
	} {
		d.pe1.Expect(t, testbed.Healthy, command+patient)
	}
	if m := d.pe1.Expect(t, testbed.Healthy, "rsvp 192.0.2.5 --tunnel-id 7"+patient).Matches[0]; !strings.Contains(m.FEC, "lsp-id=3") {
		t.Errorf("the wildcards resolved to %s, want LSP 3", m.FEC)
	}
	awaitBlame(t, d.pe1, "rsvp 192.0.2.5 --tunnel-id 7 --lsp-id 4 --label 107", 4, finding.NotInRIB, d.pe2)
	awaitBlame(t, d.pe1, "vpn 203.0.113.34 --pe 192.0.2.5 --label 102,500 --over ldp:192.0.2.51", 10, finding.LabelMismatch, d.pe2)
	d.pe1.Expect(t, testbed.Verdict{OK: true, ReturnCode: 36}, "nil 192.0.2.5 --label 110,200"+patient)
	awaitBlame(t, d.pe1, "nil 192.0.2.5 --label 110", 10, finding.LabelMismatch, d.p2)
	awaitBlame(t, d.pe1, "sr 198.51.100.18 --adjacency 198.51.100.17 --label 100", 35, finding.WrongInterface, d.pe2)
	d.pe1.Break(t, "ip route replace 192.0.2.5 encap mpls 100 ttl 2"+viaP1, "ip route replace 192.0.2.5 encap mpls 100"+viaP1)
	expectNote(t, d.pe1.Expect(t, testbed.Healthy, "ldp 192.0.2.5"+patient).Notes, "--ttl 2")
	awaitBlame(t, d.pe1, "ldp 192.0.2.5 --ttl 2", 8, finding.NotEgress, d.p2)
}

func (d *diamond) traces(t *testing.T) {
	for command, hops := range map[string]string{
		"ldp 192.0.2.50":                straight,
		"ldp 192.0.2.5 --explicit-null": straight,
		"rsvp 192.0.2.5":                straight,
		"nil 192.0.2.5 --label 110,200": "p1:8 p2:8 pe2:36",
		"nil 192.0.2.5 --label 111,100": "p1:8 p2:8 pe2:36",
		"generic 192.0.2.54":            "p3:8 p1:8 pe2:3", // the tunnel's label hides p2
	} {
		expectHealthyTrace(t, d.Bed, command, hops)
	}
	t.Run("past a silent hop", func(t *testing.T) {
		silence(t, d.p2)
		expectHealthyTrace(t, d.Bed, "ldp 192.0.2.5"+hasty, "p1:8 * pe2:3")
	})
}

// silence stops a router's agent until the test ends.
func silence(t *testing.T, router *testbed.PE) {
	t.Helper()
	labtest.Must(t, router.Agent.Signal(syscall.SIGSTOP))
	t.Cleanup(func() { labtest.Must(t, router.Agent.Signal(syscall.SIGCONT)) })
}

func (d *diamond) multipath(t *testing.T) {
	const split = "ldp 192.0.2.52"
	both := func(viaP3 string) string {
		return "p1:8 " + viaP3 + " p2:8 pe2:3 or p1:8 p2:8 pe2:3 " + viaP3
	}
	expectHealthyTrace(t, d.Bed, split+" --multipath", both("p3:8 pe2:3"))
	expectHealthyTrace(t, d.Bed, "ldp 2001:db8::5 --multipath", both("p3:8 pe2:3"))
	expectHealthyTrace(t, d.Bed, "generic 192.0.2.53 --multipath --scope data", "p1:8 p2:8 pe2:3 p3:8 pe2:3")
	for _, flows := range []string{" -c 8", " -c 2 --flows 8"} { // pe2 has a default route, which no request may take
		if r := d.pe1.Expect(t, testbed.Healthy, "ldp 2001:db8::5 -i 0.05"+flows+patient); len(r.Replies) != r.Sent {
			t.Errorf("%s: %d replies to %d requests", flows, len(r.Replies), r.Sent)
		}
	}
	if tree := d.pe1.Text(t, "trace "+split+" --multipath"+patient).Stdout; !strings.Contains(tree, "├─ ") || strings.Count(tree, "code=3") != 2 {
		t.Errorf("want a tree with two ends:\n%s", tree)
	}
	t.Run("one branch is broken", func(t *testing.T) {
		misroute(t, d.p3, 303, p3ToPE2, "")
		expectTraceBlames(t, d.Bed, split+" --multipath", both("p3:11"), finding.UnknownLabel, d.p3)
		// The label is bound, so the cause is that it was not installed.
		uninstalled := testbed.Verdict{Finding: finding.NotInFIB, Where: finding.Remote, Then: finding.UnknownLabel}
		d.pe1.Expect(t, uninstalled, split+" -c 5 -i 0.01"+patient)
		flows := d.pe1.Expect(t, uninstalled, split+" --flows 16"+patient).Flows
		if failed := len(slices.DeleteFunc(flows, func(f probe.Flow) bool { return f.Failed == 0 })); failed == 0 || failed == 16 {
			t.Errorf("%d of 16 flows fail, want some", failed)
		}
	})
	t.Run("one first hop is broken", func(t *testing.T) {
		misroute(t, d.p3, 304, p3ToPE2, "")
		d.pe1.Await(t, testbed.Remote(0, finding.UnknownLabel), "ldp 192.0.2.53 -c 2 -i 0.01"+patient)
	})
}

func (d *diamond) falseSuccesses(t *testing.T) {
	t.Run("a label leads to another CE than the route", func(t *testing.T) {
		awaitTraffic(t, d.pe1.Namespace, "203.0.113.18")
		misroute(t, d.pe2, 501, "via inet 203.0.113.18 dev ce1", "via inet 203.0.113.34 dev ce2")
		expectNoTraffic(t, d.pe1.Namespace, "203.0.113.18")
		awaitBlame(t, d.pe1, "vpn 203.0.113.16/28 --pe 192.0.2.5 --label 501", 10, finding.LabelMismatch, d.pe2)
	})
	t.Run("the egress filters labelled packets", func(t *testing.T) {
		awaitTraffic(t, d.pe1.Namespace, "203.0.113.18")
		drop, repair := dropAtIngress("mpls_uc", "p2", "p3")
		d.pe2.Break(t, drop, repair)
		expectNoTraffic(t, d.pe1.Namespace, "203.0.113.18")
		d.pe1.Await(t, testbed.Silence(finding.PathBroken), "vpn 203.0.113.16/28 --pe 192.0.2.5 --label 501"+hasty)
	})
	t.Run("the egress has the label but not the address", func(t *testing.T) {
		awaitTraffic(t, d.pe1.Namespace, "192.0.2.51")
		d.pe2.Break(t, "ip address del 192.0.2.51/32 dev lo", "ip address add 192.0.2.51/32 dev lo")
		expectNoTraffic(t, d.pe1.Namespace, "192.0.2.51")
		awaitBlame(t, d.pe1, "sr 192.0.2.51", 4, finding.NotInFIB, d.pe2)
	})
	t.Run("the explicit null is of the other IP version", func(t *testing.T) {
		d.pe1.Break(t, "ip route replace 2001:db8::5 encap mpls 306 via 2001:db8:c:5::2", "ip route replace 2001:db8::5 encap mpls 106 via 2001:db8:c::2")
		awaitTraffic(t, d.pe1.Namespace, "2001:db8::5")
		misroute(t, d.p3, 306, "as 2 via inet6 2001:db8:c:4::2", "as 0 via inet6 2001:db8:c:4::2")
		expectNoTraffic(t, d.pe1.Namespace, "2001:db8::5")
		awaitBlame(t, d.pe1, "ldp 2001:db8::5", 10, finding.LabelMismatch, d.pe2)
	})
	t.Run("the LSP ends at the egress of a default route", func(t *testing.T) {
		misroute(t, d.p1, 101, "as 201"+viaP2, viaP3)
		expectNoTraffic(t, d.pe1.Namespace, "192.0.2.50")
		awaitBlame(t, d.pe1, "ldp 192.0.2.50", 4, finding.NotInRIB, d.p3)
	})
	t.Run("a router claims to be the egress for its neighbour", func(t *testing.T) {
		d.p3.Break(t, "ip route add 192.0.2.1/32 via 198.51.100.21", "ip route del 192.0.2.1/32")
		// All that the ingress knows is that its route has no label, and the next hop shows that it needs one.
		unlabelled := testbed.Verdict{ReturnCode: 4, Finding: finding.NotInFIB, Where: finding.Local, Then: finding.NotEgress}
		d.pe2.Await(t, unlabelled, "ldp 192.0.2.1"+patient)
	})
	t.Run("a tunnel is switched into another", func(t *testing.T) {
		misroute(t, d.p2, 207, "as 507"+p2ToPE2, "as 508"+p2ToPE2)
		awaitBlame(t, d.pe1, "rsvp 192.0.2.5", 10, finding.LabelMismatch, d.pe2)
	})
	t.Run("the LSP ends in a VRF", func(t *testing.T) {
		misroute(t, d.pe2, 502, "dev lo", "dev red")
		awaitBlame(t, d.pe1, "nil 192.0.2.51", 10, finding.LabelMismatch, d.pe2)
		awaitBlame(t, d.pe1, "sr 192.0.2.51", 10, finding.LabelMismatch, d.pe2)
	})
	t.Run("the route takes another protocol's labels", func(t *testing.T) {
		awaitBlame(t, d.pe1, "ldp 192.0.2.51", 11, finding.UnknownLabel, d.p1)
	})
	t.Run("the label below needs input on lo", func(t *testing.T) {
		d.pe2.Break(t, "echo 0 >/proc/sys/net/mpls/conf/lo/input", "echo 1 >/proc/sys/net/mpls/conf/lo/input")
		awaitBlame(t, d.pe1, "vpn 203.0.113.34 --pe 192.0.2.5 --label 101,500", 11, finding.MPLSInputOff, d.pe2)
	})
}

func (d *diamond) silences(t *testing.T) {
	t.Run("the transport ends early", func(t *testing.T) {
		const command = "vpn 203.0.113.34 --pe 192.0.2.5 --label 110,200"
		awaitBlame(t, d.pe1, command, 8, finding.NotEgress, d.p2)
		expectTraceBlames(t, d.Bed, command, "p1:8 p2:8", finding.NotEgress, d.p2)
	})
	t.Run("the route has lost its label", func(t *testing.T) {
		d.pe1.Break(t, "ip route replace 192.0.2.5 via 198.51.100.2", "ip route replace 192.0.2.5 encap mpls 100"+viaP1)
		d.pe1.Await(t, testbed.Verdict{ReturnCode: 10, Finding: finding.NotInFIB, Where: explain.Local}, "ldp 192.0.2.5"+patient)
	})
	t.Run("a next hop is dead", func(t *testing.T) {
		d.p2.Break(t, "ip link add gone up type dummy; ip -M route replace 200 via inet 198.51.100.14 dev gone; ip link set gone down",
			"ip -M route replace 200"+p2ToPE2+"; ip link del gone")
		awaitBlame(t, d.pe1, "ldp 192.0.2.5", 9, finding.PortDown, d.p2)
	})
	t.Run("a link loses everything", func(t *testing.T) {
		d.p1.Break(t, "ip neigh replace 198.51.100.6 dev p2 lladdr 02:00:00:00:00:99", "ip neigh del 198.51.100.6 dev p2")
		expectTraceBlames(t, d.Bed, "ldp 192.0.2.5"+hasty, "p1:8 * * *", finding.PathBroken, d.p1)
	})
	t.Run("the first hop does not answer ARP", func(t *testing.T) {
		d.pe1.Break(t, "ip route add 198.51.100.99 dev p1", "ip route del 198.51.100.99")
		d.pe1.Await(t, testbed.Local(finding.NeighborMissing), "ldp 192.0.2.5 --label 100 --nexthop 198.51.100.99"+hasty)
	})
	t.Run("the labels loop", func(t *testing.T) {
		misroute(t, d.p2, 200, p2ToPE2, "as 100 via inet 198.51.100.5")
		trace := awaitTrace(t, d.Bed, "ldp 192.0.2.5 --max-hops 4", "p1:8 p2:8 p1:8 p2:8")
		if trace.OK || trace.Findings[0].Code != finding.PathBroken {
			t.Errorf("want a broken path: %+v", trace.Findings)
		}
	})
}
