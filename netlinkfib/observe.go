package netlinkfib

import "slices"

// Observer hears of single changes soon after the state shows them, also of those
// that only a later dump finds. Its functions hold up the mirror and may run at the
// same time as each other: they must be brief and only read the State. Either may be nil.
type Observer struct {
	// Link is called for a link that came (before is nil), went (after is nil) or changed.
	Link func(s *State, before, after *Link)
	// FDB is called likewise for an entry of a bridge. An absent one is zero.
	FDB func(s *State, before, after FDBEntry)
}

type (
	linkChange struct{ before, after *Link }
	fdbChange  struct{ before, after FDBEntry }
)

// Observe adds an observer of the changes from now on, until cancel is called.
func (m *Mirror) Observe(observer Observer) (cancel func()) {
	s := &m.subscribers
	s.mu.Lock()
	defer s.mu.Unlock()
	s.observers = append(slices.Clip(s.observers), &observer)
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.observers = slices.DeleteFunc(slices.Clone(s.observers), func(o *Observer) bool { return o == &observer })
	}
}

func (m *Mirror) eachObserver(report func(*State, *Observer)) {
	m.subscribers.mu.Lock()
	observers := m.subscribers.observers
	m.subscribers.mu.Unlock()
	for _, observer := range observers {
		m.readMirrored(func(s *State) { report(s, observer) })
	}
}

func (m *Mirror) reportLinks(changes []linkChange) {
	m.eachObserver(func(s *State, observer *Observer) {
		for _, change := range changes {
			if observer.Link != nil {
				observer.Link(s, change.before, change.after)
			}
		}
	})
}

func (m *Mirror) reportFDB(changes []fdbChange) {
	m.eachObserver(func(s *State, observer *Observer) {
		for _, change := range changes {
			if observer.FDB != nil {
				observer.FDB(s, change.before, change.after)
			}
		}
	})
}
