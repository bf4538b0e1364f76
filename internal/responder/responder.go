package responder

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/lookup"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/validate"
)

// followInterval is how often BGP and the kernel are looked at for new PEs and underlay VRFs.
const followInterval = 250 * time.Millisecond

// Options are the parts of a Responder that last. Directory and Kernel are required.
type Options struct {
	// Port is echo.Port if zero.
	Port      uint16
	Directory *directory.Source
	// Kernel is that of Directory. Reading it directly allocates nothing.
	Kernel    directory.Kernel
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
	// Lookups lets admitted sources list routes and EVIs.
	Lookups bool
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
	// Replies leave by these, also into a VRF.
	ports    []*transport.Port
	taps     []*transport.Tap
	tapError error
	copies   transport.Copies
	tables   lookup.Tables

	limits    limits
	mu        sync.Mutex // guards underlay and inner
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
		if err != nil {
			r.tapError = err
			break
		}
		r.taps = append(r.taps, tap)
	}
	return r, nil
}

// TapError tells why requests in VXLAN or under labels go unseen, or is nil.
func (r *Responder) TapError() error { return r.tapError }

// Copies returns where a prober waits for replies that come back through a tunnel, or nil without taps.
func (r *Responder) Copies() *transport.Copies {
	if r.tapError != nil {
		return nil
	}
	return &r.copies
}

// Configure replaces the settings.
func (r *Responder) Configure(s Settings) {
	s.CodePoints = cmp.Or(s.CodePoints, echo.DefaultCodePoints())
	r.settings.Store(&s)
	r.limits.setRates(s.PerSource, s.Total)
}

// SetBindings replaces the label bindings.
func (r *Responder) SetBindings(b *validate.Bindings) { r.bindings.Store(b) }

// Run answers requests until ctx ends, and then closes the sockets.
func (r *Responder) Run(ctx context.Context) error {
	var workers sync.WaitGroup
	for _, port := range r.ports {
		workers.Go(newWorker(r, port.Read, (*worker).handleDatagram).run)
	}
	for _, tap := range r.taps {
		workers.Go(newWorker(r, tap.Read, (*worker).handleTapped).run)
	}
	vrfs := vrfPorts{responder: r, workers: &workers, byIndex: map[int][]*transport.Port{}}
	ticker := time.NewTicker(followInterval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		vrfs.follow()
		r.followPEs()
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
	vrfs.keep(nil)
	err := r.Close()
	workers.Wait()
	return err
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

// uptime is the scale of all times that a Responder keeps.
func (r *Responder) uptime() time.Duration { return time.Since(r.started) }
