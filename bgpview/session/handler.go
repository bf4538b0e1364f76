package session

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// Handler receives the events of a speaker's sessions. Calls about one peer
// come one at a time and in order, except for Advertise; calls about different
// peers are concurrent. A method must not call [Speaker.Configure] or [Speaker.Close].
type Handler interface {
	// Configured gives the peers, defaults filled in, at every Configure: after
	// the old ones have gone down and before the new ones start.
	Configured(peers []Peer)

	// Established starts a session. Routes are sent from Advertise, not here:
	// nothing is read until it returns.
	Established(s *Session)

	// Advertise asks for all routes of a family: once after Established, when
	// End-of-RIB follows its return, and then at each ROUTE-REFRESH. It runs
	// beside the other calls, so it may block in [Session.Send].
	Advertise(s *Session, family message.Family)

	// Update delivers an UPDATE with the negotiated families only. It must not
	// change u, whose NLRI bytes are valid only during the call. An error resets
	// the session; if it wraps a [*message.Notification], that is sent.
	Update(s *Session, u *message.Update) error

	// EndOfRIB says that a family is complete, and its stale routes are to go.
	// It also follows [Session.Refresh]. Where the peer sends no marker, it
	// comes once the family has fallen quiet.
	EndOfRIB(s *Session, family message.Family)

	// Down ends a session. The routes of the retained families stay, as stale,
	// until EndOfRIB or StaleExpired (RFC 4724); all others are gone.
	Down(s *Session, retained []message.Family)

	// StaleExpired says that retained routes are to go: the restart timer ran
	// out, the peer came back without its state, or it was deconfigured.
	StaleExpired(peer netip.Addr, family message.Family)
}

// NopHandler ignores every event. Embed it to implement a part of [Handler].
type NopHandler struct{}

func (NopHandler) Configured([]Peer)                       {}
func (NopHandler) Established(*Session)                    {}
func (NopHandler) Advertise(*Session, message.Family)      {}
func (NopHandler) Update(*Session, *message.Update) error  { return nil }
func (NopHandler) EndOfRIB(*Session, message.Family)       {}
func (NopHandler) Down(*Session, []message.Family)         {}
func (NopHandler) StaleExpired(netip.Addr, message.Family) {}

// Handlers passes each event to several handlers, in order.
type Handlers []Handler

func (hs Handlers) Configured(peers []Peer) {
	for _, h := range hs {
		h.Configured(peers)
	}
}

func (hs Handlers) Established(s *Session) {
	for _, h := range hs {
		h.Established(s)
	}
}

func (hs Handlers) Advertise(s *Session, family message.Family) {
	for _, h := range hs {
		h.Advertise(s, family)
	}
}

// Update stops at the first error.
func (hs Handlers) Update(s *Session, u *message.Update) error {
	for _, h := range hs {
		if err := h.Update(s, u); err != nil {
			return err
		}
	}
	return nil
}

func (hs Handlers) EndOfRIB(s *Session, family message.Family) {
	for _, h := range hs {
		h.EndOfRIB(s, family)
	}
}

func (hs Handlers) Down(s *Session, retained []message.Family) {
	for _, h := range hs {
		h.Down(s, retained)
	}
}

func (hs Handlers) StaleExpired(peer netip.Addr, family message.Family) {
	for _, h := range hs {
		h.StaleExpired(peer, family)
	}
}
