package netlinkfib

import (
	"net/netip"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// These methods return a replica that is current for an entry: the mirror's own or,
// while that is out of date, the kernel's answer.

func (s *State) withBridgeEntry(bridge int, vlan uint16, mac evpn.MAC) *replica {
	if !s.doubts(fdbStream) || !isBridge(s.Link(bridge)) {
		return s.fdb
	}
	parts := append(fdbKey(0, 0, mac), uint32Attribute(netlink.NDA_MASTER, uint32(bridge)))
	if vlan != 0 {
		parts = append(parts, nl.NewRtAttr(netlink.NDA_VLAN, nl.Uint16Attr(vlan)))
	}
	return s.ask(newRequest(unix.RTM_GETNEIGH, 0, parts...), s.fdb)
}

func fdbKey(link int, flags uint8, mac evpn.MAC) []nl.NetlinkRequestData {
	return []nl.NetlinkRequestData{
		&netlink.Ndmsg{Family: unix.AF_BRIDGE, Index: uint32(link), Flags: flags},
		nl.NewRtAttr(netlink.NDA_LLADDR, mac[:]),
	}
}

func (s *State) withRemotes(device *Link, key remoteKey) *replica {
	stream, mirrored := s.keeperOf(key.mac)
	switch {
	case !s.doubts(stream):
		return mirrored
	case !key.hasManyRemotes(): // the kernel answers with the first alone
		parts := fdbKey(device.Index, unix.NTF_SELF, key.mac)
		if device.VXLAN.External {
			parts = append(parts, uint32Attribute(netlink.NDA_VNI, uint32(key.vni)))
		}
		return s.ask(newRequest(unix.RTM_GETNEIGH, 0, parts...), mirrored)
	case s.fdb.remotes.perDevice[device.Index]+s.floods.remotes.perDevice[device.Index] <= smallTable:
		header := &netlink.Ndmsg{Family: unix.AF_BRIDGE, Index: uint32(device.Index)}
		return s.ask(dumpRequest(unix.RTM_GETNEIGH, header), mirrored)
	}
	s.relyOn(stream)
	return mirrored
}

func (s *State) keeperOf(mac evpn.MAC) (streamSet, *replica) {
	if mac.IsZero() {
		return floodStream, s.floods
	}
	return fdbStream, s.fdb
}

func (s *State) withNeighbor(link int, ip netip.Addr) *replica {
	if !s.doubts(neighborStream) || s.Link(link) == nil || !ip.IsValid() {
		return s.arp
	}
	header := &netlink.Ndmsg{Family: familyOf(ip), Index: uint32(link)}
	return s.ask(newRequest(unix.RTM_GETNEIGH, 0, header, nl.NewRtAttr(netlink.NDA_DST, ip.AsSlice())), s.arp)
}

// withRoutes is current for a prefix in a table or, if it is a single address, for the longest match of that.
func (s *State) withRoutes(table uint32, prefix netip.Prefix) *replica {
	if !s.doubts(routeStream) || !prefix.IsValid() {
		return s.routing
	}
	addr := prefix.Addr()
	header := &nl.RtMsg{RtMsg: unix.RtMsg{Family: familyOf(addr)}}
	if s.routing.routes.perTable[table] <= smallTable {
		return s.ask(dumpRequest(unix.RTM_GETROUTE, header, uint32Attribute(unix.RTA_TABLE, table)), s.routing)
	}
	// The kernel can only be asked what a packet would match, which tells of the table if the match is in it.
	header.Dst_len = uint8(addr.BitLen())
	header.Flags = unix.RTM_F_FIB_MATCH
	if addr.Is4() {
		header.Flags |= unix.RTM_F_LOOKUP_TABLE
	}
	parts := []nl.NetlinkRequestData{header, nl.NewRtAttr(unix.RTA_DST, addr.AsSlice())}
	if vrf := s.VRF(table); vrf != nil {
		parts = append(parts, uint32Attribute(unix.RTA_OIF, uint32(vrf.Index)))
	}
	answer := s.ask(newRequest(unix.RTM_GETROUTE, 0, parts...), s.routing)
	if match, found := answer.routes.longestMatch(table, addr); found && match.Prefix.Bits() <= prefix.Bits() {
		return answer
	}
	s.relyOn(routeStream)
	return s.routing
}

func (s *State) withNextHops() *replica {
	if !s.doubts(routeStream) {
		return s.routing
	}
	return s.ask(allNextHops, s.routing)
}

func (s *State) withLabels() *replica {
	if !s.doubts(routeStream) || s.routing.labels.used > smallTable {
		s.relyOn(routeStream)
		return s.routing
	}
	return s.ask(dumpRequest(unix.RTM_GETROUTE, &nl.RtMsg{RtMsg: unix.RtMsg{Family: unix.AF_MPLS}}), s.routing)
}
