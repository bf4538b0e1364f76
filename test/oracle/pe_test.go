package oracle_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os/exec"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

// Every PE has the subnets of VNIs 10 and 20, the L3VNI 100, and the routed port pd. With VRFs the
// first three are in red, and pd is in blue and leaked. The uplinks up1 and up2 lead to two other PEs.
const (
	ownVTEP     = "192.0.2.1"
	bridgedVTEP = "192.0.2.2"
	routedVTEP  = "192.0.2.3"
	vxlanPort   = 4789
	otherPort   = 8472
	l3vni       = 100
)

var (
	vnis           = []int{10, 20, l3vni}
	taps           = []string{"pa", "pb", "pc", "pd", "up1", "up2"}
	otherRouterMAC = evpn.MAC{2, 0, 0, 0, 3, l3vni}
	spineMAC       = evpn.MAC{2, 0, 0, 0, 0xee, 1}
)

// A host has 203.0.113.number and 2001:db8:subnet::number.
type host struct {
	number int
	// vni is 0 behind the routed port, and port is empty behind another PE.
	vni  int
	port string
}

var hosts = []host{
	{number: 11, vni: 10, port: "pa"},
	{number: 12, vni: 10, port: "pb"},
	{number: 13, vni: 10},
	{number: 73, vni: 20, port: "pc"},
	{number: 74, vni: 20},
	{number: 130, vni: l3vni},
	{number: 200, port: "pd"},
}

func (h host) mac() evpn.MAC { return evpn.MAC{2, 0, 0, 0, 0xaa, byte(h.number)} }

func (h host) gateway() host { return host{number: h.number/64*64 + 1, vni: h.vni} }

func (h host) address(ipv6 bool) netip.Addr {
	if ipv6 {
		return netip.MustParseAddr(fmt.Sprintf("2001:db8:%d::%d", h.number/64, h.number))
	}
	return netip.AddrFrom4([4]byte{203, 0, 113, byte(h.number)})
}

func (h host) subnet(ipv6 bool) netip.Prefix {
	if ipv6 {
		return netip.PrefixFrom(h.address(ipv6), 64)
	}
	return netip.PrefixFrom(h.address(ipv6), 26)
}

// A design is how a PE is built.
type design struct {
	VRFs, VLANAware, SingleDevice, TaggedPort    bool
	Anycast, FirewallBridge, Suppress, Multipath bool
}

func randomDesign(random *rand.Rand, hasVRFs bool) design {
	coin := func() bool { return random.IntN(2) == 0 }
	d := design{Anycast: coin(), FirewallBridge: coin(), Suppress: coin(), Multipath: coin()}
	d.VRFs = hasVRFs && random.IntN(4) > 0
	d.VLANAware = hasVRFs && random.IntN(3) > 0
	d.SingleDevice = d.VLANAware && coin()
	d.TaggedPort = d.VLANAware && coin()
	return d
}

func (d design) bridge(vni int) string {
	if d.VLANAware {
		return "br0"
	}
	return fmt.Sprint("br", vni)
}

func (d design) svi(vni int) string {
	switch {
	case vni == 0:
		return "pd"
	case d.VLANAware:
		return fmt.Sprint("vlan", vni)
	}
	return d.bridge(vni)
}

// gateway is the device whose MAC the hosts of a VNI send to.
func (d design) gateway(vni int) string {
	if d.Anycast && vni != l3vni && vni != 0 {
		return fmt.Sprint("gw", vni)
	}
	return d.svi(vni)
}

func (d design) tunnel(vni int) string {
	if d.SingleDevice {
		return "vx0"
	}
	return fmt.Sprint("vx", vni)
}

// bridgePort is the port of the VNI's own bridge that leads to a host.
func (d design) bridgePort(h host) string {
	switch {
	case h.port == "":
		return d.tunnel(h.vni)
	case h.port == "pb" && d.FirewallBridge:
		return "fwpr"
	}
	return h.port
}

// when returns words only on a condition.
func when(condition bool, words string) string {
	if condition {
		return words
	}
	return ""
}

func (d design) inVLAN(vni int) string   { return when(d.VLANAware, fmt.Sprint(" vlan ", vni)) }
func (d design) inVNI(vni int) string    { return when(d.SingleDevice, fmt.Sprint(" src_vni ", vni)) }
func (d design) inVRF(vrf string) string { return when(d.VRFs, " vrf "+vrf) }

