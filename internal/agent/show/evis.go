package show

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxLabelsShown bounds the labels of one VRF, which may have one for each prefix.
const maxLabelsShown = 8

// EVI is a service: a VNI of the kernel or of BGP, a VRF, or an entry of the
// configuration.
type EVI struct {
	VNI    evpn.VNI     `json:"vni,omitempty"`
	Labels []evpn.Label `json:"labels,omitempty"`
	ID     uint64       `json:"id,omitempty"`
	Name   string       `json:"name,omitempty"`
	// State is up, down or absent, in this PE's kernel.
	State string `json:"state"`
	// Device is the VXLAN device.
	Device string `json:"device,omitempty"`
	Bridge string `json:"bridge,omitempty"`
	VLAN   uint16 `json:"vlan,omitempty"`
	VRF    string `json:"vrf,omitempty"`
	// RD and RouteTargets are those of this PE's own routes.
	RD           *evpn.RD           `json:"rd,omitempty"`
	RouteTargets []evpn.RouteTarget `json:"route_targets,omitempty"`
	// PEs are the others that advertise the VNI or, without one, a route target.
	PEs []netip.Addr `json:"pes"`

	svi   string
	table uint32 // of a VRF
}

// EVIs lists the services.
func (s Source) EVIs(f Filter) Page[EVI] {
	pager := newPager[EVI](f)
	for _, e := range s.allEVIs() {
		if (f.evi == "" || e.isCalled(f.evi)) && f.hasPE(e.PEs...) {
			pager.offer(append(pager.key().number(uint32(e.VNI)), e.VRF+"/"+e.Bridge+"/"+e.Name+"/"+strconv.FormatUint(e.ID, 10)...), e)
		}
	}
	return pageOf(pager, itself, s.mirrorNotes()...)
}

func (e EVI) isCalled(name string) bool {
	if n, err := strconv.ParseUint(name, 10, 64); err == nil {
		return n != 0 && (n == uint64(e.VNI) || n == e.ID) || n <= uint64(evpn.MaxLabel) && slices.Contains(e.Labels, evpn.Label(n))
	}
	return slices.Contains([]string{e.Name, e.Device, e.Bridge, e.svi, e.VRF}, name)
}

func (s Source) allEVIs() []EVI {
	evis := s.kernelEVIs()
	byService := map[bgpview.Service]int{}
	for i, e := range evis {
		byService[bgpview.VNIService(e.VNI)] = i
		for _, label := range e.Labels {
			byService[bgpview.LabelService(label)] = i
		}
	}
	delete(byService, bgpview.VNIService(0))
	byTarget := map[evpn.RouteTarget][]netip.Addr{}
	for _, instance := range s.View.Instances() {
		route, service := instance.Sample, instance.Service
		i, known := byService[service]
		if !known && service.Encapsulation == bgpview.VXLAN && service.ID != 0 {
			i, known, byService[service] = len(evis), true, len(evis)
			evis = append(evis, EVI{VNI: evpn.VNI(service.ID), State: "absent"})
		}
		switch {
		case route.Own && known:
			evis[i].RD, evis[i].RouteTargets = &route.RD, route.Path.RouteTargets
		case route.Own:
		case service.Encapsulation == bgpview.MPLS: // A label means something to its own PE alone.
			for _, target := range route.Path.RouteTargets {
				byTarget[target] = append(byTarget[target], instance.NextHop)
			}
		case known:
			evis[i].PEs = append(evis[i].PEs, instance.NextHop)
		}
	}
	for i := range evis {
		evis[i].addPEs(byTarget)
	}
	return evis
}

func (e *EVI) addPEs(byTarget map[evpn.RouteTarget][]netip.Addr) {
	for _, target := range e.RouteTargets {
		if e.VNI == 0 {
			e.PEs = append(e.PEs, byTarget[target]...)
		}
	}
	slices.SortFunc(e.PEs, netip.Addr.Compare)
	e.PEs = append([]netip.Addr{}, slices.Compact(e.PEs)...)
}

func (s Source) kernelEVIs() []EVI {
	state := s.Mirror.Acquire()
	defer s.Mirror.Release()
	var evis []EVI
	for _, t := range state.Tunnels() {
		up := t.Device.Running && t.Admitted && (t.Bridge == nil || t.Bridge.Running && t.Mapped) && (t.VRF == nil || t.VRF.Up)
		evis = append(evis, EVI{
			VNI: t.VNI, State: upOrDown(up), Device: t.Device.Name, Bridge: nameOf(t.Bridge), VLAN: t.VLAN, VRF: nameOf(t.VRF), svi: nameOf(t.SVI),
		})
	}
	for _, vrf := range state.VRFs() {
		labels := state.AppendLabelsPoppingTo(make([]evpn.Label, 0, maxLabelsShown), vrf.Index)
		evis = append(evis, EVI{Labels: labels, State: upOrDown(vrf.Up), VRF: vrf.Name, svi: vrf.Name, table: vrf.Table})
	}
	for _, named := range s.Names() {
		evis = addName(evis, named, state.LinkByName(named.Device))
	}
	return evis
}

func addName(evis []EVI, named config.EVI, link *netlinkfib.Link) []EVI {
	i := slices.IndexFunc(evis, func(e EVI) bool {
		return e.ID == 0 && e.Name == "" && (e.svi == named.Device || e.VLAN == 0 && e.Device == named.Device)
	})
	if i >= 0 {
		evis[i].ID, evis[i].Name = named.ID, named.Name
		return evis
	}
	e := EVI{ID: named.ID, Name: named.Name, State: "absent", Bridge: named.Device}
	if link != nil {
		e.State = upOrDown(link.Up)
	}
	return append(evis, e)
}

func upOrDown(up bool) string {
	if up {
		return "up"
	}
	return "down"
}

func nameOf(link *netlinkfib.Link) string { return cmp.Or(link, &netlinkfib.Link{}).Name }

// A selection is what the parameter evi stands for. The nil selection has all.
type selection struct {
	ids     []uint32 // VNIs and labels
	tables  []uint32
	bridges []string           // that have no VNI
	targets []evpn.RouteTarget // of VRFs, whose remote routes have other labels
}

func (s Source) selectEVI(f Filter) *selection {
	if f.evi == "" {
		return nil
	}
	chosen := &selection{}
	if n, err := strconv.ParseUint(f.evi, 10, 32); err == nil {
		chosen.ids = []uint32{uint32(n)}
	}
	for _, e := range s.allEVIs() {
		switch {
		case !e.isCalled(f.evi):
		case e.VNI != 0:
			chosen.ids = append(chosen.ids, uint32(e.VNI))
		case e.VRF != "":
			chosen.tables = append(chosen.tables, e.table)
			chosen.targets = append(chosen.targets, e.RouteTargets...)
		default:
			chosen.bridges = append(chosen.bridges, e.Bridge)
		}
	}
	return chosen
}

func (s *selection) hasID(id uint32) bool { return s == nil || id != 0 && slices.Contains(s.ids, id) }

func (s *selection) hasRoute(path *bgpview.Path, l2, l3 bgpview.Service) bool {
	return s.hasID(l2.ID) || s.hasID(l3.ID) ||
		slices.ContainsFunc(path.RouteTargets, func(t evpn.RouteTarget) bool { return slices.Contains(s.targets, t) })
}
