package show

import (
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
)

// A selection is what the parameter evi stands for. The nil selection has all.
type selection struct {
	ids     map[uint32]bool // VNIs and labels
	tables  []uint32
	bridges []string           // that have no VNI
	targets []evpn.RouteTarget // of VRFs, whose remote routes have other labels
	notes   []string
}

// resolve also says which words name no EVI. They select nothing.
func resolve(d directory.Directory, words []string) (refs []directory.Ref, notes []string) {
	for _, word := range words {
		if ref, err := d.Resolve(word); err != nil {
			notes = append(notes, err.Error())
		} else {
			refs = append(refs, ref)
		}
	}
	return refs, notes
}

func (s Source) selectEVIs(f Filter) *selection {
	if len(f.evis) == 0 {
		return nil
	}
	chosen := &selection{ids: map[uint32]bool{}}
	instances := s.Directory.View().AllInstances()
	s.Directory.Read(func(d directory.Directory) {
		var refs []directory.Ref
		refs, chosen.notes = resolve(d, f.evis)
		for _, ref := range refs {
			if ref.Device == nil {
				chosen.ids[ref.Service.ID] = true
			}
		}
		for _, e := range listEVIs(d, instances) {
			if slices.ContainsFunc(refs, e.isCalled) {
				chosen.add(&e)
			}
		}
	})
	return chosen
}

func (s *selection) add(e *listedEVI) {
	switch {
	case e.VNI != 0:
		s.ids[uint32(e.VNI)] = true
	case e.VRF != "":
		s.tables = append(s.tables, e.listed.Table())
		s.targets = append(s.targets, e.RouteTargets...)
	default:
		s.bridges = append(s.bridges, e.Bridge)
	}
}

// unknown returns a note for each word that names no EVI.
func (s *selection) unknown() []string {
	if s == nil {
		return nil
	}
	return s.notes
}

func (s *selection) hasID(id uint32) bool { return s == nil || id != 0 && s.ids[id] }

func (s *selection) hasRoute(r *bgpview.Route) bool {
	l2, l3 := r.Services()
	return s.hasID(l2.ID) || s.hasID(l3.ID) || directory.ShareTarget(r.Path.RouteTargets, s.targets)
}
