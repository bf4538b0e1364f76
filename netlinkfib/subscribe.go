package netlinkfib

import "sync"

// Change is a set of tables that may have changed.
type Change uint8

// The tables that can be watched.
const (
	ChangeLinks     Change = 1 << iota // links, addresses, VLANs and tunnels
	ChangeRoutes                       // routes, rules, nexthop objects and labels
	ChangeFDB                          // bridge entries and VXLAN remotes
	ChangeNeighbors                    // ARP and ND entries

	ChangeAny = ChangeLinks | ChangeRoutes | ChangeFDB | ChangeNeighbors
)

type subscribers struct {
	mu        sync.Mutex
	channels  map[chan struct{}]Change
	observers []*Observer // replaced, never changed
}

// Subscribe returns a channel that is signalled after the given tables change.
// Signals coalesce, so a slow subscriber holds up nothing. The channel is never
// closed; cancel ends the subscription.
func (m *Mirror) Subscribe(tables Change) (changed <-chan struct{}, cancel func()) {
	s := &m.subscribers
	channel := make(chan struct{}, 1)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.channels == nil {
		s.channels = map[chan struct{}]Change{}
	}
	s.channels[channel] = tables
	return channel, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.channels, channel)
	}
}

func (s *subscribers) notify(changed Change) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for channel, wanted := range s.channels {
		if wanted&changed != 0 {
			signal(channel)
		}
	}
}
