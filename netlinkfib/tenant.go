package netlinkfib

import (
	"net/netip"
	"slices"
)

// This file tells the links that face tenants from those that face the fabric.

// endpoint is how a tunnel device is attached to the underlay. Most of a PE's have the same.
type endpoint struct {
	bound int
	local netip.Addr
}

// findUnderlayVRFs returns the VRFs that carry tunnels instead of tenants.
func (r *revision) findUnderlayVRFs() []*Link {
	var vrfs []*Link
	for end := range r.endpoints {
		if vrf := r.byIndex[r.vrfOf(end)]; vrf != nil {
			vrfs = append(vrfs, vrf)
		}
	}
	slices.SortFunc(vrfs, compareLinks)
	return slices.Compact(vrfs)
}

// vrfOf returns the VRF that a tunnel device is bound in or, failing that, the
// only one with its address: a tenant may use the address too.
func (r *revision) vrfOf(end endpoint) int {
	if end.bound != 0 {
		vrf, _ := r.devices.vrf(end.bound)
		return vrf
	}
	only := 0
	for i, holder := range r.byAddress[end.local].peek() {
		vrf, _ := r.devices.vrf(holder.Index)
		if i > 0 && vrf != only {
			return 0
		}
		only = vrf
	}
	return only
}

// facesTenants reports whether tenants' packets reach a link by way of others than those seen.
func (t *topology) facesTenants(link *Link, seen map[*Link]bool) bool {
	if link == nil || link.IsTunnel() || seen[link] {
		return false
	}
	seen[link] = true
	switch {
	case link.Kind == KindVRF:
		return !t.inUnderlay(link)
	case link.Kind == KindBridge && slices.ContainsFunc(t.ports[link.Index].peek(), (*Link).IsTunnel):
		return true
	}
	return t.facesTenants(t.byIndex[link.Master], seen) || t.facesTenants(t.byIndex[link.Parent], seen) ||
		link.Kind == KindBridge && t.extendsTenantBridge(link, seen)
}

// extendsTenantBridge reports whether a veth pair joins a bridge to a tenant's, as
// Proxmox does for a guest's firewall. One with an address of the underlay stays the host's own.
func (t *topology) extendsTenantBridge(bridge *Link, seen map[*Link]bool) bool {
	if t.hasUnderlayAddress(bridge) || slices.ContainsFunc(t.stacked[bridge.Index].peek(), t.hasUnderlayAddress) {
		return false
	}
	return slices.ContainsFunc(t.ports[bridge.Index].peek(), func(port *Link) bool {
		return t.facesTenants(t.byIndex[t.acrossVeth(port)], seen)
	})
}

// acrossVeth returns the bridge that has the other end of a veth pair, or 0.
func (t *topology) acrossVeth(link *Link) int {
	if peer := t.byIndex[link.Peer]; peer != nil && isBridge(t.byIndex[peer.Master]) {
		return peer.Master
	}
	return 0
}

func (t *topology) hasUnderlayAddress(link *Link) bool {
	isRoutable := func(prefix netip.Prefix) bool { return prefix.Addr().IsGlobalUnicast() }
	return t.inUnderlay(link) && slices.ContainsFunc(link.Addresses, isRoutable)
}

// inUnderlay reports whether a link routes in the default VRF or an underlay VRF.
func (t *topology) inUnderlay(link *Link) bool {
	return link.VRF == 0 || slices.ContainsFunc(t.underlayVRFs, func(vrf *Link) bool { return vrf.Index == link.VRF })
}

// UnderlayVRFs returns, by index, the VRFs in which a VXLAN device is bound or has its local address.
func (s *State) UnderlayVRFs() []*Link { return s.topology.underlayVRFs }
