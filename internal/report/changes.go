package report

import (
	"log/slog"
	"net/netip"
	"sync"

	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// The log takes a burst of changes, and then one a second.
const (
	changeLogBurst     = 100
	changeLogPerSecond = 1
)

// Change is a report or a valid UPA, own or learned, that has begun or ended.
type Change struct {
	Prefix netip.Prefix
	RD     evpn.RD // zero in the global table
	UPA    bool
	Ended  bool

	Reporter netip.Addr
	ASN      uint32
	Reason   string // empty in a UPA
}

// Observe has the service call observer for each change. The observer runs
// under a table's lock: it must be brief, and must not call the service or its tables.
func (s *Service) Observe(observer func(Change)) {
	s.changes.mu.Lock()
	defer s.changes.mu.Unlock()
	s.changes.observer = observer
}

// changeLog logs the changes of both tables and passes them on.
type changeLog struct {
	log  *slog.Logger
	rate *rate.Limiter

	mu         sync.Mutex
	observer   func(Change)
	suppressed int
}

func (l *changeLog) follow(rib *unreach.RIB, upas *upa.Table, log *slog.Logger) {
	l.log = log
	l.rate = rate.NewLimiter(changeLogPerSecond, changeLogBurst)
	rib.Observe(func(c unreach.Change) {
		l.note(Change{
			Prefix: c.Prefix, RD: c.RD, Ended: c.Ended,
			Reporter: c.Reporter.ID, ASN: c.Reporter.ASN, Reason: c.Reporter.Reason.String(),
		})
	})
	upas.Observe(func(c upa.Change) {
		l.note(Change{Prefix: c.Prefix, UPA: true, Ended: c.Ended, Reporter: c.Origin, ASN: c.ASN})
	})
}

func (l *changeLog) note(c Change) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.observer != nil {
		l.observer(c)
	}
	if !l.rate.Allow() {
		l.suppressed++
		return
	}
	log := l.log.With("prefix", c.Prefix, "reporter", c.Reporter, "asn", c.ASN)
	if !c.RD.IsZero() {
		log = log.With("rd", c.RD)
	}
	if !c.UPA {
		log = log.With("reason", c.Reason)
	}
	if l.suppressed > 0 {
		log = log.With("suppressed", l.suppressed)
		l.suppressed = 0
	}
	log.Info(c.event())
}

func (c Change) event() string {
	switch {
	case c.UPA && c.Ended:
		return "a UPA has ended"
	case c.UPA:
		return "a UPA says that a prefix is unreachable"
	case c.Ended:
		return "an unreachability report has ended"
	}
	return "a prefix is reported unreachable"
}

// Watched is what the tables say of a prefix that the operator has listed.
type Watched struct {
	Prefix netip.Prefix
	// Reports and UPAs count the routes, of any tenant, that cover it or lie within it.
	Reports, UPAs int
}

// Watched describes the prefixes of [Settings.Watch].
func (s *Service) Watched() []Watched {
	s.mu.Lock()
	prefixes := s.settings.Watch
	s.mu.Unlock()
	if len(prefixes) == 0 {
		return nil
	}
	reports, upas := s.RIB.Routes(), s.UPAs.Routes()
	all := make([]Watched, len(prefixes))
	for i, prefix := range prefixes {
		all[i].Prefix = prefix
		for _, route := range reports {
			if route.Prefix.Overlaps(prefix) {
				all[i].Reports++
			}
		}
		for _, route := range upas {
			if route.Valid && route.Prefix.Overlaps(prefix) {
				all[i].UPAs++
			}
		}
	}
	return all
}
