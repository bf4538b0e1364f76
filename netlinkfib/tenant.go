package netlinkfib

import (
	"net/netip"
	"slices"
)

// This file tells the links that face tenants from those that face the fabric.

// findUnderlayVRFs returns the VRFs that carry tunnels instead of tenants.
func (t *topology) findUnderlayVRFs() []*Link {
	underlay := map[int]bool{}
	for _, link := range t.links {
		if link.IsTunnel() {
			underlay[t.underlayVRF(link)] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(t.vrfs), func(vrf *Link) bool { return !underlay[vrf.Index] })
}

// underlayVRF returns the VRF that a tunnel device is bound in or, failing that,
// the only one with its address: a tenant may use the address too.
func (t *topology) underlayVRF(device *Link) int {
	if bound := t.byIndex[device.VXLAN.Underlay]; bound != nil {
		return bound.VRF
	}
	holders := t.byAddress[device.VXLAN.Local]
	if len(holders) == 0 || slices.ContainsFunc(holders, func(l *Link) bool { return l.VRF != holders[0].VRF }) {
		return 0
	}
	return holders[0].VRF
}

// markTenantFacing sets TenantFacing on every link that tenants' packets reach.
func (t *topology) markTenantFacing() {
	for _, link := range t.links {
		tenantVRF := link.Kind == KindVRF && !slices.Contains(t.underlayVRFs, link)
		if tenantVRF || link.Kind == KindBridge && slices.ContainsFunc(t.ports[link.Index], (*Link).IsTunnel) {
			t.spreadTenants(link)
		}
	}
}

func (t *topology) spreadTenants(link *Link) {
	if link.TenantFacing || link.IsTunnel() {
		return
	}
	link.TenantFacing = true
	for _, upper := range t.stacked[link.Index] {
		t.spreadTenants(upper)
	}
	for _, port := range t.ports[link.Index] {
		t.spreadTenants(port)
		if link.Kind == KindBridge {
			t.spreadAcrossVeth(port)
		}
	}
}

// spreadAcrossVeth follows a bridge's frames through a veth pair, as into the
// bridge that Proxmox puts before a guest for its firewall. It stops at a link
// with an address of the default VRF, where this host itself is attached.
func (t *topology) spreadAcrossVeth(port *Link) {
	far := t.byIndex[port.Peer]
	if far == nil {
		return
	}
	if master := t.byIndex[far.Master]; master != nil && master.Kind == KindBridge {
		far = master
	}
	if !t.carriesUnderlay(far) {
		t.spreadTenants(far)
	}
}

func (t *topology) carriesUnderlay(link *Link) bool {
	routable := func(l *Link) bool {
		return t.inUnderlay(l) && slices.ContainsFunc(l.Addresses, isRoutable)
	}
	return routable(link) || slices.ContainsFunc(t.stacked[link.Index], routable)
}

func isRoutable(prefix netip.Prefix) bool { return prefix.Addr().IsGlobalUnicast() }

// inUnderlay reports whether a link routes in the default VRF or an underlay VRF.
func (t *topology) inUnderlay(link *Link) bool {
	return link.VRF == 0 || slices.Contains(t.underlayVRFs, t.byIndex[link.VRF])
}

// UnderlayVRFs returns, by index, the VRFs in which a VXLAN device is bound or has its local address.
func (s *State) UnderlayVRFs() []*Link { return s.topology.underlayVRFs }
