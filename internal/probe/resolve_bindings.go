package probe

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

func (r *resolver) bindingsFor(f fec.FEC) []*validate.Binding {
	return all(func(room []*validate.Binding) []*validate.Binding { return r.bindings.AppendMatches(room, f) })
}

// nameLSP settles which LSP the requests take, and returns its bindings. What
// tells it from others is no wildcard then, or the egress of another could pass.
func (r *resolver) nameLSP(p *plan, route *netlinkfib.Route) []*validate.Binding {
	bindings := r.bindingsFor(r.asked)
	if r.asked.Wild.Has(fec.FieldPrefixLen) && len(bindings) > 0 && bindings[0].FEC.Prefix.Bits() < route.Prefix.Bits() {
		bindings = nil // traffic follows the more specific route
	}
	if len(bindings) == 0 {
		if r.asked.Wild.Has(fec.FieldPrefixLen) && route.Type == netlinkfib.RouteUnicast {
			p.target.Prefix = netip.PrefixFrom(r.asked.Prefix.Addr(), route.Prefix.Bits())
			if route.Prefix.IsSingleIP() && r.Via != UDP {
				p.target.Wild &^= fec.FieldPrefixLen
			}
		}
		return nil
	}
	chosen := bindings[max(0, slices.IndexFunc(bindings, hasNextHop))].FEC
	p.fill(chosen)
	p.to.Advertised = true
	if len(r.Labels) > 0 || r.Via == UDP {
		return bindings
	}
	p.target.Wild &^= fec.FieldPrefixLen | fec.FieldTunnelID
	if slices.ContainsFunc(bindings, func(b *validate.Binding) bool { return b.FEC.RSVP != chosen.RSVP }) {
		p.note("several LSPs fit and one was probed; choose another with --tunnel-id or --lsp-id")
	}
	return slices.DeleteFunc(bindings, func(b *validate.Binding) bool { return b.FEC.RSVP != chosen.RSVP })
}

// takeBindings uses the bindings' own way out where no IP route stands for the LSP: a tunnel, an
// adjacency, an ingress that a controller has configured, or a prefix whose route takes another protocol's labels.
func (r *resolver) takeBindings(p *plan, bindings []*validate.Binding, route *netlinkfib.Route) bool {
	i := slices.IndexFunc(bindings, hasNextHop)
	if i < 0 {
		return false
	}
	b := bindings[i]
	if r.asked.Prefix.IsValid() && len(route.NextHops) > 0 {
		hop := &route.NextHops[0]
		switch {
		case slices.ContainsFunc(bindings, sendsLike(hop)):
			return false
		case slices.ContainsFunc(r.bindingsFor(fec.Generic(route.Prefix)), sendsLike(hop)):
		case b.HasLabel || len(hop.Labels) > 0:
			return false
		}
		p.note("the requests took the labels of the binding; "+
			"this host's own route to %s does not use them", b.FEC.Prefix)
	}
	if !b.HasLabel {
		r.takeNeighbor(p, b.NextHop, b.OutLabels)
	} else if entry, ok := r.Kernel.LabelRoute(b.Label); ok {
		r.takeHops(p, entry.NextHops)
		r.compareBindings(p, bindings)
	} else {
		p.stop(finding.ProbeBindingNotInstalled(&b.FEC, bgpview.LabelService(b.Label)))
	}
	return true
}

func hasNextHop(b *validate.Binding) bool { return b.NextHop.IsValid() }

func sendsLike(hop *netlinkfib.NextHop) func(*validate.Binding) bool {
	return func(b *validate.Binding) bool {
		return b.NextHop == hop.Gateway.Unmap() && slices.Equal(pushed(b.OutLabels), pushed(hop.Labels))
	}
}

// compareBindings notes where the kernel pushes another label than was signalled.
func (r *resolver) compareBindings(p *plan, bindings []*validate.Binding) {
	for _, hop := range p.hops {
		i := slices.IndexFunc(bindings, func(b *validate.Binding) bool { return b.NextHop == hop.gateway })
		if i < 0 {
			continue
		}
		if signalled := pushed(bindings[i].OutLabels); !slices.Equal(signalled, hop.labels) {
			fault := finding.ProbeOtherLabels(&bindings[i].FEC, hop.gateway, fmt.Sprint(hop.labels), fmt.Sprint(signalled))
			p.doubts = append(p.doubts, fault.At(finding.Local))
		}
	}
}

// doubtBareHops notes first hops that push no transport label, only the service's, unless a binding says so.
func (r *resolver) doubtBareHops(p *plan, egress netip.Addr, serviceLabels int) {
	bindings := r.bindingsFor(fec.Generic(forward.HostPrefix(egress)))
	for _, hop := range p.hops {
		popped := sendsLike(&netlinkfib.NextHop{Gateway: hop.gateway})
		if len(hop.labels) <= serviceLabels && hop.gateway != egress && !slices.ContainsFunc(bindings, popped) {
			p.doubts = append(p.doubts, finding.ProbeNoTransportLabel(egress, hop.gateway).At(finding.Local))
		}
	}
}
