package health

import (
	"iter"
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

// matches are the pairs of one moment. A large fabric has many, so they only point into the view's instances.
type matches struct {
	instances iter.Seq[bgpview.Instance]
	list      []match
}

// A match is what makes a pair of the instance at a position.
type match struct {
	position int
	evi      string
	sent     bgpview.Service
}

func (m match) pairOf(in *bgpview.Instance) pair {
	p := pair{instance: *in, advertised: in.Service}
	p.instance.Service = m.sent
	p.Place = Place{PE: in.NextHop, EVI: m.evi}
	if in.Service.Encapsulation == bgpview.MPLS {
		p.family = in.Sample.Family()
		p.rd = in.Sample.RD
	}
	return p
}

func (m matches) pairs(yield func(pair) bool) {
	rest, position := m.list, 0
	if len(rest) == 0 {
		return
	}
	for in := range m.instances {
		if rest[0].position == position {
			if !yield(rest[0].pairOf(&in)) || len(rest) == 1 {
				return
			}
			rest = rest[1:]
		}
		position++
	}
}

// A survey is what the view says of the fabric at one moment.
type survey struct {
	matches
	paired map[pairKey]bool
	// own are this PE's next hops, and present those of the others.
	own     []netip.Addr
	present map[netip.Addr]bool
	// routers has the RDs that name another router.
	routers map[evpn.RD]bool

	services map[netip.Addr]map[bgpview.Service]bool
	local    map[bgpview.Service]bool
	byTarget map[evpn.RouteTarget][]*bgpview.Instance
}

type instanceKey struct {
	pe      netip.Addr
	service bgpview.Service
}

func (c *Checker) survey() *survey {
	s := &survey{
		matches: matches{instances: c.view.AllInstances()}, paired: map[pairKey]bool{},
		present: map[netip.Addr]bool{}, routers: map[evpn.RD]bool{}, services: map[netip.Addr]map[bgpview.Service]bool{},
		local: map[bgpview.Service]bool{}, byTarget: map[evpn.RouteTarget][]*bgpview.Instance{},
	}
	for in := range s.instances {
		s.index(in)
	}
	var checker routecheck.Checker
	var batch []bgpview.Instance
	position := 0
	matchBatch := func(d directory.Directory) {
		checker.Directory = d
		for i := range batch {
			s.match(&checker, &batch[i], position)
			position++
		}
		batch = batch[:0]
	}
	for in := range s.instances {
		batch = append(batch, in)
		if len(batch) == scanBatch {
			c.directory.Read(matchBatch)
		}
	}
	c.directory.Read(matchBatch)
	return s
}

func (s *survey) index(in bgpview.Instance) {
	if !in.Sample.Own {
		if !s.present[in.NextHop] {
			s.present[in.NextHop] = true
			s.services[in.NextHop] = map[bgpview.Service]bool{}
		}
		s.services[in.NextHop][in.Service] = true
		if directory.RouterOf(in.Sample.RD).IsValid() {
			s.routers[in.Sample.RD] = true
		}
		return
	}
	s.local[in.Service] = true
	if !slices.Contains(s.own, in.NextHop) {
		s.own = append(s.own, in.NextHop)
	}
	for _, target := range in.Sample.Path.RouteTargets {
		s.byTarget[target] = append(s.byTarget[target], new(in))
	}
}

// match adds another PE's instance if this PE has a part in it.
func (s *survey) match(checker *routecheck.Checker, in *bgpview.Instance, position int) {
	if in.Sample.Own || checker.Kernel.IsLocal(in.NextHop) {
		return // a VTEP address that this PE shares cannot be probed from here
	}
	m := match{position: position, sent: in.Service}
	switch {
	case in.Service.Encapsulation == bgpview.MPLS:
		m.evi = s.deviceFor(checker, in)
	case s.local[in.Service] || checker.Kernel.Tunnel(evpn.VNI(in.Service.ID)) != nil:
		m.evi = number(in.Service)
	default:
		m.evi, m.sent = s.otherVNIFor(checker, in)
	}
	if key := m.pairOf(in).pairKey; m.evi != "" && !s.paired[key] {
		s.paired[key] = true
		s.list = append(s.list, m)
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
		if own := s.alike(target, in); len(own) == 1 && !s.services[in.NextHop][own[0].Service] {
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
