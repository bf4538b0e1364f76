package probe

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"runtime/debug"
	"sync/atomic"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// Options are the parts of a Prober that last. Only Directory is required; its
// mirror must be running for neighbours to be resolved.
type Options struct {
	Directory *directory.Source
	Explainer *explain.Explainer
	// Copies shows what comes back through the tunnels. Without it the way back is not checked.
	Copies *transport.Copies
	// Port is the responders' UDP port; echo.Port if zero.
	Port uint16
	// Admits and AdmitsNextHop tell the PEs and neighbours to which a probe
	// that is not [Spec.Trusted] may send. Without them it may send to none.
	Admits        Admission
	AdmitsNextHop func(netip.Addr) bool
	Logger        *slog.Logger
	Settings      Settings
}

// Settings may change while a Prober is in use.
type Settings struct {
	// CodePoints are the default ones if zero.
	CodePoints echo.CodePoints
	Limits     Limits
	// RatePerPE bounds all requests to one PE, in requests a second; 0 is no bound.
	RatePerPE int
	// Agentless are the PEs that are not expected to answer.
	Agentless    []netip.Addr
	Acknowledged finding.Acknowledgements
}

// Prober sends probes. It is safe for concurrent use.
type Prober struct {
	options  Options
	host     host
	settings atomic.Pointer[Settings]
	bindings atomic.Pointer[validate.Bindings]
	pacer    pacer
	sockets  socketBudget
	routers  routerAddresses
}

// New returns a Prober.
func New(options Options) *Prober {
	options.Port = cmp.Or(options.Port, echo.Port)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	p := &Prober{options: options, host: thisHost(), sockets: newSocketBudget()}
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

// Ping probes every PE and EVI that the target fits, at the same time. It
// calls progress, which may be nil, from one goroutine at a time. When ctx ends
// it returns what it has. An error is the user's or this host's fault, never the network's.
func (p *Prober) Ping(ctx context.Context, spec Spec, progress func(Event)) (result Result, err error) {
	err = p.guard(func() error {
		plans, err := p.plan(ctx, spec)
		if err != nil {
			return err
		}
		results, err := p.pingAll(ctx, plans, progress)
		if err != nil {
			return err
		}
		result = sumResults(results)
		result.name(spec)
		return nil
	})
	return result, err
}

// Trace is Ping hop by hop.
func (p *Prober) Trace(ctx context.Context, spec Spec, progress func(Event)) (trace Trace, err error) {
	if spec.Sweep != (Sweep{}) || spec.Flows > 1 || spec.AllPaths || spec.ReplyMode == ReplyNone {
		return Trace{}, usagef("a trace takes no sweep, flows, all-paths or reply mode none; multipath finds the ECMP paths")
	}
	err = p.guard(func() error {
		plans, err := p.plan(ctx, spec)
		if err != nil {
			return err
		}
		traces, err := p.traceAll(ctx, plans, progress)
		if err != nil {
			return err
		}
		trace = sumTraces(traces)
		trace.name(spec)
		return nil
	})
	return trace, err
}

// plan resolves a probe that the caller may send.
func (p *Prober) plan(ctx context.Context, spec Spec) ([]*plan, error) {
	if err := p.Permit(spec); err != nil {
		return nil, err
	}
	questions, err := spec.questions()
	if err != nil {
		return nil, err
	}
	for i, q := range questions {
		questions[i] = p.byMAC(ctx, q)
	}
	return p.resolve(questions)
}

// guard turns a panic into an error, so that no probe takes the agent down. Every goroutine of a probe runs in it.
func (p *Prober) guard(run func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			p.options.Logger.Error("a probe failed", "panic", cause, "stack", string(debug.Stack()))
			err = fmt.Errorf("lsp-ping itself failed, please report it: %v", cause)
		}
	}()
	return run()
}

func (p *Prober) readKernel(read func(*netlinkfib.State)) {
	p.options.Directory.Read(func(d directory.Directory) { read(d.Kernel) })
}
