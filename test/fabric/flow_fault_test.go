package fabric_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// A flowFault stops the packets of one host to another, and none of those that come back.
// Its texts may have $FROM, the sender's address, and $PORT, $SVI and $TUNNEL of the PE that has the fault.
type flowFault struct {
	name           string
	breaks, repair string
	code           finding.Code
	phrases        string
	// atSender and atReceiver say on which PEs it can be.
	atSender, atReceiver bool
	// stopsBoth marks one that stops the other direction too, so that the first packet meets it.
	stopsBoth bool
	// pings is further arguments for the tenant's ping, and options for flow.
	pings, options string
}

func (f flowFault) sending() flowFault {
	f.atSender = true
	return f
}

func (f flowFault) receiving() flowFault {
	f.atReceiver = true
	return f
}

func (f flowFault) bothWays() flowFault {
	f.stopsBoth = true
	return f
}

func (f flowFault) anywhere() flowFault { return f.sending().receiving() }

// filterFault redirects to a device that is down: not every kernel has the action drop.
func filterFault(device, side string) flowFault {
	return flowFault{
		name: side + " filter on " + device, code: finding.FilterDrop, phrases: device + "|" + side + "|priority 7",
		breaks: fmt.Sprintf(`tc qdisc add dev %s clsact
			tc filter add dev %[1]s %s prio 7 protocol ip u32 match ip src $FROM action mirred egress redirect dev sink`,
			device, side),
		repair: fmt.Sprintf("tc qdisc del dev %s clsact", device),
	}
}

func queueFault(device string) flowFault {
	return flowFault{
		name: "queue on " + device, code: finding.QueueDrop, phrases: device + "|pfifo",
		breaks: fmt.Sprintf("tc qdisc add dev %s root pfifo limit 0", device),
		repair: fmt.Sprintf("tc qdisc del dev %s root", device),
	}
}

func ruleFault(family, hook, verdict string) flowFault {
	return flowFault{
		name: strings.Join([]string{family, hook, verdict}, " "), code: finding.FirewallDrop,
		phrases: family + " table tenant, chain deny|handle|ip saddr $FROM " + verdict,
		breaks: fmt.Sprintf(`nft 'table %s tenant {
			chain deny { ip saddr $FROM %s; }
			chain base { type filter hook %s priority 0; jump deny; }; }'`, family, verdict, hook),
		repair: fmt.Sprintf("nft delete table %s tenant", family),
	}
}

func mtuFault(device string) flowFault {
	return flowFault{
		name: "MTU of " + device, code: finding.MTUTooSmall, phrases: device + "|1300",
		breaks: fmt.Sprintf("ip link set %s mtu 1300", device),
		repair: fmt.Sprintf("ip link set %s mtu 1500", device),
		pings:  "-M do -s 1372", options: "--size 1400",
	}
}

func commonFaults() []flowFault {
	return []flowFault{
		filterFault("$PORT", "ingress").sending(),
		filterFault("$PORT", "egress").receiving(),
		filterFault("$TUNNEL", "egress").sending(),
		filterFault("$TUNNEL", "ingress").receiving(),
		queueFault("$PORT").receiving(),
		queueFault("$TUNNEL").sending(),
		ruleFault("bridge", "prerouting", "drop").anywhere(),
		ruleFault("netdev", "ingress device $PORT", "drop").sending(),
		ruleFault("netdev", "egress device $PORT", "drop").receiving(),
		{
			name: "tunnel TTL", code: finding.TTLExpired, phrases: "$TUNNEL|TTL of 1", atSender: true,
			breaks: "ip link set $TUNNEL type vxlan ttl 1", repair: "ip link set $TUNNEL type vxlan ttl 0",
		},
	}
}

func bridgedFaults() []flowFault {
	return append(commonFaults(),
		ruleFault("bridge", "forward", "drop").anywhere(),
		mtuFault("$PORT").receiving().bothWays(),
		mtuFault("$TUNNEL").sending(),
	)
}

