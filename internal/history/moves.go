package history

import (
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// maxRivals bounds the routes of one MAC that are compared.
const maxRivals = 32

// A station is a MAC in a VNI. Under MPLS, whose labels differ from PE to PE, the VNI is 0.
type station struct {
	vni evpn.VNI
	mac evpn.MAC
}

// A site is where a route puts a station.
type site struct {
	pe       netip.Addr
	esi      evpn.ESI
	sequence uint32
}

type macChange struct {
	station
	site
	ip        netip.Addr
	withdrawn bool
	time      time.Time
}

// moves follows the stations that have been withdrawn or have moved.
type moves struct{ last recent[station, lastSite] }

type lastSite struct {
	site
	// vacated tells that the site no longer has a route for the station.
	vacated bool
}

func macChangeOf(change bgpview.Change) macChange {
	route := &change.Route
	return macChange{
		station: station{subjectOf(route).VNI, route.MAC}, site: siteOf(route), ip: route.IP,
		withdrawn: change.Cause != 0, time: time.Now(),
	}
}

func siteOf(route *bgpview.Route) site {
	return site{route.Path.NextHop, route.ESI, route.Path.MobilitySequence}
}

// isSame reports whether two routes lead to one PE or one Ethernet segment.
func (s site) isSame(other site) bool {
	return s.pe == other.pe || s.esi == other.esi && !s.esi.IsZero()
}

// judge returns the move that a change completes. The new route may come before or after the old one goes.
func (m *moves) judge(change macChange, view *bgpview.View) (Event, bool) {
	sites := sitesOf(change.station, view)
	last, known := m.last.get(change.station)
	next := change.site
	switch {
	case change.withdrawn && known && !last.isSame(change.site):
		return Event{}, false
	case change.withdrawn:
		last = lastSite{change.site, !slices.ContainsFunc(sites, change.isSame)}
		m.last.put(change.station, last)
		// A MAC that several other sites have is an anycast gateway's.
		if len(sites) == 0 || slices.ContainsFunc(sites, func(s site) bool { return !s.isSame(sites[0]) }) {
			return Event{}, false
		}
		next = sites[0]
	case !known:
		last.site = next
		if i := slices.IndexFunc(sites, func(s site) bool { return s.sequence < next.sequence }); i >= 0 {
			last.site = sites[i]
		}
	}
	if !last.isSame(next) && !last.vacated && next.sequence <= last.sequence {
		return Event{}, false
	}
	m.last.put(change.station, lastSite{site: next})
	subject := Subject{MAC: change.mac, VNI: change.vni, Peer: next.pe}
	return Event{Time: change.time, Kind: MACMoved, Subject: subject, Before: last.pe.String()}, !last.isSame(next)
}

func sitesOf(s station, view *bgpview.View) []site {
	query := bgpview.Query{Kind: bgpview.MACIP, MAC: s.mac}
	if s.vni != 0 {
		query.Service = bgpview.VNIService(s.vni)
	}
	var room [maxRivals]bgpview.Route
	routes, _ := view.Lookup(query, room[:0])
	sites := make([]site, len(routes))
	for i := range routes {
		sites[i] = siteOf(&routes[i])
	}
	return sites
}
