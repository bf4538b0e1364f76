package history

import (
	"fmt"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// A tenantAddress is an address in a VNI.
type tenantAddress struct {
	vni evpn.VNI
	ip  netip.Addr
}

// An owner is the MAC that has an address.
type owner struct {
	mac evpn.MAC
	pe  netip.Addr
}

func (o owner) String() string { return fmt.Sprintf("%s on %s", o.mac, o.pe) }

// owners follows the addresses that have been withdrawn or have gone to another MAC.
type owners struct{ last recent[tenantAddress, owner] }

// judge returns the move that a change completes. The new route may come before or after the old one goes.
func (o *owners) judge(change macChange, view *bgpview.View) (Event, bool) {
	if change.vni == 0 || !change.ip.IsGlobalUnicast() {
		return Event{}, false
	}
	address := tenantAddress{change.vni, change.ip}
	last, known := o.last.get(address)
	next := owner{change.mac, change.pe}
	switch {
	case change.withdrawn && known && last.mac != change.mac:
		return Event{}, false
	case change.withdrawn:
		last = next
		next = successor(address, last, view)
	case !known:
		return Event{}, false
	}
	o.last.put(address, next)
	subject := Subject{Address: change.ip, MAC: next.mac, VNI: change.vni, Peer: next.pe}
	return Event{Time: change.time, Kind: AddressMoved, Subject: subject, Before: last.String()}, next.mac != last.mac
}

// successor returns the owner that the view has for an address, or else the last one.
func successor(address tenantAddress, last owner, view *bgpview.View) owner {
	var room [1]bgpview.Route
	query := bgpview.Query{Kind: bgpview.MACIP, IP: address.ip, Service: bgpview.VNIService(address.vni)}
	if routes, _ := view.Lookup(query, room[:0]); len(routes) > 0 {
		return owner{routes[0].MAC, routes[0].Path.NextHop}
	}
	return last
}
