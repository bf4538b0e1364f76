package health

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// compareKernel finds the entries that no route explains. One that a route
// contradicts has been found from the route's side.
func (s *scan) compareKernel(ctx context.Context) {
	inBatches(ctx, s, s.kernelRoutes, s.compareKernelRoute)
	if !s.view.Status(bgpview.MACIP.Family(netip.Addr{})).Live {
		return
	}
	var tunnels []*netlinkfib.Tunnel
	s.withKernel(func(state *netlinkfib.State) { tunnels = state.Tunnels() })
	inBatches(ctx, s, tunnels, func(t **netlinkfib.Tunnel) { s.compareTunnel(*t) })
	underlays := map[underlayKey]bool{}
	inBatches(ctx, s, s.mirror.Remotes(), func(remote *netlinkfib.Remote) {
		s.compareRemote(remote)
		if key := (underlayKey{remote.Device, remote.VTEP}); !underlays[key] {
			underlays[key] = true
			s.compareUnderlay(key)
		}
	})
	inBatches(ctx, s, s.mirror.FDBEntries(), s.compareLocalMAC)
	inBatches(ctx, s, s.mirror.Neighbors(), s.compareNeighbor)
}

// compareTunnel finds a working VNI that others advertise and this PE does not.
func (s *scan) compareTunnel(t *netlinkfib.Tunnel) {
	service := bgpview.VNIService(t.VNI)
	s.Entries++
	if other := s.promises.others[service]; other.IsValid() && !s.promises.own[service] && t.Device.Running {
		s.add(worded(validate.NotInRIB, explain.BGP, fmt.Sprintf("vtysh -c 'show evpn vni %d'", t.VNI),
			"%s has %s, as %s does, but this PE does not advertise it, so nothing is flooded to it", t.Device.Name, service, other))
	}
}

func (s *scan) compareRemote(remote *netlinkfib.Remote) {
	service, device := bgpview.VNIService(remote.VNI), s.FIB.Link(remote.Device)
	end := instanceKey{remote.VTEP, service}
	if s.Entries++; device == nil || s.promises.mismatched[end] {
		return
	}
	next := func() string { return "bridge fdb show dev " + finding.ShellWord(device.Name) }
	switch {
	case remote.MAC.IsZero():
		// A flood entry does not say who made it: in a VNI that BGP does not know, it is someone else's.
		if s.promises.own[service] && !s.promises.flooded[end] && !remote.VTEP.IsMulticast() {
			s.add(worded(validate.StaleFDB, explain.Local, next(), "%s floods %s to %s, which does not advertise it", device.Name, service, remote.VTEP))
		}
	case remote.ExternLearn && !s.promises.routerMACs[remote.MAC] && !s.hasMAC(remote.MAC, service):
		to := remote.VTEP.String()
		if remote.NextHopID != 0 {
			to = fmt.Sprint("nexthop group ", remote.NextHopID)
		}
		s.add(worded(validate.StaleFDB, explain.Local, next(), "%s sends %s (%s) to %s, but BGP has no route for it", device.Name, remote.MAC, service, to))
	}
}

func (s *scan) hasMAC(mac evpn.MAC, service bgpview.Service) bool {
	return s.mayHave(bgpview.Query{Kind: bgpview.MACIP, MAC: mac, Service: service})
}

// compareLocalMAC finds a tenant's MAC that the other PEs have not been told of.
func (s *scan) compareLocalMAC(e *netlinkfib.FDBEntry) {
	if e.Local || e.ExternLearn || e.MAC[0]&1 != 0 {
		return
	}
	t, port := s.FIB.TunnelOfVLAN(e.Bridge, e.VLAN), s.FIB.Link(e.Port)
	if t == nil || port == nil || port.Kind == netlinkfib.KindVXLAN || !port.Forwards(e.VLAN) {
		return
	}
	s.Entries++
	if service := bgpview.VNIService(t.VNI); s.promises.own[service] && !s.hasMAC(e.MAC, service) {
		s.add(worded(validate.NotInRIB, explain.BGP, fmt.Sprintf("vtysh -c 'show evpn mac vni %d mac %s'", t.VNI, e.MAC),
			"%s is on %s (%s), but this PE does not advertise it", e.MAC, port.Name, service))
	}
}

func (s *scan) compareNeighbor(n *netlinkfib.Neighbor) {
	t := s.FIB.TunnelOfSVI(n.Link)
	if !n.ExternLearn || t == nil {
		return
	}
	s.Entries++
	service := bgpview.VNIService(t.VNI)
	if s.promises.gateways[n.IP.Unmap()] || s.mayHave(bgpview.Query{Kind: bgpview.MACIP, IP: n.IP, Service: service}) {
		return
	}
	if remotes := s.FIB.AppendRemotes(make([]netlinkfib.Remote, 0, 1), t.VNI, n.MAC); len(remotes) == 0 || !s.promises.mismatched[instanceKey{remotes[0].VTEP, service}] {
		s.add(worded(validate.StaleNeighbor, explain.Local, "ip neigh show dev "+finding.ShellWord(t.SVI.Name),
			"%s (%s) binds %s to %s, but BGP has no route for it", t.SVI.Name, service, n.IP, n.MAC))
	}
}

// compareKernelRoute looks at the routes of BGP that lead into the fabric.
func (s *scan) compareKernelRoute(route *netlinkfib.Route) {
	if route.Protocol != netlinkfib.ProtocolBGP || len(route.NextHops) == 0 {
		return
	}
	hop, prefix := &route.NextHops[0], route.Prefix
	query := bgpview.Query{Kind: bgpview.IPPrefix, Prefix: prefix}
	switch t := s.FIB.TunnelOfSVI(hop.Link); {
	case hop.Encap == netlinkfib.EncapIP:
		query.Service = bgpview.VNIService(hop.VNI)
	case t != nil && hop.OnLink:
		query.Service = bgpview.VNIService(t.VNI)
	case hop.Encap == netlinkfib.EncapMPLS && route.Table != netlinkfib.TableMain:
		query.Kind = bgpview.VPN
	default:
		return
	}
	if !s.view.Status(query.Kind.Family(prefix.Addr())).Live {
		return
	}
	if s.Entries++; s.explains(query) || query.Kind == bgpview.IPPrefix && s.explains(bgpview.Query{Kind: query.Kind, Prefix: prefix, NextHop: hop.Gateway.Unmap()}) {
		return // the latter is a route that the VRF imports from another VNI
	}
	vrf, family := "default", "-6"
	if link := s.FIB.VRF(route.Table); link != nil {
		vrf = link.Name
	}
	if prefix.Addr().Is4() {
		family = "-4"
	}
	s.add(worded(validate.StaleRoute, explain.Local, fmt.Sprintf("ip %s route show table %d exact %s", family, route.Table, prefix),
		"VRF %s sends %s to %s, but BGP has no route for it", vrf, prefix, hop.Gateway.Unmap()))
}

// explains also tries the type 2 routes, which put host routes into a VRF.
func (s *scan) explains(query bgpview.Query) bool {
	host := bgpview.Query{Kind: bgpview.MACIP, IP: query.Prefix.Addr(), Service: query.Service, NextHop: query.NextHop}
	return query.Kind == bgpview.IPPrefix && query.Prefix.IsSingleIP() && s.mayHave(host) || s.mayHave(query)
}
