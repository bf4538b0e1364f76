package netlinkfib

import (
	"maps"
	"net/netip"
	"reflect"
	"slices"
)

// revision is one change of a topology. Its cost depends on the links that the
// change reaches, not on how many others there are.
type revision struct {
	*topology
	devices *deviceTable
	// before holds the first version of each link that was replaced; nil for a new one.
	before map[int]*Link
	// unsettled holds the links whose VRF or TenantFacing may have changed.
	unsettled []int
}

// revise follows the devices that have changed, and returns the links that did.
func (t *topology) revise(devices *deviceTable) []linkChange {
	return t.reviseLinks(devices, slices.Sorted(maps.Keys(devices.changed)))
}

func (t *topology) reviseLinks(devices *deviceTable, indexes []int) []linkChange {
	r := revision{topology: t, devices: devices, before: map[int]*Link{}}
	for _, index := range indexes {
		r.describe(index)
	}
	if len(r.unsettled) > 0 {
		r.setUnderlayVRFs(r.findUnderlayVRFs())
	}
	for len(r.unsettled) > 0 {
		index := r.unsettled[0]
		r.unsettled = r.unsettled[1:]
		r.settle(index)
	}
	r.underlayVRFs = r.current(r.underlayVRFs)

	changes := make([]linkChange, 0, len(r.before))
	for _, index := range slices.Sorted(maps.Keys(r.before)) {
		changes = append(changes, linkChange{r.before[index], t.byIndex[index]})
	}
	r.reviseTunnels(changes, indexes)
	return changes
}

// current returns the versions of links that the topology holds now.
func (t *topology) current(links []*Link) []*Link {
	var now []*Link
	for _, link := range links {
		now = append(now, t.byIndex[link.Index])
	}
	return now
}

// describe takes over what the kernel has said about a link.
func (r *revision) describe(index int) {
	old := r.byIndex[index]
	link := r.devices.describe(index)
	if old != nil && link != nil {
		link.TenantFacing = old.TenantFacing
	}
	if reflect.DeepEqual(old, link) {
		return
	}
	r.replace(index, link)
	if old != nil && link != nil && standsAs(old, link) {
		return
	}
	for _, version := range []*Link{old, link} {
		if version != nil {
			r.unsettled = append(r.unsettled, index, version.Master, version.Parent, r.acrossVeth(version))
		}
	}
	if old == nil || link == nil || old.VRF != link.VRF {
		r.unsettleDependents(index)
	}
}

// standsAs reports whether two versions of a link give all links the same VRF and TenantFacing.
func standsAs(a, b *Link) bool {
	return a.Master == b.Master && a.Parent == b.Parent && a.Peer == b.Peer && a.VRF == b.VRF &&
		a.VXLAN == b.VXLAN && slices.Equal(a.Addresses, b.Addresses)
}

// settle derives anew what a link has from others.
func (r *revision) settle(index int) {
	old := r.byIndex[index]
	if old == nil {
		return
	}
	vrf, table := r.devices.vrf(index)
	tenantFacing := r.facesTenants(old, map[*Link]bool{})
	if vrf == old.VRF && table == old.Table && tenantFacing == old.TenantFacing {
		return
	}
	link := *old
	link.VRF = vrf
	link.Table = table
	link.TenantFacing = tenantFacing
	r.replace(index, &link)
	r.unsettleDependents(index)
	if vrf != old.VRF { // its addresses may have left or entered the underlay
		r.unsettled = append(r.unsettled, index, link.Parent)
	}
}

func (r *revision) unsettleDependents(index int) {
	for _, port := range r.ports[index].peek() {
		r.unsettled = append(r.unsettled, port.Index, r.acrossVeth(port))
	}
	for _, upper := range r.stacked[index].peek() {
		r.unsettled = append(r.unsettled, upper.Index)
	}
}

func (r *revision) replace(index int, link *Link) {
	old := r.byIndex[index]
	if _, noted := r.before[index]; !noted {
		r.before[index] = old
	}
	if old != nil {
		r.indexLink(old, false)
	}
	if link != nil {
		r.indexLink(link, true)
	}
}

// setUnderlayVRFs starts over if they are others than before, which is rare.
func (r *revision) setUnderlayVRFs(vrfs []*Link) {
	if slices.EqualFunc(vrfs, r.underlayVRFs, func(a, b *Link) bool { return a.Index == b.Index }) {
		return
	}
	r.underlayVRFs = vrfs
	r.local.items = nil
	r.localOn = counter[netip.Addr]{}
	for _, link := range r.links.items {
		r.countLocal(link, true)
		r.unsettled = append(r.unsettled, link.Index)
	}
}

// changesSince returns the links that differ from those of another topology.
func (t *topology) changesSince(old *topology) []linkChange {
	var changes []linkChange
	for _, link := range old.links.items {
		if t.byIndex[link.Index] == nil {
			changes = append(changes, linkChange{before: link})
		}
	}
	for _, link := range t.links.items {
		if before := old.byIndex[link.Index]; !reflect.DeepEqual(before, link) {
			changes = append(changes, linkChange{before, link})
		}
	}
	return changes
}
