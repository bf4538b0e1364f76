package directory

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const (
	// MaxTwins bounds the PEs that share one VTEP address.
	MaxTwins = 8
	// floodSamples is how many flood routes of a VTEP are searched for its twins.
	floodSamples = 4
)

// A PE is another router that advertises a service.
type PE struct {
	// Address reaches this PE and no other: its VTEP or, if that is shared, its router ID.
	Address netip.Addr
	// VTEP is the next hop of its routes.
	VTEP netip.Addr
}

// IsTwin reports whether other PEs have the same VTEP address.
func (p PE) IsTwin() bool { return p.Address != p.VTEP }

// PEs lists the other PEs of the view, by address. It scans the view after each change.
func (d Directory) PEs() []PE {
	if d.View == nil {
		return nil
	}
	var pes []PE
	var last netip.Addr
	for instance := range d.View.AllInstances() {
		vtep := instance.NextHop
		if vtep == last || instance.Sample.Own || d.Kernel.IsLocal(vtep) {
			continue
		}
		last = vtep
		twins := d.Twins(make([]netip.Addr, 0, MaxTwins), vtep)
		for _, twin := range twins {
			pes = append(pes, PE{Address: twin, VTEP: vtep})
		}
		if len(twins) == 0 {
			pes = append(pes, PE{Address: vtep, VTEP: vtep})
		}
	}
	// A twin may also advertise routes under its own address; it stays one PE.
	isSingle := func(p PE) int {
		if p.IsTwin() {
			return 0
		}
		return 1
	}
	slices.SortFunc(pes, func(a, b PE) int { return cmp.Or(a.Address.Compare(b.Address), isSingle(a)-isSingle(b)) })
	return slices.CompactFunc(pes, func(a, b PE) bool { return a.Address == b.Address })
}

// Twins fills the spare capacity of dst with the own addresses of the PEs that share
// a VTEP address, in order, and with nothing if one PE has it. BGP shows twins only by
// the RDs of their flood routes, which begin with a router ID (RFC 7432 section 7.9).
func (d Directory) Twins(dst []netip.Addr, vtep netip.Addr) []netip.Addr {
	if d.View == nil {
		return dst
	}
	start := len(dst)
	var samples [floodSamples * MaxTwins]bgpview.Route
	floods, _ := d.View.Lookup(bgpview.Query{Kind: bgpview.InclusiveMulticast, NextHop: vtep}, samples[:0])
	floods = slices.DeleteFunc(floods, IsRewritten)
	for i := range floods {
		// One PE may number its RDs freely, but has no host route for each of them.
		if id := RouterOf(floods[i].RD); d.isInUnderlay(id) {
			dst = appendOnce(dst, start, id)
		}
	}
	for i := range floods[:min(len(floods), floodSamples)] {
		var room [MaxTwins]bgpview.Route
		query := bgpview.Query{Kind: bgpview.InclusiveMulticast, NextHop: vtep, Service: floods[i].Service()}
		alike, _ := d.View.Lookup(query, room[:0])
		alike = slices.DeleteFunc(alike, IsRewritten)
		if len(alike) > 1 {
			for k := range alike {
				dst = appendOnce(dst, start, RouterOf(alike[k].RD))
			}
		}
	}
	if len(dst)-start < 2 {
		return dst[:start]
	}
	slices.SortFunc(dst[start:], netip.Addr.Compare)
	return dst
}

// IsRewritten reports whether a flood route names another VTEP than its next hop, as
// when a router on the way has put its own address there.
func IsRewritten(flood bgpview.Route) bool { return VTEPOf(&flood) != flood.Path.NextHop }

// VTEPOf returns the VTEP of a flood route's own PE. FRR passes such a route on with
// its next hop as the tunnel's endpoint, and then only the originator still tells.
func VTEPOf(flood *bgpview.Route) netip.Addr {
	if endpoint := flood.Path.PMSIEndpoint.Unmap(); endpoint.IsValid() && endpoint != flood.Path.NextHop {
		return endpoint
	}
	if flood.IP.Is4() != flood.Path.NextHop.Is4() {
		return flood.Path.NextHop // a router ID
	}
	return flood.IP
}

func appendOnce(list []netip.Addr, start int, addr netip.Addr) []netip.Addr {
	if !addr.IsValid() || len(list) == cap(list) || slices.Contains(list[start:], addr) {
		return list
	}
	return append(list, addr)
}

func (d Directory) isInUnderlay(addr netip.Addr) bool {
	if _, ok := d.Kernel.Route(netlinkfib.TableMain, forward.HostPrefix(addr)); ok {
		return true
	}
	return slices.ContainsFunc(d.Kernel.UnderlayVRFs(), func(vrf *netlinkfib.Link) bool {
		_, ok := d.Kernel.Route(vrf.Table, forward.HostPrefix(addr))
		return ok
	})
}

// RouterOf returns the address in an RD of type 1, or the zero Addr.
func RouterOf(rd evpn.RD) netip.Addr {
	if rd[0] != 0 || rd[1] != 1 {
		return netip.Addr{}
	}
	return netip.AddrFrom4([4]byte(rd[2:6]))
}

// OwnAddress returns this PE's router ID if that is an address of its own, and else
// the zero Addr. Where it differs from the VTEP address, a twin may share the latter.
func (d Directory) OwnAddress() netip.Addr {
	tunnels := d.Kernel.Tunnels()
	for _, t := range tunnels[:min(len(tunnels), maxCandidates)] {
		query := bgpview.Query{Kind: bgpview.InclusiveMulticast, Service: bgpview.VNIService(t.VNI), OwnOnly: true}
		if flood, ok := d.First(query); ok && d.Kernel.IsLocal(RouterOf(flood.RD)) {
			return RouterOf(flood.RD)
		}
	}
	return netip.Addr{}
}
