package netlinkfib

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// neighborMessage is a decoded neighbour, bridge FDB entry or VXLAN FDB entry.
type neighborMessage struct {
	family    uint8
	flags     uint8
	state     NeighborState
	link      int
	master    int
	mac       evpn.MAC
	hasMAC    bool
	addr      netip.Addr
	vlan      uint16
	vni       evpn.VNI
	port      uint16
	via       int
	sourceVNI evpn.VNI
	groupID   uint32
}

func parseNeighbor(body value) (neighborMessage, error) {
	var n neighborMessage
	// Package netlink drops these.
	for kind, v := range body.from(unix.SizeofNdMsg).attributes {
		switch kind {
		case netlink.NDA_PORT:
			n.port = v.bigEndian16()
		case netlink.NDA_IFINDEX:
			n.via = v.int()
		case netlink.NDA_SRC_VNI:
			n.sourceVNI = v.vni()
		case netlink.NDA_NH_ID:
			n.groupID = v.uint32()
		case netlink.NDA_LLADDR:
			// For the neighbour of an IPv6 tunnel it would open a socket, in any namespace.
			if len(v) == net.IPv6len {
				return neighborMessage{}, nil
			}
		}
	}
	parsed, err := deserialize(func() (*netlink.Neigh, error) { return netlink.NeighDeserialize(body) })
	if err != nil {
		return neighborMessage{}, fmt.Errorf("neighbour: %w", err)
	}
	n.family = uint8(parsed.Family)
	n.flags = uint8(parsed.Flags)
	n.state = NeighborState(parsed.State)
	n.link = parsed.LinkIndex
	n.master = parsed.MasterIndex
	n.mac = value(parsed.HardwareAddr).mac()
	n.hasMAC = len(parsed.HardwareAddr) == len(n.mac)
	n.addr = value(parsed.IP).addr()
	n.vlan = uint16(parsed.Vlan)
	n.vni = evpn.VNI(parsed.VNI & maxVNI)
	return n, nil
}

func isGroupMAC(mac evpn.MAC) bool { return mac[0]&1 != 0 }
