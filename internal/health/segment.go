package health

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/validate"
)

// maxSegmentPEs bounds the PEs of one segment that are looked at.
const maxSegmentPEs = 32

type segmentKey struct {
	esi     evpn.ESI
	service bgpview.Service
	group   uint32
}

// compareSegment checks that the nexthop group of a multihomed MAC has every PE
// that serves its all-active segment in the VNI (RFC 7432 section 8.4).
func (s *scan) compareSegment(r *bgpview.Route, service bgpview.Service) {
	if r.Kind != bgpview.MACIP || r.ESI.IsZero() || service.IsZero() {
		return
	}
	var room [maxSegmentPEs]netlinkfib.Remote
	remotes := s.FIB.AppendRemotes(room[:0], evpn.VNI(service.ID), r.MAC)
	if len(remotes) == 0 || remotes[0].NextHopID == 0 {
		return
	}
	key := segmentKey{r.ESI, service, remotes[0].NextHopID}
	if s.segments[key] || s.superseded(r) {
		return
	}
	s.segments[key] = true
	for _, pe := range s.activePEs(r.ESI, service) {
		if !slices.ContainsFunc(remotes, func(remote netlinkfib.Remote) bool { return remote.VTEP == pe }) {
			s.add(worded(validate.NoSegmentNextHop, explain.Local, "ip nexthop show fdb",
				"%s serves the segment %s, but the nexthop group %d lacks it", pe, r.ESI, key.group))
		}
	}
}

// activePEs returns the other PEs with both a per-segment and a per-EVI A-D route.
func (s *scan) activePEs(esi evpn.ESI, service bgpview.Service) (pes []netip.Addr) {
	query := bgpview.Query{Kind: bgpview.EthernetAD, ESI: esi, Tag: evpn.MaxTag}
	segments, _ := s.view.Lookup(query, make([]bgpview.Route, 0, maxSegmentPEs))
	for _, segment := range segments {
		if segment.Own || segment.Path.SingleActive {
			continue
		}
		// FRR reflects a per-EVI route without its VNI; the flood route with the same RD has it.
		pe := segment.Path.NextHop
		floods, _ := s.view.Lookup(bgpview.Query{Kind: bgpview.InclusiveMulticast, IP: pe, Service: service}, make([]bgpview.Route, 0, 1))
		if len(floods) == 0 {
			continue
		}
		if found, _ := s.view.Lookup(bgpview.Query{Kind: bgpview.EthernetAD, ESI: esi, RD: floods[0].RD, NextHop: pe}, make([]bgpview.Route, 0, 1)); len(found) > 0 {
			pes = append(pes, pe)
		}
	}
	return pes
}
