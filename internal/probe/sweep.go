package probe

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/validate"
)

// A sweep expects losses, so once it knows the round trip it waits only this many of them, but at least minSweepWait.
const (
	sweepRoundTrips = 10
	minSweepWait    = 250 * time.Millisecond
)

// sweeper finds the largest request that gets through.
type sweeper struct {
	*pinger
	wait time.Duration
	// refusal and sendError tell how the smallest size that failed did so.
	refusal   *answer
	sendError error
}

func (p *pinger) sweep(ctx context.Context) error {
	s := sweeper{pinger: p, wait: time.Duration(p.Timeout)}
	low, high := p.Sweep.Min, p.Sweep.Max
	var small *sizeError
	if _, err := p.encode(&request{size: 1}, p.clients[0]); errors.As(err, &small) {
		if low = max(low, small.least); low > high {
			return usage(&sizeError{high, small.least})
		}
	}
	if !s.passes(ctx, low) {
		s.blameSmallest()
		return nil
	}
	failed := s.search(ctx, &low, high)
	if p.result.PathMTU = low; ctx.Err() != nil {
		p.result.PathMTU = 0
		p.plan.notes = append(p.plan.notes, fmt.Sprintf("the sweep was cut short; %d octets got through", low))
	} else if failed <= high {
		s.blameLimit(low)
	}
	return nil
}

// search raises low to the largest size that passes, and returns the smallest that fails.
func (s *sweeper) search(ctx context.Context, low *int, high int) (failed int) {
	failed = high + 1
	for size := high; *low+1 < failed && ctx.Err() == nil; size = (*low + failed) / 2 {
		if s.Sweep.Step > 0 && failed > high {
			size = min(*low+s.Sweep.Step, high)
			time.Sleep(flowGap)
		}
		if s.passes(ctx, size) {
			*low = size
		} else {
			failed = size
		}
	}
	return failed
}

// passes tries a size on every first hop.
func (s *sweeper) passes(ctx context.Context, size int) bool {
	if len(s.plan.hops) == 0 {
		return s.passesBy(ctx, size, nil)
	}
	for i := range s.plan.hops {
		if !s.passesBy(ctx, size, &s.plan.hops[i]) {
			return false
		}
	}
	return true
}

// passesBy asks twice before it takes silence for an answer.
func (s *sweeper) passesBy(ctx context.Context, size int, hop *firstHop) bool {
	for range 2 {
		req := &request{size: size, hop: hop}
		var a *answer
		s.awaitTurn(ctx)
		err := s.send(req)
		if err == nil {
			a = s.await(ctx, req, s.wait)
		}
		switch {
		case ctx.Err() != nil:
			return false
		case a == nil || a.Fault != transport.NoFault:
			s.report(req, err)
		case a.message.ReturnCode.Success():
			s.record(req, a)
			s.evidence.addReply(a)
			path, held := roundTrip(req, a)
			s.wait = min(time.Duration(s.Timeout), max(minSweepWait, sweepRoundTrips*(path+held)))
			return true
		default:
			s.record(req, a)
		}
		if s.refusal, s.sendError = a, err; a != nil || err != nil {
			break
		}
	}
	return false
}

// blameSmallest treats the failure of the smallest size like that of any ping.
func (s *sweeper) blameSmallest() {
	if s.refusal != nil && s.refusal.Fault == transport.NoFault {
		s.evidence.addReply(s.refusal)
	} else if len(s.requests) > 0 && s.requests[len(s.requests)-1].lost {
		s.evidence.icmp = s.refusal
		s.evidence.addLoss(s.requests[len(s.requests)-1], s.sendError)
	}
}

// blameLimit is no fault if the path carries all that this PE can send.
func (s *sweeper) blameLimit(mtu int) {
	cause := "larger ones are lost without a word"
	switch a := s.refusal; {
	case errors.Is(s.sendError, errOverMTU) || errors.Is(s.sendError, syscall.EMSGSIZE) && s.plan.via == UDP:
		s.plan.notes = append(s.plan.notes, fmt.Sprintf("%d octets is the limit of this host's own interface", mtu))
		return
	case s.sendError != nil:
		cause = "with the VXLAN headers, larger ones exceed the MTU of this host's underlay interface"
	case a != nil && a.Fault == transport.TooBig:
		cause = fmt.Sprintf("%s reports an underlay MTU of %d", a.From.Addr(), a.MTU)
	case a != nil && a.Fault == transport.NoFault:
		if s.evidence.addFailure(a); a.message.ReturnCode != echo.CodeNoMPLSForwarding {
			return
		}
		cause = fmt.Sprintf("%s cannot pass larger ones on", a.From.Addr())
	}
	s.plan.faults = append(s.plan.faults, localFinding(validate.MTUTooSmall, fmt.Sprintf("%s --size %d", s.command("trace"), mtu+1),
		"the path carries IP packets of up to %d octets; %s", mtu, cause))
}
