package show

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A fibScan collects a page of entries, each as the function that describes it.
type fibScan struct {
	*pager[func() Entry]
	filter Filter
	evi    *selection
	links  map[int]*netlinkfib.Link
	vrfs   map[uint32]string
	bySVI  map[int]evpn.VNI
	byVLAN map[bridgeVLAN]evpn.VNI
}

type bridgeVLAN struct {
	bridge int
	vlan   uint16
}

// FIB lists the kernel's entries as the mirror holds them.
func (s Source) FIB(f Filter) Pages[Entry] {
	scan := s.newFIBScan(f)
	if f.hasKind(kindFlood) || f.hasKind(kindRemote) {
		each(s.Mirror.Remotes(), scan.remote)
	}
	if f.hasKind(kindMAC) {
		each(s.Mirror.FDBEntries(), scan.mac)
	}
	if f.hasKind(kindNeighbor) {
		each(s.Mirror.Neighbors(), scan.neighbor)
	}
	if f.hasKind(kindRoute) {
		each(s.Mirror.Routes(), scan.route)
	}
	if f.hasKind(kindLabel) {
		each(s.Mirror.LabelRoutes(), scan.label)
	}
	describe := func(seen keyed[func() Entry]) (Entry, bool) { return seen.entry(), true }
	return pagesOf(scan.pager, describe, append(s.mirrorNotes(), scan.evi.unknown()...)...)
}

func each[T any](entries []T, visit func(*T)) {
	for i := range entries {
		visit(&entries[i])
	}
}

func (s Source) newFIBScan(f Filter) *fibScan {
	scan := &fibScan{
		pager: newPager[func() Entry](f), filter: f, evi: s.selectEVIs(f),
		links: map[int]*netlinkfib.Link{}, vrfs: map[uint32]string{},
		bySVI: map[int]evpn.VNI{}, byVLAN: map[bridgeVLAN]evpn.VNI{},
	}
	s.Mirror.Read(scan.learnDevices)
	return scan
}

func (s *fibScan) learnDevices(state *netlinkfib.State) {
	for _, link := range state.Links() {
		s.links[link.Index] = link
	}
	for _, vrf := range state.VRFs() {
		s.vrfs[vrf.Table] = vrf.Name
	}
	for _, t := range state.Tunnels() {
		if t.SVI != nil {
			s.bySVI[t.SVI.Index] = t.VNI
		}
		if t.Bridge != nil {
			s.byVLAN[bridgeVLAN{t.Bridge.Index, t.VLAN}] = t.VNI
		}
	}
}

func (s *fibScan) keyOf(kind string) key { return s.key().index(slices.Index(fibKinds, kind)) }

func (s *fibScan) name(link int) string { return nameOf(s.links[link]) }

// hasLink reports whether a link serves the selected EVI.
func (s *fibScan) hasLink(index int) bool {
	link := s.links[index]
	return s.evi.hasID(uint32(s.bySVI[index])) ||
		link != nil && (slices.Contains(s.evi.tables, link.Table) || slices.Contains(s.evi.bridges, link.Name))
}

func (s *fibScan) remote(r *netlinkfib.Remote) {
	kind := kindRemote
	if r.MAC.IsZero() {
		kind = kindFlood
	}
	if !s.filter.hasKind(kind) || !s.filter.matches(subject{mac: r.MAC}) ||
		!s.filter.hasPE(r.VTEP) || !s.evi.hasID(uint32(r.VNI)) {
		return
	}
	k := append(s.keyOf(kind).number(uint32(r.VNI)), r.MAC[:]...).address(r.VTEP)
	s.offer(k.index(r.Device).number(uint32(r.RemoteVNI)).index(int(r.Port)), func() Entry {
		hop := NextHop{Address: r.VTEP, Device: s.name(r.Device)}
		if r.RemoteVNI != r.VNI {
			hop.VNI = r.RemoteVNI
		}
		flags := slices.Concat(flag(r.Static, "static"), flag(r.ExternLearn, "extern_learn"))
		return Entry{Kind: kind, VNI: r.VNI, MAC: r.MAC, NextHops: []NextHop{hop}, Flags: flags}
	})
}

