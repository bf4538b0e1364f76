package health

import (
	"cmp"
	"context"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// compareKernel finds the entries that no route explains. One that a route
// contradicts has been found from the route's side.
func (s *scan) compareKernel(ctx context.Context) {
	inBatches(ctx, s, s.kernelRoutes, s.compareKernelRoute)
	if !s.parent.view.Status(message.EVPN).Live {
		return
	}
	mirror := s.parent.mirror
	var tunnels []*netlinkfib.Tunnel
	mirror.Read(func(state *netlinkfib.State) { tunnels = state.Tunnels() })
	inBatches(ctx, s, tunnels, func(t **netlinkfib.Tunnel) { s.compareTunnel(*t) })
	underlays := map[underlayKey]bool{}
	inBatches(ctx, s, mirror.Remotes(), func(remote *netlinkfib.Remote) {
		s.compareRemote(remote)
		if key := (underlayKey{remote.Device, remote.VTEP}); !underlays[key] {
			underlays[key] = true
			s.compareUnderlay(remote)
		}
	})
	inBatches(ctx, s, mirror.FDBEntries(), s.compareLocalMAC)
	inBatches(ctx, s, mirror.Neighbors(), s.compareNeighbor)
}

type underlayKey struct {
	device int
	vtep   netip.Addr
}

// compareUnderlay checks that a tunnel's largest packet can leave towards a VTEP.
func (s *scan) compareUnderlay(remote *netlinkfib.Remote) {
	tunnel := s.Kernel.Tunnel(remote.VNI)
	if tunnel != nil && tunnel.Device.Up && remote.VTEP.IsGlobalUnicast() {
		s.addLocal(s.Underlay(tunnel, remote.VTEP)...)
	}
}

// compareTunnel finds a working VNI that others advertise and this PE does not.
func (s *scan) compareTunnel(t *netlinkfib.Tunnel) {
	service := bgpview.VNIService(t.VNI)
	s.Entries++
	if other := s.promises.others[service]; other.IsValid() && !s.promises.own[service] && t.Device.Running {
		s.add(finding.UnadvertisedVNI(t.Device, service, other).At(finding.BGP))
	}
}

func (s *scan) compareRemote(remote *netlinkfib.Remote) {
	s.Entries++
	service := bgpview.VNIService(remote.VNI)
	// This is the other PE's VNI where they are downstream-assigned.
	sent := bgpview.VNIService(remote.RemoteVNI)
	device := s.Kernel.Link(remote.Device)
	switch {
	case device == nil || s.promises.mismatched[instanceKey{remote.VTEP, service}]:
	case remote.MAC.IsZero():
		// A flood entry does not say who made it: in a VNI that BGP does not know, it is someone else's.
		flooded := s.promises.flooded
		isAdvertised := flooded[instanceKey{remote.VTEP, service}] || flooded[instanceKey{remote.VTEP, sent}]
		if s.promises.own[service] && !isAdvertised && !remote.VTEP.IsMulticast() {
			s.addLocal(finding.LeftoverFlood(device, service, remote.VTEP))
		}
	case !remote.ExternLearn || s.promises.routerMACs[remote.MAC]:
	case s.hasMAC(remote.MAC, service) || s.hasMAC(remote.MAC, sent):
	case remote.NextHopID != 0:
		s.addLocal(finding.LeftoverSegmentMAC(device, remote.MAC, service, int(remote.NextHopID)))
	default:
		s.addLocal(finding.LeftoverMAC(device, remote.MAC, service, remote.VTEP))
	}
}

func (s *scan) hasMAC(mac evpn.MAC, service bgpview.Service) bool {
	return s.parent.mayHave(bgpview.Query{Kind: bgpview.MACIP, MAC: mac, Service: service})
}

func (s *scan) hasHost(ip netip.Addr, service bgpview.Service) bool {
	return s.parent.mayHave(bgpview.Query{Kind: bgpview.MACIP, IP: ip, Service: service})
}

// compareLocalMAC finds a tenant's MAC that the other PEs have not been told of.
func (s *scan) compareLocalMAC(e *netlinkfib.FDBEntry) {
	if e.Local || e.ExternLearn || e.MAC[0]&1 != 0 {
		return
	}
	tunnel := s.Kernel.TunnelOfVLAN(e.Bridge, e.VLAN)
	port := s.Kernel.Link(e.Port)
	if tunnel == nil || port == nil || port.IsTunnel() || !port.Forwards(e.VLAN) {
		return
	}
	s.Entries++
	if service := bgpview.VNIService(tunnel.VNI); s.promises.own[service] && !s.hasMAC(e.MAC, service) {
		s.add(finding.UnadvertisedMAC(e.MAC, port, service).At(finding.BGP))
	}
}

func (s *scan) compareNeighbor(n *netlinkfib.Neighbor) {
	tunnel := s.Kernel.TunnelOfSVI(n.Link)
	if !n.ExternLearn || tunnel == nil {
		return
	}
	s.Entries++
	service := bgpview.VNIService(tunnel.VNI)
	if s.promises.gateways[n.IP.Unmap()] || s.hasHost(n.IP, service) {
		return
	}
	for _, remote := range s.Kernel.AppendRemotes(make([]netlinkfib.Remote, 0, 1), tunnel.VNI, n.MAC) {
		if s.promises.mismatched[instanceKey{remote.VTEP, service}] || s.hasHost(n.IP, bgpview.VNIService(remote.RemoteVNI)) {
			return
		}
	}
	s.addLocal(finding.LeftoverNeighbor(tunnel.SVI, service, n.IP, n.MAC))
}

// compareKernelRoute looks at the routes of BGP that lead into the fabric.
func (s *scan) compareKernelRoute(route *netlinkfib.Route) {
	if route.Protocol != netlinkfib.ProtocolBGP || len(route.NextHops) == 0 {
		return
	}
	hop, prefix := &route.NextHops[0], route.Prefix
	query := bgpview.Query{Kind: bgpview.IPPrefix, Prefix: prefix}
	switch t := s.Kernel.TunnelOfSVI(hop.Link); {
	case hop.Encap == netlinkfib.EncapIP:
		query.Service = bgpview.VNIService(hop.VNI)
	case t != nil && hop.OnLink:
		query.Service = bgpview.VNIService(t.VNI)
	case hop.Encap == netlinkfib.EncapMPLS && route.Table != netlinkfib.TableMain:
		query.Kind = bgpview.VPN
	default:
		return
	}
	if !s.View.Status(query.Kind.Family(prefix.Addr())).Live {
		return
	}
	s.Entries++
	pe := cmp.Or(hop.VTEP, hop.Gateway).Unmap()
	fromOtherVNI := bgpview.Query{Kind: query.Kind, Prefix: prefix, NextHop: pe}
	if !s.explains(query) && (query.Kind == bgpview.VPN || !s.explains(fromOtherVNI)) {
		s.addLocal(finding.LeftoverRoute(forward.TableOf(s.Kernel, route.Table), prefix, pe))
	}
}

// explains also tries the type 2 routes, which put host routes into a VRF.
func (s *scan) explains(query bgpview.Query) bool {
	host := bgpview.Query{Kind: bgpview.MACIP, IP: query.Prefix.Addr(), Service: query.Service, NextHop: query.NextHop}
	return query.Kind == bgpview.IPPrefix && query.Prefix.IsSingleIP() && s.parent.mayHave(host) || s.parent.mayHave(query)
}
