package show

import (
	"cmp"
	"fmt"
	"iter"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxLabelsShown bounds the labels of one VRF, which may have one for each prefix.
const maxLabelsShown = 8

// State is what this PE's kernel makes of an EVI.
type State string

// The states.
const (
	Up     State = "up"
	Down   State = "down"
	Absent State = "absent"
)

// EVI is a service: a VNI of the kernel or of BGP, a VRF, or an entry of the
// configuration.
type EVI struct {
	VNI    evpn.VNI     `json:"vni,omitempty"`
	Labels []evpn.Label `json:"labels,omitempty"`
	ID     uint64       `json:"id,omitempty"`
	Name   string       `json:"name,omitempty"`
	State  State        `json:"state"`
	// Findings say why it is down, as a probe of it would.
	Findings []finding.Finding `json:"findings,omitempty"`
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
}

// A listedEVI is a row with what it stands for.
type listedEVI struct {
	EVI
	listed directory.Listed
}

// EVIs lists the services.
func (s Source) EVIs(f Filter) Pages[EVI] {
	pager := newPager[EVI](f)
	var unknown []string
	instances := s.Directory.View().AllInstances()
	s.Directory.Read(func(d directory.Directory) {
		var refs []directory.Ref
		refs, unknown = resolve(d, f.evis)
		for _, e := range listEVIs(d, instances) {
			if (len(f.evis) == 0 || slices.ContainsFunc(refs, e.isCalled)) && f.hasPE(e.PEs...) {
				name := fmt.Sprintf("%s/%s/%s/%d", e.VRF, e.Bridge, e.Name, e.ID)
				pager.offer(append(pager.key().number(uint32(e.VNI)), name...), e.EVI)
			}
		}
	})
	return pagesOf(pager, itself, append(s.mirrorNotes(), unknown...)...)
}

func (e *listedEVI) isCalled(ref directory.Ref) bool {
	if ref.Name != (directory.Name{}) && ref.Name == e.listed.Name || ref.Selects(e.listed.EVI) {
		return true
	}
	number := ref.Service.ID
	return ref.Device == nil && number != 0 && (number == uint32(e.VNI) || slices.Contains(e.Labels, evpn.Label(number)))
}

// listEVIs returns the EVIs of the kernel and the configuration, and then the VNIs that only BGP has.
func listEVIs(d directory.Directory, instances iter.Seq[bgpview.Instance]) []listedEVI {
	var evis []listedEVI
	byService := map[bgpview.Service]int{}
	checker := &routecheck.Checker{Directory: d}
	for i, listed := range d.List() {
		row := describeEVI(checker, listed)
		evis = append(evis, listedEVI{row, listed})
		if row.VNI != 0 {
			byService[bgpview.VNIService(row.VNI)] = i
		}
		for _, label := range row.Labels {
			byService[bgpview.LabelService(label)] = i
		}
	}
	// A label means something to its own PE alone, so there the route targets tell who shares an EVI.
	byTarget := map[evpn.RouteTarget][]netip.Addr{}
	for instance := range instances {
		route, service := instance.Sample, instance.Service
		if _, known := byService[service]; !known && service.Encapsulation == bgpview.VXLAN && service.ID != 0 {
			byService[service] = len(evis)
			evis = append(evis, listedEVI{EVI: EVI{VNI: evpn.VNI(service.ID), State: Absent}})
		}
		switch i, known := byService[service]; {
		case route.Own && known:
			evis[i].RD = &route.RD
			evis[i].RouteTargets = route.Path.RouteTargets
		case route.Own:
		case service.Encapsulation == bgpview.MPLS:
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

func describeEVI(checker *routecheck.Checker, listed directory.Listed) EVI {
	row := EVI{ID: listed.Name.ID, Name: listed.Name.Name, State: Up, Bridge: nameOf(listed.Bridge), VLAN: listed.VLAN}
	switch link := listed.Interface; {
	case listed.IsZero():
		row.State = Absent
		row.Bridge = listed.Name.Device
		return row
	case listed.Tunnel != nil:
		row.VNI = listed.Tunnel.VNI
		row.Device = listed.Tunnel.Device.Name
		row.VRF = nameOf(listed.Tunnel.VRF)
	case link.Kind == netlinkfib.KindVRF:
		row.Labels = checker.Kernel.AppendLabelsPoppingTo(make([]evpn.Label, 0, maxLabelsShown), link.Index)
		row.VRF = link.Name
	default:
		row.Bridge = link.Name
	}
	row.Findings = finding.At(finding.Local, checker.State(listed.EVI))
	if len(row.Findings) > 0 {
		row.State = Down
	}
	return row
}

func (e *EVI) addPEs(byTarget map[evpn.RouteTarget][]netip.Addr) {
	if e.VNI == 0 {
		for _, target := range e.RouteTargets {
			e.PEs = append(e.PEs, byTarget[target]...)
		}
	}
	slices.SortFunc(e.PEs, netip.Addr.Compare)
	e.PEs = append([]netip.Addr{}, slices.Compact(e.PEs)...)
}

func nameOf(link *netlinkfib.Link) string { return cmp.Or(link, &netlinkfib.Link{}).Name }
