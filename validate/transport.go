package validate

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// transportFEC checks a FEC of the underlay, or a pseudowire, at its egress.
func (v *Validator) transportFEC(f *fec.FEC, d *delivery) bool {
	v.underlay = true
	switch {
	case f.Type == fec.TypeNil:
		return v.innerNil(f, d)
	case !d.vni.IsZero():
		return v.fail(finding.RequestForFECInVNI(f, d.vni))
	case !d.service.IsZero() && !f.Type.IsPseudowire():
		return v.fail(finding.RequestForFECInTenant(f, d.service))
	case f.Type == fec.TypeAdjacency:
		return v.adjacency(f, d)
	}
	control, data := v.planes(v.scope != echo.ScopeData && v.signals(f))
	// The kernel holds nothing of a pseudowire but the label that a binding names.
	control = control || f.Type.IsPseudowire() || !data || v.scope == echo.ScopeBoth && f.IP.IsValid()
	v.checked(control, data)
	if !control {
		return v.endsInKernel(f, d)
	}
	bindings := v.bindingsOf(f)
	for i, b := range bindings {
		before := v.kernel.Count()
		if v.boundEgress(b, d, data) {
			v.kernel.Keep(0)
			v.diagnosis.MatchCount = uint32(len(bindings))
			return v.addTransportMatch(&b.FEC, bgpview.LabelService(b.Label))
		}
		if i > 0 {
			v.kernel.Keep(before)
		}
	}
	if len(bindings) == 0 && !v.unbound(f) && data && d.labelled {
		v.kernel.TakesUnlabelled(f, v.lastLink(d), true) // the labels may have ended too early
	}
	return false
}

// endsInKernel checks a FEC with no control plane to call this router its egress: the address must be attached.
func (v *Validator) endsInKernel(f *fec.FEC, d *delivery) bool {
	if !v.kernel.TakesUnlabelled(f, v.lastLink(d), true) {
		return false
	}
	found := *f
	found.Wild = 0
	if f.Prefix.IsValid() {
		found.Prefix = v.kernel.Found.Prefix
	}
	arrived := d.takeLocalLabel()
	if arrived == routecheck.Unlabelled {
		arrived = bgpview.Service{}
	}
	return v.addTransportMatch(&found, arrived)
}

// lastLink returns the link on which the request is left without labels. It is nil for plain UDP.
func (v *Validator) lastLink(d *delivery) *netlinkfib.Link {
	switch {
	case v.FIB == nil:
		return nil
	case len(d.local) > 0:
		return v.FIB.Link(forward.LoopbackIndex)
	}
	return v.FIB.Link(d.link)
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
		if r, ok := v.kernel.First(q); ok {
			v.labeled = Binding{FEC: FECOf(&r), Label: r.Label1.Label(), HasLabel: true}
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
		return v.fail(finding.LabelUnbound(f))
	}
	if !v.usesBGP() || !v.hasBGP(&q) {
		return v.fail(finding.ViewHasNoPeer())
	}
	if v.bgpReady(&q) {
		v.explainAbsence(&question{fec: f}, q)
	}
	return false
}

// boundEgress checks one binding against the label that arrived, which it uses up, and against the kernel.
func (v *Validator) boundEgress(b *Binding, d *delivery, data bool) bool {
	bound := bgpview.LabelService(b.Label)
	rest := *d
	// An implicit null uses up no label, unless the sender forced an explicit one.
	forced := len(d.local) > 0 && d.local[len(d.local)-1].Label.IsExplicitNull()
	if forced {
		// The last label tells the kernel the IP version.
		null := rest.takeLocalLabel()
		isIPv4 := null.ID == uint32(evpn.IPv4ExplicitNull)
		if d.atBottom && b.FEC.Prefix.IsValid() && isIPv4 != b.FEC.Prefix.Addr().Is4() {
			return v.fail(finding.RequestOtherNull(&b.FEC, null))
		}
	}
	if d.labelled && b.Label != evpn.ImplicitNull && (!forced || !b.Label.IsExplicitNull()) {
		if arrived := rest.takeLocalLabel(); arrived != bound {
			return v.fail(finding.RequestUnderOtherLabel(arrived, &b.FEC, bound))
		}
	}
	if b.Label >= evpn.MinUnreservedLabel && b.NextHop.IsValid() {
		return v.fail(finding.LabelPassesFECOn(&b.FEC, b.NextHop))
	}
	if data && !v.kernel.LabelEnds(&b.FEC, b.Label, v.lastLink(d)) {
		return false
	}
	*d = rest
	return true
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

func (v *Validator) addTransportMatch(f *fec.FEC, label bgpview.Service) bool {
	m := serviceMatch(label)
	m.FEC = *f
	v.addMatch(m)
	return true
}

// innerNil checks a Nil FEC within a stack, which stands for a reserved label (RFC 8029 section 4.4.1), or names a VRF's.
func (v *Validator) innerNil(f *fec.FEC, d *delivery) bool {
	switch {
	case !d.labelled:
		return true
	case d.isNamedBy(f):
		return v.labelledEVIWorks(d.takeServiceLabel())
	}
	label := d.takeLocalLabel()
	return label.ID < uint32(evpn.MinUnreservedLabel) || v.fail(finding.RequestNilForLabel(label))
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
			v.kernel.Found.Device = link
			return v.addTransportMatch(f, bgpview.Service{})
		}
	}
	if !d.labelled {
		return v.fail(finding.RequestAdjacencyDown(remote))
	}
	return v.fail(finding.RequestOffAdjacency(v.FIB.Link(d.link), remote))
}

// hasAddress reports whether link has addr.
func hasAddress(link *netlinkfib.Link, addr netip.Addr) bool {
	return slices.ContainsFunc(link.Addresses, func(p netip.Prefix) bool { return p.Addr() == addr })
}
