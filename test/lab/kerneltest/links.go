package kerneltest

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Link returns a link that was added.
func (k *Kernel) Link(name string) *netlinkfib.Link {
	i := slices.IndexFunc(k.links, func(link *netlinkfib.Link) bool { return link.Name == name })
	if i < 0 {
		panic("kerneltest: no link " + name)
	}
	return k.links[i]
}

// Index returns the index of a link, or 0 for "".
func (k *Kernel) Index(name string) int {
	if name == "" {
		return 0
	}
	return k.Link(name).Index
}

// Add adds a link that is up and forwards IP, with an MTU of 1500 and a MAC of its own.
func (k *Kernel) Add(name string, kind netlinkfib.Kind, master string) *netlinkfib.Link {
	k.lastIndex++
	link := &netlinkfib.Link{
		Index: k.lastIndex, Name: name, Kind: kind, HardwareType: unix.ARPHRD_ETHER, MTU: 1500,
		MAC: evpn.MAC{2, 0, 0, 0xff, byte(k.lastIndex >> 8), byte(k.lastIndex)},
		Up:  true, Running: true, IPv4Forwarding: true, IPv6Forwarding: true,
	}
	k.links = append(k.links, link)
	k.Enslave(name, master)
	return link
}

// Enslave gives a link another master. A port of a bridge forwards, learns and floods.
func (k *Kernel) Enslave(name, master string) {
	link := k.Link(name)
	link.Master = k.Index(master)
	link.Port = netlinkfib.BridgePort{}
	if master != "" && k.Link(master).Kind == netlinkfib.KindBridge {
		link.Port = netlinkfib.BridgePort{
			State: netlinkfib.PortForwarding, Learning: true,
			FloodUnicast: true, FloodMulticast: true, FloodBroadcast: true,
		}
	}
}

// Port adds a physical interface.
func (k *Kernel) Port(name, master string) *netlinkfib.Link { return k.Add(name, "", master) }

// VRF adds a VRF device.
func (k *Kernel) VRF(name string, table uint32) *netlinkfib.Link {
	link := k.Add(name, netlinkfib.KindVRF, "")
	link.Table = table
	link.MTU = 65575
	link.NoARP = true
	return link
}

// Bridge adds a bridge that does not filter VLANs.
func (k *Kernel) Bridge(name, vrf string) *netlinkfib.Link {
	link := k.Add(name, netlinkfib.KindBridge, vrf)
	link.VLANProtocol = unix.ETH_P_8021Q
	return link
}

// VXLAN adds a device for one VNI, from the address [Self].
func (k *Kernel) VXLAN(name string, vni evpn.VNI, master string) *netlinkfib.Link {
	link := k.Add(name, netlinkfib.KindVXLAN, master)
	link.VXLAN = netlinkfib.VXLAN{VNI: vni, Local: netip.MustParseAddr(Self), Port: 4789}
	link.Port.Learning = false
	return link
}

// SVI adds a VLAN device. If its parent is a bridge, that joins the VLAN.
func (k *Kernel) SVI(name, parent string, vlan uint16, master string) *netlinkfib.Link {
	link := k.Add(name, netlinkfib.KindVLAN, master)
	link.Parent = k.Index(parent)
	link.MAC = k.Link(parent).MAC
	link.VLANID = vlan
	link.VLANProtocol = unix.ETH_P_8021Q
	if k.Link(parent).Kind == netlinkfib.KindBridge {
		k.Tagged(parent, vlan)
	}
	return link
}

// Veth adds both ends of a veth pair.
func (k *Kernel) Veth(name, master, peerName, peerMaster string) {
	link := k.Add(name, netlinkfib.KindVeth, master)
	peer := k.Add(peerName, netlinkfib.KindVeth, peerMaster)
	link.Peer = peer.Index
	peer.Peer = link.Index
}

// Tagged makes a port or bridge a tagged member of a VLAN.
func (k *Kernel) Tagged(name string, vlan uint16) { k.join(name, netlinkfib.VLAN{ID: vlan}) }

// Untagged makes a VLAN that of the untagged frames of a port or bridge.
func (k *Kernel) Untagged(name string, vlan uint16) {
	k.join(name, netlinkfib.VLAN{ID: vlan, PVID: true, Untagged: true})
}

// MapVLAN maps a VLAN to a VNI on a single VXLAN device, and adds the VNI to its filter.
func (k *Kernel) MapVLAN(device string, vlan uint16, vni evpn.VNI) {
	k.join(device, netlinkfib.VLAN{ID: vlan, VNI: vni})
	k.FilteredVNIs[k.Index(device)] = append(k.FilteredVNIs[k.Index(device)], vni)
}

func (k *Kernel) join(name string, vlan netlinkfib.VLAN) {
	k.DeleteVLAN(name, vlan.ID)
	vlan.State = netlinkfib.PortForwarding
	k.Link(name).VLANs = append(k.Link(name).VLANs, vlan)
}

// DeleteVLAN takes a port or bridge out of a VLAN.
func (k *Kernel) DeleteVLAN(name string, id uint16) {
	link := k.Link(name)
	link.VLANs = slices.DeleteFunc(link.VLANs, func(vlan netlinkfib.VLAN) bool { return vlan.ID == id })
}

// Address adds an address such as "192.0.2.1/24". State adds its local and connected routes.
func (k *Kernel) Address(name, prefix string) {
	k.Link(name).Addresses = append(k.Link(name).Addresses, netip.MustParsePrefix(prefix))
}

// NoCarrier takes a link's carrier away.
func (k *Kernel) NoCarrier(name string) {
	k.Link(name).Running = false
	k.Link(name).Port.State = netlinkfib.PortDisabled
}

// Down sets a link down. State leaves out the routes through it.
func (k *Kernel) Down(name string) {
	k.NoCarrier(name)
	k.Link(name).Up = false
}

// Delete deletes a link and frees its ports. State leaves out what was on it.
func (k *Kernel) Delete(name string) {
	gone := k.Link(name)
	k.links = slices.DeleteFunc(k.links, func(link *netlinkfib.Link) bool { return link == gone })
	for _, link := range k.links {
		if link.Master == gone.Index {
			k.Enslave(link.Name, "")
		}
	}
}
