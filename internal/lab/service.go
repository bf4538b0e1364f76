package lab

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const (
	// VXLANPort is the UDP port of the tunnels.
	VXLANPort = 4789
	// memorySeconds is how long PEs remember a silent host: longer than any run.
	memorySeconds = 24 * 60 * 60
)

// Bridge names the bridge of a VNI.
func Bridge(vni uint32) string { return fmt.Sprintf("br%d", vni) }

// Tunnel names the VXLAN device of a VNI.
func Tunnel(vni uint32) string { return fmt.Sprintf("vx%d", vni) }

// RouterMAC is the address of the PE's bridge for a VNI.
func (pe *PE) RouterMAC(vni uint32) net.HardwareAddr {
	return net.HardwareAddr{2, 0, byte(pe.Index), byte(vni >> 16), byte(vni >> 8), byte(vni)}
}

// AddVRF adds a VRF.
func (pe *PE) AddVRF(name string, table uint32) error {
	return pe.AddLink(&netlink.Vrf{LinkAttrs: Attrs(name), Table: table}, "")
}

// AddVNI adds the bridge and VXLAN device of an L2VNI or L3VNI, in a VRF
// unless that is empty.
func (pe *PE) AddVNI(vni uint32, vrf string) error {
	centiseconds, snooping := uint32(memorySeconds*100), false
	bridge := &netlink.Bridge{LinkAttrs: Attrs(Bridge(vni)), AgeingTime: &centiseconds, MulticastSnooping: &snooping}
	bridge.HardwareAddr = pe.RouterMAC(vni)
	if err := pe.AddLink(bridge, vrf); err != nil {
		return err
	}
	return pe.AddTunnel(vni, Bridge(vni))
}

// AddTunnel adds the VXLAN device of a VNI to a bridge, set up as EVPN wants
// it: no learning, and ARP and ND suppression.
func (pe *PE) AddTunnel(vni uint32, bridge string) error {
	vxlan := &netlink.Vxlan{LinkAttrs: Attrs(Tunnel(vni)), VxlanId: int(vni), SrcAddr: pe.VTEP.AsSlice(), Port: VXLANPort}
	if err := pe.AddLink(vxlan, bridge); err != nil {
		return err
	}
	return pe.WithLink(Tunnel(vni), func(l netlink.Link) error {
		return errors.Join(pe.Netlink.LinkSetLearning(l, false), pe.Netlink.LinkSetBrNeighSuppress(l, true))
	})
}

// InstallFlood makes the PE flood a VNI to a remote VTEP, as a routing daemon
// does for an inclusive multicast route.
func (pe *PE) InstallFlood(vni uint32, vtep netip.Addr) error {
	return pe.WithLink(Tunnel(vni), func(l netlink.Link) error {
		return pe.Netlink.NeighAppend(tunnelEntry(l, make(net.HardwareAddr, 6), vtep))
	})
}

// RemoveFlood undoes [PE.InstallFlood].
func (pe *PE) RemoveFlood(vni uint32, vtep netip.Addr) error {
	return pe.WithLink(Tunnel(vni), func(l netlink.Link) error {
		return pe.Netlink.NeighDel(tunnelEntry(l, make(net.HardwareAddr, 6), vtep))
	})
}

// InstallMAC points a MAC at a remote VTEP, as a routing daemon does for a
// MAC/IP route.
func (pe *PE) InstallMAC(vni uint32, mac net.HardwareAddr, vtep netip.Addr) error {
	return pe.WithLink(Tunnel(vni), func(l netlink.Link) error {
		self := tunnelEntry(l, mac, vtep)
		self.State, self.Flags = netlink.NUD_REACHABLE, netlink.NTF_SELF|netlink.NTF_EXT_LEARNED
		master := *self
		master.IP, master.Flags = nil, netlink.NTF_MASTER|netlink.NTF_EXT_LEARNED
		return errors.Join(pe.Netlink.NeighSet(self), pe.Netlink.NeighSet(&master))
	})
}

// InstallNeighbor binds a remote host's address to its MAC on a VNI's bridge,
// as a routing daemon does for a MAC/IP route.
func (pe *PE) InstallNeighbor(vni uint32, addr netip.Addr, mac net.HardwareAddr) error {
	return pe.WithLink(Bridge(vni), func(l netlink.Link) error {
		return pe.Netlink.NeighSet(&netlink.Neigh{
			LinkIndex: l.Attrs().Index, IP: addr.AsSlice(), HardwareAddr: mac,
			State: netlink.NUD_NOARP, Flags: netlink.NTF_EXT_LEARNED,
		})
	})
}

// InstallPrefix routes a prefix of the main table through an L3VNI to another
// PE, as a routing daemon does for an IP prefix route. It needs iproute2.
func (pe *PE) InstallPrefix(vni uint32, prefix netip.Prefix, to *PE) error {
	gateway := to.VTEP
	if prefix.Addr().Is6() {
		gateway = netip.AddrFrom16(gateway.As16())
	}
	if err := pe.InstallMAC(vni, to.RouterMAC(vni), to.VTEP); err != nil {
		return err
	}
	// Package netlink would take an IPv4-mapped gateway for an IPv4 one.
	family := "inet"
	if gateway.Is6() {
		family = "inet6"
	}
	_, err := pe.Shell(fmt.Sprintf(`ip neigh replace %[1]s dev %[2]s lladdr %[3]s extern_learn nud noarp
		ip route replace %[4]s via %[5]s %[1]s dev %[2]s onlink proto bgp metric 20`,
		gateway, Bridge(vni), to.RouterMAC(vni), prefix, family))
	return err
}

func tunnelEntry(l netlink.Link, mac net.HardwareAddr, vtep netip.Addr) *netlink.Neigh {
	return &netlink.Neigh{
		LinkIndex: l.Attrs().Index, Family: unix.AF_BRIDGE, HardwareAddr: mac, IP: vtep.AsSlice(),
		State: netlink.NUD_PERMANENT | netlink.NUD_NOARP, Flags: netlink.NTF_SELF,
	}
}
