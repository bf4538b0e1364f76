package netlinkfib

import (
	"cmp"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// device is what the kernel has said about one interface. Queries never read
// it: they read the topology that is derived from all devices.
type device struct {
	// link has no Index until its first link message, which the kernel sends
	// after those for netconf and the default VLAN.
	link      Link
	flags     uint32 // IFF_*
	addresses []address
	vlans     []VLAN
	vnis      map[evpn.VNI]struct{}
	netconf   netconf
}

// netconf holds the sysctls of an interface, or those under "all".
type netconf struct {
	forwarding4, forwarding6         bool
	ignoreLinkDown4, ignoreLinkDown6 bool
	mplsInput                        bool
	rpFilter                         uint8
}

// operational is the kernel's own test for keeping a link's nexthop objects.
func (d *device) operational() bool {
	return d.link.Up && d.flags&(unix.IFF_RUNNING|unix.IFF_LOWER_UP) != 0
}

func (d *device) hasIPv4() bool {
	return slices.ContainsFunc(d.addresses, func(a address) bool { return a.prefix.Addr().Is4() })
}

type deviceTable struct {
	byIndex map[int]*device
	holders setMap[netip.Addr, int]
	all     netconf
	silent  silentSysctls

	// changed holds the devices that the topology has yet to follow; or all have changed.
	changed    map[int]struct{}
	allChanged bool

	links, addresses, vnis quota
}

func newDeviceTable(limit int) *deviceTable {
	return &deviceTable{
		byIndex:    map[int]*device{},
		changed:    map[int]struct{}{},
		allChanged: true,
		holders:    setMap[netip.Addr, int]{},
		links:      quota{limit: limit},
		addresses:  quota{limit: limit},
		vnis:       quota{limit: limit},
	}
}

// ensure returns the device with an index, or nil if there is no room for it.
func (t *deviceTable) ensure(index int) *device {
	d := t.byIndex[index]
	if d == nil && index > 0 && t.links.admits() {
		d = &device{}
		t.byIndex[index] = d
		t.links.used++
	}
	return d
}

func (t *deviceTable) remove(index int) {
	d := t.byIndex[index]
	if d == nil {
		return
	}
	for _, a := range d.addresses {
		t.holders.remove(a.prefix.Addr(), index)
	}
	t.addresses.used -= len(d.addresses)
	t.vnis.used -= len(d.vnis)
	t.links.used--
	delete(t.byIndex, index)
}

func (t *deviceTable) forgetChanges() {
	if len(t.changed) > 0 {
		t.changed = map[int]struct{}{}
	}
	t.allChanged = false
}

// setSilentSysctls reports whether they differ from the last.
func (t *deviceTable) setSilentSysctls(sysctls silentSysctls) bool {
	if t.silent == sysctls {
		return false
	}
	t.silent = sysctls
	t.allChanged = true
	return true
}

// describe returns a Link that shares no memory with the device, or nil.
func (t *deviceTable) describe(index int) *Link {
	d := t.byIndex[index]
	if d == nil || d.link.Index == 0 {
		return nil
	}
	link := d.link
	link.VRF, link.Table = t.vrf(index)
	link.MPLSInput = d.netconf.mplsInput
	link.IPv4Forwarding = d.netconf.forwarding4
	link.IPv6Forwarding = link.IPv6Forwarding || t.all.forwarding6
	link.AcceptLocal = link.AcceptLocal || t.silent.acceptLocal
	link.RPFilter = max(d.netconf.rpFilter, t.all.rpFilter)
	link.ARPFilter = link.ARPFilter || t.silent.arpFilter
	link.ARPIgnore = max(link.ARPIgnore, t.silent.arpIgnore)
	for _, a := range d.addresses {
		link.Addresses = append(link.Addresses, a.prefix)
	}
	link.VLANs = append([]VLAN(nil), d.vlans...)
	return &link
}

// maxStackDepth bounds walks over masters and parents. The kernel nests 8 deep.
const maxStackDepth = 16

// vrf returns the VRF device that a link belongs to and its table.
func (t *deviceTable) vrf(index int) (vrf int, table uint32) {
	for range maxStackDepth {
		d := t.byIndex[index]
		if d == nil {
			break
		}
		if d.link.Kind == KindVRF {
			return index, d.link.Table
		}
		index = d.link.Master
	}
	return 0, TableMain
}

func (t *deviceTable) isVRF(index int) bool {
	d := t.byIndex[index]
	return d != nil && d.link.Kind == KindVRF
}

// holds reports whether a link that routes in the table has the address.
func (t *deviceTable) holds(table uint32, addr netip.Addr) bool {
	for index := range t.holders[addr] {
		if _, own := t.vrf(index); own == table {
			return true
		}
	}
	return false
}

func compareAddresses(a, b address) int {
	return cmp.Or(a.prefix.Addr().Compare(b.prefix.Addr()), a.prefix.Bits()-b.prefix.Bits(), a.peer.Compare(b.peer))
}

// setAddress adds or removes an address and reports whether that changed anything.
func (t *deviceTable) setAddress(index int, d *device, a address, present bool) bool {
	i, found := slices.BinarySearchFunc(d.addresses, a, compareAddresses)
	addr := a.prefix.Addr()
	switch {
	case present && !found && t.addresses.admits():
		d.addresses = slices.Insert(d.addresses, i, a)
		t.holders.add(addr, index)
		t.addresses.used++
	case !present && found:
		d.addresses = slices.Delete(d.addresses, i, i+1)
		if !slices.ContainsFunc(d.addresses, func(other address) bool { return other.prefix.Addr() == addr }) {
			t.holders.remove(addr, index)
		}
		t.addresses.used--
	default:
		return false
	}
	return true
}

// update takes the settings that a netconf message names; it may name only one.
func (c *netconf) update(family uint8, attributes value) {
	for kind, v := range attributes.attributes {
		on := v.uint32() != 0
		switch {
		case family == unix.AF_INET && kind == netconfForwarding:
			c.forwarding4 = on
		case family == unix.AF_INET6 && kind == netconfForwarding:
			c.forwarding6 = on
		case family == unix.AF_INET && kind == netconfIgnoreLinkDown:
			c.ignoreLinkDown4 = on
		case family == unix.AF_INET6 && kind == netconfIgnoreLinkDown:
			c.ignoreLinkDown6 = on
		case family == unix.AF_INET && kind == netconfRPFilter:
			c.rpFilter = uint8(v.uint32())
		case family == unix.AF_MPLS && kind == netconfInput:
			c.mplsInput = on
		}
	}
}

// liveness returns the flags of a next hop through a link, for a route of a family.
func (t *deviceTable) liveness(index int, family uint8) (dead, linkDown bool) {
	d := t.byIndex[index]
	if d == nil || !d.link.Up {
		return true, true
	}
	linkDown = d.flags&unix.IFF_LOWER_UP == 0
	ignored := family == unix.AF_INET && (d.netconf.ignoreLinkDown4 || t.all.ignoreLinkDown4) ||
		family == unix.AF_INET6 && (d.netconf.ignoreLinkDown6 || t.all.ignoreLinkDown6)
	return linkDown && ignored, linkDown
}
