package netlinkfib

import (
	"net/netip"
	"slices"
)

// NextHopObject is a next hop, or a group of them, that routes and FDB entries
// name by ID. The kernel deletes one whose link fails, so none is ever dead.
type NextHopObject struct {
	ID        uint32
	Protocol  Protocol
	Blackhole bool
	FDB       bool          // its gateways are VTEPs
	Members   []GroupMember // of a group
	NextHops  []NextHop     // its own, or those of its members
}

// GroupMember is one nexthop object in a group.
type GroupMember struct {
	ID     uint32
	Weight int
}

// object is a NextHopObject that paths point to, so that changing or deleting
// it takes effect for all of its routes at once.
type object struct {
	NextHopObject
	defined bool // false while only routes have named it
	deleted bool
	routes  int
}

type objectTable struct {
	quota
	byID     map[uint32]*object
	byLink   setMap[int, *object]
	byMember setMap[uint32, *object]
	vteps    counter[netip.Addr]
	sent     counter[deviceVNI]
	// flushedRoutes counts the stored routes whose object is deleted.
	flushedRoutes int
}

func (t *objectTable) ensure(id uint32) *object {
	o := t.byID[id]
	if o == nil {
		o = &object{NextHopObject: NextHopObject{ID: id}}
		t.byID[id] = o
	}
	return o
}

func (t *objectTable) put(spec NextHopObject) {
	if old := t.byID[spec.ID]; (old == nil || !old.defined) && !t.admits() {
		return
	}
	o := t.ensure(spec.ID)
	t.unindex(o)
	o.NextHopObject = spec
	o.defined = true
	t.used++
	for _, member := range o.Members {
		t.byMember.add(member.ID, o)
	}
	if o.Members != nil {
		t.resolve(o)
		return
	}
	for _, hop := range o.NextHops {
		t.byLink.add(hop.Link, o)
		countSent(t.sent, &hop, 1)
		if vtep := o.vtep(hop); vtep.IsValid() {
			t.vteps.add(vtep, 1)
		}
	}
	for group := range t.byMember[o.ID] {
		t.resolve(group)
	}
}

func (o *object) vtep(hop NextHop) netip.Addr {
	if o.FDB {
		return hop.Gateway
	}
	return hop.VTEP
}

func (t *objectTable) unindex(o *object) {
	if !o.defined {
		return
	}
	t.used--
	for _, member := range o.Members {
		t.byMember.remove(member.ID, o)
	}
	if o.Members == nil {
		for _, hop := range o.NextHops {
			t.byLink.remove(hop.Link, o)
			t.vteps.add(o.vtep(hop), -1)
			countSent(t.sent, &hop, -1)
		}
	}
}

// resolve collects the next hops of a group. Groups do not nest.
func (t *objectTable) resolve(group *object) {
	group.NextHops = nil
	group.Blackhole = false
	for _, member := range group.Members {
		o := t.byID[member.ID]
		if o == nil || o.Members != nil {
			continue
		}
		group.Blackhole = group.Blackhole || o.Blackhole
		for _, hop := range o.NextHops {
			hop.Weight = member.Weight
			group.NextHops = append(group.NextHops, hop)
		}
	}
}

// removeObject deletes an object and what the kernel silently deletes with it:
// its routes and FDB entries, its place in groups, and groups left empty.
func (rep *replica) removeObject(id uint32) {
	t := rep.objects
	if o := t.byID[id]; o != nil {
		t.unindex(o)
		delete(t.byID, id)
		o.deleted = true
		t.flushedRoutes += o.routes
	}
	rep.remotes.removeGroup(id)
	groups := t.byMember[id]
	delete(t.byMember, id)
	for group := range groups {
		if group.deleted {
			continue
		}
		group.Members = slices.DeleteFunc(slices.Clone(group.Members), func(m GroupMember) bool { return m.ID == id })
		t.resolve(group)
		if len(group.Members) == 0 {
			rep.removeObject(group.ID)
		}
	}
}

// removeUnknownObjects removes the objects that replayed events name although
// the kernel had silently deleted them before they were dumped.
func (rep *replica) removeUnknownObjects() {
	for id := range rep.objects.byMember {
		rep.objects.ensure(id)
	}
	for id, o := range rep.objects.byID {
		if !o.defined && !rep.objects.exceeded {
			rep.removeObject(id)
		}
	}
}

// hasUnknown reports whether routes name an object that has not been defined.
func (t *objectTable) hasUnknown() bool { return len(t.byID) > t.used }

// NextHopObject returns the nexthop object with an ID.
func (s *State) NextHopObject(id uint32) (NextHopObject, bool) {
	if o := s.withNextHops().objects.byID[id]; o != nil && o.defined {
		return o.NextHopObject, true
	}
	return NextHopObject{}, false
}
