package forward_test

import (
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	kt "github.com/lsp-ping/lsp-ping/test/lab/kerneltest"
)

func asksFor(address string) func(*netlinkfib.State) forward.Packet {
	return func(s *netlinkfib.State) forward.Packet {
		return forward.Packet{At: forward.OnLink(s.LinkByName("port")), Solicits: true, Destination: host(address)}
	}
}

// behindFirewall moves the local host to a tap behind a bridge of its own, as Proxmox does.
func behindFirewall(k *kt.Kernel) {
	k.Bridge("fwbr", "")
	k.Veth("fwpr", "br10", "fwln", "fwbr")
	k.Add("tap", netlinkfib.KindTun, "fwbr")
	k.FDB(kt.LocalMAC, "fwpr", 0)
	k.FDB(kt.LocalMAC, "tap", 0)
}

func TestBridging(t *testing.T) {
	runWalks(t, kt.PE, []walkCase{
		{"port down", func(k *kt.Kernel) { k.Down("port") }, fromTunnelToLocal, "port-down"},
		{"port blocked", func(k *kt.Kernel) {
			k.Link("port").Port.State = netlinkfib.PortBlocking
		}, fromTunnelToLocal, "port-down"},
		{"one port isolated", func(k *kt.Kernel) { k.Link("port").Port.Isolated = true }, fromTunnelToLocal, toPort},
		{"both ports isolated", func(k *kt.Kernel) {
			k.Link("port").Port.Isolated = true
			k.Link("vx10").Port.Isolated = true
		}, fromTunnelToLocal, "port-down"},
		{"locked port that knows the source", func(k *kt.Kernel) {
			k.Link("port").Port.Locked = true
		}, fromPortToRemote, bridgedToOther},
		{"locked port that does not", func(k *kt.Kernel) {
			k.Link("port").Port.Locked = true
			k.DeleteFDB(kt.LocalMAC)
		}, fromPortToRemote, "port-down"},
		{"backup port", func(k *kt.Kernel) {
			k.Link("port").Port.BackupPort = k.Port("peerlink", "br10").Index
			k.NoCarrier("port")
		}, fromTunnelToLocal, "delivered at peerlink"},
		{"small port", func(k *kt.Kernel) { k.Link("port").MTU = 1400 }, fromTunnelToLocal, "mtu-too-small"},
		{"unknown MAC floods", func(k *kt.Kernel) { k.DeleteFDB(kt.LocalMAC) }, fromTunnelToLocal, toPort},
		{"unknown MAC, flood off", func(k *kt.Kernel) {
			k.DeleteFDB(kt.LocalMAC)
			k.Link("port").Port.FloodUnicast = false
		}, fromTunnelToLocal, "flood-off"},
		{"MAC has moved away", func(k *kt.Kernel) {
			k.FDB(kt.LocalMAC, "vx10", 0)
			k.Remote(10, kt.LocalMAC, kt.Other)
		}, fromTunnelToLocal, "mac-moved"},
		{"bridge down", func(k *kt.Kernel) { k.Down("br10") }, fromTunnelToLocal, "evi-down"},
		{"firewall bridge", behindFirewall, fromTunnelToLocal, "delivered at tap"},
		{"tap down behind it", func(k *kt.Kernel) {
			behindFirewall(k)
			k.Down("tap")
		}, fromTunnelToLocal, "port-down"},
	})
}

func asProvider(k *kt.Kernel) { k.Link("br0").VLANProtocol = unix.ETH_P_8021AD }

