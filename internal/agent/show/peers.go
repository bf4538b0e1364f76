package show

import (
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

// Peer is a BGP session.
type Peer struct {
	Address      netip.Addr `json:"address"`
	Port         uint16     `json:"port"`
	LocalAddress netip.Addr `json:"local_address,omitzero"`
	ASN          uint32     `json:"asn"`
	RouterID     netip.Addr `json:"router_id,omitzero"`
	// State is that of RFC 4271 in lower case, and Since when the session last came up or went down.
	State string    `json:"state"`
	Since time.Time `json:"since"`
	// LastError outlives the next success.
	LastError   string    `json:"last_error,omitempty"`
	LastErrorAt time.Time `json:"last_error_at,omitzero"`
	// Sessions counts how often the session has come up.
	Sessions uint64 `json:"sessions"`
	Routes   int    `json:"routes"`
	// Families are those that the agent offers.
	Families []Family `json:"families"`
}

// Established reports whether the session is up.
func (p Peer) Established() bool { return p.State == session.Established.String() }

// Family is what a session carries of one address family.
type Family struct {
	Family      message.Family `json:"family"`
	Negotiated  bool           `json:"negotiated"`
	EndOfRIB    bool           `json:"end_of_rib"`
	Routes      int            `json:"routes"`
	StaleRoutes int            `json:"stale_routes,omitempty"`
	// Incomplete says that routes were dropped at bgp.route_limit.
	Incomplete bool `json:"incomplete,omitempty"`
}

// Peers lists the BGP sessions.
func (s Source) Peers(f Filter) Pages[Peer] {
	pager := newPager[Peer](f)
	tables := s.Directory.View().Tables()
	for _, status := range s.Speaker.Status() {
		if f.matches(subject{address: status.Address}) {
			pager.offer(pager.key().address(status.Address), peerRow(status, tables))
		}
	}
	return pagesOf(pager, itself)
}

func peerRow(s session.Status, tables []bgpview.Table) Peer {
	peer := Peer{
		Address: s.Address, Port: s.Port, LocalAddress: s.LocalAddress, ASN: s.ASN, RouterID: s.RouterID,
		State: s.State.String(), Since: s.Since, LastError: s.LastError, LastErrorAt: s.LastErrorAt,
		Sessions: s.Sessions, Families: []Family{},
	}
	for _, offered := range s.Offered {
		family := Family{
			Family:     offered,
			Negotiated: slices.Contains(s.Negotiated, offered),
			EndOfRIB:   slices.Contains(s.EndOfRIB, offered),
		}
		isTable := func(t bgpview.Table) bool { return t.Peer == s.Address && t.Family == offered }
		if i := slices.IndexFunc(tables, isTable); i >= 0 {
			family.Routes = tables[i].Routes
			family.StaleRoutes = tables[i].StaleRoutes
			family.Incomplete = tables[i].Incomplete
		}
		peer.Routes += family.Routes
		peer.Families = append(peer.Families, family)
	}
	return peer
}
