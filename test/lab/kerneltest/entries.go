package kerneltest

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Flood is the MAC of a flood list's remotes.
const Flood = "00:00:00:00:00:00"

// MAC parses a MAC.
func MAC(text string) evpn.MAC {
	mac, err := evpn.ParseMAC(text)
	if err != nil {
		panic(err)
	}
	return mac
}

// Table returns the routing table of a VRF.
func (k *Kernel) Table(vrf string) uint32 {
	if vrf == "" {
		return netlinkfib.TableMain
	}
	return k.Link(vrf).Table
}

// Via returns a next hop on a link. The gateway may be "".
func (k *Kernel) Via(gateway, link string) netlinkfib.NextHop {
	hop := netlinkfib.NextHop{Link: k.Index(link), Weight: 1}
	if gateway != "" {
		hop.Gateway = netip.MustParseAddr(gateway)
	}
	return hop
}

// Route adds a route from BGP. Without next hops it is unreachable.
func (k *Kernel) Route(vrf, prefix string, hops ...netlinkfib.NextHop) *netlinkfib.Route {
	route := &netlinkfib.Route{
		Prefix: netip.MustParsePrefix(prefix), Table: k.Table(vrf), Metric: 20,
		Type: netlinkfib.RouteUnicast, Protocol: netlinkfib.ProtocolBGP, NextHops: hops,
	}
	if len(hops) == 0 {
		route.Type = netlinkfib.RouteUnreachable
	}
	k.routes = append(k.routes, route)
	return route
}

// DeleteRoute deletes what Route added for a prefix.
func (k *Kernel) DeleteRoute(vrf, prefix string) {
	k.routes = slices.DeleteFunc(k.routes, func(route *netlinkfib.Route) bool {
		return route.Table == k.Table(vrf) && route.Prefix == netip.MustParsePrefix(prefix)
	})
}

// Rule adds a policy rule to the default ones, for the family of its prefixes or else for both.
// An Action of 0 means lookup. Its SuppressPrefixLength is -1 until the caller changes the result.
func (k *Kernel) Rule(rule netlinkfib.Rule) *netlinkfib.Rule {
	if rule.Action == 0 {
		rule.Action = netlinkfib.RuleLookup
	}
	rule.SuppressPrefixLength = -1
	k.rules = append(k.rules, &rule)
	return &rule
}

// DeleteRule deletes the default rules with a priority.
func (k *Kernel) DeleteRule(priority uint32) { k.deletedRules = append(k.deletedRules, priority) }

// Label adds a route for an incoming label.
func (k *Kernel) Label(label evpn.Label, hops ...netlinkfib.NextHop) {
	k.labels = append(k.labels, netlinkfib.LabelRoute{Label: label, Protocol: netlinkfib.ProtocolBGP, NextHops: hops})
}

// FDB puts a MAC on a port of a bridge, in place of an earlier entry. The VLAN is 0 unless the bridge filters.
func (k *Kernel) FDB(mac, port string, vlan uint16) *netlinkfib.FDBEntry {
	entry := &netlinkfib.FDBEntry{MAC: MAC(mac), VLAN: vlan, Bridge: k.Link(port).Master, Port: k.Index(port)}
	k.fdb = append(k.fdb, entry)
	return entry
}

// DeleteFDB deletes a MAC from all bridges.
func (k *Kernel) DeleteFDB(mac string) {
	k.fdb = slices.DeleteFunc(k.fdb, func(entry *netlinkfib.FDBEntry) bool { return entry.MAC == MAC(mac) })
}

// Remote sends a MAC of a VNI to a VTEP, in place of an earlier entry. [Flood] adds to the flood list.
func (k *Kernel) Remote(vni evpn.VNI, mac, vtep string) *netlinkfib.Remote {
	remote := &netlinkfib.Remote{VNI: vni, MAC: MAC(mac), VTEP: netip.MustParseAddr(vtep), Static: true}
	k.remotes = append(k.remotes, remote)
	return remote
}

// RemoteGroup sends a MAC of a VNI to a nexthop group of VTEPs, as for a multihomed host.
func (k *Kernel) RemoteGroup(vni evpn.VNI, mac string, vteps ...string) {
	group := netlinkfib.NextHopObject{FDB: true}
	for _, vtep := range vteps {
		id := k.addObject(netlinkfib.NextHopObject{FDB: true, NextHops: []netlinkfib.NextHop{k.Via(vtep, "")}})
		group.Members = append(group.Members, netlinkfib.GroupMember{ID: id, Weight: 1})
	}
	remote := &netlinkfib.Remote{VNI: vni, MAC: MAC(mac), NextHopID: k.addObject(group), Static: true}
	k.remotes = append(k.remotes, remote)
}

func (k *Kernel) addObject(object netlinkfib.NextHopObject) uint32 {
	object.ID = uint32(len(k.objects) + 1)
	k.objects = append(k.objects, object)
	return object.ID
}

// DeleteRemote deletes the remotes of a MAC in a VNI.
func (k *Kernel) DeleteRemote(vni evpn.VNI, mac string) {
	k.remotes = slices.DeleteFunc(k.remotes, func(r *netlinkfib.Remote) bool {
		return r.VNI == vni && r.MAC == MAC(mac)
	})
}

// Neighbor adds a reachable neighbour, in place of an earlier entry.
func (k *Kernel) Neighbor(link, ip, mac string) *netlinkfib.Neighbor {
	neighbor := &netlinkfib.Neighbor{
		IP: netip.MustParseAddr(ip), Link: k.Index(link), MAC: MAC(mac), State: netlinkfib.NeighborReachable,
	}
	k.neighbors = append(k.neighbors, neighbor)
	return neighbor
}

// DeleteNeighbor deletes the entries for an address on all links.
func (k *Kernel) DeleteNeighbor(ip string) {
	k.neighbors = slices.DeleteFunc(k.neighbors, func(n *netlinkfib.Neighbor) bool {
		return n.IP == netip.MustParseAddr(ip)
	})
}
