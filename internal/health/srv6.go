package health

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
)

func isOverSRv6(r *bgpview.Route) bool {
	return r.Path.Encapsulation == bgpview.SRv6 && r.Prefix.IsValid()
}

// sidCells gives each PE and VRF that SRv6 joins a cell. A SID is no VNI or label to ask
// for, so one prefix of each SID stands for it. It scans the view.
func (c *Checker) sidCells(request *Request, chosen *choice) (cells []namedCell) {
	samples := map[netip.Addr]bgpview.Route{}
	vrfOf := map[bgpview.Route]string{}
	for r := range c.view.All() {
		if isOverSRv6(&r) && len(samples) < MaxPairs {
			samples[r.SID()] = r
		}
	}
	c.directory.Read(func(d directory.Directory) {
		checker := routecheck.Checker{Directory: d}
		for _, r := range samples {
			vrfOf[r] = vrfFor(&checker, &r, samples)
		}
	})
	for r, vrf := range vrfOf {
		place := Place{r.Path.NextHop, vrf}
		if vrf == "" || !chosen.has(&pair{pairKey: pairKey{Place: place}}) {
			continue
		}
		spec := specFor(&r, bgpview.Service{})
		spec.EVI = ""
		cells = append(cells, namedCell{place, &job{spec: request.complete(spec)}})
	}
	slices.SortFunc(cells, func(a, b namedCell) int {
		return cmp.Or(a.compare(b.Place), cmp.Compare(a.spec.Target, b.spec.Target))
	})
	return slices.CompactFunc(cells, func(a, b namedCell) bool { return a.Place == b.Place })
}

// vrfFor names the VRF that has installed another PE's route, or else exports one of its route targets.
func vrfFor(checker *routecheck.Checker, r *bgpview.Route, samples map[netip.Addr]bgpview.Route) string {
	if checker.Kernel.IsLocal(r.Path.NextHop) {
		return ""
	}
	if table, installed := installedIn(checker, r); installed && checker.Kernel.VRF(table) != nil {
		return checker.Kernel.VRF(table).Name
	}
	for sid, own := range samples {
		if !own.Own || !directory.ShareTarget(own.Path.RouteTargets, r.Path.RouteTargets) {
			continue
		}
		if link, _ := checker.DeviceOfSID(sid); link != nil {
			return link.Name
		}
	}
	return ""
}
