package health

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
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
		chosen := c.choose(&request)
		named := c.namedCells(&request, chosen, s, pairs)
		known := len(pairs)
		if known == 0 {
			named = append(named, c.sidCells(&request, chosen)...)
		}
		pairs = slices.DeleteFunc(pairs, func(p pair) bool { return !chosen.has(&p) })
		report.Cells = c.checkCells(ctx, &request, s, pairs, named, progress)
		general = c.generalFaults(ctx, chosen, overflow)
		if len(general)+len(report.Cells) == 0 {
			general = append(general, whyNoCell(s, known).At(finding.BGP))
		}
		c.settings.Load().Acknowledged.Apply(general, finding.Subjects{})
	}
	report.DurationSeconds = time.Since(report.Time).Seconds()
	report.conclude(general)
	report.noteLimits(&request)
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

// generalFaults keeps a matrix that lacks cells from passing.
func (c *Checker) generalFaults(ctx context.Context, chosen *choice, overflow bool) (faults []finding.Finding) {
	if fault := c.trust().Fault(); !fault.IsZero() {
		faults = append(faults, fault.At(finding.Local))
	}
	state := c.daemon.State(ctx)
	c.directory.Read(func(d directory.Directory) {
		isChosen := func(evi directory.EVI) bool { return chosen.hasColumn(columnOf(evi)) }
		blind := explain.ControlPlane{Directory: d, FRR: state}.Blind(chosen.pes, isChosen)
		faults = append(faults, finding.At(finding.BGP, blind)...)
	})
	if overflow {
		faults = append(faults, finding.CheckTooManyCells(MaxPairs).At(finding.Local))
	}
	return faults
}

func whyNoCell(s *survey, knownPairs int) finding.Fault {
	switch {
	case knownPairs > 0:
		return finding.CheckSelectsNothing()
	case len(s.present) > 0:
		return finding.CheckSharesNothing()
	}
	return finding.CheckSeesNoPE()
}

func (c *Checker) checkCells(
	ctx context.Context, request *Request, s *survey, pairs []pair, named []namedCell, progress func(Progress),
) []Cell {
	jobs := make([]*job, len(pairs))
	for i := range pairs {
		p := &pairs[i]
		spec := probe.Spec{
			Kind: probe.EVI, Target: number(p.instance.Service), PE: p.PE, Instance: &p.instance, Trusted: true,
		}
		jobs[i] = &job{spec: request.complete(spec)}
	}
	samples := make([][]sample, len(pairs))
	if request.Deep {
		samples = c.sample(request, pairs)
		for _, sample := range slices.Concat(samples...) {
			jobs = append(jobs, sample.job)
		}
	}
	for _, cell := range named {
		jobs = append(jobs, cell.job)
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
	for _, cell := range named {
		if !cell.isUnshared() {
			cells = append(cells, Cell{Place: cell.Place, Outcome: cell.outcome})
		}
	}
	slices.SortStableFunc(cells, func(a, b Cell) int { return a.compare(b.Place) })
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
