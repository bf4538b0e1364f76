package probe

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

// A sweep expects losses, so once it knows the round trip it waits only this many of them, but at least minSweepWait.
const (
	sweepRoundTrips = 10
	minSweepWait    = 250 * time.Millisecond
	// sweepAttempts is how often a size is sent before silence is taken for an answer.
	sweepAttempts = 2
)

// sweeper finds the largest request that gets through.
type sweeper struct {
	*pinger
	wait time.Duration
	// refused is the latest request that did not pass, and so that of the smallest size that fails.
	refused *request
	// returnFails tells that it failed only on the way back.
	returnFails bool
	// copiesCome tells that the way back carries the smallest size.
	copiesCome bool
}

func (p *pinger) sweep(ctx context.Context) error {
	s := sweeper{pinger: p, wait: p.Timeout.Std()}
	smallest := p.Sweep.Min
	_, err := p.encode(&request{size: 1})
	if tooSmall, ok := errors.AsType[*sizeError](err); ok {
		smallest = max(smallest, tooSmall.least)
	}
	if smallest > p.Sweep.Max {
		return usage(&sizeError{p.Sweep.Max, smallest})
	}
	if !s.passes(ctx, smallest) {
		if s.refused != nil {
			p.evidence.add(s.refused)
		}
		return nil
	}
	largest := s.search(ctx, smallest)
	if ctx.Err() != nil {
		p.plan.note("the sweep was cut short; %d octets got through", largest)
		return nil
	}
	p.result.PathMTU = largest
	if largest < p.Sweep.Max {
		s.blameLimit(largest)
	}
	// The copies of sizes beyond the limit say nothing more of the way back.
	for _, req := range p.requests {
		if req.size > largest {
			req.reply = nil
		}
	}
	return nil
}

// search returns the largest size that passes, given one that does.
func (s *sweeper) search(ctx context.Context, passing int) int {
	failing := s.Sweep.Max + 1
	for size := s.Sweep.Max; passing+1 < failing && ctx.Err() == nil; size = (passing + failing) / 2 {
		if s.Sweep.Step > 0 && failing > s.Sweep.Max {
			size = min(passing+s.Sweep.Step, s.Sweep.Max)
			time.Sleep(flowGap)
		}
		if s.passes(ctx, size) {
			passing = size
		} else {
			failing = size
		}
	}
	return passing
}

// passes tries a size by every way out.
func (s *sweeper) passes(ctx context.Context, size int) bool {
	hops := s.plan.waysOut()
	if len(hops) == 0 {
		return s.passesBy(ctx, size, nil)
	}
	for _, hop := range hops {
		if !s.passesBy(ctx, size, hop) {
			return false
		}
	}
	return true
}

func (s *sweeper) passesBy(ctx context.Context, size int, hop *firstHop) bool {
	for range sweepAttempts {
		req := &request{size: size, hop: hop, wantsCopy: s.CopyPad || len(s.requests) < copiedRequests}
		s.exchange(ctx, &batch{unsent: []*request{req}, timeout: s.wait, endsOnICMP: true})
		if ctx.Err() != nil {
			return false
		}
		s.count(req)
		if req.reply.passes() && s.returns(ctx, req) {
			s.evidence.add(req)
			path, held := roundTrip(req, req.reply)
			s.wait = min(s.Timeout.Std(), max(minSweepWait, sweepRoundTrips*(path+held)))
			return true
		}
		s.refused = req
		s.returnFails = req.reply.passes()
		if req.icmp != nil || req.sendError != nil || req.reply != nil && !s.returnFails {
			break
		}
	}
	return false
}

// returns reports whether the padding came back whole, by plain UDP and through the tunnel.
func (s *sweeper) returns(ctx context.Context, req *request) bool {
	if !s.CopyPad {
		return true
	}
	if req.reply.FragmentSize > 0 {
		return false
	}
	if !wasCopied(req) {
		return !s.copiesCome || req.reply.message.ReturnPath.Copy != echo.CopyFailed
	}
	waiting, cancel := context.WithTimeout(ctx, min(s.wait, s.shortWait()))
	defer cancel()
	if s.copies.Await(waiting, req.sequence).Decapsulated {
		s.copiesCome = true
		return true
	}
	return !s.copiesCome // a tunnel that carries nothing back is no matter of size
}

// blameLimit is no fault if the path carries all that this PE can send.
func (s *sweeper) blameLimit(mtu int) {
	req := s.refused
	beyond := "larger ones are lost without a word"
	narrow, isOwnLink := errors.AsType[*mtuError](req.sendError)
	switch {
	case req.fate == overLimit:
		s.evidence.add(req)
		return
	case isOwnLink && (!s.plan.via.isTunnel() || narrow.link.IsTunnel()),
		errors.Is(req.sendError, syscall.EMSGSIZE) && s.plan.via == UDP:
		s.plan.note("%d octets is the limit of this host's own interface", mtu)
		return
	case isOwnLink:
		beyond = fmt.Sprintf("with the tunnel's headers, larger ones are %v", narrow)
	case req.sendError != nil:
		beyond = "with the tunnel's headers, larger ones exceed the MTU of this host's underlay interface"
	case s.returnFails:
		beyond = "larger ones reach the PE, but are lost or fragmented in the return direction"
	case req.reply != nil:
		s.evidence.addFailure(req.reply)
		if req.reply.message.ReturnCode != echo.CodeNoMPLSForwarding {
			return
		}
		beyond = fmt.Sprintf("%s cannot pass larger ones on", req.reply.From.Addr())
	case req.icmp != nil && req.icmp.Fault == transport.TooBig:
		beyond = fmt.Sprintf("%s reports an underlay MTU of %d", req.icmp.From.Addr(), req.icmp.MTU)
	}
	next := fmt.Sprintf("%s --size %d", s.plan.traceCommand(), mtu+1)
	s.evidence.seen = append(s.evidence.seen, finding.ProbePathMTU(mtu, beyond, next).At(finding.Local))
}
