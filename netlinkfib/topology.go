package netlinkfib

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// topology is the view of all links, with everything precomputed that depends on
// how they are stacked. A Link or Tunnel in it is replaced, never changed.
type topology struct {
	links       list[*Link]
	byIndex     map[int]*Link
	byName      sortedMap[string, *Link] // two have a name while one takes it over
	ports       listMap[int, *Link]
	stacked     listMap[int, *Link]
	vlanDevices sortedMap[bridgeVLAN, *Link]
	vrfs        list[*Link]
	vrfByTable  sortedMap[uint32, *Link]

	addresses int
	byAddress listMap[netip.Addr, *Link]
	local     list[netip.Addr]
	localOn   counter[netip.Addr] // on how many links

	underlayVRFs []*Link
	endpoints    counter[endpoint]
	bound        sortedMap[int, *Link] // tunnel devices, by the link that they are bound to
	fixedRemotes counter[netip.Addr]   // of Geneve devices
	takingAnyVNI int                   // how many devices do
	routedVNIs   setMap[int, evpn.VNI]

	tunnels         list[*Tunnel]
	tunnelsByDevice sortedMap[int, *Tunnel]
	tunnelsByVNI    sortedMap[evpn.VNI, *Tunnel]
	tunnelsByVLAN   sortedMap[bridgeVLAN, *Tunnel]
	tunnelsBySVI    sortedMap[int, *Tunnel]
	tunnelsByTable  listMap[uint32, *Tunnel]
}

func newTopology(devices *deviceTable) *topology {
	t := &topology{
		byIndex: map[int]*Link{}, byName: sortedMap[string, *Link]{},
		ports: listMap[int, *Link]{}, stacked: listMap[int, *Link]{},
		vlanDevices: sortedMap[bridgeVLAN, *Link]{}, vrfByTable: sortedMap[uint32, *Link]{},
		byAddress: listMap[netip.Addr, *Link]{}, localOn: counter[netip.Addr]{},
		endpoints: counter[endpoint]{}, bound: sortedMap[int, *Link]{}, fixedRemotes: counter[netip.Addr]{},
		tunnelsByDevice: sortedMap[int, *Tunnel]{}, tunnelsByVNI: sortedMap[evpn.VNI, *Tunnel]{},
		tunnelsByVLAN: sortedMap[bridgeVLAN, *Tunnel]{}, tunnelsBySVI: sortedMap[int, *Tunnel]{},
		tunnelsByTable: listMap[uint32, *Tunnel]{}, routedVNIs: setMap[int, evpn.VNI]{},
	}
	t.reviseLinks(devices, slices.Sorted(maps.Keys(devices.byIndex)))
	return t
}

func compareLinks(a, b *Link) int { return a.Index - b.Index }

// indexLink adds a link to all indexes, or removes it.
func (t *topology) indexLink(link *Link, present bool) {
	if present {
		t.byIndex[link.Index] = link
	} else {
		delete(t.byIndex, link.Index)
	}
	t.links.set(link, present, compareLinks)
	t.byName.set(link.Name, link, present, compareLinks)
	if link.Master != 0 {
		t.ports.set(link.Master, link, present, compareLinks)
	}
	if link.Parent != 0 {
		t.stacked.set(link.Parent, link, present, compareLinks)
	}
	switch {
	case link.Kind == KindVLAN:
		t.vlanDevices.set(bridgeVLAN{link.Parent, link.VLANID}, link, present, compareLinks)
	case link.Kind == KindVRF:
		t.vrfs.set(link, present, compareLinks)
		t.vrfByTable.set(link.Table, link, present, compareLinks)
	case link.IsTunnel():
		t.endpoints.add(endpoint{link.VXLAN.Underlay, link.VXLAN.Local}, sign(present))
		t.bound.set(link.VXLAN.Underlay, link, present, compareLinks)
	}
	if link.takesAnyVNI() {
		t.takingAnyVNI += sign(present)
	}
	if remote := link.fixedRemote(); remote.IsValid() {
		t.fixedRemotes.add(remote, sign(present))
	}
	t.addresses += sign(present) * len(link.Addresses)
	for _, prefix := range link.Addresses {
		t.byAddress.set(prefix.Addr(), link, present, compareLinks)
	}
	t.countLocal(link, present)
}

func (t *topology) countLocal(link *Link, present bool) {
	if !t.inUnderlay(link) {
		return
	}
	for _, prefix := range link.Addresses {
		t.localOn.add(prefix.Addr(), sign(present))
		t.local.set(prefix.Addr(), t.localOn[prefix.Addr()] > 0, netip.Addr.Compare)
	}
}

// Link returns the link with an index, or nil.
func (s *State) Link(index int) *Link { return s.topology.byIndex[index] }

// LinkByName returns the link with a name, or nil.
func (s *State) LinkByName(name string) *Link { return s.topology.byName.first(name) }

// Links returns all links, by index.
func (s *State) Links() []*Link { return s.topology.links.lend() }

// Ports returns the links enslaved to a bridge, bond or VRF, by index.
func (s *State) Ports(master int) []*Link { return s.topology.ports[master].lend() }

// Uppers returns the links that are stacked on one, such as VLAN and macvlan devices, by index.
func (s *State) Uppers(index int) []*Link { return s.topology.stacked[index].lend() }

// VRFs returns all VRF devices, by index.
func (s *State) VRFs() []*Link { return s.topology.vrfs.lend() }

// VRF returns the VRF device of a routing table, or nil.
func (s *State) VRF(table uint32) *Link { return s.topology.vrfByTable.first(table) }

// LinksWithAddress returns the links, in any VRF, that have an address.
func (s *State) LinksWithAddress(addr netip.Addr) []*Link { return s.topology.byAddress[addr].lend() }

// LocalAddresses returns the addresses of the default VRF and of the underlay VRFs, sorted.
func (s *State) LocalAddresses() []netip.Addr { return s.topology.local.lend() }

// IsLocal reports whether addr is a loopback address or one of [State.LocalAddresses].
func (s *State) IsLocal(addr netip.Addr) bool {
	return s.topology.localOn[addr] > 0 || addr.IsLoopback()
}
