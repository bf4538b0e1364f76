package session

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// ErrClosed means that the session has ended.
var ErrClosed = errors.New("the BGP session has ended")

// Session is one established connection and what was negotiated on it. Its
// fields do not change, and its methods are safe for concurrent use. A literal
// with the fields set can drive a [Handler] without a network; it acts as closed.
type Session struct {
	Peer     netip.Addr
	ASN      uint32
	RouterID netip.Addr

	LocalAddress  netip.Addr
	LocalASN      uint32
	LocalRouterID netip.Addr
	// ExternalInForm tells that the session is eBGP only through [Peer.LocalASN].
	ExternalInForm bool

	Families []message.Family
	HoldTime time.Duration
	Options  message.Options // Options.External tells eBGP from iBGP
	Open     message.Open    // the peer's, with all its capabilities

	link *link
}

// Has reports whether a family was negotiated.
func (s *Session) Has(family message.Family) bool { return slices.Contains(s.Families, family) }

// Looped reports whether a route has been through this speaker or its AS before
// (RFC 4271 section 9.1.2, RFC 4456 section 8, with the router ID as cluster ID).
// Such routes are delivered; a handler that passes routes on must check.
func (s *Session) Looped(a *message.Attributes) bool {
	return a.ASPath.Contains(s.LocalASN) ||
		a.OriginatorID.IsValid() && a.OriginatorID == s.LocalRouterID ||
		slices.Contains(a.ClusterList, s.LocalRouterID)
}

// Send queues an UPDATE as it is: AS_PATH and LOCAL_PREF are the caller's job.
// It blocks while the queue of 64 messages is full, at most until the send hold
// timer ends the session. An UPDATE above Options.MaxSize gives [message.ErrTooLarge].
func (s *Session) Send(u *message.Update) error {
	for _, run := range slices.Concat(u.Reach, u.Unreach) {
		if !s.Has(run.Family) {
			return fmt.Errorf("BGP peer %v has not negotiated %v", s.Peer, run.Family)
		}
	}
	if s.link == nil {
		return ErrClosed
	}
	wire, err := message.Append(nil, u, s.Options)
	if err != nil {
		return err
	}
	return s.link.enqueue(wire)
}

// Refresh asks the peer for a family again, and does not block. A peer that
// lacks route refresh gets a new session instead.
func (s *Session) Refresh(family message.Family) {
	switch {
	case s.link == nil || !s.Has(family):
	case s.Open.RouteRefresh:
		s.link.wanted.add(family)
	default:
		s.Reset(cease(message.CeaseReset, "to get the routes again from a peer without route refresh"))
	}
}

// Reset ends the session, as an error from [Handler.Update] does, and does not block.
func (s *Session) Reset(cause error) {
	if s.link != nil {
		s.link.cancel(notificationFor(cause))
	}
}

// Done is closed when the session ends.
func (s *Session) Done() <-chan struct{} {
	if s.link == nil {
		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		return ctx.Done()
	}
	return s.link.ctx.Done()
}

func negotiate(local *settings, open *message.Open) *Session {
	s := &Session{
		Peer: local.Address, ASN: open.ASN, RouterID: open.RouterID,
		LocalASN: local.LocalASN, LocalRouterID: local.routerID,
		HoldTime: min(local.HoldTime.Truncate(time.Second), time.Duration(open.HoldTime)*time.Second),
		Open:     *open,
		Options: message.Options{
			TwoOctetAS:       !open.FourOctetAS,
			ExtendedMessages: open.ExtendedMessages,
			External:         open.ASN != local.LocalASN,
		},
		ExternalInForm: local.LocalASN != local.speakerASN,
	}
	if len(open.Families) == 0 { // a speaker from before RFC 4760
		s.Open.Families = []message.Family{message.IPv4Unicast}
	}
	for _, family := range local.Families {
		if slices.Contains(s.Open.Families, family) {
			s.Families = append(s.Families, family)
		}
	}
	for _, entry := range open.AddPath {
		if entry.Send && s.Has(entry.Family) {
			s.Options.AddPath = append(s.Options.AddPath, entry.Family)
		}
	}
	return s
}

// restartFamily returns the peer's graceful restart entry for a negotiated family.
func (s *Session) restartFamily(family message.Family) (message.RestartFamily, bool) {
	if restart := s.Open.GracefulRestart; restart != nil && s.Has(family) {
		for _, entry := range restart.Families {
			if entry.Family == family {
				return entry, true
			}
		}
	}
	return message.RestartFamily{}, false
}

// retainedAfter applies RFC 4724 section 4.2: only a lost connection is a restart.
func (s *Session) retainedAfter(cause error) []message.Family {
	var notification *message.Notification
	if errors.As(cause, &notification) {
		return nil
	}
	var retained []message.Family
	for _, family := range s.Families {
		if _, ok := s.restartFamily(family); ok && s.Open.GracefulRestart.Time > 0 {
			retained = append(retained, family)
		}
	}
	return retained
}

// preserved reports whether stale routes may wait for this session's End-of-RIB.
// Unreachability information has no forwarding state, so its bit is ignored.
func (s *Session) preserved(family message.Family) bool {
	entry, ok := s.restartFamily(family)
	return ok && (entry.Forwarding || family.SAFI() == message.SAFIUnreachability)
}
