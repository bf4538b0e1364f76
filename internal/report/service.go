package report

import (
	"context"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Service owns the UI-RIB and the UPA table. It is safe for concurrent use.
type Service struct {
	sources *explain.Explainer
	log     *slog.Logger
	// wallClock can step, unlike the monotonic time that ages are kept in.
	wallClock    func() time.Time
	reconfigured chan struct{}

	mu     sync.Mutex
	cfg    *config.Config
	manual []record
	// loadError blocks changes, so that a file we cannot read is never overwritten.
	loadError error
	triggered map[target]record
	// announced and declared are what the tables have of ours.
	announced map[unreach.Key]unreach.Own
	declared  map[netip.Prefix]time.Time
}

// New builds the tables and restores the reports of the state file. The mirror
// may be nil. Call it before the BGP sessions start.
func New(cfg *config.Config, view *bgpview.View, mirror *netlinkfib.Mirror, log *slog.Logger) *Service {
	s := &Service{
		sources: &explain.Explainer{View: view, Mirror: mirror, Reports: unreach.New(ribConfig(cfg), log), UPAs: upa.New(upaConfig(cfg), view, log)},
		log:     log, wallClock: func() time.Time { return time.Now().Round(0).UTC() }, reconfigured: make(chan struct{}, 1),
		triggered: map[target]record{},
	}
	s.Reconfigure(cfg)
	return s
}

// Handler must get the events of the BGP sessions, after the view.
func (s *Service) Handler() session.Handler {
	return session.Handlers{s.sources.Reports, s.sources.UPAs}
}

// Explainer draws on the view, the mirror and the service's tables.
func (s *Service) Explainer() *explain.Explainer { return s.sources }

// Reconfigure applies a configuration. Call it before [session.Speaker.Configure].
func (s *Service) Reconfigure(cfg *config.Config) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cfg = cfg
	s.sources.Reports.Reconfigure(ribConfig(cfg))
	s.sources.UPAs.Reconfigure(upaConfig(cfg))
	s.restore()
	s.reconcile()
	select {
	case s.reconfigured <- struct{}{}:
	default:
	}
}

// Run does the background work until ctx ends, which is no error.
func (s *Service) Run(ctx context.Context) error {
	var tasks sync.WaitGroup
	defer tasks.Wait()
	tasks.Go(func() { s.sources.Reports.Run(ctx) })
	tasks.Go(func() { s.sources.UPAs.Run(ctx) })
	tasks.Go(func() { s.watchLinks(ctx) })
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			s.refresh()
		}
	}
}

// refresh keeps the reports in step with the clock and with the EVIs' routes,
// whose automatic RDs change when the routing daemon restarts.
func (s *Service) refresh() {
	s.mu.Lock()
	defer s.mu.Unlock()
	tenants := s.newTenantCache()
	update := func(r *record) bool {
		stepped := r.followClock(s.wallClock())
		return tenants.update(r) || stepped
	}
	manualChanged, triggeredChanged := false, false
	for i := range s.manual {
		manualChanged = update(&s.manual[i]) || manualChanged
	}
	for key, r := range s.triggered {
		if update(&r) {
			s.triggered[key], triggeredChanged = r, true
		}
	}
	if manualChanged && s.loadError == nil {
		if err := save(s.cfg.Unreachability.StateFile, s.manual); err != nil {
			s.log.Warn("cannot update the saved reports", "error", err)
		}
	}
	if manualChanged || triggeredChanged {
		s.reconcile()
	}
}

// reconcile makes the tables hold the present reports and no others. Where
// both exist, the operator's report wins over the trigger's.
func (s *Service) reconcile() {
	rib, upas := s.sources.Reports, s.sources.UPAs
	announced, declared := map[unreach.Key]unreach.Own{}, map[netip.Prefix]time.Time{}
	want := func(r record) {
		switch own := r.own(); {
		case rib.Check(own) != nil:
		case r.UPA:
			declared[r.Prefix] = r.Time
		default:
			announced[own.Key] = own
		}
	}
	for _, r := range s.triggered {
		want(r)
	}
	for _, r := range s.manual {
		want(r)
	}
	for key := range s.announced {
		if _, wanted := announced[key]; !wanted {
			rib.Withdraw(key)
		}
	}
	for key, own := range announced {
		if old, has := s.announced[key]; (!has || !sameReport(old, own)) && rib.Originate(own) != nil {
			delete(announced, key)
		}
	}
	for prefix := range s.declared {
		if _, wanted := declared[prefix]; !wanted {
			upas.Withdraw(prefix)
		}
	}
	for prefix, since := range declared {
		if old, has := s.declared[prefix]; (!has || !old.Equal(since)) && upas.Originate(prefix, since) != nil {
			delete(declared, prefix)
		}
	}
	s.announced, s.declared = announced, declared
}
