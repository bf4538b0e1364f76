package forward

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// LoopbackIndex is the index of the loopback device in every network namespace, whatever its name.
const LoopbackIndex = 1

// A Kernel is the state that a walk reads. A [netlinkfib.State] is one, live or made from a table.
type Kernel interface {
	Link(index int) *netlinkfib.Link
	Ports(master int) []*netlinkfib.Link
	Uppers(index int) []*netlinkfib.Link
	VRF(table uint32) *netlinkfib.Link
	LinksWithAddress(netip.Addr) []*netlinkfib.Link

	FDBEntry(bridge int, vlan uint16, mac evpn.MAC) (netlinkfib.FDBEntry, bool)
	Tunnel(evpn.VNI) *netlinkfib.Tunnel
	TunnelTo(vni evpn.VNI, vtep netip.Addr) *netlinkfib.Tunnel
	TunnelOfVLAN(bridge int, vlan uint16) *netlinkfib.Tunnel
	Remote(vni evpn.VNI, mac evpn.MAC, vtep netip.Addr) (netlinkfib.Remote, bool)
	AppendRemotes(dst []netlinkfib.Remote, vni evpn.VNI, mac evpn.MAC) []netlinkfib.Remote

	Rules(ipv6 bool) []netlinkfib.Rule
	Route(table uint32, prefix netip.Prefix) (netlinkfib.Route, bool)
	LongestMatch(table uint32, addr netip.Addr) (netlinkfib.Route, bool)
	Neighbor(link int, ip netip.Addr) (netlinkfib.Neighbor, bool)
	LabelRoute(evpn.Label) (netlinkfib.LabelRoute, bool)
}
