package responder

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// Options are the parts of a Responder that last. Only Mirror is required.
type Options struct {
	// Port is echo.Port if zero.
	Port      uint16
	Mirror    *netlinkfib.Mirror
	View      *bgpview.View
	Explainer *explain.Explainer
	Logger    *slog.Logger
	Settings  Settings
}

// Settings may change while a Responder runs.
type Settings struct {
	// Allow admits sources besides this host and the PEs that it knows.
	Allow []netip.Prefix
	// PerSource and Total are requests a second; zero is no limit.
	PerSource, Total int
	// CodePoints are the default ones if zero.
	CodePoints echo.CodePoints
	// EVIs maps identifiers to the names of VRF and bridge devices.
	EVIs map[uint64]string
}

// Responder listens on the UDP port and, given CAP_NET_RAW, on packet taps.
type Responder struct {
	options  Options
	settings atomic.Pointer[Settings]
	bindings atomic.Pointer[validate.Bindings]
	started  time.Time

	// ports holds the IPv4 socket and then, if the kernel has IPv6, that one.
	ports    []*transport.Port
	taps     []*transport.Tap
	tapError error

	mu        sync.Mutex // guards limiter, underlay and inner
	limiter   limiter
	underlay  sightings
	inner     sightings
	known     knownPEs
	counters  counters
	jittering atomic.Int32
}

// New opens the sockets in the calling thread's network namespace. Without
// CAP_NET_RAW it still succeeds: see TapError.
func New(options Options) (*Responder, error) {
	options.Port = cmp.Or(options.Port, echo.Port)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	r := &Responder{options: options, started: time.Now()}
	r.Configure(options.Settings)
	for _, local := range []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()} {
		port, err := transport.Listen(netip.AddrPortFrom(local, options.Port))
		if local.Is6() && errors.Is(err, transport.ErrNoFamily) {
			break
		}
		if err != nil {
			return nil, errors.Join(err, r.Close())
		}
		r.ports = append(r.ports, port)
	}
	for _, etherType := range []uint16{echo.EtherTypeIPv4, echo.EtherTypeIPv6, echo.EtherTypeMPLS} {
		tap, err := transport.OpenTap(etherType, options.Port)
		if r.tapError = err; err != nil {
			break
		}
		r.taps = append(r.taps, tap)
	}
	return r, nil
}

// TapError tells why requests in VXLAN or under labels go unseen, or is nil.
func (r *Responder) TapError() error { return r.tapError }

// Configure replaces the settings.
func (r *Responder) Configure(s Settings) {
	s.CodePoints = cmp.Or(s.CodePoints, echo.DefaultCodePoints())
	r.settings.Store(&s)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.limiter.setRates(s.PerSource, s.Total)
}

// SetBindings replaces the label bindings.
func (r *Responder) SetBindings(b *validate.Bindings) { r.bindings.Store(b) }

// Run answers requests until ctx ends, and then closes the sockets.
func (r *Responder) Run(ctx context.Context) error {
	var running sync.WaitGroup
	err := r.start(&running)
	if err == nil {
		r.followView(ctx)
	}
	err = errors.Join(err, r.Close())
	running.Wait()
	return err
}

// start gives each tap one worker, and each port two. The second sleeps until the first has a backlog.
func (r *Responder) start(running *sync.WaitGroup) error {
	for _, port := range r.ports {
		first, errFirst := newPortWorker(r, port)
		second, errSecond := newPortWorker(r, port)
		if err := errors.Join(errFirst, errSecond); err != nil {
			return err
		}
		backlog := make(chan struct{}, 1)
		running.Go(func() { first.run(backlog) })
		running.Go(func() { second.assist(backlog) })
	}
	for _, tap := range r.taps {
		running.Go(func() { newWorker(r, tap.Read, (*worker).handleTapped).run(make(chan struct{})) })
	}
	return nil
}

// Close releases the sockets of a Responder that will not run.
func (r *Responder) Close() error {
	var err error
	for _, port := range r.ports {
		err = errors.Join(err, port.Close())
	}
	for _, tap := range r.taps {
		err = errors.Join(err, tap.Close())
	}
	return err
}

// Admits reports whether requests from addr are answered. The caller holds the mirror.
func (r *Responder) Admits(addr netip.Addr, fib *netlinkfib.State) bool {
	admitted, _ := r.admission(addr.Unmap(), fib, r.settings.Load(), time.Since(r.started))
	return admitted
}

// admission tells whether addr is admitted, and whether as this host or a known PE.
func (r *Responder) admission(addr netip.Addr, fib *netlinkfib.State, s *Settings, now time.Duration) (admitted, isPE bool) {
	if addr.IsMulticast() || addr.IsUnspecified() {
		return false, false
	}
	if r.options.View != nil && r.options.View.IsNextHop(addr) || fib.IsVTEP(addr) {
		r.known.note(addr, now)
		return true, true
	}
	if fib.IsLocal(addr) || r.known.has(addr, now) {
		return true, true
	}
	return slices.ContainsFunc(s.Allow, func(p netip.Prefix) bool { return p.Contains(addr) }), false
}
