package evpn

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
)

var (
	// ErrMalformed marks an NLRI whose lengths are impossible.
	ErrMalformed = errors.New("malformed EVPN NLRI")
	// ErrUnknownType marks a route to skip (RFC 7606 section 5.4).
	ErrUnknownType = errors.New("unknown EVPN route type")
)

// Value lengths of a type 5 route, which alone tell its family (RFC 9136 section 3.1).
const (
	prefixRouteLen4 = 34
	prefixRouteLen6 = 58
)

// SplitNLRI takes the first NLRI off b, whatever its type.
func SplitNLRI(b []byte) (t RouteType, value, rest []byte, err error) {
	if len(b) < 2 || len(b)-2 < int(b[1]) {
		return 0, nil, nil, fmt.Errorf("%w: it runs past the %d octets left", ErrMalformed, len(b))
	}
	end := 2 + int(b[1])
	return RouteType(b[0]), b[2:end], b[end:], nil
}

// ParseRoute reads the value that SplitNLRI returned.
func ParseRoute(t RouteType, value []byte) (Route, error) {
	in := reader{rest: value}
	r := Route{Type: t, RD: RD(in.take(8))}
	switch t {
	case EthernetAD:
		r.ESI, r.Tag, r.Label1 = ESI(in.take(10)), in.tag(), in.label()
	case MACIP:
		r.ESI, r.Tag = ESI(in.take(10)), in.tag()
		in.require(in.take(1)[0] == 48)
		r.MAC, r.IP, r.Label1 = MAC(in.take(6)), in.sizedAddr(), in.label()
		if len(in.rest) > 0 {
			r.Label2, r.HasLabel2 = in.label(), true
		}
	case InclusiveMulticast:
		r.Tag, r.IP = in.tag(), in.sizedAddr()
		in.require(r.IP.IsValid())
	case EthernetSegment:
		r.ESI, r.IP = ESI(in.take(10)), in.sizedAddr()
		in.require(r.IP.IsValid())
	case IPPrefix:
		size := 4
		if len(value) != prefixRouteLen4 {
			size = 16
			in.require(len(value) == prefixRouteLen6)
		}
		r.ESI, r.Tag = ESI(in.take(10)), in.tag()
		bits := int(in.take(1)[0])
		r.Prefix = netip.PrefixFrom(in.addr(size), bits).Masked()
		in.require(r.Prefix.IsValid())
		if gateway := in.addr(size); !gateway.IsUnspecified() {
			r.Gateway = gateway
		}
		r.Label1 = in.label()
	default:
		return Route{}, ErrUnknownType
	}
	if in.bad || len(in.rest) > 0 {
		return Route{}, fmt.Errorf("%w: %d octets are no %s route", ErrMalformed, len(value), t)
	}
	return r, nil
}

// AppendNLRI appends r with its type and length octets.
func (r Route) AppendNLRI(b []byte) []byte {
	start := len(b)
	b = append(append(b, byte(r.Type), 0), r.RD[:]...)
	if r.Type != InclusiveMulticast {
		b = append(b, r.ESI[:]...)
	}
	if r.Type != EthernetSegment {
		b = binary.BigEndian.AppendUint32(b, r.Tag)
	}
	switch r.Type {
	case EthernetAD:
		b = appendLabel(b, r.Label1)
	case MACIP:
		b = append(append(b, 48), r.MAC[:]...)
		b = appendLabel(appendSizedAddr(b, r.IP), r.Label1)
		if r.HasLabel2 {
			b = appendLabel(b, r.Label2)
		}
	case InclusiveMulticast, EthernetSegment:
		b = appendSizedAddr(b, r.IP)
	case IPPrefix:
		prefix := r.Prefix.Addr().AsSlice()
		gateway := make([]byte, len(prefix))
		copy(gateway, r.Gateway.AsSlice())
		b = append(append(b, byte(r.Prefix.Bits())), prefix...)
		b = appendLabel(append(b, gateway...), r.Label1)
	}
	b[start+1] = byte(len(b) - start - 2)
	return b
}

func appendLabel(b []byte, f LabelField) []byte { return append(b, byte(f>>16), byte(f>>8), byte(f)) }

func appendSizedAddr(b []byte, a netip.Addr) []byte {
	return append(append(b, byte(a.BitLen())), a.AsSlice()...)
}

// reader yields zeros once the input has run out, and remembers that it did.
type reader struct {
	rest []byte
	bad  bool
}

var zeros [16]byte

func (r *reader) require(ok bool) { r.bad = r.bad || !ok }

func (r *reader) take(n int) []byte {
	if len(r.rest) < n {
		r.bad, r.rest = true, nil
		return zeros[:n]
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) tag() uint32 { return binary.BigEndian.Uint32(r.take(4)) }

func (r *reader) label() LabelField {
	b := r.take(3)
	return LabelField(b[0])<<16 | LabelField(b[1])<<8 | LabelField(b[2])
}

func (r *reader) addr(size int) netip.Addr {
	a, _ := netip.AddrFromSlice(r.take(size))
	return a
}

// sizedAddr reads a length in bits and an address of that length.
func (r *reader) sizedAddr() netip.Addr {
	bits := int(r.take(1)[0])
	if bits != 32 && bits != 128 {
		r.require(bits == 0)
		return netip.Addr{}
	}
	return r.addr(bits / 8)
}
