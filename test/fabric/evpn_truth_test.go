package fabric_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// A tenantFault is scripts that cut the near host off from the far one while
// BGP stays as it is, and the cause that a probe must then name.
type tenantFault struct {
	name                     string
	sender, spine, responder string
	want                     finding.Code
}

func (f tenantFault) apply(t *testing.T, bed *testbed.Bed, near *lab.Host, to netip.Addr) {
	t.Helper()
	for ns, script := range map[*lab.Namespace]string{bed.PEs[0].Namespace: f.sender, bed.Spine: f.spine, bed.PEs[1].Namespace: f.responder} {
		if script != "" {
			labtest.Shell(t, ns, script)
		}
	}
	testbed.CannotReach(t, near, to)
}

const (
	farMAC = "02:00:00:00:aa:12"
	// keepFarMAC stops the responder's bridge from flushing the entry.
	keepFarMAC = "bridge fdb replace " + farMAC + " dev port12 master static; "
	// senderEntries fills a new vx10 on PE1.
	senderEntries = `; bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.2
		bridge fdb add ` + farMAC + ` dev vx10 dst 192.0.2.2; bridge fdb add ` + farMAC + ` dev vx10 master static`
	responderEntries = "; bridge fdb append 00:00:00:00:00:00 dev vx10 dst 192.0.2.1"
	newTunnel        = "ip link del vx10; ip link add vx10 up master br10 type vxlan id 10 nolearning "
	sparePort        = "ip link add spare up master br10 type veth peer name spare-end; ip link set spare-end up; "
)

