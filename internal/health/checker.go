package health

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A Prober sends probes and holds its callers to limits, as [probe.Prober] does.
type Prober interface {
	Ping(context.Context, probe.Spec, func(probe.Event)) (probe.Result, error)
	Permit(probe.Spec) error
	Limits() probe.Limits
}

// Options are the parts that a Checker works with.
type Options struct {
	Directory *directory.Source
	// Mirror gives an audit copies of the kernel's whole tables.
	Mirror *netlinkfib.Mirror
	Prober Prober
	// Daemon tells what only FRR knows. Without it the view alone is asked.
	Daemon *explain.Daemon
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
	directory *directory.Source
	view      *bgpview.View
	mirror    *netlinkfib.Mirror
	prober    Prober
	daemon    *explain.Daemon
	log       *slog.Logger
	settings  atomic.Pointer[Settings]
	memory    memory
	underWay  *semaphore.Weighted
	starting  sync.Mutex
	// auditing admits one scan at a time, since each copies the kernel's tables.
	auditing *semaphore.Weighted
}

// New returns a Checker. It remembers what vanishes between checks only while [Checker.Run] runs.
func New(options Options) *Checker {
	c := &Checker{
		directory: options.Directory,
		view:      options.Directory.View(),
		mirror:    options.Mirror,
		prober:    options.Prober,
		daemon:    cmp.Or(options.Daemon, &explain.Daemon{}),
		log:       cmp.Or(options.Logger, slog.New(slog.DiscardHandler)),
		underWay:  semaphore.NewWeighted(maxUnderWay),
		auditing:  semaphore.NewWeighted(1),
	}
	c.Configure(Settings{Remember: time.Hour})
	return c
}

// Configure replaces the settings.
func (c *Checker) Configure(settings Settings) { c.settings.Store(&settings) }

// trust says how far the view can be taken for the whole truth.
func (c *Checker) trust() directory.Trust {
	return directory.TrustOf(c.view, directory.ServiceFamilies()...)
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
