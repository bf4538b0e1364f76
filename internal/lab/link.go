package lab

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Connect joins two namespaces, which may be the same, with a veth pair, and
// sets both ends up.
func Connect(a *Namespace, aName string, b *Namespace, bName string) error {
	veth := netlink.NewVeth(Attrs(aName))
	veth.PeerName, veth.PeerNamespace = bName, netlink.NsFd(b.FD())
	if err := a.AddLink(veth, ""); err != nil {
		return err
	}
	return b.SetUp(bName)
}

// Attrs are the default attributes of a new link.
func Attrs(name string) netlink.LinkAttrs {
	attrs := netlink.NewLinkAttrs()
	attrs.Name = name
	return attrs
}

// AddLink creates a link, puts it under master unless that is empty, and sets
// it up.
func (ns *Namespace) AddLink(link netlink.Link, master string) error {
	name := link.Attrs().Name
	if err := ns.Netlink.LinkAdd(link); err != nil {
		return fmt.Errorf("%s: add %s link %s: %w", ns.Name, link.Type(), name, err)
	}
	if master != "" {
		if err := ns.SetMaster(name, master); err != nil {
			return err
		}
	}
	return ns.SetUp(name)
}

// WithLink calls f with the named link.
func (ns *Namespace) WithLink(name string, f func(netlink.Link) error) error {
	link, err := ns.Netlink.LinkByName(name)
	if err == nil {
		err = f(link)
	}
	if err != nil {
		return fmt.Errorf("%s: link %s: %w", ns.Name, name, err)
	}
	return nil
}

// SetUp sets a link up.
func (ns *Namespace) SetUp(name string) error { return ns.WithLink(name, ns.Netlink.LinkSetUp) }

// SetDown sets a link down.
func (ns *Namespace) SetDown(name string) error { return ns.WithLink(name, ns.Netlink.LinkSetDown) }

// DeleteLink removes a link.
func (ns *Namespace) DeleteLink(name string) error { return ns.WithLink(name, ns.Netlink.LinkDel) }

// SetMaster puts a link into a bridge, bond or VRF.
func (ns *Namespace) SetMaster(name, master string) error {
	return ns.WithLink(master, func(m netlink.Link) error {
		return ns.WithLink(name, func(l netlink.Link) error { return ns.Netlink.LinkSetMaster(l, m) })
	})
}

// SetMAC changes a link's address.
func (ns *Namespace) SetMAC(name string, mac net.HardwareAddr) error {
	return ns.WithLink(name, func(l netlink.Link) error { return ns.Netlink.LinkSetHardwareAddr(l, mac) })
}

// SetMTU changes a link's MTU.
func (ns *Namespace) SetMTU(name string, mtu int) error {
	return ns.WithLink(name, func(l netlink.Link) error { return ns.Netlink.LinkSetMTU(l, mtu) })
}

// AddAddress gives a link addresses that are usable at once.
func (ns *Namespace) AddAddress(name string, addresses ...netip.Prefix) error {
	return ns.WithLink(name, func(l netlink.Link) error {
		for _, a := range addresses {
			if err := ns.Netlink.AddrReplace(l, &netlink.Addr{IPNet: ipNet(a), Flags: unix.IFA_F_NODAD}); err != nil {
				return fmt.Errorf("add address %s: %w", a, err)
			}
		}
		return nil
	})
}

// AddRoute adds a route through a gateway to the main table.
func (ns *Namespace) AddRoute(to netip.Prefix, gateway netip.Addr) error {
	if err := ns.Netlink.RouteReplace(&netlink.Route{Dst: ipNet(to), Gw: gateway.AsSlice()}); err != nil {
		return fmt.Errorf("%s: add route %s via %s: %w", ns.Name, to, gateway, err)
	}
	return nil
}

func ipNet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}
