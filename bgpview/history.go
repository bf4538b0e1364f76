package bgpview

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
)

const defaultWithdrawalLimit = 32

// Cause says why a route left the view.
type Cause uint8

// The causes.
const (
	Withdrawn            Cause = iota + 1 // the peer withdrew it
	SessionLost                           // the session ended, or restarted without it
	Malformed                             // it came again with unusable attributes (RFC 7606)
	AnnouncedUnreachable                  // it came again as a UPA
)

// String returns a name such as "session-lost".
func (c Cause) String() string {
	switch c {
	case Withdrawn:
		return "withdrawn"
	case SessionLost:
		return "session-lost"
	case Malformed:
		return "malformed"
	case AnnouncedUnreachable:
		return "announced-unreachable"
	default:
		return "unknown"
	}
}

// MarshalText implements [encoding.TextMarshaler].
func (c Cause) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// Withdrawal is a route that has left the view. Route.Path.Peer is the peer that had announced it.
type Withdrawal struct {
	Route Route
	Time  time.Time
	Cause Cause
	// Restored tells that the view has the route now, from that peer or another.
	Restored bool
}

// WithdrawalQuery selects withdrawals. Every field that is set must fit.
type WithdrawalQuery struct {
	MAC evpn.MAC
	// IP fits the type 2 routes of that host, and the prefixes that cover it.
	IP netip.Addr
	// Prefix fits itself and the prefixes that cover it; a host prefix acts as IP.
	Prefix  netip.Prefix
	NextHop netip.Addr
	Service Service
	Since   time.Time
	Limit   int // default 32
}

type pastRoute struct {
	nlri
	own   bool
	cause Cause
	path  *sharedPath
	time  time.Time
}

// history is a ring of the latest withdrawals.
type history struct {
	size    int
	entries []pastRoute
	total   int // ever added
}

func (h *history) add(entry pastRoute) {
	if len(h.entries) < h.size {
		h.entries = append(h.entries, entry)
	} else {
		h.entries[h.total%h.size] = entry
	}
	h.total++
}

// Withdrawals returns the remembered withdrawals that fit q, the newest first.
// It scans the history, so it is not for a packet path.
func (v *View) Withdrawals(q WithdrawalQuery) []Withdrawal {
	limit := cmp.Or(max(q.Limit, 0), defaultWithdrawalLimit)
	q.NextHop = q.NextHop.Unmap()
	var found []Withdrawal
	h := &v.history
	v.mu.RLock()
	defer v.mu.RUnlock()
	for i := h.total - 1; i >= max(h.total-h.size, 0) && len(found) < limit; i-- {
		if past := &h.entries[i%h.size]; q.fits(past) {
			w := Withdrawal{Time: past.time, Cause: past.cause, Restored: v.holds(&past.nlri)}
			past.unpack(&w.Route)
			w.Route.Own, w.Route.Path = past.own, &past.path.Path
			found = append(found, w)
		}
		if i%readBatch == 0 { // a waiting writer would hold up every lookup
			v.mu.RUnlock()
			v.mu.RLock()
		}
	}
	return found
}

// holds reports whether any peer has a route with n's key, under any path ID.
func (v *View) holds(n *nlri) bool {
	w := walk{store: &v.store, budget: walkBase}
	w.nlri, w.hasPrefix, w.given = n.identity(), n.kind.hasPrefix(), FieldRD|FieldTag
	if !w.hasPrefix {
		w.given |= FieldMAC | FieldIP | FieldESI.when(n.kind != MACIP)
	}
	var one [1]Route
	routes, more := w.collect(one[:0])
	if len(routes) > 0 || !more {
		return len(routes) > 0
	}
	// The list was too long to finish, so only the same path ID can be found.
	for _, peer := range v.peers {
		if id := v.find(n, peer); id != 0 && v.pathOf(v.at(id)).source.state != gone {
			return true
		}
	}
	return false
}

func (q *WithdrawalQuery) fits(past *pastRoute) bool {
	switch {
	case !q.MAC.IsZero() && (past.kind != MACIP || past.mac() != q.MAC),
		q.NextHop.IsValid() && past.path.NextHop != q.NextHop,
		q.IP.IsValid() && !past.covers(netip.PrefixFrom(q.IP, q.IP.BitLen())),
		q.Prefix.IsValid() && !past.covers(q.Prefix),
		past.time.Before(q.Since):
		return false
	case q.Service.IsZero():
		return true
	}
	l2, l3 := past.path.services(past.kind, past.label1, past.label2)
	return q.Service.fits(l2) || q.Service.fits(l3)
}

func (n *nlri) covers(p netip.Prefix) bool {
	if n.kind == MACIP {
		return p.IsSingleIP() && n.ip.addr() == p.Addr()
	}
	return n.kind.hasPrefix() && int(n.prefixBits) <= p.Bits() && n.prefix().Contains(p.Addr())
}
