package probe

import (
	"context"
	"time"
)

// flowGap is the least time between the requests of different flows.
const flowGap = 2 * time.Millisecond

// pinger counts the requests and replies that the user asked for.
type pinger struct {
	*sender
	result Result
}

// ping returns a result that lacks only its verdict.
func (s *sender) ping(ctx context.Context) (Result, error) {
	p := pinger{sender: s, result: Result{Path: s.plan.path(), Replies: []Reply{}}}
	switch {
	case s.plan.via == "":
		return p.result, nil
	case s.plan.agentless != nil:
		s.echoAgentless(ctx)
		return p.result, nil
	case s.Sweep != Sweep{}:
		if err := p.sweep(ctx); err != nil {
			return Result{}, err
		}
	default:
		p.sendAll(ctx)
	}
	p.result.RTT = sumRoundTrips(p.result.Replies)
	return p.result, s.followUp(ctx)
}

func (p *pinger) sendAll(ctx context.Context) {
	if p.Flows > 1 {
		for flow, client := range p.clients {
			p.result.Flows = append(p.result.Flows,
				Flow{Flow: flow + 1, SourcePort: client.Local().Port(), Destination: p.destinationOf(flow)})
		}
	}
	_, gap := p.load()
	b := &batch{gap: gap, timeout: p.Timeout.Std(), surplus: p.addSurplus}
	b.settled = func(req *request) {
		p.evidence.add(req)
		p.count(req)
	}
	for n := range p.Count * p.Flows {
		b.unsent = append(b.unsent, p.request(n))
	}
	p.exchange(ctx, b)
}

// copiedRequests is how many requests of a ping test the way back too.
const copiedRequests = 8

// request returns the nth. One flow takes the first hops and the destinations in turn,
// so that a broken ECMP branch may show.
func (p *pinger) request(n int) *request {
	req := &request{flow: n % p.Flows, size: p.Size, wantsCopy: n < copiedRequests}
	hops := p.plan.waysOut()
	if len(hops) == 0 {
		return req
	}
	if p.Flows > 1 {
		req.hop = hops[req.flow%len(hops)]
		return req
	}
	req.hop = hops[n%len(hops)]
	// IPv6 has only ::1 that Linux never routes on.
	if p.plan.via == MPLS && !p.Destination.IsValid() && p.plan.from.Source.Is4() {
		req.destination = p.destinationOf(n % MaxFlows)
	}
	return req
}

// count adds a request whose fate is known to the result.
func (p *pinger) count(req *request) {
	if req.fate == overLimit {
		return
	}
	flow := &Flow{}
	if p.result.Flows != nil {
		flow = &p.result.Flows[req.flow]
	}
	p.result.Sent++
	flow.Sent++
	switch req.fate {
	case answered:
		p.result.Received++
		flow.Received++
		if !req.reply.passes() {
			flow.Failed++
		}
		p.record(p.replyOf(req, req.reply))
	case lost:
		loss := &Loss{Seq: int(req.sequence), Size: req.sentSize, Flow: flow.Flow}
		if req.sendError != nil {
			loss.Error = req.sendError.Error()
		}
		p.emit(Event{Loss: loss})
	default:
	}
}

// addSurplus lists a late or duplicate reply.
func (p *pinger) addSurplus(req *request, a *answer) {
	if len(p.result.Replies) >= 2*len(p.requests) {
		return // a peer's duplicates must not fill the memory
	}
	reply := p.replyOf(req, a)
	reply.Late = req.reply == nil && !req.answeredLate
	reply.Duplicate = !reply.Late
	if reply.Late {
		req.answeredLate = true
		p.evidence.late++
	} else if !a.passes() {
		p.evidence.addFailure(a)
	}
	p.record(reply)
}

func (p *pinger) replyOf(req *request, a *answer) Reply {
	code := a.message.ReturnCode
	path, held := roundTrip(req, a)
	reply := Reply{
		Seq: int(req.sequence), From: a.From.Addr(), Size: req.sentSize, ReplySize: a.size(),
		ReturnCode: uint8(code), ReturnSubcode: a.message.ReturnSubcode, Meaning: code.String(), OK: code.Success(),
		RTTSeconds: path.Seconds(), HeldSeconds: held.Seconds(),
	}
	if p.Flows > 1 {
		reply.Flow = req.flow + 1
	}
	return reply
}

func (p *pinger) record(reply Reply) {
	p.result.Replies = append(p.result.Replies, reply)
	p.emit(Event{Reply: &reply})
}
