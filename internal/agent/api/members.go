package api

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
)

const (
	// viaHeader marks a request that an agent makes for another caller (RFC 9110 section 7.6.3).
	viaHeader = "Via"
	viaAgent  = "1.1 lsp-ping"
	// maxGathered is how many bytes the members together may answer to one request.
	maxGathered = 512 << 20
	// promptTimeout is for what a member answers from an index.
	promptTimeout = 5 * time.Second
)

// Members calls the agents of the fleet.
type Members struct {
	Fleet *fleet.Fleet
	Local *fleet.Local
}

// Client returns a client for a member, which may be this PE. It holds no connection between its calls,
// so each is made under the keys of the moment.
func (m Members) Client(member fleet.Member) *Client {
	transport := &http.Transport{
		DisableKeepAlives: true,
		DialContext:       func(ctx context.Context, _, _ string) (net.Conn, error) { return m.Fleet.Dial(ctx, member) },
	}
	client := newClient(member.PE.String(), transport)
	client.base = socketBase
	client.toMember = true
	client.maxAnswer = maxGathered
	return client
}

// Roster returns the members, with this PE's twin if it has one.
func (m Members) Roster(ctx context.Context) fleet.Roster {
	roster := m.Fleet.Roster()
	if roster.MayHaveTwin() {
		return m.widen(ctx, roster)
	}
	return roster
}

func (m Members) widen(ctx context.Context, roster fleet.Roster) fleet.Roster {
	return m.Fleet.Widen(ctx, roster, func(ctx context.Context, member fleet.Member) (fleet.Roster, error) {
		return get[fleet.Roster](ctx, m.Client(member), "/v1/roster", nil)
	})
}

// find returns the member that a caller names. No other address is ever called.
func (m Members) find(ctx context.Context, text string) (fleet.Member, error) {
	address, err := netip.ParseAddr(text)
	if err != nil {
		return fleet.Member{}, refuse(http.StatusBadRequest, BadRequest, "%.60q is neither the address of a PE nor all", text)
	}
	if member, known := m.Fleet.Member(address); known {
		return member, nil
	}
	roster := m.Roster(ctx)
	if member, known := roster.Member(address); known {
		return member, nil
	}
	refusal := refuse(http.StatusNotFound, NotFound, "%s is no PE that BGP knows: lsp-ping fleet lists them", address)
	if len(roster.Doubts) > 0 {
		refusal.Message += "; " + roster.Doubts[0].Message
	}
	return fleet.Member{}, refusal
}

// failure words a call to a member that brought no result.
func (m Members) failure(ctx context.Context, member fleet.Member, err error) *Error {
	if refusal, refused := errors.AsType[*Error](err); refused {
		theirs := *refusal
		theirs.Status = cmp.Or(theirs.Status, http.StatusBadGateway)
		theirs.Message = "on " + member.PE.String() + ": " + refusal.Message
		return &theirs
	}
	found := m.Fleet.Diagnose(ctx, member, err)
	return &Error{Status: http.StatusBadGateway, Code: NoAnswer, Message: found.Message, Findings: []finding.Finding{found}}
}

// gather asks the members of a roster. If they all refuse, the fault is the request's, and that is the error.
func gather[R any](
	ctx context.Context, m Members, roster fleet.Roster, progress func(fleet.Progress),
	ask func(context.Context, *Client) (R, error),
) (fleet.Answers[R], error) {
	var refusal atomic.Pointer[Error]
	answers := fleet.Gather(ctx, m.Fleet, roster, func(ctx context.Context, member fleet.Member) (R, error) {
		client := m.Client(member)
		client.maxAnswer = maxGathered / int64(len(roster.Members))
		result, err := ask(ctx, client)
		if theirs, refused := errors.AsType[*Error](err); refused && member.Self {
			refusal.Store(theirs)
		}
		return result, err
	}, progress)
	answered := slices.ContainsFunc(answers.Each, func(a fleet.Answer[R]) bool { return a.Result != nil })
	if own := refusal.Load(); own != nil && !answered {
		own.Status = cmp.Or(own.Status, http.StatusBadRequest) // One that came in a stream has none.
		return answers, own
	}
	return answers, nil
}

type fromFleetKey struct{}

// serveMembers answers the holders of the fleet's key. A connection carries one request,
// so that none outlives the key that let it in.
func (s *Server) serveMembers(listener net.Listener) {
	s.members.SetKeepAlivesEnabled(false)
	s.serving.Go(func() { _ = s.members.Serve(listener) }) // This listener fails only when it is closed.
}

func isFromFleet(r *http.Request) bool { return r.Context().Value(fromFleetKey{}) != nil }

// withAsker notes the member whose agent has sent a request. A jump host has the same key, but sends no Via.
func withAsker(r *http.Request) *http.Request {
	if !isFromFleet(r) || r.Header.Get(viaHeader) == "" {
		return r
	}
	caller, _ := netip.ParseAddrPort(r.RemoteAddr) // The agent's call to itself has no address.
	return r.WithContext(fleet.AskedBy(r.Context(), caller.Addr()))
}

// asksMembers guards a route that calls other agents.
func (s *Server) asksMembers(handle handler) handler {
	return notPassedOn(func(w http.ResponseWriter, r *http.Request) error {
		if s.backend.Members.Fleet.Key() == nil {
			return refuse(http.StatusForbidden, Forbidden, "%v", fleet.ErrOff)
		}
		return handle(w, r)
	})
}

func notPassedOn(handle handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if _, asked := fleet.Asker(r.Context()); asked {
			return refuse(http.StatusForbidden, Forbidden, "a member's request is not passed on to a third")
		}
		return handle(w, r)
	}
}
