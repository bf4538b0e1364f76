package probe

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/validate"
)

// maxSockets bounds the flows of all paths of one probe.
const maxSockets = 1024

// resolver turns a question into plans while the kernel's state holds still.
type resolver struct {
	*question
	*validate.Validator
	explainer *explain.Explainer
	evi       eviRef
	admission Admission
}

func (p *Prober) resolve(q *question) (plans []*plan, err error) {
	r := resolver{question: q, explainer: p.options.Explainer, admission: p.admissionFor(&q.Spec)}
	if r.evi, err = p.resolveEVI(q); err != nil {
		return nil, err
	}
	p.withKernel(func(v *validate.Validator) {
		r.Validator = v
		plans, err = r.plans()
	})
	return plans, err
}

func (r *resolver) plans() (plans []*plan, err error) {
	if r.Kind.IsEVPN() || r.Kind == VPN {
		plans, err = r.servicePlans()
	} else {
		plans = []*plan{r.newPlan(r.PE)}
		err = r.planTransport(plans[0])
	}
	if err != nil {
		return nil, err
	}
	if len(plans) > MaxPaths || len(plans)*r.Flows > maxSockets {
		return nil, usagef("%s fits %d PEs and EVIs; the limit is %d, and %d flows in all: narrow it with --pe or --evi, or use lsp-ping check",
			r.Target, len(plans), MaxPaths, maxSockets)
	}
	for _, p := range plans {
		if p.via != "" {
			err = errors.Join(err, r.chooseSource(p))
		}
		r.stackFECs(p)
		if addressed := p.via == UDP || p.via == VXLAN || r.PE.IsValid(); err == nil && addressed && !r.admission.accepts(p.to.PE, r.FIB) {
			return nil, fmt.Errorf("%s is %w: it is no BGP next hop or VTEP, and not under responder.allow", p.to.PE, ErrNotAdmitted)
		}
	}
	return plans, err
}

func (r *resolver) newPlan(pe netip.Addr) *plan {
	return &plan{question: r.question, target: r.asked, to: validate.Destination{FEC: r.asked, PE: pe}}
}

// chooseSource prefers an address by which the other PEs know this one, since they admit requests by it.
func (r *resolver) chooseSource(p *plan) error {
	peer := p.to.PE
	if !peer.IsValid() {
		peer = p.hops[0].gateway
	}
	fits := func(a netip.Addr) bool { return a.IsGlobalUnicast() && a.Is4() == !peer.Is6() }
	var own []netip.Addr
	for _, prefix := range r.FIB.LinkByName("lo").Addresses {
		own = append(own, prefix.Addr())
	}
	isKnown := func(a netip.Addr) bool { return fits(a) && r.RIB != nil && r.RIB.IsNextHop(a) }
	tunnels := r.FIB.Tunnels()
	switch {
	case r.Source.IsValid():
		if p.source = r.Source; p.via != MPLS && r.Source.Is4() != peer.Is4() {
			return usagef("the source %s and the PE %s are of different address families", r.Source, peer)
		}
	case p.via != MPLS && r.FIB.IsLocal(peer):
		p.source = peer
	case p.tunnel != nil && fits(p.tunnel.Local):
		p.source = p.tunnel.Local
	case slices.ContainsFunc(own, isKnown):
		p.source = own[slices.IndexFunc(own, isKnown)]
	case len(tunnels) > 0 && fits(tunnels[0].Local) && r.FIB.IsLocal(tunnels[0].Local):
		p.source = tunnels[0].Local
	case slices.ContainsFunc(own, fits) && (p.via == MPLS || r.hasMPLS()):
		p.source = own[slices.IndexFunc(own, fits)]
	default:
		var err error
		if p.source, err = transport.SourceFor(peer); err != nil {
			p.stop(noUnderlayRoute(peer))
			return nil
		}
	}
	if r.Destination.IsValid() && r.Destination.Is4() != p.source.Is4() {
		return usagef("the destination %s and the source %s are of different address families", r.Destination, p.source)
	}
	return nil
}

func (r *resolver) hasMPLS() bool {
	for _, link := range r.FIB.Links() {
		if link.MPLSInput {
			return true
		}
	}
	return false
}

func noUnderlayRoute(pe netip.Addr) explain.Finding {
	return localFinding(validate.NoUnderlayRoute, "ip route get "+pe.String(), "this host has no usable route to %s", pe)
}

// stackFECs puts together the Target FEC Stack, top first.
func (r *resolver) stackFECs(p *plan) {
	p.fecs = slices.Clone(r.outer)
	// Without a tunnel or label around it, only the EVI keeps another tenant from answering for this one.
	if evi, ok := r.evi.fecFor(p.service); ok && r.Kind == EVI {
		p.target, p.to.FEC = evi, evi
	} else if ok && (p.via == UDP || r.evi.id != 0 && p.service.IsZero()) {
		p.fecs = append(p.fecs, evi)
	}
	p.fecs = append(p.fecs, p.target)
	if r.Kind == IMET && r.ESI != nil {
		p.fecs = append(p.fecs, r.splitHorizonFEC(p))
	}
	if r.ExplicitNull && p.via == MPLS && p.service.Encapsulation != bgpview.MPLS && p.serviceLabels == 0 {
		p.inner = append(p.inner, explicitNull(p.source))
		if r.Kind != Nil {
			p.fecs = append(p.fecs, fec.FEC{Type: fec.TypeNil, Label: explicitNull(p.source)})
		}
	}
}
