package probe

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/validate"
)

const (
	// maxSockets bounds the flows of all paths of one probe.
	maxSockets = 1024
	// maxEntries bounds the routes or kernel entries that one search returns.
	maxEntries = 1 << 16
)

// resolver turns a question into plans while the kernel's state holds still.
type resolver struct {
	*question
	*routecheck.Checker
	host      host
	settings  *Settings
	bindings  *validate.Bindings
	explainer *explain.Explainer
	admission Admission
	echoPort  uint16
	routers   *routerAddresses

	evi eviRef
	// vtep is the next hop of the routes of the PE that was named.
	vtep netip.Addr
}

func (p *Prober) resolver(q *question, checker *routecheck.Checker) *resolver {
	return &resolver{
		question: q, Checker: checker,
		host: p.host, settings: p.settings.Load(), bindings: p.bindings.Load(),
		routers: &p.routers, explainer: p.options.Explainer, admission: p.admissionFor(&q.Spec), echoPort: p.options.Port,
	}
}

func (p *Prober) resolve(questions []*question) (plans []*plan, err error) {
	checker := checkers.take()
	defer checkers.giveBack(checker)
	p.options.Directory.Read(func(d directory.Directory) {
		checker.Directory = d
		for _, q := range questions {
			var more []*plan
			more, err = p.resolver(q, checker).plans()
			if err != nil {
				return
			}
			plans = append(plans, more...)
		}
	})
	if q := questions[0]; err == nil && (len(plans) > MaxPaths || len(plans)*q.Flows > maxSockets) {
		return nil, usagef("%s fits %d PEs and EVIs; the limit is %d, and %d flows in all: "+
			"narrow it with --pe or --evi, or use lsp-ping check", q.Target, len(plans), MaxPaths, maxSockets)
	}
	return plans, err
}

func (r *resolver) plans() ([]*plan, error) {
	if err := r.resolveEVI(); err != nil {
		return nil, err
	}
	find := r.transportPlans
	if r.Kind.isTenants() {
		find = r.servicePlans
	}
	plans, err := find()
	if err != nil {
		return nil, err
	}
	for _, p := range plans {
		if err := r.complete(p); err != nil {
			return nil, err
		}
	}
	return plans, nil
}

func (r *resolver) newPlan(pe netip.Addr) *plan {
	p := &plan{question: r.question, target: r.asked, scope: r.Scope, echoPort: r.echoPort}
	p.to.FEC = r.asked
	p.to.PE = pe
	p.notes = slices.Clone(r.notes)
	return p
}

// complete settles what all kinds of plan have in common.
func (r *resolver) complete(p *plan) error {
	if p.via != "" {
		if err := r.chooseUnderlay(p); err != nil {
			return err
		}
	}
	r.stackFECs(p)
	p.admitted = p.to.PE.IsValid() && r.admission.accepts(p.to.PE, r.Kernel)
	switch isAddressed := p.via == UDP || p.via.isTunnel() || r.PE.IsValid(); {
	case isAddressed && !p.admitted:
		return fmt.Errorf("%s is %w: it is no BGP next hop or VTEP, and not under responder.allow", p.to.PE, ErrNotAdmitted)
	case r.Plain && p.via != "" && !p.hasPlainForm():
		return usagef("a plain request cannot name an EVI that has no route; send it --via vxlan, or with --label")
	}
	r.markAgentless(p)
	return nil
}

// stackFECs puts together the Target FEC Stack, top first.
func (r *resolver) stackFECs(p *plan) {
	p.fecs = slices.Clone(r.outer)
	// Without a tunnel or label around it, only the EVI keeps another tenant from answering for this one.
	if evi, ok := r.evi.fecFor(p.service); ok && r.Kind == EVI {
		p.target = evi
		p.to.FEC = evi
	} else if ok && (p.via == UDP || r.evi.id != 0 && p.service.IsZero()) {
		p.fecs = append(p.fecs, evi)
	}
	p.fecs = append(p.fecs, p.target)
	if r.Kind == IMET && r.ESI != nil {
		p.fecs = append(p.fecs, r.splitHorizonFEC(p))
	}
	if r.ExplicitNull && p.via == MPLS && p.service.Encapsulation != bgpview.MPLS && p.serviceLabels == 0 {
		null := explicitNull(p.from.Source)
		p.inner = append(p.inner, null)
		if r.Kind != Nil {
			p.fecs = append(p.fecs, fec.FEC{Type: fec.TypeNil, Label: null})
		}
	}
}

// lookUp returns all routes that fit a query.
func (r *resolver) lookUp(query bgpview.Query) []bgpview.Route {
	if r.View == nil {
		return nil
	}
	return all(func(room []bgpview.Route) []bgpview.Route {
		routes, _ := r.View.Lookup(query, room)
		return routes
	})
}

// all gives a search that fills the capacity of a slice more room, until some is left.
func all[T any](search func(room []T) []T) []T {
	for room := 16; ; room *= 16 {
		if found := search(make([]T, 0, room)); len(found) < room || room >= maxEntries {
			return found
		}
	}
}
