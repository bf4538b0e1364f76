package oracle_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A prediction is a walk, in the terms of a fate.
type prediction struct {
	// certain are the places that a copy gets to. Whether it gets to one of perhaps depends on an ECMP hash.
	certain, perhaps fate
	routerMAC        evpn.MAC
	// forRouter tells that it is a request for an address of the router.
	forRouter bool
	undecided bool
	account   string
}

func predict(state *netlinkfib.State, sent *packet) (p prediction) {
	var walker forward.Walker
	tap := state.LinkByName(sent.tap)
	if sent.router != "" {
		p.routerMAC = sent.DestinationMAC
	}
	inner := sent.Packet
	inner.At = forward.OnLink(tap)
	if sent.vni != 0 {
		outer := walker.Walk(state, &forward.Packet{
			At: forward.OnLink(tap), SourceMAC: spineMAC, DestinationMAC: tap.MAC,
			Source: forward.HostPrefix(sent.vtep), Destination: forward.HostPrefix(netip.MustParseAddr(ownVTEP)),
			Protocol: forward.ProtocolUDP, SourcePort: sourcePort, DestinationPort: vxlanPort,
		})
		if outer.Ends[0].Outcome != forward.Local {
			p.describe(outer)
			p.perhaps = fate{anywhere}
			return p
		}
		inner.At = forward.InVNI(sent.vni)
	}
	walk := walker.Walk(state, &inner)
	p.describe(walk)
	p.undecided = len(walk.Undecided) > 0
	for i := range walk.Ends {
		p.add(state, walk, &walk.Ends[i], sent)
	}
	return p
}

// anywhere stands for a tunnel's packet that the PE routes on without opening it.
const anywhere = "to " + ownVTEP + ":"

func (p *prediction) add(state *netlinkfib.State, walk *forward.Walk, end *forward.End, sent *packet) {
	if path := walk.Path(end); sent.Solicits && len(path) > 0 && path[len(path)-1].Stage == forward.StageSVI {
		p.forRouter = true
	}
	if sent.Solicits && end.Fault.Code() == finding.EVIDown && end.Link.Kind == netlinkfib.KindBridge && end.Link.Up {
		// The walk counts no answer that the bridge drops on its way down. The sniffer sees it before that.
		p.forRouter = true
		p.perhaps = append(p.perhaps, answered)
	}
	var place string
	switch end.Outcome {
	case forward.Delivered:
		if slices.Contains(taps, end.Link.Name) { // no host is behind a veth whose other end is in no bridge
			place = outOf(end.Link.Name, end.Tag, end.MAC)
		}
	case forward.Tunnelled:
		place = tunnelled(end.Remote.VTEP, end.Remote.Port, end.Remote.RemoteVNI, end.Tag, end.MAC)
	case forward.Answered:
		place = answered
	case forward.Local:
		place = local
	case forward.Unknown:
		p.undecided = true
	}
	switch {
	case place == "", place == local && sent.Solicits:
	case end.Outcome == forward.Tunnelled && dependsOnUplink(state, walk, end):
		p.perhaps = append(p.perhaps, place)
	default:
		p.certain = append(p.certain, place)
	}
}

// dependsOnUplink reports whether only some next hops towards an end's VTEP take the packet for certain.
func dependsOnUplink(state *netlinkfib.State, walk *forward.Walk, end *forward.End) bool {
	last := walk.Steps[end.Step]
	route, _ := state.Route(last.Table, last.Prefix)
	return slices.ContainsFunc(route.NextHops, func(hop netlinkfib.NextHop) bool {
		neighbor, _ := state.Neighbor(hop.Link, hop.Gateway)
		takesIt := func(other forward.End) bool {
			return other.Outcome == forward.Tunnelled && other.Remote == end.Remote && other.Link.Index == hop.Link
		}
		return !hop.Dead && (!neighbor.State.Valid() || !slices.ContainsFunc(walk.Ends, takesIt))
	})
}

func (p *prediction) describe(walk *forward.Walk) {
	for i := range walk.Ends {
		end := &walk.Ends[i]
		p.account += fmt.Sprintf("\n  %s %v: %v", end.Outcome, end.Fault, walk.Path(end))
	}
}

// isSpare reports whether a place is that of a further copy of a frame for the router. A bridge
// without an entry for a gateway's MAC floods such copies, which no host takes. The walk leaves them out.
func (p *prediction) isSpare(place string) bool {
	return !p.routerMAC.IsZero() && strings.HasSuffix(place, p.routerMAC.String())
}

// check compares the kernel's doing with the prediction. All the fields of these packets are known.
func (p *prediction) check(got fate) error {
	isUnexpected := func(place string) bool {
		fits := func(expected string) bool { return strings.HasPrefix(place, expected) }
		return !p.isSpare(place) && !slices.Contains(p.certain, place) && !slices.ContainsFunc(p.perhaps, fits)
	}
	isMissing := func(place string) bool { return !slices.Contains(got, place) }
	if p.forRouter || slices.Contains(p.certain, answered) {
		// The walk follows a request only to whoever should answer it.
		isCopy := func(place string) bool { return place != answered }
		got = slices.DeleteFunc(got, isCopy)
		p.certain = slices.DeleteFunc(p.certain, isCopy)
	}
	if p.undecided || slices.ContainsFunc(got, isUnexpected) || slices.ContainsFunc(p.certain, isMissing) {
		return fmt.Errorf("the kernel: %q\nthe walk: %q, perhaps %q%s", got, p.certain, p.perhaps, p.account)
	}
	return nil
}
