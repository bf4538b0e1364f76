package probe

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
)

// gatewayMemory is the least time between two scans of a view that keeps changing.
const gatewayMemory = 2 * time.Second

// routerAddresses knows the addresses that PEs advertise as their own. The view has no index for them.
type routerAddresses struct {
	mu         sync.Mutex
	generation uint64
	scanned    time.Time
	byEVI      map[eviAtPE][]netip.Addr
}

type eviAtPE struct {
	pe  netip.Addr
	vni bgpview.Service
}

// of returns a PE's addresses in a VNI, IPv4 first.
func (a *routerAddresses) of(view *bgpview.View, pe netip.Addr, vni bgpview.Service) []netip.Addr {
	a.mu.Lock()
	defer a.mu.Unlock()
	if generation := view.Generation(); generation != a.generation && time.Since(a.scanned) > gatewayMemory {
		a.generation = generation
		a.scan(view)
	}
	return slices.SortedFunc(slices.Values(a.byEVI[eviAtPE{pe, vni}]), netip.Addr.Compare)
}

// scan goes by the Default Gateway community (RFC 7432 section 10.1), and by the router's own MAC.
func (a *routerAddresses) scan(view *bgpview.View) {
	a.byEVI = map[eviAtPE][]netip.Addr{}
	for route := range view.All() {
		isRouters := route.Path.DefaultGateway || route.MAC == route.Path.RouterMAC
		if route.Kind == bgpview.MACIP && isRouters && route.IP.IsGlobalUnicast() {
			key := eviAtPE{route.Path.NextHop, route.Service()}
			a.byEVI[key] = append(a.byEVI[key], route.IP)
		}
	}
	a.scanned = time.Now()
}