// A pe is a namespace built to a design.
type pe struct {
	design
	ns   *lab.Namespace
	edge *edge
}

// A script has the lines for ip and then those for bridge.
type script struct{ ipLines, bridgeLines []string }

func (s *script) ip(line string)     { s.ipLines = append(s.ipLines, line) }
func (s *script) bridge(line string) { s.bridgeLines = append(s.bridgeLines, line) }

func build(t *testing.T, d design) *pe {
	p := &pe{design: d, ns: labtest.Namespace(t)}
	labtest.Must(t, p.ns.Sysctl(
		"net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1", "net.ipv6.conf.default.accept_dad=0",
		"net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.default.rp_filter=0", "net.ipv4.fib_multipath_hash_policy=1"))
	// br_netfilter, where it is loaded, is a firewall, and so no part of the model.
	_ = p.ns.Sysctl("net.bridge.bridge-nf-call-iptables=0", "net.bridge.bridge-nf-call-ip6tables=0")
	if d.VRFs {
		labtest.Must(t, p.ns.Sysctl("net.ipv4.udp_l3mdev_accept=1"))
	}
	p.edge = openEdge(t, p.ns)
	var s script
	d.addUnderlay(&s)
	d.addVRFs(&s)
	d.addBridges(&s)
	d.addHosts(&s)
	d.addRoutes(&s)
	labtest.Must(t, p.batch("ip", s.ipLines))
	labtest.Must(t, p.batch("bridge", s.bridgeLines))
	// Until a rule has been added, as the first VRF does, the kernel consults none. No table shows that.
	labtest.Shell(t, p.ns, "ip -4 rule add pref 40000 nop; ip -6 rule add pref 40000 nop")
	return p
}

func (p *pe) batch(program string, lines []string) error {
	cmd := exec.Command(program, "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(lines, "\n") + "\n")
	return p.ns.Do(func() error {
		if output, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s\n%s", program, err, output, strings.Join(lines, "\n"))
		}
		return nil
	})
}

func (d design) addUnderlay(s *script) {
	s.ip("link set lo up")
	s.ip("addr add " + ownVTEP + "/32 dev lo")
	for i, uplink := range []string{"up1", "up2"} {
		s.ip("link set " + uplink + " mtu 9000 up")
		s.ip(fmt.Sprintf("addr add 198.51.100.%d/30 dev %s", 4*i+1, uplink))
		s.ip(fmt.Sprintf("neigh add 198.51.100.%d lladdr %s dev %s", 4*i+2, spineMAC, uplink))
	}
	s.ip("route add 192.0.2.0/24 nexthop via 198.51.100.2" + when(d.Multipath, " nexthop via 198.51.100.6"))
}

func (d design) addVRFs(s *script) {
	if d.VRFs {
		s.ip("link add red up type vrf table 100")
		s.ip("link add blue up type vrf table 200")
	}
	s.ip("link set pd up" + when(d.VRFs, " master blue"))
}

func (d design) addBridges(s *script) {
	vxlan := fmt.Sprintf("local %s dstport %d nolearning", ownVTEP, vxlanPort)
	port := " type bridge_slave learning off" + when(d.Suppress, " neigh_suppress on")
	inRed := when(d.VRFs, " master red")
	if d.VLANAware {
		s.ip("link add br0 up address 02:00:00:00:01:00 type bridge vlan_filtering 1 vlan_default_pvid 0")
	}
	if d.SingleDevice {
		s.ip("link add vx0 up master br0 type vxlan external " + vxlan)
		s.ip("link set vx0" + port + " vlan_tunnel on")
	}
	for _, vni := range vnis {
		if d.VLANAware {
			s.ip(fmt.Sprintf("link add %s link br0 up%s type vlan id %d", d.svi(vni), inRed, vni))
			s.bridge(fmt.Sprintf("vlan add dev br0 vid %d self", vni))
			s.bridge(fmt.Sprintf("vlan add dev %s vid %d%s", d.tunnel(vni), vni, when(!d.SingleDevice, " pvid untagged")))
		} else {
			s.ip(fmt.Sprintf("link add %s up address 02:00:00:00:01:%02x%s type bridge", d.bridge(vni), vni, inRed))
		}
		if d.SingleDevice {
			s.bridge(fmt.Sprintf("vlan add dev vx0 vid %d tunnel_info id %[1]d", vni))
		} else {
			s.ip(fmt.Sprintf("link add %s up master %s type vxlan id %d %s", d.tunnel(vni), d.bridge(vni), vni, vxlan))
			s.ip("link set " + d.tunnel(vni) + port)
		}
		if d.gateway(vni) != d.svi(vni) {
			s.ip(fmt.Sprintf("link add gw%d link %s address 00:00:5e:00:01:%[1]d up%[3]s type macvlan mode private",
				vni, d.svi(vni), inRed))
		}
	}
	if d.FirewallBridge {
		s.ip("link add fwbr up type bridge")
		s.ip("link add fwpr type veth peer name fwln")
		s.ip("link set fwln up master fwbr")
		s.ip("link set pb up master fwbr")
	}
}

