package health

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// A Prober sends probes and holds its callers to limits, as [probe.Prober] does.
type Prober interface {
	Ping(context.Context, probe.Spec, func(probe.Event)) (probe.Result, error)
	Permit(probe.Spec) error
	Limits() probe.Limits
}

// Options are the parts that a Checker works with.
type Options struct {
	View   *bgpview.View
	Mirror *netlinkfib.Mirror
	Prober Prober
	// Logger hears of the scheduled checks, and of panics. Nil discards.
	Logger *slog.Logger
}

// Settings may change while a Checker is in use.
type Settings struct {
	// Remember is how long a PE or EVI whose routes have gone is still checked.
	Remember     time.Duration
	Acknowledged finding.Acknowledgements
}

// A Checker checks and audits one PE. It is safe for concurrent use, and its
// limits hold for all checks together.
type Checker struct {
	view     *bgpview.View
	mirror   *netlinkfib.Mirror
	prober   Prober
	log      *slog.Logger
	settings atomic.Pointer[Settings]
	memory   memory
	underWay *semaphore.Weighted
	// auditing admits one scan at a time, since each copies the kernel's tables.
	auditing *semaphore.Weighted
}

// New returns a Checker. It remembers what vanishes between checks only while [Checker.Run] runs.
func New(options Options) *Checker {
	c := &Checker{
		view:     options.View,
		mirror:   options.Mirror,
		prober:   options.Prober,
		log:      cmp.Or(options.Logger, slog.New(slog.DiscardHandler)),
		underWay: semaphore.NewWeighted(maxUnderWay),
		auditing: semaphore.NewWeighted(1),
	}
	c.Configure(Settings{Remember: time.Hour})
	return c
}

// Configure replaces the settings.
func (c *Checker) Configure(settings Settings) { c.settings.Store(&settings) }

// withKernel calls f while the kernel's state holds still.
func (c *Checker) withKernel(f func(*netlinkfib.State)) {
	c.mirror.Read(f)
}

// viewFaults says why the view cannot be taken for the whole truth.
func (c *Checker) viewFaults() []explain.Finding {
	var configured, live, loading, incomplete bool
	for _, family := range []message.Family{message.EVPN, message.IPv4VPN, message.IPv6VPN} {
		s := c.view.Status(family)
		configured, live = configured || s.Configured, live || s.Live
		loading, incomplete = loading || s.Live && !s.EndOfRIB, incomplete || s.Incomplete
	}
	var f explain.Finding
	switch {
	case !configured:
		f = worded(validate.BGPDown, explain.Local, "lsp-ping setup", "the agent has no BGP peer for EVPN or VPN routes, so it knows nothing of the fabric")
	case !live:
		f = worded(validate.BGPDown, explain.Local, "lsp-ping show peers", "no BGP session with EVPN or VPN routes is up, so the agent does not know the fabric as it is now")
	case incomplete:
		f = worded(validate.BGPIncomplete, explain.Local, "lsp-ping show peers", "the BGP view lacks routes: it is past bgp.route_limit, or a restart cut it short")
	case loading:
		f = worded(validate.BGPIncomplete, explain.Local, "lsp-ping show peers", "BGP is still sending its routes; try again")
	default:
		return nil
	}
	return []explain.Finding{f}
}

func worded(code validate.Code, where explain.Where, next, format string, args ...any) explain.Finding {
	return explain.Finding{Code: code, Where: where, Message: fmt.Sprintf(format, args...), Next: next}
}

// sleep reports whether the time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-ctx.Done():
		return false
	}
}
