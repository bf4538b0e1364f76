package validate

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// bridgesHost checks a MAC in a bridge and, if f has an address, the entry that ARP and ND suppression answer from.
func (v *Validator) bridgesHost(d *domain, f *fec.FEC) bool {
	if d.bridge == nil {
		return v.fail(LabelMismatch, "{under} leads to {link}, which is no bridge", "lsp-ping show evis", facts{under: d.service, link: d.entry})
	}
	if !hasHost(f) {
		return v.bridgesMAC(d, f.MAC)
	}
	if !f.Wild.Has(fec.FieldMAC) && !v.bridgesMAC(d, f.MAC) {
		return false // the cause; the neighbour entry follows the MAC
	}
	if d.entry == nil {
		return v.fail(NeighborMissing, "{under} has no SVI that could hold a neighbour entry for {ip}", "lsp-ping show evis", facts{under: d.service, ip: f.IP})
	}
	return v.reachesNeighbor(d, f)
}

// reachesNeighbor checks f's address on the link d.entry, and its MAC if that is a bridge's SVI.
func (v *Validator) reachesNeighbor(d *domain, f *fec.FEC) bool {
	about := facts{ip: f.IP, link: d.entry, mac: f.MAC}
	if own := v.ownerOf(f.IP, d.entry); own != nil {
		v.device, v.found.MAC = own, own.MAC
		return v.linkUp(own, d.service)
	}
	n, ok := v.FIB.Neighbor(d.entry.Index, f.IP)
	switch {
	case !ok && !f.ESI.IsZero() && d.bridge != nil:
		// Of a segment's PEs only one need have heard the host; the others resolve it on demand.
		return v.bridgesMAC(d, f.MAC)
	case !ok:
		return v.fail(NeighborMissing, "{link} has no neighbour entry for {ip}", "ip neigh show dev {link}", about)
	case !n.State.Valid():
		return v.fail(NeighborMissing, "{ip} does not answer ARP or ND on {link}", "ip neigh show dev {link}", about)
	case !f.Wild.Has(fec.FieldMAC) && n.MAC != f.MAC:
		about.mac2 = n.MAC
		return v.fail(NeighborMissing, "the neighbour entry for {ip} on {link} has {mac2}, not {mac}", "ip neigh show dev {link}", about)
	}
	v.device, v.found.MAC = d.entry, n.MAC
	return d.bridge == nil || v.bridgesMAC(d, n.MAC)
}

// ownerOf returns svi, or a device on it such as an anycast gateway, if it has the address.
func (v *Validator) ownerOf(ip netip.Addr, svi *netlinkfib.Link) *netlinkfib.Link {
	for _, link := range v.FIB.LinksWithAddress(ip) {
		if link == svi || link.Parent == svi.Index && link.Kind != netlinkfib.KindVLAN {
			return link
		}
	}
	return nil
}

// bridgesMAC checks that frames for mac leave by a working tenant port, or are this PE's own.
func (v *Validator) bridgesMAC(d *domain, mac evpn.MAC) bool {
	about := facts{mac: mac, link: d.bridge, under: d.service}
	const showFDB = "bridge fdb show br {link} | grep {mac}"
	entry, ok := v.FIB.FDBEntry(d.bridge.Index, d.vlan, mac)
	if !ok {
		v.fail(NotInFIB, "{mac} is not in the FDB of {link} ({under})", showFDB, about)
		return v.blameDownPort(d)
	}
	if entry.Local && v.isOwnMAC(d, mac) {
		v.device = d.bridge
		return true
	}
	port := v.FIB.Link(entry.Port)
	about.link2 = port
	switch {
	case port == nil || entry.Local:
		return v.fail(NotInFIB, "{link} has {mac} as a permanent entry, so it keeps the frames and does not send them out of {link2}", showFDB, about)
	case port.Kind == netlinkfib.KindVXLAN:
		if remotes := v.FIB.AppendRemotes(v.remotes[:0:1], evpn.VNI(d.service.ID), mac); len(remotes) > 0 && remotes[0].VTEP.IsValid() {
			about.peer = remotes[0].VTEP
			return v.fail(MACMoved, "{mac} is not on a local port of {link}: the FDB sends it to {peer}", showFDB, about)
		}
		return v.fail(MACMoved, "{mac} is not on a local port of {link}: the FDB points into the tunnel {link2}", showFDB, about)
	case d.tunnel != nil && port.Port.Isolated && d.tunnel.Device.Port.Isolated:
		return v.fail(PortDown, "{link2}, the port of {mac}, is isolated from the tunnel", "bridge -d link show dev {link2}", about)
	}
	v.device = port
	return v.portForwards(port, d)
}

