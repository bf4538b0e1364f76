package message

import "github.com/lsp-ping/lsp-ping/evpn"

// Community is a community of RFC 1997.
type Community uint32

// Well-known communities.
const (
	NoExport          Community = 0xffffff01
	NoAdvertise       Community = 0xffffff02
	NoExportSubconfed Community = 0xffffff03
)

// LargeCommunity is a community of RFC 8092.
type LargeCommunity [3]uint32

// ExtendedCommunity is a community of RFC 4360: type, subtype and six octets.
type ExtendedCommunity [8]byte

const (
	nonTransitiveBit = 0x40

	kindUPA            = 0x0309
	kindEncapsulation  = 0x030c
	kindDefaultGateway = 0x030d
	kindMACMobility    = 0x0600
	kindESILabel       = 0x0601
	kindRouterMAC      = 0x0603
)

func extended(kind uint16, value [6]byte) (c ExtendedCommunity) {
	be.PutUint16(c[:], kind)
	copy(c[2:], value[:])
	return c
}

func (c ExtendedCommunity) is(kind uint16) bool { return be.Uint16(c[:]) == kind }

// Transitive reports whether the community may leave its AS.
func (c ExtendedCommunity) Transitive() bool { return c[0]&nonTransitiveBit == 0 }

// RouteTargetCommunity returns the community for a route target.
func RouteTargetCommunity(target evpn.RouteTarget) ExtendedCommunity {
	return ExtendedCommunity(target)
}

// RouteTarget decodes a route target (RFC 4360 section 4, RFC 5668).
func (c ExtendedCommunity) RouteTarget() (target evpn.RouteTarget, ok bool) {
	return evpn.RouteTarget(c), evpn.RouteTarget(c).IsValid()
}

// EncapsulationCommunity returns the community that names a tunnel type.
func EncapsulationCommunity(tunnelType uint16) ExtendedCommunity {
	return extended(kindEncapsulation, [6]byte{4: byte(tunnelType >> 8), 5: byte(tunnelType)})
}

// Encapsulation decodes the Encapsulation community (RFC 9012 section 4.1).
func (c ExtendedCommunity) Encapsulation() (tunnelType uint16, ok bool) {
	return be.Uint16(c[6:]), c.is(kindEncapsulation)
}

// RouterMACCommunity returns the EVPN Router's MAC community.
func RouterMACCommunity(mac evpn.MAC) ExtendedCommunity { return extended(kindRouterMAC, mac) }

// RouterMAC decodes the EVPN Router's MAC community (RFC 9135 section 8.1).
func (c ExtendedCommunity) RouterMAC() (mac evpn.MAC, ok bool) {
	return evpn.MAC(c[2:]), c.is(kindRouterMAC)
}

// MACMobilityCommunity returns the MAC Mobility community.
func MACMobilityCommunity(sequence uint32, sticky bool) ExtendedCommunity {
	c := extended(kindMACMobility, [6]byte{bit[byte](sticky, 1)})
	be.PutUint32(c[4:], sequence)
	return c
}

// MACMobility decodes the MAC Mobility community (RFC 7432 section 7.7).
func (c ExtendedCommunity) MACMobility() (sequence uint32, sticky, ok bool) {
	return be.Uint32(c[4:]), c[2]&1 != 0, c.is(kindMACMobility)
}

// ESILabelCommunity returns the ESI Label community.
func ESILabelCommunity(label evpn.LabelField, singleActive bool) ExtendedCommunity {
	return extended(kindESILabel, [6]byte{bit[byte](singleActive, 1), 0, 0, byte(label >> 16), byte(label >> 8), byte(label)})
}

// ESILabel decodes the ESI Label community (RFC 7432 section 7.5).
func (c ExtendedCommunity) ESILabel() (label evpn.LabelField, singleActive, ok bool) {
	return evpn.LabelField(uint24(c[5:])), c[2]&1 != 0, c.is(kindESILabel)
}

// DefaultGatewayCommunity returns the Default Gateway community.
func DefaultGatewayCommunity() ExtendedCommunity { return extended(kindDefaultGateway, [6]byte{}) }

// IsDefaultGateway recognises the Default Gateway community (RFC 7432 section 7.8).
func (c ExtendedCommunity) IsDefaultGateway() bool { return c.is(kindDefaultGateway) }

// UPACommunity returns FRR's marker of an unreachable prefix announcement, without its flag to drop traffic.
func UPACommunity(routerID [4]byte) ExtendedCommunity {
	c := extended(kindUPA, [6]byte{})
	copy(c[4:], routerID[:])
	return c
}

// IsUPA recognises the community with which FRR marks an unreachable prefix announcement.
func (c ExtendedCommunity) IsUPA() bool { return c.is(kindUPA) }
