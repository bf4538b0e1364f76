package flow

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/forward"
)

// patience is how long a packet may take before an observation is believed.
var patience = map[hop.Progress]time.Duration{
	hop.Unseen:    time.Second,
	hop.Missing:   500 * time.Millisecond,
	hop.Explained: 100 * time.Millisecond,
	// The kernel gives a neighbour three seconds to answer.
	hop.Queued: 3500 * time.Millisecond,
}

const (
	firstPoll = time.Millisecond
	lastPoll  = 50 * time.Millisecond
)

// follow goes from PE to PE. Where one is armed it takes the packet's word, and
// puts the packet in if it cannot have come from the PE before. Elsewhere it
// takes the model's. The result is void if the try has become outdated.
func (l *leg) follow(ctx context.Context) []hop.Passage {
	passages := append([]hop.Passage{}, l.start.before...)
	if !l.start.pe.IsValid() {
		return passages
	}
	candidates := []visit{l.first()}
	// sender is the visit from which the packet is really on its way, or nil.
	var sender *visit
	for range maxHops {
		at, passage, arrived := l.cross(ctx, candidates, sender != nil)
		if !arrived {
			l.blameUnderlay(ctx, *sender, &passages[len(passages)-1])
			return passages
		}
		end := passage.End
		if !passage.Predicted && l.foreseeBeyond(ctx, end) {
			l.outdated = true
		}
		if !end.GoesOn() || !end.To.IsValid() {
			return append(passages, passage)
		}
		candidates = l.visitsAfter(end)
		sender = nil
		if !passage.Predicted && !end.Held && !slices.ContainsFunc(l.holders(end.To), l.staysUnarmed) {
			sender = &at
		} else if len(l.armed) > 0 && !l.packet.Live {
			passage.NotChecked = append(passage.NotChecked, finding.FlowUnderlayNotCrossed(end.To).String())
		}
		passages = append(passages, passage)
		if l.outdated {
			return passages
		}
	}
	passages[len(passages)-1].End = hop.Drop(finding.FlowCircles(maxHops))
	return passages
}

// cross returns the passage through one of the candidates. It reports false if
// the packet was on its way, and has come to none.
func (l *leg) cross(ctx context.Context, candidates []visit, onItsWay bool) (visit, hop.Passage, bool) {
	wait := patience[hop.Unseen]
	if !onItsWay {
		i := slices.IndexFunc(candidates, l.isArmed)
		if i < 0 || !l.putIn(ctx, candidates[i]) {
			at := candidates[max(i, 0)]
			return at, l.predicted(ctx, at), true
		}
		candidates = candidates[i : i+1]
		wait = max(wait, l.liveWait())
	}
	at, seen := l.await(ctx, candidates, wait)
	switch {
	case l.outdated || seen.Progress != hop.Unseen:
		return at, seen.Passage, true
	case onItsWay:
		return at, hop.Passage{}, false
	}
	return at, l.silence(ctx, at, wait), true
}

// putIn sends the packet, unless the tenant is to. It reports whether the PE is worth watching.
func (l *leg) putIn(ctx context.Context, v visit) bool {
	if l.packet.Live {
		return true
	}
	_, err := l.call(ctx, v.pe, hop.Call{Send: new(l.taskOf(v))})
	if err != nil {
		// What the PEs were armed with still holds, so this outdates nothing.
		l.untraced[v.pe] = err
	}
	return err == nil
}

// await polls until one of the candidates has seen the packet, and is sure what became of it.
func (l *leg) await(ctx context.Context, candidates []visit, wait time.Duration) (visit, hop.Observation) {
	since := time.Now()
	for pause := firstPoll; ; pause = min(2*pause, lastPoll) {
		// Taken before the call, so that a slow agent does not use up the packet's time.
		waited := time.Since(since)
		at, seen := l.observe(ctx, candidates)
		if seen.Progress == hop.Unseen && waited > wait || l.outdated || ctx.Err() != nil {
			return at, seen
		}
		if seen.Progress != hop.Unseen {
			return at, l.settle(ctx, at, seen)
		}
		time.Sleep(pause)
	}
}

// settle gives a packet that has come, and is missing, its time to turn up.
func (l *leg) settle(ctx context.Context, at visit, seen hop.Observation) hop.Observation {
	since := time.Now()
	for pause := firstPoll; seen.Progress != hop.Ended && !l.outdated && ctx.Err() == nil; pause = min(2*pause, lastPoll) {
		time.Sleep(pause)
		waited := time.Since(since)
		_, seen = l.observe(ctx, []visit{at})
		if waited > patience[seen.Progress] {
			break
		}
	}
	return seen
}

// observe returns the first candidate that has seen the packet.
func (l *leg) observe(ctx context.Context, candidates []visit) (visit, hop.Observation) {
	for _, v := range candidates {
		reply, err := l.call(ctx, v.pe, hop.Call{Observe: new(l.taskOf(v))})
		seen := reply.Observation
		if err != nil {
			l.giveUp(v.pe, err)
			l.outdated = true
		}
		if len(seen.Unwatched) > 0 {
			l.devices[v.pe] = append(l.devices[v.pe], seen.Unwatched...)
			l.outdated = true
		}
		if seen.Progress != hop.Unseen {
			return v, seen
		}
	}
	return candidates[0], hop.Observation{Progress: hop.Unseen}
}

// blameUnderlay asks the sender again, which may have had an ICMP error meanwhile.
func (l *leg) blameUnderlay(ctx context.Context, sender visit, passage *hop.Passage) {
	_, seen := l.observe(ctx, []visit{sender})
	passage.End.Outcome = forward.Dropped
	passage.End.Cause = seen.IfLost
	if seen.IfLost == nil {
		passage.End.Outcome = forward.Unknown
	}
}

// silence is the passage of a tenant's packet that never came. The model may know why.
func (l *leg) silence(ctx context.Context, at visit, wait time.Duration) hop.Passage {
	passage := l.predicted(ctx, at)
	if passage.End.Cause == nil {

		passage.Steps = []hop.Step{}
		passage.End = hop.Drop(finding.FlowNoTraffic(at.flow.String(), cmp.Or(at.arrival.Port, "any tunnel"), wait))
	}
	return passage
}

// liveWait is how long the tenant's own packet is waited for, or 0.
func (t *trace) liveWait() time.Duration {
	if !t.request.Live {
		return 0
	}
	return cmp.Or(time.Duration(t.request.Deadline), DefaultDeadline)
}
