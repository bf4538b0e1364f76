package netlinkfib

import (
	"cmp"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// reviseTunnels replaces the tunnels that point to links which have changed.
// A device that was described anew may have another VNI filter.
func (r *revision) reviseTunnels(changes []linkChange, described []int) {
	devices := slices.Clone(described)
	for _, change := range changes {
		link := cmp.Or(change.after, change.before)
		devices = append(devices, link.Index)
		if link.Kind == KindBridge {
			devices = appendIndexes(devices, r.ports[link.Index].peek())
		}
		if change.before == nil || change.after == nil || change.before.Table != link.Table {
			devices = appendIndexes(devices, r.bound[link.Index])
		}
	}
	slices.Sort(devices)
	for _, index := range slices.Compact(devices) {
		r.replaceTunnels(r.tunnelsByDevice[index], append(r.tunnelsOf(r.byIndex[index]), r.routedTunnels(index)...))
	}
	for _, change := range changes {
		for _, link := range []*Link{change.before, change.after} {
			if link != nil && link.Kind == KindVLAN {
				r.findSVIsAnew(r.tunnelsByVLAN[bridgeVLAN{link.Parent, link.VLANID}])
			}
		}
		if link := change.after; link != nil && link.Kind == KindVRF {
			r.findSVIsAnew(r.tunnelsByTable[link.Table].peek())
		}
	}
}

func appendIndexes(indexes []int, links []*Link) []int {
	for _, link := range links {
		indexes = append(indexes, link.Index)
	}
	return indexes
}

func (t *topology) findSVIsAnew(tunnels []*Tunnel) {
	for _, old := range slices.Clone(tunnels) {
		if tunnel := t.withSVI(*old); *tunnel != *old {
			t.indexTunnel(old, false)
			t.indexTunnel(tunnel, true)
		}
	}
}

// replaceTunnels works from the end of the indexes, so that few others move.
func (t *topology) replaceTunnels(old, tunnels []*Tunnel) {
	for _, tunnel := range slices.Backward(slices.Clone(old)) {
		t.indexTunnel(tunnel, false)
	}
	slices.SortFunc(tunnels, compareTunnels)
	for _, tunnel := range tunnels {
		t.indexTunnel(tunnel, true)
	}
}

// indexTunnel adds a tunnel to all indexes, or removes it.
func (t *topology) indexTunnel(tunnel *Tunnel, present bool) {
	t.tunnels.set(tunnel, present, compareTunnels)
	t.tunnelsByDevice.set(tunnel.Device.Index, tunnel, present, compareTunnels)
	t.tunnelsByVNI.set(tunnel.VNI, tunnel, present, compareTunnels)
	if tunnel.Bridge != nil && tunnel.Mapped {
		t.tunnelsByVLAN.set(bridgeVLAN{tunnel.Bridge.Index, tunnel.VLAN}, tunnel, present, compareTunnels)
	}
	if tunnel.SVI != nil {
		t.tunnelsBySVI.set(tunnel.SVI.Index, tunnel, present, compareTunnels)
		t.tunnelsByTable.set(tunnel.Table, tunnel, present, compareTunnels)
	}
}

func compareTunnels(a, b *Tunnel) int {
	if a.VNI != b.VNI {
		return cmp.Compare(a.VNI, b.VNI)
	}
	return cmp.Or(b.rank()-a.rank(), a.Device.Index-b.Device.Index, cmp.Compare(a.VLAN, b.VLAN))
}

// rank orders the devices that share a VNI: the one that works comes first.
func (t *Tunnel) rank() (rank int) {
	for _, good := range [...]bool{t.Admitted, t.Mapped, t.Device.Up, t.Bridge != nil} {
		rank *= 2
		if good {
			rank++
		}
	}
	return rank
}

// tunnelOn returns what all tunnels of a device have in common.
func (t *topology) tunnelOn(device *Link) Tunnel {
	common := Tunnel{Device: device, Local: device.VXLAN.Local, Port: device.VXLAN.Port, UnderlayTable: TableMain}
	if bound := t.byIndex[device.VXLAN.Underlay]; bound != nil {
		common.UnderlayTable = bound.Table
	}
	if master := t.byIndex[device.Master]; isBridge(master) {
		common.Bridge = master
	}
	return common
}

// tunnelsOf returns the tunnels that the settings of any link give it. The link may be nil.
func (r *revision) tunnelsOf(device *Link) []*Tunnel {
	if device == nil || !device.IsTunnel() {
		return nil
	}
	common := r.tunnelOn(device)
	filter := r.devices.byIndex[device.Index].vnis
	var tunnels []*Tunnel
	add := func(vni evpn.VNI, vlan uint16, mapped bool) {
		_, listed := filter[vni]
		tunnel := common
		tunnel.VNI = vni
		tunnel.VLAN = vlan
		tunnel.Mapped = mapped
		tunnel.Admitted = listed || !device.VXLAN.VNIFilter
		tunnels = append(tunnels, r.withSVI(tunnel))
	}
	filtering := common.Bridge != nil && common.Bridge.Bridge.VLANFiltering
	switch {
	case !device.VXLAN.External && filtering:
		add(device.VXLAN.VNI, device.PVID(), device.PVID() != 0)
	case !device.VXLAN.External:
		add(device.VXLAN.VNI, 0, true)
	default:
		mapped := map[evpn.VNI]bool{}
		for _, vlan := range device.VLANs {
			if vlan.VNI != 0 && device.Port.VLANTunnel {
				add(vlan.VNI, vlan.ID, filtering)
				mapped[vlan.VNI] = true
			}
		}
		for vni := range filter {
			if !mapped[vni] {
				add(vni, 0, common.Bridge == nil)
			}
		}
	}
	return tunnels
}

func (t *topology) withSVI(tunnel Tunnel) *Tunnel {
	tunnel.SVI = t.findSVI(&tunnel)
	tunnel.VRF = nil
	tunnel.Table = 0
	if tunnel.SVI != nil {
		tunnel.VRF = t.byIndex[tunnel.SVI.VRF]
		tunnel.Table = tunnel.SVI.Table
	}
	return &tunnel
}

func (t *topology) findSVI(tunnel *Tunnel) *Link {
	bridge := tunnel.Bridge
	switch {
	case !tunnel.Mapped:
		return nil
	case bridge == nil:
		return tunnel.Device
	case tunnel.VLAN == 0:
		return bridge
	}
	// The bridge passes an untagged VLAN up as its own frames, not a VLAN device's.
	if own, _ := bridge.VLAN(tunnel.VLAN); own.Untagged && own.PVID {
		return bridge
	}
	key := bridgeVLAN{bridge.Index, tunnel.VLAN}
	for _, device := range t.vlanDevices[key] {
		if device.VLANProtocol == bridge.VLANProtocol {
			return device
		}
	}
	return t.vlanDevices.first(key)
}
