package health

import (
	"context"
	"fmt"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// A Pinger sends one probe, as [probe.Prober.Ping] does.
type Pinger interface {
	Ping(context.Context, probe.Spec, func(probe.Event)) (probe.Result, error)
}

// A Checker checks and audits one PE. It is safe for concurrent use, and its
// limits hold for all checks together.
type Checker struct {
	view   *bgpview.View
	mirror *netlinkfib.Mirror
	pinger Pinger
	memory memory
	pacer  *pacer
	// auditing admits one scan at a time, since each copies the kernel's tables.
	auditing slots
}

// New returns a Checker. It remembers what vanishes between checks only while [Checker.Run] runs.
func New(view *bgpview.View, mirror *netlinkfib.Mirror, pinger Pinger) *Checker {
	return &Checker{
		view: view, mirror: mirror, pinger: pinger,
		memory: memory{keep: time.Hour}, pacer: newPacer(), auditing: make(slots, 1),
	}
}

// withKernel calls f while the kernel's state holds still.
func (c *Checker) withKernel(f func(*netlinkfib.State)) {
	state := c.mirror.Acquire()
	defer c.mirror.Release()
	f(state)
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
		f = finding(validate.BGPDown, explain.Local, "lsp-ping setup", "the agent has no BGP peer for EVPN or VPN routes, so it knows nothing of the fabric")
	case !live:
		f = finding(validate.BGPDown, explain.Local, "lsp-ping show peers", "no BGP session with EVPN or VPN routes is up, so the agent does not know the fabric as it is now")
	case incomplete:
		f = finding(validate.BGPIncomplete, explain.Local, "lsp-ping show peers", "the BGP view lacks routes: it is past bgp.route_limit, or a restart cut it short")
	case loading:
		f = finding(validate.BGPIncomplete, explain.Local, "lsp-ping show peers", "BGP is still sending its routes; try again")
	default:
		return nil
	}
	return []explain.Finding{f}
}

func finding(code validate.Code, where explain.Where, next, format string, args ...any) explain.Finding {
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
