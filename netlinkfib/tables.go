package netlinkfib

import (
	"cmp"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Tables is forwarding state as plain values, for [NewState].
type Tables struct {
	// Links need an Index each. VRF, TenantFacing and, but for a VRF device, Table are derived.
	Links []Link
	// FilteredVNIs holds the VNI filter of each VXLAN device that has one, by index.
	FilteredVNIs map[int][]evpn.VNI
	// Routes are unicast and in TableMain unless they say otherwise. Dead and LinkDown are derived.
	Routes []Route
	// IPv4Rules and IPv6Rules are [DefaultRules] if nil.
	IPv4Rules, IPv6Rules []Rule
	// NextHopObjects are single next hops, or groups whose NextHops are derived.
	NextHopObjects []NextHopObject
	LabelRoutes    []LabelRoute
	FDBEntries     []FDBEntry
	// FormerPorts are deleted FDB entries, oldest first.
	FormerPorts []FDBEntry
	// Remotes belong to the device of their VNI unless they name one.
	Remotes   []Remote
	Neighbors []Neighbor

	Stale, Incomplete bool // what the State says of itself
}

// NewState returns a State that never changes, and answers as the mirror of a
// kernel with these tables would. It adds no entry of its own.
func NewState(tables Tables) *State {
	rep := newReplica(DefaultMaxEntries)
	for _, link := range tables.Links {
		rep.addLink(link, tables.FilteredVNIs[link.Index])
	}
	s := stateOf(rep)
	s.outOfDate.set(allStreams, tables.Stale)
	s.incomplete.set(allStreams, tables.Incomplete)
	rep.rules.ipv4 = s.rulesOrDefault(tables.IPv4Rules, false)
	rep.rules.ipv6 = s.rulesOrDefault(tables.IPv6Rules, true)
	for _, object := range tables.NextHopObjects {
		rep.objects.put(object)
	}
	for _, route := range tables.Routes {
		rep.addRoute(route)
	}
	for _, route := range tables.LabelRoutes {
		attributes := pathAttributes{family: unix.AF_MPLS, kind: RouteUnicast, protocol: route.Protocol}
		r := routeMessage{pathAttributes: attributes, label: route.Label, hops: weighted(route.NextHops)}
		rep.labels.apply(&r, true)
	}
	for _, entry := range tables.FDBEntries {
		rep.bridged.put(entry.MAC, storedFDBEntry(entry))
	}
	for _, entry := range tables.FormerPorts {
		s.formerPorts.remember(entry)
	}
	for _, remote := range tables.Remotes {
		s.addRemote(remote)
	}
	for _, neighbor := range tables.Neighbors {
		rep.neighbors.put(neighbor.IP, storedNeighbor(neighbor))
	}
	return s
}

func (rep *replica) addLink(link Link, vnis []evpn.VNI) {
	d := rep.devices.ensure(link.Index)
	if d == nil {
		return
	}
	for _, prefix := range link.Addresses {
		rep.devices.setAddress(link.Index, d, address{prefix: prefix}, true)
	}
	for _, vlan := range link.VLANs {
		d.setVLANs(vlan, vlan.ID, true)
	}
	for _, vni := range vnis {
		rep.devices.setVNIs(d, vni, vni, true)
	}
	d.netconf = netconf{forwarding4: link.IPv4Forwarding, mplsInput: link.MPLSInput, rpFilter: link.RPFilter}
	link.Addresses = nil
	link.VLANs = nil
	link.TenantFacing = false
	link.Running = link.Running && link.Up
	var flags uint32
	if link.Running {
		flags = unix.IFF_LOWER_UP | unix.IFF_RUNNING
	}
	rep.putLink(link, flags)
}

func (s *State) rulesOrDefault(rules []Rule, ipv6 bool) []Rule {
	if rules == nil {
		return DefaultRules(ipv6, len(s.VRFs()) > 0)
	}
	byPriority := func(a, b Rule) int { return cmp.Compare(a.Priority, b.Priority) }
	return slices.SortedStableFunc(slices.Values(rules), byPriority)
}

func (rep *replica) addRoute(route Route) {
	r := routeMessage{prefix: route.Prefix.Masked(), table: cmp.Or(route.Table, TableMain), metric: route.Metric}
	r.pathAttributes = pathAttributes{
		family: familyOf(route.Prefix.Addr()), kind: cmp.Or(route.Type, RouteUnicast), protocol: route.Protocol,
		source: route.Source, objectID: route.NextHopID, mtu: uint32(route.MTU),
	}
	if r.objectID == 0 && !r.kind.discards() {
		r.hops = weighted(route.NextHops)
	}
	rep.routes.apply(&r, unix.NLM_F_APPEND, true)
}

// weighted returns a copy of hops in which each has a weight.
func weighted(hops []NextHop) []NextHop {
	hops = slices.Clone(hops)
	for i := range hops {
		hops[i].Weight = max(hops[i].Weight, 1)
	}
	return hops
}

func (s *State) addRemote(remote Remote) {
	device := s.Link(remote.Device)
	if tunnel := s.Tunnel(remote.VNI); remote.Device == 0 && tunnel != nil {
		device = tunnel.Device
	}
	if device == nil {
		return
	}
	key := remoteKey{mac: remote.MAC}
	if device.VXLAN.External {
		key.vni = remote.VNI
	}
	s.fdb.remotes.put(device.Index, key, remoteEntry{
		vtep: remote.VTEP, vni: remote.RemoteVNI, groupID: remote.NextHopID, port: remote.Port, via: int32(remote.Via),
		static: remote.Static, externLearn: remote.ExternLearn,
	})
}
