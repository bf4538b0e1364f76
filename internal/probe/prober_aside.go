package probe

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

// aside returns q as a single request to one PE: a question on the side, whose replies are not shown.
func (q *question) aside(pe netip.Addr) *question {
	aside := *q
	aside.PE = pe
	aside.Count = 1
	aside.Flows = 1
	aside.AllPaths = false
	aside.Multipath = false
	aside.Sweep = Sweep{}
	aside.Capture = false
	aside.isAside = true
	return &aside
}

// askAside sends a question on the side, and once more if it is lost.
func (p *Prober) askAside(ctx context.Context, q *question) (result Result, err error) {
	for range 2 {
		plans, err := p.resolve([]*question{q})
		if err != nil {
			return result, err
		}
		results, err := p.pingAll(ctx, plans, nil)
		if err != nil {
			return result, err
		}
		result = sumResults(results)
		if result.Received == result.Sent {
			break
		}
	}
	return result, nil
}

// byMAC turns the question for a host into one for its MAC, if BGP has only that and a neighbour entry tells it.
func (p *Prober) byMAC(ctx context.Context, q *question) *question {
	if q.Kind != Host || q.Scope != echo.ScopeBoth || len(q.Labels) > 0 || q.Plain {
		return q
	}
	var search neighborSearch
	p.options.Directory.Read(func(d directory.Directory) {
		search = p.resolver(q, &routecheck.Checker{Directory: d}).searchNeighbor()
	})
	host, holder := search.known, "this PE"
	if len(search.ask) > 0 {
		host, holder = p.askForNeighbor(ctx, q, search.ask)
	}
	if host == (hostMAC{}) {
		return q
	}
	spec := q.Spec
	spec.Kind = MAC
	spec.Target = host.mac.String()
	spec.EVI = EVIName(fmt.Sprint(host.vni))
	spec.MAC = nil
	byMAC, err := parseQuestion(spec)
	if err != nil {
		return q
	}
	byMAC.notes = []string{
		fmt.Sprintf("BGP has only the MAC of %s, which a neighbour entry of %s gives as %s", q.asked.IP, holder, host.mac),
	}
	return byMAC
}

// askForNeighbor asks the kernels of some PEs for an address, and returns the MAC and who knows it.
func (p *Prober) askForNeighbor(ctx context.Context, q *question, pes []eviAtPE) (host hostMAC, holder string) {
	results := make([]Result, len(pes))
	// A PE that cannot be asked has no entry to give.
	_ = p.inParallel(len(pes), func(i int) (err error) {
		aside := q.aside(pes[i].pe)
		aside.Via = UDP
		aside.Scope = echo.ScopeData
		aside.EVI = EVIName(fmt.Sprint(pes[i].vni.ID))
		aside.Timeout = min(q.Timeout, input.Duration(time.Second/2))
		results[i], err = p.askAside(ctx, aside)
		return err
	})
	for i, result := range results {
		for _, match := range result.Matches {
			if result.OK && match.MAC != nil && !match.MAC.IsZero() {
				return hostMAC{*match.MAC, evpn.VNI(pes[i].vni.ID)}, pes[i].pe.String()
			}
		}
	}
	return hostMAC{}, ""
}

// isLiaison reports whether a plan asks by UDP only because no route shows a way into the EVI.
func (p *plan) isLiaison() bool {
	q := p.question
	return q.Kind == EVI && q.Via == Auto && p.via == UDP && p.route == nil && p.agentless == nil && p.from.Source != p.pe()
}

// serviceIn returns the VNI or label that a responder says its EVI has.
func serviceIn(matches []Match) bgpview.Service {
	for _, match := range matches {
		if match.VNI != nil {
			return bgpview.VNIService(*match.VNI)
		}
		if match.Label != nil {
			return bgpview.LabelService(*match.Label)
		}
	}
	return bgpview.Service{}
}