func TestNoSuccessWhileBridgingIsBroken(t *testing.T) {
	t.Parallel()
	labtest.RequireTool(t, "nft", "bridge")
	for _, fault := range []tenantFault{
		{name: "sender's tunnel down", want: finding.EVIDown, sender: "ip link set vx10 down"},
		{name: "sender's tunnel outside the bridge", want: finding.EVIDown, sender: "ip link set vx10 nomaster"},
		{name: "sender's bridge down", want: finding.EVIDown, sender: "ip link set br10 down"},
		{name: "sender's tunnel not forwarding", want: finding.EVIDown, sender: "bridge link set dev vx10 state 0"},
		{name: "sender's tunnel on another UDP port", want: finding.TunnelDropped, sender: newTunnel + "local 192.0.2.1 dstport 8472" + senderEntries},
		{name: "sender's tunnel with TTL 1", sender: "ip link set vx10 type vxlan ttl 1"},
		{name: "sender's tunnel from a foreign address", want: finding.NoUnderlayRoute, sender: "ip link set vx10 type vxlan local 192.0.2.99"},
		{name: "sender's entry names another VTEP", want: finding.StaleFDB, sender: "bridge fdb replace " + farMAC + " dev vx10 dst 192.0.2.9"},
		{name: "sender's entry names another VNI", want: finding.LabelMismatch, sender: "bridge fdb replace " + farMAC + " dev vx10 dst 192.0.2.2 vni 11"},
		{name: "sender's entry names another UDP port", want: finding.StaleFDB, sender: "bridge fdb replace " + farMAC + " dev vx10 dst 192.0.2.2 port 8472"},
		{name: "sender's bridge has the MAC on a local port", want: finding.StaleFDB, sender: sparePort + "bridge fdb replace " + farMAC + " dev spare master static"},
		{name: "sender's bridge owns the MAC", sender: "bridge fdb replace " + farMAC + " dev vx10 master permanent"},
		{name: "sender has neither entry nor flood entry", want: finding.NotInFIB, sender: "bridge fdb del " + farMAC + " dev vx10 self; bridge fdb del 00:00:00:00:00:00 dev vx10 dst 192.0.2.2"},
		{name: "sender has no bridge entry and does not flood", sender: "bridge fdb del " + farMAC + " dev vx10 master; bridge link set dev vx10 flood off"},
		{name: "sender cannot resolve the address", want: finding.NoFloodEntry, sender: "ip neigh del 203.0.113.12 dev br10; bridge fdb del 00:00:00:00:00:00 dev vx10 dst 192.0.2.2"},
		{name: "sender answers ARP with another MAC", want: finding.NeighborMissing, sender: "ip neigh replace 203.0.113.12 dev br10 lladdr 02:00:00:00:0b:ad extern_learn nud noarp; bridge fdb add 02:00:00:00:0b:ad dev vx10 master static"},
		{name: "sender's ports are isolated", sender: "bridge link set dev vx10 isolated on; bridge link set dev port11 isolated on"},
		{name: "sender's firewall drops VXLAN", want: finding.TunnelDropped, sender: dropUDP("output", 4789)},
		{name: "sender has no underlay route", want: finding.NoUnderlayRoute, sender: "ip route add blackhole 192.0.2.2"},
		{name: "spine drops VXLAN", want: finding.PathBroken, spine: dropUDP("forward", 4789)},
		{name: "spine has no route", want: finding.NoReply, spine: "ip route replace blackhole 192.0.2.2"},
		{name: "responder's tunnel down", want: finding.EVIDown, responder: "ip link set vx10 down"},
		{name: "responder's tunnel outside the bridge", want: finding.EVIDown, responder: "ip link set vx10 nomaster"},
		{name: "responder's tunnel not forwarding", want: finding.EVIDown, responder: "bridge link set dev vx10 state 0"},
		{name: "responder's tunnel on another UDP port", want: finding.TunnelDropped, responder: newTunnel + "local 192.0.2.2 dstport 8472" + responderEntries},
		{name: "responder's tunnel in another bridge", want: finding.NotInFIB, responder: "ip link add other up type bridge; ip link set vx10 master other"},
		{name: "responder's bridge down", want: finding.EVIDown, responder: keepFarMAC + "ip link set br10 down"},
		{name: "responder's port not forwarding", want: finding.PortDown, responder: keepFarMAC + "bridge link set dev port12 state 0"},
		{name: "responder's port in another bridge", want: finding.NotInFIB, responder: "ip link add other up type bridge; ip link set port12 master other; " + keepFarMAC},
		{name: "responder's ports are isolated", want: finding.PortDown, responder: "bridge link set dev vx10 isolated on; bridge link set dev port12 isolated on"},
		{name: "responder's bridge owns the MAC", want: finding.NotInFIB, responder: "bridge fdb replace " + farMAC + " dev port12 master permanent"},
		{name: "responder has the MAC behind the tunnel", want: finding.MACMoved, responder: "bridge fdb replace " + farMAC + " dev vx10 master static sticky"},
		{name: "responder has no way back", responder: "bridge fdb del 02:00:00:00:aa:11 dev vx10 self; bridge fdb del 00:00:00:00:00:00 dev vx10 dst 192.0.2.1"},
		{name: "responder's firewall drops VXLAN early", want: finding.TunnelDropped, responder: dropUDP("prerouting", 4789)},
		{name: "responder filters what enters on the tunnel", want: finding.TunnelDropped, responder: dropAtIngress("vx10", "")},
		{name: "responder filters VXLAN on its uplink", want: finding.PathBroken, responder: dropAtIngress(lab.Uplink, "udp dport 4789")},
	} {
		t.Run(fault.name, func(t *testing.T) {
			t.Parallel()
			b := newSpokenBed(t, testbed.Options{PEs: 2})
			fault.apply(t, b.Bed, b.near, b.far.IPv4)
			b.pe1.Await(t, testbed.Verdict{Finding: fault.want}, "host 203.0.113.12 -W 300ms")
		})
	}
}

