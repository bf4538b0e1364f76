package lookup

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const (
	// maxEntries bounds the kernel's entries of one kind, and maxWays the VTEPs of one MAC.
	maxEntries = 1024
	maxWays    = 64
)

// kernelRows gathers the kernel's entries for a target, a row for each of their ways.
type kernelRows struct {
	directory.Directory
	only *directory.Ref
	rows []Route
	more bool
}

func listKernel(d directory.Directory, wanted target, only *directory.Ref) listing {
	k := kernelRows{Directory: d, only: only}
	switch {
	case wanted.prefix.IsValid():
		addEach(&k, d.Kernel.AppendHolders(make([]netlinkfib.Route, 0, maxEntries), wanted.prefix), k.addRoute)
	case wanted.address.IsValid():
		addEach(&k, d.Kernel.AppendNeighbors(make([]netlinkfib.Neighbor, 0, maxEntries), wanted.address), k.addNeighbor)
		addEach(&k, d.Kernel.AppendCovering(make([]netlinkfib.Route, 0, maxEntries), wanted.address), k.addRoute)
	default:
		addEach(&k, d.Kernel.AppendFDBEntries(make([]netlinkfib.FDBEntry, 0, maxEntries), wanted.mac), k.addFDBEntry)
	}
	// The mirror promises no order, and pages need one.
	wire := make([][]byte, len(k.rows))
	order := make([]int, len(k.rows))
	for i := range k.rows {
		wire[i] = appendRow(nil, k.rows[i].fields())
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return bytes.Compare(wire[a], wire[b]) })
	list := listing{
		total: len(k.rows), more: k.more, absence: finding.LookupNoEntry(wanted.String()),
		row: func(i int) []field { return k.rows[order[i]].fields() },
	}
	for _, i := range order {
		list.note(wire[i])
	}
	return list
}

func addEach[E any](k *kernelRows, entries []E, add func(*E)) {
	k.more = k.more || len(entries) == maxEntries
	for i := range entries {
		add(&entries[i])
	}
}

func (k *kernelRows) add(row Route, evi directory.EVI) {
	switch {
	case k.only != nil && !k.only.Selects(evi):
	case len(k.rows) == maxRoutes:
		k.more = true
	default:
		row.Installed = new(true)
		k.rows = append(k.rows, row)
	}
}

func (k *kernelRows) addFDBEntry(entry *netlinkfib.FDBEntry) {
	evi := directory.OfTunnel(k.Kernel.TunnelOfVLAN(entry.Bridge, entry.VLAN))
	evi.Bridge = k.Kernel.Link(entry.Bridge)
	k.addBridged(Route{Kind: "fdb", MAC: entry.MAC, Sticky: entry.Sticky}, k.Kernel.Link(entry.Port), evi)
}

func (k *kernelRows) addNeighbor(neighbor *netlinkfib.Neighbor) {
	link := k.Kernel.Link(neighbor.Link)
	if link == nil || !neighbor.State.Valid() {
		return
	}
	evi := k.OfLink(link)
	row := Route{Kind: "neighbor", IP: neighbor.IP, MAC: neighbor.MAC, VRF: nameOf(k.Kernel.Link(link.VRF))}
	if evi.Bridge != nil {
		entry, _ := k.Kernel.FDBEntry(evi.Bridge.Index, evi.VLAN, neighbor.MAC)
		link = k.Kernel.Link(entry.Port)
	}
	k.addBridged(row, link, evi)
}

// addBridged adds a MAC on a port, which is nil if the bridge floods it.
func (k *kernelRows) addBridged(row Route, port *netlinkfib.Link, evi directory.EVI) {
	row.Device = nameOf(port)
	row.VNI, row.Label = vniOrLabel(evi.Service)
	row.Own = port != nil && !port.IsTunnel()
	var remotes []netlinkfib.Remote
	if port != nil && port.IsTunnel() {
		remotes = k.Kernel.AppendRemotes(make([]netlinkfib.Remote, 0, maxWays), row.VNI, row.MAC)
	}
	for _, remote := range remotes {
		row.NextHop = remote.VTEP
		row.VNI = remote.RemoteVNI
		k.add(row, evi)
	}
	if len(remotes) == 0 {
		k.add(row, evi)
	}
}

func (k *kernelRows) addRoute(route *netlinkfib.Route) {
	vrf := k.Kernel.VRF(route.Table)
	evi, _ := k.OfTable(route.Table)
	evi.Interface = cmp.Or(evi.Interface, vrf)
	base := Route{Kind: "route", Prefix: route.Prefix, VRF: nameOf(vrf)}
	if route.Type != netlinkfib.RouteUnicast {
		base.Type = route.Type.String()
	}
	if len(route.NextHops) == 0 {
		k.add(base, evi)
	}
	for _, hop := range route.NextHops {
		if hop.Dead {
			continue
		}
		row := base
		row.Device = nameOf(k.Kernel.Link(hop.Link))
		row.NextHop = cmp.Or(hop.VTEP, hop.Gateway).Unmap()
		row.SID = hop.SID
		row.VNI = cmp.Or(hop.VNI, k.vniBehind(&hop))
		if len(hop.Labels) > 0 {
			row.Label = hop.Labels[len(hop.Labels)-1]
		}
		row.Own = !row.NextHop.IsValid()
		k.add(row, evi)
	}
}

func (k *kernelRows) vniBehind(hop *netlinkfib.NextHop) evpn.VNI {
	if t := k.Kernel.TunnelOfSVI(hop.Link); t != nil {
		return t.VNI
	}
	return 0
}

func nameOf(link *netlinkfib.Link) string {
	if link == nil {
		return ""
	}
	return link.Name
}
