package validate

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// domain is where the kernel takes the traffic of a VNI, label or named device.
type domain struct {
	service bgpview.Service
	tunnel  *netlinkfib.Tunnel
	// bridge is nil if the traffic can only be routed.
	bridge *netlinkfib.Link
	vlan   uint16
	// entry is the link on which the traffic enters a routing table, or a label's way out. It may be nil.
	entry *netlinkfib.Link
}

func tunnelDomain(t *netlinkfib.Tunnel) domain {
	return domain{service: bgpview.VNIService(t.VNI), tunnel: t, bridge: t.Bridge, vlan: t.VLAN, entry: t.SVI}
}

// linkDomain returns the domain of a VRF, a bridge, an SVI or a port.
func (v *Validator) linkDomain(link *netlinkfib.Link) domain {
	if t := v.FIB.TunnelOfSVI(link.Index); t != nil {
		return tunnelDomain(t)
	}
	d := domain{entry: link}
	if link.Kind == netlinkfib.KindBridge {
		if d.bridge = link; link.Bridge.VLANFiltering {
			d.vlan = link.PVID()
		}
	} else if parent := v.FIB.Link(link.Parent); link.Kind == netlinkfib.KindVLAN && isBridge(parent) {
		d.bridge, d.vlan = parent, link.VLANID
	}
	return d
}

func isBridge(link *netlinkfib.Link) bool { return link != nil && link.Kind == netlinkfib.KindBridge }

// lookupDomain finds the domain of a VNI or label, without judging it.
func (v *Validator) lookupDomain(s bgpview.Service) (domain, bool) {
	if s.Encapsulation == bgpview.VXLAN {
		if t := v.FIB.Tunnel(evpn.VNI(s.ID)); t != nil && t.Admitted {
			return tunnelDomain(t), true
		}
		return domain{}, false
	}
	route, ok := v.FIB.LabelRoute(evpn.Label(s.ID))
	if !ok || len(route.NextHops) == 0 || v.actionOf(&route) == switchLabel {
		return domain{}, false
	}
	link := v.FIB.Link(route.NextHops[0].Link)
	if link == nil {
		return domain{}, false
	}
	d := v.linkDomain(link)
	d.service, d.tunnel = s, nil
	return d, true
}

// openDomain finds the domain of a VNI or label and checks that traffic gets into it.
func (v *Validator) openDomain(s bgpview.Service) (domain, bool) {
	d, ok := v.lookupDomain(s)
	switch {
	case s == unlabelled:
		return d, v.fail(LabelMismatch, "the request arrived without the service's label", "ip -M route show", facts{})
	case !ok:
		return d, v.missingEVI(s)
	case d.tunnel != nil:
		return d, v.tunnelUp(d.tunnel)
	}
	return d, v.linkUp(d.entry, s)
}

func (v *Validator) missingEVI(s bgpview.Service) bool {
	if s.Encapsulation == bgpview.VXLAN {
		return v.fail(EVIMissing, "no VXLAN device has {under}", "ip -d link show type vxlan", facts{under: s})
	}
	return v.fail(EVIMissing, "the kernel has no entry that takes {under} to a VRF or tenant", "ip -M route show", facts{under: s})
}

// within reports whether a VNI or label leads into a named VRF or bridge.
func (v *Validator) within(s bgpview.Service, named *netlinkfib.Link) bool {
	d, ok := v.lookupDomain(s)
	return ok && d.within(named)
}

func (d *domain) within(named *netlinkfib.Link) bool {
	return d.bridge == named || d.entry != nil && (d.entry == named || d.entry.VRF == named.Index)
}

// tunnelUp checks the way from a VXLAN device into its bridge.
func (v *Validator) tunnelUp(t *netlinkfib.Tunnel) bool {
	about := facts{under: bgpview.VNIService(t.VNI), link: t.Device, link2: t.Bridge, word: t.Device.Port.State.String()}
	switch {
	case !v.linkUp(t.Device, about.under):
		return false
	case t.Bridge == nil && t.VRF != nil:
		return true // routed without a bridge
	case t.Bridge == nil:
		return v.fail(EVIDown, "{link}, the device of {under}, is in no bridge", "ip -d link show {link}", about)
	case !v.linkUp(t.Bridge, about.under):
		return false
	case !t.Mapped:
		return v.fail(EVIDown, "{link2} maps {under} to no VLAN", "bridge vlan tunnelshow dev {link}", about)
	case !t.Device.Forwards(t.VLAN):
		return v.fail(EVIDown, "{link}, the device of {under}, does not forward in {link2} (port state {word})", "bridge -d link show dev {link}", about)
	}
	return true
}

// linkUp checks a device that an EVI consists of. A bridge without ports has no carrier and is still up.
func (v *Validator) linkUp(link *netlinkfib.Link, s bgpview.Service) bool {
	switch {
	case link.Running || link.Up && (isBridge(link) || link.Kind == netlinkfib.KindVRF):
		return true
	case s.IsZero():
		return v.fail(EVIDown, "{link} is down", "ip -d link show {link}", facts{link: link})
	}
	return v.fail(EVIDown, "{link}, which carries {under}, is down", "ip -d link show {link}", facts{link: link, under: s})
}

// routingUp checks the SVI and the VRF of a domain.
func (v *Validator) routingUp(d *domain) bool {
	if d.entry == nil {
		return v.fail(EVIDown, "{under} has no interface that routes for it", "lsp-ping show evis", facts{under: d.service})
	}
	if vrf := v.FIB.Link(d.entry.VRF); vrf != nil && !v.linkUp(vrf, d.service) {
		return false
	}
	if _, member := d.bridgeVLAN(); !member {
		return v.fail(EVIDown, "{link} itself is not in VLAN {n}, so nothing of {under} reaches {link2}", "bridge vlan show dev {link}",
			facts{link: d.bridge, link2: d.entry, n: uint64(d.vlan), under: d.service})
	}
	return v.linkUp(d.entry, d.service)
}

func (d *domain) bridgeVLAN() (netlinkfib.VLAN, bool) {
	if d.vlan == 0 {
		return netlinkfib.VLAN{}, true
	}
	return d.bridge.VLAN(d.vlan)
}

// tenantPort returns a port of the domain's bridge other than a tunnel, a forwarding one if there is any.
func (v *Validator) tenantPort(d *domain) (found *netlinkfib.Link) {
	for _, port := range v.FIB.Ports(d.bridge.Index) {
		if _, member := port.VLAN(d.vlan); port.Kind != netlinkfib.KindVXLAN && (member || d.vlan == 0) {
			if found = port; port.Forwards(d.vlan) {
				break
			}
		}
	}
	return found
}

// onlyRoutes reports whether d looks like an IP-VRF's VNI or label: no subnet and no tenant port of its own.
func (v *Validator) onlyRoutes(d *domain) bool {
	if d.bridge == nil {
		return true
	}
	return d.entry != nil && !slices.ContainsFunc(d.entry.Addresses, func(p netip.Prefix) bool { return p.Addr().IsGlobalUnicast() }) &&
		v.tenantPort(d) == nil
}

// Bridges reports whether a VNI has a subnet or a tenant port here, as an L3VNI has not. It needs the FIB.
func (v *Validator) Bridges(vni evpn.VNI) bool {
	d, ok := v.lookupDomain(bgpview.VNIService(vni))
	return ok && !v.onlyRoutes(&d)
}
