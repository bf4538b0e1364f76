package explain

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// The defaults of RFC 7432 section 15.1: a MAC is a duplicate if it moves so often within this time.
const (
	duplicateMoves  = 5
	duplicateWindow = 180 * time.Second
	// fewestMoves is the lowest number that FRR can be set to take for that.
	fewestMoves = 2
	// maxMovesRead bounds the withdrawals that are searched for moves.
	maxMovesRead = 1 << 16
)

type station struct {
	vni evpn.VNI
	mac evpn.MAC
}

// Duplicates returns the MACs that FRR has marked, or that the view has seen move as often.
// A sequence number alone proves nothing, since a machine may have migrated many times.
// A MAC or VNI that is not zero confines the search.
func (c ControlPlane) Duplicates(mac evpn.MAC, vni evpn.VNI) (faults []finding.Fault) {
	moving := c.lowestSequences(mac, vni)
	for _, marked := range c.FRR.Duplicates {
		if (mac.IsZero() || mac == marked.MAC) && (vni == 0 || vni == marked.VNI) {
			faults = append(faults, finding.MACMarkedDuplicate(marked.MAC, bgpview.VNIService(marked.VNI), marked.Moves))
			delete(moving, station{marked.VNI, marked.MAC})
		}
	}
	inOrder := func(a, b station) int { return cmp.Or(cmp.Compare(a.vni, b.vni), bytes.Compare(a.mac[:], b.mac[:])) }
	for _, s := range slices.SortedFunc(maps.Keys(moving), inOrder) {
		newest, ok := c.View.Newest(s.mac, s.vni)
		if !ok {
			continue
		}
		if moves := int(newest.Path.MobilitySequence) - int(moving[s]); moves >= duplicateMoves {
			faults = append(faults, finding.MACKeepsMoving(s.mac, newest.Service(), moves, duplicateWindow, newest.Path.NextHop))
		}
	}
	return faults
}

// lowestSequences returns the lowest sequence number that each station has lately lost a route with.
func (c ControlPlane) lowestSequences(mac evpn.MAC, vni evpn.VNI) map[station]uint32 {
	lowest := map[station]uint32{}
	query := bgpview.WithdrawalQuery{MAC: mac, Since: time.Now().Add(-duplicateWindow), Limit: maxMovesRead}
	for _, w := range c.View.Withdrawals(query) {
		r := &w.Route
		s := station{evpn.VNI(directory.BridgedVNI(r).ID), r.MAC}
		if r.Kind != bgpview.MACIP || s.vni == 0 || vni != 0 && s.vni != vni {
			continue
		}
		if before, known := lowest[s]; !known || r.Path.MobilitySequence < before {
			lowest[s] = r.Path.MobilitySequence
		}
	}
	return lowest
}

// hasMoved reports whether a route's MAC has moved often enough to be worth looking into.
func hasMoved(r *bgpview.Route) bool {
	return r.Kind == bgpview.MACIP && r.Path.MobilitySequence >= fewestMoves
}
