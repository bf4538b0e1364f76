package netlinkfib

import (
	"cmp"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// LabelRoute is an entry of the MPLS table. The reserved labels, explicit null
// among them, have none.
type LabelRoute struct {
	Label    evpn.Label
	Protocol Protocol
	// NextHops are in the kernel's order, dead ones included. One without
	// Labels pops; if it has no gateway either, Link receives the packet.
	NextHops []NextHop
}

// Alive reports whether the label has a next hop that can carry traffic.
func (r LabelRoute) Alive() bool { return anyAlive(r.NextHops) }

type labelTable struct {
	quota
	byLabel map[evpn.Label]*path
	popping sortedMap[int, evpn.Label] // by link
	paths   *pathTable
}

func (t *labelTable) apply(r *routeMessage, present bool) {
	if old := t.byLabel[r.label]; old != nil {
		for _, hop := range old.hops {
			t.popping.remove(hop.Link, r.label, cmp.Compare)
		}
		delete(t.byLabel, r.label)
		t.paths.release(old)
		t.used--
	}
	if !present || !t.admits() {
		return
	}
	t.byLabel[r.label] = t.paths.acquire(r)
	t.used++
	for _, hop := range r.hops {
		if len(hop.Labels) == 0 {
			t.popping.put(hop.Link, r.label, cmp.Compare)
		}
	}
}

// LabelRoute returns the entry for an incoming label.
func (s *State) LabelRoute(label evpn.Label) (LabelRoute, bool) {
	p := s.withLabels().labels.byLabel[label]
	if p == nil || len(p.hops) == 0 {
		return LabelRoute{}, false
	}
	return LabelRoute{Label: label, Protocol: p.protocol, NextHops: p.hops}, true
}

// AppendLabelsPoppingTo appends the labels that are popped onto a link, in
// ascending order. For a VRF device, these are the VRF's labels.
func (s *State) AppendLabelsPoppingTo(dst []evpn.Label, link int) []evpn.Label {
	labels := s.withLabels().labels.popping[link]
	return append(dst, labels[:min(len(labels), cap(dst)-len(dst))]...)
}