func TestVLANs(t *testing.T) {
	runWalks(t, kt.VLANAwarePE, []walkCase{
		{"port left the VLAN", func(k *kt.Kernel) { k.DeleteVLAN("port", 10) }, fromTunnelToLocal, "wrong-vlan"},
		{"port has no PVID", func(k *kt.Kernel) { k.Tagged("port", 10) }, fromPortToRemote, "wrong-vlan"},
		{"VLAN untagged on the tunnel", func(k *kt.Kernel) {
			k.Link("vx0").VLANs[0].Untagged = true
		}, fromPortToRemote, "wrong-vlan"},
		{"VNI not in the filter", func(k *kt.Kernel) { k.FilteredVNIs[k.Index("vx0")] = nil }, fromTunnelToLocal, "evi-missing"},
		{"bridge left the VLAN", func(k *kt.Kernel) { k.DeleteVLAN("br0", 100) }, routedIn, "evi-down"},
		{"filtering off", func(k *kt.Kernel) { k.Link("br0").Bridge.VLANFiltering = false }, routedIn, "evi-down"},
		{"802.1ad bridge under an 802.1Q SVI", asProvider, routedIn, "evi-down"},
		{"802.1ad carries a customer's tag", asProvider, func(s *netlinkfib.State) forward.Packet {
			packet := fromPortToRemote(s)
			packet.Tag = 77
			packet.TagProtocol = unix.ETH_P_8021Q
			return packet
		}, bridgedToOther},
		{"SVI down", func(k *kt.Kernel) { k.Down("vlan100") }, routedIn, "evi-down"},
	})
}

func TestTunnels(t *testing.T) {
	runWalks(t, kt.PE, []walkCase{
		{"device down", func(k *kt.Kernel) { k.Down("vx10") }, fromPortToRemote, "evi-down"},
		{"no remote takes the flood list", func(k *kt.Kernel) {
			k.DeleteRemote(10, kt.RemoteMAC)
		}, fromPortToRemote, bridgedToOther},
		{"segment of two PEs", func(k *kt.Kernel) {
			k.RemoteGroup(10, kt.RemoteMAC, kt.Other, "192.0.2.3")
		}, fromPortToRemote, bridgedToOther + ", VNI 10 to 192.0.2.3 by uplink"},
		{"two uplinks, one too small", func(k *kt.Kernel) {
			k.Port("uplink2", "")
			k.Route("", kt.Other+"/32", k.Via(kt.Spine, "uplink"), k.Via("198.51.100.6", "uplink2"))
		}, fromPortToRemote, bridgedToOther + ", mtu-too-small"},
		{"no underlay route", func(k *kt.Kernel) {
			k.DeleteRoute("", "192.0.2.0/24")
		}, fromPortToRemote, "no-underlay-route"},
		{"a frame from the device's own MAC", nil, func(s *netlinkfib.State) forward.Packet {
			packet := fromTunnelToLocal(s)
			packet.SourceMAC = s.LinkByName("vx10").MAC
			return packet
		}, "duplicate-mac"},
		{"foreign source", func(k *kt.Kernel) {
			k.Link("vx10").VXLAN.Local = netip.MustParseAddr("192.0.2.99")
		}, fromPortToRemote, "no-underlay-route"},
		{"underlay in a VRF", func(k *kt.Kernel) {
			k.VRF("underlay", 7)
			k.Enslave("uplink", "underlay")
			k.DeleteRoute("", "192.0.2.0/24")
			k.Route("underlay", "192.0.2.0/24", k.Via(kt.Spine, "uplink"))
			k.Link("vx10").VXLAN.Underlay = k.Index("underlay")
		}, fromPortToRemote, bridgedToOther},
	})
}

func TestSolicitations(t *testing.T) {
	runWalks(t, kt.PE, []walkCase{
		{"gateway answers", nil, asksFor(kt.Gateway), "answered at br10"},
		{"gateway ignores ARP", func(k *kt.Kernel) { k.Link("br10").ARPIgnore = 8 }, asksFor(kt.Gateway), "arp-off"},
		{"remote host is asked", nil, asksFor(kt.RemoteIP), bridgedToOther},
		{"suppressed", func(k *kt.Kernel) {
			k.Link("vx10").Port.NeighSuppress = true
		}, asksFor(kt.RemoteIP), "answered at br10"},
		{"no broadcasts", func(k *kt.Kernel) {
			k.Link("vx10").Port.FloodBroadcast = false
		}, asksFor(kt.RemoteIP), "flood-off"},
		{"no multicasts, IPv4", func(k *kt.Kernel) {
			k.Link("vx10").Port.FloodMulticast = false
		}, asksFor(kt.RemoteIP), bridgedToOther},
		{"no multicasts, IPv6", func(k *kt.Kernel) {
			k.Link("vx10").Port.FloodMulticast = false
		}, asksFor("2001:db8:a::12"), "flood-off"},
	})
}
