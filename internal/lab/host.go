package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// HostLink is a host's only link.
const HostLink = "eth0"

// A Host is a tenant's machine on a bridge port of a PE.
type Host struct {
	*Namespace
	PE  *PE
	VNI uint32
	// Port is the PE's end of the host's link.
	Port string
	MAC  net.HardwareAddr
	// IPv4 and IPv6 are the host's addresses; the gateways are its PE's.
	IPv4, IPv6         netip.Addr
	Gateway4, Gateway6 netip.Addr
}

// AddHost attaches host n to a VNI, and gives the bridge an address in the
// host's subnets. Host 12 is 203.0.113.12/26, 2001:db8:a::12/64 and
// 02:00:00:00:aa:12, on the port named port12; hosts from 64 on are in further
// subnets. The first addresses of each subnet belong to the PEs.
func (pe *PE) AddHost(vni uint32, n int) (*Host, error) {
	h, err := pe.AddHostOn(Bridge(vni), Bridge(vni), n)
	if err != nil {
		return nil, err
	}
	h.VNI = vni
	return h, h.Announce()
}

// AddHostOn is [PE.AddHost] for any bridge and gateway link. The host stays
// silent until [Host.Announce].
func (pe *PE) AddHostOn(bridge, gatewayLink string, n int) (*Host, error) {
	const subnetSize = 64
	ns, err := pe.fabric.AddNamespace(fmt.Sprintf("host%d", n))
	if err != nil {
		return nil, err
	}
	subnet := n / subnetSize
	h := &Host{
		Namespace: ns, PE: pe, Port: fmt.Sprintf("port%d", n),
		MAC:  net.HardwareAddr{2, 0, 0, 0, byte(0xaa + n/100), byte(n%100/10<<4 | n%10)},
		IPv4: addrf("203.0.113.%d", n), Gateway4: addrf("203.0.113.%d", subnet*subnetSize+pe.Index),
		IPv6: addrf("2001:db8:a:%d::%d", subnet, n), Gateway6: addrf("2001:db8:a:%d::%d", subnet, pe.Index),
	}
	return h, errors.Join(
		// With no link-local address a host sends nothing unasked.
		ns.Sysctl("net.ipv6.conf.default.addr_gen_mode=1"),
		Connect(pe.Namespace, h.Port, ns, HostLink),
		h.SetMAC(HostLink, h.MAC),
		pe.SetMaster(h.Port, bridge),
		pe.Sysctl(fmt.Sprintf("net.ipv4.neigh.%s.base_reachable_time_ms=%d", gatewayLink, memorySeconds*1000),
			fmt.Sprintf("net.ipv6.neigh.%s.base_reachable_time_ms=%d", gatewayLink, memorySeconds*1000)),
		pe.AddAddress(gatewayLink, netip.PrefixFrom(h.Gateway4, 26), netip.PrefixFrom(h.Gateway6, 64)),
		h.AddAddress(HostLink, netip.PrefixFrom(h.IPv4, 26), netip.PrefixFrom(h.IPv6, 64)),
		h.AddRoute(netip.MustParsePrefix("0.0.0.0/0"), h.Gateway4),
		h.AddRoute(netip.MustParsePrefix("::/0"), h.Gateway6))
}

// Announce pings the gateways, so that the PE learns the host's MAC and
// addresses.
func (h *Host) Announce() error {
	return Await(context.Background(), time.Minute, func() error {
		return errors.Join(h.ForgetNeighbors(), h.Ping(h.Gateway4, time.Second), h.Ping(h.Gateway6, time.Second))
	})
}

// ForgetNeighbors empties the host's ARP and ND caches.
func (h *Host) ForgetNeighbors() error {
	neighbors, err := h.Netlink.NeighList(0, 0)
	for _, n := range neighbors {
		_ = h.Netlink.NeighDel(&n) // It may have expired since the dump.
	}
	return err
}

// Forget makes the PE's bridge drop the host's MAC, and stops it learning.
func (h *Host) Forget() error {
	return h.PE.WithLink(h.Port, func(l netlink.Link) error {
		entry := &netlink.Neigh{LinkIndex: l.Attrs().Index, Family: unix.AF_BRIDGE, Flags: netlink.NTF_MASTER, HardwareAddr: h.MAC}
		return errors.Join(h.PE.Netlink.LinkSetLearning(l, false), h.PE.Netlink.NeighDel(entry))
	})
}

// Relearn undoes [Host.Forget].
func (h *Host) Relearn() error {
	if err := h.PE.WithLink(h.Port, func(l netlink.Link) error { return h.PE.Netlink.LinkSetLearning(l, true) }); err != nil {
		return err
	}
	return h.Announce()
}
