package responder

import (
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// standing is how far a source is trusted.
type standing uint8

const (
	stranger standing = iota
	// allowed is listed in the settings.
	allowed
	// knownPE is this host, or a PE that BGP or the kernel has shown.
	knownPE
)

// Admits reports whether requests from addr are answered. The caller holds the mirror.
func (r *Responder) Admits(addr netip.Addr, fib *netlinkfib.State) bool {
	return r.standingOf(addr.Unmap(), fib, r.settings.Load(), r.uptime()) != stranger
}

func (r *Responder) standingOf(addr netip.Addr, fib *netlinkfib.State, s *Settings, now time.Duration) standing {
	switch view := r.options.Directory.View(); {
	case addr.IsMulticast() || addr.IsUnspecified():
		return stranger
	case view != nil && view.IsNextHop(addr) || fib.IsVTEP(addr):
		r.known.note(addr, now)
		return knownPE
	case fib.IsLocal(addr) || r.known.has(addr, now):
		return knownPE
	case slices.ContainsFunc(s.Allow, func(p netip.Prefix) bool { return p.Contains(addr) }):
		return allowed
	}
	return stranger
}

// standing is standingOf, asked once for a run of requests from one PE.
func (w *worker) standing(source netip.Addr) standing {
	if source == w.lastPE {
		return knownPE
	}
	s := w.standingOf(source, w.fib, w.current, w.now)
	if s == knownPE {
		w.lastPE = source
	}
	return s
}

// admit applies the list of sources and the rate limits.
func (w *worker) admit(x *exchange) bool {
	source := x.sender.Addr()
	standing := w.standing(source)
	if standing == stranger {
		w.drop(NotAdmitted, source)
		return false
	}
	reason, ok := w.limits.allow(source, standing == knownPE, w.now)
	if !ok {
		w.drop(reason, source)
		w.sayOverLimit(x, standing)
	}
	return ok
}

// sayOverLimit tells a sender that understands it that its request arrived, and was not validated.
func (w *worker) sayOverLimit(x *exchange, standing standing) {
	request, reply := &w.request, &w.reply
	err := w.current.CodePoints.Decode(x.payload, request)
	if err != nil || !x.isRequest(request) || !request.ReturnPath.Present || request.ReplyMode == echo.ReplyNone {
		return
	}
	if !w.limits.allowNotice(x.sender.Addr(), standing == knownPE, w.now) {
		return
	}
	reply.Reset()
	reply.Header = request.ReplyHeader(echo.CodeNone, 0, echo.NewTimestamp(x.arrived))
	w.startReturnPath(x)
	reply.ReturnPath.OverLimit = true
	w.send(x, 0)
}
