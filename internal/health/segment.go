package health

import (
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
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
	remotes := s.Kernel.AppendRemotes(room[:0], evpn.VNI(service.ID), r.MAC)
	if len(remotes) == 0 || remotes[0].NextHopID == 0 {
		return
	}
	key := segmentKey{r.ESI, service, remotes[0].NextHopID}
	if s.segments[key] || s.parent.superseded(r) {
		return
	}
	s.segments[key] = true
	for _, pe := range s.activePEs(r.ESI, service) {
		if !slices.ContainsFunc(remotes, func(remote netlinkfib.Remote) bool { return remote.VTEP == pe }) {
			s.addLocal(finding.SegmentGroupLacksPE(pe, r.ESI.String(), int(key.group)))
		}
	}
}

// activePEs returns the other PEs with both a per-segment and a per-EVI A-D route.
func (s *scan) activePEs(esi evpn.ESI, service bgpview.Service) (pes []netip.Addr) {
	query := bgpview.Query{Kind: bgpview.EthernetAD, ESI: esi, Tag: evpn.MaxTag}
	segments, _ := s.View.Lookup(query, make([]bgpview.Route, 0, maxSegmentPEs))
	for _, segment := range segments {
		if segment.Own || segment.Path.SingleActive {
			continue
		}
		// FRR reflects a per-EVI route without its VNI; the flood route with the same RD has it.
		pe := segment.Path.NextHop
		flood, ok := s.First(bgpview.Query{Kind: bgpview.InclusiveMulticast, IP: pe, Service: service})
		if ok && s.Has(bgpview.Query{Kind: bgpview.EthernetAD, ESI: esi, RD: flood.RD, NextHop: pe}) {
			pes = append(pes, pe)
		}
	}
	return pes
}
