package fleet

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/history"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxMoves is how many moves of a host are told.
const maxMoves = 20

// A Sighting is what one PE knows of a host.
type Sighting struct {
	// Places are on its own ports.
	Places []Place `json:"places"`
	// Advertised are where the routes of other PEs put the host.
	Advertised []Place `json:"advertised,omitempty"`
	// Bindings are the MACs that it knows an address by, wherever those are.
	Bindings []Binding `json:"bindings,omitempty"`
	// Lost is the port that the host was last on, if it is on none now. Its Since is when it went.
	Lost []Place `json:"lost,omitempty"`
	// Moves are those in its history.
	Moves []history.Event `json:"moves,omitempty"`
}

// A Binding is the MAC of an address in a VNI.
type Binding struct {
	VNI evpn.VNI `json:"vni"`
	MAC evpn.MAC `json:"mac"`
}

// Sight looks for an address or MAC on this PE. An error is a fault in the request.
func (l *Local) Sight(text string) (Sighting, error) {
	host, err := parseHost(text)
	if err != nil {
		return Sighting{}, err
	}
	s := l.sight(host)
	for i := range s.Places {
		l.date(&s.Places[i])
	}
	about := &history.Target{Prefix: host.prefix, MACs: s.macs(host)}
	s.Moves = l.eventsOfHost(about, moveKinds...)
	if lost := l.eventsOfHost(about, history.MACLost); len(lost) > 0 && len(s.Places) == 0 {
		s.Lost = []Place{l.lastPlace(lost[len(lost)-1])}
	}
	return s, nil
}

// eventsOfHost leaves out those that only name the address as a PE's, and the summaries of storms.
func (l *Local) eventsOfHost(about *history.Target, kinds ...history.Kind) []history.Event {
	events, _ := l.Log.Find(history.Query{About: about, Kinds: kinds})
	events = slices.DeleteFunc(events, func(e history.Event) bool {
		return e.Several || about.Prefix.Contains(e.Peer)
	})
	return events[max(len(events)-maxMoves, 0):]
}

func (l *Local) lastPlace(lost history.Event) Place {
	place := Place{MAC: lost.MAC, Port: lost.Device, VNI: lost.VNI, Since: lost.Time}
	l.Directory.Read(func(d directory.Directory) {
		if tunnel := d.Kernel.Tunnel(lost.VNI); tunnel != nil && tunnel.Bridge != nil {
			place.Bridge = tunnel.Bridge.Name
			place.VLAN = tunnel.VLAN
			place.VRF = vrfOf(d, tunnel.SVI)
		}
	})
	return place
}

func (l *Local) sight(host target) Sighting {
	s := Sighting{Places: []Place{}}
	l.Directory.Read(func(d directory.Directory) {
		if host.prefix.IsValid() {
			s.findAddress(d, host.prefix.Addr())
		} else {
			s.findMAC(d, host.mac)
		}
		s.findRoutes(d, bgpview.Query{Kind: bgpview.MACIP, MAC: host.mac, IP: host.prefix.Addr()})
	})
	return s
}

func (s *Sighting) macs(host target) []evpn.MAC {
	if !host.mac.IsZero() {
		return []evpn.MAC{host.mac}
	}
	var macs []evpn.MAC
	for _, binding := range s.Bindings {
		macs = append(macs, binding.MAC)
	}
	return macs
}

func placesOf(d directory.Directory, mac evpn.MAC) []Place {
	var places []Place
	for _, entry := range d.Kernel.AppendFDBEntries(make([]netlinkfib.FDBEntry, 0, maxRoutes), mac) {
		if place, ok := placeOf(d, entry); ok {
			places = append(places, place)
		}
	}
	return places
}

func (s *Sighting) findMAC(d directory.Directory, mac evpn.MAC) {
	s.Places = append(s.Places, placesOf(d, mac)...)
	for _, tunnel := range d.Kernel.Tunnels() {
		for _, link := range gatewaysOf(d, tunnel) {
			if link.MAC == mac {
				s.Places = append(s.Places, gatewayPlace(d, link))
			}
		}
	}
}

