package explain

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// Subject is what to explain. Any field may be zero.
type Subject struct {
	// Prefix is the target; for an address, its host prefix.
	Prefix netip.Prefix
	MAC    evpn.MAC
	// PE defaults to the next hops of the target's routes.
	PE     netip.Addr
	Tenant Tenant

	// Probed leaves out what a prober states itself: faults of the local FIB,
	// a UPA for the SID, and that there is no evidence.
	Probed bool
	// Route is the one that a probe went by, or nil.
	Route *bgpview.Route
	// Diagnosed are the reports in PE's replies.
	Diagnosed []echo.Report
}

// Tenant is what is known of the service that a target is in. If it is zero,
// the target's routes decide.
type Tenant struct {
	// L2 and L3 are VNIs or labels, as [bgpview.Route.Services] gives them. One
	// of unknown kind may be in either.
	L2, L3       bgpview.Service
	RD           evpn.RD
	RouteTargets []evpn.RouteTarget
	// Global says that the addresses are those of the default VRF, which SAFI 81
	// reports and UPAs speak of. Alone, it rules out all EVPN reports.
	Global bool
}

func (t Tenant) named() bool {
	return !t.L2.IsZero() || !t.L3.IsZero() || !t.RD.IsZero() || len(t.RouteTargets) > 0
}

func (s Subject) name() string {
	switch {
	case s.Prefix.IsValid():
		return prefixName(s.Prefix)
	case !s.MAC.IsZero():
		return s.MAC.String()
	}
	return s.PE.String()
}

// Request is a question from the command line or the API.
type Request struct {
	// Target is an address, a prefix or a MAC.
	Target string     `json:"target"`
	PE     netip.Addr `json:"pe,omitzero"`
	// EVI is a VNI or label, a configured identifier or name, or a device.
	EVI string  `json:"evi,omitempty"`
	RD  evpn.RD `json:"rd,omitzero"`
	// MorePEs and MoreEVIs are looked into like PE and EVI, each with each.
	MorePEs  []netip.Addr `json:"more_pes,omitempty"`
	MoreEVIs []string     `json:"more_evis,omitempty"`
}

// Answer explains a request. An error is a fault in the request.
func (e *Explainer) Answer(ctx context.Context, request Request) (Explanation, error) {
	subject, err := ParseTarget(request.Target)
	if err != nil {
		return Explanation{}, err
	}
	pes := append([]netip.Addr{request.PE}, request.MorePEs...)
	evis := append([]string{request.EVI}, request.MoreEVIs...)
	if len(pes)*len(evis) > maxSubjects {
		return Explanation{}, fmt.Errorf("%d PEs and %d EVIs make more than %d pairs", len(pes), len(evis), maxSubjects)
	}
	var subjects []Subject
	subject.Tenant.RD = request.RD
	for _, evi := range evis {
		subject.Tenant.L2 = bgpview.Service{}
		if evi != "" {
			e.Directory.Read(func(d directory.Directory) { subject.Tenant.L2, err = serviceNamed(d, evi) })
		}
		if err != nil {
			return Explanation{}, err
		}
		for _, pe := range pes {
			subject.PE = pe.Unmap()
			subjects = append(subjects, subject)
		}
	}
	return e.explainAll(ctx, subjects), nil
}

// explainAll joins the causes of several subjects with one target.
func (e *Explainer) explainAll(ctx context.Context, subjects []Subject) Explanation {
	all := e.Explain(ctx, subjects[0])
	for _, subject := range subjects[1:] {
		x := e.Explain(ctx, subject)
		all.PEs = appendNew(all.PEs, x.PEs...)
		if all.OK && !x.OK {
			all.OK = false
			all.Findings = nil // that there is no evidence
		}
		if !x.OK || all.OK {
			all.Findings = appendNew(all.Findings, x.Findings...)
		}
		for _, report := range x.Reports {
			if !slices.ContainsFunc(all.Reports, report.IsSame) {
				all.Reports = append(all.Reports, report)
			}
		}
	}
	return all
}

// serviceNamed returns this PE's VNI or label for what a user calls an EVI.
func serviceNamed(d directory.Directory, word string) (bgpview.Service, error) {
	ref, err := d.Resolve(word)
	if err == nil && ref.Service.IsZero() {
		err = fmt.Errorf("the EVI %.64q has no single VNI or label on this PE: give one that lsp-ping show evis lists", word)
	}
	return ref.Service, err
}

// ParseTarget reads an address, a prefix or a MAC.
func ParseTarget(text string) (Subject, error) {
	prefix, err := ParsePrefix(text)
	if err == nil || strings.Contains(text, "/") {
		return Subject{Prefix: prefix}, err
	}
	mac, err := evpn.ParseMAC(strings.TrimSpace(text))
	switch {
	case err != nil:
		return Subject{}, fmt.Errorf("%.64q is not an IP address, a prefix or a MAC", text)
	case mac.IsZero():
		return Subject{}, errors.New("the zero MAC names no host")
	}
	return Subject{MAC: mac}, nil
}

// ParsePrefix reads a prefix, or an address as its host prefix. It refuses
// host bits, since they leave open which of the two was meant.
func ParsePrefix(text string) (netip.Prefix, error) {
	text = strings.TrimSpace(text)
	if addr, err := netip.ParseAddr(text); err == nil && addr.Zone() == "" {
		return forward.HostPrefix(addr.Unmap()), nil
	}
	prefix, err := netip.ParsePrefix(text)
	switch {
	case err != nil:
		return netip.Prefix{}, fmt.Errorf("%.64q is not an IP address or a prefix such as 203.0.113.0/24", text)
	case prefix != prefix.Masked():
		return netip.Prefix{}, fmt.Errorf("%s has host bits set: give %s or %s", prefix, prefix.Masked(), prefix.Addr())
	}
	return prefix, nil
}
