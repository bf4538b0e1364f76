package message

import (
	"encoding/binary"
	"fmt"
	"strings"
)

// Address family identifiers.
const (
	AFIIPv4  = 1
	AFIIPv6  = 2
	AFIL2VPN = 25
)

// Subsequent address family identifiers.
const (
	SAFIUnicast        = 1
	SAFILabeled        = 4
	SAFIEVPN           = 70
	SAFIUnreachability = 81
	SAFIVPN            = 128
)

// Family is an AFI and a SAFI (RFC 4760).
type Family uint32

// The families that have a name.
const (
	IPv4Unicast        Family = AFIIPv4<<16 | SAFIUnicast
	IPv6Unicast        Family = AFIIPv6<<16 | SAFIUnicast
	IPv4Labeled        Family = AFIIPv4<<16 | SAFILabeled
	IPv6Labeled        Family = AFIIPv6<<16 | SAFILabeled
	IPv4VPN            Family = AFIIPv4<<16 | SAFIVPN
	IPv6VPN            Family = AFIIPv6<<16 | SAFIVPN
	EVPN               Family = AFIL2VPN<<16 | SAFIEVPN
	IPv4Unreachability Family = AFIIPv4<<16 | SAFIUnreachability
	IPv6Unreachability Family = AFIIPv6<<16 | SAFIUnreachability
)

var familyNames = []struct {
	family Family
	name   string
}{
	{EVPN, "evpn"},
	{IPv4VPN, "ipv4-vpn"},
	{IPv6VPN, "ipv6-vpn"},
	{IPv4Labeled, "ipv4-labeled"},
	{IPv6Labeled, "ipv6-labeled"},
	{IPv4Unicast, "ipv4-unicast"},
	{IPv6Unicast, "ipv6-unicast"},
	{IPv4Unreachability, "ipv4-unreachability"},
	{IPv6Unreachability, "ipv6-unreachability"},
}

const unnamedFamily = "afi-%d-safi-%d"

// Families returns every family that has a name.
func Families() []Family {
	families := make([]Family, len(familyNames))
	for i, known := range familyNames {
		families[i] = known.family
	}
	return families
}

// NewFamily joins an AFI and a SAFI.
func NewFamily(afi uint16, safi uint8) Family { return Family(afi)<<16 | Family(safi) }

// ParseFamily reads what [Family.String] writes.
func ParseFamily(text string) (Family, error) {
	names := make([]string, len(familyNames))
	for i, known := range familyNames {
		if known.name == text {
			return known.family, nil
		}
		names[i] = known.name
	}
	var afi uint16
	var safi uint8
	if _, err := fmt.Sscanf(text, unnamedFamily, &afi, &safi); err == nil && NewFamily(afi, safi).String() == text {
		return NewFamily(afi, safi), nil
	}
	return 0, fmt.Errorf("unknown address family %q: use one of %s", text, strings.Join(names, ", "))
}

// AFI returns the address family identifier.
func (f Family) AFI() uint16 { return uint16(f >> 16) }

// SAFI returns the subsequent address family identifier.
func (f Family) SAFI() uint8 { return uint8(f) }

// String returns a name such as "evpn" or "ipv4-vpn".
func (f Family) String() string {
	for _, known := range familyNames {
		if known.family == f {
			return known.name
		}
	}
	return fmt.Sprintf(unnamedFamily, f.AFI(), f.SAFI())
}

// MarshalText implements [encoding.TextMarshaler].
func (f Family) MarshalText() ([]byte, error) { return []byte(f.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (f *Family) UnmarshalText(text []byte) (err error) {
	*f, err = ParseFamily(string(text))
	return err
}

var be = binary.BigEndian

func familyAt(b []byte) Family { return NewFamily(be.Uint16(b), b[2]) }

func appendFamily(b []byte, f Family) []byte { return append(be.AppendUint16(b, f.AFI()), f.SAFI()) }
