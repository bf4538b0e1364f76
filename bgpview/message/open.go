package message

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
)

const (
	version = 4
	asTrans = 23456 // stands in for a 4-octet AS number (RFC 6793)

	parameterCapabilities = 2
	parameterExtended     = 255 // RFC 9072
)

// Open is an OPEN message (RFC 4271 section 4.2) with its capabilities (RFC 5492).
type Open struct {
	ASN      uint32
	HoldTime uint16 // seconds
	RouterID netip.Addr

	Families         []Family
	FourOctetAS      bool
	RouteRefresh     bool
	ExtendedMessages bool
	ExtendedNextHop  []Family // IPv4 families that may have an IPv6 next hop (RFC 8950)
	AddPath          []AddPath
	GracefulRestart  *GracefulRestart
	Other            []Capability // all the rest, in order
}

func (*Open) messageType() uint8 { return typeOpen }

func (o *Open) appendBody(b []byte, _ Options) ([]byte, error) {
	if !o.RouterID.Is4() {
		return nil, fmt.Errorf("router ID %v is not an IPv4 address", o.RouterID)
	}
	if o.ASN > math.MaxUint16 && !o.FourOctetAS {
		return nil, errors.New("an AS number above 65535 needs the 4-octet AS capability")
	}
	var capabilities []byte
	for _, c := range o.capabilities() {
		if len(c.Value) > math.MaxUint8 {
			return nil, fmt.Errorf("%w: capability %d has %d octets", ErrTooLarge, c.Code, len(c.Value))
		}
		capabilities = append(append(capabilities, c.Code, byte(len(c.Value))), c.Value...)
	}
	b = be.AppendUint16(append(b, version), narrowASN(o.ASN))
	b = append(be.AppendUint16(b, o.HoldTime), o.RouterID.AsSlice()...)
	switch size := len(capabilities); {
	case size == 0:
		b = append(b, 0)
	case size+2 <= math.MaxUint8:
		b = append(b, byte(size+2), parameterCapabilities, byte(size))
	default:
		b = be.AppendUint16(append(b, parameterExtended, parameterExtended), uint16(size+3))
		b = be.AppendUint16(append(b, parameterCapabilities), uint16(size))
	}
	return append(b, capabilities...), nil
}

func narrowASN(asn uint32) uint16 {
	if asn > math.MaxUint16 {
		return asTrans
	}
	return uint16(asn)
}

func parseOpen(b []byte) (Message, error) {
	if b[0] != version {
		return nil, fault(CodeOpen, OpenBadVersion, "version %d", b[0]).with([]byte{0, version})
	}
	o := &Open{ASN: uint32(be.Uint16(b[1:])), HoldTime: be.Uint16(b[3:]), RouterID: netip.AddrFrom4([4]byte(b[5:]))}
	size, parameters, lengthSize := int(b[9]), b[10:], 1
	if size > 0 && len(parameters) >= 3 && parameters[0] == parameterExtended {
		size, parameters, lengthSize = int(be.Uint16(parameters[1:])), parameters[3:], 2
	}
	if size != len(parameters) {
		return nil, fault(CodeOpen, 0, "%d octets of parameters announced, %d present", size, len(parameters))
	}
	for len(parameters) > 0 {
		code, value, rest, ok := cutTLV(parameters, lengthSize)
		if !ok {
			return nil, fault(CodeOpen, 0, "a parameter is cut short")
		}
		if code != parameterCapabilities {
			return nil, fault(CodeOpen, OpenUnsupportedParameter, "type %d", code)
		}
		if err := o.parseCapabilities(value); err != nil {
			return nil, err
		}
		parameters = rest
	}
	return o, nil
}

// cutTLV splits off a one-octet type, a length of one or two octets and the value.
func cutTLV(b []byte, lengthSize int) (code uint8, value, rest []byte, ok bool) {
	start := 1 + lengthSize
	if len(b) < start {
		return 0, nil, nil, false
	}
	size := int(b[1])
	if lengthSize == 2 {
		size = int(be.Uint16(b[1:]))
	}
	if len(b) < start+size {
		return b[0], nil, nil, false
	}
	return b[0], nilIfEmpty(b[start : start+size]), b[start+size:], true
}
