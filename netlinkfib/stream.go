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
	linkStream     streamSet = 1 << iota // links, addresses, VLANs, sysctls and policy rules
	routeStream                          // routes, nexthop objects and labels
	neighborStream                       // ARP and ND entries
	fdbStream                            // the FDB, but for flood lists
	// Flood lists are apart because the kernel cannot be asked for one of them.
	floodStream

	allStreams = linkStream | routeStream | neighborStream | fdbStream | floodStream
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
	neighborEvents = stream{
		id: neighborStream, name: "neighbours", changes: ChangeNeighbors,
		groups: []int{unix.RTNLGRP_NEIGH}, filter: withoutBridgeFamily,
	}
	fdbEvents = stream{
		id: fdbStream, name: "FDB", changes: ChangeFDB,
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
	switch {
	case msg.body.uint8() != unix.AF_BRIDGE:
		return s.id == neighborStream
	case msg.body.from(unix.SizeofNdMsg).attribute(netlink.NDA_LLADDR).mac().IsZero():
		return s.id == floodStream
	}
	return s.id == fdbStream
}
