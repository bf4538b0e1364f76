package speaker

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"

	"github.com/vishvananda/netlink"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/internal/lab"
)

// A Speaker listens on each PE for [lab.PE.SideSession], and sends every route
// to every agent. It is safe for concurrent use.
type Speaker struct {
	listeners []*listener

	mu     sync.Mutex
	routes map[Route]struct{}
}

// A listener is the speaker's part on one PE.
type listener struct {
	session.NopHandler
	speaker *Speaker
	pe      *lab.PE
	bgp     *session.Speaker
	// agent is the latest session, under speaker.mu.
	agent *session.Session
}

// Start listens on the PEs.
func Start(pes []*lab.PE) (*Speaker, error) {
	s := &Speaker{routes: map[Route]struct{}{}}
	for _, pe := range pes {
		l := &listener{speaker: s, pe: pe}
		l.bgp = session.New(session.Options{Handler: l, Enter: pe.Do, Logger: slog.New(slog.DiscardHandler)})
		s.listeners = append(s.listeners, l)
		agent := session.Peer{Address: netip.MustParseAddr(lab.AgentAddress), Passive: true, Families: []message.Family{message.EVPN}}
		err := l.bgp.Configure(session.Config{
			ASN: lab.ASN, RouterID: pe.RouterID, Listen: netip.AddrPortFrom(pe.RouterID, session.DefaultPort), Peers: []session.Peer{agent},
		})
		if err != nil {
			s.Close()
			return nil, fmt.Errorf("%s: BGP speaker: %w", pe.Name, err)
		}
	}
	return s, nil
}

// Close ends the sessions.
func (s *Speaker) Close() {
	for _, l := range s.listeners {
		l.bgp.Close()
	}
}

// Publish installs routes in the kernel of every other PE that has a VXLAN
// device for their VNI, and announces them.
func (s *Speaker) Publish(routes ...Route) error {
	for _, route := range routes {
		for _, l := range s.listeners {
			if l.pe == route.PE {
				continue
			}
			err := route.install(l.pe)
			if _, absent := errors.AsType[netlink.LinkNotFoundError](err); err != nil && !absent {
				return err
			}
		}
	}
	s.Announce(routes...)
	return nil
}

// Announce adds routes to BGP, and leaves the kernels alone.
func (s *Speaker) Announce(routes ...Route) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, route := range routes {
		s.routes[route] = struct{}{}
		for _, l := range s.listeners {
			l.send(route.announcement(l.pe))
		}
	}
}

// Withdraw removes routes from BGP, and leaves the kernels alone.
func (s *Speaker) Withdraw(routes ...Route) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, route := range routes {
		delete(s.routes, route)
		for _, l := range s.listeners {
			l.send(&message.Update{Unreach: route.nlri()})
		}
	}
}

// Stall keeps the routes and End-of-RIB from agents that connect, and holds up all else, until resume is called.
func (s *Speaker) Stall() (resume func()) {
	s.mu.Lock()
	return sync.OnceFunc(s.mu.Unlock)
}

// Advertise implements [session.Handler].
func (l *listener) Advertise(agent *session.Session, _ message.Family) {
	l.speaker.mu.Lock()
	defer l.speaker.mu.Unlock()
	l.agent = agent
	for route := range l.speaker.routes {
		l.send(route.announcement(l.pe))
	}
}

func (l *listener) send(update *message.Update) {
	if l.agent != nil {
		_ = l.agent.Send(update) // An agent that has gone gets everything when it is back.
	}
}
