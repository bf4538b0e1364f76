package forward

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A Packet is where it enters, and those of its fields that are known. A zero field is unknown.
type Packet struct {
	At Entry

	SourceMAC, DestinationMAC evpn.MAC
	// ToRouter addresses the frame to this PE's router, whatever the MAC of that is.
	ToRouter bool
	// Tag is the frame's VLAN tag; 0 is none. An unknown TagProtocol is the one that the receiver expects.
	Tag, TagProtocol uint16

	// Family follows from the addresses, if one is known.
	Family Family
	// Source and Destination are host prefixes, or stand for any address of a prefix.
	Source, Destination         netip.Prefix
	Protocol                    uint8
	SourcePort, DestinationPort uint16
	// Size is that of the IP packet, which may not be fragmented.
	Size int
	// Solicits makes it an ARP request or a neighbour solicitation for Destination.
	Solicits bool

	// TowardPort and TowardVTEP pick the one copy of a flood that is followed. With
	// TowardPort, a frame whose destination is unknown goes out of that port.
	TowardPort *netlinkfib.Link
	TowardVTEP netip.Addr
	// StopAtTunnel leaves out the walk of the outer packet through the underlay.
	StopAtTunnel bool
}

// Broadcast is the MAC that every port gets.
var Broadcast = evpn.MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

// A Family is an IP version.
type Family uint8

// The families. The zero Family is unknown.
const (
	IPv4 Family = 4
	IPv6 Family = 6
)

// FamilyOf returns the family of an address, which may be zero.
func FamilyOf(addr netip.Addr) Family {
	switch {
	case addr.Is4():
		return IPv4
	case addr.Is6():
		return IPv6
	}
	return 0
}

// An Entry is the place where a walk begins.
type Entry struct {
	way    way
	link   *netlinkfib.Link
	vlan   uint16
	vni    evpn.VNI
	table  uint32
	labels []evpn.Label
	vtep   netip.Addr
}

type way uint8

const (
	onLink way = iota + 1
	inVNI
	inBridge
	atRouter
	inTable
	fromHost
	outOf
	underLabels
	toVTEP
)

// OnLink is a frame that a device receives, such as a tenant's port.
func OnLink(link *netlinkfib.Link) Entry { return Entry{way: onLink, link: link} }

// InVNI is a frame that comes out of a tunnel.
func InVNI(vni evpn.VNI) Entry { return Entry{way: inVNI, vni: vni} }

// InBridge is a frame that some tenant port has let into a bridge. The VLAN is 0 unless the bridge filters.
func InBridge(bridge *netlinkfib.Link, vlan uint16) Entry {
	return Entry{way: inBridge, link: bridge, vlan: vlan}
}

// AtRouter is an IP packet that a device, such as an SVI, hands to this PE's router.
func AtRouter(link *netlinkfib.Link) Entry { return Entry{way: atRouter, link: link} }

// InTable is an IP packet that some device of a VRF, or of the default VRF, has let in.
func InTable(table uint32) Entry { return Entry{way: inTable, table: table} }

// FromHost is an IP packet that this PE itself sends in a VRF, or in the default VRF.
func FromHost(table uint32) Entry { return Entry{way: fromHost, table: table} }

// OutOf is an IP packet that the router sends to its destination on a device's own link.
func OutOf(link *netlinkfib.Link) Entry { return Entry{way: outOf, link: link} }

// UnderLabels is a labelled packet, top label first. The link that receives it may be nil.
func UnderLabels(link *netlinkfib.Link, labels []evpn.Label) Entry {
	return Entry{way: underLabels, link: link, labels: labels}
}

// ToVTEP is a frame that a tunnel sends to a VTEP, whichever entry says so.
func ToVTEP(tunnel *netlinkfib.Tunnel, vtep netip.Addr) Entry {
	return Entry{way: toVTEP, link: tunnel.Device, vni: tunnel.VNI, vtep: vtep}
}

// HostPrefix returns the prefix that holds only addr, and the zero Prefix for the zero Addr.
func HostPrefix(addr netip.Addr) netip.Prefix {
	if !addr.IsValid() {
		return netip.Prefix{}
	}
	return netip.PrefixFrom(addr, addr.BitLen())
}
