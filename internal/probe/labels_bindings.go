package probe

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

func (r *resolver) bindingsFor(f fec.FEC) []*validate.Binding {
	return r.Bindings.AppendMatches(make([]*validate.Binding, 0, MaxPaths), f)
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
	chosen := bindings[max(0, slices.IndexFunc(bindings, func(b *validate.Binding) bool { return b.NextHop.IsValid() }))].FEC
	p.fill(chosen)
	if p.to.Advertised = true; len(r.Labels) > 0 || r.Via == UDP {
		return bindings
	}
	p.target.Wild &^= fec.FieldPrefixLen | fec.FieldTunnelID
	if slices.ContainsFunc(bindings, func(b *validate.Binding) bool { return b.FEC.RSVP != chosen.RSVP }) {
		p.notes = append(p.notes, "several LSPs fit and one was probed; choose another with --tunnel-id or --lsp-id")
	}
	return slices.DeleteFunc(bindings, func(b *validate.Binding) bool { return b.FEC.RSVP != chosen.RSVP })
}

// takeBindings uses the bindings' own way out where no IP route stands for the LSP: a tunnel, an
// adjacency, an ingress that a controller has configured, or a prefix whose route takes another protocol's labels.
func (r *resolver) takeBindings(p *plan, bindings []*validate.Binding, route *netlinkfib.Route) bool {
	i := slices.IndexFunc(bindings, func(b *validate.Binding) bool { return b.NextHop.IsValid() })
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
		p.notes = append(p.notes, fmt.Sprintf("the requests took the labels of the binding; this host's own route to %s does not use them", b.FEC.Prefix))
	}
	if !b.HasLabel {
		r.takeNeighbor(p, b.NextHop, b.OutLabels)
	} else if entry, ok := r.FIB.LabelRoute(b.Label); ok {
		r.takeHops(p, entry.NextHops)
		r.compareBindings(p, bindings)
	} else {
		p.stop(localFinding(validate.NotInFIB, "ip -M route show", "%s is bound to label %d here, which the kernel lacks", b.FEC, b.Label))
	}
	return true
}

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
			p.doubts = append(p.doubts, localFinding(validate.LabelMismatch, "ip route show table main; ip -M route show",
				"the kernel here sends %s to %s with the labels %v, but its binding has %v", bindings[i].FEC, hop.gateway, hop.labels, signalled))
		}
	}
}

// doubtBareHops notes first hops that push no transport label, only the service's, unless a binding says so.
func (r *resolver) doubtBareHops(p *plan, egress netip.Addr, serviceLabels int) {
	bindings := r.bindingsFor(fec.Generic(explain.HostPrefix(egress)))
	for _, hop := range p.hops {
		popped := sendsLike(&netlinkfib.NextHop{Gateway: hop.gateway})
		if len(hop.labels) <= serviceLabels && hop.gateway != egress && !slices.ContainsFunc(bindings, popped) {
			p.doubts = append(p.doubts, localFinding(validate.NotInFIB, "ip route get "+egress.String(),
				"the route here pushes no label towards %s, which is right only if the next hop %s is the egress", egress, hop.gateway))
		}
	}
}
