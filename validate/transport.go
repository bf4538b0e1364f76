package validate

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// transportFEC checks a FEC of the underlay, or a pseudowire, at its egress.
func (v *Validator) transportFEC(f *fec.FEC, d *delivery) bool {
	v.underlay = true
	switch {
	case f.Type == fec.TypeNil:
		return v.innerNil(d)
	case !d.vni.IsZero():
		return v.fail(LabelMismatch, "{fec} has no VNI, but the request arrived in {under}", "", facts{fec: f, under: d.vni})
	case !d.service.IsZero() && !f.Type.IsPseudowire():
		return v.fail(LabelMismatch, "the request for {fec} arrived under {under}, which leads to a tenant", "ip -M route show", facts{fec: f, under: d.service})
	case f.Type == fec.TypeAdjacency:
		return v.adjacency(f, d)
	}
	control, data := v.planes(v.scope != echo.ScopeData && v.signals(f))
	// The kernel holds nothing of a pseudowire but the label that a binding names.
	control = control || f.Type.IsPseudowire() || !data || v.scope == echo.ScopeBoth && f.IP.IsValid()
	v.checked(control, data)
	if !control {
		return v.endsHere(f, d, true) && v.addTransportMatch(&v.found, bgpview.Service{}, d.takeLocalLabel())
	}
	bindings := v.bindingsOf(f)
	for i, b := range bindings {
		before := v.faultCount
		if v.boundEgress(b, d, data) {
			v.faultCount = 0
			v.diagnosis.MatchCount = uint32(len(bindings))
			return v.addTransportMatch(&b.FEC, bgpview.LabelService(b.Label), bgpview.Service{})
		}
		if i > 0 {
			v.faultCount = before
		}
	}
	if len(bindings) == 0 && !v.unbound(f) && data && d.labelled {
		v.endsHere(f, d, true) // the labels may have ended too early
	}
	return false
}

// signals reports whether this router has a control plane that would know f.
func (v *Validator) signals(f *fec.FEC) bool {
	q := QueryFor(f)
	return !v.Bindings.isEmpty() || q.Kind == bgpview.Labeled && !isGeneric(f.Type) && v.hasBGP(&q)
}

// bindingsOf returns the bindings of f that have a local label, this PE's own labeled route among them.
func (v *Validator) bindingsOf(f *fec.FEC) []*Binding {
	found := slices.DeleteFunc(v.Bindings.AppendMatches(v.bindings[:0:maxCandidates-1], *f), func(b *Binding) bool { return !b.HasLabel })
	if q := QueryFor(f); q.Kind == bgpview.Labeled && v.usesBGP() {
		q.OwnOnly = true
		if r := v.first(q); r != nil {
			v.labeled = Binding{FEC: FECOf(r), Label: r.Label1.Label(), HasLabel: true}
			found = append(found, &v.labeled)
			if r.Stale {
				v.diagnosis.Flags |= echo.DiagnosisBGPStale
			}
		}
	}
	return found
}

func (v *Validator) unbound(f *fec.FEC) bool {
	q := QueryFor(f)
	if q.Kind != bgpview.Labeled || isGeneric(f.Type) {
		return v.fail(NotInRIB, "no label is bound to {fec} here, by FRR or under bindings in the configuration", "vtysh -c 'show mpls table'", facts{fec: f})
	}
	if !v.usesBGP() || !v.hasBGP(&q) {
		return v.noBGP()
	}
	if v.bgpReady(&q) {
		v.explainAbsence(&question{fec: f}, q)
	}
	return false
}

// boundEgress checks one binding against the label that arrived, which it uses up, and against the kernel.
func (v *Validator) boundEgress(b *Binding, d *delivery, data bool) bool {
	about := facts{fec: &b.FEC, other: bgpview.LabelService(b.Label), peer: b.NextHop}
	rest := *d
	// An implicit null uses up no label, unless the sender forced an explicit one.
	forced := len(d.local) > 0 && d.local[len(d.local)-1].Label.IsExplicitNull()
	if forced {
		about.under = rest.takeLocalLabel()
		// The last label tells the kernel the IP version.
		if ipv4 := about.under.ID == uint32(evpn.IPv4ExplicitNull); d.atBottom && b.FEC.Prefix.IsValid() && ipv4 != b.FEC.Prefix.Addr().Is4() {
			return v.fail(LabelMismatch, "the request for {fec} arrived under {under}, the explicit null of the other IP version", "ip -M route show", about)
		}
	}
	if d.labelled && b.Label != evpn.ImplicitNull && (!forced || !b.Label.IsExplicitNull()) {
		about.under = rest.takeLocalLabel()
		if about.under != about.other {
			return v.fail(LabelMismatch, "the request arrived under {under}, but {fec} is bound to {other} here", "vtysh -c 'show mpls table'", about)
		}
	}
	switch {
	case b.Label < evpn.MinUnreservedLabel:
		if data && !v.endsHere(&b.FEC, d, namesRouter(&b.FEC)) {
			return false
		}
	case b.NextHop.IsValid():
		return v.fail(NotEgress, "this router passes {fec} on to {peer}; it is not the egress", "vtysh -c 'show mpls table'", about)
	case data && !v.labelEndsHere(b, d):
		return false
	}
	*d = rest
	return true
}

// namesRouter reports whether f stands for one router. An LSP to it that ends
// a hop early still carries IP, but none of the services on top of it.
func namesRouter(f *fec.FEC) bool {
	return f.IP.IsValid() || f.Prefix.IsSingleIP() && kindOf(f.Type) != bgpview.Labeled
}

