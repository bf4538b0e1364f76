package probe

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"syscall"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/transport"
)

// Dial opens the socket that a probe by plain UDP to a PE would use, for a service that sends
// requests of its own. The source may be zero. Own is this PE's address, if a twin may share the source.
func (p *Prober) Dial(pe, source netip.Addr, trusted bool) (client *transport.Client, own netip.Addr, err error) {
	spec := Spec{Kind: Nil, Target: pe.String(), Via: UDP, PE: pe, Source: source, Trusted: trusted}
	questions, err := spec.questions()
	if err != nil {
		return nil, own, err
	}
	plans, err := p.resolve(questions)
	if err != nil {
		return nil, own, err
	}
	plan := plans[0]
	if plan.via == "" {
		return nil, own, fmt.Errorf("%s: %w", plan.faults[len(plan.faults)-1].Message, syscall.ENETUNREACH)
	}
	client, err = transport.OpenClient(plan.from)
	if errors.Is(err, transport.ErrNotLocal) {
		err = usage(err)
	}
	return client, plan.replyTo, err
}

// Pace waits for the next turn to send a request to a PE.
func (p *Prober) Pace(ctx context.Context, pe netip.Addr) error {
	sleep(ctx, p.pacer.reserve(pe, p.settings.Load().RatePerPE, time.Now()))
	return ctx.Err()
}
