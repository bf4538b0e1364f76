package fabric_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

const (
	bridgedFlow = "203.0.113.11 203.0.113.12:5432"
	routedFlow  = "203.0.113.139 203.0.113.82:5432"
)

func TestFlow(t *testing.T) {
	b := newFlowBed(t, false)
	t.Run("healthy", b.testHealthy)
	t.Run("output", b.testOutput)
	t.Run("firewalls", b.testFirewalls)
	t.Run("ports", b.testPorts)
	t.Run("underlay", b.testUnderlay)
	t.Run("neighbours", b.testNeighbors)
	t.Run("predicted", b.testPredicted)
	t.Run("live", b.testLive)
}

func TestFlowFaults(t *testing.T) { newFlowBed(t, false).testAllFaults(t) }

func TestFlowOverIPv6(t *testing.T) { newFlowBed(t, true).testHealthy(t) }

func dropped(code finding.Code, on *testbed.PE, direction finding.Direction, phrases ...string) testbed.FlowVerdict {
	return testbed.FlowVerdict{Finding: code, On: on, Direction: direction, Phrases: phrases}
}

func (b *flowBed) testHealthy(t *testing.T) {
	for name, arguments := range map[string]string{
		"bridged":            "203.0.113.11 203.0.113.12",
		"bridged IPv6":       "2001:db8:a::11 [2001:db8:a::12]:5432",
		"on one PE":          "203.0.113.11 203.0.113.14:53 --proto udp",
		"symmetric":          "203.0.113.139:40000 203.0.113.82:5432",
		"symmetric IPv6":     "2001:db8:a:2::139 2001:db8:a:1::82",
		"asymmetric":         "203.0.113.82 203.0.113.11:5432",
		"routed on one PE":   "203.0.113.11 203.0.113.139 --evi 10",
		"the largest packet": routedFlow + " --size 1500",
		"several flows":      "2001:db8:a::11 [2001:db8:a:1::82]:53 --proto udp --flows 3",
		"from another PE":    bridgedFlow + " --from " + b.pe3.VTEP.String(),
	} {
		b.safely(t, name, func(t *testing.T) { b.pe1.ExpectFlow(t, traced, arguments) })
	}
}

func expectPhrases(t *testing.T, text string, phrases ...string) {
	t.Helper()
	rest := text
	for _, phrase := range phrases {
		var found bool
		if _, rest, found = strings.Cut(rest, phrase); !found {
			t.Fatalf("%q is missing, or out of order, in:\n%s", phrase, text)
		}
	}
}

func (b *flowBed) testOutput(t *testing.T) {
	b.pe2.Break(t, `nft 'table inet tenant { chain c { type filter hook forward priority 0;
		tcp sport 5432 drop comment "<b>no</b>"; }; }'`, "nft delete table inet tenant")
	page := filepath.Join(t.TempDir(), "flow.html")
	text := b.pe1.Text(t, "flow "+routedFlow+" --html "+page).Stdout
	path := []string{
		"forward", "192.0.2.1", "port139", "br30", "route 203.0.113.64/26", "VNI 100", "core", "192.0.2.2", "port82",
		"return", "192.0.2.2", "port82", "inet table tenant, chain c", "tcp sport 5432 drop",
	}
	expectPhrases(t, text, append(path, "FAILED", "firewall-drop", "nft -a list chain inet tenant c")...)
	html, err := os.ReadFile(page)
	labtest.Must(t, err)
	expectPhrases(t, string(html), append(path, "&lt;b&gt;no")...)
	expectPhrases(t, b.pe1.Text(t, "doctor --config "+b.pe1.ConfigFile()).Stdout, "the tracer runs")
	expectPhrases(t, b.pe2.Tracer.Output(), "tracing", "203.0.113.82:5432", "user 0, process", "through 192.0.2.1")

	var all flow.Result
	_, err = b.pe1.TryJSON(&all, "flow "+routedFlow+" --from all")
	labtest.Must(t, err)
	if all.OK || len(all.Findings) == 0 || all.Findings[0].Code != finding.FirewallDrop {
		t.Errorf("from all members: %+v", all)
	}
}

