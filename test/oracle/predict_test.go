package oracle_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A prediction is a walk, in the terms of a fate.
type prediction struct {
	// certain are the places that a copy gets to. Whether it gets to one of perhaps depends on an ECMP hash.
	certain, perhaps fate
	routerMAC        evpn.MAC
	undecided        bool
	account          string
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
		p.add(walk, &walk.Ends[i], sent)
	}
	return p
}

// anywhere stands for a tunnel's packet that the PE routes on without opening it.
const anywhere = "to " + ownVTEP + ":"

func (p *prediction) add(walk *forward.Walk, end *forward.End, sent *packet) {
	var place string
	switch end.Outcome {
	case forward.Delivered:
		place = outOf(end.Link.Name, end.Tag, end.MAC)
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
	case isHashedPastDrop(walk, end):
		p.perhaps = append(p.perhaps, place)
	default:
		p.certain = append(p.certain, place)
	}
}

// isHashedPastDrop reports whether another next hop of one of the end's routes loses the packet.
func isHashedPastDrop(walk *forward.Walk, end *forward.End) bool {
	for _, step := range walk.Path(end) {
		if step.Stage != forward.StageRoute && step.Stage != forward.StageUnderlay {
			continue
		}
		for i := range walk.Ends {
			other := &walk.Ends[i]
			isSibling := func(s forward.Step) bool { return s.Parent == step.Parent && s.Stage == step.Stage && s != step }
			if other.Outcome != end.Outcome && slices.ContainsFunc(walk.Path(other), isSibling) {
				return true
			}
		}
	}
	return false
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
	if slices.Contains(p.certain, answered) {
		// The walk follows a request only to whoever answers it.
		got = slices.DeleteFunc(got, func(place string) bool { return place != answered })
		p.certain = fate{answered}
	}
	if p.undecided || slices.ContainsFunc(got, isUnexpected) || slices.ContainsFunc(p.certain, isMissing) {
		return fmt.Errorf("the kernel: %q\nthe walk: %q, perhaps %q%s", got, p.certain, p.perhaps, p.account)
	}
	return nil
}
