package kerneltest

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A Kernel is the description of a network namespace.
type Kernel struct {
	// FilteredVNIs holds the VNI filter of each single VXLAN device, by index.
	FilteredVNIs map[int][]evpn.VNI
	// Stale and Incomplete are what the State says of itself.
	Stale, Incomplete bool
	// FormerPorts are deleted FDB entries.
	FormerPorts []netlinkfib.FDBEntry

	links        []*netlinkfib.Link
	lastIndex    int
	routes       []*netlinkfib.Route
	rules        []*netlinkfib.Rule
	deletedRules []uint32
	objects      []netlinkfib.NextHopObject
	labels       []netlinkfib.LabelRoute
	fdb          []*netlinkfib.FDBEntry
	remotes      []*netlinkfib.Remote
	neighbors    []*netlinkfib.Neighbor
}

// New returns a kernel that has only "lo".
func New() *Kernel {
	k := &Kernel{FilteredVNIs: map[int][]evpn.VNI{}}
	loopback := k.Port("lo", "")
	loopback.HardwareType = unix.ARPHRD_LOOPBACK
	loopback.MAC = evpn.MAC{}
	loopback.MTU = 65536
	k.Address("lo", "127.0.0.1/8")
	k.Address("lo", "::1/128")
	return k
}

// Read calls f with the State, so that a Kernel can stand in for a mirror.
func (k *Kernel) Read(f func(*netlinkfib.State)) { f(k.State()) }

// State returns what a mirror of the kernel would hold now, with the entries
// that Linux adds by itself and without those that it deletes with a link.
func (k *Kernel) State() *netlinkfib.State {
	tables := netlinkfib.Tables{
		Links: values(k.links), FilteredVNIs: k.FilteredVNIs, NextHopObjects: k.objects, LabelRoutes: k.labels,
		Remotes: values(k.remotes), FormerPorts: k.FormerPorts, Stale: k.Stale, Incomplete: k.Incomplete,
	}
	links := netlinkfib.NewState(netlinkfib.Tables{Links: tables.Links})
	isDown := func(index int) bool { return links.Link(index) == nil || !links.Link(index).Up }
	for _, link := range links.Links() {
		tables.Routes = append(tables.Routes, addressRoutes(link)...)
		tables.FDBEntries = append(tables.FDBEntries, ownEntries(links, link)...)
	}
	for _, route := range k.routes {
		hasWayOut := slices.ContainsFunc(route.NextHops, func(hop netlinkfib.NextHop) bool { return !isDown(hop.Link) })
		if hasWayOut || len(route.NextHops) == 0 {
			tables.Routes = append(tables.Routes, *route)
		}
	}
	for _, entry := range k.fdb {
		if port := links.Link(entry.Port); port != nil && port.Master == entry.Bridge {
			tables.FDBEntries = append(tables.FDBEntries, *entry)
		}
	}
	tables.Neighbors = slices.DeleteFunc(values(k.neighbors), func(n netlinkfib.Neighbor) bool {
		return isDown(n.Link)
	})
	tables.IPv4Rules = k.rulesOf(false, len(links.VRFs()) > 0)
	tables.IPv6Rules = k.rulesOf(true, len(links.VRFs()) > 0)
	return netlinkfib.NewState(tables)
}

func values[T any](pointers []*T) []T {
	var all []T
	for _, pointer := range pointers {
		all = append(all, *pointer)
	}
	return all
}

// addressRoutes returns the local and connected routes of a link's addresses.
func addressRoutes(link *netlinkfib.Link) []netlinkfib.Route {
	var routes []netlinkfib.Route
	for _, prefix := range link.Addresses {
		addr := prefix.Addr()
		connected := netlinkfib.Route{
			Prefix: prefix.Masked(), Table: link.Table, Protocol: netlinkfib.ProtocolKernel,
			NextHops: []netlinkfib.NextHop{{Link: link.Index}},
		}
		if addr.Is4() {
			connected.Source = addr
		}
		local := connected
		local.Type = netlinkfib.RouteLocal
		if link.VRF == 0 {
			local.Table = netlinkfib.TableLocal
		}
		if addr.Is6() {
			connected.Metric = 256
		}
		// All of an IPv4 subnet on the loopback is local.
		wholeSubnet := addr.Is4() && link.HardwareType == unix.ARPHRD_LOOPBACK
		if !wholeSubnet {
			local.Prefix = netip.PrefixFrom(addr, addr.BitLen())
		}
		if link.Up || addr.Is4() {
			routes = append(routes, local)
		}
		if link.Up && !wholeSubnet && !prefix.IsSingleIP() {
			routes = append(routes, connected)
		}
	}
	return routes
}

// ownEntries returns the local FDB entries for the MAC of a bridge or of a port.
func ownEntries(links *netlinkfib.State, link *netlinkfib.Link) []netlinkfib.FDBEntry {
	bridge := link
	if link.Kind != netlinkfib.KindBridge {
		bridge = links.Link(link.Master)
	}
	if bridge == nil || bridge.Kind != netlinkfib.KindBridge {
		return nil
	}
	entry := netlinkfib.FDBEntry{MAC: link.MAC, Bridge: bridge.Index, Port: link.Index, Local: true}
	entries := []netlinkfib.FDBEntry{entry}
	if bridge.Bridge.LocalVLAN0 {
		return entries
	}
	for _, vlan := range link.VLANs {
		entry.VLAN = vlan.ID
		entries = append(entries, entry)
	}
	return entries
}

func (k *Kernel) rulesOf(ipv6, vrfs bool) []netlinkfib.Rule {
	rules := slices.DeleteFunc(netlinkfib.DefaultRules(ipv6, vrfs), func(rule netlinkfib.Rule) bool {
		return slices.Contains(k.deletedRules, rule.Priority)
	})
	suits := func(prefix netip.Prefix) bool { return !prefix.IsValid() || prefix.Addr().Is6() == ipv6 }
	for _, rule := range k.rules {
		if suits(rule.From) && suits(rule.To) {
			rules = append(rules, *rule)
		}
	}
	return rules
}
