package oracle_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// A chooser picks the parts of one random change.
type chooser struct {
	design
	random *rand.Rand
	host   host
	ipv6   bool
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func (c *chooser) oneOf(choices ...string) string { return pick(c.random, choices...) }
func (c *chooser) vni() int                       { return pick(c.random, vnis...) }
func (c *chooser) address() string                { return c.host.address(c.ipv6).String() }
func (c *chooser) addresses() string {
	return c.oneOf(c.address(), c.host.subnet(c.ipv6).Masked().String())
}

func (c *chooser) port() string {
	ports := []string{"pa", "pb", "pc", c.tunnel(10), c.tunnel(20), c.tunnel(l3vni)}
	if c.FirewallBridge {
		ports = append(ports, "fwpr", "fwln")
	}
	return c.oneOf(ports...)
}

// router is a device that hands packets to IP.
func (c *chooser) router() string {
	return c.oneOf(c.svi(c.vni()), c.svi(c.vni()), c.gateway(c.vni()), c.oneOf("pd", "up1", "up2"))
}

func (c *chooser) device() string { return c.oneOf(c.port(), c.router(), c.bridge(c.vni())) }

// change makes a random change that the kernel accepts, and returns its command.
func (p *pe) change(random *rand.Rand) string {
	for {
		c := &chooser{design: p.design, random: random, host: pick(random, hosts...), ipv6: random.IntN(2) == 0}
		kinds := []func() []string{c.links, c.ports, c.macs, c.neighbors, c.routes, c.rules, c.sysctls, c.underlay}
		if p.VLANAware {
			kinds = append(kinds, c.vlans, c.vlans)
		}
		command := c.oneOf(pick(random, kinds...)()...)
		if p.apply(strings.Fields(command)) == nil {
			return command
		}
	}
}

func (p *pe) apply(words []string) error {
	switch words[0] {
	case "sysctl":
		return p.ns.Sysctl(words[1])
	case "unplug":
		return p.edge.unplug(words[1])
	}
	_, err := p.ns.Run(words[0], words[1:]...)
	return err
}

func (c *chooser) links() []string {
	changes := []string{
		"ip link set " + c.device() + " down",
		"unplug " + c.oneOf(taps...),
		"ip link set " + c.device() + " mtu " + c.oneOf("1300", "1450", "1496", "9000"),
		"ip link set " + c.oneOf(c.port(), c.router()) + " nomaster",
		"ip link set " + c.port() + " master " + c.bridge(c.vni()),
		"ip link set " + c.router() + " " + c.oneOf("arp off", "promisc on", "multicast off"),
		"ip link set " + c.oneOf(c.router(), c.port()) + " address " + c.oneOf("02:00:00:00:ff:01", c.host.mac().String()),
		"ip link del " + c.oneOf(c.tunnel(c.vni()), "gw10", "gw20", "vlan20", "fwbr"),
		"ip addr flush scope global dev " + c.router(),
		fmt.Sprintf("ip addr add %s dev %s", c.address(), c.router()),
	}
	if c.VRFs {
		changes = append(changes, "ip link set "+c.router()+" master "+c.oneOf("red", "blue"))
		changes = append(changes, "ip link set "+c.oneOf("red", "blue")+" down")
	}
	return changes
}

func (c *chooser) ports() []string {
	set := "bridge link set dev " + c.port() + " "
	return []string{
		set + "state " + c.oneOf("0", "1", "2"),
		set + "isolated on",
		"bridge link set dev " + c.oneOf("pa", c.tunnel(10)) + " isolated on",
		set + "locked on",
		set + c.oneOf("flood", "mcast_flood", "bcast_flood", "learning", "neigh_suppress") + " off",
		set + c.oneOf("flood", "mcast_flood", "bcast_flood") + " off",
		set + c.oneOf("neigh_suppress", "proxy_arp", "hairpin") + " on",
		set + "backup_port " + c.port(),
		"ip link set " + c.bridge(c.vni()) + " type bridge mcast_snooping 0",
	}
}

func (c *chooser) macs() []string {
	h := c.host
	inBridge := func(verb, port string) string {
		return fmt.Sprintf("bridge fdb %s %s dev %s master%s", verb, h.mac(), port, c.inVLAN(h.vni))
	}
	remote := h.mac()
	if h.vni == l3vni {
		remote = otherRouterMAC
	}
	inTunnel := fmt.Sprintf(" dev %s self%s dst ", c.tunnel(h.vni), c.inVNI(h.vni))
	return []string{
		inBridge("del", c.bridgePort(h)),
		inBridge("replace", c.port()) + " static",
		inBridge("replace", c.port()) + " permanent",
		"bridge fdb del " + remote.String() + inTunnel + c.oneOf(bridgedVTEP, routedVTEP),
		"bridge fdb replace " + remote.String() + inTunnel + c.oneOf("192.0.2.9", "198.51.100.200"),
		"bridge fdb replace " + remote.String() + inTunnel + bridgedVTEP + c.oneOf(" vni 99", " port 8472"),
		"bridge fdb del 00:00:00:00:00:00" + inTunnel + c.oneOf(bridgedVTEP, routedVTEP),
	}
}

func (c *chooser) neighbors() []string {
	entry := c.address() + " dev " + c.svi(c.host.vni)
	if c.host.vni == l3vni {
		entry = when(c.ipv6, "::ffff:") + routedVTEP + " dev " + c.svi(l3vni)
	}
	return []string{
		"ip neigh del " + entry,
		"ip neigh replace " + entry + " nud failed",
		"ip neigh replace " + entry + " lladdr " + pick(c.random, hosts...).mac().String(),
		"ip neigh replace " + entry + " lladdr 02:00:00:00:ff:02",
	}
}

func (c *chooser) routes() []string {
	route := c.addresses() + c.inVRF(c.oneOf("red", "red", "blue"))
	next := pick(c.random, hosts...).address(c.ipv6).String()
	return []string{
		"ip route replace " + c.oneOf("blackhole ", "unreachable ", "prohibit ", "throw ") + route,
		"ip route del " + route,
		"ip route replace " + route + " via " + next,
		"ip route replace " + route + " dev " + c.router(),
		"ip route replace " + route + " dev " + c.svi(c.host.vni) + " mtu 1300",
		"ip " + when(c.ipv6, "-6") + " route add unreachable default metric 9999" + c.inVRF("red"),
		"ip route add default via 198.51.100.2",
		"ip route add " + c.oneOf("blackhole ", "throw ") + c.addresses() + " table 7",
	}
}

func (c *chooser) rules() []string {
	rule := "ip " + when(c.ipv6, "-6") + " rule "
	selector := c.oneOf("to "+c.addresses(), "from "+c.addresses(), "iif "+c.router(), "not to "+c.addresses(),
		"ipproto "+c.oneOf("udp", "tcp"), "dport "+c.oneOf("9", "4789", "80"), "iif lo", "oif "+c.router())
	if c.VRFs {
		selector = c.oneOf(selector, selector, c.oneOf("iif ", "oif ")+c.oneOf("red", "blue"))
	}
	action := c.oneOf("blackhole", "prohibit", "unreachable", "lookup 7", "lookup main", "lookup 200", "goto 32766",
		"lookup main suppress_prefixlength 26")
	add := rule + "add pref " + c.oneOf("100", "200", "2000") + " " + selector + " " + action
	return append(slices.Repeat([]string{add}, 5), rule+"del pref "+c.oneOf("0", "1000", "32766"))
}

func (c *chooser) sysctls() []string {
	ipv4 := "sysctl net.ipv4.conf." + c.oneOf(c.router(), c.router(), "all") + "."
	ipv6 := "sysctl net.ipv6.conf." + c.oneOf(c.router(), c.router(), "all") + "."
	return []string{
		ipv4 + "forwarding=0",
		ipv4 + "rp_filter=" + c.oneOf("1", "2"),
		ipv4 + "rp_filter=1",
		ipv4 + "arp_ignore=" + c.oneOf("1", "2", "8"),
		ipv4 + c.oneOf("accept_local=1", "ignore_routes_with_linkdown=1", "arp_filter=1"),
		ipv6 + c.oneOf("forwarding=0", "disable_ipv6=1", "ignore_routes_with_linkdown=1", "mtu=1300"),
		ipv6 + c.oneOf("forwarding=0", "disable_ipv6=1", "force_forwarding=1"),
	}
}

func (c *chooser) underlay() []string {
	vtep := c.oneOf(bridgedVTEP, routedVTEP)
	return []string{
		"ip route replace " + c.oneOf("blackhole ", "unreachable ") + vtep,
		"ip route replace " + vtep + " via 198.51.100.6" + c.oneOf("", " mtu 1500"),
		"ip route del 192.0.2.0/24",
		"ip addr del " + ownVTEP + "/32 dev lo",
		"ip link set " + c.oneOf("up1", "up2") + c.oneOf(" mtu 1500", " down"),
		"ip neigh replace 198.51.100.2 dev up1 nud failed",
	}
}

func (c *chooser) vlans() []string {
	member := fmt.Sprintf("dev %s vid %d", c.port(), c.vni())
	own := fmt.Sprintf("dev br0 vid %d self", c.vni())
	return []string{
		"bridge vlan del " + member,
		"bridge vlan add " + member + c.oneOf("", " pvid", " untagged", " pvid untagged"),
		"bridge vlan add " + member + c.oneOf("", " pvid", " untagged", " pvid untagged"),
		"bridge vlan set " + member + " state " + c.oneOf("blocking", "learning", "disabled"),
		c.oneOf("bridge vlan del "+own, "bridge vlan add "+own+" pvid untagged"),
		fmt.Sprintf("bridge vlan del dev vx0 vid %d tunnel_info id %[1]d", c.vni()),
		"bridge link set dev vx0 vlan_tunnel off",
		"ip link set br0 type bridge " + c.oneOf("vlan_filtering 0", "vlan_protocol 802.1ad"),
	}
}
