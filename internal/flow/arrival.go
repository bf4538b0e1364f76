package flow

import (
	"context"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// pathOf holds the end of a leg against where its target is.
func (t *trace) pathOf(ctx context.Context, l *leg, hops []hop.Passage, sender party) Path {
	path := Path{Flow: l.packet.Flow, Hops: hops}
	if len(hops) == 0 {
		return path
	}
	last := &hops[len(hops)-1]
	fault := t.judgeEnd(ctx, *last, l.target, sender)
	switch {
	case fault.Code() == finding.NotChecked:
		last.NotChecked = append(last.NotChecked, fault.String())
	case !fault.IsZero():
		last.End.Cause = hop.Drop(fault).Cause
	}
	return path
}

// judgeEnd says what is wrong or open about a passage that ends without a drop.
func (t *trace) judgeEnd(ctx context.Context, last hop.Passage, target, sender party) finding.Fault {
	end := last.End
	translated := end.Flow.Destination.Addr() != target.Address
	isHost := target.sharesTenant(sender) && !target.Gateway && !translated
	switch {
	case end.Cause != nil || end.Outcome == forward.Unknown && len(last.Steps) == 0:
		return finding.Fault{}
	case end.Outcome == forward.Local && isHost:
		return finding.FlowTakenByPE(target.Address)
	case end.Outcome == forward.Local:
		return finding.FlowOwnAnswer(last.PE)
	case target.lost || end.Outcome == forward.Resolving && end.To == target.Address && !target.isLocated():
		return finding.FlowHostUnknown(target.Address)
	case end.Outcome != forward.Delivered:
		return finding.FlowNoWayOn(last.PE)
	case t.isPortOf(ctx, last, target):
		return finding.Fault{}
	case isHost && target.Port != "":
		return finding.FlowWrongPort(end.Device, target.Address, target.Port, target.PE)
	}
	return finding.FlowBeyondPort(end.Device, last.PE, end.Flow.Destination.Addr())
}

// isPortOf reports whether a passage ends on the device by which a party is attached.
func (t *trace) isPortOf(ctx context.Context, last hop.Passage, target party) bool {
	there, hasIt := target.at(last.PE)
	if !hasIt || last.End.Device == there.Port {
		return hasIt
	}
	start, err := t.depart(ctx, there, party{})
	return err == nil && start.arrival.Port == last.End.Device
}

// withNeighbors asks the model whether each sender would learn the MAC that it
// sends to. A host that has been asked itself has learned the asker's.
func (t *trace) withNeighbors(ctx context.Context, out, back *leg, exchange Exchange) Exchange {
	exchange.Forward.Neighbor = t.resolution(ctx, out)
	if asked := exchange.Forward.Neighbor; asked == nil || asked.End.Outcome != forward.Delivered {
		exchange.Return.Neighbor = t.resolution(ctx, back)
	}
	return exchange
}

func (t *trace) resolution(ctx context.Context, l *leg) *Resolution {
	address := l.start.nextHop
	if !address.IsValid() {
		return nil
	}
	request := t.newLeg(l.start, l.packet, party{})
	request.solicits = address
	onLink := address == l.target.Address
	if onLink {
		request.target = l.target
	}
	last := Path{Hops: request.follow(ctx)}.end()
	end := last.End
	given := end.Exit.Ethernet.Destination
	switch {
	case end.Outcome == forward.Answered && onLink && !l.target.Gateway && given != l.target.MAC:
		end = hop.Drop(finding.FlowAnsweredWrongly(address, given, l.target.MAC))
	case end.Outcome == forward.Delivered && !onLink:
		end = hop.End{Outcome: forward.Unknown} // One copy of a flood says nothing of a gateway elsewhere.
	}
	return &Resolution{Address: address, PE: last.PE, End: end}
}
