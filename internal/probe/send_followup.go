package probe

import (
	"context"
	"slices"
)

// followUp sends what it takes to complete the evidence, or to tell the causes of a loss apart.
func (s *sender) followUp(ctx context.Context) error {
	e := &s.evidence
	if ctx.Err() != nil || s.ReplyMode == ReplyNone {
		return nil
	}
	s.awaitCopies(ctx, s.requests)
	var alongside []*request
	if s.isSilenceUnexplained() {
		e.followUp = s.directQuestion(e.lost[len(e.lost)-1])
		alongside = append(alongside, e.followUp)
	}
	flows, err := s.planFlows(s.flowsNeeded())
	if err != nil {
		return err
	}
	s.tryFlows(ctx, flows, alongside)
	s.trySmallCopy(ctx)
	return nil
}

func (s *sender) isSilenceUnexplained() bool {
	e, p := &s.evidence, s.plan
	canAsk := p.via != UDP && p.admitted && p.pe().Is4() == p.from.Source.Is4()
	isSilent := len(e.lost) > 0 && e.passed+e.failed+e.late == 0
	return canAsk && isSilent && e.lastLost(wasNotSent) == nil && e.lastLost(drewICMP) == nil
}

// directQuestion asks the PE over plain UDP, under the number of a lost request. That
// tells a dead PE from a broken path, and the agent there knows if it saw the request.
func (s *sender) directQuestion(lost *request) *request {
	p := s.plan
	req := &request{sequence: lost.sequence, ttl: fullTTL, direct: true}
	if evi, ok := (eviRef{}).fecFor(p.service); ok && s.Kind != EVI {
		req.fecs = slices.Insert(slices.Clone(p.fecs), len(s.outer), evi)
	}
	s.requests[lost.sequence-1] = req
	return req
}

// flowsNeeded returns how many flows to send by each way out.
func (s *sender) flowsNeeded() int {
	e, p := &s.evidence, s.plan
	switch {
	case e.failed > 0 || len(e.seen) > 0 || len(e.flows) > 0 || p.via == UDP:
		return 0
	case s.AllPaths:
		return coveringFlows
	case e.wayBack.isLost():
		return sampledFlows
	case len(e.lost) == e.late || !p.via.isTunnel() || s.Flows > 1 || s.TTL != 0:
		return 0 // nothing is lost, or the user's own requests tell why
	case s.Instance != nil:
		return sampledFlows / 2 // a fabric check may have thousands of these, and tries each again
	}
	return sampledFlows
}
