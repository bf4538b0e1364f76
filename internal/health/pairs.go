package health

import (
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// pairKey leaves out the label, which may change when a PE restarts.
type pairKey struct {
	Place
	// Under MPLS a place has a label for each remote VRF and family.
	family message.Family
	rd     evpn.RD
}

// A pair is an EVI that this PE shares with another.
type pair struct {
	pairKey
	// instance has the VNI or label that traffic from here is sent with.
	instance bgpview.Instance
	// advertised is the other PE's, which differs if the two disagree.
	advertised bgpview.Service
	// gone is when its last route left the view.
	gone time.Time
}

func (p *pair) mismatch() (finding.Finding, bool) {
	if p.advertised == p.instance.Service {
		return finding.Finding{}, false
	}
	return finding.CellOtherVNI(p.PE, p.instance.Service, p.advertised).At(finding.BGP), true
}

// A survey is what the view says of the fabric at one moment.
type survey struct {
	pairs map[pairKey]pair
	// own are this PE's next hops, and present those of the others.
	own     []netip.Addr
	present map[netip.Addr]bool

	// routers has the next hop of each RD that names a router.
	routers map[evpn.RD]netip.Addr

	services map[instanceKey]bool
	local    map[bgpview.Service]bool
	byTarget map[evpn.RouteTarget][]*bgpview.Instance
}

type instanceKey struct {
	pe      netip.Addr
	service bgpview.Service
}

func (c *Checker) survey() *survey {
	s := &survey{
		pairs: map[pairKey]pair{}, present: map[netip.Addr]bool{}, services: map[instanceKey]bool{},
		local: map[bgpview.Service]bool{}, byTarget: map[evpn.RouteTarget][]*bgpview.Instance{},
		routers: map[evpn.RD]netip.Addr{},
	}
	instances := c.view.Instances()
	for i := range instances {
		s.index(&instances[i])
	}
	var checker routecheck.Checker
	for batch := range slices.Chunk(instances, scanBatch) {
		c.directory.Read(func(d directory.Directory) {
			checker.Directory = d
			for i := range batch {
				s.match(&checker, &batch[i])
			}
		})
	}
	return s
}

func (s *survey) index(in *bgpview.Instance) {
	if !in.Sample.Own {
		s.present[in.NextHop] = true
		s.services[instanceKey{in.NextHop, in.Service}] = true
		if directory.RouterOf(in.Sample.RD).IsValid() {
			s.routers[in.Sample.RD] = in.NextHop
		}
		return
	}
	s.local[in.Service] = true
	if !slices.Contains(s.own, in.NextHop) {
		s.own = append(s.own, in.NextHop)
	}
	for _, target := range in.Sample.Path.RouteTargets {
		s.byTarget[target] = append(s.byTarget[target], in)
	}
}

// match adds another PE's instance if this PE has a part in it.
func (s *survey) match(checker *routecheck.Checker, in *bgpview.Instance) {
	if in.Sample.Own || checker.Kernel.IsLocal(in.NextHop) {
		return // a VTEP address that this PE shares cannot be probed from here
	}
	p := pair{instance: *in, advertised: in.Service}
	p.PE = in.NextHop
	switch {
	case in.Service.Encapsulation == bgpview.MPLS:
		p.EVI = s.deviceFor(checker, in)
		p.family = in.Sample.Family()
		p.rd = in.Sample.RD
	case s.local[in.Service] || checker.Kernel.Tunnel(evpn.VNI(in.Service.ID)) != nil:
		p.EVI = number(in.Service)
	default:
		p.EVI, p.instance.Service = s.otherVNIFor(checker, in)
	}
	if _, known := s.pairs[p.pairKey]; p.EVI != "" && !known {
		s.pairs[p.pairKey] = p
	}
}

// otherVNIFor finds this PE's EVI for a VNI that it does not have, and the VNI that its traffic is sent in.
// That is the other PE's if VNIs are downstream-assigned. Else the two disagree, and a route target tells.
func (s *survey) otherVNIFor(checker *routecheck.Checker, in *bgpview.Instance) (evi string, sent bgpview.Service) {
	if importer := importerOf(checker.Directory, in); !importer.IsZero() {
		faults := checker.Ingress(new(routecheck.DestinationOf(&in.Sample)))
		if !slices.ContainsFunc(faults, func(f finding.Fault) bool { return f.Code() == finding.LabelMismatch }) {
			return columnOf(importer), in.Service
		}
	}
	for _, target := range in.Sample.Path.RouteTargets {
		if own := s.alike(target, in); len(own) == 1 && !s.services[instanceKey{in.NextHop, own[0].Service}] {
			return number(own[0].Service), own[0].Service
		}
	}
	return "", bgpview.Service{}
}

func importerOf(d directory.Directory, in *bgpview.Instance) directory.EVI {
	if in.L3 {
		importer, _ := d.RoutedImporterOf(in.Service, in.NextHop)
		return importer
	}
	return d.BridgedImporter(in.Service, in.NextHop, in.Sample.MAC)
}

// columnOf names an EVI in the matrix: by its VNI, or else by its device.
func columnOf(evi directory.EVI) string {
	if evi.Tunnel != nil {
		return number(evi.Service)
	}
	return evi.Interface.Name
}

// alike returns this PE's instances of the same sort as in, with a route target.
func (s *survey) alike(target evpn.RouteTarget, in *bgpview.Instance) (found []*bgpview.Instance) {
	for _, own := range s.byTarget[target] {
		if own.L3 == in.L3 && own.Service.Encapsulation == in.Service.Encapsulation && own.Sample.Tag == in.Sample.Tag {
			found = append(found, own)
		}
	}
	return found
}

// deviceFor names the VRF or bridge that shares a route target with another
// PE's instance or, as a spoke does with its hub, has installed its route.
func (s *survey) deviceFor(checker *routecheck.Checker, in *bgpview.Instance) string {
	for _, target := range in.Sample.Path.RouteTargets {
		for _, own := range s.alike(target, in) {
			evi, ok := checker.OfService(own.Service)
			if !ok {
				continue
			}
			if vrf := checker.Kernel.Link(evi.Interface.VRF); vrf != nil && evi.Interface != evi.Bridge {
				return vrf.Name
			}
			return evi.Interface.Name
		}
	}
	if table, ok := vpnTable(checker, &in.Sample); ok && checker.Kernel.VRF(table) != nil {
		return checker.Kernel.VRF(table).Name
	}
	for _, target := range in.Sample.Path.RouteTargets {
		if len(s.alike(target, in)) > 0 {
			return target.String() // the label here leads nowhere
		}
	}
	return ""
}

// vpnTable returns the table in which a VPN route is installed with its label.
func vpnTable(checker *routecheck.Checker, r *bgpview.Route) (uint32, bool) {
	if r.Kind != bgpview.VPN {
		return 0, false
	}
	to := routecheck.DestinationOf(r)
	route, ok := checker.VPNRoute(&to)
	carries := func(hop netlinkfib.NextHop) bool { return checker.Carries(&hop, &to) }
	return route.Table, ok && slices.ContainsFunc(route.NextHops, carries)
}

func number(s bgpview.Service) string { return strconv.FormatUint(uint64(s.ID), 10) }
