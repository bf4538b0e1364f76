package netlinkfib

import (
	"fmt"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Positions in the kernel's arrays of a link's sysctls, and among a bridge's options.
const (
	ipv4ARPFilter       = 12
	ipv4ARPIgnore       = 18
	ipv4AcceptLocal     = 22
	ipv6MTU             = 2
	ipv6Disable         = 26
	ipv6ForceForwarding = 59

	bridgeLocalVLAN0 = 1 << 4
)

// parseLink decodes an AF_UNSPEC link message. It also returns the IFF_* flags.
// Only a VRF device gets a Table here, and the sysctls are the link's own.
func parseLink(body value) (Link, uint32, error) {
	parsed, err := deserialize(func() (netlink.Link, error) { return netlink.LinkDeserialize(nil, body) })
	if err != nil {
		return Link{}, 0, fmt.Errorf("link: %w", err)
	}
	attrs := parsed.Attrs()
	link := Link{
		Index: attrs.Index, Name: attrs.Name, MAC: value(attrs.HardwareAddr).mac(), MTU: attrs.MTU,
		HardwareType: nl.DeserializeIfInfomsg(body).Type,
		Up:           attrs.RawFlags&unix.IFF_UP != 0,
		NoARP:        attrs.RawFlags&unix.IFF_NOARP != 0,
		Promiscuous:  attrs.RawFlags&unix.IFF_PROMISC != 0,
		Master:       attrs.MasterIndex, Parent: attrs.ParentIndex,
	}
	operational := attrs.OperState == netlink.OperUp || attrs.OperState == netlink.OperUnknown
	link.Running = link.Up && attrs.RawFlags&unix.IFF_LOWER_UP != 0 && operational
	link.takeDriverSettings(parsed)

	attributes := body.from(unix.SizeofIfInfomsg)
	link.takeDroppedSettings(attributes.attribute(unix.IFLA_LINKINFO))
	link.takeSysctls(attributes.attribute(unix.IFLA_AF_SPEC))
	if attributes.attribute(unix.IFLA_LINK_NETNSID) != nil { // these are indexes of another namespace
		link.Parent = 0
		link.Peer = 0
		link.VXLAN.Underlay = 0
	}
	return link, attrs.RawFlags, nil
}

func (l *Link) takeDriverSettings(parsed netlink.Link) {
	switch device := parsed.(type) {
	case *netlink.Vxlan:
		l.VXLAN = VXLAN{
			VNI: evpn.VNI(device.VxlanId & maxVNI), Port: uint16(device.Port), TTL: uint8(device.TTL),
			Local: value(device.SrcAddr).addr(), Group: value(device.Group).addr(), Underlay: device.VtepDevIndex,
			External: device.FlowBased, Learning: device.Learning, Proxy: device.Proxy,
		}
	case *netlink.Geneve:
		l.VXLAN = VXLAN{
			VNI: evpn.VNI(device.ID & maxVNI), Port: device.Dport, TTL: device.Ttl, External: device.FlowBased,
		}
		if remote := value(device.Remote).addr(); !remote.IsUnspecified() {
			l.VXLAN.Group = remote
		}
	case *netlink.Vrf:
		l.Table = device.Table
	case *netlink.Vlan:
		l.VLANID = uint16(device.VlanId)
		l.VLANProtocol = uint16(device.VlanProtocol)
	case *netlink.Bond:
		l.Bond.Mode = uint8(device.Mode)
	case *netlink.Bridge:
		l.Bridge.VLANFiltering = device.VlanFiltering != nil && *device.VlanFiltering
		if device.VlanDefaultPVID != nil {
			l.Bridge.DefaultPVID = *device.VlanDefaultPVID
		}
	case *netlink.Veth: // it names its peer where others name their parent
		l.Peer = l.Parent
		l.Parent = 0
	}
	if slave, ok := parsed.Attrs().Slave.(*netlink.BondSlave); ok {
		l.Bond.SlaveBackup = slave.State == netlink.BondStateBackup
	}
}

// takeDroppedSettings reads from IFLA_LINKINFO what package netlink drops or renames.
func (l *Link) takeDroppedSettings(info value) {
	l.Kind = Kind(info.attribute(nl.IFLA_INFO_KIND).string())
	data := info.attribute(nl.IFLA_INFO_DATA)
	if l.Kind == KindVXLAN {
		l.VXLAN.VNIFilter = data.attribute(unix.IFLA_VXLAN_VNIFILTER).bool()
		l.VXLAN.GPE = data.attribute(unix.IFLA_VXLAN_GPE) != nil
	}
	if l.Kind == KindBridge {
		l.VLANProtocol = data.attribute(nl.IFLA_BR_VLAN_PROTOCOL).bigEndian16()
		l.Bridge.LocalVLAN0 = data.attribute(unix.IFLA_BR_MULTI_BOOLOPT).uint32()&bridgeLocalVLAN0 != 0
	}
	if Kind(info.attribute(nl.IFLA_INFO_SLAVE_KIND).string()) == KindBridge {
		l.Port = parseBridgePort(info.attribute(nl.IFLA_INFO_SLAVE_DATA))
	}
}

// takeSysctls reads IFLA_AF_SPEC, which package netlink drops.
func (l *Link) takeSysctls(families value) {
	ipv4 := families.attribute(unix.AF_INET).attribute(unix.IFLA_INET_CONF)
	l.ARPIgnore = uint8(ipv4.from(4 * ipv4ARPIgnore).uint32())
	l.ARPFilter = ipv4.from(4*ipv4ARPFilter).uint32() != 0
	l.AcceptLocal = ipv4.from(4*ipv4AcceptLocal).uint32() != 0
	ipv6 := families.attribute(unix.AF_INET6).attribute(unix.IFLA_INET6_CONF)
	l.IPv6MTU = int(ipv6.from(4 * ipv6MTU).uint32())
	l.IPv6Disabled = ipv6 == nil || ipv6.from(4*ipv6Disable).uint32() != 0
	l.IPv6Forwarding = ipv6.from(4*ipv6ForceForwarding).uint32() != 0
}

// parseBridgePort stands in for netlink.Protinfo, which lacks the state and half of the rest.
func parseBridgePort(data value) BridgePort {
	return BridgePort{
		State:          PortState(data.attribute(nl.IFLA_BRPORT_STATE).uint8()),
		NeighSuppress:  data.attribute(nl.IFLA_BRPORT_NEIGH_SUPPRESS).bool(),
		Isolated:       data.attribute(nl.IFLA_BRPORT_ISOLATED).bool(),
		Learning:       data.attribute(nl.IFLA_BRPORT_LEARNING).bool(),
		FloodUnicast:   data.attribute(nl.IFLA_BRPORT_UNICAST_FLOOD).bool(),
		FloodMulticast: data.attribute(nl.IFLA_BRPORT_MCAST_FLOOD).bool(),
		FloodBroadcast: data.attribute(nl.IFLA_BRPORT_BCAST_FLOOD).bool(),
		VLANTunnel:     data.attribute(nl.IFLA_BRPORT_VLAN_TUNNEL).bool(),
		Locked:         data.attribute(nl.IFLA_BRPORT_LOCKED).bool(),
		Hairpin:        data.attribute(nl.IFLA_BRPORT_MODE).bool(),
		ProxyARP:       data.attribute(nl.IFLA_BRPORT_PROXYARP).bool(),
		BackupPort:     data.attribute(nl.IFLA_BRPORT_BACKUP_PORT).int(),
	}
}
