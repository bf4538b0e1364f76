package report

import (
	"net/netip"
	"path"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// target is a prefix in a tenant or, with EVI 0, in the global table.
type target struct {
	prefix netip.Prefix
	evi    uint32
}

// attachment is a link and what lies behind it.
type attachment struct {
	name    string
	up      bool
	watched bool
	targets []target
}

// survey finds out what lies behind each link.
type survey struct {
	service *Service
	state   *netlinkfib.State
	links   map[int]*attachment
	// tables caches the EVI of each VRF's table; 0 if it has none.
	tables map[uint32]uint32
}

// survey returns the links by index. Those that match patterns are watched or,
// without patterns, those that face a tenant.
func (s *Service) survey(patterns []string) map[int]*attachment {
	mirror := s.sources.Mirror
	entries, neighbors, routes := mirror.FDBEntries(), mirror.Neighbors(), mirror.Routes()
	v := survey{service: s, state: mirror.Acquire(), links: map[int]*attachment{}, tables: map[uint32]uint32{}}
	defer mirror.Release()
	for _, link := range v.state.Links() {
		watched := link.TenantFacing
		if len(patterns) > 0 {
			watched = slices.ContainsFunc(patterns, func(pattern string) bool {
				matches, _ := path.Match(pattern, link.Name)
				return matches
			})
		}
		v.links[link.Index] = &attachment{name: link.Name, up: link.Running, watched: watched && link.Kind != netlinkfib.KindVXLAN}
		for _, address := range link.Addresses {
			v.addRouted(link, address.Masked())
		}
	}
	for _, route := range routes {
		for _, hop := range route.NextHops {
			// What is routed through an SVI lies behind its ports or other PEs.
			link := v.state.Link(hop.Link)
			if link != nil && route.Type == netlinkfib.RouteUnicast && route.Table == link.Table && v.state.TunnelOfSVI(link.Index) == nil {
				v.addRouted(link, route.Prefix)
			}
		}
	}
	v.addHosts(entries, neighbors)
	return v.links
}

func (v *survey) add(link int, prefix netip.Prefix, evi uint32) {
	if a := v.links[link]; a != nil && prefix.Addr().IsGlobalUnicast() {
		a.targets = append(a.targets, target{prefix, evi})
	}
}

// addRouted files a prefix under the link's VRF, or else its bridge domain.
func (v *survey) addRouted(link *netlinkfib.Link, prefix netip.Prefix) {
	var evi uint32
	if vrf := v.state.Link(link.VRF); vrf != nil {
		if _, cached := v.tables[link.Table]; !cached {
			v.tables[link.Table] = v.service.sources.ServiceOfVRF(v.state, vrf).ID
		}
		evi = v.tables[link.Table]
	}
	if tunnel := v.state.TunnelOfSVI(link.Index); evi == 0 && tunnel != nil {
		evi = uint32(tunnel.VNI)
	}
	// A VRF's prefix must not be reported as one of the global table.
	if evi != 0 || link.VRF == 0 {
		v.add(link.Index, prefix, evi)
	}
}

// addHosts files the address of each neighbour under the bridge port that has
// its MAC. For a remote host that is the VXLAN device.
func (v *survey) addHosts(entries []netlinkfib.FDBEntry, neighbors []netlinkfib.Neighbor) {
	type station struct {
		bridge int
		vlan   uint16
		mac    evpn.MAC
	}
	ports := make(map[station]int, len(entries))
	for _, e := range entries {
		if !e.Local {
			ports[station{e.Bridge, e.VLAN, e.MAC}] = e.Port
		}
	}
	for _, n := range neighbors {
		if tunnel := v.state.TunnelOfSVI(n.Link); tunnel != nil && tunnel.Bridge != nil && n.State.Valid() {
			v.add(ports[station{tunnel.Bridge.Index, tunnel.VLAN, n.MAC}], netip.PrefixFrom(n.IP, n.IP.BitLen()), uint32(tunnel.VNI))
		}
	}
}
