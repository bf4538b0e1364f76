package directory

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// An EVI is where this PE's kernel takes the traffic of a VNI, a label or a named device.
// The zero EVI is none.
type EVI struct {
	// Service is zero for a device to which no VNI leads.
	Service bgpview.Service
	Tunnel  *netlinkfib.Tunnel
	// Bridge is nil if the traffic can only be routed.
	Bridge *netlinkfib.Link
	VLAN   uint16
	// Interface is where the traffic enters a routing table, such as an SVI
	// or a VRF, or else a label's way out. It may be nil.
	Interface *netlinkfib.Link
}

// IsZero reports whether e is none.
func (e EVI) IsZero() bool { return e == EVI{} }

// Table returns the routing table of the EVI's interface, or 0.
func (e EVI) Table() uint32 {
	if e.Interface == nil {
		return 0
	}
	return e.Interface.Table
}

// Within reports whether the EVI is a device's: its bridge, its interface, or the VRF of that.
func (e EVI) Within(device *netlinkfib.Link) bool {
	switch {
	case e.Bridge == device, e.Tunnel != nil && e.Tunnel.Device == device:
		return true
	case e.Interface == nil:
		return false
	}
	return e.Interface == device || e.Interface.VRF == device.Index
}

// OfTunnel returns the EVI of a tunnel, and none for nil.
func OfTunnel(t *netlinkfib.Tunnel) EVI {
	if t == nil {
		return EVI{}
	}
	return EVI{Service: bgpview.VNIService(t.VNI), Tunnel: t, Bridge: t.Bridge, VLAN: t.VLAN, Interface: t.SVI}
}

// OfService returns the EVI to which the kernel takes a VNI or one of this PE's labels.
func (d Directory) OfService(service bgpview.Service) (EVI, bool) {
	switch service.Encapsulation {
	case bgpview.VXLAN:
		if t := d.Kernel.Tunnel(evpn.VNI(service.ID)); t != nil && t.Admitted {
			return OfTunnel(t), true
		}
	case bgpview.MPLS:
		return d.ofLabel(evpn.Label(service.ID))
	}
	return EVI{}, false
}

func (d Directory) ofLabel(label evpn.Label) (EVI, bool) {
	route, ok := d.Kernel.LabelRoute(label)
	if !ok || forward.ActionOf(d.Kernel, &route) == forward.Switch {
		return EVI{}, false
	}
	link := d.Kernel.Link(route.NextHops[0].Link)
	if link == nil {
		return EVI{}, false
	}
	evi := d.OfLink(link)
	evi.Service = bgpview.LabelService(label)
	evi.Tunnel = nil
	return evi, true
}

// OfLink returns the EVI of a VRF, a bridge, an SVI, a gateway on an SVI, or a routed port.
func (d Directory) OfLink(link *netlinkfib.Link) EVI {
	parent := d.Kernel.Link(link.Parent)
	if link.Kind == netlinkfib.KindMACVLAN && parent != nil {
		return d.OfLink(parent)
	}
	if t := d.Kernel.TunnelOfSVI(link.Index); t != nil {
		return OfTunnel(t)
	}
	evi := EVI{Interface: link}
	switch {
	case link.Kind == netlinkfib.KindBridge:
		evi.Bridge = link
		if link.Bridge.VLANFiltering {
			evi.VLAN = link.PVID()
		}
	case link.Kind == netlinkfib.KindVLAN && parent != nil && parent.Kind == netlinkfib.KindBridge:
		evi.Bridge = parent
		evi.VLAN = link.VLANID
	}
	return evi
}

// OfTable returns the L3VNI of a routing table or, failing that, its VRF under a label.
func (d Directory) OfTable(table uint32) (EVI, bool) {
	if evi, ok := d.L3VNI(table); ok {
		return evi, true
	}
	return d.Labelled(table)
}

// L3VNI returns the VNI that carries a table's routed traffic.
func (d Directory) L3VNI(table uint32) (EVI, bool) {
	var unadvertised EVI
	for _, t := range d.Kernel.TunnelsInTable(table) {
		evi := OfTunnel(t)
		if !d.IsRouted(evi) {
			continue
		}
		if d.View == nil || d.Has(bgpview.Query{Kind: bgpview.IPPrefix, Service: evi.Service}) {
			return evi, true
		}
		if unadvertised.IsZero() {
			unadvertised = evi
		}
	}
	return unadvertised, !unadvertised.IsZero()
}

