package netlinkfib

import (
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// parseLink decodes an AF_UNSPEC link message. It also returns the IFF_* flags.
// Only a VRF device gets a Table here.
func parseLink(body value) (link Link, flags uint32) {
	flags = body.from(8).uint32()
	link = Link{HardwareType: body.from(2).uint16(), Index: body.from(4).int(), Up: flags&unix.IFF_UP != 0}
	var operState uint8
	var parentElsewhere bool
	for kind, v := range body.from(unix.SizeofIfInfomsg).attributes {
		switch kind {
		case unix.IFLA_IFNAME:
			link.Name = v.string()
		case unix.IFLA_ADDRESS:
			link.MAC = v.mac()
		case unix.IFLA_MTU:
			link.MTU = v.int()
		case unix.IFLA_MASTER:
			link.Master = v.int()
		case unix.IFLA_LINK:
			link.Parent = v.int()
		case unix.IFLA_LINK_NETNSID:
			parentElsewhere = true
		case unix.IFLA_OPERSTATE:
			operState = v.uint8()
		case unix.IFLA_LINKINFO:
			parseLinkInfo(&link, v)
		}
	}
	// A veth names its peer where others name their parent.
	if parentElsewhere {
		link.Parent = 0
	} else if link.Kind == KindVeth {
		link.Peer = link.Parent
		link.Parent = 0
	}
	link.Running = link.Up && flags&unix.IFF_LOWER_UP != 0 &&
		(operState == operStateUp || operState == operStateUnknown)
	return link, flags
}

func parseLinkInfo(link *Link, info value) {
	link.Kind = Kind(info.attribute(unix.IFLA_INFO_KIND).string())
	data := info.attribute(unix.IFLA_INFO_DATA)
	switch link.Kind {
	case KindVXLAN:
		link.VXLAN = parseVXLAN(data)
	case KindVRF:
		link.Table = data.attribute(unix.IFLA_VRF_TABLE).uint32()
	case KindVLAN:
		link.VLANID = data.attribute(unix.IFLA_VLAN_ID).uint16()
	case KindBond:
		link.Bond.Mode = data.attribute(unix.IFLA_BOND_MODE).uint8()
	case KindBridge:
		link.Bridge.VLANFiltering = data.attribute(unix.IFLA_BR_VLAN_FILTERING).bool()
		link.Bridge.DefaultPVID = data.attribute(unix.IFLA_BR_VLAN_DEFAULT_PVID).uint16()
	case KindVeth:
	}
	slave := info.attribute(unix.IFLA_INFO_SLAVE_DATA)
	if master := Kind(info.attribute(unix.IFLA_INFO_SLAVE_KIND).string()); master == KindBridge {
		link.Port = parseBridgePort(slave)
	} else if master == KindBond {
		link.Bond.SlaveBackup = slave.attribute(unix.IFLA_BOND_SLAVE_STATE).bool()
	}
}

func parseVXLAN(data value) (vxlan VXLAN) {
	for kind, v := range data.attributes {
		switch kind {
		case unix.IFLA_VXLAN_ID:
			vxlan.VNI = v.vni()
		case unix.IFLA_VXLAN_LOCAL, unix.IFLA_VXLAN_LOCAL6:
			vxlan.Local = v.addr()
		case unix.IFLA_VXLAN_PORT:
			vxlan.Port = v.port()
		case unix.IFLA_VXLAN_TTL:
			vxlan.TTL = v.uint8()
		case unix.IFLA_VXLAN_LINK:
			vxlan.Underlay = v.int()
		case unix.IFLA_VXLAN_COLLECT_METADATA:
			vxlan.External = v.bool()
		case unix.IFLA_VXLAN_VNIFILTER:
			vxlan.VNIFilter = v.bool()
		case unix.IFLA_VXLAN_LEARNING:
			vxlan.Learning = v.bool()
		}
	}
	return vxlan
}

func parseBridgePort(data value) (port BridgePort) {
	for kind, v := range data.attributes {
		switch kind {
		case unix.IFLA_BRPORT_STATE:
			port.State = PortState(v.uint8())
		case unix.IFLA_BRPORT_NEIGH_SUPPRESS:
			port.NeighSuppress = v.bool()
		case unix.IFLA_BRPORT_ISOLATED:
			port.Isolated = v.bool()
		case unix.IFLA_BRPORT_LEARNING:
			port.Learning = v.bool()
		case unix.IFLA_BRPORT_UNICAST_FLOOD:
			port.FloodUnicast = v.bool()
		case unix.IFLA_BRPORT_MCAST_FLOOD:
			port.FloodMulticast = v.bool()
		case unix.IFLA_BRPORT_BCAST_FLOOD:
			port.FloodBroadcast = v.bool()
		case unix.IFLA_BRPORT_VLAN_TUNNEL:
			port.VLANTunnel = v.bool()
		}
	}
	return port
}

// parseVLANInfo decodes a struct bridge_vlan_info.
func parseVLANInfo(info value) VLAN {
	flags := info.uint16()
	return VLAN{
		ID:       info.from(2).uint16(),
		State:    PortForwarding,
		PVID:     flags&vlanFlagPVID != 0,
		Untagged: flags&vlanFlagUntagged != 0,
	}
}

// parseBridgeVLANs decodes the IFLA_AF_SPEC of an AF_BRIDGE link message: all
// of a port's VLANs in ascending order, then their VNIs, but not their states.
func parseBridgeVLANs(spec value) []VLAN {
	var vlans []VLAN
	var previous uint16 // the VLAN of the last mapping, where a range starts
	for kind, v := range spec.attributes {
		switch kind {
		case bridgeVLANInfo:
			vlans = appendVLANs(vlans, parseVLANInfo(v), v.uint16()&vlanFlagRangeEnd != 0)
		case bridgeTunnelInfo:
			last, vni := v.attribute(bridgeTunnelVLAN).uint16(), v.attribute(bridgeTunnelID).vni()
			first := last
			if v.attribute(bridgeTunnelFlag).uint16()&vlanFlagRangeEnd != 0 {
				first = previous
			}
			for i, _ := findVLAN(vlans, first); i < len(vlans) && vlans[i].ID <= last; i++ {
				vlans[i].VNI = vni - evpn.VNI(last-vlans[i].ID)
			}
			previous = last
		}
	}
	return vlans
}

// appendVLANs appends a VLAN and, if it ends a range, those since the last.
func appendVLANs(vlans []VLAN, vlan VLAN, endsRange bool) []VLAN {
	next, last := uint16(1), min(vlan.ID, maxVLAN)
	if len(vlans) > 0 {
		next = vlans[len(vlans)-1].ID + 1
	}
	if !endsRange {
		next = max(next, vlan.ID)
	}
	for vlan.ID = next; vlan.ID <= last; vlan.ID++ {
		vlans = append(vlans, vlan)
	}
	return vlans
}

// parseVLANEntry decodes an entry of RTM_NEWVLAN: a VLAN and the end of its range.
func parseVLANEntry(entry value) (first VLAN, last uint16) {
	first = parseVLANInfo(entry.attribute(vlanDBInfo))
	if state := entry.attribute(vlanDBState); state != nil {
		first.State = PortState(state.uint8())
	}
	first.VNI = entry.attribute(vlanDBTunnel).attribute(vlanDBTunnelID).vni()
	return first, min(max(first.ID, entry.attribute(vlanDBRange).uint16()), maxVLAN)
}

// address is an interface address. The kernel tells two apart by their peers too.
type address struct {
	prefix netip.Prefix
	peer   netip.Addr
}

func parseAddress(body value) (link int, addr address, tentative bool) {
	attributes := body.from(unix.SizeofIfAddrmsg)
	addr.peer = attributes.attribute(unix.IFA_ADDRESS).addr()
	local := attributes.attribute(unix.IFA_LOCAL).addr()
	if !local.IsValid() {
		local = addr.peer
	}
	if local.Is6() {
		addr.peer = netip.Addr{}
	}
	addr.prefix = netip.PrefixFrom(local, int(body.from(1).uint8()))
	flags := body.from(2).uint8()
	return body.from(4).int(), addr, flags&unix.IFA_F_TENTATIVE != 0 && flags&unix.IFA_F_OPTIMISTIC == 0
}
