package agent

import (
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/config"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// formerPETime is how long a PE can still be probed after its routes have gone.
const formerPETime = time.Hour

// admits also accepts a PE that has just vanished: that is when people probe it.
func (a *agent) admits(pe netip.Addr) bool {
	return a.responder.Admits(pe) ||
		pe.IsValid() && len(a.view.Withdrawals(bgpview.WithdrawalQuery{NextHop: pe, Since: time.Now().Add(-formerPETime), Limit: 1})) > 0
}

// admitsNextHop accepts the routers that this host already forwards through.
func (a *agent) admitsNextHop(hop netip.Addr) bool {
	if a.admits(hop) || slices.ContainsFunc(a.config.Load().Bindings, func(b config.Binding) bool { return b.Nexthop == hop }) {
		return true
	}
	a.copying.Lock()
	defer a.copying.Unlock()
	isHop := func(h netlinkfib.NextHop) bool { return h.Gateway == hop }
	return slices.ContainsFunc(a.mirror.LabelRoutes(), func(r netlinkfib.LabelRoute) bool { return slices.ContainsFunc(r.NextHops, isHop) }) ||
		slices.ContainsFunc(a.mirror.Routes(), func(r netlinkfib.Route) bool { return slices.ContainsFunc(r.NextHops, isHop) })
}