// Labelled returns a table's VRF under the first of its labels.
func (d Directory) Labelled(table uint32) (EVI, bool) {
	vrf := d.Kernel.VRF(table)
	if vrf == nil {
		return EVI{}, false
	}
	var room [1]evpn.Label
	labels := d.Kernel.AppendLabelsPoppingTo(room[:0], vrf.Index)
	if len(labels) == 0 {
		return EVI{}, false
	}
	return EVI{Service: bgpview.LabelService(labels[0]), Interface: vrf}, true
}

// IsRouted reports whether an EVI only routes, as an L3VNI or a VRF's label does. The
// kernel marks no L3VNI: it is a VNI with no tenant port, no flood route and no subnet.
func (d Directory) IsRouted(evi EVI) bool {
	switch {
	case evi.Bridge == nil:
		return true
	case evi.Interface == nil:
		return false
	case d.Has(bgpview.Query{Kind: bgpview.InclusiveMulticast, Service: evi.Service, OwnOnly: true}):
		return false
	case d.hasSubnet(evi.Interface) && !d.Has(bgpview.Query{Kind: bgpview.IPPrefix, Service: evi.Service}):
		return false
	}
	return d.TenantPort(evi) == nil
}

func (d Directory) hasSubnet(svi *netlinkfib.Link) bool {
	return hasGlobalAddress(svi) || slices.ContainsFunc(d.Kernel.Uppers(svi.Index), isAnycastGateway)
}

func isAnycastGateway(link *netlinkfib.Link) bool {
	return link.Kind == netlinkfib.KindMACVLAN && hasGlobalAddress(link)
}

func hasGlobalAddress(link *netlinkfib.Link) bool {
	return slices.ContainsFunc(link.Addresses, func(p netip.Prefix) bool { return p.Addr().IsGlobalUnicast() })
}

// IsTenantPort reports whether a port of the EVI's bridge is one for its tenants.
func (e EVI) IsTenantPort(port *netlinkfib.Link) bool {
	_, member := port.VLAN(e.VLAN)
	return !port.IsTunnel() && (member || e.VLAN == 0)
}

// TenantPort returns a tenant port of the EVI's bridge, a forwarding one if there is any.
func (d Directory) TenantPort(evi EVI) *netlinkfib.Link {
	var found *netlinkfib.Link
	if evi.Bridge == nil {
		return nil
	}
	for _, port := range d.Kernel.Ports(evi.Bridge.Index) {
		if !evi.IsTenantPort(port) {
			continue
		}
		if port.Forwards(evi.VLAN) {
			return port
		}
		found = port
	}
	return found
}

// Gateway returns the device to which the tenants of an SVI or routed port send
// what they want routed: an anycast gateway on it, or else the device itself.
func (d Directory) Gateway(link *netlinkfib.Link) *netlinkfib.Link {
	uppers := d.Kernel.Uppers(link.Index)
	if i := slices.IndexFunc(uppers, isAnycastGateway); i >= 0 {
		return uppers[i]
	}
	return link
}

// Gateways fills the spare capacity of dst with the gateways of a table's tenant subnets
// that are in use here. In the default VRF only a VNI tells a tenant's device from an uplink.
func (d Directory) Gateways(dst []*netlinkfib.Link, table uint32) []*netlinkfib.Link {
	offer := func(link *netlinkfib.Link) {
		if len(dst) == cap(dst) || !link.Running || !d.hasSubnet(link) {
			return
		}
		evi := d.OfLink(link)
		if port := d.TenantPort(evi); evi.Bridge == nil || port != nil && port.Forwards(evi.VLAN) {
			dst = append(dst, d.Gateway(link))
		}
	}
	if vrf := d.Kernel.VRF(table); vrf != nil {
		for _, link := range d.Kernel.Ports(vrf.Index) {
			if link.Kind != netlinkfib.KindMACVLAN && link.Kind != netlinkfib.KindDummy {
				offer(link)
			}
		}
		return dst
	}
	for _, t := range d.Kernel.TunnelsInTable(table) {
		offer(t.SVI)
	}
	return dst
}
