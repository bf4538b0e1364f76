package report

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
)

// audience lists the peers that are configured to be sent a report.
func (s *Service) audience(entry Entry) []netip.Addr {
	peers := []netip.Addr{}
	for _, peer := range s.settings.Peers {
		if s.gets(peer, entry) {
			peers = append(peers, peer.Address)
		}
	}
	return peers
}

func (s *Service) gets(peer session.Peer, entry Entry) bool {
	carries := func(family message.Family) bool {
		return len(peer.Families) == 0 || slices.Contains(peer.Families, family)
	}
	unicast := bgpview.Unicast.Family(entry.Prefix.Addr())
	reports := s.settings.Reports.Peers[peer.Address.Unmap()]
	switch {
	case entry.UPA:
		return s.settings.UPAs.Peers[peer.Address.Unmap()].Send && carries(unicast)
	case entry.EVI != 0:
		return reports.Send && reports.EVPN && carries(message.EVPN)
	}
	return reports.Send && carries(message.NewFamily(unicast.AFI(), message.SAFIUnreachability))
}

// notes say why a new report may have less effect than expected.
func (s *Service) notes(receipt Receipt) []string {
	var notes []string
	if len(receipt.Peers) == 0 {
		keys := "unreachability.send"
		if receipt.UPA {
			keys = "upa.send"
		} else if receipt.EVI != 0 {
			keys += " and unreachability.evpn"
		}
		notes = append(notes, "it is not advertised in BGP: no peer has "+keys)
	}
	if !receipt.UPA {
		return notes
	}
	for _, peer := range s.settings.Peers {
		onThisHost := peer.LocalAddress.IsLoopback() || peer.LocalAddress == peer.Address
		if onThisHost && s.gets(peer, receipt.Entry) {
			notes = append(notes, s.notesOnFRR(peer.Address, receipt.Prefix)...)
			break
		}
	}
	if own, found := s.UPAs.Own(receipt.Prefix); found && !own.Valid {
		notes = append(notes, "it is held back while "+own.Detail)
	}
	return notes
}

// notesOnFRR says what the FRR on this host will do with a UPA.
func (s *Service) notesOnFRR(peer netip.Addr, prefix netip.Prefix) []string {
	var notes []string
	if prefix.Addr().Is4() && !slices.ContainsFunc(s.settings.UPAs.NextHops, netip.Addr.Is4) {
		notes = append(notes, "FRR on this host drops an IPv4 route via its own address: "+
			"set upa.next_hops to one that it can reach, and that is no eBGP neighbour's")
	}
	if s.settings.UPAs.Peers[peer.Unmap()].Form != upa.Community {
		notes = append(notes, "FRR takes a UPA in the draft's form for a live route: "+
			"set the peer's upa.form to community if it knows UPA, or else filter it with a table-map")
	}
	return notes
}
