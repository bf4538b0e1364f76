package probe

import (
	"context"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/transport"
)

// flowGap is the least time between the requests of different flows, which keeps many flows below a responder's default limit.
const flowGap = 2 * time.Millisecond

// pinger counts the requests and replies of a run.
type pinger struct {
	*run
	result Result
	// oldest is the index of the first request that may still be waiting.
	oldest int
}

func (r *run) ping(ctx context.Context) (Result, error) {
	p := pinger{run: r, result: Result{Kind: r.Kind, Target: r.Target, Path: r.plan.path(), Replies: []Reply{}}}
	switch {
	case r.plan.via == "":
	case r.Sweep != Sweep{}:
		if err := p.sweep(ctx); err != nil {
			return Result{}, err
		}
	default:
		p.exchange(ctx)
	}
	result := p.result
	v := r.conclude(ctx)
	result.OK, result.Checked, result.Matches, result.Findings, result.Reports, result.Notes = v.ok, v.checked, v.matches, v.findings, v.reports, v.notes
	result.WaitedSeconds = r.waited.Seconds()
	result.RTT = sumRoundTrips(result.Replies)
	return result, nil
}

// exchange sends at the interval, without waiting for replies in between.
func (p *pinger) exchange(ctx context.Context) {
	total, timeout := p.Count*p.Flows, time.Duration(p.Timeout)
	_, gap := p.load()
	if p.Flows > 1 {
		for flow, client := range p.clients {
			p.result.Flows = append(p.result.Flows, Flow{Flow: flow + 1, SourcePort: client.Local().Port(), Destination: p.destinationOf(flow)})
		}
	}
	hasTurn := false
	timer := time.NewTimer(0)
	defer timer.Stop()
	for nextSend := time.Now(); ; {
		select {
		case <-ctx.Done():
			return // what is still under way is neither sent nor lost
		case a := <-p.answers:
			p.receive(a)
		case <-timer.C:
		}
		now := time.Now()
		if len(p.requests) < total && !now.Before(nextSend) && !hasTurn {
			nextSend, hasTurn = now.Add(p.reserveTurn()), true
		}
		if len(p.requests) < total && !now.Before(nextSend) {
			hasTurn = false
			p.sendNext()
			nextSend = now.Add(gap)
		}
		wake := nextSend
		if waiting := p.expire(now, timeout); waiting != nil && (len(p.requests) == total || waiting.sent.Add(timeout).Before(wake)) {
			wake = waiting.sent.Add(timeout)
		} else if len(p.requests) == total {
			return
		}
		timer.Reset(time.Until(wake))
	}
}

func (p *pinger) sendNext() {
	n := len(p.requests)
	req := &request{flow: n % p.Flows, size: p.Size}
	if hops := p.plan.hops; len(hops) > 0 {
		// One flow takes the first hops and the destinations in turn, so that a broken ECMP branch may show.
		if req.hop = &hops[n%len(hops)]; p.Flows > 1 {
			req.hop = &hops[req.flow%len(hops)]
		} else if !p.Destination.IsValid() && p.plan.source.Is4() {
			req.destination = p.destinationOf(n % MaxFlows) // IPv6 has only ::1 that Linux never routes on
		}
	}
	if err := p.send(req); err != nil {
		p.lose(req, err)
	} else if p.ReplyMode == ReplyNone {
		req.answered = true
		p.count(req)
	}
}

// expire gives up on the requests that are overdue, and returns the oldest that is not.
func (p *pinger) expire(now time.Time, timeout time.Duration) *request {
	for ; p.oldest < len(p.requests); p.oldest++ {
		switch req := p.requests[p.oldest]; {
		case req.answered || req.lost:
		case now.Sub(req.sent) < timeout || len(p.answers) > 0:
			return req
		default:
			p.lose(req, nil)
		}
	}
	return nil
}

// count adds a request whose fate is known, and returns its flow's counters.
func (p *pinger) count(req *request) *Flow {
	p.result.Sent++
	flow := &Flow{}
	if p.result.Flows != nil {
		flow = &p.result.Flows[req.flow]
	}
	flow.Sent++
	return flow
}

func (p *pinger) lose(req *request, cause error) {
	p.report(req, cause)
	p.evidence.addLoss(req, cause)
}

func (p *pinger) report(req *request, cause error) {
	req.lost = true
	loss := &Loss{Seq: int(req.sequence), Size: req.size, Flow: p.count(req).Flow}
	if cause != nil {
		loss.Error = cause.Error()
	}
	p.emit(Event{Loss: loss})
}

func (p *pinger) receive(a *answer) {
	p.captureAnswer(a)
	switch req := p.requestOf(a); {
	case req == nil:
	case a.Fault != transport.NoFault:
		p.evidence.icmp = a
	case len(p.result.Replies) < 2*len(p.requests): // a peer's duplicates must not fill the memory
		switch {
		case !req.answered && !req.lost:
			p.evidence.addReply(a)
		case !req.answered:
			p.evidence.late++
		case !a.message.ReturnCode.Success():
			p.evidence.addFailure(a)
		}
		p.record(req, a)
	}
}

func (p *pinger) record(req *request, a *answer) {
	code := a.message.ReturnCode
	path, held := roundTrip(req, a)
	reply := Reply{
		Seq: int(req.sequence), From: a.From.Addr(), ReturnCode: uint8(code), ReturnSubcode: a.message.ReturnSubcode,
		Meaning: code.String(), OK: code.Success(), RTTSeconds: path.Seconds(), HeldSeconds: held.Seconds(), Size: req.size,
		Late: req.lost && !req.answered, Duplicate: req.answered,
	}
	if p.Flows > 1 {
		reply.Flow = req.flow + 1
	}
	if !req.answered && !req.lost {
		flow := p.count(req)
		flow.Received++
		p.result.Received++
		if !reply.OK {
			flow.Failed++
		}
	}
	req.answered = true
	p.result.Replies = append(p.result.Replies, reply)
	p.emit(Event{Reply: &reply})
}
