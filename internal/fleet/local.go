package fleet

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/history"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Local is what this PE knows by itself. It is the [Fabric] of its own fleet, and answers the members of others.
type Local struct {
	Directory *directory.Source
	Tables    Tables
	Log       *history.Log
	// Facts returns what neither the kernel nor the BGP view tells.
	Facts func() Facts
	// Echo implements [Fabric.AnswersEcho].
	Echo func(ctx context.Context, pe netip.Addr) bool

	known known

	mu sync.Mutex
	// own are the addresses that have been this PE's, and stay so while BGP is down.
	own []netip.Addr
}

// Facts come from the configuration and from other parts of the agent.
type Facts struct {
	// Remember is how long a PE stays a member after its last route has gone.
	Remember     time.Duration
	Agentless    []netip.Addr
	Acknowledged finding.Acknowledgements
	Peers        []Peer
	// CodePoints has the numbers by their keys in the configuration.
	CodePoints map[string]int
}

// A Peer is a BGP peer of the agent.
type Peer struct {
	Address, RouterID netip.Addr
	ASN               uint32
}

// AnswersEcho implements [Fabric].
func (l *Local) AnswersEcho(ctx context.Context, pe netip.Addr) bool { return l.Echo(ctx, pe) }

// Roster implements [Fabric].
func (l *Local) Roster() Roster {
	facts := l.Facts()
	self := Member{Self: true, Addresses: []netip.Addr{}}
	for _, endpoint := range l.Endpoints() {
		self.Addresses = append(self.Addresses, endpoint.Address)
	}
	if len(self.Addresses) > 0 {
		self.PE = self.Addresses[0]
	}
	roster := Roster{Members: []Member{self}, Doubts: l.doubts()}
	for _, member := range l.known.recall(l.advertising(), time.Now(), facts.Remember) {
		if !slices.Contains(self.Addresses, member.PE) {
			roster.add(member)
		}
	}
	for i, member := range roster.Members {
		isListed := func(address netip.Addr) bool { return slices.Contains(facts.Agentless, address) }
		roster.Members[i].Agentless = !member.Self && slices.ContainsFunc(member.Addresses, isListed)
	}
	return roster
}

// advertising lists the other PEs that have routes now.
func (l *Local) advertising() []Member {
	var members []Member
	l.Directory.View().AllInstances() // Its scan is then not made while the kernel's state is held.
	l.Directory.Read(func(d directory.Directory) {
		for _, pe := range d.PEs() {
			members = append(members, Member{PE: pe.Address, Addresses: slices.Compact([]netip.Addr{pe.Address, pe.VTEP})})
		}
	})
	return members
}

// Revision implements [Fabric].
func (l *Local) Revision() uint64 { return l.Directory.View().Generation() }

// doubts says why the BGP view may lack PEs and routes.
func (l *Local) doubts() []finding.Finding {
	fault := directory.TrustOf(l.Directory.View(), directory.ServiceFamilies()...).Fault()
	if fault.IsZero() {
		return nil
	}
	return []finding.Finding{fault.At(finding.Local)}
}

// Endpoints implements [Fabric].
func (l *Local) Endpoints() []Endpoint {
	peers := l.Facts().Peers
	l.mu.Lock()
	defer l.mu.Unlock()
	var endpoints []Endpoint
	l.Directory.Read(func(d directory.Directory) {
		candidates := slices.Concat(ownAddresses(d), l.own)
		for _, peer := range peers {
			candidates = append(candidates, peer.Address)
		}
		l.own = nil
		for _, address := range candidates {
			if endpoint, ok := endpointAt(d.Kernel, address); ok && !slices.Contains(l.own, address) {
				l.own = append(l.own, address)
				endpoints = append(endpoints, endpoint)
			}
		}
	})
	return endpoints
}

// ownAddresses lists the router ID, the VTEPs and all next hops, of which the caller keeps the local ones.
// A router ID on a loopback comes first, as a twin may share the VTEP; one on another link may be in no underlay.
func ownAddresses(d directory.Directory) []netip.Addr {
	var vteps []netip.Addr
	for _, tunnel := range d.Kernel.Tunnels() {
		if tunnel.Local.IsValid() && !slices.Contains(vteps, tunnel.Local) {
			vteps = append(vteps, tunnel.Local)
		}
	}
	id := d.OwnAddress()
	if slices.ContainsFunc(d.Kernel.LinksWithAddress(id), isLoopback) && slices.ContainsFunc(vteps, netip.Addr.Is4) {
		return slices.Concat([]netip.Addr{id}, vteps, d.View.NextHops())
	}
	return slices.Concat(vteps, d.View.NextHops(), []netip.Addr{id})
}

func isLoopback(link *netlinkfib.Link) bool {
	return link.Name == "lo" || link.Kind == netlinkfib.KindDummy || link.Kind == netlinkfib.KindVRF
}

// endpointAt accepts an address of this PE in the default VRF or in that of the underlay, and none of a tenant's.
func endpointAt(kernel *netlinkfib.State, address netip.Addr) (Endpoint, bool) {
	if !address.IsGlobalUnicast() {
		return Endpoint{}, false
	}
	for _, link := range kernel.LinksWithAddress(address) {
		switch vrf := kernel.Link(link.VRF); {
		case vrf == nil:
			return Endpoint{Address: address}, true
		case slices.Contains(kernel.UnderlayVRFs(), vrf):
			return Endpoint{Address: address, VRF: vrf.Name}, true
		}
	}
	return Endpoint{}, false
}

// maxRoutes bounds the routes or kernel entries that are looked at for one host.
const maxRoutes = 256

func lookup(d directory.Directory, query bgpview.Query) []bgpview.Route {
	routes, _ := d.View.Lookup(query, make([]bgpview.Route, 0, maxRoutes))
	return routes
}
