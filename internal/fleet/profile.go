package fleet

import (
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/history"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const (
	// maxHosts bounds the hosts of a profile.
	maxHosts = 50_000
	// hostBatch is how many hosts are looked up while the kernel's state is held.
	hostBatch = 500
)

// A Profile is what one PE must have in common with the others, or must not.
type Profile struct {
	RouterID   netip.Addr     `json:"router_id,omitzero"`
	ASN        uint32         `json:"asn,omitempty"`
	CodePoints map[string]int `json:"code_points"`
	EVIs       []EVIProfile   `json:"evis"`
	Hosts      []Place        `json:"hosts"`
	// MoreHosts tells that the list was cut short.
	MoreHosts bool `json:"more_hosts,omitempty"`
	// Moves are those that count towards a duplicate.
	Moves []history.Event `json:"moves,omitempty"`
}

// An EVIProfile is one VNI of a PE.
type EVIProfile struct {
	VNI    evpn.VNI `json:"vni"`
	Routed bool     `json:"routed,omitempty"`
	// Idle marks a VNI that is down and has no route, which looks like an L3VNI whatever it is.
	Idle bool       `json:"idle,omitempty"`
	VTEP netip.Addr `json:"vtep,omitzero"`
	Port uint16     `json:"port"`
	// MTU is the least of the tunnel and the SVI.
	MTU          int                `json:"mtu"`
	RouteTargets []evpn.RouteTarget `json:"route_targets,omitempty"`
	RouterMAC    evpn.MAC           `json:"router_mac,omitzero"`
	// Gateways has the MAC of each address of the PE in the VNI.
	Gateways map[netip.Addr]evpn.MAC `json:"gateways,omitempty"`
}

// Tables copies the kernel's tables that have no index by port, as a [netlinkfib.Mirror] does.
type Tables interface {
	FDBEntries() []netlinkfib.FDBEntry
	Neighbors() []netlinkfib.Neighbor
}

// Profile describes this PE.
func (l *Local) Profile() Profile {
	facts := l.Facts()
	profile := Profile{CodePoints: facts.CodePoints, EVIs: []EVIProfile{}}
	own := map[bgpview.Service]*bgpview.Route{}
	for instance := range l.Directory.View().AllInstances() {
		if instance.Sample.Own {
			own[instance.Service] = &instance.Sample
		}
	}
	l.Directory.Read(func(d directory.Directory) {
		profile.RouterID = d.OwnAddress()
		for _, peer := range facts.Peers {
			if _, isHere := endpointAt(d.Kernel, peer.Address); peer.RouterID.IsValid() && (isHere || peer.Address.IsLoopback()) {
				profile.RouterID = peer.RouterID
				profile.ASN = peer.ASN
			}
		}
		for _, tunnel := range d.Kernel.Tunnels() {
			profile.EVIs = append(profile.EVIs, profileOf(d, tunnel, own[bgpview.VNIService(tunnel.VNI)]))
		}
	})
	profile.Hosts, profile.MoreHosts = l.hosts()
	profile.Moves, _ = l.Log.Find(history.Query{Since: time.Now().Add(-duplicateTime), Kinds: moveKinds})
	return profile
}

// profileOf takes the PE's own route for the VNI, or nil.
func profileOf(d directory.Directory, tunnel *netlinkfib.Tunnel, own *bgpview.Route) EVIProfile {
	evi := EVIProfile{VNI: tunnel.VNI, VTEP: tunnel.Local, Port: tunnel.Port, MTU: tunnel.Device.MTU}
	if tunnel.SVI != nil {
		evi.MTU = min(evi.MTU, tunnel.SVI.MTU)
	}
	evi.Routed = d.IsRouted(directory.OfTunnel(tunnel))
	evi.Idle = own == nil && (!tunnel.Device.Running || !d.View.IsNextHop(tunnel.Local))
	if own != nil {
		_, routed := own.Services()
		evi.Routed = routed == bgpview.VNIService(tunnel.VNI)
		evi.RouteTargets = own.Path.RouteTargets
	}
	if evi.Routed && tunnel.SVI != nil {
		evi.RouterMAC = tunnel.SVI.MAC
		// Twins that also advertise an address of their own have the MAC that they share on a macvlan device.
		if links := gatewaysOf(d, tunnel); len(links) > 1 {
			evi.RouterMAC = links[1].MAC
		}
		return evi
	}
	evi.Gateways = map[netip.Addr]evpn.MAC{}
	for _, link := range gatewaysOf(d, tunnel) {
		for _, address := range gatewayPlace(d, link).IPs {
			evi.Gateways[address] = link.MAC
		}
	}
	return evi
}

// hosts lists what is on this PE's ports, and reports whether there is more.
func (l *Local) hosts() ([]Place, bool) {
	hosts := []Place{}
	index := map[Binding]int{}
	for entries := range slices.Chunk(l.Tables.FDBEntries(), hostBatch) {
		l.Directory.Read(func(d directory.Directory) {
			for _, entry := range entries {
				if place, ok := placeOf(d, entry); ok && place.VNI != 0 && len(hosts) < maxHosts {
					index[Binding{place.VNI, place.MAC}] = len(hosts)
					hosts = append(hosts, place)
				}
			}
		})
	}
	for neighbors := range slices.Chunk(l.Tables.Neighbors(), hostBatch) {
		l.Directory.Read(func(d directory.Directory) {
			for _, neighbor := range neighbors {
				link := d.Kernel.Link(neighbor.Link)
				if link == nil || !neighbor.State.Valid() {
					continue
				}
				if i, isHere := index[Binding{vniOf(d.OfLink(link)), neighbor.MAC}]; isHere {
					hosts[i].addIP(neighbor.IP)
				}
			}
		})
	}
	return hosts, len(hosts) == maxHosts
}
