package netlinkfib

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// replica is the kernel's tables as one source has told them: a [stream], the
// answer to one question, or [Tables]. What the source is silent on stays empty.
type replica struct {
	devices   *deviceTable
	rules     *ruleTable
	objects   *objectTable
	paths     *pathTable
	routes    *routeTable
	labels    *labelTable
	bridged   *bridgeTable
	remotes   *remoteTable
	neighbors *neighborTable

	unreadable bool   // a dump held a message that could not be parsed
	changed    Change // since subscribers were last told
	inferred   bool   // an event has implied changes to routes that no dump has confirmed
	hops       []NextHop
}

func newReplica(limit int) *replica {
	room := quota{limit: limit}
	rep := &replica{
		devices: newDeviceTable(limit),
		rules:   &ruleTable{quota: room, outdated: true},
		objects: &objectTable{
			quota: room, byID: map[uint32]*object{}, byLink: setMap[int, *object]{},
			byMember: setMap[uint32, *object]{}, vteps: counter[netip.Addr]{}, sent: counter[deviceVNI]{},
		},
		bridged: &bridgeTable{quota: room, byMAC: sortedMap[evpn.MAC, bridgeEntry]{}},
		remotes: &remoteTable{
			quota: room, byDevice: map[int]sortedMap[remoteKey, remoteEntry]{}, perDevice: counter[int]{},
			vteps: counter[netip.Addr]{}, groups: counter[uint32]{}, overrides: sortedMap[wireVNI, deviceVNI]{},
		},
		neighbors: &neighborTable{quota: room, byIP: sortedMap[netip.Addr, neighborEntry]{}},
	}
	rep.paths = &pathTable{
		devices: rep.devices, objects: rep.objects, shared: map[string]*path{},
		byLink: setMap[int, *path]{}, bySource: setMap[netip.Addr, *path]{}, vteps: counter[netip.Addr]{},
		sent: counter[deviceVNI]{},
	}
	rep.routes = &routeTable{
		quota: room, paths: rep.paths, perTable: counter[uint32]{}, twinned: map[netip.Prefix]bool{},
	}
	rep.labels = &labelTable{
		quota: room, paths: rep.paths, byLabel: map[evpn.Label]*path{}, popping: sortedMap[int, evpn.Label]{},
	}
	return rep
}

func (rep *replica) quotas() [10]*quota {
	return [...]*quota{
		&rep.devices.links, &rep.devices.addresses, &rep.devices.vnis, &rep.rules.quota, &rep.objects.quota,
		&rep.routes.quota, &rep.labels.quota, &rep.bridged.quota, &rep.remotes.quota, &rep.neighbors.quota,
	}
}

// incomplete reports whether entries were left out.
func (rep *replica) incomplete() bool {
	for _, q := range rep.quotas() {
		if q.exceeded {
			return true
		}
	}
	return rep.unreadable
}

// crowded reports whether a table that refused entries would soon do so again.
func (rep *replica) crowded() bool {
	for _, q := range rep.quotas() {
		if q.exceeded && q.used > q.limit-q.limit/10-1 {
			return true
		}
	}
	return false
}

// sizes counts all but the tunnels, which only a topology knows.
func (rep *replica) sizes() Sizes {
	return Sizes{
		Links: rep.devices.links.used, Addresses: rep.devices.addresses.used,
		FDBEntries: rep.bridged.used, Remotes: rep.remotes.used, Neighbors: rep.neighbors.used,
		Routes:         rep.routes.used - rep.paths.flushedRoutes - rep.objects.flushedRoutes,
		NextHopObjects: rep.objects.used, Labels: rep.labels.used,
	}
}
