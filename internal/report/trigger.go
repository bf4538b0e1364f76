package report

import (
	"context"
	"maps"
	"time"

	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const (
	// The kernel flushes what lay behind a link before it says that the link is
	// down, so what vanished within this time still counts as the link's.
	flushGrace = 5 * time.Second

	// Surveys are spaced out to take a tenth of the time, within these bounds.
	minSurveyPause    = 50 * time.Millisecond
	maxSurveyPause    = 2 * time.Second
	surveyPauseFactor = 10
	retryInterval     = 250 * time.Millisecond
	warningInterval   = time.Minute
)

// linkMemory is what lies behind a link or, if it is down, last did.
type linkMemory struct {
	name string
	down bool
	// targets maps each to when it vanished, or to zero.
	targets map[target]time.Time
}

// linkWatcher is the link-down trigger.
type linkWatcher struct {
	service  *Service
	settings config.LinkDownTrigger
	links    map[int]*linkMemory
	rate     *rate.Limiter
	warnings rate.Sometimes
}

func (s *Service) watchLinks(ctx context.Context) {
	if s.sources.Mirror == nil {
		return
	}
	changes, cancel := s.sources.Mirror.Subscribe(netlinkfib.ChangeAny)
	defer cancel()
	w := &linkWatcher{service: s, links: map[int]*linkMemory{}, warnings: rate.Sometimes{First: 10, Interval: warningInterval}}
	var lost map[target]string
	for changed := true; ; {
		w.configure()
		start, watching := time.Now(), changes
		if !w.settings.Enabled {
			clear(w.links)
			lost, watching = nil, nil
		} else if changed {
			lost = w.observe(s.survey(w.settings.Interfaces), start)
		}
		var retry <-chan time.Time
		if waiting := w.report(lost); waiting {
			retry = time.After(retryInterval)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(min(max(minSurveyPause, surveyPauseFactor*time.Since(start)), maxSurveyPause)):
		}
		select {
		case <-ctx.Done():
			return
		case <-watching:
			changed = true
		case <-s.reconfigured:
			changed = true
		case <-retry:
			changed = false
		}
	}
}

func (w *linkWatcher) configure() {
	w.service.mu.Lock()
	defer w.service.mu.Unlock()
	settings := w.service.cfg.Unreachability.Triggers.LinkDown
	if w.rate == nil || settings.Rate != w.settings.Rate {
		w.rate = rate.NewLimiter(rate.Limit(settings.Rate), settings.Rate)
	}
	w.settings = settings
}

// observe returns the targets that lie behind a link that is down and behind
// none that is up, each with that link's name. A deleted link is forgotten.
func (w *linkWatcher) observe(links map[int]*attachment, now time.Time) map[target]string {
	maps.DeleteFunc(w.links, func(index int, _ *linkMemory) bool { return links[index] == nil || !links[index].watched })
	lost := map[target]string{}
	for index, link := range links {
		if !link.watched {
			continue
		}
		memory := w.links[index]
		if memory == nil || memory.down && link.up {
			memory = &linkMemory{targets: map[target]time.Time{}}
			w.links[index] = memory
		}
		memory.update(link, now)
		if memory.down {
			for t := range memory.targets {
				lost[t] = memory.name
			}
		}
	}
	for _, link := range links {
		if link.up && len(lost) > 0 {
			for _, t := range link.targets {
				delete(lost, t)
			}
		}
	}
	// What has moved to another link is no longer this one's to report.
	for _, memory := range w.links {
		if memory.down {
			maps.DeleteFunc(memory.targets, func(t target, _ time.Time) bool { return lost[t] == "" })
		}
	}
	return lost
}

func (m *linkMemory) update(link *attachment, now time.Time) {
	if !m.down {
		for t, vanished := range m.targets {
			if vanished.IsZero() {
				m.targets[t] = now
			} else if now.Sub(vanished) > flushGrace {
				delete(m.targets, t)
			}
		}
	}
	for _, t := range link.targets {
		m.targets[t] = time.Time{}
	}
	m.name, m.down = link.name, !link.up
}

// report makes the trigger's reports match the lost targets. Clearing is never
// limited. It tells whether some must wait, for the rate or for their EVI's routes.
func (w *linkWatcher) report(lost map[target]string) (waiting bool) {
	s := w.service
	s.mu.Lock()
	defer s.mu.Unlock()
	before := len(s.triggered)
	maps.DeleteFunc(s.triggered, func(t target, _ record) bool { return lost[t] == "" })
	changed := len(s.triggered) < before
	if changed {
		s.log.Info("cleared the reports of links that are no longer down", "reports", before-len(s.triggered))
	}
	unknown := map[uint32]bool{}
	for t, link := range lost {
		if _, reported := s.triggered[t]; reported || unknown[t.evi] {
			continue
		}
		if waiting = true; w.rate.Tokens() < 1 {
			break
		}
		entry := Entry{Prefix: t.prefix, Reason: unreach.LocalLinkDown, EVI: t.evi}
		if t.evi != 0 {
			var found bool
			if entry.Tenant, found = s.findTenant(t.evi); !found {
				unknown[t.evi] = true
				w.warn("cannot report a link that is down: this PE has no BGP route in its EVI", link, t)
				continue
			}
		}
		switch {
		case s.sources.Reports.Check(entry.own()) != nil:
			delete(lost, t)
		case len(s.triggered) >= maxOwn:
			w.warn("cannot report a link that is down: too many reports", link, t)
			delete(lost, t)
		case w.rate.Allow():
			s.triggered[t], changed = s.newRecord(entry), true
			s.log.Info("a link is down: reporting its prefix unreachable", "link", link, "prefix", t.prefix, "evi", t.evi)
		}
	}
	if changed {
		s.reconcile()
	}
	return waiting
}

func (w *linkWatcher) warn(text, link string, t target) {
	w.warnings.Do(func() { w.service.log.Warn(text, "link", link, "prefix", t.prefix, "evi", t.evi) })
}