// addHosts gives each host the entries that learning and FRR would.
func (d design) addHosts(s *script) {
	for _, h := range hosts {
		if h.vni == l3vni {
			continue
		}
		for _, ipv6 := range []bool{false, true} {
			s.ip(fmt.Sprintf("addr replace %s dev %s metric 2000", h.gateway().subnet(ipv6), d.gateway(h.vni)))
			if d.gateway(h.vni) != d.svi(h.vni) {
				own := host{number: h.gateway().number + 1}
				s.ip(fmt.Sprintf("addr replace %s dev %s", own.subnet(ipv6), d.svi(h.vni)))
			}
		}
		if h.vni != 0 {
			d.addToBridge(s, h)
		}
		for _, ipv6 := range []bool{false, true} {
			s.ip(fmt.Sprintf("neigh add %s lladdr %s dev %s", h.address(ipv6), h.mac(), d.svi(h.vni)))
		}
	}
}

func (d design) addToBridge(s *script, h host) {
	port := d.bridgePort(h)
	if h.port == "" {
		s.bridge(fmt.Sprintf("fdb add %s dev %s self dst %s%s", h.mac(), port, bridgedVTEP, d.inVNI(h.vni)))
		for _, vtep := range []string{bridgedVTEP, routedVTEP} {
			s.bridge(fmt.Sprintf("fdb append 00:00:00:00:00:00 dev %s dst %s%s", port, vtep, d.inVNI(h.vni)))
		}
	} else {
		s.ip(fmt.Sprintf("link set %s up master %s", port, d.bridge(h.vni)))
	}
	if h.port != "" && d.VLANAware {
		s.bridge(fmt.Sprintf("vlan add dev %s vid %d%s", port, h.vni, when(d.tagOf(h) == 0, " pvid untagged")))
	}
	s.bridge(fmt.Sprintf("fdb add %s dev %s master static%s", h.mac(), port, d.inVLAN(h.vni)))
}

func (d design) tagOf(h host) uint16 {
	if d.TaggedPort && h.port == "pc" {
		return uint16(h.vni)
	}
	return 0
}

func (d design) addRoutes(s *script) {
	svi := d.svi(l3vni)
	tunnel := d.tunnel(l3vni)
	for _, family := range []struct{ prefix, gateway string }{
		{"203.0.113.128/26", routedVTEP},
		{"2001:db8:2::/64", "::ffff:" + routedVTEP},
	} {
		s.ip(fmt.Sprintf("route add %s via %s dev %s onlink%s", family.prefix, family.gateway, svi, d.inVRF("red")))
		s.ip(fmt.Sprintf("neigh add %s lladdr %s dev %s", family.gateway, otherRouterMAC, svi))
	}
	s.bridge(fmt.Sprintf("fdb add %s dev %s self dst %s%s", otherRouterMAC, tunnel, routedVTEP, d.inVNI(l3vni)))
	s.bridge(fmt.Sprintf("fdb add %s dev %s master static%s", otherRouterMAC, tunnel, d.inVLAN(l3vni)))
	if d.VRFs {
		s.ip("route add 203.0.113.192/26 dev blue vrf red")
		s.ip("route add 2001:db8:3::/64 dev blue vrf red")
		s.ip("route add 203.0.113.0/24 dev red vrf blue")
		s.ip("route add 2001:db8::/32 dev red vrf blue")
	}
}