func routedFaults() []flowFault {
	return append(commonFaults(),
		filterFault("$SVI", "ingress").sending(),
		filterFault("$SVI", "egress").receiving(),
		queueFault("$SVI").receiving(),
		mtuFault("$SVI").receiving(),
		ruleFault("ip", "forward", "drop").anywhere(),
		ruleFault("inet", "forward", "reject").anywhere(),
		flowFault{
			name: "iptables", code: finding.FirewallDrop, phrases: "ip table filter, chain FORWARD|$FROM",
			breaks: "iptables-nft -A FORWARD -s $FROM -j DROP", repair: "nft delete table ip filter",
		}.anywhere(),
		flowFault{
			name: "policy rule", code: finding.PolicyRule, phrases: "77",
			breaks: "ip rule add priority 77 from $FROM prohibit", repair: "ip rule del priority 77",
		}.anywhere(),
		flowFault{
			name: "forwarding off", code: finding.ForwardingOff, phrases: "$SVI",
			breaks: "sysctl -q net.ipv4.conf.$SVI.forwarding=0", repair: "sysctl -q net.ipv4.conf.$SVI.forwarding=1",
		}.sending(),
	)
}

// A conversation is that of two hosts, over the tunnel of a VNI.
type conversation struct {
	source, destination *lab.Host
	vni                 uint32
}

func (b *flowBed) testFaults(t *testing.T, c conversation, faults []flowFault) {
	for _, f := range faults {
		for direction, hosts := range map[finding.Direction][2]*lab.Host{
			finding.Forward: {c.source, c.destination}, finding.Return: {c.destination, c.source},
		} {
			for i, applies := range []bool{f.atSender, f.atReceiver} {
				if applies {
					name := fmt.Sprintf("%s/%s/%s", strings.ReplaceAll(f.name, "$", ""), direction, hosts[i].PE.Name)
					t.Run(name, func(t *testing.T) { b.testFault(t, c, f, direction, hosts[0], hosts[i]) })
				}
			}
		}
	}
}

// testFault makes a fault on the PE of a host, for the packets of a sender.
func (b *flowBed) testFault(t *testing.T, c conversation, f flowFault, way finding.Direction, sender, at *lab.Host) {
	fill := strings.NewReplacer(
		"$FROM", sender.IPv4.String(), "$PORT", at.Port, "$SVI", lab.Bridge(at.VNI), "$TUNNEL", lab.Tunnel(c.vni)).Replace
	pe := b.PEs[at.PE.Index-1]
	if f.stopsBoth {
		way = finding.Forward
	}
	want := testbed.FlowVerdict{Finding: f.code, On: pe, Direction: way, Phrases: strings.Split(fill(f.phrases), "|")}
	testbed.Reaches(t, c.source, c.destination)
	pe.Break(t, fill(f.breaks), fill(f.repair))

	witness := testbed.Watch(t, b.hosts()...)
	b.pe3.ExpectFlow(t, want, fmt.Sprintf("%s %s:5432 %s", c.source.IPv4, c.destination.IPv4, f.options))
	witness.ExpectSilence(t)

	receiver := c.destination
	if sender == c.destination {
		receiver = c.source
	}
	ping := fmt.Sprintf("ip route flush cache; ping -q -c 1 -W 0.05 %s %s", f.pings, receiver.IPv4)
	if _, err := sender.Shell(ping); err == nil {
		t.Error("the tenant's ping still works")
	}
}

func (b *flowBed) testAllFaults(t *testing.T) {
	labtest.RequireTool(t, "ping", "iptables-nft")
	for _, pe := range b.PEs {
		pe.Break(t, "ip link add sink type veth", "ip link del sink")
	}
	t.Run("bridged", func(t *testing.T) { b.testFaults(t, conversation{b.near, b.far, 10}, bridgedFaults()) })
	t.Run("routed", func(t *testing.T) { b.testFaults(t, conversation{b.client, b.server, 100}, routedFaults()) })
}
