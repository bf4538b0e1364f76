package netlinkfib

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// routeMessage is a decoded IPv4, IPv6 or MPLS route.
type routeMessage struct {
	pathAttributes
	prefix netip.Prefix
	label  evpn.Label
	table  uint32
	metric uint32
	hops   []NextHop
}

// parseRoute decodes a route into the storage of hops. It reports false for
// the routes that are not mirrored.
func parseRoute(body value, hops []NextHop) (routeMessage, bool) {
	family, bits, sourceBits, tos := body[0], int(body[1]), body[2], body[3]
	flags := body.from(8).uint32()
	route := routeMessage{table: uint32(body[4]), hops: hops[:0]}
	route.family, route.protocol, route.kind = family, Protocol(body[5]), RouteType(body[7])
	route.hostScope = family == unix.AF_INET && body[6] == unix.RT_SCOPE_HOST
	if sourceBits != 0 || tos != 0 || flags&unix.RTM_F_CLONED != 0 || route.kind == unix.RTN_MULTICAST {
		return route, false
	}
	attributes := body.from(unix.SizeofRtMsg)
	var destination, multipath value
	for kind, v := range attributes.attributes {
		switch kind {
		case unix.RTA_DST:
			destination = v
		case unix.RTA_TABLE:
			route.table = v.uint32()
		case unix.RTA_PRIORITY:
			route.metric = v.uint32()
		case unix.RTA_PREFSRC:
			route.source = v.addr()
		case rtaNextHopID:
			route.objectID = v.uint32()
		case unix.RTA_MULTIPATH:
			multipath = v
		}
	}
	switch {
	case route.objectID != 0 || route.kind.discards():
	case multipath != nil:
		route.hops = appendMultipath(route.hops, multipath)
	default:
		route.hops = append(route.hops, parseHop(attributes, uint8(flags)))
	}
	return route, route.setDestination(destination, bits)
}

func (r *routeMessage) setDestination(destination value, bits int) bool {
	addr := destination.addr()
	switch {
	case r.family == unix.AF_MPLS && len(destination) == 4:
		r.label = evpn.Label(binary.BigEndian.Uint32(destination) >> 12)
		return true
	case r.family == unix.AF_INET && destination == nil:
		addr = netip.IPv4Unspecified()
	case r.family == unix.AF_INET6 && destination == nil:
		addr = netip.IPv6Unspecified()
	case r.family != unix.AF_INET && r.family != unix.AF_INET6:
		return false
	}
	r.prefix = netip.PrefixFrom(addr, bits).Masked()
	return r.prefix.IsValid()
}

// appendMultipath decodes a run of struct rtnexthop.
func appendMultipath(hops []NextHop, v value) []NextHop {
	for len(v) >= unix.SizeofRtNexthop {
		length := int(v.uint16())
		if length < unix.SizeofRtNexthop || length > len(v) {
			break
		}
		hop := parseHop(v[unix.SizeofRtNexthop:length], v[2])
		hop.Weight, hop.Link = int(v[3])+1, v.from(4).int()
		hops = append(hops, hop)
		v = v.from(align(length))
	}
	return hops
}

func parseHop(attributes value, flags uint8) NextHop {
	hop := NextHop{Weight: 1, OnLink: flags&unix.RTNH_F_ONLINK != 0, Dead: flags&unix.RTNH_F_DEAD != 0}
	for kind, v := range attributes.attributes {
		switch kind {
		case unix.RTA_OIF:
			hop.Link = v.int()
		case unix.RTA_GATEWAY:
			hop.Gateway = v.addr()
		case unix.RTA_VIA:
			if v.uint16() == unix.AF_PACKET {
				hop.GatewayMAC = v.from(2).mac()
			} else {
				hop.Gateway = v.from(2).addr()
			}
		case unix.RTA_NEWDST:
			hop.Encap, hop.Labels = EncapMPLS, v.labels()
		case unix.RTA_ENCAP:
			parseEncap(&hop, attributes.attribute(unix.RTA_ENCAP_TYPE).uint16(), v)
		}
	}
	return hop
}

func parseEncap(hop *NextHop, kind uint16, encap value) {
	switch kind {
	case unix.LWTUNNEL_ENCAP_MPLS:
		hop.Encap = EncapMPLS
		hop.Labels = encap.attribute(unix.MPLS_IPTUNNEL_DST).labels()
		hop.TTL = encap.attribute(unix.MPLS_IPTUNNEL_TTL).uint8()
	case unix.LWTUNNEL_ENCAP_IP, unix.LWTUNNEL_ENCAP_IP6:
		hop.Encap = EncapIP
		hop.VTEP = encap.attribute(tunnelEncapDst).addr()
		if id := encap.attribute(tunnelEncapID); len(id) == 8 {
			hop.VNI = evpn.VNI(binary.BigEndian.Uint64(id) & maxVNI)
		}
	default:
		hop.Encap = EncapOther
	}
}

// parseNextHopObject decodes a nexthop object. A group's NextHops are left to
// be resolved.
func parseNextHopObject(body value) NextHopObject {
	object := NextHopObject{Protocol: Protocol(body[2])}
	hop := NextHop{Weight: 1, OnLink: body.from(4).uint32()&unix.RTNH_F_ONLINK != 0}
	attributes := body.from(sizeofNextHopMsg)
	for kind, v := range attributes.attributes {
		switch kind {
		case unix.NHA_ID:
			object.ID = v.uint32()
		case unix.NHA_BLACKHOLE:
			object.Blackhole = true
		case nhaFDB:
			object.FDB = true
		case unix.NHA_OIF:
			hop.Link = v.int()
		case unix.NHA_GATEWAY:
			hop.Gateway = v.addr()
		case unix.NHA_ENCAP:
			parseEncap(&hop, attributes.attribute(unix.NHA_ENCAP_TYPE).uint16(), v)
		case unix.NHA_GROUP:
			for ; len(v) >= 8; v = v[8:] {
				object.Members = append(object.Members, GroupMember{ID: v.uint32(), Weight: int(v[5])<<8 + int(v[4]) + 1})
			}
		}
	}
	if object.Members == nil && !object.Blackhole {
		object.NextHops = []NextHop{hop}
	}
	return object
}
