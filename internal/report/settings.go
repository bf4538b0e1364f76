package report

import (
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
)

// Settings configure a [Service].
type Settings struct {
	Reports unreach.Config
	UPAs    upa.Config
	// Peers are the configured sessions.
	Peers []session.Peer
	// Watch holds the prefixes that [Service.Watched] tells of.
	Watch []netip.Prefix

	Originate bool
	StateFile string
	LinkDown  LinkDownTrigger
}

// LinkDownTrigger reports the prefixes of a tenant link while it is down.
type LinkDownTrigger struct {
	Enabled    bool
	Interfaces []string // patterns of path.Match; empty for all tenant links
	Reason     unreach.Reason
	Rate       int // reports a second
	// HoldDown is how long a prefix whose report has ended is not reported again.
	HoldDown time.Duration
}
