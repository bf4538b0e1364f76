package history

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// MaxEvents is how many events a log holds.
	MaxEvents = 10_000
	// evicted is how many go at once from a log that is full.
	evicted = MaxEvents / 50
	// maxText bounds each text of an event, in bytes.
	maxText = 200
	// savePause lets a burst of events share a write.
	savePause = 100 * time.Millisecond
)

// A Log holds the latest events. It is safe for concurrent use.
type Log struct {
	changed chan struct{}
	started time.Time

	mu      sync.Mutex
	events  []Event
	unsaved []Event
	storms  storms
	stopped bool
	// counted has the events of each kind since the start, kept or not.
	counted map[Kind]int

	// saving is held during I/O, and taken before mu.
	saving sync.Mutex
	file   file
}

// NewLog returns a log that keeps its events in memory until [Log.Keep].
func NewLog(log *slog.Logger) *Log {
	now := time.Now()
	return &Log{
		changed: make(chan struct{}, 1), started: now, storms: newStorms(now), counted: map[Kind]int{}, file: file{log: log},
	}
}

// Started returns when this process began to record.
func (l *Log) Started() time.Time { return l.started }

// IsWhole reports whether the log still has, one by one, every event of a kind since it was started.
func (l *Log) IsWhole(kind Kind) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	kept := 0
	for i := range l.events {
		if e := &l.events[i]; e.Kind == kind && e.Count == 0 && !e.Time.Before(l.started) {
			kept++
		}
	}
	return kept == l.counted[kind]
}

// Record adds an event, which happens now unless it has a time.
func (l *Log) Record(e Event) {
	now := time.Now()
	if e.Time.IsZero() {
		e.Time = now
	}
	e.Reason = clip(e.Reason)
	e.Check = clip(e.Check)
	l.mu.Lock()
	defer l.mu.Unlock()
	if now.Sub(l.storms.began) >= stormWindow {
		l.endWindow(now)
	}
	l.counted[e.Kind]++
	if !l.stopped && l.storms.admit(e) {
		l.add(e)
	}
}

// Stop records that the agent stops, and then nothing more:
// the routes that go with its sessions have not left the fabric.
func (l *Log) Stop() {
	l.Record(Event{Kind: AgentStopped})
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stopped = true
}

func clip(text string) string {
	if len(text) <= maxText {
		return text
	}
	return strings.ToValidUTF8(text[:maxText], "") + "..."
}

func (l *Log) endWindow(now time.Time) {
	for _, summary := range l.storms.appendSummaries(nil) {
		l.add(summary)
	}
	l.storms = newStorms(now)
}

func (l *Log) add(e Event) {
	l.events = append(withRoom(l.events), e)
	l.unsaved = append(withRoom(l.unsaved), e)
	select {
	case l.changed <- struct{}{}:
	default:
	}
}

// withRoom drops the oldest events of the commonest kind, so that flapping MACs do not push out a lost session.
func withRoom(events []Event) []Event {
	for len(events) >= MaxEvents {
		counts := map[Kind]int{}
		commonest := events[0].Kind
		for i := range events {
			kind := events[i].Kind
			counts[kind]++
			if counts[kind] > counts[commonest] {
				commonest = kind
			}
		}
		dropped := 0
		events = slices.DeleteFunc(events, func(e Event) bool {
			if e.Kind != commonest || dropped == evicted {
				return false
			}
			dropped++
			return true
		})
	}
	return events
}

// Run saves the events as they come, until ctx ends.
func (l *Log) Run(ctx context.Context) error {
	window := time.NewTicker(stormWindow)
	defer window.Stop()
	for ctx.Err() == nil {
		select {
		case <-l.changed:
			l.save()
			time.Sleep(savePause)
		case <-window.C:
			l.closeWindow()
		case <-ctx.Done():
		}
	}
	l.closeWindow()
	l.Keep(Settings{})
	return nil
}

func (l *Log) closeWindow() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.endWindow(time.Now())
}

// Settings say where a log is kept.
type Settings struct {
	// File is empty for nowhere.
	File string
	// Optional marks a file that the operator has not asked for: that it cannot be opened is no warning.
	Optional bool
}

// Keep moves the log to a file, and takes in the events that are there.
func (l *Log) Keep(settings Settings) {
	l.save()
	l.saving.Lock()
	defer l.saving.Unlock()
	if settings == l.file.Settings && l.file.isOpen() {
		return
	}
	stored := l.file.open(settings)
	if !l.file.isOpen() {
		return
	}
	l.mu.Lock()
	l.events = withRoom(slices.CompactFunc(byTime(append(stored, l.events...)), Event.equal))
	l.unsaved = nil
	all := slices.Clone(l.events)
	l.mu.Unlock()
	l.file.replace(all)
}

func (l *Log) save() {
	l.saving.Lock()
	defer l.saving.Unlock()
	l.mu.Lock()
	unsaved := l.unsaved
	l.unsaved = nil
	l.mu.Unlock()
	if len(unsaved) == 0 || !l.file.isOpen() || l.file.append(unsaved) {
		return
	}
	l.mu.Lock()
	all := slices.Clone(l.events)
	l.unsaved = nil
	l.mu.Unlock()
	l.file.replace(all)
}

// Warnings says what is wrong with the file.
func (l *Log) Warnings() []string { return l.file.warnings() }

func byTime(events []Event) []Event {
	slices.SortStableFunc(events, func(a, b Event) int { return a.Time.Compare(b.Time) })
	return events
}

func (e Event) equal(other Event) bool {
	return e.Time.Equal(other.Time) && e.Kind == other.Kind && e.Subject == other.Subject
}
