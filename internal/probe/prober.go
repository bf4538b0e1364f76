package probe

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// Options are the parts of a Prober that last. Only Mirror is required; it
// must be running for neighbours to be resolved.
type Options struct {
	Mirror    *netlinkfib.Mirror
	View      *bgpview.View
	Explainer *explain.Explainer
	// Port is the responders' UDP port; echo.Port if zero.
	Port uint16
	// Admits and AdmitsNextHop tell the PEs and neighbours to which a probe
	// that is not [Spec.Trusted] may send. Without them it may send to none.
	Admits        Admission
	AdmitsNextHop func(netip.Addr) bool
	Settings      Settings
}

// Settings may change while a Prober is in use.
type Settings struct {
	// CodePoints are the default ones if zero.
	CodePoints echo.CodePoints
	EVIs       []config.EVI
	Limits     Limits
	// RatePerPE bounds all requests to one PE, in requests a second; 0 is no bound.
	RatePerPE int
}

// Prober sends probes. It is safe for concurrent use.
type Prober struct {
	options    Options
	settings   atomic.Pointer[Settings]
	bindings   atomic.Pointer[validate.Bindings]
	validators sync.Pool
	pacer      pacer
	sockets    socketBudget
}

// New returns a Prober.
func New(options Options) *Prober {
	options.Port = cmp.Or(options.Port, echo.Port)
	if options.Explainer == nil {
		options.Explainer = &explain.Explainer{View: options.View, Mirror: options.Mirror}
	}
	p := &Prober{options: options, sockets: newSocketBudget()}
	p.Configure(options.Settings)
	return p
}

// Configure replaces the settings.
func (p *Prober) Configure(s Settings) {
	s.CodePoints = cmp.Or(s.CodePoints, echo.DefaultCodePoints())
	p.settings.Store(&s)
}

// SetBindings replaces the label bindings.
func (p *Prober) SetBindings(b *validate.Bindings) { p.bindings.Store(b) }

// withKernel calls f with a validator whose FIB holds still meanwhile.
func (p *Prober) withKernel(f func(*validate.Validator)) {
	v, ok := p.validators.Get().(*validate.Validator)
	if !ok {
		v = new(validate.Validator)
	}
	v.Sources = validate.Sources{RIB: p.options.View, FIB: p.options.Mirror.Acquire(), Bindings: p.bindings.Load()}
	defer p.options.Mirror.Release()
	f(v)
	v.Sources = validate.Sources{}
	p.validators.Put(v)
}

// Ping probes every PE and EVI that the target fits, at the same time. It
// calls progress, which may be nil, from one goroutine at a time. When ctx ends
// it returns what it has. An error is the user's or this host's fault, never the network's.
func (p *Prober) Ping(ctx context.Context, spec Spec, progress func(Event)) (Result, error) {
	results, err := runAll(ctx, p, spec, progress, func(r *run) (Result, error) { return r.ping(ctx) })
	if err != nil {
		return Result{}, err
	}
	return sumResults(results), nil
}

// Trace is Ping hop by hop.
func (p *Prober) Trace(ctx context.Context, spec Spec, progress func(Event)) (Trace, error) {
	if spec.Sweep != (Sweep{}) || spec.Flows > 1 || spec.ReplyMode == ReplyNone {
		return Trace{}, usagef("a trace takes no sweep, flows or reply mode none; multipath finds the ECMP paths")
	}
	traces, err := runAll(ctx, p, spec, progress, func(r *run) (Trace, error) { return r.trace(ctx) })
	if err != nil {
		return Trace{}, err
	}
	return sumTraces(traces), nil
}

// runAll resolves a target and runs each of its paths.
func runAll[T Result | Trace](ctx context.Context, p *Prober, spec Spec, progress func(Event), each func(*run) (T, error)) ([]T, error) {
	if err := p.Permit(spec); err != nil {
		return nil, err
	}
	questions, err := spec.questions()
	if err != nil {
		return nil, err
	}
	var plans []*plan
	for _, q := range questions {
		more, err := p.resolve(q)
		if err != nil {
			return nil, err
		}
		plans = append(plans, more...)
	}
	release, err := p.sockets.take(ctx, len(plans)*questions[0].Flows, spec.Trusted)
	if err != nil {
		return nil, err
	}
	defer release()
	var mu sync.Mutex
	runs := make([]*run, len(plans))
	for i, plan := range plans {
		runs[i] = &run{Prober: p, question: plan.question, plan: plan, codePoints: p.settings.Load().CodePoints, emit: func(e Event) {
			if progress != nil {
				mu.Lock()
				defer mu.Unlock()
				e.Index, e.Paths = i, len(plans)
				progress(e)
			}
		}}
		defer runs[i].close()
		if err := runs[i].open(ctx); err != nil {
			return nil, err
		}
	}
	for _, r := range runs {
		r.emit(Event{Start: new(r.plan.path())})
	}
	results, errs := make([]T, len(runs)), make([]error, len(runs))
	var running sync.WaitGroup
	for i, r := range runs {
		running.Go(func() { results[i], errs[i] = each(r) })
	}
	running.Wait()
	return results, errors.Join(errs...)
}
