package agent

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// admitsNextHop accepts the routers that this host already forwards through.
func (a *agent) admitsNextHop(hop netip.Addr) bool {
	admitted := a.responder.Admits(hop, a.mirror.Acquire())
	a.mirror.Release()
	if admitted || slices.ContainsFunc(a.config.Load().Bindings, func(b config.Binding) bool { return b.Nexthop == hop }) {
		return true
	}
	a.copying.Lock()
	defer a.copying.Unlock()
	isHop := func(h netlinkfib.NextHop) bool { return h.Gateway == hop }
	return slices.ContainsFunc(a.mirror.LabelRoutes(), func(r netlinkfib.LabelRoute) bool { return slices.ContainsFunc(r.NextHops, isHop) }) ||
		slices.ContainsFunc(a.mirror.Routes(), func(r netlinkfib.Route) bool { return slices.ContainsFunc(r.NextHops, isHop) })
}
