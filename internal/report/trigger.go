package report

import (
	"context"
	"maps"
	"time"

	"golang.org/x/time/rate"

	"github.com/lsp-ping/lsp-ping/internal/directory"
)

const (
	// For each entry that a survey has read, the next one waits this long.
	// That keeps the surveys to one or two hundredths of a core.
	restPerEntry = 60 * time.Microsecond
	// surveysAhead is how many surveys may come before their time, for links that go down or come up.
	surveysAhead = 2

	minPause        = 50 * time.Millisecond
	retryInterval   = 250 * time.Millisecond
	warningInterval = time.Minute
)

// linkWatcher is the link-down trigger.
type linkWatcher struct {
	service  *Service
	settings LinkDownTrigger
	rate     *rate.Limiter
	warnings rate.Sometimes

	links watchedLinks
	lost  map[target]string
	// outdated tells that the kernel has changed since the last survey.
	outdated bool
	// rest is what the last survey added to nextSurvey.
	rest       time.Duration
	nextSurvey time.Time

	reported map[target]bool
	// heldDown has the time until which a target is not reported again.
	heldDown map[target]time.Time
}

func newLinkWatcher(s *Service) *linkWatcher {
	return &linkWatcher{
		service: s, warnings: rate.Sometimes{First: 10, Interval: warningInterval},
		links: watchedLinks{}, reported: map[target]bool{}, heldDown: map[target]time.Time{},
	}
}

// watchLinks runs the trigger. Changes is signalled when the kernel's tables change.
func (s *Service) watchLinks(ctx context.Context, changes <-chan struct{}) {
	w := newLinkWatcher(s)
	w.configure()
	for {
		var watching <-chan struct{}
		if w.settings.Enabled {
			watching = changes
			s.directory.Read(w.surveyIfDue)
		}
		var retry <-chan time.Time
		if waiting := w.report(); waiting || w.outdated {
			retry = time.After(retryInterval)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(minPause):
		}
		select {
		case <-ctx.Done():
			return
		case <-watching:
			w.outdated = true
		case <-s.reconfigured:
			w.configure()
		case <-retry:
		}
	}
}

func (w *linkWatcher) configure() {
	w.service.mu.Lock()
	defer w.service.mu.Unlock()
	settings := w.service.settings.LinkDown
	if w.rate == nil || settings.Rate != w.settings.Rate {
		w.rate = rate.NewLimiter(rate.Limit(settings.Rate), settings.Rate)
	}
	w.settings = settings
	w.outdated = settings.Enabled
	if !settings.Enabled {
		clear(w.links)
		w.lost = nil
	}
}

func (w *linkWatcher) surveyIfDue(d directory.Directory) {
	early := max(time.Until(w.nextSurvey), 0)
	if !w.outdated || early > surveysAhead*w.rest || early > 0 && !w.links.flipped(d.Kernel) {
		return
	}
	lost, entries := w.links.survey(d, w.settings.Interfaces)
	w.lost = lost
	w.outdated = false
	w.rest = time.Duration(entries) * restPerEntry
	w.nextSurvey = time.Now().Add(early + w.rest)
}

// report makes the trigger's reports match the lost targets. Clearing is never limited.
// It tells whether some must wait: for the rate, a hold-down or their EVI's routes.
func (w *linkWatcher) report() (waiting bool) {
	w.service.mu.Lock()
	defer w.service.mu.Unlock()
	w.clearFound()
	withoutRoutes := map[uint32]bool{}
	for t, link := range w.lost {
		if w.reported[t] {
			continue
		}
		waiting = true
		if w.rate.Tokens() < 1 {
			break
		}
		if _, held := w.heldDown[t]; !held && !withoutRoutes[t.evi] {
			withoutRoutes[t.evi] = !w.reportOne(t, link)
		}
	}
	return waiting
}

func (w *linkWatcher) clearFound() {
	now := time.Now()
	for t := range w.reported {
		if w.lost[t] == "" {
			w.service.own.untrigger(t.prefix(), t.evi)
			delete(w.reported, t)
			w.heldDown[t] = now.Add(w.settings.HoldDown)
		}
	}
	maps.DeleteFunc(w.heldDown, func(_ target, until time.Time) bool { return !until.After(now) })
}

// reportOne returns false if the target's EVI has no route to take the RD from.
func (w *linkWatcher) reportOne(t target, link string) (hasRoutes bool) {
	s := w.service
	entry := Entry{Prefix: t.prefix(), Reason: w.settings.Reason, EVI: t.evi}
	if t.evi != 0 {
		tenant, found := s.findTenant(t.evi)
		if !found {
			w.warn("cannot report a link that is down: this PE has no BGP route in its EVI", link, t)
			return false
		}
		entry.Tenant = tenant
	}
	switch {
	case s.RIB.Check(entry.own()) != nil:
		delete(w.lost, t)
	case len(w.reported) >= maxOwn:
		w.warn("cannot report a link that is down: too many reports", link, t)
		delete(w.lost, t)
	case w.rate.Allow():
		s.log.Info("a link is down: reporting its prefix unreachable", "link", link, "prefix", entry.Prefix, "evi", t.evi)
		s.own.trigger(s.newRecord(entry))
		w.reported[t] = true
	}
	return true
}

func (w *linkWatcher) warn(text, link string, t target) {
	w.warnings.Do(func() { w.service.log.Warn(text, "link", link, "prefix", t.prefix(), "evi", t.evi) })
}
