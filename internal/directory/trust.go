package directory

import (
	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// Trust says how much the BGP view proves about some families. More is better.
type Trust uint8

// The degrees of trust.
const (
	// NoPeer means that no peer is configured for any of the families.
	NoPeer Trust = iota
	// SessionDown means that there is no table to answer from.
	SessionDown
	// NotCarried means that a session is up, but without the families.
	NotCarried
	// Restarting means that the only routes are those kept over a graceful restart.
	Restarting
	// Truncated means that routes were dropped at the limit, or a restart cut the table short.
	Truncated
	// Loading means that End-of-RIB has not come yet.
	Loading
	// Whole means that a route which the view lacks does not exist.
	Whole
)

// ServiceFamilies are those that carry tenants' routes.
func ServiceFamilies() []message.Family {
	return []message.Family{message.EVPN, message.IPv4VPN, message.IPv6VPN}
}

// TrustOf judges a view, which may be nil. Of several families it asks that one is live, and that none is partial.
func TrustOf(view *bgpview.View, families ...message.Family) Trust {
	if view == nil {
		return NoPeer
	}
	var all bgpview.Status
	var loading bool
	for _, family := range families {
		status := view.Status(family)
		all.Configured = all.Configured || status.Configured
		all.Connected = all.Connected || status.Connected
		all.Live = all.Live || status.Live
		all.Stale = all.Stale || status.Stale
		all.Incomplete = all.Incomplete || status.Incomplete
		loading = loading || status.Live && !status.EndOfRIB
	}
	switch {
	case all.HasTable() && all.Incomplete:
		return Truncated
	case loading:
		return Loading
	case all.Live:
		return Whole
	case all.Stale:
		return Restarting
	case all.Connected:
		return NotCarried
	case all.Configured:
		return SessionDown
	}
	return NoPeer
}

// HasTable reports whether the routes that the view has can be answered from.
func (t Trust) HasTable() bool { return t >= Restarting }

// IsPartial reports whether the view has a table that may lack routes.
func (t Trust) IsPartial() bool { return t == Truncated || t == Loading }

// Fault says why the view is not the whole truth. It is zero if it is.
func (t Trust) Fault() finding.Fault {
	switch t {
	case NoPeer:
		return finding.ViewHasNoPeer()
	case SessionDown, Restarting:
		return finding.ViewSessionDown()
	case NotCarried:
		return finding.ViewLacksFamily()
	case Truncated:
		return finding.ViewTruncated()
	case Loading:
		return finding.ViewLoading()
	}
	return finding.Fault{}
}