func (b *flowBed) testFirewalls(t *testing.T) {
	firewall := func(t *testing.T, pe *testbed.PE, chains string) {
		pe.Break(t, fmt.Sprintf("nft 'table inet tenant { %s }'", chains), "nft delete table inet tenant")
	}
	const stateful = `chain c { type filter hook forward priority 0; policy drop;
		ct state established accept; ct state new tcp dport 5432 accept; ct state new icmp type echo-request accept; };`
	b.safely(t, "stateful", func(t *testing.T) {
		firewall(t, b.pe1, stateful)
		firewall(t, b.pe2, stateful)
		b.pe1.ExpectFlow(t, traced, routedFlow)
		b.pe1.ExpectFlow(t, traced, routedFlow+" --size 1500")
		b.pe1.ExpectFlow(t, traced, "203.0.113.139 203.0.113.82")
		b.pe1.ExpectFlow(t, dropped(finding.FirewallDrop, b.pe1, finding.Forward, "policy"), "203.0.113.139 203.0.113.82:22")
		for _, pe := range b.PEs {
			if left := pe.Sh(t, "conntrack -L -s 203.0.113.139 2>/dev/null"); left != "" {
				t.Errorf("%s still tracks %s", pe.Name, left)
			}
		}
	})
	b.safely(t, "reset", func(t *testing.T) {
		firewall(t, b.pe2, "chain c { type filter hook forward priority 0; tcp dport 5432 reject with tcp reset; };")
		b.pe1.ExpectFlow(t, dropped(finding.FirewallDrop, b.pe2, finding.Forward, "tcp reset"), routedFlow)
	})
	b.safely(t, "on the tunnel's packet", func(t *testing.T) {
		firewall(t, b.pe2, "chain c { type filter hook input priority 0; udp dport 4789 drop; };")
		b.pe1.ExpectFlow(t, dropped(finding.FirewallDrop, b.pe2, finding.Forward, "4789"), bridgedFlow)
	})
	b.safely(t, "br_netfilter", func(t *testing.T) {
		b.pe2.Break(t, "ip link set br10 type bridge nf_call_iptables 1", "ip link set br10 type bridge nf_call_iptables 0")
		firewall(t, b.pe2, stateful)
		b.pe1.ExpectFlow(t, traced, bridgedFlow)
		b.pe1.ExpectFlow(t, dropped(finding.FirewallDrop, b.pe2, finding.Forward), "203.0.113.11 203.0.113.12:22")
	})
	b.safely(t, "source NAT", func(t *testing.T) {
		firewall(t, b.pe2, `chain c { type nat hook postrouting priority 100; oifname br20 masquerade; };`)
		result := b.pe1.ExpectFlow(t, traced, routedFlow)
		if answer := result.Flows[0].Return.Flow; answer.Destination.Addr() != b.server.Gateway4 {
			t.Errorf("the answer is %s", answer)
		}
	})
	b.safely(t, "destination NAT", func(t *testing.T) {
		firewall(t, b.pe2, `chain c { type nat hook prerouting priority -100;
			ip daddr 203.0.113.100 tcp dport 80 dnat ip to 203.0.113.82:8080; };`)
		result := b.pe1.ExpectFlow(t, testbed.FlowVerdict{Open: true}, "203.0.113.139 203.0.113.100:80")
		if exchange := result.Flows[0]; !exchange.IsDelivered() || exchange.Return.Flow.Source.Port() != 8080 {
			t.Errorf("want the answer from port 8080 delivered: %s", b.pe1.Text(t, "flow 203.0.113.139 203.0.113.100:80"))
		}
	})
}

func (b *flowBed) testPorts(t *testing.T) {
	b.safely(t, "MTU of the sender's", func(t *testing.T) {
		b.pe1.Break(t, "ip link set port11 mtu 1300", "ip link set port11 mtu 1500")
		b.pe3.ExpectFlow(t, dropped(finding.MTUTooSmall, b.pe1, finding.Forward, "port11"), bridgedFlow+" --size 1400")
	})
	b.safely(t, "a mirror to another tenant", func(t *testing.T) {
		b.pe1.Break(t, `tc qdisc add dev port11 ingress
			tc filter add dev port11 ingress protocol ip u32 match u32 0 0 action mirred egress mirror dev port139`,
			"tc qdisc del dev port11 ingress")
		result := b.pe3.ExpectFlow(t, testbed.FlowVerdict{Open: true}, bridgedFlow)
		expectPhrases(t, strings.Join(result.NotChecked, "\n"), "port11 sends to port139")
	})
	for _, state := range []struct{ name, breaks, repair string }{
		{"not forwarding", "bridge link set dev %s state 0", "bridge link set dev %s state 3"},
		{"down", "ip link set %s down", "ip link set %s up"},
	} {
		for _, host := range []*lab.Host{b.near, b.far} {
			t.Run(state.name+"/"+host.Port, func(t *testing.T) {
				pe := b.PEs[host.PE.Index-1]
				t.Cleanup(func() { labtest.Must(t, host.Announce()) })
				pe.Break(t, fmt.Sprintf(state.breaks, host.Port), fmt.Sprintf(state.repair, host.Port))
				testbed.CannotReach(t, b.near, b.far.IPv4)
				b.pe3.ExpectFlow(t, dropped(finding.PortDown, pe, finding.Forward, host.Port), bridgedFlow)
				b.pe3.ExpectFlow(t, dropped(finding.PortDown, pe, finding.Forward, host.Port), "203.0.113.12 203.0.113.11")
			})
		}
	}
}

