package unreach

import (
	"encoding/binary"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// The IP Prefix Unreachability route after its type and length (EVPN 3.3).
const (
	offsetESI       = 8
	offsetTag       = 18
	offsetFamily    = 22
	offsetPrefixLen = 23
	offsetPrefix    = 24
	// gatewayAndLabelLen covers the gateway's length octet and the label.
	gatewayAndLabelLen = 4

	evpnHeaderLen = 2
	evpnMaxLen    = 255

	familyIPv4 = 1
	familyIPv6 = 2
)

// evpnRoom returns how many octets of reporters the one-octet length leaves.
func evpnRoom(key Key) int {
	return evpnMaxLen - offsetPrefix - key.Prefix.Addr().BitLen()/8 - gatewayAndLabelLen
}

// appendEVPN appends an announcement or, without reporters, a withdrawal.
// The reporters must fit evpnRoom.
func appendEVPN(b []byte, routeType uint8, key Key, reporters []Reporter) []byte {
	family := byte(familyIPv6)
	if key.Prefix.Addr().Is4() {
		family = familyIPv4
	}
	body := make([]byte, offsetTag, evpnMaxLen)
	copy(body, key.RD[:])
	body = binary.BigEndian.AppendUint32(body, key.Tag)
	body = append(body, family, byte(key.Prefix.Bits()))
	body = append(body, key.Prefix.Addr().AsSlice()...)
	body = append(body, make([]byte, gatewayAndLabelLen)...)
	body = appendReporters(body, reporters)
	return append(append(b, routeType, byte(len(body))), body...)
}

// evpn decodes the routes of routeType and skips all others.
func (d decoder) evpn(b []byte, routeType uint8) ([]nlri, error) {
	var routes []nlri
	for len(b) > 0 {
		pathID, rest, err := d.cutPathID(b)
		if err != nil {
			return nil, err
		}
		if len(rest) < evpnHeaderLen || evpnHeaderLen+int(rest[1]) > len(rest) {
			return nil, structural("an EVPN route overruns the attribute")
		}
		end := evpnHeaderLen + int(rest[1])
		if b = rest[end:]; rest[0] != routeType {
			continue
		}
		n, err := d.evpnRoute(rest[evpnHeaderLen:end])
		if err != nil {
			return nil, err
		}
		n.pathID = pathID
		routes = append(routes, n)
	}
	return routes, nil
}

func (d decoder) evpnRoute(b []byte) (nlri, error) {
	if len(b) < offsetPrefix {
		return nlri{}, structural("an EVPN route of %d octets is too short", len(b))
	}
	addrLen := ipv4Len
	if family := b[offsetFamily]; family == familyIPv6 {
		addrLen = ipv6Len
	} else if family != familyIPv4 {
		return nlri{}, structural("address family %d is neither 1 nor 2", family)
	}
	bits, gateway := int(b[offsetPrefixLen]), offsetPrefix+addrLen
	tlvs := gateway + gatewayAndLabelLen
	if len(b) < tlvs {
		return nlri{}, structural("an EVPN route of %d octets is too short for its address family", len(b))
	}
	if bits > 8*addrLen {
		return nlri{}, structural("prefix length %d is above %d", bits, 8*addrLen)
	}
	n := nlri{key: Key{
		Prefix: makePrefix(b[offsetPrefix:gateway], bits, addrLen),
		EVPN:   true,
		RD:     evpn.RD(b),
		Tag:    binary.BigEndian.Uint32(b[offsetTag:]),
	}}
	switch {
	case !allZero(b[offsetESI:offsetTag]):
		n.treatAsWithdraw("the ESI is not zero")
	case !allZero(b[gateway:tlvs]):
		n.treatAsWithdraw("the gateway length or the label is not zero")
	default:
		d.readTLVs(&n, b[tlvs:])
	}
	return n, nil
}

func allZero(b []byte) bool {
	return !slices.ContainsFunc(b, func(octet byte) bool { return octet != 0 })
}
