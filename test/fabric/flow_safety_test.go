package fabric_test

import (
	"fmt"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

func TestFlowSafety(t *testing.T) {
	b := newFlowBed(t, false)
	b.safely(t, "flood", b.testFlood)
	b.safely(t, "flood to a PE that is not armed", b.testUnarmedPE)
	b.safely(t, "oversize", b.testOversize)
	b.safely(t, "nothing is learned", b.testNothingLearned)
	b.safely(t, "concurrent", b.testConcurrent)
	b.safely(t, "limit", b.testLimit)
	b.safely(t, "no privilege", b.testTracerLacks)
	t.Run("a queue that passes", b.testShapedPort)
	t.Run("tenants", b.testTenantsUnharmed)
	t.Run("killed", b.testKilled)
}

// testFlood has both PEs flood the packet, to their other ports and to PE3.
func (b *flowBed) testFlood(t *testing.T) {
	t.Cleanup(func() { labtest.Must(t, b.pe1.InstallMAC(10, b.far.MAC, b.pe2.VTEP)) })
	b.pe1.Sh(t, "for owner in master self; do bridge fdb del 02:00:00:00:aa:12 dev vx10 $owner; done")
	b.pe1.ExpectFlow(t, traced, bridgedFlow)

	t.Cleanup(func() { labtest.Must(t, b.pe2.InstallMAC(10, b.near.MAC, b.pe1.VTEP)) })
	b.pe2.Sh(t, "for owner in master self; do bridge fdb del 02:00:00:00:aa:11 dev vx10 $owner; done")
	t.Cleanup(func() { labtest.Must(t, b.pe2.InstallFlood(10, b.pe1.VTEP)) })
	labtest.Must(t, b.pe2.RemoveFlood(10, b.pe1.VTEP))
	b.pe1.ExpectFlow(t, dropped(finding.NoFloodEntry, b.pe2, finding.Return), bridgedFlow)
}

// testUnarmedPE has the underlay take the packet to another PE than the one that is armed for it, as to a twin.
func (b *flowBed) testUnarmedPE(t *testing.T) {
	spine := &testbed.PE{PE: &lab.PE{Namespace: b.Spine}}
	spine.Break(t, `nft 'table ip lab { chain c { type nat hook prerouting priority 0;
		ip daddr 192.0.2.2 udp dport 4789 dnat to 192.0.2.3; }; }'`, "nft delete table ip lab; conntrack -F 2>/dev/null")
	b.pe1.ExpectFlow(t, dropped(finding.PathBroken, b.pe1, finding.Forward), bridgedFlow)
}

func (b *flowBed) testOversize(t *testing.T) {
	b.pe2.Break(t, "ip link set br20 mtu 1300", "ip link set br20 mtu 1500")
	for _, arguments := range []string{routedFlow, "2001:db8:a:2::139 2001:db8:a:1::82"} {
		b.pe1.ExpectFlow(t, dropped(finding.MTUTooSmall, b.pe2, finding.Forward, "br20"), arguments+" --size 1400")
	}
	b.pe1.Break(t, "ip link set core mtu 1400", "ip link set core mtu 1600")
	for _, arguments := range []string{bridgedFlow, routedFlow, "2001:db8:a::11 2001:db8:a::12"} {
		b.pe1.ExpectFlow(t, dropped(finding.MTUTooSmall, b.pe1, finding.Forward), arguments+" --size 1500")
	}
}

func (b *flowBed) testNothingLearned(t *testing.T) {
	const tables = "bridge fdb show | sort; ip -4 neigh show nud all | cut -d ' ' -f 1-5 | sort"
	before := b.pe1.Sh(t, tables) + b.pe2.Sh(t, tables)
	b.pe1.ExpectFlow(t, traced, bridgedFlow)
	b.pe1.ExpectFlow(t, traced, routedFlow)
	if after := b.pe1.Sh(t, tables) + b.pe2.Sh(t, tables); after != before {
		t.Errorf("the PEs had\n%s\nand now have\n%s", before, after)
	}
}

func (b *flowBed) testConcurrent(t *testing.T) {
	b.pe2.Break(t, `nft 'table bridge lab { chain c { type filter hook forward priority 0;
		tcp dport { 1001, 1003, 1005 } drop; }; }'`, "nft delete table bridge lab")
	var traces sync.WaitGroup
	for i := range 6 {
		traces.Go(func() {
			want := traced
			if i%2 == 1 {
				want = dropped(finding.FirewallDrop, b.pe2, finding.Forward)
			}
			if _, err := b.PEs[i%3].TryFlow(want, fmt.Sprint("203.0.113.11 203.0.113.12:", 1000+i)); err != nil {
				t.Error(err)
			}
		})
	}
	traces.Wait()
}

func (b *flowBed) testLimit(t *testing.T) {
	const asked = "flow asked for"
	before := strings.Count(b.pe3.Agent.Output(), asked)
	for range flow.MaxTraces {
		waiting, err := b.pe3.Start(b.pe3.Command(strings.Fields("flow " + bridgedFlow + " --live --deadline 1m")...))
		labtest.Must(t, err)
		defer waiting.Kill()
	}
	labtest.Eventually(t, func() error {
		if running := strings.Count(b.pe3.Agent.Output(), asked) - before; running < flow.MaxTraces {
			return fmt.Errorf("%d traces are running", running)
		}
		return nil
	})
	expectPhrases(t, b.pe3.Text(t, "flow "+bridgedFlow).String(), "exit status 2", "limit")
}

func (b *flowBed) testTracerLacks(t *testing.T) {
	labtest.RequireTool(t, "setpriv")
	labtest.Must(t, b.pe2.Tracer.Stop())
	defer func() { labtest.Must(t, b.pe2.StartTracer(t.Context())) }()
	tracer := b.pe2.Command("tracer", "--config", b.pe2.ConfigFile())
	tracer.Args = append([]string{"setpriv", "--bounding-set=-net_admin"}, tracer.Args...)
	tracer.Path = "/usr/bin/setpriv"
	weak, err := b.pe2.Start(tracer)
	labtest.Must(t, err)
	defer weak.Kill()
	labtest.Must(t, weak.AwaitSocket(t.Context(), b.pe2.TracerSocket()))

	result := b.pe1.ExpectFlow(t, testbed.FlowVerdict{Open: true}, bridgedFlow)
	expectPhrases(t, strings.Join(result.NotChecked, "\n"), "192.0.2.2", "CAP_NET_ADMIN")
	expectPhrases(t, b.pe2.Text(t, "doctor --config "+b.pe2.ConfigFile()).Stdout, "can only predict", "CAP_NET_ADMIN")
}

// testShapedPort holds the one case in which a frame is on a tenant's wire: it is for no host there.
func (b *flowBed) testShapedPort(t *testing.T) {
	b.pe2.Break(t, "tc qdisc add dev port12 root pfifo", "tc qdisc del dev port12 root")
	witness := testbed.Watch(t, b.hosts()...)
	b.pe1.ExpectFlow(t, traced, bridgedFlow)
	for _, seen := range witness.Take() {
		if !seen.ForOthers || seen.Host != b.far {
			t.Errorf("%s got %s", seen.Host.Name, seen.Flow)
		}
	}
}

func (b *flowBed) testTenantsUnharmed(t *testing.T) {
	monitor, err := b.pe2.Start(exec.Command("nft", "monitor", "trace"))
	labtest.Must(t, err)
	defer monitor.Kill()
	talking := chatter(t, b.near, b.far)
	for range 3 {
		b.pe1.ExpectFlow(t, traced, "203.0.113.11 203.0.113.12")
	}
	if lost := talking.stop(); lost > 0 {
		t.Errorf("the tenant lost %d pings", lost)
	}
	// The tenant's pings have 28 octets.
	if traces := monitor.Output(); !strings.Contains(traces, "ip length 56") || strings.Contains(traces, "ip length 28") {
		t.Errorf("want only the made packets traced:\n%.3000s", traces)
	}
}

// testKilled ends a tracer or an agent at each stage of a trace: as the PEs are armed for the packet, as
// its tap appears, and as they are armed for the answer.
func (b *flowBed) testKilled(t *testing.T) {
	for _, pe := range []*testbed.PE{b.pe1, b.pe2} {
		for _, victim := range []string{"tracer", "agent"} {
			for stage, reached := range b.stages() {
				b.safely(t, strings.Join([]string{pe.Name, victim, stage}, " "), func(t *testing.T) {
					b.killAt(t, pe, victim, reached())
				})
			}
		}
	}
	b.pe3.AwaitFlow(t, traced, bridgedFlow)
}

// stages gives for each stage a function to call before the trace, whose result tells that the stage is reached.
func (b *flowBed) stages() map[string]func() func() bool {
	armed := func(times int) func() func() bool {
		return func() func() bool {
			count := func() int { return strings.Count(b.pe2.Tracer.Output(), "msg=tracing") }
			before := count()
			return func() bool { return count() >= before+times }
		}
	}
	hasTap := func() bool { return b.pe1.WithLink("lsp-ping0", func(netlink.Link) error { return nil }) == nil }
	return map[string]func() func() bool{
		"armed": armed(1), "sending": func() func() bool { return hasTap }, "answering": armed(2),
	}
}

func (b *flowBed) killAt(t *testing.T, pe *testbed.PE, victim string, reached func() bool) {
	command, err := b.pe3.Start(b.pe3.Command(strings.Fields("flow " + bridgedFlow)...))
	labtest.Must(t, err)
	for !reached() && !command.Exited() {
		time.Sleep(100 * time.Microsecond)
	}
	if victim == "tracer" {
		pe.Tracer.Kill()
		defer func() { labtest.Must(t, pe.StartTracer(t.Context())) }()
	} else {
		pe.Agent.Kill()
		defer func() {
			labtest.Must(t, b.StartTracingAgent(t, pe))
			b.pe3.AwaitFlow(t, traced, bridgedFlow)
		}()
	}
	if err := command.Wait(); err != nil {
		t.Errorf("the network is blamed: %v\n%s", err, command.Output())
	}
}
