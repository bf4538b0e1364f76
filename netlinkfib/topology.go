package netlinkfib

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// topology is the immutable view of all links, with everything precomputed that
// depends on how they are stacked. It is built without holding the readers' lock.
type topology struct {
	links        []*Link
	byIndex      map[int]*Link
	byName       map[string]*Link
	ports        map[int][]*Link
	stacked      map[int][]*Link
	vrfs         []*Link
	underlayVRFs []*Link
	vrfByTable   map[uint32]*Link
	byAddress    map[netip.Addr][]*Link
	local        []netip.Addr // sorted

	tunnels        []*Tunnel
	tunnelByVNI    map[evpn.VNI]*Tunnel
	tunnelByVLAN   map[bridgeVLAN]*Tunnel
	tunnelBySVI    map[int]*Tunnel
	tunnelsByTable map[uint32][]*Tunnel
}

func newTopology(devices *deviceTable) *topology {
	count := len(devices.byIndex)
	t := &topology{
		links:      make([]*Link, 0, count),
		byIndex:    make(map[int]*Link, count),
		byName:     make(map[string]*Link, count),
		ports:      map[int][]*Link{},
		stacked:    map[int][]*Link{},
		vrfByTable: map[uint32]*Link{},
		byAddress:  make(map[netip.Addr][]*Link, len(devices.holders)),
	}
	for _, d := range devices.byIndex {
		if d.link.Index != 0 {
			t.links = append(t.links, devices.describe(d))
		}
	}
	slices.SortFunc(t.links, func(a, b *Link) int { return a.Index - b.Index })
	for _, link := range t.links {
		t.index(link)
	}
	t.underlayVRFs = t.findUnderlayVRFs()
	t.markTenantFacing()
	for addr, holders := range t.byAddress {
		if slices.ContainsFunc(holders, t.inUnderlay) {
			t.local = append(t.local, addr)
		}
	}
	slices.SortFunc(t.local, netip.Addr.Compare)
	t.indexTunnels(devices)
	return t
}

// describe returns a Link that shares no memory with the device.
func (t *deviceTable) describe(d *device) *Link {
	link := d.link
	link.VRF, link.Table = t.vrf(link.Index)
	link.MPLSInput = d.netconf.mplsInput
	link.IPv4Forwarding = d.netconf.forwarding4
	link.IPv6Forwarding = link.IPv6Forwarding || t.all.forwarding6
	link.RPFilter = max(d.netconf.rpFilter, t.all.rpFilter)
	for _, a := range d.addresses {
		link.Addresses = append(link.Addresses, a.prefix)
	}
	link.VLANs = append([]VLAN(nil), d.vlans...)
	return &link
}

func (t *topology) index(link *Link) {
	t.byIndex[link.Index], t.byName[link.Name] = link, link
	if link.Master != 0 {
		t.ports[link.Master] = append(t.ports[link.Master], link)
	}
	if link.Parent != 0 {
		t.stacked[link.Parent] = append(t.stacked[link.Parent], link)
	}
	if link.Kind == KindVRF {
		t.vrfs = append(t.vrfs, link)
		t.vrfByTable[link.Table] = link
	}
	for i, prefix := range link.Addresses {
		addr := prefix.Addr()
		if i > 0 && link.Addresses[i-1].Addr() == addr {
			continue
		}
		t.byAddress[addr] = append(t.byAddress[addr], link)
	}
}

// Link returns the link with an index, or nil.
func (s *State) Link(index int) *Link { return s.topology.byIndex[index] }

// LinkByName returns the link with a name, or nil.
func (s *State) LinkByName(name string) *Link { return s.topology.byName[name] }

// Links returns all links, by index.
func (s *State) Links() []*Link { return s.topology.links }

// Ports returns the links enslaved to a bridge, bond or VRF, by index.
func (s *State) Ports(master int) []*Link { return s.topology.ports[master] }

// Uppers returns the links that are stacked on one, such as VLAN and macvlan devices, by index.
func (s *State) Uppers(index int) []*Link { return s.topology.stacked[index] }

// VRFs returns all VRF devices, by index.
func (s *State) VRFs() []*Link { return s.topology.vrfs }

// VRF returns the VRF device of a routing table, or nil.
func (s *State) VRF(table uint32) *Link { return s.topology.vrfByTable[table] }

// LinksWithAddress returns the links, in any VRF, that have an address.
func (s *State) LinksWithAddress(addr netip.Addr) []*Link { return s.topology.byAddress[addr] }

// LocalAddresses returns the addresses of the default VRF and of the underlay VRFs, sorted.
func (s *State) LocalAddresses() []netip.Addr { return s.topology.local }

// IsLocal reports whether addr is a loopback address or one of [State.LocalAddresses].
func (s *State) IsLocal(addr netip.Addr) bool {
	_, found := slices.BinarySearchFunc(s.topology.local, addr, netip.Addr.Compare)
	return found || addr.IsLoopback()
}
