package health

import (
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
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

func (p *pair) mismatch() (explain.Finding, bool) {
	if p.advertised == p.instance.Service {
		return explain.Finding{}, false
	}
	return worded(validate.LabelMismatch, explain.BGP, "lsp-ping show evis",
		"%s has %s under the route target of %s here", p.PE, p.advertised, p.instance.Service), true
}

// A survey is what the view says of the fabric at one moment.
type survey struct {
	pairs map[pairKey]pair
	// own are this PE's next hops, and present those of the others.
	own     []netip.Addr
	present map[netip.Addr]bool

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
	}
	instances := c.view.Instances()
	for i := range instances {
		s.index(&instances[i])
	}
	v := new(validate.Validator)
	for i := range instances {
		if in := &instances[i]; !in.Sample.Own {
			c.withKernel(func(state *netlinkfib.State) {
				v.FIB = state
				s.match(v, in)
			})
		}
	}
	return s
}

func (s *survey) index(in *bgpview.Instance) {
	if !in.Sample.Own {
		s.present[in.NextHop], s.services[instanceKey{in.NextHop, in.Service}] = true, true
		return
	}
	if s.local[in.Service] = true; !slices.Contains(s.own, in.NextHop) {
		s.own = append(s.own, in.NextHop)
	}
	for _, target := range in.Sample.Path.RouteTargets {
		s.byTarget[target] = append(s.byTarget[target], in)
	}
}

// match adds another PE's instance if this PE has a part in it.
func (s *survey) match(v *validate.Validator, in *bgpview.Instance) {
	if v.FIB.IsLocal(in.NextHop) {
		return // a VTEP address that this PE shares cannot be probed from here
	}
	p := pair{instance: *in, advertised: in.Service}
	p.PE = in.NextHop
	if in.Service.Encapsulation == bgpview.MPLS {
		p.EVI, p.family, p.rd = s.deviceFor(v, in), in.Sample.Family(), in.Sample.RD
	} else if p.instance.Service = s.vniFor(v.FIB, in); !p.instance.Service.IsZero() {
		p.EVI = number(p.instance.Service)
	}
	if _, known := s.pairs[p.pairKey]; p.EVI != "" && !known {
		s.pairs[p.pairKey] = p
	}
}

// vniFor returns this PE's VNI for another's instance: the same, or else the
// one that a route target names alone and that the other PE lacks.
func (s *survey) vniFor(state *netlinkfib.State, in *bgpview.Instance) bgpview.Service {
	if s.local[in.Service] || state.Tunnel(evpn.VNI(in.Service.ID)) != nil {
		return in.Service
	}
	for _, target := range in.Sample.Path.RouteTargets {
		if own := s.alike(target, in); len(own) == 1 && !s.services[instanceKey{in.NextHop, own[0].Service}] {
			return own[0].Service
		}
	}
	return bgpview.Service{}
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
func (s *survey) deviceFor(v *validate.Validator, in *bgpview.Instance) string {
	for _, target := range in.Sample.Path.RouteTargets {
		for _, own := range s.alike(target, in) {
			if link := labelDevice(v.FIB, own.Service); link != nil {
				return link.Name
			}
		}
	}
	if table, ok := vpnTable(v, &in.Sample); ok && v.FIB.VRF(table) != nil {
		return v.FIB.VRF(table).Name
	}
	for _, target := range in.Sample.Path.RouteTargets {
		if len(s.alike(target, in)) > 0 {
			return target.String() // the label here leads nowhere
		}
	}
	return ""
}

// labelDevice returns the VRF that one of this PE's labels leads to, or else its link.
func labelDevice(state *netlinkfib.State, label bgpview.Service) *netlinkfib.Link {
	route, ok := state.LabelRoute(evpn.Label(label.ID))
	if !ok || len(route.NextHops) == 0 {
		return nil
	}
	link := state.Link(route.NextHops[0].Link)
	if link != nil && link.VRF != 0 && link.Kind != netlinkfib.KindBridge {
		return state.Link(link.VRF)
	}
	return link
}

// vpnTable returns the table in which a VPN route is installed with its label.
func vpnTable(v *validate.Validator, r *bgpview.Route) (uint32, bool) {
	if r.Kind != bgpview.VPN {
		return 0, false
	}
	to := validate.DestinationOf(r)
	route, ok := v.VPNRoute(&to)
	return route.Table, ok && slices.ContainsFunc(route.NextHops, func(hop netlinkfib.NextHop) bool {
		return v.HopReaches(&hop, to.PE) && hop.Labels[len(hop.Labels)-1] == evpn.Label(to.Routed.ID)
	})
}

func number(s bgpview.Service) string { return strconv.FormatUint(uint64(s.ID), 10) }
