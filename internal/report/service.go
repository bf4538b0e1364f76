package report

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// Service owns the UI-RIB and the UPA table. It is safe for concurrent use.
type Service struct {
	// RIB and UPAs are for others to read.
	RIB  *unreach.RIB
	UPAs *upa.Table

	directory *directory.Source
	mirror    *netlinkfib.Mirror
	log       *slog.Logger
	changes   changeLog
	// wallClock can step, unlike the monotonic time that ages are kept in.
	wallClock    func() time.Time
	reconfigured chan struct{}

	mu       sync.Mutex
	settings Settings
	own      ownReports
	file     stateFile
	// loadError blocks changes, so that a file we cannot read is never overwritten.
	loadError error
}

// New builds the tables and restores the reports of the state file. The mirror
// may be nil. Call it before the BGP sessions start.
func New(settings Settings, source *directory.Source, mirror *netlinkfib.Mirror, log *slog.Logger) *Service {
	s := &Service{
		RIB:          unreach.New(settings.Reports, log),
		UPAs:         upa.New(settings.UPAs, source.View(), log),
		directory:    source,
		mirror:       mirror,
		log:          log,
		wallClock:    func() time.Time { return time.Now().Round(0).UTC() },
		reconfigured: make(chan struct{}, 1),
	}
	s.own = newOwnReports(s.RIB, s.UPAs)
	s.changes.follow(s.RIB, s.UPAs, log)
	s.Reconfigure(settings)
	return s
}

// Handler must get the events of the BGP sessions, after the view.
func (s *Service) Handler() session.Handler { return session.Handlers{s.RIB, s.UPAs} }

// Reconfigure applies new settings. Call it before [session.Speaker.Configure].
func (s *Service) Reconfigure(settings Settings) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.settings = settings
	s.RIB.Reconfigure(settings.Reports)
	s.UPAs.Reconfigure(settings.UPAs)
	s.restore()
	s.own.announceAll()
	select {
	case s.reconfigured <- struct{}{}:
	default:
	}
}

// StateError says why the state file cannot be read, or is nil.
func (s *Service) StateError() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.loadError
}

// Run does the background work until ctx ends, which is no error.
func (s *Service) Run(ctx context.Context) error {
	var tasks sync.WaitGroup
	defer tasks.Wait()
	tasks.Go(func() { s.RIB.Run(ctx) })
	tasks.Go(func() { s.UPAs.Run(ctx) })
	if s.mirror != nil {
		changes, cancel := s.mirror.Subscribe(netlinkfib.ChangeAny)
		defer cancel()
		tasks.Go(func() { s.watchLinks(ctx, changes) })
	}
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			s.refresh()
			return nil
		case <-ticker.C:
			s.refresh()
		}
	}
}

// refresh keeps the reports in step with the clock and with the EVIs' routes,
// whose automatic RDs change when the routing daemon restarts. It also folds
// the changes at the end of the state file into its list.
func (s *Service) refresh() {
	s.mu.Lock()
	defer s.mu.Unlock()
	tenants := s.newTenantCache()
	now := s.wallClock()
	manualChanged := s.own.update(func(r *record) bool {
		stepped := r.followClock(now)
		return tenants.update(r) || stepped
	})
	if s.loadError != nil || !manualChanged && s.file.appended == 0 {
		return
	}
	if err := s.file.replace(s.own.manualEntries()); err != nil {
		s.log.Warn("cannot update the saved reports", "error", err)
	}
}
