package health

import (
	"cmp"
	"context"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// scanBatch is how many routes or entries are compared before the mirror is let go.
const scanBatch = 128

// A scan is one pass of an audit. Its FIB is set only within a batch.
type scan struct {
	*Checker
	*ledger
	validate.Validator
	promises promises
	imports  imports
	// kernelRoutes are all of the kernel's, in order.
	kernelRoutes []netlinkfib.Route
	segments     map[segmentKey]bool
}

func (c *Checker) scan(ctx context.Context, l *ledger) error {
	if c.auditing.Acquire(ctx, 1) != nil {
		return context.Cause(ctx)
	}
	defer c.auditing.Release(1)
	if blind := append(c.viewFaults(), c.mirrorFaults()...); len(blind) > 0 {
		for _, f := range blind {
			l.giveUp(f)
		}
		return nil
	}
	s := &scan{Checker: c, ledger: l, promises: newPromises(), imports: newImports(), segments: map[segmentKey]bool{}}
	s.RIB, s.kernelRoutes = c.view, c.mirror.Routes()
	s.eachRoute(ctx, s.learn)
	s.compareVNIs()
	s.eachRoute(ctx, s.compareRoute)
	s.compareKernel(ctx)
	if s.Routes == 0 {
		s.add(worded(validate.NotInRIB, explain.BGP, "lsp-ping doctor", "nothing to audit: the view has no route of an EVI that this PE has"))
	} else if !s.promises.fromOthers {
		s.Notes = append(s.Notes, "the view has no route of another PE; the routing daemon sends them only to a route-reflector-client")
	}
	return context.Cause(ctx)
}

func (c *Checker) mirrorFaults() []explain.Finding {
	if stats := c.mirror.Stats(); !stats.Stale && !stats.Incomplete {
		return nil
	}
	return []explain.Finding{worded(validate.FIBStale, explain.Local, "lsp-ping doctor", "the agent's copy of the kernel's tables is out of date or incomplete; try again")}
}

func (s *scan) eachRoute(ctx context.Context, visit func(*bgpview.Route)) {
	page := make([]bgpview.Route, 0, scanBatch)
	for next, more := bgpview.Cursor(0), true; more && ctx.Err() == nil; more = next != 0 {
		page, next = s.view.Page(next, page)
		inBatches(ctx, s, page, visit)
	}
}

func inBatches[T any](ctx context.Context, s *scan, items []T, visit func(*T)) {
	for batch := range slices.Chunk(items, scanBatch) {
		if ctx.Err() != nil {
			return
		}
		s.withKernel(func(state *netlinkfib.State) {
			s.FIB = state
			for i := range batch {
				visit(&batch[i])
			}
			s.FIB = nil
		})
	}
}

func (s *scan) learn(r *bgpview.Route) {
	if r.Kind <= bgpview.VPN {
		s.promises.add(r)
		s.imports.learn(&s.Validator, r)
	}
}

// compareVNIs finds the VNIs that differ between PEs under one route target.
func (s *scan) compareVNIs() {
	for _, p := range s.survey().pairs {
		if f, differs := p.mismatch(); differs {
			s.add(f)
			s.promises.mismatched[instanceKey{p.PE, p.instance.Service}] = true
		}
	}
}

func (s *scan) compareRoute(r *bgpview.Route) {
	var found []validate.Finding
	switch {
	case r.Kind == bgpview.Unicast || r.Kind == bgpview.EthernetSegment || r.Kind == bgpview.Labeled && !r.Own:
		return
	case r.Own:
		found = s.Egress(r)
		if len(found) > 0 && found[0].Code == validate.Blackhole && s.isAggregate(r) {
			found = nil
		}
	default:
		to, imported := s.destination(r)
		if !imported {
			s.Skipped++
			return
		}
		if found = s.Ingress(&to); len(found) == 0 {
			s.compareSegment(r, to.Bridged)
		}
	}
	if s.Routes++; len(found) == 0 || s.superseded(r) {
		return
	}
	for _, f := range found {
		s.add(explain.Finding{Code: f.Code, Where: explain.Local, Message: f.Message, Next: f.Next})
	}
}

// destination keeps of another PE's route what this PE imports.
func (s *scan) destination(r *bgpview.Route) (to validate.Destination, imported bool) {
	to = validate.DestinationOf(r)
	to.Strict = true
	if s.tunnelOf(to.Bridged) == nil {
		to.Bridged = bgpview.Service{}
	}
	if !s.imports.has(s.FIB, r, to.Routed) || r.Kind == bgpview.MACIP && (!r.IP.IsValid() || r.IP.IsLinkLocalUnicast()) {
		to.Routed = bgpview.Service{}
	}
	return to, (!to.Bridged.IsZero() || !to.Routed.IsZero()) && !s.FIB.IsLocal(r.Path.NextHop)
}

func (s *scan) tunnelOf(service bgpview.Service) *netlinkfib.Tunnel {
	if service.Encapsulation != bgpview.VXLAN {
		return nil
	}
	return s.FIB.Tunnel(evpn.VNI(service.ID))
}

// isAggregate reports whether more specific routes lie within r's prefix in its
// table. A discard route is the usual anchor of such a prefix.
func (s *scan) isAggregate(r *bgpview.Route) bool {
	table, ok := tableOf(s.FIB, r.Service())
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
