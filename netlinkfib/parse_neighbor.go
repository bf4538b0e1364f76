package netlinkfib

import (
	"net/netip"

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
	port      uint16
	vni       evpn.VNI
	sourceVNI evpn.VNI
	groupID   uint32
}

func parseNeighbor(body value) neighborMessage {
	n := neighborMessage{
		family: body[0],
		link:   body.from(4).int(),
		state:  NeighborState(body.from(8).uint16()),
		flags:  body[10],
	}
	for kind, v := range body.from(unix.SizeofNdMsg).attributes {
		switch kind {
		case unix.NDA_DST:
			n.addr = v.addr()
		case unix.NDA_LLADDR:
			n.mac, n.hasMAC = v.mac(), len(v) == len(n.mac)
		case unix.NDA_MASTER:
			n.master = v.int()
		case unix.NDA_VLAN:
			n.vlan = v.uint16()
		case unix.NDA_PORT:
			n.port = v.port()
		case unix.NDA_VNI:
			n.vni = v.vni()
		case unix.NDA_SRC_VNI:
			n.sourceVNI = v.vni()
		case ndaNextHopID:
			n.groupID = v.uint32()
		}
	}
	return n
}

func isGroupMAC(mac evpn.MAC) bool { return mac[0]&1 != 0 }
