package flow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/flow/hop"
	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
)

// MaxTraces is how many requests an agent works on at once: as many as its tracer can serve.
const MaxTraces = tracer.MaxSessions / 2

// ErrBusy refuses a request beyond MaxTraces.
var ErrBusy = fmt.Errorf("this agent is tracing %d flows, which is its limit: try again", MaxTraces)

// Fleet is how a trace reaches the PEs, this one included.
type Fleet interface {
	Roster(context.Context) fleet.Roster
	Locate(context.Context, fleet.Search) (fleet.Location, error)
	// Hop calls [hop.Service.Answer] on a member. A fault in the call is a [*CallError].
	Hop(context.Context, fleet.Member, hop.Call) (hop.Reply, error)
	// Diagnose says why a call has failed otherwise.
	Diagnose(context.Context, fleet.Member, error) finding.Finding
}

// A CallError is a PE's word that a call makes no sense there.
type CallError struct{ Message string }

func (e *CallError) Error() string { return e.Message }

// CallOwn is [Fleet.Hop] for this PE.
func CallOwn(ctx context.Context, own *hop.Service, call hop.Call) (hop.Reply, error) {
	reply, err := own.Answer(ctx, call)
	if err != nil {
		return reply, &CallError{Message: err.Error()}
	}
	return reply, nil
}

// A Service traces flows. It is safe for concurrent use.
type Service struct {
	fleet   Fleet
	log     *slog.Logger
	running chan struct{}
}

// New returns a service.
func New(members Fleet, log *slog.Logger) *Service {
	return &Service{fleet: members, log: log, running: make(chan struct{}, MaxTraces)}
}

// Trace follows a conversation for somebody, whom every PE on the way logs. An
// error other than ErrBusy and that of ctx is a fault in the request.
func (s *Service) Trace(ctx context.Context, request Request, asker string) (Result, error) {
	opening, err := request.opening()
	if err != nil {
		return Result{}, err
	}
	select {
	case s.running <- struct{}{}:
		defer func() { <-s.running }()
	default:
		return Result{}, ErrBusy
	}
	s.log.Info("flow asked for", "flow", opening.Flow.String(), "live", request.Live, "asker", asker)
	roster := s.fleet.Roster(ctx)
	t := &trace{
		fleet: s.fleet, roster: roster, request: request, opening: opening,
		asker:  fmt.Sprintf("%.100s, through %s", asker, roster.Self().PE),
		failed: map[netip.Addr]finding.Finding{},
	}
	result, err := t.run(ctx)
	return result, cmp.Or(ctx.Err(), err)
}

// A trace is the work on one request.
type trace struct {
	fleet   Fleet
	roster  fleet.Roster
	request Request
	opening packet.Packet
	asker   string

	source, destination party

	mu sync.Mutex
	// failed has the PEs that cannot be asked, so that each is waited for once.
	failed map[netip.Addr]finding.Finding
}

func (t *trace) run(ctx context.Context) (Result, error) {
	if err := t.findParties(ctx); err != nil {
		return Result{}, err
	}
	result := Result{
		Findings: []finding.Finding{}, Flow: t.opening.Flow, Live: t.request.Live,
		Source: t.source.Host, Destination: t.destination.Host,
	}
	start, err := t.originOf(ctx, t.source, t.destination, t.opening.Flow)
	if err != nil {
		return Result{}, err
	}
	for range max(t.request.Flows, 1) {
		result.add(t.exchange(ctx, start), t.roster.Self().PE)
	}
	return result, nil
}

// errUnasked is the error of a call to a PE that has failed.
var errUnasked = errors.New("the PE cannot be asked")

// call returns errUnasked, a *CallError, or the tracer's refusal.
func (t *trace) call(ctx context.Context, pe netip.Addr, call hop.Call) (hop.Reply, error) {
	if _, failed := t.failure(pe); failed {
		return hop.Reply{}, errUnasked
	}
	member, known := t.roster.Member(pe)
	if !known {
		return hop.Reply{}, t.fail(pe, finding.FlowNoMember(pe).On(pe))
	}
	if member.Agentless && !member.Self {
		return hop.Reply{}, t.fail(pe, finding.FleetAgentless(pe).On(pe))
	}
	reply, err := t.fleet.Hop(ctx, member, call)
	_, refused := errors.AsType[*CallError](err)
	switch {
	case err != nil && !refused && ctx.Err() == nil:
		return reply, t.fail(pe, t.fleet.Diagnose(ctx, member, err))
	case reply.Refusal != nil:
		return reply, reply.Refusal
	}
	return reply, err
}

func (t *trace) fail(pe netip.Addr, why finding.Finding) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failed[pe] = why
	return errUnasked
}

func (t *trace) failure(pe netip.Addr) (finding.Finding, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	why, failed := t.failed[pe]
	return why, failed
}
