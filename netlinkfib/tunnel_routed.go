package netlinkfib

import "github.com/lsp-ping/lsp-ping/evpn"

// maxRoutedVNIs bounds those of one device.
const maxRoutedVNIs = 1 << 14

// takesAnyVNI reports whether the link is an external device with no list of VNIs, as a VXLAN-GPE device usually is.
func (l *Link) takesAnyVNI() bool {
	return l != nil && l.IsTunnel() && l.VXLAN.External && !l.VXLAN.VNIFilter && l.Master == l.VRF
}

// countSent notes the VNI in which an "encap ip" next hop sends.
func countSent(sent counter[deviceVNI], hop *NextHop, delta int) {
	if hop.Encap == EncapIP && hop.VNI != 0 {
		sent.add(deviceVNI{hop.Link, hop.VNI}, delta)
	}
}

// adoptRoutedVNIs gives a device that takes any VNI a tunnel for each in which a route sends through it.
// The tunnel outlasts the route, since the device still receives in that VNI.
func (s *State) adoptRoutedVNIs() {
	t := s.topology
	if t == nil || t.takingAnyVNI == 0 || s.routing == nil {
		return
	}
	for _, sent := range [...]counter[deviceVNI]{s.routing.paths.sent, s.routing.objects.sent} {
		for key := range sent {
			device := t.byIndex[key.device]
			known := t.routedVNIs[key.device]
			if _, isKnown := known[key.vni]; isKnown || !device.takesAnyVNI() || len(known) == maxRoutedVNIs {
				continue
			}
			t.routedVNIs.add(key.device, key.vni)
			t.indexTunnel(t.routedTunnel(device, key.vni), true)
		}
	}
}

func (t *topology) routedTunnel(device *Link, vni evpn.VNI) *Tunnel {
	tunnel := t.tunnelOn(device)
	tunnel.VNI = vni
	tunnel.Admitted = true
	tunnel.Mapped = true
	return t.withSVI(tunnel)
}

// routedTunnels returns those of any link, and forgets the VNIs of one that is gone or can have none.
func (t *topology) routedTunnels(index int) (tunnels []*Tunnel) {
	device := t.byIndex[index]
	if !device.takesAnyVNI() {
		delete(t.routedVNIs, index)
	}
	for vni := range t.routedVNIs[index] {
		tunnels = append(tunnels, t.routedTunnel(device, vni))
	}
	return tunnels
}
