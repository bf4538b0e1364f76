package agent

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// admitsNextHop accepts the routers that this host already forwards through.
func (a *agent) admitsNextHop(hop netip.Addr) (admitted bool) {
	isBound := func(b config.Binding) bool { return b.Nexthop == hop }
	if slices.ContainsFunc(a.config.Load().Bindings, isBound) {
		return true
	}
	a.scanning.Lock()
	defer a.scanning.Unlock()
	a.mirror.Read(func(kernel *netlinkfib.State) {
		admitted = a.responder.Admits(hop, kernel) || kernel.IsGateway(hop)
	})
	return admitted
}
