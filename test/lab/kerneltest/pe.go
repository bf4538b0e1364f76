package kerneltest

import (
	"fmt"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// What the ready-made PEs have in common. VNI 10 has a host on the link "port"
// and one behind the other PE, VNI 20 is empty, and VNI 100 is the L3VNI of the
// VRF "red", whose table is 100. The link "uplink" leads to the other PE.
const (
	Self  = "192.0.2.1" // this PE, on "lo"
	Other = "192.0.2.2" // the other PE
	Spine = "198.51.100.2"

	Gateway   = "203.0.113.1" // this PE in VNI 10
	LocalNet  = "203.0.113.0/26"
	RemoteNet = "203.0.113.128/26" // routed to the other PE

	LocalIP   = "203.0.113.11"
	LocalMAC  = "02:00:00:00:aa:01"
	RemoteIP  = "203.0.113.12"
	RemoteMAC = "02:00:00:00:aa:02"

	RouterMAC      = "02:00:00:00:01:64"
	OtherRouterMAC = "02:00:00:00:02:64"
	SpineMAC       = "02:00:00:00:ee:02"
)

// PE returns a PE with a bridge and a VXLAN device for each VNI: "br10" and "vx10",
// "br20" and "vx20", "br100" and "vx100". br20 is in no VRF.
func PE() *Kernel {
	k := withUnderlay()
	for _, vni := range []evpn.VNI{10, 20, 100} {
		bridge := fmt.Sprint("br", vni)
		k.Bridge(bridge, "red").MAC = evpn.MAC{2, 0, 0, 0, 1, byte(vni)}
		k.VXLAN(fmt.Sprint("vx", vni), vni, bridge)
	}
	k.Enslave("br20", "")
	k.Port("port", "br10")
	k.FDB(LocalMAC, "port", 0)
	k.FDB(RemoteMAC, "vx10", 0).ExternLearn = true
	k.FDB(OtherRouterMAC, "vx100", 0).ExternLearn = true
	k.addTenant("br10", "br100")
	return k
}

// VLANAwarePE returns a PE with one bridge "br0" and one VXLAN device "vx0". Each
// VNI has the VLAN of its number; "vlan10" and "vlan100" route, and "port" is untagged.
func VLANAwarePE() *Kernel {
	k := withUnderlay()
	bridge := k.Bridge("br0", "")
	bridge.MAC = MAC(RouterMAC)
	bridge.Bridge.VLANFiltering = true
	device := k.VXLAN("vx0", 0, "br0")
	device.VXLAN.External = true
	device.VXLAN.VNIFilter = true
	device.Port.VLANTunnel = true
	for _, vni := range []evpn.VNI{10, 20, 100} {
		k.MapVLAN("vx0", uint16(vni), vni)
	}
	k.SVI("vlan10", "br0", 10, "red")
	k.SVI("vlan100", "br0", 100, "red")
	k.Port("port", "br0")
	k.Untagged("port", 10)
	k.FDB(LocalMAC, "port", 10)
	k.FDB(RemoteMAC, "vx0", 10).ExternLearn = true
	k.FDB(OtherRouterMAC, "vx0", 100).ExternLearn = true
	k.addTenant("vlan10", "vlan100")
	return k
}

func withUnderlay() *Kernel {
	k := New()
	k.Address("lo", Self+"/32")
	k.Port("uplink", "").MTU = 9000
	k.Address("uplink", "198.51.100.1/30")
	k.Neighbor("uplink", Spine, SpineMAC)
	k.Route("", "192.0.2.0/24", k.Via(Spine, "uplink"))
	k.VRF("red", 100)
	return k
}

func (k *Kernel) addTenant(svi, l3SVI string) {
	k.Address(svi, Gateway+"/26")
	k.Neighbor(svi, LocalIP, LocalMAC)
	k.installedNeighbor(svi, RemoteIP, RemoteMAC)
	k.Remote(10, Flood, Other)
	k.Remote(10, RemoteMAC, Other).ExternLearn = true

	toOther := k.Via(Other, l3SVI)
	toOther.OnLink = true
	k.Route("red", RemoteNet, toOther)
	k.installedNeighbor(l3SVI, Other, OtherRouterMAC)
	k.Remote(100, OtherRouterMAC, Other).ExternLearn = true
}

// installedNeighbor adds a neighbour as FRR does.
func (k *Kernel) installedNeighbor(link, ip, mac string) {
	neighbor := k.Neighbor(link, ip, mac)
	neighbor.State = netlinkfib.NeighborNoARP
	neighbor.ExternLearn = true
}
