package netlinkfib

import (
	"net/netip"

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

// Tunnel returns the tunnel of a VNI, or nil. If several devices have the VNI,
// it prefers one that works. An external device has the VNIs that are in its
// filter or mapped to a VLAN or, with no filter and no bridge, those in which
// routes have sent through it.
func (s *State) Tunnel(vni evpn.VNI) *Tunnel { return s.topology.tunnelsByVNI.first(vni) }

// TunnelTo is [State.Tunnel] for the traffic to or from one VTEP, since Geneve has a device for each.
func (s *State) TunnelTo(vni evpn.VNI, vtep netip.Addr) *Tunnel {
	for _, tunnel := range s.topology.tunnelsByVNI[vni] {
		if vtep.IsValid() && tunnel.FixedRemote() == vtep {
			return tunnel
		}
	}
	return s.Tunnel(vni)
}

// FixedRemote returns the one VTEP that a Geneve device sends to and accepts from, or the zero Addr.
func (t *Tunnel) FixedRemote() netip.Addr { return t.Device.fixedRemote() }

// Tunnels returns all tunnels, by VNI.
func (s *State) Tunnels() []*Tunnel { return s.topology.tunnels.lend() }

// TunnelOfVLAN returns the tunnel of a bridge's VLAN, or nil. The VLAN is
// ignored if the bridge does not filter.
func (s *State) TunnelOfVLAN(bridge int, vlan uint16) *Tunnel {
	return s.topology.tunnelsByVLAN.first(bridgeVLAN{bridge, s.effectiveVLAN(bridge, vlan)})
}

// TunnelOfSVI returns the tunnel that a link routes for, or nil.
func (s *State) TunnelOfSVI(link int) *Tunnel { return s.topology.tunnelsBySVI.first(link) }

// TunnelsInTable returns the tunnels whose SVI routes in a table, by VNI.
func (s *State) TunnelsInTable(table uint32) []*Tunnel {
	return s.topology.tunnelsByTable[table].lend()
}

func (s *State) effectiveVLAN(bridge int, vlan uint16) uint16 {
	if link := s.Link(bridge); link != nil && link.Bridge.VLANFiltering {
		return vlan
	}
	return 0
}
