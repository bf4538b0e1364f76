package session

import (
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// State is a state of RFC 4271 section 8.2.2.
type State uint8

// The states, in the order in which a session passes them.
const (
	Idle        State = iota // waiting to dial again
	Active                   // waiting for the peer to connect
	Connect                  // dialling
	OpenSent                 // waiting for the peer's OPEN
	OpenConfirm              // waiting for its KEEPALIVE
	Established
)

// String returns the state's name in lower case.
func (s State) String() string {
	return [...]string{"idle", "active", "connect", "open-sent", "open-confirm", "established"}[min(s, Established)]
}

// MarshalText implements [encoding.TextMarshaler].
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Status is a snapshot of one peer. Its slices are shared: do not change them.
type Status struct {
	Address      netip.Addr
	Port         uint16
	LocalAddress netip.Addr
	ASN          uint32
	Passive      bool

	State       State
	Since       time.Time // when the session last came up or went down, or was configured
	LastError   string    // in plain words; it outlives the next success
	LastErrorAt time.Time

	// These are from the latest session, and zero before the first.
	RouterID     netip.Addr
	HoldTime     time.Duration
	PeerFamilies []message.Family // what the peer offered

	Offered    []message.Family // what we offer
	Negotiated []message.Family // empty unless established
	EndOfRIB   []message.Family // negotiated, and received in full
	Stale      []message.Family // kept over a graceful restart

	Counters
}

// Counters count from the time at which the peer was configured.
type Counters struct {
	Sessions         uint64 // times established
	MessagesReceived uint64
	MessagesSent     uint64
	UpdatesReceived  uint64
	UpdatesSent      uint64
	UpdatesMalformed uint64 // handled without a reset (RFC 7606)
}

func (p *peer) snapshot() Status {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.status
}

func (p *peer) update(change func(*Status)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change(&p.status)
}

func (p *peer) count(change func(*Counters)) {
	p.update(func(status *Status) { change(&status.Counters) })
}

// publishState shows the connection that has come furthest.
func (p *peer) publishState() {
	state := Idle
	if p.Passive {
		state = Active
	}
	for _, c := range p.connections {
		state = max(state, c.state)
	}
	p.update(func(status *Status) { status.State = state })
}

// recordError keeps the reason, and logs it unless it is the same failure again.
func (p *peer) recordError(event, reason string, isNews bool) {
	p.update(func(status *Status) {
		isNews = isNews || status.LastError != reason
		status.LastError, status.LastErrorAt = reason, time.Now()
	})
	if isNews && p.errorLog.Allow() {
		p.log.Warn(event, "reason", reason)
	}
}