// isOwnMAC reports whether the bridge hands frames for mac to this PE's IP stack.
func (v *Validator) isOwnMAC(d *domain, mac evpn.MAC) bool {
	if d.bridge == nil {
		return d.entry != nil && d.entry.MAC == mac
	}
	entry, ok := v.FIB.FDBEntry(d.bridge.Index, d.vlan, mac)
	return ok && entry.Local && (entry.Port == d.bridge.Index || mac == d.bridge.MAC || d.entry != nil && mac == d.entry.MAC)
}

// blameDownPort names a port that is down if none works: a bridge forgets the MACs of such a port.
func (v *Validator) blameDownPort(d *domain) bool {
	if port := v.tenantPort(d); port != nil {
		v.portForwards(port, d)
	}
	return false
}

func (v *Validator) portForwards(port *netlinkfib.Link, d *domain) bool {
	about := facts{link: port, link2: d.bridge, n: uint64(d.vlan), word: port.Port.State.String()}
	switch {
	case port.Forwards(d.vlan):
		return true
	case !port.Up:
		return v.fail(PortDown, "the port {link} of {link2} is administratively down", "ip link show {link}", about)
	case !port.Running:
		return v.fail(PortDown, "the port {link} of {link2} has no carrier", "ip link show {link}", about)
	case port.Port.State != netlinkfib.PortForwarding:
		return v.fail(PortDown, "the port {link} of {link2} is in state {word}", "bridge link show dev {link}", about)
	}
	return v.fail(PortDown, "the port {link} of {link2} does not forward VLAN {n}", "bridge -d vlan show dev {link}", about)
}

// takesFlood checks that flooded traffic sent to originator ends in a bridge here.
func (v *Validator) takesFlood(d *domain, originator netip.Addr) bool {
	if d.bridge == nil {
		return v.fail(LabelMismatch, "{under} leads to {link}, which is no bridge", "lsp-ping show evis", facts{under: d.service, link: d.entry})
	}
	if !v.FIB.IsLocal(originator) {
		return v.fail(NotInFIB, "the originator {ip} is not an address of this PE", "ip address show", facts{ip: originator})
	}
	v.device = d.bridge
	return true
}

// hasAttachment checks what the kernel knows of a segment: that its EVI, or the circuit of a VPWS, has a port that works.
func (v *Validator) hasAttachment(d *domain) bool {
	if d.bridge == nil {
		v.device = d.entry
		return d.entry.Kind != netlinkfib.KindVRF && d.entry.Name != "lo" ||
			v.fail(LabelMismatch, "{under} leads to {link}, which is neither a bridge nor a circuit", "ip -M route show", facts{under: d.service, link: d.entry})
	}
	if v.device = v.tenantPort(d); v.device == nil {
		return v.fail(NotInFIB, "{link} ({under}) has no tenant port", "bridge link show", facts{link: d.bridge, under: d.service})
	}
	return v.portForwards(v.device, d)
}

// floodsBack checks that a tenant's answers would reach a sender that BGP shows
// in the same EVI. EVI probes leave this out: a fabric check tells the two directions apart.
func (v *Validator) floodsBack(request *echo.Message, t *netlinkfib.Tunnel, sender netip.Addr) bool {
	if v.scope != echo.ScopeBoth || v.RIB == nil || !sender.IsValid() || v.FIB.IsLocal(sender) || request.FECs[len(request.FECs)-1].Type != fec.TypeEVPNMAC {
		return true
	}
	if _, ok := v.FIB.Remote(t.VNI, evpn.MAC{}, sender); ok {
		return true
	}
	member := v.first(bgpview.Query{Kind: bgpview.InclusiveMulticast, IP: sender, Service: bgpview.VNIService(t.VNI)})
	return member == nil || v.floodsTo(t, sender)
}