func (b *flowBed) testUnderlay(t *testing.T) {
	spine := &testbed.PE{PE: &lab.PE{Namespace: b.Spine}}
	b.safely(t, "loss", func(t *testing.T) {
		spine.Break(t, dropUDP("forward", lab.VXLANPort), removeFirewall)
		b.pe1.ExpectFlow(t, dropped(finding.PathBroken, b.pe1, finding.Forward, "core", "192.0.2.2"), bridgedFlow)
	})
	b.safely(t, "some paths", func(t *testing.T) {
		b.pe2.Break(t, `nft 'table inet lab { chain c { type filter hook input priority 0;
			udp dport 4789 numgen inc mod 2 == 0 drop; }; }'`, removeFirewall)
		want := dropped(finding.FirewallDrop, b.pe2, finding.Forward)
		if !b.pe1.ExpectFlow(t, want, bridgedFlow+" --flows 2").Degraded {
			t.Error("want degraded")
		}
	})
	b.safely(t, "MTU", func(t *testing.T) {
		spine.Break(t, "ip link set pe2 mtu 1400", "ip link set pe2 mtu 1600")
		b.pe1.ExpectFlow(t, traced, bridgedFlow+" --size 1300")
		b.pe1.ExpectFlow(t, dropped(finding.MTUTooSmall, b.pe1, finding.Forward), bridgedFlow+" --size 1500")
	})
	b.pe1.Sh(t, "ip route flush cache")
	b.pe2.Sh(t, "ip route flush cache")
	b.safely(t, "MTU of the uplink", func(t *testing.T) {
		b.pe1.Break(t, "ip link set core mtu 1500", "ip link set core mtu 1600")
		b.pe1.ExpectFlow(t, dropped(finding.MTUTooSmall, b.pe1, finding.Forward, "core"), bridgedFlow+" --size 1500")
	})
	b.safely(t, "TTL", func(t *testing.T) {
		b.pe1.Break(t, "ip link set vx10 type vxlan ttl 1", "ip link set vx10 type vxlan ttl 0")
		b.pe1.ExpectFlow(t, dropped(finding.TTLExpired, b.pe1, finding.Forward, "ran out at"), bridgedFlow)
	})
}

func (b *flowBed) testNeighbors(t *testing.T) {
	b.safely(t, "nobody has the address", func(t *testing.T) {
		b.pe1.ExpectFlow(t, dropped(finding.HostNotFound, b.pe1, finding.Forward), "203.0.113.11 203.0.113.40")
		b.pe1.ExpectFlow(t, dropped(finding.NeighborMissing, b.pe2, finding.Forward), "203.0.113.139 203.0.113.90")
	})
	b.safely(t, "a host that the PE has forgotten", func(t *testing.T) {
		b.pe2.Sh(t, "ip neigh del 203.0.113.82 dev br20; bridge fdb del 02:00:00:00:aa:82 dev port82 master")
		b.pe1.ExpectFlow(t, traced, routedFlow)
	})
	t.Run("the gateway does not answer", func(t *testing.T) {
		b.pe1.Break(t, "sysctl -q net.ipv4.conf.br30.arp_ignore=8", "sysctl -q net.ipv4.conf.br30.arp_ignore=0")
		testbed.CannotReach(t, b.client, b.server.IPv4)
		b.pe1.AwaitFlow(t, dropped(finding.ARPOff, b.pe1, finding.Forward, "br30"), routedFlow)
	})
	t.Run("a stale answer", func(t *testing.T) {
		const bind = "ip neigh replace 203.0.113.12 dev br10 extern_learn nud noarp lladdr 02:00:00:00:aa:"
		b.pe1.Break(t, bind+"13", bind+"12")
		testbed.CannotReach(t, b.near, b.far.IPv4)
		b.pe1.ExpectFlow(t, dropped(finding.StaleNeighbor, b.pe1, finding.Forward, "aa:13"), bridgedFlow)
	})
	testbed.Reaches(t, b.near, b.far)
}

