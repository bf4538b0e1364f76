package health

import (
	"context"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// compareInstances finds the faults of BGP that hit whole VNIs and PEs, and the duplicate MACs.
func (s *scan) compareInstances(ctx context.Context) {
	state := s.parent.daemon.State(ctx)
	state.Duplicates = s.parent.daemon.Duplicates(ctx)
	s.parent.directory.Read(func(d directory.Directory) {
		bgp := explain.ControlPlane{Directory: d, FRR: state}
		s.addFromBGP(bgp.Blind(nil, func(directory.EVI) bool { return true })...)
		s.addFromBGP(bgp.Duplicates(evpn.MAC{}, 0)...)
	})
	inBatches(ctx, s, slices.Collect(s.parent.survey().pairs), func(p *pair) {
		key := instanceKey{p.PE, p.instance.Service}
		if f, differs := p.mismatch(); differs {
			s.add(f)
			s.promises.mismatched[key] = true
			return
		}
		bgp := explain.ControlPlane{Directory: s.Directory, FRR: state}
		ignored := bgp.Ignores(&p.instance.Sample, p.advertised)
		if !ignored.IsZero() {
			s.promises.ignored[key] = true
		}
		s.addFromBGP(ignored, bgp.SurelyRewritten(&p.instance.Sample))
	})
}

func (s *scan) addFromBGP(faults ...finding.Fault) {
	for _, fault := range faults {
		if !fault.IsZero() {
			s.add(fault.At(finding.BGP))
		}
	}
}

// An eviName finds an EVI again after the kernel has been let go. One of its fields is set.
type eviName struct {
	service bgpview.Service
	device  string
}

// auditEVIs checks the devices and settings of each EVI that BGP or the configuration knows of.
func (s *scan) auditEVIs(ctx context.Context) {
	var names []eviName
	s.parent.directory.Read(func(d directory.Directory) {
		for _, listed := range d.List() {
			switch {
			case s.promises.own[listed.Service], listed.Tunnel != nil && s.promises.advertised[listed.Service]:
				names = append(names, eviName{service: listed.Service})
			case listed.Name.Device != "":
				names = append(names, eviName{device: listed.Name.Device})
			}
		}
	})
	inBatches(ctx, s, names, func(name *eviName) {
		if link := s.Kernel.LinkByName(name.device); link != nil {
			s.addLocal(s.Checker.Audit(s.OfDevice(link))...)
		} else if evi, ok := s.OfService(name.service); ok {
			s.addLocal(s.Checker.Audit(evi)...)
		}
	})
}
