package netlinkfib

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Tunnel is one VNI of a VXLAN or Geneve device, and where its frames lead.
type Tunnel struct {
	VNI    evpn.VNI
	Device *Link // never nil
	Local  netip.Addr
	Port   uint16
	// UnderlayTable is the table of the link that the device is bound to. For an
	// unbound device it is TableMain, whichever VRF has the Local address.
	UnderlayTable uint32

	// Admitted is false if the device's VNI filter lacks the VNI.
	Admitted bool
	// Mapped is false if the device is in a bridge that has no VLAN for the
	// VNI: no VLAN-to-VNI entry for an external device, no PVID for another.
	Mapped bool

	Bridge *Link  // nil if the device is in none
	VLAN   uint16 // 0 if the bridge does not filter VLANs
	// SVI is the link that routes for the VNI: the bridge, the VLAN device on
	// it, or the VXLAN device if that is in no bridge. It is nil if there is none.
	SVI   *Link
	VRF   *Link  // of the SVI; nil in the default VRF
	Table uint32 // of the SVI; 0 without one
}

type bridgeVLAN struct {
	bridge int
	vlan   uint16
}

func (t *topology) indexTunnels(devices *deviceTable) {
	vlanDevices := map[bridgeVLAN]*Link{}
	for _, link := range t.links {
		if link.Kind == KindVLAN {
			vlanDevices[bridgeVLAN{link.Parent, link.VLANID}] = link
		}
		if link.IsTunnel() {
			t.addTunnels(link, devices.byIndex[link.Index].vnis)
		}
	}
	slices.SortFunc(t.tunnels, func(a, b *Tunnel) int {
		return cmp.Or(cmp.Compare(a.VNI, b.VNI), b.rank()-a.rank(), a.Device.Index-b.Device.Index, cmp.Compare(a.VLAN, b.VLAN))
	})
	t.tunnelByVNI = make(map[evpn.VNI]*Tunnel, len(t.tunnels))
	t.tunnelByVLAN = make(map[bridgeVLAN]*Tunnel, len(t.tunnels))
	t.tunnelBySVI = make(map[int]*Tunnel, len(t.tunnels))
	t.tunnelsByTable = map[uint32][]*Tunnel{}
	for _, tunnel := range t.tunnels {
		putFirst(t.tunnelByVNI, tunnel.VNI, tunnel)
		if tunnel.Bridge != nil && tunnel.Mapped {
			putFirst(t.tunnelByVLAN, bridgeVLAN{tunnel.Bridge.Index, tunnel.VLAN}, tunnel)
		}
		if svi := tunnel.findSVI(vlanDevices); svi != nil {
			tunnel.SVI, tunnel.VRF, tunnel.Table = svi, t.byIndex[svi.VRF], svi.Table
			putFirst(t.tunnelBySVI, svi.Index, tunnel)
			t.tunnelsByTable[svi.Table] = append(t.tunnelsByTable[svi.Table], tunnel)
		}
	}
}

func putFirst[K comparable](index map[K]*Tunnel, key K, tunnel *Tunnel) {
	if index[key] == nil {
		index[key] = tunnel
	}
}

// rank orders the devices that share a VNI: the one that works comes first.
func (t *Tunnel) rank() (rank int) {
	for _, good := range [...]bool{t.Admitted, t.Mapped, t.Device.Up, t.Bridge != nil} {
		if rank *= 2; good {
			rank++
		}
	}
	return rank
}

func (t *topology) addTunnels(device *Link, filter map[evpn.VNI]struct{}) {
	bridge := t.byIndex[device.Master]
	if bridge != nil && bridge.Kind != KindBridge {
		bridge = nil
	}
	filtering := bridge != nil && bridge.Bridge.VLANFiltering
	underlay := TableMain
	if bound := t.byIndex[device.VXLAN.Underlay]; bound != nil {
		underlay = bound.Table
	}
	add := func(vni evpn.VNI, vlan uint16, mapped bool) {
		_, listed := filter[vni]
		t.tunnels = append(t.tunnels, &Tunnel{
			VNI: vni, Device: device, Local: device.VXLAN.Local, Port: device.VXLAN.Port, UnderlayTable: underlay,
			Admitted: listed || !device.VXLAN.VNIFilter, Mapped: mapped, Bridge: bridge, VLAN: vlan,
		})
	}
	if !device.VXLAN.External {
		if filtering {
			add(device.VXLAN.VNI, device.PVID(), device.PVID() != 0)
		} else {
			add(device.VXLAN.VNI, 0, true)
		}
		return
	}
	mapped := map[evpn.VNI]bool{}
	for _, vlan := range device.VLANs {
		if vlan.VNI != 0 && filtering && device.Port.VLANTunnel {
			add(vlan.VNI, vlan.ID, true)
			mapped[vlan.VNI] = true
		}
	}
	for vni := range filter {
		if !mapped[vni] {
			add(vni, 0, bridge == nil)
		}
	}
}

func (t *Tunnel) findSVI(vlanDevices map[bridgeVLAN]*Link) *Link {
	switch {
	case !t.Mapped:
		return nil
	case t.Bridge == nil:
		return t.Device
	case t.VLAN == 0:
		return t.Bridge
	}
	// The bridge passes an untagged VLAN up as its own frames, not a VLAN device's.
	if own, _ := t.Bridge.VLAN(t.VLAN); own.Untagged && own.PVID {
		return t.Bridge
	}
	return vlanDevices[bridgeVLAN{t.Bridge.Index, t.VLAN}]
}

// Tunnel returns the tunnel of a VNI, or nil. If several devices have the VNI,
// it prefers one that works. An external device has the VNIs that are in its
// filter or mapped to a VLAN.
func (s *State) Tunnel(vni evpn.VNI) *Tunnel { return s.topology.tunnelByVNI[vni] }

// Tunnels returns all tunnels, by VNI.
func (s *State) Tunnels() []*Tunnel { return s.topology.tunnels }

// TunnelOfVLAN returns the tunnel of a bridge's VLAN, or nil. The VLAN is
// ignored if the bridge does not filter.
func (s *State) TunnelOfVLAN(bridge int, vlan uint16) *Tunnel {
	return s.topology.tunnelByVLAN[bridgeVLAN{bridge, s.effectiveVLAN(bridge, vlan)}]
}

// TunnelOfSVI returns the tunnel that a link routes for, or nil.
func (s *State) TunnelOfSVI(link int) *Tunnel { return s.topology.tunnelBySVI[link] }

// TunnelsInTable returns the tunnels whose SVI routes in a table, by VNI.
func (s *State) TunnelsInTable(table uint32) []*Tunnel { return s.topology.tunnelsByTable[table] }

func (s *State) effectiveVLAN(bridge int, vlan uint16) uint16 {
	if link := s.Link(bridge); link != nil && link.Bridge.VLANFiltering {
		return vlan
	}
	return 0
}