// intoEVI gives the trace of a liaison VRF a way, in the VNI or under the label that its PE tells.
func (p *Prober) intoEVI(ctx context.Context, byUDP *plan) (*plan, error) {
	if !byUDP.isLiaison() {
		return byUDP, nil
	}
	told, err := p.askAside(ctx, byUDP.question.aside(byUDP.pe()))
	if err != nil {
		return nil, err
	}
	q := *byUDP.question
	q.PE = byUDP.pe()
	q.told = serviceIn(told.Matches)
	if !told.OK {
		q.told = cmp.Or(q.told, byUDP.service)
	}
	if q.told.IsZero() {
		return byUDP, nil
	}
	plans, err := p.resolve([]*question{&q})
	if err != nil {
		return nil, err
	}
	return plans[0], nil
}

// tryOtherWay adds to a success what a second way into the same PE shows:
// the tunnel of a liaison VRF, or the routed way to a host that is bridged too.
func (p *Prober) tryOtherWay(ctx context.Context, first *plan, result *Result) error {
	if !result.OK || result.Unverified || first.question.isAside || ctx.Err() != nil {
		return nil
	}
	q := first.question.aside(first.pe())
	routed := cmp.Or(first.alsoRouted, first.missingL3VNI)
	switch {
	case first.isLiaison() && !serviceIn(result.Matches).IsZero():
		q.told = serviceIn(result.Matches)
	case !routed.IsZero() && first.via != UDP:
		q.EVI = EVIName(fmt.Sprint(routed.ID))
		q.Via = first.via
	default:
		return nil
	}
	other, err := p.askAside(ctx, q)
	switch {
	case ctx.Err() != nil:
	case !first.missingL3VNI.IsZero():
		result.addWrongVRF(other.Findings)
	case q.told.IsZero() && err == nil:
		result.addRoutedWay(&other.Verdict, first)
	case err == nil:
		result.addReachability(&other.Verdict, q.told, first.tunnel != nil)
	case q.told.IsZero():
		return err
	}
	return nil
}

func (v *Verdict) addRoutedWay(routed *Verdict, first *plan) {
	v.Findings = appendNew(slices.Clone(routed.Findings), v.Findings...)
	if routed.OK {
		v.Notes = append(v.Notes, fmt.Sprintf("the routed way, in %s, works too", first.alsoRouted))
		return
	}
	v.OK = false
	v.Degraded = true
	v.NotChecked = nil
	v.Notes = append(v.Notes, fmt.Sprintf("the bridged way, in %s, works; from other subnets the routed one, in %s, fails",
		first.service, first.alsoRouted))
}

// addWrongVRF takes from a request in an L3VNI that the host's route lacks only the one answer that is a fault.
func (v *Verdict) addWrongVRF(findings []finding.Finding) {
	i := slices.IndexFunc(findings, func(f finding.Finding) bool { return f.Code == finding.WrongVRF })
	if i < 0 || findings[i].Acknowledged != "" {
		return
	}
	v.OK = false
	v.Degraded = true
	v.NotChecked = nil
	v.Findings = slices.Insert(v.Findings, 0, findings[i])
	v.Notes = append(v.Notes, "the bridged way works; answers to other subnets are routed in the wrong table")
}

// addReachability fails only a PE that has the VNI itself: a mere controller needs no way into it.
func (v *Verdict) addReachability(inEVI *Verdict, service bgpview.Service, isMember bool) {
	v.Reachable = new(inEVI.OK)
	v.NotChecked = slices.DeleteFunc(v.NotChecked, func(what string) bool { return what == pathNotChecked })
	v.Notes = slices.DeleteFunc(v.Notes, func(note string) bool { return note == plainUDPNote })
	switch {
	case inEVI.OK:
		v.Notes = append(v.Notes, fmt.Sprintf("one more request went in %s, and arrived", service))
	case isMember:
		v.OK = false
		v.NotChecked = nil
		v.Findings = appendNew(slices.Clone(inEVI.Findings), v.Findings...)
	default:
		v.Notes = append(v.Notes, fmt.Sprintf("a request in %s did not arrive: %s", service, inEVI.Findings[0].Message))
	}
}