// gatewaysOf returns a VNI's SVI and the anycast gateways on it.
func gatewaysOf(d directory.Directory, tunnel *netlinkfib.Tunnel) []*netlinkfib.Link {
	if tunnel.SVI == nil {
		return nil
	}
	links := []*netlinkfib.Link{tunnel.SVI}
	for _, upper := range d.Kernel.Uppers(tunnel.SVI.Index) {
		if upper.Kind == netlinkfib.KindMACVLAN {
			links = append(links, upper)
		}
	}
	return links
}

func gatewayPlace(d directory.Directory, link *netlinkfib.Link) Place {
	evi := d.OfLink(link)
	place := Place{MAC: link.MAC, Port: link.Name, VLAN: evi.VLAN, VNI: vniOf(evi), VRF: vrfOf(d, link), Gateway: true}
	for _, prefix := range link.Addresses {
		if prefix.Addr().IsGlobalUnicast() {
			place.addIP(prefix.Addr())
		}
	}
	return place
}

func vniOf(evi directory.EVI) evpn.VNI {
	if evi.Tunnel == nil {
		return 0
	}
	return evi.Tunnel.VNI
}

func (s *Sighting) findAddress(d directory.Directory, ip netip.Addr) {
	for _, link := range d.Kernel.LinksWithAddress(ip) {
		if link.TenantFacing {
			s.Places = append(s.Places, gatewayPlace(d, link))
		}
	}
	for _, neighbor := range d.Kernel.AppendNeighbors(make([]netlinkfib.Neighbor, 0, maxRoutes), ip) {
		link := d.Kernel.Link(neighbor.Link)
		if link == nil || !link.TenantFacing || !neighbor.State.Valid() {
			continue
		}
		if evi := d.OfLink(link); evi.Bridge != nil {
			s.bind(d, Binding{vniOf(evi), neighbor.MAC}, ip)
			continue
		}
		routed := Place{MAC: neighbor.MAC, IPs: []netip.Addr{ip}, Port: link.Name, VLAN: link.VLANID, VRF: vrfOf(d, link)}
		s.Places = append(s.Places, routed)
	}
}

// bind notes an address's MAC, and its port if that is here.
func (s *Sighting) bind(d directory.Directory, binding Binding, ip netip.Addr) {
	if slices.Contains(s.Bindings, binding) {
		return
	}
	s.Bindings = append(s.Bindings, binding)
	for _, place := range placesOf(d, binding.MAC) {
		if place.VNI == binding.VNI {
			place.addIP(ip)
			s.Places = append(s.Places, place)
		}
	}
}

func (s *Sighting) findRoutes(d directory.Directory, query bgpview.Query) {
	for _, route := range lookup(d, query) {
		vni := evpn.VNI(directory.BridgedVNI(&route).ID)
		if query.IP.IsValid() {
			s.bind(d, Binding{vni, route.MAC}, query.IP)
		}
		if _, moved := d.Superseding(&route); moved || route.Own {
			continue
		}
		pe := route.Path.NextHop
		i := slices.IndexFunc(s.Advertised, func(p Place) bool { return p.PE == pe && p.VNI == vni && p.MAC == route.MAC })
		if i < 0 {
			i = len(s.Advertised)
			s.Advertised = append(s.Advertised, Place{
				PE: pe, VTEP: pe, MAC: route.MAC, VNI: vni, ESI: route.ESI, Advertised: true, Gateway: route.Path.DefaultGateway,
			})
		}
		s.Advertised[i].addIP(route.IP)
	}
}

// date takes from the history when a MAC came to its port.
func (l *Local) date(place *Place) {
	events, _ := l.Log.Find(history.Query{
		About: &history.Target{MACs: []evpn.MAC{place.MAC}},
		Kinds: []history.Kind{history.MACLearned, history.MACMoved, history.MACLost},
	})
	for _, e := range slices.Backward(events) {
		if e.MAC != place.MAC || e.VNI != place.VNI || e.Device == "" {
			continue
		}
		if e.Kind != history.MACLost && e.Device == place.Port {
			place.Since = e.Time
			return
		}
		break
	}
	// Without an event it was there from the start, unless events were dropped in a storm, or for their age.
	if place.VNI != 0 && !place.Gateway && l.Log.IsWhole(history.MACLearned) && l.Log.IsWhole(history.MACMoved) {
		place.Since = l.Log.Started()
		place.Earlier = true
	}
}
