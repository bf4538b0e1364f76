package flow

import (
	"context"
	"errors"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// An origin is where one direction begins.
type origin struct {
	pe      netip.Addr
	arrival hop.Arrival
	// nextHop is whom the sender resolves, if it is on a port.
	nextHop netip.Addr
	// before stands for what lies ahead of pe. If pe is zero, it is all that there is to say.
	before []hop.Passage
}

// originOf finds where the packets of a party come in. If it is not on the port
// of a PE that can be asked, that is where the packets to it go out.
func (t *trace) originOf(ctx context.Context, from, to party, flow packet.Flow) (origin, error) {
	start, err := t.depart(ctx, from, to)
	if !errors.Is(err, errUnasked) {
		return start, err
	}
	toward, err := t.wayTo(ctx, from, to, flow.Reverse())
	if err != nil {
		return origin{}, err
	}
	if start, ok := mirrored(toward); ok && (!from.isLocated() || len(start.before) > 0) {
		return start, nil
	}
	if from.isLocated() {
		return origin{before: []hop.Passage{t.unasked(from.PE, errUnasked)}}, nil
	}
	return unsent(t.roster.Self().PE, hop.Drop(finding.FlowHostUnknown(from.Address))), nil
}

// wayTo predicts the way to a party from the other one.
func (t *trace) wayTo(ctx context.Context, target, sender party, flow packet.Flow) ([]hop.Passage, error) {
	if start, err := t.depart(ctx, sender, target); err == nil && start.pe.IsValid() {
		return t.predict(ctx, start, flow, target), nil
	}
	return t.seek(ctx, sender, flow)
}

// depart asks a party's PE how the party sends. The error is errUnasked if there is no PE to ask.
func (t *trace) depart(ctx context.Context, from, to party) (origin, error) {
	if !from.isLocated() {
		return origin{}, errUnasked
	}
	if from.Port == "" {
		// Only its route is known. A call finds out why its PE said nothing.
		task := hop.Task{Packet: t.opening, Arrival: hop.Arrival{VNI: from.VNI}}
		_, _ = t.call(ctx, from.PE, hop.Call{Predict: &task})
		return origin{}, errUnasked
	}
	reply, err := t.call(ctx, from.PE, hop.Call{Depart: &hop.Pair{From: from.Host, To: to.Host}})
	if err != nil {
		return origin{}, err
	}
	departure := reply.Departure
	if departure.Cause != nil {
		start := unsent(from.PE, hop.End{Outcome: forward.Dropped, Device: from.Port, Cause: departure.Cause})
		start.arrival = departure.Arrival
		return start, nil
	}
	return origin{pe: from.PE, arrival: departure.Arrival, nextHop: departure.NextHop}, nil
}

// unsent is the origin of a packet that cannot be sent.
func unsent(pe netip.Addr, end hop.End) origin {
	return origin{before: []hop.Passage{{PE: pe, Predicted: true, Steps: []hop.Step{}, End: end}}}
}

// seek predicts the way of a flow from a routing table: that of a party, or
// else that of the request on this PE.
func (t *trace) seek(ctx context.Context, from party, flow packet.Flow) ([]hop.Passage, error) {
	start := origin{pe: t.roster.Self().PE, arrival: hop.Arrival{EVI: t.request.EVI}}
	if from.Port != "" {
		start = origin{pe: from.PE, arrival: hop.Arrival{EVI: from.evi()}}
	}
	sought := t.opening
	sought.Flow = flow
	_, err := t.call(ctx, start.pe, hop.Call{Predict: &hop.Task{Packet: sought, Arrival: start.arrival}})
	if _, refused := errors.AsType[*CallError](err); refused {
		return nil, err
	}
	return t.predict(ctx, start, flow, party{}), nil
}

// mirrored returns the origin of the answer to a packet: the last place where
// that was followed, with the frame turned round.
func mirrored(passages []hop.Passage) (origin, bool) {
	var beyond []hop.Passage
	for _, passage := range slices.Backward(passages) {
		if passage.End.Outcome == forward.Unknown && len(passage.Steps) == 0 {
			beyond = append(beyond, passage)
			continue
		}
		arrival, ok := passage.End.Mirrored()
		return origin{pe: passage.PE, arrival: arrival, before: beyond}, ok
	}
	return origin{}, false
}

// unasked stands for a PE whose part is not known. One that is down fails the flow.
func (t *trace) unasked(pe netip.Addr, err error) hop.Passage {
	passage := hop.Passage{PE: pe, Predicted: true, Steps: []hop.Step{}, End: hop.End{Outcome: forward.Unknown}}
	why, failed := t.failure(pe)
	switch {
	case why.Code == finding.MemberUnreachable:
		passage.End = hop.End{Outcome: forward.Dropped, Cause: &why}
	case failed:
		passage.NotChecked = []string{finding.FlowNotAsked(pe, why.Message).String()}
	default:
		passage.NotChecked = []string{finding.FlowNotAsked(pe, err.Error()).String()}
	}
	return passage
}
