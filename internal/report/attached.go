package report

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// target is a prefix in a tenant or, with EVI 0, in the global table. It holds
// no pointer, since the trigger remembers one for each local host.
type target struct {
	octets [16]byte
	evi    uint32
	bits   uint8
	is4    bool
}

func targetOf(prefix netip.Prefix, evi uint32) target {
	return target{octets: prefix.Addr().As16(), evi: evi, bits: uint8(prefix.Bits()), is4: prefix.Addr().Is4()}
}

func (t target) prefix() netip.Prefix {
	addr := netip.AddrFrom16(t.octets)
	if t.is4 {
		addr = addr.Unmap()
	}
	return netip.PrefixFrom(addr, int(t.bits))
}

// survey is one pass over the kernel's tables.
type survey struct {
	directory.Directory
	found func(link *netlinkfib.Link, t target)
	// tables caches the EVI of each VRF's table; 0 if it has none.
	tables map[uint32]uint32
}

// surveyLinks calls found for all that lies behind each link, and returns how many entries it read.
func surveyLinks(d directory.Directory, found func(*netlinkfib.Link, target)) (entries int) {
	v := survey{Directory: d, found: found, tables: map[uint32]uint32{}}
	for _, link := range d.Kernel.Links() {
		entries++
		for _, address := range link.Addresses {
			v.addRouted(link, address.Masked())
		}
	}
	for route := range d.Kernel.AllRoutes() {
		entries++
		v.addRoute(&route)
	}
	for neighbor := range d.Kernel.AllNeighbors() {
		entries++
		v.addHost(&neighbor)
	}
	return entries
}

func (v *survey) add(link *netlinkfib.Link, prefix netip.Prefix, evi uint32) {
	if link != nil && prefix.Addr().IsGlobalUnicast() {
		v.found(link, targetOf(prefix, evi))
	}
}

func (v *survey) addRoute(route *netlinkfib.Route) {
	if route.Type != netlinkfib.RouteUnicast {
		return
	}
	for i := range route.NextHops {
		// What is routed through an SVI lies behind its ports or other PEs.
		link := v.Kernel.Link(route.NextHops[i].Link)
		if link != nil && route.Table == link.Table && v.Kernel.TunnelOfSVI(link.Index) == nil {
			v.addRouted(link, route.Prefix)
		}
	}
}

// addRouted files a prefix under the link's VRF, or else its bridge domain.
func (v *survey) addRouted(link *netlinkfib.Link, prefix netip.Prefix) {
	evi, cached := v.tables[link.Table]
	if link.VRF != 0 && !cached {
		ofVRF, _ := v.OfTable(link.Table)
		evi = ofVRF.Service.ID
		v.tables[link.Table] = evi
	}
	if tunnel := v.Kernel.TunnelOfSVI(link.Index); evi == 0 && tunnel != nil {
		evi = uint32(tunnel.VNI)
	}
	// A VRF's prefix must not be reported as one of the global table.
	if evi != 0 || link.VRF == 0 {
		v.add(link, prefix, evi)
	}
}

// addHost files a neighbour's address under the bridge port that has its MAC.
// For a remote host that is the VXLAN device.
func (v *survey) addHost(n *netlinkfib.Neighbor) {
	tunnel := v.Kernel.TunnelOfSVI(n.Link)
	if tunnel == nil || tunnel.Bridge == nil || !n.State.Valid() {
		return
	}
	if entry, ok := v.Kernel.FDBEntry(tunnel.Bridge.Index, tunnel.VLAN, n.MAC); ok && !entry.Local {
		v.add(v.Kernel.Link(entry.Port), netip.PrefixFrom(n.IP, n.IP.BitLen()), uint32(tunnel.VNI))
	}
}
