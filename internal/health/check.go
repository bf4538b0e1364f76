package health

import (
	"context"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Check probes the matrix or the targets of a request. It calls progress, which
// may be nil, from one goroutine at a time. When ctx ends, what has not been
// probed fails. An error is a fault in the request.
func (c *Checker) Check(ctx context.Context, request Request, progress func(Progress)) (Report, error) {
	if err := c.permit(&request); err != nil {
		return Report{}, err
	}
	report := Report{Time: time.Now(), Confined: len(request.spec().AllPEs()) > 0, Cells: []Cell{}}
	s, pairs, overflow := c.recall()
	report.Addresses = c.addresses(s)
	var general []finding.Finding
	if len(request.Targets) > 0 {
		report.Targets = c.checkTargets(ctx, &request, progress)
	} else {
		known := len(pairs)
		pairs = slices.DeleteFunc(pairs, func(p pair) bool { return !request.selects(&p) })
		general = c.generalFaults(s, known, len(pairs), overflow)
		report.Cells = c.checkPairs(ctx, &request, s, pairs, progress)
	}
	for o := range report.outcomes {
		if o.Via == probe.UDP {
			report.Notes = []string{"plain UDP checks the PEs' state, not the paths that traffic takes"}
		}
	}
	report.DurationSeconds = time.Since(report.Time).Seconds()
	report.conclude(general)
	return report, nil
}

// addresses falls back on the tunnels, since a PE may advertise nothing.
func (c *Checker) addresses(s *survey) []netip.Addr {
	addresses := append([]netip.Addr{}, s.own...)
	c.directory.Read(func(d directory.Directory) {
		for _, t := range d.Kernel.Tunnels() {
			if t.Local.IsGlobalUnicast() && !slices.Contains(addresses, t.Local) {
				addresses = append(addresses, t.Local)
			}
		}
	})
	return addresses
}

// generalFaults keeps a matrix that is empty or partial from passing.
func (c *Checker) generalFaults(s *survey, known, selected int, overflow bool) []finding.Finding {
	var faults []finding.Finding
	if fault := c.trust().Fault(); !fault.IsZero() {
		faults = append(faults, fault.At(finding.Local))
	}
	switch {
	case overflow:
		return append(faults, finding.CheckTooManyCells(MaxPairs).At(finding.Local))
	case selected > 0 || len(faults) > 0:
		return faults
	case known > 0:
		return append(faults, finding.CheckSelectsNothing().At(finding.BGP))
	case len(s.present) > 0:
		return append(faults, finding.CheckSharesNothing().At(finding.BGP))
	}
	return append(faults, finding.CheckSeesNoPE().At(finding.BGP))
}

func (c *Checker) checkPairs(ctx context.Context, request *Request, s *survey, pairs []pair, progress func(Progress)) []Cell {
	jobs := make([]*job, len(pairs))
	for i := range pairs {
		p := &pairs[i]
		spec := probe.Spec{Kind: probe.EVI, Target: number(p.instance.Service), PE: p.PE, Instance: &p.instance, Trusted: true}
		jobs[i] = &job{spec: request.complete(spec)}
	}
	samples := make([][]sample, len(pairs))
	if request.Deep {
		samples = c.sample(request, pairs)
		for _, sample := range slices.Concat(samples...) {
			jobs = append(jobs, sample.job)
		}
	}
	c.dispatch(ctx, jobs, progress)

	cells := []Cell{}
	for i := range pairs {
		p := &pairs[i]
		if len(cells) == 0 || cells[len(cells)-1].Place != p.Place {
			bridged := !p.instance.L3 && p.instance.Service.Encapsulation == bgpview.VXLAN
			cells = append(cells, Cell{Place: p.Place, Bridged: bridged, Outcome: Outcome{OK: true}})
		}
		cell := &cells[len(cells)-1]
		cell.add(c.judge(s, p, jobs[i].outcome))
		for _, sample := range samples[i] {
			if sample.outcome.OK || c.stillHas(&sample.route) {
				cell.add(sample.outcome)
			}
		}
	}
	return cells
}

func (c *Checker) checkTargets(ctx context.Context, request *Request, progress func(Progress)) []Target {
	jobs := make([]*job, len(request.Targets))
	for i, spec := range request.Targets {
		jobs[i] = &job{spec: request.complete(spec)}
	}
	c.dispatch(ctx, jobs, progress)
	targets := make([]Target, len(jobs))
	for i, j := range jobs {
		targets[i] = Target{Name: nameOf(&j.spec), PE: j.pe, Outcome: j.outcome}
	}
	return targets
}

func nameOf(spec *probe.Spec) string {
	name := strings.TrimSpace(string(spec.Kind) + " " + spec.Target)
	if spec.PE.IsValid() {
		name += " --pe " + spec.PE.String()
	}
	if spec.EVI != "" {
		name += " --evi " + string(spec.EVI)
	}
	return name
}

func (r *Request) selects(p *pair) bool {
	pes, evis := r.spec().AllPEs(), r.spec().AllEVIs()
	switch encapsulation := p.instance.Service.Encapsulation; {
	case r.Via == probe.VXLAN && encapsulation != bgpview.VXLAN, r.Via == probe.MPLS && encapsulation != bgpview.MPLS:
		return false
	case len(pes) > 0 && !slices.Contains(pes, p.PE):
		return false
	}
	return len(evis) == 0 || slices.Contains(evis, probe.EVIName(p.EVI))
}

// subjectsOf returns what a probe asks about, for the acknowledgements that name such things.
func subjectsOf(spec *probe.Spec, pe netip.Addr) finding.Subjects {
	about := finding.Subjects{PE: pe}
	if target, err := explain.ParseTarget(spec.Target); err == nil {
		about.MAC = target.MAC
		about.Route = target.Prefix
	}
	evi := string(spec.EVI)
	if spec.Kind == probe.EVI {
		evi = spec.Target
	}
	if vni, err := strconv.ParseUint(evi, 10, 24); err == nil {
		about.VNI = evpn.VNI(vni)
	}
	return about
}
