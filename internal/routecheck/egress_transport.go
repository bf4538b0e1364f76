package routecheck

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// LabelEnds checks that the LSP of a transport FEC or pseudowire, which this router has bound to
// a label, ends here. In is the link on which the packet is left without labels, or nil.
func (c *Checker) LabelEnds(f *fec.FEC, label evpn.Label, in *netlinkfib.Link) bool {
	if label < evpn.MinUnreservedLabel {
		return c.TakesUnlabelled(f, in, namesRouter(f))
	}
	service := bgpview.LabelService(label)
	route, ok := c.Kernel.LabelRoute(label)
	if !ok {
		return c.Fail(finding.LabelNotInstalled(f, service))
	}
	switch action := forward.ActionOf(c.Kernel, &route); {
	case !route.Alive():
		return c.Fail(forward.DeadLabel(c.Kernel, &route))
	case action == forward.Switch && !f.Type.IsPseudowire():
		return c.Fail(finding.LabelSwitchedOn(service, f))
	case action == forward.PopLocal && f.Prefix.IsValid():
		return c.TakesUnlabelled(f, in, namesRouter(f))
	}
	c.Found.Device = c.Kernel.Link(route.NextHops[0].Link)
	return true
}

// namesRouter reports whether f stands for one router. An LSP to it that ends
// a hop early still carries IP, but none of the services on top of it.
func namesRouter(f *fec.FEC) bool {
	return f.IP.IsValid() || f.Prefix.IsSingleIP() && KindOf(f.Type) != bgpview.Labeled
}

// TakesUnlabelled checks that the traffic of f is taken care of once its labels are gone.
// With attachedOnly, the address must be this router's or on one of its links.
func (c *Checker) TakesUnlabelled(f *fec.FEC, in *netlinkfib.Link, attachedOnly bool) bool {
	destination := addressesOf(f)
	if f.IP.IsValid() {
		destination = forward.HostPrefix(f.IP)
	}
	if !destination.IsValid() {
		return true
	}
	packet := forward.Packet{At: forward.InTable(netlinkfib.TableMain), Destination: destination}
	if in != nil {
		packet.At = forward.AtRouter(in)
	}
	walk := c.walk(&packet)
	for i := range walk.Ends {
		if !c.endsHere(&walk.Ends[i], destination, f.Wild.Has(fec.FieldPrefixLen), attachedOnly) {
			return false
		}
	}
	return true
}

func (c *Checker) endsHere(end *forward.End, destination netip.Prefix, anyLength, attachedOnly bool) bool {
	route := &end.Route
	table := c.table(netlinkfib.TableMain)
	switch {
	case end.NoRoute, route.Prefix.IsValid() && route.Prefix != destination && !anyLength:
		return c.Fail(finding.RouteNeitherOwnNorKnown(destination, table))
	case end.Hop != nil && end.Hop.Gateway.IsValid() && (attachedOnly || len(end.Hop.Labels) > 0):
		return c.Fail(finding.RouteLiesFurtherOn(destination, table, end.Hop.Gateway))
	case end.Outcome == forward.Dropped:
		return c.Fail(end.Fault)
	}
	c.Found.Prefix = route.Prefix
	c.Found.Device = end.Exit
	if end.Exit == nil && len(route.NextHops) > 0 {
		c.Found.Device = c.Kernel.Link(route.NextHops[0].Link)
	}
	return true
}
