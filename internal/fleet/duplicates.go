package fleet

import (
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/history"
)

// So many moves within so long make a duplicate (RFC 7432 section 15.1).
const (
	duplicateMoves = 5
	duplicateTime  = 180 * time.Second
)

var moveKinds = []history.Kind{history.MACMoved, history.AddressMoved}

// An identity is a MAC or an address, which only one host of a VNI may have.
type identity struct {
	vni evpn.VNI
	mac evpn.MAC
	ip  netip.Addr
}

// duplicatesAndFlaps counts moves too: a routing daemon lets only one PE at a time
// keep a MAC or an address, so two hosts that have the same take turns.
func duplicatesAndFlaps(places []Place, moves []Event, now time.Time) []finding.Fault {
	faults := duplicates(places)
	recent := slices.DeleteFunc(slices.Clone(moves), func(e Event) bool { return now.Sub(e.Time) >= duplicateTime })
	for _, turns := range groupBy(recent, moverOf) {
		count := 0
		var sites []string
		for _, move := range turns {
			count += max(move.Count, 1)
			sites = append(sites, move.Before, move.After())
		}
		slices.Sort(sites)
		between := some(slices.Compact(sites))
		mover := moverOf(turns[0])
		vni := bgpview.VNIService(mover.vni)
		switch {
		case count < duplicateMoves:
		case mover.ip.IsValid():
			faults = append(faults, finding.FleetAddressFlaps(mover.ip, vni, count, duplicateTime, between))
		default:
			faults = append(faults, finding.FleetMACFlaps(mover.mac, vni, count, duplicateTime, between))
		}
	}
	return faults
}

// moverOf returns zero for the summary of a storm, and under MPLS, where one MAC may be in any number of EVIs.
func moverOf(move Event) identity {
	switch {
	case move.Several, move.VNI == 0:
		return identity{}
	case move.Kind == history.AddressMoved:
		return identity{vni: move.VNI, ip: move.Address}
	}
	return identity{vni: move.VNI, mac: move.MAC}
}

// isOneAttachment reports whether two places are one host's links to an Ethernet segment or to twins.
func isOneAttachment(a, b Place) bool {
	switch {
	case a.Gateway || b.Gateway:
		return a.Gateway && b.Gateway
	case a.MAC != b.MAC:
		return false
	case a.VTEP.IsValid() && a.VTEP == b.VTEP:
		return true
	case a.Advertised && b.Advertised:
		return a.ESI == b.ESI && !a.ESI.IsZero()
	}
	// Without a route the segment is unknown; the routing daemon may have copied the MAC from the other PE.
	return !a.ESI.IsZero() || !b.ESI.IsZero()
}

// duplicates finds each MAC and address that is in one VNI at places which share no segment.
func duplicates(places []Place) []finding.Fault {
	var order []identity
	holders := map[identity][]*Place{}
	hold := func(k identity, place *Place) {
		holders[k] = append(holders[k], place)
		if len(holders[k]) == 2 {
			order = append(order, k)
		}
	}
	for i := range places {
		if place := &places[i]; place.VNI != 0 {
			hold(identity{vni: place.VNI, mac: place.MAC}, place)
			for _, ip := range place.IPs {
				hold(identity{vni: place.VNI, ip: ip}, place)
			}
		}
	}
	var faults []finding.Fault
	for _, k := range order {
		all := holders[k]
		switch {
		case !slices.ContainsFunc(all[1:], func(p *Place) bool { return !isOneAttachment(*all[0], *p) }):
		case !k.ip.IsValid():
			faults = append(faults, finding.FleetMACTwice(k.mac, bgpview.VNIService(k.vni), some(all)))
		case slices.ContainsFunc(all, func(p *Place) bool { return p.MAC != all[0].MAC }): // Else the MAC is the cause.
			faults = append(faults, finding.FleetAddressTwice(k.ip, bgpview.VNIService(k.vni), some(all)))
		}
	}
	return faults
}
