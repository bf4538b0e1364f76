package netlinkfib

import (
	"github.com/vishvananda/netlink"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// A stream is the events of some tables. Each has its own socket and replica, and
// is dumped again by itself, so that a burst of MACs or routes costs no other
// table its events. It includes, in their order, the events that change its
// tables silently.
type stream struct {
	id      streamSet
	name    string
	changes Change // what its subscribers hear of
	groups  []int
	// filter keeps the events that it does not need out of its socket.
	filter []bpf.Instruction
}

// streamSet is a set of streams.
type streamSet uint8

const (
	linkStream  streamSet = 1 << iota // links, addresses, VLANs, sysctls and policy rules
	routeStream                       // routes, nexthop objects and labels
	hostStream                        // neighbours, and the FDB but for flood lists
	// Flood lists are apart because the kernel cannot be asked for one of them.
	floodStream

	allStreams = linkStream | routeStream | hostStream | floodStream
)

func (s *streamSet) set(member streamSet, present bool) {
	if present {
		*s |= member
	} else {
		*s &^= member
	}
}

var (
	linkEvents = stream{
		id: linkStream, name: "links", changes: ChangeLinks | ChangeRoutes,
		groups: []int{
			unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR,
			unix.RTNLGRP_IPV4_NETCONF, unix.RTNLGRP_IPV6_NETCONF, unix.RTNLGRP_MPLS_NETCONF,
			unix.RTNLGRP_BRVLAN, unix.RTNLGRP_TUNNEL, unix.RTNLGRP_IPV4_RULE, unix.RTNLGRP_IPV6_RULE,
		},
	}
	routeEvents = stream{
		id: routeStream, name: "routes", changes: ChangeRoutes | ChangeFDB, filter: withoutBridgeFamily,
		groups: []int{
			unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE, unix.RTNLGRP_MPLS_ROUTE, unix.RTNLGRP_NEXTHOP,
			unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR,
			unix.RTNLGRP_IPV4_NETCONF, unix.RTNLGRP_IPV6_NETCONF,
		},
	}
	hostEvents = stream{
		id: hostStream, name: "FDB and neighbours", changes: ChangeFDB | ChangeNeighbors,
		groups: fdbGroups, filter: fdbFilter(accept),
	}
	floodEvents = stream{
		id: floodStream, name: "flood lists", changes: ChangeFDB,
		groups: fdbGroups, filter: fdbFilter(onlyZeroMAC...),
	}

	fdbGroups = []int{unix.RTNLGRP_NEIGH, unix.RTNLGRP_LINK, unix.RTNLGRP_NEXTHOP}
)

// takes reports whether a message from the stream's socket or dump belongs to it.
func (s *stream) takes(msg message) bool {
	if msg.kind != unix.RTM_NEWNEIGH && msg.kind != unix.RTM_DELNEIGH {
		return true
	}
	return isFloodEntry(msg.body) == (s.id == floodStream)
}

// The socket filters. The kernel sends each of these events as a datagram of its own.
var (
	accept = bpf.RetConstant{Val: maxDatagram}
	refuse = bpf.RetConstant{}

	withoutBridgeFamily = []bpf.Instruction{
		bpf.LoadAbsolute{Off: unix.SizeofNlMsghdr, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.AF_BRIDGE, SkipTrue: 1},
		accept,
		refuse,
	}

	onlyZeroMAC = []bpf.Instruction{
		bpf.LoadConstant{Dst: bpf.RegA, Val: unix.SizeofNlMsghdr + unix.SizeofNdMsg},
		bpf.LoadConstant{Dst: bpf.RegX, Val: netlink.NDA_LLADDR},
		bpf.LoadExtension{Num: bpf.ExtNetlinkAttr},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: 0, SkipTrue: 6},
		bpf.TAX{},
		bpf.LoadIndirect{Off: unix.SizeofRtAttr, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: 0, SkipTrue: 3},
		bpf.LoadIndirect{Off: unix.SizeofRtAttr + 4, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: 0, SkipTrue: 1},
		accept,
		refuse,
	}
)

// fdbFilter accepts the deletions of links and FDB nexthops, which take entries
// with them, and leaves neighbour messages to the given program.
func fdbFilter(neighbors ...bpf.Instruction) []bpf.Instruction {
	// BPF loads in network order what netlink writes in the host's.
	kind := func(kind uint16) uint32 { return uint32(value(native.AppendUint16(nil, kind)).bigEndian16()) }
	return append([]bpf.Instruction{
		bpf.LoadAbsolute{Off: 4, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: kind(unix.RTM_NEWNEIGH), SkipTrue: 9},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: kind(unix.RTM_DELNEIGH), SkipTrue: 8},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: kind(unix.RTM_DELLINK), SkipTrue: 5},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: kind(unix.RTM_DELNEXTHOP), SkipTrue: 5},
		bpf.LoadConstant{Dst: bpf.RegA, Val: unix.SizeofNlMsghdr + unix.SizeofNhmsg},
		bpf.LoadConstant{Dst: bpf.RegX, Val: nhaFDB},
		bpf.LoadExtension{Num: bpf.ExtNetlinkAttr},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: 0, SkipTrue: 1},
		accept,
		refuse,
	}, neighbors...)
}
