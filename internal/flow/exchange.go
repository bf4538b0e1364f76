package flow

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"sync"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// Source ports are taken from Linux's own range.
const (
	firstPort = 32768
	lastPort  = 60999
	// maxPorts is how many are tried if tenants have them in use.
	maxPorts = 3
)

var errNoState = errors.New("the packet that is answered was not traced there, and a firewall would miss it")

// exchange follows one packet and its answer.
func (t *trace) exchange(ctx context.Context, start origin) Exchange {
	if t.request.Live {
		return t.watchExchange(ctx, start)
	}
	var out *leg
	var hops []hop.Passage
	for tried := 1; ; tried++ {
		out = t.newLeg(start, t.newOpening(), t.destination)
		hops = out.run(ctx)
		if !out.foundPortInUse() || t.opening.Flow.Source.Port() != 0 || tried == maxPorts {
			break
		}
		out.disarm(ctx)
	}
	there := t.pathOf(ctx, out, hops, t.source)
	back := t.answerTo(ctx, out, there)
	defer disarmAll(ctx, out, back)
	if there.end().End.Cause != nil {
		hops = back.follow(ctx) // No answer would be sent, so it is only predicted.
	} else {
		back.skipPredicted(out, there)
		hops = back.run(ctx)
	}
	return t.withNeighbors(ctx, out, back, Exchange{Forward: there, Return: t.pathOf(ctx, back, hops, t.destination)})
}

// watchExchange waits for both directions at once, since the answer follows at once.
func (t *trace) watchExchange(ctx context.Context, start origin) Exchange {
	out := t.newLeg(start, t.opening, t.destination)
	back := t.answerTo(ctx, out, Path{Hops: t.predict(ctx, start, t.opening.Flow, t.destination)})
	defer disarmAll(ctx, out, back)

	waiting, stopWaiting := context.WithCancel(ctx)
	defer stopWaiting()
	var hops []hop.Passage
	var answer sync.WaitGroup
	answer.Go(func() { hops = back.run(waiting) })
	there := t.pathOf(ctx, out, out.run(ctx), t.source)
	failed := there.end().End.Cause != nil
	if failed {
		stopWaiting()
	}
	answer.Wait()
	if failed {
		hops = t.newLeg(back.start, back.packet, back.target).follow(ctx)
	}
	home := t.pathOf(ctx, back, hops, t.destination)
	if cause := home.end().End.Cause; cause != nil && cause.Code == finding.NoTraffic && home.Flow.Protocol == packet.UDP {
		last := &home.Hops[len(home.Hops)-1]
		last.End = hop.End{Outcome: forward.Unknown}
		last.NotChecked = append(last.NotChecked, finding.FlowNoAnswer(home.Flow.String()).String())
	}
	return t.withNeighbors(ctx, out, back, Exchange{Forward: there, Return: home})
}

func (t *trace) newOpening() packet.Packet {
	opening := t.opening
	opening.Sequence = rand.Uint32()
	flow := &opening.Flow
	if flow.Source.Port() == 0 {
		flow.Source = netip.AddrPortFrom(flow.Source.Addr(), firstPort+rand.N[uint16](lastPort-firstPort+1))
	}
	if flow.Protocol == packet.ICMP {
		flow.Destination = netip.AddrPortFrom(flow.Destination.Addr(), flow.Source.Port())
	}
	return opening
}

// answerTo prepares the other direction. The answer comes from where the
// packet was delivered, with the addresses that it had there.
func (t *trace) answerTo(ctx context.Context, out *leg, there Path) *leg {
	answer := out.packet
	answer.Answer = true
	answer.Flow = out.packet.Flow.Reverse()
	end := there.end()
	translated := end.End.Flow != packet.Flow{} && end.End.Flow != out.packet.Flow
	if translated {
		answer.Flow = end.End.Flow.Reverse()
	}
	sender, hasIt := t.destination.at(end.PE)
	start, ok := mirrored(there.Hops)
	switch {
	case end.End.Outcome == forward.Local || sender.Gateway:
		start = origin{}
	case ok && end.End.Cause == nil && (translated || !hasIt || sender.Port == ""):
	default:
		start, _ = t.depart(ctx, sender, t.source) // Without a departure the direction stays empty.
	}
	return t.newLeg(start, answer, t.source)
}

// skipPredicted keeps an answer from the PEs that have not seen its question.
func (l *leg) skipPredicted(out *leg, there Path) {
	for _, passage := range there.Hops {
		if passage.Predicted {
			l.untraced[passage.PE] = cmp.Or(out.untraced[passage.PE], errNoState)
		}
	}
}

func (l *leg) foundPortInUse() bool {
	for _, why := range l.untraced {
		if tracer.AsError(why).Reason == tracer.InUse {
			return true
		}
	}
	return false
}

func disarmAll(ctx context.Context, legs ...*leg) {
	var ends sync.WaitGroup
	for _, l := range legs {
		ends.Go(func() { l.disarm(ctx) })
	}
	ends.Wait()
}
