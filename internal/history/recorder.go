package history

import (
	"context"
	"net/netip"
	"sync"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// maxWaiting bounds the changes of MAC routes that wait to be judged as moves. More are not judged.
const maxWaiting = 4096

// A Recorder turns the changes of BGP into events. As a [session.Handler] it records the sessions.
type Recorder struct {
	session.NopHandler
	log  *Log
	view *bgpview.View

	mu sync.Mutex
	// gone are the routes whose return is an event. The others have the MACs and addresses of those.
	gone  recent[Subject, struct{}]
	left  recent[evpn.MAC, struct{}]
	freed recent[netip.Addr, struct{}]

	waiting chan macChange
	moves   moves
	owners  owners
}

// NewRecorder returns a recorder that has yet to be made the view's observer.
func NewRecorder(log *Log, view *bgpview.View) *Recorder {
	return &Recorder{log: log, view: view, waiting: make(chan macChange, maxWaiting)}
}

// Established implements [session.Handler].
func (r *Recorder) Established(s *session.Session) {
	r.log.Record(Event{Kind: SessionUp, Subject: Subject{Peer: s.Peer}})
}

// Down implements [session.Handler].
func (r *Recorder) Down(s *session.Session, _ []message.Family) {
	r.log.Record(Event{Kind: SessionDown, Subject: Subject{Peer: s.Peer}})
}

// Route takes a change of the view, under its lock. Of announcements only a return is an event.
func (r *Recorder) Route(change bgpview.Change) {
	route := &change.Route
	r.mu.Lock()
	defer r.mu.Unlock()
	mayHaveMoved := change.Cause == bgpview.Withdrawn || change.Cause == 0 && route.Path.MobilitySequence > 0
	switch {
	case change.Cause != 0:
		r.withdrawn(route, change.Cause)
	case !r.gone.isEmpty():
		r.announced(route)
		_, hasLeft := r.left.get(route.MAC)
		_, wasFreed := r.freed.get(route.IP)
		mayHaveMoved = mayHaveMoved || hasLeft || wasFreed && route.IP.IsValid()
	}
	if mayHaveMoved && route.Kind == bgpview.MACIP && !route.Path.DefaultGateway {
		select {
		case r.waiting <- macChangeOf(change):
		default:
		}
	}
}

func (r *Recorder) withdrawn(route *bgpview.Route, cause bgpview.Cause) {
	e := Event{Kind: RouteWithdrawn, Subject: subjectOf(route)}
	if cause != bgpview.Withdrawn {
		e.Reason = cause.String()
	}
	r.log.Record(e)
	r.gone.put(e.Subject, struct{}{})
	if route.Kind == bgpview.MACIP {
		r.left.put(route.MAC, struct{}{})
		r.freed.put(route.IP, struct{}{})
	}
}

func (r *Recorder) announced(route *bgpview.Route) {
	subject := subjectOf(route)
	if _, wasGone := r.gone.get(subject); wasGone {
		r.gone.delete(subject)
		r.log.Record(Event{Kind: RouteBack, Subject: subject})
	}
}

func subjectOf(route *bgpview.Route) Subject {
	subject := Subject{Route: route.Kind.String(), Prefix: route.Prefix, Peer: route.Path.NextHop}
	switch route.Kind {
	case bgpview.MACIP:
		subject.MAC = route.MAC
		subject.Address = route.IP
	case bgpview.EthernetAD, bgpview.EthernetSegment:
		subject.ESI = route.ESI
	}
	// A label is left out: the route may come back with another.
	if service := route.Service(); service.Encapsulation == bgpview.VXLAN {
		subject.VNI = evpn.VNI(service.ID)
	}
	return subject
}

// Run judges the changes of MAC routes until ctx ends. That takes lookups, which the view's lock forbids in Route.
func (r *Recorder) Run(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case change := <-r.waiting:
			if move, moved := r.moves.judge(change, r.view); moved {
				r.log.Record(move)
			}
			if move, moved := r.owners.judge(change, r.view); moved {
				r.log.Record(move)
			}
		}
	}
}

// Unreachable returns the event of a report or UPA that has begun or ended.
func Unreachable(prefix netip.Prefix, reporter netip.Addr, isUPA, ended bool) Event {
	e := Event{Kind: Reported, Subject: Subject{Prefix: prefix, Peer: reporter}}
	switch {
	case isUPA && ended:
		e.Kind = UPACleared
	case isUPA:
		e.Kind = UPAAnnounced
	case ended:
		e.Kind = ReportCleared
	}
	return e
}
