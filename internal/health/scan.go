package health

import (
	"cmp"
	"context"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// scanBatch is how many routes or entries are compared before the mirror is let go.
const scanBatch = 128

// A scan is one pass of an audit. Its Directory is valid only within a batch.
type scan struct {
	routecheck.Checker
	*tallySheet
	parent   *Checker
	promises promises
	imports  imports
	// kernelRoutes are all of the kernel's, in order.
	kernelRoutes []netlinkfib.Route
	segments     map[segmentKey]bool
}

func (c *Checker) scan(ctx context.Context, sheet *tallySheet) error {
	if c.auditing.Acquire(ctx, 1) != nil {
		return context.Cause(ctx)
	}
	defer c.auditing.Release(1)
	if fault := c.trust().Fault(); !fault.IsZero() {
		sheet.giveUp(fault)
	}
	if stats := c.mirror.Stats(); stats.Stale || stats.Incomplete {
		sheet.giveUp(finding.AuditBlind())
	}
	if sheet.blind {
		return nil
	}
	s := &scan{
		parent: c, tallySheet: sheet, promises: newPromises(), imports: newImports(),
		kernelRoutes: c.mirror.Routes(), segments: map[segmentKey]bool{},
	}
	s.eachRoute(ctx, s.learn)
	s.compareInstances(ctx)
	s.auditEVIs(ctx)
	s.eachRoute(ctx, s.compareRoute)
	s.compareKernel(ctx)
	if s.Routes == 0 && len(s.seen) == 0 {
		s.add(finding.AuditHasNoRoute().At(finding.BGP))
	} else if !s.promises.fromOthers && len(s.seen) == 0 {
		s.Notes = append(s.Notes,
			"the view has no route of another PE; the routing daemon sends them only to a route-reflector-client")
	}
	return context.Cause(ctx)
}

func (s *scan) addLocal(faults ...finding.Fault) {
	for _, fault := range faults {
		s.add(fault.At(finding.Local))
	}
}

func (s *scan) eachRoute(ctx context.Context, visit func(*bgpview.Route)) {
	page := make([]bgpview.Route, 0, scanBatch)
	for next, more := bgpview.Cursor(0), true; more && ctx.Err() == nil; more = next != 0 {
		page, next = s.parent.view.Page(next, page)
		inBatches(ctx, s, page, visit)
	}
}

func inBatches[T any](ctx context.Context, s *scan, items []T, visit func(*T)) {
	for batch := range slices.Chunk(items, scanBatch) {
		if ctx.Err() != nil {
			return
		}
		s.parent.directory.Read(func(d directory.Directory) {
			s.Directory = d
			for i := range batch {
				visit(&batch[i])
			}
		})
	}
}

func (s *scan) learn(r *bgpview.Route) {
	if r.Kind <= bgpview.VPN {
		s.promises.add(r)
		s.imports.learn(&s.Checker, r)
	}
}

func (s *scan) compareRoute(r *bgpview.Route) {
	var found []finding.Fault
	switch {
	case r.Kind == bgpview.Unicast || r.Kind == bgpview.EthernetSegment || r.Kind == bgpview.Labeled && !r.Own:
		return
	case r.Own:
		found = s.Egress(r)
		if len(found) > 0 && found[0].Code() == finding.Blackhole && s.isAggregate(r) {
			found = nil
		}
	default:
		to, imported := s.destination(r)
		if !imported {
			s.Skipped++
			return
		}
		found = s.Ingress(&to)
		if len(found) == 0 {
			s.compareSegment(r, to.Bridged)
		}
	}
	s.Routes++
	if len(found) > 0 && !s.parent.superseded(r) {
		s.addLocal(found...)
	}
}

// destination keeps of another PE's route what this PE imports.
func (s *scan) destination(r *bgpview.Route) (to routecheck.Destination, imported bool) {
	to = routecheck.DestinationOf(r)
	to.Strict = true
	if isOverSRv6(r) {
		return to, s.imports.has(s.Directory, r, to.Routed)
	}
	if s.promises.ignored[instanceKey{to.PE, to.Bridged}] || s.promises.ignored[instanceKey{to.PE, to.Routed}] {
		return to, false
	}
	if s.BridgedImporter(to.Bridged, to.PE, r.MAC).IsZero() && s.tunnelOf(to.Bridged) == nil {
		to.Bridged = bgpview.Service{}
	}
	if !s.imports.has(s.Directory, r, to.Routed) || r.Kind == bgpview.MACIP && (!r.IP.IsValid() || r.IP.IsLinkLocalUnicast()) {
		to.Routed = bgpview.Service{}
	}
	return to, (!to.Bridged.IsZero() || !to.Routed.IsZero()) && !s.Kernel.IsLocal(r.Path.NextHop)
}

func (s *scan) tunnelOf(service bgpview.Service) *netlinkfib.Tunnel {
	if service.Encapsulation != bgpview.VXLAN {
		return nil
	}
	return s.Kernel.Tunnel(evpn.VNI(service.ID))
}

// isAggregate reports whether more specific routes lie within r's prefix in its
// table. A discard route is the usual anchor of such a prefix.
func (s *scan) isAggregate(r *bgpview.Route) bool {
	evi, ok := s.OfService(r.Service())
	table := evi.Table()
	if !ok || !r.Prefix.IsValid() {
		return false
	}
	at, _ := slices.BinarySearchFunc(s.kernelRoutes, r.Prefix, func(route netlinkfib.Route, prefix netip.Prefix) int {
		return cmp.Or(cmp.Compare(route.Table, table), route.Prefix.Compare(prefix))
	})
	for _, route := range s.kernelRoutes[at:] {
		if route.Table != table || !r.Prefix.Contains(route.Prefix.Addr()) {
			break
		}
		if route.Prefix.Bits() > r.Prefix.Bits() && route.Type == netlinkfib.RouteUnicast {
			return true
		}
	}
	return false
}
