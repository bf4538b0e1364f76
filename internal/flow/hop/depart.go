package hop

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// depart works out the frame that a host sends. A host's netmask and gateway
// cannot be seen, so they are taken to be those of its PE.
func (k kernel) depart(pair Pair) (Departure, error) {
	from := pair.From
	port, err := k.named(from.Port)
	if err != nil {
		return Departure{}, err
	}
	wire, tag := k.attachment(port, from)
	departure := Departure{Arrival: Arrival{Port: wire.Name, Ethernet: packet.Ethernet{Source: from.MAC, VLAN: tag}}}

	gateway, subnet := k.gatewayFor(k.routerOf(port, from.VLAN), from.Address)
	onLink := subnet.Contains(pair.To.Address)
	if gateway == nil {
		onLink = pair.To.VNI == from.VNI && !pair.To.MAC.IsZero()
	}
	switch {
	case onLink:
		departure.NextHop = pair.To.Address
		if pair.To.VNI == from.VNI {
			departure.Arrival.Ethernet.Destination = pair.To.MAC
		}
	case gateway != nil:
		departure.NextHop = subnet.Addr()
		departure.Arrival.Ethernet.Destination = gateway.MAC
	default:
		departure.NextHop, departure.Arrival.Ethernet.Destination = k.distantGateway(from)
	}
	switch {
	case !departure.Arrival.Ethernet.Destination.IsZero():
	case onLink || pair.To.MAC.IsZero() && !departure.NextHop.IsValid():
		departure.Cause = Drop(finding.FlowHostUnknown(pair.To.Address)).Cause
	default:
		departure.Cause = Drop(finding.FlowNoGateway(from.Address, port)).Cause
	}
	return departure, nil
}

// attachment follows a host from a port to the device that its frames come in
// on: through firewall bridges, and down from a VLAN device.
func (k kernel) attachment(port *netlinkfib.Link, host Host) (wire *netlinkfib.Link, tag uint16) {
	if membership, isMember := port.VLAN(host.VLAN); isMember && !membership.Untagged {
		tag = host.VLAN
	}
	for range maxStack {
		parent := k.link(port.Parent)
		if port.Kind == netlinkfib.KindVLAN && parent != nil {
			return parent, port.VLANID
		}
		next := k.portBehind(k.link(port.Peer), tag, host.MAC)
		if next == nil {
			break
		}
		port = next
	}
	return port, tag
}

// portBehind returns the host's port in the bridge that a veth leads into, or nil.
func (k kernel) portBehind(veth *netlinkfib.Link, tag uint16, mac evpn.MAC) *netlinkfib.Link {
	bridge := k.bridgeOf(veth)
	if bridge == nil {
		return nil
	}
	if tag == 0 {
		tag = veth.PVID()
	}
	if entry, known := k.Kernel.FDBEntry(bridge.Index, tag, mac); known && entry.Port != veth.Index {
		return k.link(entry.Port)
	}
	ports := k.Kernel.Ports(bridge.Index)
	if len(ports) != 2 {
		return nil
	}
	return ports[1-slices.Index(ports, veth)]
}

// routerOf returns the device that routes for a port's VLAN, or nil.
func (k kernel) routerOf(port *netlinkfib.Link, vlan uint16) *netlinkfib.Link {
	bridge := k.bridgeOf(port)
	if bridge == nil {
		return port
	}
	if tunnel := k.Kernel.TunnelOfVLAN(bridge.Index, vlan); tunnel != nil {
		return tunnel.SVI
	}
	for _, upper := range k.Kernel.Uppers(bridge.Index) {
		if upper.Kind == netlinkfib.KindVLAN && upper.VLANID == vlan {
			return upper
		}
	}
	return bridge
}

// gatewayFor returns the device on a router interface that has an address in a host's subnet, with that address.
func (k kernel) gatewayFor(router *netlinkfib.Link, host netip.Addr) (*netlinkfib.Link, netip.Prefix) {
	if router == nil {
		return nil, netip.Prefix{}
	}
	for _, link := range []*netlinkfib.Link{k.Gateway(router), router} {
		if i := slices.IndexFunc(link.Addresses, func(p netip.Prefix) bool { return p.Contains(host) }); i >= 0 {
			return link, link.Addresses[i]
		}
	}
	return nil, netip.Prefix{}
}

// distantGateway finds another PE that routes for a host's VNI (RFC 7432 section
// 10.1). No index has such routes, so this scans the view.
func (k kernel) distantGateway(host Host) (netip.Addr, evpn.MAC) {
	if k.View == nil {
		return netip.Addr{}, evpn.MAC{}
	}
	for route := range k.View.All() {
		offers := route.Kind == bgpview.MACIP && route.Path.DefaultGateway && route.IP.IsGlobalUnicast()
		if offers && route.IP.Is4() == host.Address.Is4() && directory.BridgedVNI(&route) == bgpview.VNIService(host.VNI) {
			return route.IP, route.MAC
		}
	}
	return netip.Addr{}, evpn.MAC{}
}

// find returns a remote host for each VNI in which the neighbour table and the FDB have an address.
func (k kernel) find(address netip.Addr) []Host {
	var hosts []Host
	for _, neighbor := range k.Kernel.AppendNeighbors(make([]netlinkfib.Neighbor, 0, maxBranches), address) {
		tunnel := k.Kernel.TunnelOfSVI(neighbor.Link)
		if tunnel == nil || !neighbor.State.Valid() {
			continue
		}
		for _, remote := range k.Kernel.AppendRemotes(make([]netlinkfib.Remote, 0, 1), tunnel.VNI, neighbor.MAC) {
			hosts = append(hosts, Host{Address: address, PE: remote.VTEP, VTEP: remote.VTEP, VNI: tunnel.VNI, MAC: neighbor.MAC})
		}
	}
	return hosts
}