// takeLocalLabel returns the innermost label that no FEC has claimed yet.
func (d *delivery) takeLocalLabel() bgpview.Service {
	if n := len(d.local); d.service.IsZero() && n > 0 {
		label := d.local[n-1].Label
		d.local = d.local[:n-1]
		return bgpview.LabelService(label)
	}
	return d.takeServiceLabel()
}

func (v *Validator) labelEndsHere(b *Binding, d *delivery) bool {
	about := facts{fec: &b.FEC, under: bgpview.LabelService(b.Label)}
	route, ok := v.FIB.LabelRoute(b.Label)
	switch {
	case !ok:
		return v.fail(NotInFIB, "{fec} is bound to {under}, which the kernel lacks", "ip -M route show", about)
	case !route.Alive():
		return v.deadLabel(&route)
	case v.actionOf(&route) == switchLabel && !b.FEC.Type.IsPseudowire():
		return v.fail(NotEgress, "the kernel passes {under} of {fec} on to another router; this is not the egress", "ip -M route show", about)
	case v.actionOf(&route) == popLocal && b.FEC.Prefix.IsValid():
		return v.endsHere(&b.FEC, d, namesRouter(&b.FEC))
	}
	v.device = v.FIB.Link(route.NextHops[0].Link)
	return true
}

// endsHere checks that the unlabelled traffic of f is taken care of. With no
// control plane to call this router the egress, the address must be attached.
func (v *Validator) endsHere(f *fec.FEC, d *delivery, attachedOnly bool) bool {
	var prefix netip.Prefix
	switch {
	case f.IP.IsValid():
		prefix = hostPrefix(f.IP)
	case f.Prefix.IsValid():
		prefix = f.Prefix.Masked()
	default:
		return true
	}
	about := facts{prefix: prefix, n: uint64(netlinkfib.TableMain)}
	route, ok := v.exactRoute(netlinkfib.TableMain, prefix)
	if f.Wild.Has(fec.FieldPrefixLen) {
		route, ok = v.longestMatch(netlinkfib.TableMain, f.Prefix.Addr())
	} else if !ok && prefix.Addr().Is4() {
		route, ok = v.FIB.Route(netlinkfib.TableLocal, prefix) // a subnet on lo
	}
	switch {
	case !ok:
		return v.fail(NotInFIB, "{prefix} is neither an address nor a route of this router", showRoute, about)
	case route.Type != netlinkfib.RouteLocal && route.Type != netlinkfib.RouteUnicast:
		return v.fail(Blackhole, "the route for {prefix} discards its traffic", showRoute, about)
	case route.Type == netlinkfib.RouteUnicast && !route.Alive():
		return v.fail(PortDown, "the route for {prefix} has no next hop that is up", showRoute, about)
	}
	if v.found, v.found.Wild = *f, 0; f.Prefix.IsValid() {
		v.found.Prefix = route.Prefix
	}
	for i := range route.NextHops {
		hop := &route.NextHops[i]
		if about.peer = hop.Gateway; hop.Gateway.IsValid() && (attachedOnly || len(hop.Labels) > 0) {
			return v.fail(NotEgress, "the labels end here, but {prefix} lies further on, behind {peer}", showRoute, about)
		}
		v.device = v.FIB.Link(hop.Link)
	}
	entry := domain{entry: v.FIB.Link(d.link)}
	if len(d.local) > 0 {
		entry.entry = v.FIB.Link(loopbackIndex)
	}
	return entry.entry == nil || v.device != nil && v.device.Index == loopbackIndex || v.routeForwards(&entry, &route)
}

func (v *Validator) addTransportMatch(f *fec.FEC, bound, arrived bgpview.Service) bool {
	if bound.IsZero() && arrived != unlabelled {
		bound = arrived
	}
	m := serviceMatch(bound)
	m.FEC = *f
	v.addMatch(m)
	return true
}

// innerNil checks a Nil FEC within a stack, which stands for a reserved label (RFC 8029 section 4.4.1).
func (v *Validator) innerNil(d *delivery) bool {
	if !d.labelled {
		return true
	}
	label := d.takeLocalLabel()
	return label.ID < uint32(evpn.MinUnreservedLabel) ||
		v.fail(LabelMismatch, "a Nil FEC stands for {under}, which is no explicit null", "", facts{under: label})
}

// adjacency checks that the request came over the link that an adjacency SID names (RFC 8287 section 7.4).
func (v *Validator) adjacency(f *fec.FEC, d *delivery) bool {
	bound := v.scope != echo.ScopeData && len(v.Bindings.AppendMatches(v.bindings[:0:1], *f)) > 0
	control, data := v.planes(bound)
	remote := f.Adjacency.Remote
	numbered := f.Adjacency.Type == fec.AdjacencyIPv4 || f.Adjacency.Type == fec.AdjacencyIPv6
	v.checked(control, data && numbered)
	if !data || !numbered {
		return control || v.unbound(f)
	}
	for _, link := range v.FIB.LinksWithAddress(remote) {
		if link.Index == d.link || !d.labelled && link.Running {
			v.device = link
			return v.addTransportMatch(f, bgpview.Service{}, unlabelled)
		}
	}
	if !d.labelled {
		return v.fail(NotInFIB, "no interface that is up has {ip}", "ip address show", facts{ip: remote})
	}
	return v.fail(WrongInterface, "the request arrived on {link}, which is not the adjacency's end {ip}", "ip address show dev {link}", facts{link: v.FIB.Link(d.link), ip: remote})
}

// hasAddress reports whether link has addr.
func hasAddress(link *netlinkfib.Link, addr netip.Addr) bool {
	return slices.ContainsFunc(link.Addresses, func(p netip.Prefix) bool { return p.Addr() == addr })
}
