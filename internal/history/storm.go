package history

import (
	"time"
)

// Of each kind, so many events are kept one by one in a window; the others are counted.
const (
	stormWindow = time.Minute
	perSubject  = 10
	perGroup    = 100 // of one peer and VNI
	perKind     = 500
	// maxSummaries bounds those that name a subject or group. Beyond it there is one for each kind.
	maxSummaries = 100
)

// A topic is the events that are counted together.
type topic struct {
	kind    Kind
	subject Subject
	several bool
}

// storms counts the events of one window.
type storms struct {
	began     time.Time
	kept      map[topic]int
	keptOf    map[Kind]int
	summaries map[topic]*Event
}

func newStorms(now time.Time) storms {
	return storms{began: now, kept: map[topic]int{}, keptOf: map[Kind]int{}, summaries: map[topic]*Event{}}
}

// admit reports whether an event is to be kept. If not, it is now part of a summary.
func (s *storms) admit(e Event) bool {
	own := topic{kind: e.Kind, subject: e.Subject}
	group := topic{kind: e.Kind, subject: Subject{Peer: e.Peer, VNI: e.VNI}, several: true}
	switch {
	case s.kept[own] >= perSubject:
		s.sumUp(own, e)
	case s.kept[group] >= perGroup, s.keptOf[e.Kind] >= perKind:
		s.sumUp(group, e)
	default:
		s.kept[own]++
		s.kept[group]++
		s.keptOf[e.Kind]++
		return true
	}
	return false
}

func (s *storms) sumUp(t topic, e Event) {
	if s.summaries[t] == nil && len(s.summaries) >= maxSummaries {
		t = topic{kind: e.Kind, several: true}
	}
	summary := s.summaries[t]
	if summary == nil {
		summary = &Event{Kind: e.Kind, Subject: t.subject, First: e.Time, Several: t.several}
		s.summaries[t] = summary
	}
	summary.Count++
	summary.Time = e.Time
	if !t.several {
		summary.Before = e.Before
		summary.Reason = e.Reason
	}
}

func (s *storms) appendSummaries(events []Event) []Event {
	for _, summary := range s.summaries {
		events = append(events, *summary)
	}
	return events
}
