package fleet

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A Place is where a host is attached.
type Place struct {
	PE  netip.Addr   `json:"pe"`
	MAC evpn.MAC     `json:"mac"`
	IPs []netip.Addr `json:"ips,omitempty"`
	// Port is empty if the PE was not asked, and only its route tells of the host.
	Port   string   `json:"port,omitempty"`
	Bridge string   `json:"bridge,omitempty"`
	VLAN   uint16   `json:"vlan,omitempty"`
	VNI    evpn.VNI `json:"vni,omitempty"`
	VRF    string   `json:"vrf,omitempty"`
	ESI    evpn.ESI `json:"esi,omitzero"`
	// VTEP is the PE's in this VNI. Twins have the same.
	VTEP netip.Addr `json:"vtep,omitzero"`
	// Advertised tells that the PE has a route for the MAC.
	Advertised bool `json:"advertised"`
	// Gateway marks an address of the PE itself.
	Gateway bool `json:"gateway,omitempty"`
	// Since is when the MAC came to the port. With Earlier, it was there already when the agent started then.
	Since   time.Time `json:"since,omitzero"`
	Earlier bool      `json:"earlier,omitempty"`
}

func (p Place) String() string {
	if p.Port == "" {
		return p.PE.String()
	}
	return fmt.Sprintf("%s on %s", p.Port, p.PE)
}

// placeOf returns the place of a bridge's entry if that is a host on a tenant's port.
func placeOf(d directory.Directory, entry netlinkfib.FDBEntry) (Place, bool) {
	port, bridge := d.Kernel.Link(entry.Port), d.Kernel.Link(entry.Bridge)
	if entry.Local || port == nil || bridge == nil || port.IsTunnel() {
		return Place{}, false
	}
	tunnel := d.Kernel.TunnelOfVLAN(entry.Bridge, entry.VLAN)
	if tunnel == nil && !bridge.TenantFacing {
		return Place{}, false
	}
	place := Place{MAC: entry.MAC, Port: port.Name, Bridge: bridge.Name, VLAN: entry.VLAN, VRF: vrfOf(d, bridge)}
	if tunnel == nil {
		return place, true
	}
	place.VNI = tunnel.VNI
	place.VTEP = tunnel.Local
	place.VRF = vrfOf(d, tunnel.SVI)
	var room [16]bgpview.Route
	own := bgpview.Query{Kind: bgpview.MACIP, MAC: entry.MAC, Service: bgpview.VNIService(tunnel.VNI), OwnOnly: true}
	routes, _ := d.View.Lookup(own, room[:0])
	for i := range routes {
		place.Advertised = true
		place.ESI = routes[i].ESI
		place.addIP(routes[i].IP)
	}
	return place, true
}

func vrfOf(d directory.Directory, link *netlinkfib.Link) string {
	if link == nil || d.Kernel.Link(link.VRF) == nil {
		return ""
	}
	return d.Kernel.Link(link.VRF).Name
}

func (p *Place) addIP(ip netip.Addr) {
	if ip.IsValid() && !slices.Contains(p.IPs, ip) {
		p.IPs = append(p.IPs, ip)
		slices.SortFunc(p.IPs, netip.Addr.Compare)
	}
}

func comparePlaces(a, b Place) int {
	return cmp.Or(cmp.Compare(a.VNI, b.VNI), a.PE.Compare(b.PE), cmp.Compare(a.Port, b.Port))
}

// some lists the first few of any number of things.
func some[T any](values []T) string {
	const named = 4
	words := make([]string, min(len(values), named))
	for i := range words {
		words[i] = fmt.Sprint(values[i])
	}
	if len(values) > named {
		return fmt.Sprintf("%s and %d more", strings.Join(words, ", "), len(values)-named)
	}
	return strings.Join(words, ", ")
}
