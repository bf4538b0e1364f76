package netlinkfib

import (
	"encoding/binary"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink/nl"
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
// the routes that are not mirrored. Package netlink drops nexthop objects, "encap ip"
// and the TTL of labels, and delivers no events of MPLS routes.
func parseRoute(body value, hops []NextHop) (routeMessage, bool) {
	header := nl.DeserializeRtMsg(body)
	route := routeMessage{table: uint32(header.Table), hops: hops[:0]}
	route.pathAttributes = pathAttributes{
		family: header.Family, protocol: Protocol(header.Protocol), kind: RouteType(header.Type),
		hostScope: header.Family == unix.AF_INET && header.Scope == unix.RT_SCOPE_HOST,
	}
	selective := header.Src_len != 0 || header.Tos != 0
	if selective || header.Flags&unix.RTM_F_CLONED != 0 || header.Type == unix.RTN_MULTICAST {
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
		case unix.RTA_METRICS:
			route.mtu = v.attribute(unix.RTAX_MTU).uint32()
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
		route.hops = append(route.hops, parseHop(attributes, uint8(header.Flags)))
	}
	return route, route.setDestination(destination, int(header.Dst_len))
}

func (r *routeMessage) setDestination(destination value, bits int) bool {
	addr := destination.addr()
	switch {
	case r.family == unix.AF_MPLS && len(destination) == 4:
		r.label = destination.labels()[0]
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
		hop.Weight = int(v[3]) + 1
		hop.Link = v.from(4).int()
		hops = append(hops, hop)
		v = v.from(align(length))
	}
	return hops
}

func parseHop(attributes value, flags uint8) NextHop {
	hop := NextHop{
		Weight: 1, OnLink: flags&unix.RTNH_F_ONLINK != 0,
		Dead: flags&unix.RTNH_F_DEAD != 0, LinkDown: flags&unix.RTNH_F_LINKDOWN != 0,
	}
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
			hop.Encap = EncapMPLS
			hop.Labels = v.labels()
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
	case unix.LWTUNNEL_ENCAP_IP, unix.LWTUNNEL_ENCAP_IP6: // whose attributes are numbered alike
		hop.Encap = EncapIP
		hop.VTEP = encap.attribute(nl.LWTUNNEL_IP6_DST).addr()
		if id := encap.attribute(nl.LWTUNNEL_IP6_ID); len(id) == 8 {
			hop.VNI = evpn.VNI(binary.BigEndian.Uint64(id) & maxVNI)
		}
	case unix.LWTUNNEL_ENCAP_SEG6:
		hop.Encap = EncapSRv6
		hop.SID = lastSegment(encap.attribute(nl.SEG6_IPTUNNEL_SRH))
	case unix.LWTUNNEL_ENCAP_SEG6_LOCAL:
		hop.Encap = EncapSRv6Local
		hop.LocalTable = max(encap.attribute(nl.SEG6_LOCAL_TABLE).uint32(),
			encap.attribute(nl.SEG6_LOCAL_VRFTABLE).uint32())
	default:
		hop.Encap = EncapOther
	}
}

// lastSegment decodes a struct seg6_iptunnel_encap, whose segments are in reverse
// order (RFC 8754 section 2). Inline mode leaves the first open for the packet's destination.
func lastSegment(encap value) netip.Addr {
	segments, _ := deserialize(func() ([]net.IP, error) {
		_, segments, err := nl.DecodeSEG6Encap(encap)
		return segments, err
	})
	for _, segment := range segments {
		if !segment.IsUnspecified() {
			return value(segment).addr()
		}
	}
	return netip.Addr{}
}

// parseNextHopObject decodes a nexthop object. A group's NextHops are left to
// be resolved. Package netlink knows no such objects.
func parseNextHopObject(body value) NextHopObject {
	object := NextHopObject{Protocol: Protocol(body[2])}
	hop := NextHop{Weight: 1, OnLink: body.from(4).uint32()&unix.RTNH_F_ONLINK != 0}
	attributes := body.from(unix.SizeofNhmsg)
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
				weight := int(v[5])<<8 + int(v[4]) + 1
				object.Members = append(object.Members, GroupMember{ID: v.uint32(), Weight: weight})
			}
		}
	}
	if object.Members == nil && !object.Blackhole {
		object.NextHops = []NextHop{hop}
	}
	return object
}