func (s *fibScan) mac(e *netlinkfib.FDBEntry) {
	vni := s.byVLAN[bridgeVLAN{e.Bridge, e.VLAN}]
	if !s.filter.matches(subject{mac: e.MAC}) || !s.filter.hasPE() || !s.evi.hasID(uint32(vni)) && !s.hasLink(e.Bridge) {
		return
	}
	s.offer(append(s.keyOf(kindMAC).number(uint32(vni)).index(e.Bridge).index(int(e.VLAN)), e.MAC[:]...), func() Entry {
		port := s.links[e.Port]
		return Entry{
			Kind: kindMAC, VNI: vni, Bridge: s.name(e.Bridge), VLAN: e.VLAN, MAC: e.MAC,
			NextHops: []NextHop{{Device: nameOf(port), Dead: !e.Local && (port == nil || !port.Forwards(e.VLAN))}},
			Flags: slices.Concat(flag(e.Local, "permanent"), flag(e.Static, "static"),
				flag(e.Sticky, "sticky"), flag(e.ExternLearn, "extern_learn")),
		}
	})
}

func (s *fibScan) neighbor(n *netlinkfib.Neighbor) {
	if !s.filter.matches(subject{address: n.IP, mac: n.MAC}) || !s.filter.hasPE(n.IP) || !s.hasLink(n.Link) {
		return
	}
	s.offer(s.keyOf(kindNeighbor).index(n.Link).address(n.IP), func() Entry {
		return Entry{
			Kind: kindNeighbor, VNI: s.bySVI[n.Link], IP: n.IP, MAC: n.MAC, NextHops: []NextHop{{Device: s.name(n.Link)}},
			Flags: append([]string{n.State.String()}, flag(n.ExternLearn, "extern_learn")...),
		}
	})
}

func (s *fibScan) route(r *netlinkfib.Route) {
	inEVI := s.evi == nil || slices.Contains(s.evi.tables, r.Table) || s.leadsIntoEVI(r.NextHops)
	if !inEVI || !s.filter.matches(subject{prefix: r.Prefix}) || !s.leadsToPE(r.NextHops) {
		return
	}
	k := s.keyOf(kindRoute).number(r.Table).prefix(r.Prefix).number(r.Metric).index(int(r.Type)).index(int(r.Protocol))
	if len(r.NextHops) > 0 {
		k = k.index(r.NextHops[0].Link).address(r.NextHops[0].Gateway)
	}
	s.offer(k, func() Entry {
		return Entry{
			Kind: kindRoute, VRF: s.vrfs[r.Table], Table: r.Table, Prefix: r.Prefix, NextHops: s.nextHops(r.NextHops),
			Flags: append(flag(r.Type != netlinkfib.RouteUnicast, r.Type.String()), r.Protocol.String()),
		}
	})
}

func (s *fibScan) label(r *netlinkfib.LabelRoute) {
	if s.filter.matches(subject{}) && s.leadsToPE(r.NextHops) && (s.evi.hasID(uint32(r.Label)) || s.leadsIntoEVI(r.NextHops)) {
		s.offer(s.keyOf(kindLabel).number(uint32(r.Label)), func() Entry {
			return Entry{Kind: kindLabel, Label: r.Label, NextHops: s.nextHops(r.NextHops), Flags: []string{r.Protocol.String()}}
		})
	}
}

func (s *fibScan) leadsToPE(hops []netlinkfib.NextHop) bool {
	return s.filter.hasPE() ||
		slices.ContainsFunc(hops, func(h netlinkfib.NextHop) bool { return s.filter.hasPE(h.Gateway, h.VTEP) })
}

func (s *fibScan) leadsIntoEVI(hops []netlinkfib.NextHop) bool {
	return slices.ContainsFunc(hops, func(h netlinkfib.NextHop) bool {
		return s.hasLink(h.Link) || s.evi.hasID(uint32(h.VNI))
	})
}

func (s *fibScan) nextHops(hops []netlinkfib.NextHop) []NextHop {
	rows := make([]NextHop, len(hops))
	for i, h := range hops {
		rows[i] = NextHop{Address: h.Gateway, Device: s.name(h.Link), Labels: h.Labels, VNI: h.VNI, SID: h.SID, Dead: !h.Alive()}
		if h.VTEP.IsValid() {
			rows[i].Address = h.VTEP
		}
	}
	return rows
}
