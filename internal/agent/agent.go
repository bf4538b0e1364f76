package agent

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"golang.org/x/sync/errgroup"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/history"
	"github.com/lsp-ping/lsp-ping/internal/probe"
	"github.com/lsp-ping/lsp-ping/internal/report"
	"github.com/lsp-ping/lsp-ping/internal/responder"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// gcPercent lets the heap grow less than Go's doubling: it is mostly
// long-lived routes, which are cheap to scan.
const gcPercent = 35

// Options say how an agent is run.
type Options struct {
	// ConfigFile is empty for the default file, which need not exist.
	ConfigFile string
	Log        io.Writer
	// Reload asks for the file to be read again.
	Reload <-chan os.Signal
}

type agent struct {
	options     Options
	started     time.Time
	log         *slog.Logger
	logSettings logSettings
	config      atomic.Pointer[config.Config]
	reloadError atomic.Pointer[error]
	scanning    sync.Mutex // keeps callers' scans of the routing table from overlapping, which would starve the mirror

	mirror    *netlinkfib.Mirror
	view      *bgpview.View
	directory *directory.Source
	explainer *explain.Explainer
	reports   *report.Service
	speaker   *session.Speaker
	responder *responder.Responder
	prober    *probe.Prober
	checks    checks
	history   *history.Log
	recorder  *history.Recorder
	members   api.Members
	server    *api.Server
	labels    task
}

// Run runs an agent until ctx ends, which is no error.
func Run(ctx context.Context, options Options) error {
	c, err := load(options.ConfigFile)
	if err != nil {
		return err
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	a := &agent{options: options, started: time.Now()}
	a.config.Store(c)
	a.logSettings.configure(c.Log)
	a.log = a.logSettings.logger(options.Log)
	if err := a.build(c); err != nil {
		return err
	}
	return a.run(ctx)
}

func (a *agent) build(c *config.Config) (err error) {
	if a.mirror, err = netlinkfib.Open(netlinkfib.Options{Logger: a.log}); err != nil {
		return fmt.Errorf("reading the kernel's tables: %w", err)
	}
	a.view = bgpview.New(bgpview.Options{Logger: a.log})
	a.shareAddresses()
	a.directory = directory.NewSource(a.mirror, a.view)
	a.reports = report.New(reportSettings(c), a.directory, a.mirror, a.log)
	a.explainer = &explain.Explainer{Directory: a.directory, Reports: a.reports.RIB, UPAs: a.reports.UPAs}
	a.buildHistory()
	handlers := session.Handlers{a.recorder, a.view, a.reports.Handler()}
	a.speaker = session.New(session.Options{Handler: handlers, Logger: a.log})
	if err := a.buildEcho(c); err != nil {
		a.mirror.Close()
		return err
	}
	a.checks = a.buildChecks()
	a.members = a.buildFleet()
	a.server = api.NewServer(a.backend(), a.log)
	return nil
}

// run stops all parts when one fails. Those that call others stop first.
func (a *agent) run(ctx context.Context) error {
	inner, stopParts := context.WithCancel(context.WithoutCancel(ctx))
	parts, inner := errgroup.WithContext(inner)
	for _, run := range []func(context.Context) error{
		a.mirror.Run, a.responder.Run, a.reports.Run, a.checks.checker.Run, a.followAddresses, a.feedWatchdog,
		a.followDaemon, a.history.Run, a.recorder.Run, a.members.Fleet.Run,
	} {
		parts.Go(func() error { return run(inner) })
	}
	err := a.serve(ctx, inner)
	a.notify(daemon.SdNotifyStopping)
	a.server.Close()
	a.checks.stop()
	a.labels.stop()
	a.history.Stop()
	a.speaker.Close()
	stopParts()
	if failure := parts.Wait(); failure != nil {
		return failure
	}
	return err
}

func (a *agent) serve(ctx, parts context.Context) error {
	c := a.config.Load()
	if err := a.apply(nil, c); err != nil {
		return err
	}
	a.log.Info("agent started", "version", Version(), "port", c.Responder.Port, "socket", c.API.Socket, "peers", len(c.BGP.Peers))
	for {
		a.notify(daemon.SdNotifyReady)
		select {
		case <-ctx.Done():
			a.log.Info("agent stopping")
			return nil
		case <-parts.Done():
			return nil
		case <-a.options.Reload:
			a.notify(reloading())
			a.reload()
		}
	}
}