func TestNoSuccessWhileRoutingIsBroken(t *testing.T) {
	t.Parallel()
	labtest.RequireTool(t, "bridge")
	const routerMAC = "02:00:02:00:00:64"
	const blackholeRule = "ip rule add to 203.0.113.192/26 blackhole"
	for _, fault := range []tenantFault{
		{name: "sender does not forward", want: finding.ForwardingOff, sender: "sysctl -w net.ipv4.ip_forward=0"},
		{name: "sender's L3VNI bridge down", want: finding.EVIDown, sender: "ip link set br100 down"},
		{name: "sender's tunnel down", want: finding.EVIDown, sender: "ip link set vx100 down"},
		{name: "sender lacks the router's neighbour entry", want: finding.NeighborMissing, sender: "ip neigh del 192.0.2.2 dev br100"},
		{name: "sender lacks the router MAC", want: finding.NotInFIB, sender: "bridge fdb del " + routerMAC + " dev vx100 self"},
		{name: "sender has the router MAC at another VTEP", want: finding.StaleFDB, sender: "bridge fdb replace " + routerMAC + " dev vx100 dst 192.0.2.9"},
		{name: "sender prefers a blackhole", want: finding.Blackhole, sender: "ip route add blackhole 203.0.113.192/26"},
		{name: "sender prefers the underlay", want: finding.NotInFIB, sender: "ip route add 203.0.113.192/26 via 198.51.100.2"},
		{name: "sender has a longer blackhole", want: finding.Blackhole, sender: "ip route add blackhole 203.0.113.200/32"},
		{name: "policy rule at the sender", want: finding.PolicyRule, sender: blackholeRule},
		{name: "policy rule at the responder", want: finding.PolicyRule, responder: blackholeRule},
		{name: "responder does not forward", want: finding.ForwardingOff, responder: "sysctl -w net.ipv4.ip_forward=0"},
		{name: "responder does not forward from the L3VNI", want: finding.ForwardingOff, responder: "sysctl -w net.ipv4.conf.br100.forwarding=0"},
		{name: "responder's L3VNI bridge down", want: finding.EVIDown, responder: "ip link set br100 down"},
		{name: "responder's tunnel outside the bridge", want: finding.EVIDown, responder: "ip link set vx100 nomaster"},
		{name: "responder filters what enters on the tunnel", want: finding.TunnelDropped, responder: dropAtIngress("vx100", "")},
		{name: "responder's route is unreachable", want: finding.Blackhole, responder: "ip route replace unreachable 203.0.113.192/26"},
		{name: "responder's route leads back", want: finding.NotInFIB, responder: "ip route replace 203.0.113.192/26 via 192.0.2.1 dev br100 onlink"},
		{name: "responder has only a default route", want: finding.NotInFIB, responder: "ip route del 203.0.113.192/26; ip route add default via 198.51.100.4"},
		{name: "responder has a longer blackhole", want: finding.Blackhole, responder: "ip route add blackhole 203.0.113.200/32"},
		{name: "responder's tenant port down", responder: "ip link set port76 down"},
		{name: "responder's gateway does not resolve", want: finding.NeighborMissing, responder: "ip route replace 203.0.113.192/26 via 203.0.113.77; ip neigh add 203.0.113.77 dev br20 nud failed"},
	} {
		t.Run(fault.name, func(t *testing.T) {
			t.Parallel()
			b := newSpokenRoutedBed(t, false)
			fault.apply(t, b.Bed, b.near, site4.Addr())
			b.pe1.Await(t, testbed.Verdict{Finding: fault.want}, "prefix 203.0.113.200 -W 300ms")
		})
	}
}

// A probe cannot see these faults, so its success must say that it did not check them.
func TestASuccessNamesWhatItCannotSee(t *testing.T) {
	t.Parallel()
	labtest.RequireTool(t, "nft", "bridge")
	t.Run("locked bridge port", func(t *testing.T) {
		b := newSpokenBed(t, testbed.Options{PEs: 2})
		fault := tenantFault{responder: "bridge link set dev vx10 locked on; bridge fdb del 02:00:00:00:aa:11 dev vx10 master"}
		fault.apply(t, b.Bed, b.near, b.far.IPv4)
		expectWords(t, strings.Join(b.pe1.Expect(t, testbed.Healthy, "host 203.0.113.12").NotChecked, " "), "vx10", "locked")
	})
	for words, fault := range map[string]tenantFault{
		"rule 77": {responder: "ip rule add priority 77 from 203.0.113.0/24 to 203.0.113.192/26 blackhole"},
		"firewall": {
			responder: "nft 'table inet lab { chain c { type filter hook forward priority 0; policy drop; }; }'",
		},
	} {
		t.Run(words, func(t *testing.T) {
			b := newSpokenRoutedBed(t, false)
			fault.apply(t, b.Bed, b.near, site4.Addr())
			expectWords(t, strings.Join(b.pe1.Expect(t, testbed.Healthy, "prefix 203.0.113.200").NotChecked, " "), words)
		})
	}
}
