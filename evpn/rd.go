package evpn

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"strings"
)

// RD is a route distinguisher (RFC 4364 section 4.2).
type RD [8]byte

// RouteTarget is a route target extended community, as on the wire
// (RFC 4360 section 4, RFC 5668).
type RouteTarget [8]byte

// The layouts of the six value octets, which RDs and route targets share.
const (
	layoutAS2  = 0
	layoutIPv4 = 1
	layoutAS4  = 2

	subtypeRouteTarget = 2
)

// ParseRD reads 65000:10 (type 0), 192.0.2.1:10 (type 1), or 4200000000:10,
// 64086.59904:10 or 65000L:10 (type 2). Other types are 0x and 16 digits.
func ParseRD(s string) (RD, error) {
	var rd RD
	if hasHexPrefix(s) && parseOctets(rd[:], s) {
		return rd, nil
	}
	layout, value, err := parseAdministered(s)
	if err != nil {
		return RD{}, fmt.Errorf("%.64q is not a route distinguisher: %w", s, err)
	}
	rd = RD{0, layout}
	copy(rd[2:], value[:])
	return rd, nil
}

// IsZero reports whether rd is 0:0.
func (rd RD) IsZero() bool { return rd == RD{} }

func (rd RD) String() string {
	b, _ := rd.AppendText(nil)
	return string(b)
}

// AppendText appends the form that String returns. It never fails.
func (rd RD) AppendText(b []byte) ([]byte, error) {
	if rd[0] != 0 || rd[1] > layoutAS4 {
		return hex.AppendEncode(append(b, "0x"...), rd[:]), nil
	}
	return appendAdministered(b, rd[1], rd[2:]), nil
}

// MarshalText returns the form that String returns.
func (rd RD) MarshalText() ([]byte, error) { return rd.AppendText(nil) }

// UnmarshalText reads what ParseRD reads.
func (rd *RD) UnmarshalText(text []byte) error { return unmarshal(rd, text, ParseRD) }

// ParseRouteTarget reads the three forms of ParseRD.
func ParseRouteTarget(s string) (RouteTarget, error) {
	layout, value, err := parseAdministered(s)
	if err != nil {
		return RouteTarget{}, fmt.Errorf("%.64q is not a route target: %w", s, err)
	}
	rt := RouteTarget{layout, subtypeRouteTarget}
	copy(rt[2:], value[:])
	return rt, nil
}

// IsValid reports whether the extended community in rt is a route target.
func (rt RouteTarget) IsValid() bool { return rt[0] <= layoutAS4 && rt[1] == subtypeRouteTarget }

func (rt RouteTarget) String() string {
	b, _ := rt.AppendText(nil)
	return string(b)
}

// AppendText appends the form that String returns. It never fails.
func (rt RouteTarget) AppendText(b []byte) ([]byte, error) {
	if !rt.IsValid() {
		return hex.AppendEncode(append(b, "0x"...), rt[:]), nil
	}
	return appendAdministered(b, rt[0], rt[2:]), nil
}

// MarshalText returns the form that String returns.
func (rt RouteTarget) MarshalText() ([]byte, error) { return rt.AppendText(nil) }

// UnmarshalText reads what ParseRouteTarget reads.
func (rt *RouteTarget) UnmarshalText(text []byte) error { return unmarshal(rt, text, ParseRouteTarget) }

// ParseASN reads an AS number in plain or dotted form (RFC 5396), with or
// without a leading "AS".
func ParseASN(s string) (uint32, error) {
	digits := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(s)), "as")
	if high, low, dotted := strings.Cut(digits, "."); dotted {
		h, errHigh := strconv.ParseUint(high, 10, 16)
		l, errLow := strconv.ParseUint(low, 10, 16)
		if errHigh == nil && errLow == nil {
			return uint32(h<<16 | l), nil
		}
	} else if n, err := strconv.ParseUint(digits, 10, 32); err == nil {
		return uint32(n), nil
	}
	return 0, fmt.Errorf("%.64q is not an AS number: want 0-4294967295, or two numbers up to 65535 joined by a dot", s)
}

func hasHexPrefix(s string) bool {
	return strings.HasPrefix(strings.ToLower(strings.TrimSpace(s)), "0x")
}

// parseAdministered reads ADMINISTRATOR:NUMBER.
func parseAdministered(s string) (layout byte, value [6]byte, err error) {
	admin, assigned, found := strings.Cut(strings.ToLower(s), ":")
	number, err := strconv.ParseUint(strings.TrimSpace(assigned), 10, 32)
	if !found || err != nil {
		return 0, value, errors.New("want AS:NUMBER or IPV4:NUMBER, such as 65000:10 or 192.0.2.1:10")
	}
	admin = strings.TrimSpace(admin)
	if addr, err := netip.ParseAddr(admin); err == nil && addr.Is4() {
		layout = layoutIPv4
		copy(value[:], addr.AsSlice())
	} else {
		admin, wide := strings.CutSuffix(admin, "l")
		asn, err := ParseASN(admin)
		if err != nil {
			return 0, value, errors.New("the part before the colon is neither an AS number nor an IPv4 address")
		}
		if !wide && asn <= math.MaxUint16 {
			binary.BigEndian.PutUint16(value[:], uint16(asn))
			binary.BigEndian.PutUint32(value[2:], uint32(number))
			return layoutAS2, value, nil
		}
		layout = layoutAS4
		binary.BigEndian.PutUint32(value[:], asn)
	}
	if number > math.MaxUint16 {
		return 0, value, errors.New("after an IPv4 address or a 4-octet AS the number is at most 65535")
	}
	binary.BigEndian.PutUint16(value[4:], uint16(number))
	return layout, value, nil
}

func appendAdministered(b []byte, layout byte, value []byte) []byte {
	number := uint64(binary.BigEndian.Uint16(value[4:]))
	switch layout {
	case layoutAS2:
		b = strconv.AppendUint(b, uint64(binary.BigEndian.Uint16(value)), 10)
		number = uint64(binary.BigEndian.Uint32(value[2:]))
	case layoutIPv4:
		b = netip.AddrFrom4([4]byte(value)).AppendTo(b)
	default:
		asn := binary.BigEndian.Uint32(value)
		b = strconv.AppendUint(b, uint64(asn), 10)
		if asn <= math.MaxUint16 {
			b = append(b, 'L') // or it would read back as type 0
		}
	}
	return strconv.AppendUint(append(b, ':'), number, 10)
}