func predictedPEs(path flow.Path) []bool {
	var predicted []bool
	for _, passage := range path.Hops {
		predicted = append(predicted, passage.Predicted)
	}
	return predicted
}

func (b *flowBed) testPredicted(t *testing.T) {
	open := testbed.FlowVerdict{Open: true}
	labtest.Must(t, b.pe2.Tracer.Stop())
	defer func() { labtest.Must(t, b.pe2.StartTracer(t.Context())) }()
	b.safely(t, "no tracer", func(t *testing.T) {
		b.pe2.Break(t, "tc qdisc add dev port12 root pfifo limit 0", "tc qdisc del dev port12 root")
		result := b.pe1.ExpectFlow(t, open, bridgedFlow)
		exchange := result.Flows[0]
		got := slices.Concat(predictedPEs(exchange.Forward), predictedPEs(exchange.Return))
		if !slices.Equal(got, []bool{false, true, true, false}) || !exchange.IsDelivered() {
			t.Errorf("predicted: %v", got)
		}
		expectPhrases(t, strings.Join(result.NotChecked, "\n"), "no tracer is running", "port12", "pfifo")
	})
	b.safely(t, "the tables still tell", func(t *testing.T) {
		b.pe2.Break(t, "ip rule add priority 77 from 203.0.113.82 blackhole", "ip rule del priority 77")
		b.pe1.ExpectFlow(t, dropped(finding.PolicyRule, b.pe2, finding.Return, "77"), routedFlow)
	})
	for name, arguments := range map[string]string{
		"on one PE": "203.0.113.11 203.0.113.14", "bridged": bridgedFlow, "routed": routedFlow,
		"from afar": "203.0.113.12 203.0.113.11", "routed from afar": "203.0.113.82 203.0.113.139",
	} {
		b.safely(t, "no agent and no privilege, "+name, func(t *testing.T) {
			cmd := b.pe1.Command(strings.Fields("flow " + arguments)...)
			cmd.Env = []string{}
			cmd.Dir = "/"
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
			outcome, err := b.pe1.Capture(cmd)
			labtest.Must(t, err)
			expectPhrases(t, outcome.String(), "exit status 0", "forward", "192.0.2.1 (predicted)", "return", "(predicted)")
		})
	}
}

func (b *flowBed) testLive(t *testing.T) {
	const ping = "203.0.113.139 203.0.113.82 --live"
	b.safely(t, "no traffic", func(t *testing.T) {
		b.pe3.ExpectFlow(t, dropped(finding.NoTraffic, b.pe1, finding.Forward, "port139"), ping+" --deadline 200ms")
	})
	talking := chatter(t, b.client, b.server)
	b.pe3.ExpectFlow(t, traced, ping)
	t.Run("other traffic does not fit", func(t *testing.T) {
		b.pe3.ExpectFlow(t, dropped(finding.NoTraffic, b.pe1, finding.Forward), routedFlow+" --live --deadline 200ms")
	})
	if lost := talking.stop(); lost > 0 {
		t.Errorf("the tenant lost %d pings", lost)
	}
	t.Run("dropped", func(t *testing.T) {
		chatter(t, b.client, b.server)
		b.pe1.Break(t, `nft 'table inet lab { chain c { type filter hook forward priority 0;
			icmp type echo-reply drop; }; }'`, removeFirewall)
		b.pe3.ExpectFlow(t, dropped(finding.FirewallDrop, b.pe1, finding.Return, "echo-reply"), ping)
	})
}

// A talk is a tenant's pings, one after the other.
type talk struct {
	quit chan struct{}
	lost chan int
}

func chatter(t *testing.T, from, to *lab.Host) *talk {
	k := &talk{quit: make(chan struct{}), lost: make(chan int, 1)}
	go func() {
		lost := 0
		for {
			select {
			case <-k.quit:
				k.lost <- lost
				close(k.lost)
				return
			case <-time.Tick(5 * time.Millisecond):
				if from.Ping(to.IPv4, time.Second) != nil {
					lost++
				}
			}
		}
	}()
	t.Cleanup(func() { k.stop() })
	return k
}

// stop returns how many pings were lost.
func (k *talk) stop() int {
	select {
	case <-k.quit:
	default:
		close(k.quit)
	}
	return <-k.lost
}
